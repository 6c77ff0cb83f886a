# The crews that restore 18 substations and 2 plants soonest after an earthquake, within a budget.
# The structure follows Guikema, Davidson and Cagnan (2004); the map, times and costs are ours.
problem:
  name: power-restoration-large
  simulator: power-restoration
  parameters: {size: large}
  variables:
    # An operator at each substation (s) and plant (p): on the site, or called from home.
    - {name: on_duty_s1, type: binary}
    - {name: on_duty_s2, type: binary}
    - {name: on_duty_s3, type: binary}
    - {name: on_duty_s4, type: binary}
    - {name: on_duty_s5, type: binary}
    - {name: on_duty_s6, type: binary}
    - {name: on_duty_s7, type: binary}
    - {name: on_duty_s8, type: binary}
    - {name: on_duty_s9, type: binary}
    - {name: on_duty_s10, type: binary}
    - {name: on_duty_s11, type: binary}
    - {name: on_duty_s12, type: binary}
    - {name: on_duty_s13, type: binary}
    - {name: on_duty_s14, type: binary}
    - {name: on_duty_s15, type: binary}
    - {name: on_duty_s16, type: binary}
    - {name: on_duty_s17, type: binary}
    - {name: on_duty_s18, type: binary}
    - {name: on_duty_p1, type: binary}
    - {name: on_duty_p2, type: binary}
    - {name: off_duty_s1, type: binary}
    - {name: off_duty_s2, type: binary}
    - {name: off_duty_s3, type: binary}
    - {name: off_duty_s4, type: binary}
    - {name: off_duty_s5, type: binary}
    - {name: off_duty_s6, type: binary}
    - {name: off_duty_s7, type: binary}
    - {name: off_duty_s8, type: binary}
    - {name: off_duty_s9, type: binary}
    - {name: off_duty_s10, type: binary}
    - {name: off_duty_s11, type: binary}
    - {name: off_duty_s12, type: binary}
    - {name: off_duty_s13, type: binary}
    - {name: off_duty_s14, type: binary}
    - {name: off_duty_s15, type: binary}
    - {name: off_duty_s16, type: binary}
    - {name: off_duty_s17, type: binary}
    - {name: off_duty_s18, type: binary}
    - {name: off_duty_p1, type: binary}
    - {name: off_duty_p2, type: binary}
    # Teams at each district yard.
    - {name: inspection_y1, type: integer, low: 0, high: 5}
    - {name: inspection_y2, type: integer, low: 0, high: 5}
    - {name: inspection_y3, type: integer, low: 0, high: 5}
    - {name: repair_y1, type: integer, low: 0, high: 5}
    - {name: repair_y2, type: integer, low: 0, high: 5}
    - {name: repair_y3, type: integer, low: 0, high: 5}
  minimize: mean(restoration)  # hours until every substation has power
  constraints:
    - >-
      90*(on_duty_s1 + on_duty_s2 + on_duty_s3 + on_duty_s4 + on_duty_s5 + on_duty_s6 + on_duty_s7
      + on_duty_s8 + on_duty_s9 + on_duty_s10 + on_duty_s11 + on_duty_s12 + on_duty_s13 + on_duty_s14
      + on_duty_s15 + on_duty_s16 + on_duty_s17 + on_duty_s18 + on_duty_p1 + on_duty_p2)
      + 40*(off_duty_s1 + off_duty_s2 + off_duty_s3 + off_duty_s4 + off_duty_s5 + off_duty_s6
      + off_duty_s7 + off_duty_s8 + off_duty_s9 + off_duty_s10 + off_duty_s11 + off_duty_s12
      + off_duty_s13 + off_duty_s14 + off_duty_s15 + off_duty_s16 + off_duty_s17 + off_duty_s18
      + off_duty_p1 + off_duty_p2)
      + 100*(inspection_y1 + inspection_y2 + inspection_y3)
      + 150*(repair_y1 + repair_y2 + repair_y3)
      <= 1500
job:
  engine: ga-ridge
  budget: {replications: 4000}
