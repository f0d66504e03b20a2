"""Which reader takes a wind file."""

import glob
from pathlib import Path
from typing import Any

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.geo.geotiff import is_tiff
from jaxfarm.io.netcdf import is_netcdf, opened, times_of
from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.plants.windio_atmosphere import KEYS, PROFILE
from jaxfarm.io.reading import Reading
from jaxfarm.io.text import plain_suffix
from jaxfarm.io.wind_maps.stored import is_stored_map
from jaxfarm.io.wind_maps.wasp import RESOURCE_SUFFIXES, read_resource
from jaxfarm.io.winds.cells import axes_of
from jaxfarm.io.winds.netcdf_series import read_netcdf_series
from jaxfarm.io.winds.tables import read_wind_tables
from jaxfarm.io.winds.wasp import read_lib, read_tab
from jaxfarm.io.yaml_file import SUFFIXES

NETCDF_SUFFIXES = ".nc", ".nc4", ".cdf"


def read_wind(names: list[Path], reading: Reading) -> dict[str, Any]:
    paths = list(dict.fromkeys(path for name in names for path in _expanded(name)))
    limits.check(len(paths), limits.WIND_FILES, "wind files")
    first, suffix = paths[0], plain_suffix(paths[0])
    source = first.name + (f" and {len(paths) - 1:,} more" if len(paths) > 1 else "")
    if suffix in RESOURCE_SUFFIXES:
        return read_resource(paths, reading)
    if is_tiff(first) or is_stored_map(first):
        raise InputError(f"{first}: is a map, which goes with a wind; give it as --speedup, or as wind.map.file")
    north = {}
    if is_netcdf(first) or suffix in NETCDF_SUFFIXES:
        with opened(first) as variables:
            is_resource = _is_windio_resource(variables)
            if getattr(variables.get("wind_direction"), "north", None) == "map":  # an export is turned already
                north = {"north": "map"}
        if not is_resource:
            return read_netcdf_series(paths, source, reading)
    elif suffix not in (*SUFFIXES, ".tab", ".lib"):
        return read_wind_tables(paths, source, reading)
    if len(paths) > 1:
        raise InputError(f"{first}: is a whole climate, and cannot be joined with {paths[1]}")
    if suffix in (".tab", ".lib"):
        return (read_tab if suffix == ".tab" else read_lib)(first, reading)
    return plant_part(first, "wind", reading) | north


def _is_windio_resource(variables: Any) -> bool:
    """Whether it holds more than plain records with dates do."""
    if "wind_direction" not in variables:
        return False
    dimensions = set(variables["wind_direction"].dimensions) | set(
        getattr(variables.get("wind_speed"), "dimensions", ())
    )
    is_by_place = dimensions & {"x", "y", "wind_turbine"} and axes_of(variables)[0] is None
    time = variables.get("time")
    is_counted = time is not None and time.dtype not in (str, "S1") and times_of(time) is None
    return bool(is_by_place or is_counted or {"probability", "weibull_a", PROFILE, *KEYS} & set(variables))


def _expanded(name: Path) -> list[Path]:
    """A file, the NetCDF files anywhere in a folder, or what a pattern matches."""
    if name.is_dir():
        found = [each for each in name.rglob("[!.]*") if each.suffix.lower() in NETCDF_SUFFIXES]
    elif name.exists() or not set("*?[") & set(str(name)):
        return [name]
    else:
        found = [Path(each) for each in glob.glob(str(name), recursive=True)]  # noqa: PTH207  the pattern may be absolute
    if not found:
        raise InputError(f"{name}: " + ("holds no NetCDF file" if name.is_dir() else "matches no file"))
    return sorted(found)
