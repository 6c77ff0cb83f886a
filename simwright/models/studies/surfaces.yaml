# The deepest of five wells, under noise. The true minimum is 1, at (best_x1, best_x2).
# The test follows Kabirian and Olafsson (2007); the surfaces are ours.
problem:
  name: surfaces
  simulator: surfaces
  parameters: {surface: 10, best_x1: 70, best_x2: 35, noise: 1}  # surface: 1 to 20
  variables:
    - {name: x1, type: real, low: 0, high: 100}
    - {name: x2, type: real, low: 0, high: 100}
  minimize: mean(value)
job:
  engine: aps
  budget: {replications: 1000}
