# How many agents does the peak from 11 to 12 need, as demand grows?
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
  kind: compare
  budget: {replications: 1500}
  scenarios:
    - {name: new rota, x: {staff: [4, 7, 7, 6, 4, 6, 5, 3]}}
  grid:
    staff[2]: [6, 7, 8]
    demand: [1, 1.1, 1.2]
  precision: {wait: 1.5}
