# The cheapest fleet and crews that fly 140 missions in five years without long delays.
# The structure follows Joshi (1996); the rates and ranges are ours.
problem:
  name: launch-fleet
  simulator: launch-fleet
  variables:
    - {name: vehicles, type: integer, low: 2, high: 7}
    # People in each subsystem's crew.
    - {name: power, type: integer, low: 4, high: 12}
    - {name: structure, type: integer, low: 5, high: 14}
    - {name: tanks, type: integer, low: 5, high: 15}
    - {name: avionics, type: integer, low: 4, high: 12}
    - {name: thermal, type: integer, low: 14, high: 40}
    - {name: auxiliary, type: integer, low: 4, high: 12}
    - {name: life_support, type: integer, low: 4, high: 12}
    - {name: mechanical, type: integer, low: 4, high: 12}
    - {name: propulsion, type: integer, low: 8, high: 26}
    # How many of that crew may do scheduled work. They cost nothing extra.
    - {name: power_scheduled, type: integer, low: 3, high: 6}
    - {name: structure_scheduled, type: integer, low: 4, high: 8}
    - {name: tanks_scheduled, type: integer, low: 4, high: 8}
    - {name: avionics_scheduled, type: integer, low: 3, high: 6}
    - {name: thermal_scheduled, type: integer, low: 9, high: 18}
    - {name: auxiliary_scheduled, type: integer, low: 3, high: 6}
    - {name: life_support_scheduled, type: integer, low: 3, high: 7}
    - {name: mechanical_scheduled, type: integer, low: 3, high: 6}
    - {name: propulsion_scheduled, type: integer, low: 4, high: 10}
  minimize: >-
    100*vehicles + power + structure + tanks + avionics + thermal
    + auxiliary + life_support + mechanical + propulsion
  constraints:
    - mean(delay) <= 48  # hours
    - mean(missions) >= 140
job:
  engine: dyscga
  budget: {replications: 12000}
