# The most expected net present value, with caps on its standard deviation and on investment.
# The form follows April, Glover, Kelly and Laguna (2003); the data are ours, in millions.
problem:
  name: portfolio
  simulator: portfolio
  variables:
    # The share taken of each project.
    - {name: tight_gas, type: real, low: 0, high: 1}
    - {name: water_flood, type: real, low: 0, high: 1}
    - {name: layered_gas, type: real, low: 0, high: 1}
    - {name: offshore, type: real, low: 0, high: 1}
    - {name: horizontal, type: real, low: 0, high: 1}
  maximize: mean(npv)
  constraints:
    - 40*tight_gas + 55*water_flood + 30*layered_gas + 90*offshore + 35*horizontal <= 130  # investment
    - std(npv) <= 18
job:
  engine: scatter
  budget: {replications: 30000}
