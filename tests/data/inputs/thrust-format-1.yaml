format_version: 1
name: case
turbine: v80.yaml
wind:
  rose:
    directions: [17.0, 200.0, 268.0]
    speeds: [6.3, 9.4, 12.6]
    probability:
      - [0.12799075264835538, 0.06422217142117895, 0.024483372395740593]
      - [0.0202377681665345, 0.15861088479569804, 0.1758888566591862]
      - [0.12272394392362178, 0.14406161268089795, 0.11178063730878648]
wake: gauss
site:
  grid: {cells_along: 4, cells_across: 5, pitch_along: 5D, pitch_across: 3D}
