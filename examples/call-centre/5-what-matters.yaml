# Which moves the waiting most: the staff of one hour, the demand or the length of a call?
simulator: {name: call-centre, target: "call_centre:simulate"}
problem:
  name: what matters
  variables:
    - {name: staff, type: integer, low: 4, high: 7, size: 8}  # agents in each hour, from 9 to 17
  uncertain:
    - {name: demand, distribution: triangular, low: 0.9, mode: 1, high: 1.3}
    - {name: talk_minutes, distribution: uniform, low: 5, high: 7}
job:
  kind: sensitivity
  budget: {replications: 600}
