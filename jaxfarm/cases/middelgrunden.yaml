format_version: 2                  # of this file's format
name: middelgrunden                # a label
description: >-                    # what the case is, and where its figures come from
  Middelgrunden, 20 turbines, by LCOE with cables and vessels. After Pillai et al. (2017). Layout, turbine and rose are
  from DTU's FUSED-Wake (MIT), and the boundary is a third party's reading of Risø-R-1768. The rose's speeds are scaled
  by 1.186, and the rates and the discount rate are calibrated, to match the paper's as-built figures. The depth, the
  port, the connection on shore and the price are assumed.

turbine:                           # one type, a list of types, or a file
  model: table                     # parametric, cubic or table
  name: "B76"                      # a label
  diameter: 76                     # of the rotor, m
  hub_height: 64                   # m
  power_speeds:                    # m/s, ascending; outside them the turbine stands
    [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
  power_values:                    # W
    [0, 43000, 133000, 237000, 401000, 623000, 886000, 1190000, 1502000, 1740000, 1891000, 1962000, 1988000, 1996000,
     1999000, 2000000, 2000000, 2000000, 2000000, 2000000, 2000000, 2000000, 2000000]
  thrust_speeds:                   # m/s, ascending
    [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
  thrust_values:                   # thrust coefficients
    [0, 0.857, 0.858, 0.81, 0.853, 0.87, 0.811, 0.756, 0.679, 0.584, 0.511, 0.439, 0.383, 0.338, 0.301, 0.271, 0.246,
     0.225, 0.207, 0.192, 0.179, 0.168, 0.158]
  starts_by: own                   # the speed that starts it: its own waked one, or the free wind's

wind:                              # the climate, or a file
  weibull:                         # or Weibull sectors
    directions:                    # sector centres: where the wind comes from, degrees clockwise from north
      [0, 30, 60, 90, 120, 150, 180, 210, 240, 270, 300, 330]
    probability:                   # of each sector
      [0.07, 0.05, 0.05, 0.09, 0.09, 0.08, 0.14, 0.1, 0.09, 0.11, 0.08, 0.04]
    scale:                         # Weibull A, m/s
      [8.943, 8.03, 8.136, 8.623, 9.512, 8.824, 8.706, 7.994, 8.148, 8.386, 8.018, 7.022]
    shape:                         # Weibull k
      [2.01, 2.32, 3.09, 2.19, 3, 2.73, 2.21, 2.32, 2.76, 2.72, 2.42, 2.05]
  north: map                       # true (the default), or map: where the directions count from
  direction_step: 30               # resample, degrees
  whole_bins: true                 # true counts a speed bin whole, also across cut-in and cut-out
  fine: false                      # false keeps a search on these directions, and not at 1 degree
  spread: constant                 # how a sector is resampled: constant, linear
  turbulence_intensity:            # ambient: a fraction, or a table like the rose
    - [0.094]
    - [0.082]
    - [0.085]
    - [0.098]
    - [0.085]
    - [0.099]
    - [0.114]
    - [0.115]
    - [0.109]
    - [0.127]
    - [0.128]
    - [0.121]
  air_density: 1.225               # kg/m^3
  hours_per_year: 8766             # h

wake:                              # the wake model's parts, or a preset's name
  deficit: larsen                  # jensen, gauss, larsen, turbopark
  rotor: hub                       # hub point, exact area overlap, or grid
  superposition: squared           # linear, squared, largest
  reference: free                  # a deficit's speed: free, waked, local
  ground_mirror: false             # add each wake's image below the ground

site:                              # where turbines may stand
  crs: "EPSG:32632"                # the system of x and y, such as EPSG:32631
  boundary:                        # polygons and circles in which hubs may stand
    -
      polygon:                     # corners [x, y], in order
        - [729437, 6179456]
        - [729314, 6178751]
        - [729372, 6177869]
        - [729478, 6177100]
        - [730867, 6175689]
        - [731220, 6178318]
        - [730875, 6179809]
        - [729741, 6179777]
  min_spacing: 175                 # between hubs; by default the grid's least pitch, or 2D
  positions:                       # allowed in the binary mode: x and y, a file, or a pitch
    pitch: 100                     # the side of the triangles that cover the site
  depth: 5                         # of the water: metres, or a bathymetry file
  port: [726000, 6177800]          # x and y of the vessels' port
  substations:                     # where the cables end; by default they are placed
    x: [728000]                    # m east
    y: [6177000]                   # m north

layout:                            # x and y, or a file; on a grid the thumb rule by default
  x:                               # m east
    [730458.93, 730498.59, 730534.82, 730567.71, 730597.4, 730623.63, 730646.62, 730666.3, 730682.87, 730695.7,
     730705.46, 730711.71, 730714.74, 730714.45, 730710.62, 730703.7, 730693.34, 730679.5, 730662.6, 730642.2]
  y:                               # m north
    [6179564.99, 6179386.19, 6179206.96, 6179027.04, 6178846.51, 6178665.47, 6178484.06, 6178302.19, 6178119.86,
     6177937.44, 6177754.84, 6177571.92, 6177389.07, 6177206.12, 6177023.25, 6176840.44, 6176657.73, 6176475.28,
     6176293.1, 6176111.3]

cost:                              # the cost model
  model: offshore                  # Pillai et al. (2017): a farm on the seabed, discounted
  currency: "GBP"                  # a label; every rate is in it
  price: 90                        # of a MWh, for the net present value
  years: 25                        # of operation
  construction_years: 1            # before them
  discount_rate: 0.07886           # a year
  availability: 1                  # of the turbines
  turbine_per_mw: 695650           # with the tower
  maintenance_per_mw: 76865        # a year, 50 km from the port
  maintenance_growth: 0.09         # its share more for each factor e in that distance
  management: 0.0731               # a share of the capital cost
  contingency: 0.169               # a share of that with management
  port_distance: 50000             # m, unless site.port places it
  foundation:                      # their supply
    type: gravity                  # gravity, monopile, jacket, or the cheapest at each turbine
    gravity: [51728, 0, 295.88]    # for a MW: a + b depth + c depth^2
    monopile: [218800, 14590, 146] # likewise
    jacket: [385600, 0, 531]       # likewise
  cables:                          # the array cables
    voltage: 30                    # kV
    power_factor: 0.95             # cos phi
    sizes:                         # each cable gets the cheapest that carries its load
      -
        cross_section: 400         # mm^2, as a label
        current: 600               # the most that it carries, A
        resistance: 0.06           # ohm/km
        price: 163.77              # for a metre
      -
        cross_section: 630         # mm^2, as a label
        current: 700               # the most that it carries, A
        resistance: 0.04           # ohm/km
        price: 245.65              # for a metre
    spare: 0.05                    # bought beyond the length that is laid
    substation_capacity: 1000      # MW; sets their number, unless site.substations places them
    router: heuristic              # for results: heuristic, milp, or the search's own estimate
    milp_seconds: 10               # for each layout
  transmission:                    # offshore substations and export cables
    included: false                # false where the grid's operator pays for it
    substation: 66210000           # for each
    substation_per_mw: 262840      # and for each MW
    export_price: 1500.902         # for a metre of one cable
    export_capacity: 314           # MW in one cable
    shore_distance: 50000          # m
    upkeep: 0.02                   # a year, as a share of their price
  vessels:                         # work at sea
    seabed_preparation:
      day_rate: 34408              # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      speed: 10                    # km/h
      capacity: 20                 # turbines served on one trip from the port
      port_hours: 0                # for each turbine
      site_hours: 24               # at each turbine
      hours_per_metre: 0           # more there, for each metre of depth
      material: 0                  # for each turbine
    foundation_installation:
      day_rate: 175160             # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      speed: 7                     # km/h
      capacity: 4                  # turbines served on one trip from the port
      port_hours: 20               # for each turbine
      site_hours: 14.5             # at each turbine
      hours_per_metre: 0.0667      # more there, for each metre of depth
      material: 0                  # for each turbine
    scour_protection:
      day_rate: 42038              # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      speed: 6                     # km/h
      capacity: 5                  # turbines served on one trip from the port
      port_hours: 0.8              # for each turbine
      site_hours: 10               # at each turbine
      hours_per_metre: 0           # more there, for each metre of depth
      material: 22434              # for each turbine
    turbine_installation:
      day_rate: 93874              # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      speed: 10                    # km/h
      capacity: 4                  # turbines served on one trip from the port
      port_hours: 16.5             # for each turbine
      site_hours: 43.5             # at each turbine
      hours_per_metre: 0.0133      # more there, for each metre of depth
      material: 0                  # for each turbine
    turbine_removal:
      day_rate: 91590              # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      speed: 10                    # km/h
      capacity: 4                  # turbines served on one trip from the port
      port_hours: 16.5             # for each turbine
      site_hours: 43.5             # at each turbine
      hours_per_metre: 0.0133      # more there, for each metre of depth
      material: 0                  # for each turbine
    foundation_removal:
      day_rate: 137170             # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      speed: 7                     # km/h
      capacity: 4                  # turbines served on one trip from the port
      port_hours: 20               # for each turbine
      site_hours: 14.5             # at each turbine
      hours_per_metre: 0.0667      # more there, for each metre of depth
      material: 0                  # for each turbine
    cable_laying:
      day_rate: 67698              # with the crew
      weather: 0.7                 # the share of the time in which the vessel can work
      mobilisation_days: 7         # paid once
      metres_per_hour: 62.5        # laid and buried
      hours_per_end: 13            # to pull in and terminate

objective:                         # what a search minimises
  model: lcoe                      # aep, cost-per-energy, reddy, lcoe or profit

search:                            # defaults for jaxfarm optimize
  mode: continuous                 # array, binary or continuous; by default binary if the site has a grid or positions
  count: fixed                     # whether the number of turbines may change
  seed: 0                          # the same seed gives the same run
