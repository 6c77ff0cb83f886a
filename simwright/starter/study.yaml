# How many mechanics and spare machines should the workshop have? Ask with: simwright run study.yaml
simulator:
  name: workshop
  target: model:simulate  # the function simulate in model.py
problem:
  name: workshop
  parameters: {repair_hours: 10}  # fixed inputs
  variables:  # what may vary; the other types are real, binary, categorical and permutation
    - {name: mechanics, type: integer, low: 1, high: 8}
    - {name: spares, type: integer, low: 0, high: 15}
  minimize: 4000*mechanics + 900*spares + 60*mean(lost_hours)  # the cost of a month; or use maximize
  constraints:
    - prob(longest_stop > 12) <= 0.1  # a stop of over 12 hours in at most one month of ten
job:
  budget: {replications: 1000}  # runs of the model
  baseline: {mechanics: 5, spares: 6}  # today's plan, to measure the gain against
