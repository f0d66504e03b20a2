"""Where, how high and when a weather model's wind is read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import named, unpacked
from jaxfarm.io.reading import Place, Reading, listed

AS_MAP = "map"


def wanted_place(reading: Reading) -> shapely.Geometry | str | None:
    if (at := reading.take("at")) is None:
        return reading.site
    if at.lower() in ("all", AS_MAP):
        return at.lower()
    if (place := Place.parse(at)) is None or not place.in_degrees:
        raise InputError(f"--at {at}: must be LONGITUDE,LATITUDE in degrees east and north, all, or {AS_MAP}")
    reading.place = place
    return shapely.Point(place.x, place.y)


def chosen_height(path: Path, levels: dict[float, Any], reading: Reading, before: float | None) -> float:
    nearest = min(levels, key=lambda each: abs(np.log(max(each, 1) / (reading.hub_height or 1e3))))
    if (height := before or reading.number("height", 0.1, 1e4) or nearest) not in levels:
        raise InputError(
            f"{path}: has no wind at {height:g} m; --wind-height can choose from {listed(sorted(levels))}, "
            "and the shear takes that to the hub"
        )
    return height


def times_of(path: Path, variables: Any, component: Any, others: Iterable[str]) -> tuple[Any, np.ndarray]:
    """The variable of time, and its values in seconds since 1970. ``others`` are the dimensions that are read too."""
    import netCDF4

    time = named(variables, (*(name for name in component.dimensions if "time" in name.lower()), "date", "time"))
    if time is None:
        raise InputError(f"{path}: has no time axis")
    known = {"expver", *time.dimensions, *others}
    if more := [
        name for name, n in zip(component.dimensions, component.shape, strict=True) if n > 1 and name not in known
    ]:
        raise InputError(f"{path}: {component.name} also varies by {listed(more)}; cut one of those out first")
    values = unpacked(time).ravel()
    if " since " not in getattr(time, "units", ""):  # the monthly means of ERA5 are dated as 20200101
        return time, (values // 10000 - 1970 + values // 100 % 100 / 12) * 365.25 * 86400 + values % 100 * 86400
    calendar = getattr(time, "calendar", "standard")
    dates = netCDF4.num2date([0, 1], time.units, calendar)
    zero, one = np.asarray(netCDF4.date2num(dates, "seconds since 1970-01-01", calendar))
    return time, np.rint(zero + values * (one - zero))
