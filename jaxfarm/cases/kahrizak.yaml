format_version: 2                  # of this file's format
name: kahrizak                     # a label
description: >-                    # what the case is, and where its figures come from
  Kahrizak, 10 x 10 cells, with a stand-in for its wind. After Khanali et al. (2018), whose wind series is not public.
  The stand-in has the paper's 23.61 % of calms, reaches 15 m/s, blows mostly toward the east and south-east, and is
  calibrated to the 208 kW of one turbine in Table 3. Its mean while it blows is then 4.1 m/s, not the paper's 6. The
  grid's size, its pitch and the thrust are assumed.

turbine:                           # one type, a list or a family of types, or a file
  model: quadratic                 # parametric, cubic, quadratic or table
  name: "AV928"                    # a label
  diameter: 93.2                   # of the rotor, m
  hub_height: 80                   # m
  rated_power: 2500000             # W
  cut_in: 3                        # m/s
  rated_speed: 11.6                # m/s
  cut_out: 25                      # m/s
  thrust_coefficient: 0.88         # the same at every speed
  coefficients: [21401, -17154, -143481] # a, b and c of P = a u^2 + b u + c, in W

wind:                              # the climate, or a file
  rose:                            # probabilities by direction and speed
    directions:                    # where the wind comes from, degrees clockwise from north
      [0, 22.5, 45, 67.5, 90, 112.5, 135, 157.5, 180, 202.5, 225, 247.5, 270, 292.5, 315, 337.5]
    speeds:                        # m/s
      [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
    probability:                   # a row for each direction; the rest of 1 is calm
      - [0.0031511, 0.0054758, 0.0064982, 0.0062415, 0.0051174, 0.0036676, 0.0023269, 0.0013167, 0.0006679, 0.0003046,
         0.0001252, 4.65e-05, 1.56e-05, 4.7e-06, 1.3e-06]
      - [0.0025266, 0.0043905, 0.0052102, 0.0050043, 0.004103, 0.0029406, 0.0018656, 0.0010558, 0.0005355, 0.0002442,
         0.0001004, 3.73e-05, 1.25e-05, 3.8e-06, 1.0e-06]
      - [0.0023914, 0.0041556, 0.0049315, 0.0047366, 0.0038836, 0.0027833, 0.0017659, 0.0009993, 0.0005068, 0.0002312,
         9.51e-05, 3.53e-05, 1.18e-05, 3.6e-06, 1.0e-06]
      - [0.0023643, 0.0041085, 0.0048756, 0.0046829, 0.0038395, 0.0027517, 0.0017458, 0.0009879, 0.0005011, 0.0002286,
         9.4e-05, 3.49e-05, 1.17e-05, 3.6e-06, 1.0e-06]
      - [0.0023584, 0.0040982, 0.0048634, 0.0046712, 0.0038299, 0.0027449, 0.0017415, 0.0009855, 0.0004998, 0.000228,
         9.37e-05, 3.48e-05, 1.17e-05, 3.5e-06, 1.0e-06]
      - [0.0023572, 0.0040962, 0.0048611, 0.004669, 0.0038281, 0.0027436, 0.0017406, 0.000985, 0.0004996, 0.0002279,
         9.37e-05, 3.48e-05, 1.17e-05, 3.5e-06, 1.0e-06]
      - [0.0023584, 0.0040982, 0.0048634, 0.0046712, 0.0038299, 0.0027449, 0.0017415, 0.0009855, 0.0004998, 0.000228,
         9.37e-05, 3.48e-05, 1.17e-05, 3.5e-06, 1.0e-06]
      - [0.0023643, 0.0041085, 0.0048756, 0.0046829, 0.0038395, 0.0027517, 0.0017458, 0.0009879, 0.0005011, 0.0002286,
         9.4e-05, 3.49e-05, 1.17e-05, 3.6e-06, 1.0e-06]
      - [0.0023914, 0.0041556, 0.0049315, 0.0047366, 0.0038836, 0.0027833, 0.0017659, 0.0009993, 0.0005068, 0.0002312,
         9.51e-05, 3.53e-05, 1.18e-05, 3.6e-06, 1.0e-06]
      - [0.0025266, 0.0043905, 0.0052102, 0.0050043, 0.004103, 0.0029406, 0.0018656, 0.0010558, 0.0005355, 0.0002442,
         0.0001004, 3.73e-05, 1.25e-05, 3.8e-06, 1.0e-06]
      - [0.0031511, 0.0054758, 0.0064982, 0.0062415, 0.0051174, 0.0036676, 0.0023269, 0.0013167, 0.0006679, 0.0003046,
         0.0001252, 4.65e-05, 1.56e-05, 4.7e-06, 1.3e-06]
      - [0.005272, 0.0091613, 0.0108718, 0.0104422, 0.0085616, 0.006136, 0.0038929, 0.002203, 0.0011174, 0.0005097,
         0.0002095, 7.78e-05, 2.61e-05, 7.9e-06, 2.2e-06]
      - [0.0092987, 0.0161586, 0.0191755, 0.0184178, 0.0151008, 0.0108226, 0.0068663, 0.0038856, 0.0019708, 0.0008989,
         0.0003696, 0.0001372, 4.61e-05, 1.4e-05, 3.9e-06]
      - [0.0117704, 0.0204538, 0.0242727, 0.0233136, 0.0191148, 0.0136994, 0.0086915, 0.0049184, 0.0024947, 0.0011379,
         0.0004678, 0.0001737, 5.83e-05, 1.77e-05, 4.9e-06]
      - [0.0092987, 0.0161586, 0.0191755, 0.0184178, 0.0151008, 0.0108226, 0.0068663, 0.0038856, 0.0019708, 0.0008989,
         0.0003696, 0.0001372, 4.61e-05, 1.4e-05, 3.9e-06]
      - [0.005272, 0.0091613, 0.0108718, 0.0104422, 0.0085616, 0.006136, 0.0038929, 0.002203, 0.0011174, 0.0005097,
         0.0002095, 7.78e-05, 2.61e-05, 7.9e-06, 2.2e-06]
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
  air_density: 1.225               # kg/m^3
  hours_per_year: 8760             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: jensen                  # jensen, gauss, larsen, turbopark
  roughness: 0.3                   # or k = 0.5 / ln(hub height / this), in m (jensen)
  expanded: true                   # the wake starts as wide as the stream tube (jensen)
  angle_test: true                 # only a cone from the hub, of slope k, is waked (jensen)
  rotor: hub                       # hub point, exact area overlap, grid or mesh
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground
  effective_distance: 6            # or ends them after so many mean grid pitches

site:                              # where turbines may stand
  grid:                            # candidate cells
    cells_along: 10                # without the counts, the grid covers the boundary
    cells_across: 10               # the across axis is 90 degrees clockwise of the along axis
    pitch_along: 3D                # in metres (750) or rotor diameters (5D)
    pitch_across: 3D               # likewise
    bearing: 0                     # of the along axis, degrees clockwise from north


cost:                              # the cost model
  model: mosetti                   # in units of one turbine's price
  discount: 0.3333333333333333     # on each turbine of a large farm
  rate: 0.00174                    # the discount grows as 1 - exp(-rate N^2)

objective:                         # what a search minimises
  model: cost-per-power            # aep, cost-per-energy, cost-per-power, reddy, lcoe or profit

search:                            # defaults for jaxfarm optimize
  count: variable                  # whether the number of turbines may change
  seed: 0                          # the same seed gives the same run
