format_version: 2
turbine:
  - {model: cubic, name: small, diameter: 80, hub_height: 70, rated_power: 2000000, cut_in: 3, rated_speed: 12, cut_out: 25, thrust_coefficient: 0.8}
  - {model: cubic, name: large, diameter: 110, hub_height: 95, rated_power: 3500000, cut_in: 3, rated_speed: 11, cut_out: 25, thrust_coefficient: 0.8}
wind:
  rose: {directions: [17, 200, 268], speeds: [6.3, 9.4, 12.6], probability: [[0.1, 0.1, 0.05], [0.05, 0.15, 0.1], [0.1, 0.2, 0.1]]}
  fine: false
wake: gauss
site:
  boundary: {polygon: [[0, 0], [1500, 0], [1500, 1200], [0, 1200]]}
  setback: 20
layout: {x: [100, 500, 900, 1300, 700], y: [600, 600, 600, 600, 100], type: [0, 0, 1, 0, 0], fixed: [4]}
search: {types: free}
