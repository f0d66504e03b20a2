format_version: 2                  # of this file's format
name: palk-wf1                     # a label
description: >-                    # what the case is, and where its figures come from
  Palk Strait WF-I, 225 turbines, 4 directions, as in the paper's Table 2. From Reddy and Baidya Roy (2020),
  doi:10.5194/adgeo-54-79-2020. The wind is the farm's mean of K. Narender Reddy's tables (GitHub
  KNR8070/Genetic_Algorithm_WFLOP, CC0), at hub height.

turbine:                           # one type, a list or a family of types, or a file
  model: parametric                # parametric, cubic, quadratic, table, family
  name: "Reddy 6 MW"               # a label
  diameter: 150.798                # of the rotor, m
  hub_height: 100                  # m
  rated_power: 6000000             # W
  cut_in: 3                        # m/s
  rated_speed: 14                  # m/s
  cut_out: 25                      # m/s
  thrust_coefficient: 0.88         # the same at every speed
  power_coefficient: 0.2           # Cp in P = 1/2 rho A Cp u^3

wind:                              # the climate, or a file
  rose:                            # probabilities by direction and speed
    directions: [45, 135, 225, 315] # where the wind comes from, degrees clockwise from north
    speeds: [5, 7, 9, 11]          # m/s
    probability:                   # a row for each direction; the rest of 1 is calm
      - [0.07142857, 0.13839286, 0.08035714, 0]
      - [0, 0, 0, 0]
      - [0.0625, 0.20089286, 0.19940476, 0.00892857]
      - [0, 0, 0, 0]
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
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
  grid:                            # candidate cells
    cells_along: 10                # without the counts, the grid covers the boundary
    cells_across: 6                # the across axis is 90 degrees clockwise of the along axis
    pitch_along: 5D                # in metres (750) or rotor diameters (5D)
    pitch_across: 3D               # likewise
    bearing: 45                    # of the along axis, degrees clockwise from north


cost:                              # the cost model
  model: reddy                     # reddy, mosetti, offshore, floating, onshore
  turbine: 1                       # Ct
  substation: 10                   # Cs
  turbines_per_substation: 30      # Ns
  maintenance: 0.025               # Cm, for each turbine

objective:                         # what a search minimises
  model: reddy                     # aep, cost-per-energy, cost-per-power, reddy, lcoe, profit
  w1: 0.5                          # weight of cost for each GWh
  w2: 0.4                          # weight of 1 / efficiency
  w3: 0.1                          # weight of 10^q / N^2
  q: 4                             # a higher q asks for more turbines

search:                            # defaults for jaxfarm optimize
  method: auto                     # auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps
  count: fixed                     # fixed or variable: whether the number of turbines may change
  generations: 124                 # steps of the search
  seed: 0                          # the same seed gives the same run
