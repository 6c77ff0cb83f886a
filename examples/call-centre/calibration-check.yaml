# Does the model give the observed figures with the fitted values, and would other values do as well?
simulator: {name: call-centre-fit, target: "call_centre:under_todays_plan"}
problem:
  name: calibration check
  parameters: {staff: [6, 6, 6, 6, 6, 6, 6, 6]}
  variables:
    - {name: talk_minutes, type: real, low: 2, high: 15}
    - {name: patience_minutes, type: real, low: 1, high: 30, log: true}
job:
  kind: compare
  stream: 1  # other seeds than the fit's
  budget: {replications: 1200}
  scenarios:
    - {name: fitted, x: {talk_minutes: 7.14, patience_minutes: 3.03}}
    - {name: shorter calls, x: {talk_minutes: 7}}
    - {name: more patience, x: {patience_minutes: 3.5}}
