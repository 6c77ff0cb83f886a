# How does a rota that follows the calls fare beside today's, and on a busy day?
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
  budget: {replications: 1000}
  scenarios:
    - {name: today, x: {staff: [6, 6, 6, 6, 6, 6, 6, 6]}}
    - {name: new rota, x: {staff: &new [4, 7, 7, 6, 4, 6, 5, 3]}}
    - {name: new rota on a busy day, x: {staff: *new}, parameters: {demand: 1.2}}
  precision: {wait: 1}  # stop once each difference from today is known to within a second
