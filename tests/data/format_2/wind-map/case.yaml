format_version: 2                  # of this file's format
name: iea37-16                     # a label
description: >-                    # what the case is, and where its figures come from
  IEA Wind Task 37 case study 1, 16 turbines in a circle of 1300 m. The figures and the example layout are those of
  Baker et al. (2019), GitHub byuflowlab/iea37-wflo-casestudies.

turbine:                           # one type, a list or a family of types, or a file
  model: cubic                     # parametric, cubic, quadratic, table, family
  name: "IEA 3.35 MW"              # a label
  diameter: 130                    # of the rotor, m
  hub_height: 110                  # m
  rated_power: 3350000             # W
  cut_in: 4                        # m/s
  rated_speed: 9.8                 # m/s
  cut_out: 25                      # m/s
  thrust_coefficient: 0.8888888888888888 # the same at every speed

wind:                              # the climate, or a file
  rose:                            # probabilities by direction and speed
    directions:                    # where the wind comes from, degrees clockwise from north
      [0, 22.5, 45, 67.5, 90, 112.5, 135, 157.5, 180, 202.5, 225, 247.5, 270, 292.5, 315, 337.5]
    speeds: [9.8]                  # m/s
    probability:                   # a row for each direction; the rest of 1 is calm
      - [0.025]
      - [0.024]
      - [0.029]
      - [0.036]
      - [0.063]
      - [0.065]
      - [0.1]
      - [0.122]
      - [0.063]
      - [0.038]
      - [0.039]
      - [0.083]
      - [0.213]
      - [0.046]
      - [0.032]
      - [0.022]
  map:                             # how the wind varies over the site; with Weibulls, it is the climate
    file: "case.map.nc"            # NetCDF; keep it beside this file
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
  turbulence_intensity: 0.075      # ambient: a fraction, or a table like the rose
  air_density: 1.225               # kg/m^3
  hours_per_year: 8760             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: gauss                   # jensen, gauss, larsen, turbopark
  decay: 0.0324555                 # k, the wake's growth
  epsilon_factor: 0.2              # the initial width is this x sqrt(beta)
  epsilon: 0.3535533905932738      # or a fixed initial width, in diameters
  rotor: hub                       # hub point, exact area overlap, grid or mesh
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground
  thrust_coefficient: 0.8888888888888888 # a constant that replaces the turbines' own

site:                              # where turbines may stand
  boundary:                        # polygons and circles in which hubs may stand
    -
      centre: [0, 0]               # or a circle's centre
      radius: 1300                 # and its radius, m
  min_spacing: 2D                  # between hubs; by default the grid's least pitch, or 2D

layout:                            # x and y, or a file; on a grid the thumb rule by default
  x:                               # m east
    [0, 650, 200.861, -525.861, -525.861, 200.861, 1300, 1051.7221, 401.7221, -401.7221, -1051.7221, -1300, -1051.7221,
     -401.7221, 401.7221, 1051.7221]
  y:                               # m north
    [0, 0, 618.1867, 382.0604, -382.0604, -618.1867, 0, 764.1208, 1236.3735, 1236.3735, 764.1208, 0, -764.1208,
     -1236.3735, -1236.3735, -764.1208]

cost:                              # the cost model
  model: reddy                     # reddy, mosetti, offshore, floating, onshore
  turbine: 1                       # Ct
  substation: 10                   # Cs
  turbines_per_substation: 30      # Ns
  maintenance: 0.025               # Cm, for each turbine

objective:                         # what a search minimises
  model: aep                       # aep, cost-per-energy, cost-per-power, reddy, lcoe, profit

search:                            # defaults for jaxfarm optimize
  method: gradient                 # auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps
  count: fixed                     # fixed or variable: whether the number of turbines may change
  generations: 2                   # steps of the search
  seed: 0                          # the same seed gives the same run
