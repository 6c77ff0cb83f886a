# Problem I of Joshi (1996). The least cost is 60.
problem:
  name: joshi-1
  simulator: joshi-1
  variables:
    - {name: x1, type: integer, low: 0, high: 99}
    - {name: x2, type: integer, low: 0, high: 99}
    - {name: x3, type: integer, low: 0, high: 99}
    - {name: x4, type: integer, low: 0, high: 99}
    - {name: x5, type: integer, low: 0, high: 99}
    - {name: x6, type: integer, low: 0, high: 99}
    - {name: x7, type: integer, low: 0, high: 99}
  minimize: 4*x1 + 12*x2 + 2*x3 + 5*x5 + 10*x6
  constraints:
    - mean(g1) >= 30  # 2*x1 + x2 + x3
    - mean(g2) >= 60  # x2 + 3*x4 + 2*x5 + x6
    - mean(g3) >= 48  # 2*x3 + x5 + 2*x6 + 4*x7
job:
  engine: dyscga
  budget: {replications: 2500}
