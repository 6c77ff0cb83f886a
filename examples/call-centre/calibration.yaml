# Which length of a call and which patience make the model give the figures that were observed?
simulator: {name: call-centre-fit, target: "call_centre:under_todays_plan"}
problem:
  name: calibration
  parameters: {staff: [6, 6, 6, 6, 6, 6, 6, 6]}
  variables:
    - {name: talk_minutes, type: real, low: 2, high: 15}
    - {name: patience_minutes, type: real, low: 1, high: 30, log: true}
  minimize: (mean(wait)/17.4 - 1)**2 + (mean(lost)/0.096 - 1)**2
job:
  budget: {replications: 1000}
