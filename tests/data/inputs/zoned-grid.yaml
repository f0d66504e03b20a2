format_version: 2
turbine: v80.yaml
wind:
  rose: {directions: [17, 200, 268], speeds: [6.3, 9.4, 12.6], probability: [[0.1, 0.1, 0.05], [0.05, 0.15, 0.1], [0.1, 0.2, 0.1]]}
  fine: false
wake: gauss
site:
  boundary:
    - polygon: [[0, 0], [1000, 0], [1000, 1200], [0, 1200]]
    - polygon: [[1000, 0], [2000, 0], [2000, 1200], [1000, 1200]]
  zones: [5, 3]
  grid: {pitch_along: 200, pitch_across: 200}
layout: {x: [100], y: [100], fixed: [0]}
neighbours: {x: [-700, -700], y: [200, 900]}
