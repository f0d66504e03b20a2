"""A case's map: in its data when small, and otherwise in a NetCDF file beside it."""

import io
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import is_netcdf, opened
from jaxfarm.io.text import replacing
from jaxfarm.io.tree import nested
from jaxfarm.sections import Described, as_data, parsed, plain
from jaxfarm.wind.map import RANGES, WindMap

FORMAT_VERSION = 1
CONTENT = "jaxfarm wind map"
MOST_INLINE_VALUES = 2000
FLAGS = "scattered", "tied"
AXES = {"heights": "height", "directions": "wind_direction", "y": "y", "x": "x"}
UNITS = {"scale": "m s-1", "turning": "degree", "wind_direction": "degree", "height": "m", "x": "m", "y": "m"}


def file_beside(case_file: Path) -> Path:
    return case_file.with_name(f"{case_file.stem}.map.nc")


OF_A_RUN = file_beside(Path("case.yaml")).name


def is_large(wind_map: WindMap | None) -> bool:
    return wind_map is not None and sum(each.size for each in wind_map.layers.values()) > MOST_INLINE_VALUES


def map_as_data(wind_map: WindMap) -> Described:
    """A large one is named by its file in a run directory, and by its digest."""
    if is_large(wind_map):
        data = Described(file=OF_A_RUN, sha256=wind_map.digest)
        data.meanings = {"file": "NetCDF; keep it beside this file"}
        return data
    data = as_data(WindMap, wind_map)
    # Through text, a float32 gets the fewest digits that give it back.
    data |= {name: plain(each.astype(str).astype(float)) for name, each in wind_map.layers.items()}
    return data


def with_map(case: dict[str, Any], folder: Path) -> dict[str, Any]:
    """A checkpoint's case, with the large map that it names."""
    if (digest := nested(case, ("wind", "map", "sha256"))) is None:
        return case
    path = folder / OF_A_RUN
    if not (path.exists() and is_stored_map(path)) or (wind_map := parsed(WindMap, read_map(path))).digest != digest:
        raise InputError(f"{path}: is missing, or is not the wind map of this run; give the run's case again")
    return case | {"wind": case["wind"] | {"map": wind_map}}


def keep_map(case_file: Path, wind_map: WindMap | None) -> None:
    """Write what the case's data leaves out."""
    if wind_map is not None and is_large(wind_map):
        _write_map(file_beside(case_file), wind_map)


def _dimensions(scattered: bool) -> list[str]:
    return ["height", "wind_direction", "y", "place" if scattered else "x"]


def _write_map(path: Path, wind_map: WindMap) -> None:
    """A layer has only the dimensions along which it varies."""
    dimensions = _dimensions(wind_map.scattered)
    variables = {
        name: (["place" if wind_map.scattered and name in "xy" else name], axis)
        for key, name in AXES.items()
        if (axis := getattr(wind_map, key)) is not None
    }
    for name, layer in wind_map.layers.items():
        variables[name] = [each for each, n in zip(dimensions, layer.shape, strict=True) if n > 1], layer.squeeze()
    flags = {name: int(getattr(wind_map, name)) for name in FLAGS}
    write_netcdf(path, variables, {"content": CONTENT, "format_version": FORMAT_VERSION} | flags)


def write_netcdf(
    path: Path, variables: dict[str, tuple[list[str], np.ndarray]], attributes: dict[str, Any], north: str | None = None
) -> None:
    # HDF5 does not recover from a failed write, so it writes to memory.
    buffer = io.BytesIO()
    with h5netcdf.File(buffer, "w") as file:
        file.attrs.update(attributes)
        file.dimensions = {
            name: n for dims, values in variables.values() for name, n in zip(dims, values.shape, strict=True)
        }
        for name, (dims, values) in variables.items():
            variable = file.create_variable(name, dims, data=values, **({"fletcher32": True} if dims else {}))
            variable.attrs.update({"units": UNITS[name]} if name in UNITS else {})
        if north is not None:
            file["wind_direction"].attrs["north"] = north
    with replacing(path) as scratch:
        scratch.write_bytes(buffer.getbuffer())


def is_stored_map(path: Path) -> bool:
    if not is_netcdf(path):
        return False
    with opened(path) as variables:
        return "x" in variables and getattr(variables["x"].group(), "content", None) == CONTENT


def read_map(path: Path) -> dict[str, Any]:
    with opened(path) as variables:
        file = variables["x"].group()
        if file.format_version != FORMAT_VERSION:
            raise InputError(
                f"{path}: has format version {file.format_version}, but this jaxfarm reads version {FORMAT_VERSION}"
            )
        limits.check(max(each.size for each in variables.values()), limits.MAP_VALUES, f"values in a layer of {path}")
        keys: dict[str, Any] = {name: bool(file.getncattr(name)) for name in FLAGS}
        keys |= {key: np.asarray(variables[name][...]) for key, name in AXES.items() if name in variables}
        order = _dimensions(keys["scattered"])
        for name in (each for each in RANGES if each in variables):
            dims, values = variables[name].dimensions, np.asarray(variables[name][...], np.float32)
            values = values.transpose(np.argsort([order.index(each) for each in dims]))
            keys[name] = np.expand_dims(values, tuple(at for at, each in enumerate(order) if each not in dims))
        return keys
