format_version: 2                  # of this file's format
name: large-grid                   # a label
description: >-                    # what the case is, and where its figures come from
  Palk Strait WF-IV's 130 x 70 cells with 2275 V80s, a wind at 1 degree and Gaussian wakes that never end. The V80's
  curves and the Horns Rev wind are figures from DTU's PyWake 2.6.20 (MIT).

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
  weibull:                         # or Weibull sectors
    directions:                    # sector centres: where the wind comes from, degrees clockwise from north
      [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    probability:                   # of each sector
      [0.03597152, 0.03948682, 0.05167395, 0.07000154, 0.08364547, 0.0643485, 0.08643194, 0.1177051, 0.1515757,
       0.1473792, 0.1001205, 0.05165975]
    scale:                         # Weibull A, m/s
      [9.176929, 9.782334, 9.531809, 9.909545, 10.04269, 9.593921, 9.584007, 10.51499, 11.39895, 11.68746, 11.63732,
       10.08803]
    shape:                         # Weibull k
      [2.392578, 2.447266, 2.412109, 2.591797, 2.755859, 2.595703, 2.583984, 2.548828, 2.470703, 2.607422, 2.626953,
       2.326172]
  spread: constant                 # how a sector is resampled: constant, linear
  turbulence_intensity: 0.06       # ambient: a fraction, or a table like the rose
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
    cells_along: 130               # without the counts, the grid covers the boundary
    cells_across: 70               # the across axis is 90 degrees clockwise of the along axis
    pitch_along: 5D                # in metres (750) or rotor diameters (5D)
    pitch_across: 3D               # likewise
    bearing: 45                    # of the along axis, degrees clockwise from north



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
  seed: 0                          # the same seed gives the same run
