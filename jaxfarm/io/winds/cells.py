"""Which cells of a weather model's grid are read."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE
from jaxfarm.io.geo.projection import converted
from jaxfarm.io.netcdf import LATITUDES, LONGITUDES, named, unpacked
from jaxfarm.io.reading import Place, Reading
from jaxfarm.io.wind_maps.concurrent import SECTORS, SpeedUps
from jaxfarm.io.wind_maps.rasters import in_system, on_site_grid, outline, span
from jaxfarm.records.tally import is_speed

AS_MAP = "map"
MAP_MARGIN = 20
"""Cells around the chosen ones, on the map of mean speed."""
NEAR_KM, FARTHEST_KM = 5.0, 75.0
KM_A_DEGREE = 111.2
Cells = list[tuple[str, np.ndarray]]
"""For the rows and for the columns: the file's dimension, which is empty if it has none, and the indices along it."""


@dataclass
class Window:
    """The cells that are read, from south-west to north-east, and those of them that count."""

    latitudes: np.ndarray
    longitudes: np.ndarray
    chosen: np.ndarray  # bool[rows, columns]
    words: str
    speedups: SpeedUps | None = None  # from the one chosen cell to all, for a map
    sums: np.ndarray = field(default_factory=lambda: np.zeros((2, 1, 1)))  # of each cell's speeds, and their number

    @property
    def means(self) -> np.ndarray:
        total, count = self.sums
        return np.where(count > 0, total / np.maximum(count, 1), np.nan)

    def add(self, directions: np.ndarray, speeds: np.ndarray, everywhere: np.ndarray) -> None:
        valid = is_speed(everywhere)
        self.sums = self.sums + np.array([np.where(valid, everywhere, 0).sum(0), valid.sum(0)])
        if self.speedups is not None:
            self.speedups.add(directions, speeds, everywhere)

    def cells_in(self, path: Path, variables: Any) -> Cells:
        """Where a file keeps these cells. Downloads of one place need not have the same extent."""
        north, east = axes_of(variables)
        if north is None:
            return [("", np.zeros(1, int))] * 2
        if north.dimensions == east.dimensions:
            at, _ = _nearest(path, north, east, shapely.Point(self.longitudes[0], self.latitudes[0]))
            cells = [(name, np.array([index])) for name, index in zip(north.dimensions, at, strict=True)]
            return [*cells, *[("", np.zeros(1, int))] * 2][:2]
        cells = []
        needed = self.chosen | (self.speedups is not None)
        for axis, wanted, is_needed in ((north, self.latitudes, needed.any(1)), (east, self.longitudes, needed.any(0))):
            apart = np.abs((unpacked(axis).ravel() - wanted[:, None] + 180) % 360 - 180)
            if apart.min(1)[is_needed].max() * KM_A_DEGREE > FARTHEST_KM / 2:
                raise InputError(f"{path}: lacks the cells that were taken from the first file")
            cells.append(("".join(axis.dimensions), apart.argmin(1)))
        return cells


def axes_of(variables: Any) -> tuple[Any, Any]:
    """Latitude and longitude, or None twice. WRF's CEN_LAT is the middle of the model, and not the site."""
    axes = named(variables, ("xlat", *LATITUDES)), named(variables, ("xlon", "xlong", *LONGITUDES))
    return (None, None) if any(each is None for each in axes) else axes


def window_of(path: Path, variables: Any, reading: Reading) -> Window:
    north, east = axes_of(variables)
    if north is None:
        return Window(np.zeros(1), np.zeros(1), np.ones((1, 1), bool), "")
    place = _wanted_place(reading)
    around = _surroundings(path, reading) if place == AS_MAP else None
    place = place if around is None else around.centroid
    if reading.timelines is not None and isinstance(place, shapely.Geometry):
        place = place.centroid  # a time has one wind, so cells cannot be pooled
    if north.dimensions != east.dimensions and north.ndim <= 1 >= east.ndim:
        window = _on_a_grid(path, unpacked(north).ravel(), unpacked(east).ravel(), place, reading, around)
    elif north.dimensions != east.dimensions or north.ndim > 2 or (around is not None and north.size > 1):
        raise InputError(f"{path}: needs a latitude and a longitude axis, as a regular grid has")
    else:
        at, kilometres = _nearest(path, north, east, place)
        y, x = unpacked(north)[at], unpacked(east)[at]
        away = f", {kilometres:.0f} km from the site" if kilometres > NEAR_KM else ""
        words = f" from the cell at longitude {x:.4f}, latitude {y:.4f}{away}"
        window = Window(np.array([y]), np.array([x]), np.ones((1, 1), bool), words)
    if reading.timelines is not None and window.chosen.sum() > 1:
        raise InputError(f"{path}: a time series takes one cell; give --at LONGITUDE,LATITUDE")
    rows, columns = np.nonzero(window.chosen)
    reading.place = reading.place or Place(window.longitudes[columns].mean(), window.latitudes[rows].mean())
    return window


def _wanted_place(reading: Reading) -> shapely.Geometry | str | None:
    at = reading.take("at")
    if at is None:
        return reading.site
    if at.lower() in ("all", AS_MAP):
        return at.lower()
    place = reading.place = Place.parse(at)
    if place is None or not place.in_degrees:
        raise InputError(f"--at {at}: must be LONGITUDE,LATITUDE in degrees east and north, all, or {AS_MAP}")
    return shapely.Point(place.x, place.y)


