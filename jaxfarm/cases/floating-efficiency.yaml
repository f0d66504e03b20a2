format_version: 2                  # of this file's format
name: floating-efficiency          # a label
description: >-                    # what the case is, and where its figures come from
  As many turbines as fit without any wake loss, 4 km square, in 12 m/s from the south. After the floating-farm pattern
  search thesis. This is its Table 2. The rotor's overlap is exact, so 100 % means that no wake touches any rotor.

turbine:                           # one type, a list or a family of types, or a file
  model: parametric                # parametric, cubic, quadratic or table
  name: "5 MW"                     # a label
  diameter: 87                     # of the rotor, m
  hub_height: 90                   # m
  rated_power: 5000000             # W
  cut_in: 3                        # m/s
  rated_speed: 14                  # m/s
  cut_out: 25                      # m/s
  thrust_coefficient: 0.8888888888888888 # the same at every speed
  power_coefficient: 0.5           # Cp in P = 1/2 rho A Cp u^3

wind:                              # the climate, or a file
  rose:                            # probabilities by direction and speed
    directions: [180]              # where the wind comes from, degrees clockwise from north
    speeds: [12]                   # m/s
    probability: [[1]]             # a row for each direction; the rest of 1 is calm
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
  air_density: 1.225               # kg/m^3
  hours_per_year: 8760             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: jensen                  # jensen, gauss, larsen, turbopark
  roughness: 0.0002                # or k = 0.5 / ln(hub height / this), in m (jensen)
  rotor: overlap                   # hub point, exact area overlap, grid or mesh
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground
  thrust_coefficient: 0.8888888888888888 # a constant that replaces the turbines' own

site:                              # where turbines may stand
  boundary:                        # polygons and circles in which hubs may stand
    -
      polygon: [[0, 0], [4000, 0], [4000, 4000], [0, 4000]] # corners [x, y], in order
  min_spacing: 2.5D                # between hubs; by default the grid's least pitch, or 2D

layout:                            # x and y, or a file; on a grid the thumb rule by default
  x:                               # m east
    [100, 337.5, 575, 812.5, 1050, 1287.5, 1525, 1762.5, 2000, 2237.5, 2475, 2712.5, 2950, 3187.5, 3425, 3662.5, 3900,
     100, 337.5, 575, 812.5, 1050, 1287.5, 1525, 1762.5, 2000, 2237.5, 2475, 2712.5, 2950, 3187.5, 3425, 3662.5, 3900]
  y:                               # m north
    [100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 100, 3900, 3900, 3900, 3900, 3900,
     3900, 3900, 3900, 3900, 3900, 3900, 3900, 3900, 3900, 3900, 3900, 3900]

cost:                              # the cost model
  model: reddy                     # in units of one turbine's price
  turbine: 1                       # Ct
  substation: 10                   # Cs
  turbines_per_substation: 30      # Ns
  maintenance: 0.025               # Cm, for each turbine

objective:                         # what a search minimises
  model: aep                       # aep, cost-per-energy, cost-per-power, reddy, lcoe or profit

search:                            # defaults for jaxfarm optimize
  count: fixed                     # whether the number of turbines may change
  options_for: eps                 # another method sets the next option aside
  descents: 10                     # of eps from its start, of which the best is kept; by default 1
  seed: 0                          # the same seed gives the same run
