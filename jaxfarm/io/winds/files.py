"""Which reader takes a wind file."""

import glob
from pathlib import Path
from typing import Any

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.geo.geotiff import is_tiff
from jaxfarm.io.netcdf import is_netcdf, opened
from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.reading import Reading
from jaxfarm.io.text import plain_suffix
from jaxfarm.io.wind_maps.stored import is_stored_map
from jaxfarm.io.wind_maps.wasp import RESOURCE_SUFFIXES, read_resource
from jaxfarm.io.winds.reanalysis import read_reanalysis
from jaxfarm.io.winds.tables import read_wind_tables
from jaxfarm.io.winds.wasp import read_lib, read_tab
from jaxfarm.io.yaml_file import SUFFIXES

NETCDF_SUFFIXES = ".nc", ".nc4", ".cdf"


def read_wind(names: list[Path], reading: Reading) -> dict[str, Any]:
    paths = list(dict.fromkeys(path for name in names for path in _expanded(name)))
    limits.check(len(paths), limits.WIND_FILES, "wind files")
    first, suffix = paths[0], plain_suffix(paths[0])
    if suffix in RESOURCE_SUFFIXES:
        return read_resource(paths, reading)
    if is_tiff(first) or is_stored_map(first):
        raise InputError(f"{first}: is a map, which goes with a wind; give it as --speedup, or as wind.map.file")
    if is_netcdf(first) or suffix in NETCDF_SUFFIXES:
        with opened(first) as variables:
            if "wind_direction" not in variables:
                return read_reanalysis(paths, reading)
    elif suffix not in (*SUFFIXES, ".tab", ".lib"):
        return read_wind_tables(paths, reading)
    if len(paths) > 1:
        raise InputError(f"{first}: is a whole climate, and cannot be joined with {paths[1]}")
    if suffix in (".tab", ".lib"):
        return (read_tab if suffix == ".tab" else read_lib)(first, reading)
    return plant_part(first, "wind", reading)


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
