"""The heights of a reanalysis, told apart from its pressure levels."""

import re
from pathlib import Path
from typing import Any

from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import named
from jaxfarm.io.reading import listed

_PRESSURE = re.compile(r"(?<![a-z])(?:h?pa|mb|mbar|millibars?)(?![a-z])|isobaric|pressure.?level|^plev$")
_METRES = re.compile(r"\d[\s_-]*(?:m|met(?:er|re)s?)(?![a-z/])")
_DESCRIPTIONS = "long_name", "standard_name", "description", "level_desc", "GRIB_typeOfLevel"
SURFACE_HEIGHTS = 10, 100
"""Without a unit, u10 and u100 are ERA5's heights."""
HIGHEST_BARE = 200


def component_levels(path: Path, variables: Any, notes: list[str]) -> dict[float, tuple[Any, Any]]:
    """The eastward and northward components by height: u100, U50M, or CCMP's uwnd at 10 m."""
    pairs = [
        (found, variables[name], northward)
        for name in variables
        if (found := re.fullmatch(r"u(?:_?(\d+)_?(m|hpa|mb)?|wnd|a)?", name.lower()))
        and (northward := named(variables, ("v" + name.lower()[1:],))) is not None
    ]
    bare = [int(found[1]) for found, *_ in pairs if found[1] and not found[2]]
    # MERRA-2 ends every height in M, and a number such as 850 shows that bare numbers are hPa.
    bare_are_pressures = any(found[2] == "m" for found, *_ in pairs) or any(each >= 500 for each in bare)
    bare_are_pressures |= bare == [HIGHEST_BARE]
    levels, aloft = {}, []
    for found, eastward, northward in pairs:
        if _is_at_a_pressure(found, eastward, variables, bare_are_pressures):
            aloft.append(eastward.name)
        elif found[1] or found[0] == "uwnd":
            levels[float(found[1] or 10)] = eastward, northward
    if aloft and not levels:
        raise InputError(
            f"{path}: has wind only on pressure levels ({listed(aloft)}), which are no heights; "
            "download the single-level components, such as u100 or U50M"
        )
    if not levels:
        raise InputError(f"{path}: has no wind components such as u100, U50M or uwnd, only {listed(variables)}")
    if (
        aloft
        and (note := f"The wind on pressure levels ({listed(aloft)}) is at no height, and was not used.") not in notes
    ):
        notes.append(note)
    return levels


def _is_at_a_pressure(name: re.Match[str], variable: Any, variables: Any, bare_are_pressures: bool) -> bool:
    if name[2]:
        return name[2] != "m"
    words = " ".join(str(getattr(variable, key, "")) for key in _DESCRIPTIONS).lower()
    if _PRESSURE.search(words):
        return True
    if _METRES.search(words):
        return False
    if name[1]:
        return int(name[1]) > HIGHEST_BARE or (bare_are_pressures and int(name[1]) not in SURFACE_HEIGHTS)
    axes = [*variable.dimensions, *str(getattr(variable, "coordinates", "")).split()]
    units = [str(getattr(variables.get(axis), "units", "")) for axis in axes]
    return any(_PRESSURE.search(each.lower()) for each in axes + units)
