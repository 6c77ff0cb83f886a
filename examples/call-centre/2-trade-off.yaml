# What would less waiting cost?
simulator: {name: call-centre, target: "call_centre:simulate"}
problem:
  name: cost against waiting
  parameters: {demand: 1, talk_minutes: 6}
  variables:
    - {name: staff, type: integer, low: 2, high: 10, size: 8}  # agents in each hour, from 9 to 17
  objectives:
    - {name: cost, minimize: 30*sum(staff)}
    - {name: wait, minimize: mean(wait)}
job:
  budget: {replications: 1000}
