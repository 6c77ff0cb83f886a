# How much cheaper than today's flat rota can we be, and lose at most 7% of the callers?
simulator: {name: call-centre, target: "call_centre:simulate"}
problem:
  name: cheapest rota
  parameters: {demand: 1, talk_minutes: 6}
  variables:
    - {name: staff, type: integer, low: 2, high: 10, size: 8}  # agents in each hour, from 9 to 17
  minimize: 30*sum(staff)  # a day's wages
  constraints:
    - mean(lost) <= 0.07
job:
  budget: {replications: 1000}
  baseline: {staff: [6, 6, 6, 6, 6, 6, 6, 6]}
