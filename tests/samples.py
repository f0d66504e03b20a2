"""Small files of the field's formats, made up for the tests."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

LEASE = [[-71.10, 41.08], [-71.04, 41.08], [-71.04, 41.11], [-71.07, 41.13], [-71.10, 41.11]]
TAB = "Mast\n55.5 7.8 70.0\n2 1.0 0.0\n25 75\n4 200 100\n8 500 400\n12 300 500\n"
LIB = """Atlas<coordinates>-71.1,41.1,0</coordinates>
2 2 2
0.000 0.030
50.0 200.0
40 60
8 10
2.0 2.2
10 12
2.2 2.6
30 70
6 7
1.8 2.0
9 10
2.0 2.1
"""
WTG = """<?xml version="1.0" encoding="utf-16"?>
<WindTurbineGenerator Description="Small" RotorDiameter="80"><SuggestedHeights><Height>70</Height></SuggestedHeights>
<PerformanceTable AirDensity="1.1"><DataTable><DataPoint WindSpeed="4" PowerOutput="1" ThrustCoEfficient="0.8"/>
<DataPoint WindSpeed="25" PowerOutput="2" ThrustCoEfficient="0.1"/></DataTable></PerformanceTable>
<PerformanceTable AirDensity="1.225"><StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="20"/><DataTable>
<DataPoint WindSpeed="4" PowerOutput="60000" ThrustCoEfficient="0.8"/>
<DataPoint WindSpeed="12" PowerOutput="2000000" ThrustCoEfficient="0.7"/>
<DataPoint WindSpeed="25" PowerOutput="2000000" ThrustCoEfficient="0.1"/>
</DataTable></PerformanceTable></WindTurbineGenerator>"""
CURVES = "Wind Speed [m/s],Power [kW],Ct [-]\n3,70,0.82\n7,4300,0.8\n10.6,15000,0.77\n25,15000,0.05\n"
MAST = """Timestamp,Spd80mN,Spd80mS,Spd40m,Spd80mNStd,Dir78m,Dir38m
30/01/2016 23:00,8.1,8.3,7.2,0.5,270.2,260
31/01/2016 00:00,-999,9.0,8.0,0.5,271,260
31/01/2016 01:00,10.2,10,9.0,0.6,90,80
31/01/2016 04:00,6.0,,5.4,0.4,359.9,350
"""
PLANT = """name: Plant
site:
  name: Site
  boundaries: {polygons: [{x: [0, 2000, 2000, 0], y: [0, 0, 2000, 2000]}]}
  energy_resource: !include resource.yaml
wind_farm:
  name: Farm
  layouts: [{coordinates: {x: [100, 900], y: [100, 120]}}]
  turbines:
    name: T
    hub_height: 100
    rotor_diameter: 120
    performance:
      power_curve: {power_wind_speeds: [3, 12, 25], power_values: [0, 3e6, 3e6]}
      Ct_curve: {Ct_wind_speeds: [3, 25], Ct_values: [0.8, 0.2]}
attributes:
  analysis:
    wind_deficit_model: {name: Jensen, wake_expansion_coefficient: {k_a: 0.01, k_b: 0.3}}
    blockage_model: {name: Rathmann}
"""
RESOURCE = """name: Wind
wind_resource:
  wind_direction: [90, 270]
  wind_speed: [6, 9, 12]
  sector_probability: {data: [0.25, 0.75], dims: [wind_direction]}
  probability: {data: [[0.5, 0.2], [0.3, 0.4], [0.2, 0.4]], dims: [wind_speed, wind_direction]}
  turbulence_intensity: {data: 0.07, dims: []}
"""


def written(name, content):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def leases(name="leases.geojson"):
    def feature(lease, kind, east):
        ring = [[x + east, y] for x, y in [*LEASE, LEASE[0]]]
        properties = {"LEASE_NUMB": lease, "LEASE_TYPE": kind, "PROJECT_NA": f"{lease} South Fork" * (east < 1)}
        return {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    features = [
        feature("OCS-A 0517", "Commercial", 0),
        feature("OCS-A 0517", "Easement", 0.2),
        feature("B", "Commercial", 1),
    ]
    return written(name, json.dumps({"type": "FeatureCollection", "features": features}))


def reanalysis(name, names, first_hour=0, order=("time", "latitude", "longitude"), **saving):
    """A westerly of 8 m/s in the cell at 71° W, 41° N, and faster by 1 m/s for each degree east of it.

    ``names`` has the eastward component's name for each factor on those speeds.
    """
    coordinates = {
        "time": ("time", first_hour + 6.0 * np.arange(4), {"units": "hours since 1987-01-01"}),
        "latitude": [42.0, 41.0, 40.0],
        "longitude": [288.0, 289.0, 290.0],
    }
    speeds = xr.DataArray(np.broadcast_to([7.0, 8.0, 9.0], (4, 3, 3)), dims=list(coordinates)).transpose(*order)
    variables = {}
    for eastward, factor in names.items():
        variables |= {eastward: factor * speeds, {"u": "v", "U": "V"}[eastward[0]] + eastward[1:]: 0 * speeds}
    xr.Dataset(variables, coordinates).to_netcdf(name, **saving)
    return name
