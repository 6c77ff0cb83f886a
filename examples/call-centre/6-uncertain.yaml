# The first question again, where next year's demand is only roughly known.
simulator: {name: call-centre, target: "call_centre:simulate"}
problem:
  name: cheapest rota under uncertain demand
  variables:
    - {name: staff, type: integer, low: 2, high: 10, size: 8}  # agents in each hour, from 9 to 17
  uncertain:
    - {name: demand, distribution: triangular, low: 0.9, mode: 1, high: 1.3}
  minimize: 30*sum(staff)  # a day's wages
  constraints:
    - mean(lost) <= 0.07
job:
  budget: {replications: 1000}
  baseline: {staff: [6, 6, 6, 6, 6, 6, 6, 6]}
