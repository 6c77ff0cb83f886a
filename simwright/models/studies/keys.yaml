# Four valleys, of which the deepest, -1, is at (0.699, 0). After Hedlund and Mollaghasemi (2001).
problem:
  name: keys
  simulator: keys
  parameters: {deviation: 0.05, correlation: 0}
  variables:
    - {name: x1, type: real, low: -1, high: 1, step: 0.001}
    - {name: x2, type: real, low: -1, high: 1, step: 0.001}
  minimize: mean(value)
job:
  engine: ga-iz
  options: {delta: 0.05}
  budget: {replications: 10000}
