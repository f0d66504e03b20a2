format_version: 2                  # of this file's format
name: zoned-grid                   # a label

turbine:                           # one type, a list or a family of types, or a file
  model: table                     # parametric, cubic, quadratic, table, family
  name: "Vestas V80 2 MW"          # a label
  diameter: 80                     # of the rotor, m
  hub_height: 70                   # m
  power_speeds:                    # m/s, ascending; outside them the turbine stands
    [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
  power_values:                    # W
    [0, 66600, 154000, 282000, 460000, 696000, 996000, 1341000, 1661000, 1866000, 1958000, 1988000, 1997000, 1999000,
     2000000, 2000000, 2000000, 2000000, 2000000, 2000000, 2000000, 2000000, 2000000]
  thrust_speeds:                   # m/s, ascending
    [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
  thrust_values:                   # thrust coefficients
    [0, 0.818, 0.806, 0.804, 0.805, 0.806, 0.807, 0.793, 0.739, 0.709, 0.409, 0.314, 0.249, 0.202, 0.167, 0.14, 0.119,
     0.102, 0.088, 0.077, 0.067, 0.06, 0.053]
  starts_by: own                   # the speed that starts it: its own waked one, or the free wind's

wind:                              # the climate, or a file
  rose:                            # probabilities by direction and speed
    directions: [17, 200, 268]     # where the wind comes from, degrees clockwise from north
    speeds: [6.3, 9.4, 12.6]       # m/s
    probability:                   # a row for each direction; the rest of 1 is calm
      - [0.1, 0.1, 0.05]
      - [0.05, 0.15, 0.1]
      - [0.1, 0.2, 0.1]
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
  air_density: 1.225               # kg/m^3
  hours_per_year: 8760             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: gauss                   # jensen, gauss, larsen, turbopark
  decay: 0.0324555                 # k, the wake's growth
  epsilon_factor: 0.2              # the initial width is this x sqrt(beta)
  rotor: hub                       # hub point, exact area overlap, grid or mesh
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground

site:                              # where turbines may stand
  grid:                            # candidate cells
    pitch_along: 200               # in metres (750) or rotor diameters (5D)
    pitch_across: 200              # likewise
    bearing: 0                     # of the along axis, degrees clockwise from north
  boundary:                        # polygons and circles in which hubs may stand
    -
      polygon: [[0, 0], [1000, 0], [1000, 1200], [0, 1200]] # corners [x, y], in order
    -
      polygon:                     # corners [x, y], in order
        - [1000, 0]
        - [2000, 0]
        - [2000, 1200]
        - [1000, 1200]
  zones: [5, 3]                    # how many turbines stand in each part of the boundary, in order

layout:                            # x and y, or a file; on a grid the thumb rule by default
  x: [100]                         # m east
  y: [100]                         # m north
  fixed: [0]                       # the turbines that must stay, by index from 0

neighbours:                        # other farms' turbines, whose wakes count
  x: [-700, -700]                  # m east
  y: [200, 900]                    # m north

cost:                              # the cost model
  model: reddy                     # reddy, mosetti, offshore, floating, onshore
  turbine: 1                       # Ct
  substation: 10                   # Cs
  turbines_per_substation: 30      # Ns
  maintenance: 0.025               # Cm, for each turbine

objective:                         # what a search minimises
  model: aep                       # aep, cost-per-energy, cost-per-power, reddy, lcoe, profit

search:                            # defaults for jaxfarm optimize
  method: ga                       # auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps
  count: fixed                     # fixed or variable: whether the number of turbines may change
  generations: 20                  # steps of the search
  seed: 0                          # the same seed gives the same run
