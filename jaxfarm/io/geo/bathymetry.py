"""Water depths from NetCDF, GeoTIFF, a table or a windIO site, as a regular grid around the site."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import LinearNDInterpolator, RegularGridInterpolator
from scipy.spatial import QhullError

from jaxfarm import limits
from jaxfarm.errors import InputError, listed
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE
from jaxfarm.io.geo.geotiff import is_tiff, read_geotiff
from jaxfarm.io.geo.points import METRES, read_points
from jaxfarm.io.geo.projection import converted
from jaxfarm.io.netcdf import LATITUDES, LONGITUDES, is_netcdf, named, opened, unpacked
from jaxfarm.io.plants.dialects import plant_part
from jaxfarm.io.reading import Reading
from jaxfarm.io.yaml_file import SUFFIXES

DEPTHS = "depth", "waterdepth", "water_depth"
ELEVATIONS = "elevation", "altitude"
EITHER = "z", "bathymetry", "band1"
MARGIN = 1000.0
"""Metres kept around the site."""
MOST_NODES = 250_000


class _Soundings:
    """Depths on the axes ``x`` and ``y``, or at as many scattered points."""

    def __init__(self, path: Path, x: np.ndarray, y: np.ndarray, depths: np.ndarray, crs: str | None) -> None:
        self.path = path
        self.crs = crs
        self.scattered = None
        if depths.ndim == 1:
            east, column = np.unique(x, return_inverse=True)
            north, row = np.unique(y, return_inverse=True)
            if east.size * north.size > 4 * depths.size:  # the points fill too little of a grid to be one
                self.scattered = np.column_stack([x, y]), depths
                x, y = (np.linspace(each.min(), each.max(), int(2 * np.sqrt(depths.size))) for each in (x, y))
                depths = np.zeros((len(y), len(x)))
            else:
                gridded = np.full((north.size, east.size), np.nan)
                gridded[row, column] = depths
                x, y, depths = east, north, gridded
        self.x, columns = np.unique(x, return_index=True)
        self.y, rows = np.unique(y, return_index=True)
        if min(self.x.size, self.y.size) < 2 or not np.isfinite([*self.x, *self.y]).all():
            raise InputError(f"{path}: its depths span no area")
        self.depths = depths[np.ix_(rows, columns)]

    def at(self, xy: np.ndarray) -> np.ndarray:
        if self.scattered is None:
            return RegularGridInterpolator((self.y, self.x), self.depths, bounds_error=False)(xy[:, ::-1])
        try:
            return LinearNDInterpolator(*self.scattered)(xy)
        except QhullError:
            raise InputError(f"{self.path}: its depths span no area") from None


def read_depths(path: Path, reading: Reading, places: np.ndarray | None, crs: str | None) -> dict[str, Any]:
    """The keys of `site.depth`, around these places in the site's system."""
    if is_netcdf(path):
        soundings = _from_netcdf(path, reading, places, crs)
    elif is_tiff(path):
        soundings = _from_geotiff(path, reading, places, crs)
    elif path.suffix.lower() in SUFFIXES:
        east, north, values, stated = plant_part(path, "depth", reading)
        soundings = _Soundings(path, east, north, _as_depths(path, "depth", values, reading), stated)
    else:
        points = read_points(path, replace(reading, extent=places), bare=("x", "y", "z"))
        column = points.table.column((*DEPTHS, *ELEVATIONS, *EITHER))
        values = points.table.numbers(column, METRES, gaps=True)
        values = _as_depths(path, points.table.headings[column].key, values, reading)
        soundings = _Soundings(path, points.xy[:, 0], points.xy[:, 1], values, points.crs)
    own = reading.take("crs") or soundings.crs or crs
    if own != crs and crs is None:
        raise InputError(f"{path}: is placed on the map, but the site is not; give the site's --crs")

    def moved(xy: np.ndarray, source: str | None, target: str | None) -> np.ndarray:
        return xy if source is None or target is None else converted(xy, source, target)

    corners = moved(np.array([[x, y] for x in soundings.x[[0, -1]] for y in soundings.y[[0, -1]]]), own, crs)
    low, high = corners.min(0), corners.max(0)
    step = (high - low) / (np.array(soundings.depths.shape[::-1]) - 1)
    if places is not None:
        # Whole steps are cut off, so that a regular grid keeps its own nodes.
        low = low + step * np.maximum((places.min(0) - MARGIN - low) // step, 0)
        high = high - step * np.maximum((high - places.max(0) - MARGIN) // step, 0)
    if (high <= low).any():
        raise InputError(f"{path}: the site is outside the bathymetry; see --crs")
    counts = np.maximum(np.rint((high - low) / step) + 1, 2)
    excess = np.sqrt(counts.prod() / MOST_NODES)
    if excess > 1:
        counts = np.maximum(counts // excess, 2)
        reading.notes.append(f"{path.name}: the depths were resampled to about {(excess * step).mean():.0f} m.")
    nodes = np.stack(np.meshgrid(*map(np.linspace, low, high, counts.astype(int))), axis=-1)
    there = moved(nodes.reshape(-1, 2), crs, own)
    if own == crs:  # rounding must not push the outer nodes off the grid
        there = np.clip(there, corners.min(0), corners.max(0))
    depths = soundings.at(there).round(2).reshape(nodes.shape[:2])
    x, y = np.column_stack([low, high]).tolist()
    return {"x": x, "y": y, "values": np.where(np.isfinite(depths), depths, None).tolist()}  # type: ignore[call-overload]


def _as_depths(path: Path, name: str, values: np.ndarray, reading: Reading) -> np.ndarray:
    values = np.where(np.isin(values, (-999, -9999, 9999)) | (np.abs(values) > 12e3), np.nan, values)
    if name.lower() in ELEVATIONS:
        return -values
    if (values < 0).sum() > (values > 0).sum():
        reading.notes.append(f"{path.name}: {name} is mostly negative, and was read as the seabed's elevation.")
        return -values
    return values


def _from_geotiff(path: Path, reading: Reading, places: np.ndarray | None, crs: str | None) -> _Soundings:
    around = None
    if places is not None:
        low, high = places.min(0) - MARGIN, places.max(0) + MARGIN
        around = np.array([low, high, [low[0], high[1]], [high[0], low[1]]])
    raster = read_geotiff(path, reading.take("crs"), around, crs)
    depths = _as_depths(path, raster.name, raster.values, reading)
    if raster.name.lower() not in DEPTHS and (raster.values < 0).any() and np.nanmax(depths * raster.values) > 0:
        reading.notes.append(
            f"{path.name}: its values are mostly positive, and were read as depths. If they are the heights of land, "
            "name the band elevation."
        )
    return _Soundings(path, raster.x, raster.y, depths, raster.crs)


def _from_netcdf(path: Path, reading: Reading, places: np.ndarray | None, crs: str | None) -> _Soundings:
    with opened(path) as variables:
        values = named(variables, (*DEPTHS, *ELEVATIONS, *EITHER))
        axes = [named(variables, names) for names in (("x", "easting", *LONGITUDES), ("y", "northing", *LATITUDES))]
        if values is None or any(each is None or each.ndim != 1 for each in axes):
            raise InputError(
                f"{path}: needs depth or elevation over x and y, or lon and lat; it has {listed(variables)}"
            )
        own = LONGITUDE_LATITUDE if axes[0].name.lower() in LONGITUDES else None
        x, y = map(unpacked, axes)
        if values.ndim == 1:
            return _Soundings(path, x, y, _as_depths(path, values.name, unpacked(values), reading), own)
        spans = [slice(None)] * 2
        if own and crs and places is not None:  # a chart of the whole globe is read only around the site
            x = np.where(x > 180, x - 360, x)
            around = converted(places, crs, own)
            near = (
                np.flatnonzero((axis > at.min() - 0.3) & (axis < at.max() + 0.3))
                for axis, at in zip((x, y), around.T, strict=True)
            )
            spans = [slice(each.min(), each.max() + 1) if each.size > 1 else slice(0, 2) for each in near]
        x, y = x[spans[0]], y[spans[1]]
        limits.check(x.size * y.size, limits.NETCDF_VALUES, f"depths in {path}")
        is_turned = values.dimensions[0] == axes[0].dimensions[0]
        grid = unpacked(values, tuple(spans)).T if is_turned else unpacked(values, tuple(spans[::-1]))
        return _Soundings(path, x, y, _as_depths(path, values.name, grid.reshape(y.size, x.size), reading), own)
