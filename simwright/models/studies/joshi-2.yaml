# Problem II of Joshi (1996), as printed. The least cost is 2.
problem:
  name: joshi-2
  simulator: joshi-2
  variables:
    - {name: x1, type: integer, low: 0, high: 99}
    - {name: x2, type: integer, low: 0, high: 99}
    - {name: x3, type: integer, low: 0, high: 99}
    - {name: x4, type: integer, low: 0, high: 99}
    - {name: x5, type: integer, low: 0, high: 99}
    - {name: x6, type: integer, low: 0, high: 99}
  minimize: x1 + x2 + x3 + 2*x4 + 0.5*x5
  constraints:
    - mean(g1) <= -2  # x1 - 2*x2 - x3
    - mean(g2) >= 29  # 11*x2 + 3*x4 + 2*x5 + x6
    - mean(g3) <= -9  # -6*x2 - 2*x3 + x5
job:
  engine: dyscga
  budget: {replications: 1000}
