format_version: 2                  # of this file's format
name: mosetti-b                    # a label
description: >-                    # what the case is, and where its figures come from
  The classic 10 x 10 benchmark, in 12 m/s from 36 equal directions. From Mosetti et al. (1994) and Grady et al. (2005):
  P = 0.3 u^3 kW, and the wake and the cost as Khanali et al. (2018) print them.

turbine:                           # one type, a list or a family of types, or a file
  model: parametric                # parametric, cubic, quadratic or table
  name: "Mosetti"                  # a label
  diameter: 40                     # of the rotor, m
  hub_height: 60                   # m
  rated_power: 4687500             # W
  cut_in: 0                        # m/s
  rated_speed: 25                  # m/s
  cut_out: 25                      # m/s
  thrust_coefficient: 0.88         # the same at every speed
  power_coefficient: 0.3897672075719885 # Cp in P = 1/2 rho A Cp u^3

wind:                              # the climate, or a file
  rose:                            # probabilities by direction and speed
    directions:                    # where the wind comes from, degrees clockwise from north
      [0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, 130, 140, 150, 160, 170, 180, 190, 200, 210, 220, 230, 240,
       250, 260, 270, 280, 290, 300, 310, 320, 330, 340, 350]
    speeds: [12]                   # m/s
    probability:                   # a row for each direction; the rest of 1 is calm
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
      - [0.027777777777777776]
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
  air_density: 1.225               # kg/m^3
  hours_per_year: 8760             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: jensen                  # jensen, gauss, larsen, turbopark
  roughness: 0.3                   # or k = 0.5 / ln(hub height / this), in m (jensen)
  expanded: true                   # the wake starts as wide as the stream tube (jensen)
  rotor: hub                       # hub point, exact area overlap, grid or mesh
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground

site:                              # where turbines may stand
  grid:                            # candidate cells
    cells_along: 10                # without the counts, the grid covers the boundary
    cells_across: 10               # the across axis is 90 degrees clockwise of the along axis
    pitch_along: 200               # in metres (750) or rotor diameters (5D)
    pitch_across: 200              # likewise
    bearing: 0                     # of the along axis, degrees clockwise from north
    origin: [100, 100]             # x and y of the first cell's centre


cost:                              # the cost model
  model: mosetti                   # in units of one turbine's price
  discount: 0.3333333333333333     # on each turbine of a large farm
  rate: 0.00174                    # the discount grows as 1 - exp(-rate N^2)

objective:                         # what a search minimises
  model: cost-per-power            # aep, cost-per-energy, cost-per-power, reddy, lcoe or profit

search:                            # defaults for jaxfarm optimize
  count: variable                  # whether the number of turbines may change
  seed: 0                          # the same seed gives the same run
