format_version: 2                  # of this file's format
name: two-types                    # a label

turbine:                           # one type, a list or a family of types, or a file
  -
    model: cubic                   # parametric, cubic, quadratic, table, family
    name: small                    # a label
    diameter: 80                   # of the rotor, m
    hub_height: 70                 # m
    rated_power: 2000000           # W
    cut_in: 3                      # m/s
    rated_speed: 12                # m/s
    cut_out: 25                    # m/s
    thrust_coefficient: 0.8        # the same at every speed
  -
    model: cubic                   # parametric, cubic, quadratic, table, family
    name: large                    # a label
    diameter: 110                  # of the rotor, m
    hub_height: 95                 # m
    rated_power: 3500000           # W
    cut_in: 3                      # m/s
    rated_speed: 11                # m/s
    cut_out: 25                    # m/s
    thrust_coefficient: 0.8        # the same at every speed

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
  boundary:                        # polygons and circles in which hubs may stand
    -
      polygon: [[0, 0], [1500, 0], [1500, 1200], [0, 1200]] # corners [x, y], in order
  setback: 20                      # of hubs from the boundary, exclusions and obstacles

layout:                            # x and y, or a file; on a grid the thumb rule by default
  x: [100, 500, 900, 1300, 700]    # m east
  y: [600, 600, 600, 600, 100]     # m north
  type: [0, 0, 1, 0, 0]            # each turbine's type: its name, or its index from 0
  fixed: [4]                       # the turbines that must stay, by index from 0

cost:                              # the cost model
  model: reddy                     # reddy, mosetti, offshore, floating, onshore
  turbine: 1                       # Ct
  substation: 10                   # Cs
  turbines_per_substation: 30      # Ns
  maintenance: 0.025               # Cm, for each turbine

objective:                         # what a search minimises
  model: aep                       # aep, cost-per-energy, cost-per-power, reddy, lcoe, profit

search:                            # defaults for jaxfarm optimize
  method: eps                      # auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps
  count: fixed                     # fixed or variable: whether the number of turbines may change
  types: free                      # free lets auto and eps choose each turbine's; the default for a family
  generations: 40                  # steps of the search
  seed: 0                          # the same seed gives the same run