def _nearest(path: Path, north: Any, east: Any, place: Any) -> tuple[tuple[Any, ...], float]:
    """Where each cell has coordinates of its own: the index of the one nearest to a place, and how far that is."""
    north, east = unpacked(north), unpacked(east)
    kilometres = np.zeros(east.shape)
    if isinstance(place, shapely.Geometry):
        x, y = place.centroid.coords[0]
        kilometres = KM_A_DEGREE * np.hypot(((east - x + 180) % 360 - 180) * np.cos(np.radians(y)), north - y)
    elif east.size > 1:
        raise InputError(f"{path}: has {east.size:,} cells; give --at LONGITUDE,LATITUDE or the site's --crs")
    at = np.unravel_index(np.nanargmin(kilometres), east.shape)
    if kilometres[at] > FARTHEST_KM:
        raise InputError(
            f"{path}: its wind is at longitude {east[at]:.4f}, latitude {north[at]:.4f}, "
            f"{kilometres[at]:.0f} km from the site; see --at"
        )
    return at, float(kilometres[at])


def _surroundings(path: Path, reading: Reading) -> shapely.Geometry:
    """In longitude and latitude."""
    if (box := reading.surroundings) is None or reading.crs is None:
        raise InputError(f"{path}: --at map needs the site's place: give a --boundary or --layout, and its --crs")
    middle = converted(box.mean(0, keepdims=True), reading.crs, LONGITUDE_LATITUDE)[0, 0]
    return shapely.MultiPoint(in_system(str(path), outline(*box), reading.crs, LONGITUDE_LATITUDE, middle))


def over_the_site(source: str, window: Window, reading: Reading) -> dict[str, Any]:
    """The map that was asked for, or else a note of what pooling hides."""
    means = window.means
    if window.speedups is None:
        pooled = means[window.chosen & np.isfinite(means)]
        if pooled.size > 1:
            reading.notes.append(
                f"{source}: the mean speeds of its {pooled.size:,} cells run from {pooled.min():.2f} to "
                f"{pooled.max():.2f} m/s; --at map keeps them apart."
            )
        return {}
    if means.size == 1:
        reading.notes.append(f"{source} has one cell at the site, so the wind is the same all over it.")
        return {}
    x, y, ratios = window.longitudes, window.latitudes, window.speedups.ratios[None]
    # A single row or column of cells is as wide as its cells are long.
    half = np.concatenate([np.diff(x), np.diff(y)]).max() / 4 * np.array([-1, 1])
    x, y = (each if each.size > 1 else each + half for each in (x, y))
    layer = {"speedup": np.broadcast_to(ratios, (*ratios.shape[:2], y.size, x.size))}
    reading.notes.append(
        f"{source}: the {means.size:,} cells around the site, with mean speeds of {np.nanmin(means):.2f} to "
        f"{np.nanmax(means):.2f} m/s, scale that cell's wind by the ratio of their means in each of {SECTORS} sectors."
    )
    keys = on_site_grid(source, x, y, layer, LONGITUDE_LATITUDE, reading)
    return {"map": keys | {"directions": SpeedUps.directions, "tied": True}}


def _on_a_grid(
    path: Path, latitudes: np.ndarray, longitudes: np.ndarray, place: Any, reading: Reading, around: Any
) -> Window:
    with_map = reading.survey is not None
    extent = f"longitudes {longitudes.min():g} to {longitudes.max():g}"
    extent += f" and latitudes {latitudes.min():g} to {latitudes.max():g}"
    if place is None and not with_map and latitudes.size * longitudes.size > 1:
        raise InputError(
            f"{path}: covers {extent}, and the site's place is not known. Give --at LONGITUDE,LATITUDE, "
            "--at all to pool every cell, or the --crs of the site's coordinates"
        )
    is_placed = isinstance(place, shapely.Geometry)
    middle = place.centroid.x if is_placed else np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).sum() + 1e-3))
    longitudes = (longitudes - middle + 180) % 360 - 180 + middle
    north, east = np.sort(latitudes), np.sort(longitudes)
    chosen = np.ones((north.size, east.size), bool)
    if is_placed:
        chosen = shapely.intersects_xy(place, east[None], north[:, None])
    if not chosen.any():
        x, y = place.centroid.coords[0]
        row, column = np.abs(north - y).argmin(), np.abs(east - x).argmin()
        for axis, off in ((north, north[row] - y), (east, east[column] - x)):
            if abs(off) > (np.median(np.diff(axis)) if axis.size > 1 else 0.7):
                raise InputError(f"{path}: covers {extent}, far from longitude {x:.4g}, latitude {y:.4g}; see --at")
        chosen[row, column] = True
    at, margin = np.argwhere(chosen), MAP_MARGIN if with_map else 0
    up, across = map(slice, np.maximum(at.min(0) - margin, 0), at.max(0) + margin + 1)
    if around is not None:
        corners = np.reshape(around.bounds, (2, 2))
        up, across = span(north, corners[:, 1]), span(east, corners[:, 0])
    if len(at) == 1:
        words = f" from the cell at longitude {east[at[0, 1]]:g}, latitude {north[at[0, 0]]:g}"
    else:
        words = f" pooled over the {len(at):,} cells " + ("in the site" if is_placed else "of the whole grid")
    chosen = chosen[up, across]
    return Window(north[up], east[across], chosen, words, None if around is None else SpeedUps(*chosen.shape))
