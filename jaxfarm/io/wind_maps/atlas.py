"""A GeoTIFF or NetCDF map of mean speed, such as the Global Wind Atlas's, as speed-ups from the wind data's place."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError, listed
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE
from jaxfarm.io.geo.geotiff import Quantity, Raster, is_tiff, read_geotiff
from jaxfarm.io.geo.projection import system
from jaxfarm.io.netcdf import LATITUDES, LONGITUDES, named, opened, unpacked
from jaxfarm.io.reading import Place, Reading
from jaxfarm.io.wind_maps.rasters import in_system, on_site_grid, outline, sampled, span
from jaxfarm.io.wind_maps.table import SPEEDUP
from jaxfarm.records.units import METRES_A_SECOND
from jaxfarm.wind.map import RANGES

MEANS = "mean_wind_speed", "wind_speed_mean", "mean_speed", "wspd_mean", "ws_mean", "wind_speed", "wspd", "ws", "speed"
RATIOS = *SPEEDUP, "speed_up"
SPEEDS = Quantity("wind speeds", "wind map", ("wind_speed", *RATIOS, *MEANS), METRES_A_SECOND, "m/s")
FASTEST_MEAN = 30.0


def read_atlas(path: Path, reading: Reading, place: Callable[[], Place | None]) -> dict[str, Any]:
    """A band or variable that is named as a speed-up is one already. Any other needs the wind data's ``place``."""
    read = partial(_from_geotiff if is_tiff(path) else _from_netcdf, path, reading, reading.take("crs"))
    box = reading.surroundings
    raster = _checked(path, read(None if box is None else outline(*box), reading.crs))
    keys = on_site_grid(str(path), raster.x, raster.y, {"speedup": raster.values[None, None]}, raster.crs, reading)
    if raster.name.lower() in RATIOS:
        return keys
    if (at := place()) is None:
        raise InputError(
            f"{path}: holds mean speeds, which count from the place of the wind data, and that is not known. "
            "Give it as --at LONGITUDE,LATITUDE, or as X,Y in the site's metres"
        )
    # Without a system, the site's coordinates are the only ones.
    point, crs = np.array([at[:2]]), LONGITUDE_LATITUDE if at.in_degrees and reading.crs else reading.crs
    own, reference = raster.crs or reading.crs, np.nan
    if at.in_degrees and own is None:
        raise InputError(f"{path}: the wind data are at {at}, but the site is not on the map; give its --crs")
    try:
        near = _checked(path, read(in_system(str(path), point, crs, own), own))
    except InputError:
        near = None
    if near is not None and min(near.values.shape) > 1:
        reference = sampled(near.x, near.y, near.values, in_system(str(path), point, crs, own, near.x[0])).item()
    if np.isnan(reference):
        raise InputError(f"{path}: has no value at {at}, the place of the wind data; --at gives another")
    speedup = np.clip(keys["speedup"] / reference, *RANGES["speedup"])
    reading.notes.append(
        f"{path.name}: speeds count from its {reference:.3f} m/s at {at}, the place of the wind data. "
        f"Around the site they are {np.nanmin(speedup):.3f} to {np.nanmax(speedup):.3f} times that, in any wind."
    )
    return keys | {"speedup": speedup, "tied": True}


def _checked(path: Path, raster: Raster) -> Raster:
    """With ascending axes, and gaps for fill values."""
    columns, rows = np.argsort(raster.x), np.argsort(raster.y)
    values = raster.values[np.ix_(rows, columns)]
    values = np.where((values > 0) & (values < 999), values, np.nan)
    if (values > FASTEST_MEAN).any():
        raise InputError(f"{path}: has values up to {np.nanmax(values):.4g}, which are no mean wind speeds in m/s")
    return raster._replace(x=raster.x[columns], y=raster.y[rows], values=values)


def _from_geotiff(path: Path, _: Reading, stated: str | None, points: np.ndarray | None, crs: str | None) -> Raster:
    return read_geotiff(path, stated, points, crs, SPEEDS)


def _from_netcdf(
    path: Path, reading: Reading, stated: str | None, points: np.ndarray | None, crs: str | None
) -> Raster:
    with opened(path) as variables:
        values = named(variables, (*RATIOS, *MEANS, "band1", "band_data"))
        names = ("x", "easting", "west_east", *LONGITUDES), ("y", "northing", "south_north", *LATITUDES)
        axes = [named(variables, each) for each in names]
        if values is None or any(
            each is None or each.ndim != 1 or each.dimensions[0] not in values.dimensions for each in axes
        ):
            raise InputError(
                f"{path}: needs wind_speed or speedup over x and y, or lon and lat; it has {listed(variables)}"
            )
        if (unit := str(getattr(values, "units", "")).strip().lower()) not in SPEEDS.units:
            raise InputError(f"{path}: {values.name} is in {unit[:20]!r}, which is no unit of speed")
        own, coordinates = stated or _system_of(values, axes[0], variables), [unpacked(each) for each in axes]
        index: dict[str, Any] = {}
        there = None if points is None else in_system(str(path), points, crs, own, float(coordinates[0].mean()))
        for number, (axis, nodes) in enumerate(zip(axes, coordinates, strict=True)):
            order = np.argsort(nodes)
            kept = order if there is None else order[span(nodes[order], there[:, number])]
            index[axis.dimensions[0]] = slice(max(kept.min() - 1, 0), kept.max() + 2)
        x, y = (nodes[each] for nodes, each in zip(coordinates, index.values(), strict=True))
        is_turned = [name for name in values.dimensions if name in index] == list(index)
        for name, size in zip(values.dimensions, values.shape, strict=True):
            if name not in index:
                index[name] = 0 if size == 1 else _level(path, values.name, name, variables, reading)
        grid = unpacked(values, tuple(index[name] for name in values.dimensions)) * SPEEDS.units[unit]
        return Raster(x, y, grid.T if is_turned else grid, own, values.name)


def _system_of(values: Any, east: Any, variables: Any) -> str | None:
    if east.name.lower() in LONGITUDES or "degree" in str(getattr(east, "units", "")):
        return LONGITUDE_LATITUDE
    mapping = named(variables, (str(getattr(values, "grid_mapping", "")).lower(), "crs", "spatial_ref"))
    if (text := getattr(mapping, "crs_wkt", None) or getattr(mapping, "spatial_ref", None)) is None:
        return None
    return str(system(str(text)).to_wkt())


def _level(path: Path, name: str, dimension: str, variables: Any, reading: Reading) -> int:
    """The index of the height nearest the hub."""
    if dimension.lower() not in ("height", "z") or dimension not in variables:
        raise InputError(f"{path}: {name} also varies by {dimension}; save its mean over that")
    heights = unpacked(variables[dimension])
    level = int(np.abs(heights - (reading.hub_height or heights.max())).argmin())
    reading.notes.append(f"{path.name}: of its heights, {heights[level]:g} m is nearest the hub, and was used.")
    return level
