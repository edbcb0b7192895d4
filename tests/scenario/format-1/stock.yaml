%YAML 1.2
---
schema: https://railtoolkit.org/schema/rolling-stock.json
schema_version: "2022.05"
trains:
  - {name: Made-up railcar, id: RC, formation: [car]}
  - {name: Two of them, id: RC2, formation: [car, car]}
vehicles:
  - id: car
    name: Made-up railcar
    vehicle_type: multiple unit
    length: 40
    mass: 60
    load_limit: 10
    mass_traction: 40
    speed_limit: 108
    base_resistance: 3
    rolling_resistance: 1.5
    air_resistance: 4
    tractive_effort: [[0, 80000], [36, 40000], [108, 14000]]
