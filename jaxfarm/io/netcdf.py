"""NetCDF 3 and 4, read a slice at a time."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.text import first_bytes

LATITUDES, LONGITUDES = ("latitude", "lat"), ("longitude", "lon")


def is_netcdf(path: Path) -> bool:
    return first_bytes(path).startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """The file's variables by name. Faults of the library, inside the block too, become our own."""
    import netCDF4

    if not is_netcdf(path):
        raise InputError(f"{path}: is no NetCDF file")
    try:
        with netCDF4.Dataset(path.absolute()) as file:
            file.set_auto_maskandscale(False)
            # The library reads zeros past the end of a classic file.
            if file.disk_format == "NETCDF3":
                least_bytes = sum(each.size * each.dtype.itemsize for each in file.variables.values())
                if path.stat().st_size < least_bytes:
                    raise InputError(f"{path}: is cut short; download it again")
            yield file.variables
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, IndexError, KeyError, AttributeError, TypeError) as error:
        raise InputError(f"{path}: is damaged ({getattr(error, 'strerror', None) or error})") from None


def named(variables: Mapping[str, Any], names: tuple[str, ...]) -> Any:
    """The variable with the first of these names that the file has, in any case, or None."""
    return next((each for name in names for key, each in variables.items() if key.lower() == name), None)


def unpacked(variable: Any, index: Any = ...) -> np.ndarray:
    """In float64, with NaN for what is missing. Attributes match in any case, since CCMP 2 spells one `_Fillvalue`."""
    parts = [slice(None)] * variable.ndim if index is ... else index
    lengths = [len(range(n)[part]) for n, part in zip(variable.shape, parts, strict=False) if isinstance(part, slice)]
    limits.check(math.prod(lengths), limits.NETCDF_VALUES, f"values in {variable.name}")
    stored = np.asarray(variable[index])
    attributes = {name.lower(): value for name, value in attributes_of(variable).items()}
    values = stored.astype(float)
    for name in {"_fillvalue", "missing_value"} & set(attributes):
        values[np.isin(stored, np.array(attributes[name], float).astype(stored.dtype))] = np.nan
    return values * float(attributes.get("scale_factor", 1)) + float(attributes.get("add_offset", 0))


def attributes_of(variable: Any) -> dict[str, Any]:
    return {name: variable.getncattr(name) for name in variable.ncattrs()}


def times_of(variable: Any) -> np.ndarray | None:
    """As dates in whole seconds, if its unit counts from a date."""
    import netCDF4

    if " since " not in str(getattr(variable, "units", "")):
        return None
    calendar = getattr(variable, "calendar", "standard")
    dates = netCDF4.num2date([0, 1], variable.units, calendar)
    zero, one = np.asarray(netCDF4.date2num(dates, "seconds since 1970-01-01", calendar))
    seconds = np.rint(zero + unpacked(variable) * (one - zero))
    return np.where(np.abs(seconds) < 1e11, seconds, np.nan).astype("datetime64[s]")


def as_tree(path: Path) -> dict[str, Any]:
    """The file as windIO includes it: coordinates as arrays, and the rest as ``dims``, ``data`` and ``attrs``."""
    with opened(path) as variables:
        limits.check(sum(each.size for each in variables.values()), limits.NETCDF_VALUES, f"values in {path}")
        tree = {}
        for name, each in variables.items():
            values = unpacked(each) if np.dtype(each.dtype).kind in "fiu" else np.asarray(each[...], str)
            times = times_of(each) if name == "time" else None
            values = values if times is None else np.datetime_as_string(times, timezone="UTC")
            words = {key: value for key, value in attributes_of(each).items() if isinstance(value, str)}
            field = {"dims": list(each.dimensions), "data": values, "attrs": words}
            tree[name] = values if each.dimensions == (name,) else field
        return tree
