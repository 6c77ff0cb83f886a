# The crews that restore a small grid soonest after an earthquake, within a training budget.
# The structure follows Guikema, Davidson and Cagnan (2004); the map, times and costs are ours.
problem:
  name: power-restoration
  simulator: power-restoration
  parameters: {size: small}
  variables:
    # An operator at each substation (s) and plant (p): on the site, or called from home.
    - {name: on_duty_s1, type: binary}
    - {name: on_duty_s2, type: binary}
    - {name: on_duty_s3, type: binary}
    - {name: on_duty_p1, type: binary}
    - {name: off_duty_s1, type: binary}
    - {name: off_duty_s2, type: binary}
    - {name: off_duty_s3, type: binary}
    - {name: off_duty_p1, type: binary}
    # Teams at each district yard.
    - {name: inspection_y1, type: integer, low: 0, high: 5}
    - {name: repair_y1, type: integer, low: 0, high: 5}
  minimize: mean(restoration)  # hours until every substation has power
  constraints:
    - >-
      90*(on_duty_s1 + on_duty_s2 + on_duty_s3 + on_duty_p1)
      + 40*(off_duty_s1 + off_duty_s2 + off_duty_s3 + off_duty_p1)
      + 100*inspection_y1
      + 150*repair_y1
      <= 400
job:
  engine: ga-ridge
  budget: {replications: 600}
