# The cheapest staff for the clinic in staffing.py. By Erlang C it is 3 clerks, 4 nurses and 5 doctors.
simulator:
  name: staffing
  kind: python
  target: staffing:simulate
problem:
  name: staffing
  simulator: staffing
  parameters: {arrivals_per_hour: 15}
  variables:
    - {name: clerks, type: integer, low: 1, high: 10}
    - {name: nurses, type: integer, low: 1, high: 10}
    - {name: doctors, type: integer, low: 1, high: 10}
  minimize: 20*clerks + 35*nurses + 90*doctors  # wages for an hour
  constraints:
    - mean(wait) <= 12  # minutes, over the three queues together
job:
  budget: {replications: 2000}
