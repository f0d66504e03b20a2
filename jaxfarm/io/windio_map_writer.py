"""A wind map as a windIO resource, which holds Weibulls and turbulence by place."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.io.wind_maps.stored import is_large, write_netcdf
from jaxfarm.io.windio_analysis import hub_heights
from jaxfarm.wind.climates import DEFAULT_DIRECTION_STEP, DEFAULT_SPEED_STEP

RESOURCE = "plant.resource.nc"
NAMES = {"probability": "sector_probability", "scale": "weibull_a", "shape": "weibull_k"}
NAMES |= {"turbulence_intensity": "turbulence_intensity"}


class Included(str):
    """A file's name, which YAML writes as ``!include``."""


def holds_map(case: Case) -> bool:
    """windIO has no speed-up, so only a map that is the climate is written."""
    wind_map = case.wind.map
    if wind_map is None or wind_map.scale is None:
        return False
    return sum(each.size for each in wind_map.layers.values()) < 0.99 * limits.NETCDF_VALUES


def map_beyond_windio(case: Case) -> list[str]:
    """The parts of the case's wind map, and of its settings, that a windIO export lacks."""
    wind = case.wind
    if wind.map is None:
        return []
    if not holds_map(case):
        return [
            "a wind.map of this size" if wind.map.scale is not None else f"wind.map's {' and '.join(wind.map.layers)}"
        ]
    usual = {"direction_step": DEFAULT_DIRECTION_STEP, "speed_step": DEFAULT_SPEED_STEP, "spread": "constant"}
    usual |= {"whole_bins": False}
    lacks = [f"wind.map's {name}" for name in wind.map.layers if name not in NAMES]
    if is_large(wind.map) and wind.shear is not None and set(hub_heights(case)) != {wind.height}:
        lacks.append("wind.shear beside a large map")
    return lacks + [
        f"wind.{name} with a map" for name, each in usual.items() if getattr(wind, name) not in (None, each)
    ]


def mapped_resource(folder: Path, case: Case, density: dict[str, Any], shear: dict[str, Any]) -> dict[str, Any] | str:
    """The windIO resource. A large one is written to a NetCDF file, and the result then includes that file."""
    wind = case.wind
    wind_map = wind.map
    assert wind_map is not None
    assert wind_map.directions is not None
    across = ["", "wind_turbine"] if wind_map.scattered else ["y", "x"]
    variables = {"wind_direction": (["wind_direction"], (wind_map.directions + case.north) % 360)}
    for name, dim in (("x", across[1]), ("y", across[0] or across[1])):
        variables[name] = [dim], getattr(wind_map, name)
    if wind_map.scattered:
        variables["wind_turbine"] = ["wind_turbine"], np.arange(len(wind_map.x))
    if wind_map.heights is not None and len(wind_map.heights) > 1:
        variables["height"] = ["height"], wind_map.heights
    if wind.turbulence_intensity is not None:
        variables["turbulence_intensity"] = [], np.array(wind.turbulence_intensity, float)
    for name, layer in wind_map.layers.items():
        if name in NAMES:
            dims = [dim for dim, n in zip(["height", "wind_direction", *across], layer.shape, strict=True) if n > 1]
            variables[NAMES[name]] = dims, layer.squeeze()
    if wind.height is not None and "height" not in variables and (not shear or is_large(wind_map)):
        variables["height"] = [], np.array(wind.height, float)
    if not is_large(wind_map):
        resource = {
            name: values.tolist() if dims == [name] else {"data": values.tolist(), "dims": dims}
            for name, (dims, values) in variables.items()
        }
        return resource | density | shear
    variables |= {name: ([], np.array(each["data"])) for name, each in density.items()}
    write_netcdf(folder / RESOURCE, variables, {}, north="map" if case.site.crs else None)
    return Included(RESOURCE)
