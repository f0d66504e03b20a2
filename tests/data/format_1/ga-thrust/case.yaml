format_version: 1                  # of this file's format
name: case                         # a label

turbine:                           # one type, a list or a family of types, or a file
  model: table                     # parametric, cubic, quadratic or table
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
      - [0.12799075264835538, 0.06422217142117895, 0.024483372395740593]
      - [0.0202377681665345, 0.15861088479569804, 0.1758888566591862]
      - [0.12272394392362178, 0.14406161268089795, 0.11178063730878648]
  spread: constant                 # how a sector is resampled: constant, linear
  air_density: 1.225               # kg/m^3
  hours_per_year: 8760             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: gauss                   # jensen, gauss, larsen, turbopark
  decay: 0.0324555                 # k, the wake's growth (jensen, gauss)
  epsilon_factor: 0.2              # the initial width is this x sqrt(beta) (gauss, turbopark)
  rotor: hub                       # hub point, exact area overlap, grid or mesh
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground

site:                              # where turbines may stand
  grid:                            # candidate cells
    cells_along: 4                 # without the counts, the grid covers the boundary
    cells_across: 5                # the across axis is 90 degrees clockwise of the along axis
    pitch_along: 5D                # in metres (750) or rotor diameters (5D)
    pitch_across: 3D               # likewise
    bearing: 0                     # of the along axis, degrees clockwise from north


cost:                              # the cost model
  model: reddy                     # in units of one turbine's price
  turbine: 1                       # Ct
  substation: 10                   # Cs
  turbines_per_substation: 30      # Ns
  maintenance: 0.025               # Cm, for each turbine

objective:                         # what a search minimises
  model: aep                       # aep, cost-per-energy, cost-per-power, reddy, lcoe or profit

search:                            # defaults for jaxfarm optimize
  method: ga                       # auto, or one of docs/optimisers.md
  count: fixed                     # whether the number of turbines may change
  generations: 4                   # steps of the search
  population: 5                    # layouts a generation
  seed: 0                          # the same seed gives the same run
