"""A wind that varies over the site, as a user states it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.special import gamma

from jaxfarm.errors import InputError
from jaxfarm.keys import Coordinate, Height, array_of, fault, key, require_same_length
from jaxfarm.pytrees import array_module, is_traced
from jaxfarm.wind.climates import DIRECTIONS, FROM_NORTH, WeibullSectors

RANGES = {
    "speedup": (0.05, 5.0),
    "scale": (0.1, 120.0),
    "shape": (0.3, 30.0),
    "probability": (0.0, 1.0),
    "turning": (-180.0, 180.0),
    "turbulence_intensity": (0.0, 1.0),
}
WEIBULL = "scale", "shape", "probability"
ON_NODE = 0.01
"""Metres within which a turbine stands on a line of nodes, and needs nothing of the cell beyond it."""
ON_PLACE = 1.0
"""Likewise for scattered places, which files round to the metre."""

_LAYER = Any
"""`WindMap.expand` makes it an array, since a large one must not pass through lists."""


@dataclass(frozen=True, eq=False, kw_only=True)
class WindMap:
    """Layers are ``[heights, directions, y, x]``, with 1 for an axis along which they do not vary, and NaN in a gap.

    Where the places are ``scattered``, x and y are paired, and layers are ``[heights, directions, 1, places]``.
    """

    shorthands: ClassVar = ("file",)
    x: np.ndarray = key(array_of(Coordinate, 1), "of the nodes, ascending, m")
    y: np.ndarray = key(array_of(Coordinate, 1), "likewise")
    scattered: bool = key(bool, "x and y are single places, and the wind is known only there", False)
    tied: bool = key(bool, "it was made for this wind, and is dropped when that is replaced", False)
    heights: np.ndarray | None = key(array_of(Height, 1), "ascending, m; without them it holds at every hub", None)
    directions: np.ndarray | None = key(DIRECTIONS, f"ascending from 0 to below 360: {FROM_NORTH}", None)
    speedup: np.ndarray | None = key(_LAYER, "the speed over the climate's", None)
    scale: np.ndarray | None = key(_LAYER, "or a climate of its own: Weibull A, m/s", None)
    shape: np.ndarray | None = key(_LAYER, "Weibull k", None)
    probability: np.ndarray | None = key(_LAYER, "of each sector", None)
    turning: np.ndarray | None = key(_LAYER, "of the wind from the climate's direction, degrees clockwise", None)
    turbulence_intensity: np.ndarray | None = key(_LAYER, "ambient", None)

    @classmethod
    def expand(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        return {name: _as_layer(name, each) if name in RANGES else each for name, each in data.items()}

    @property
    def layers(self) -> dict[str, np.ndarray]:
        return {name: layer for name in RANGES if (layer := getattr(self, name)) is not None}

    def check(self) -> None:
        if not self.layers:
            raise fault("", f"needs one of {', '.join(RANGES)}")
        if 0 < len(set(WEIBULL) & set(self.layers)) < 3 or (self.scale is not None and self.directions is None):
            raise fault("", "a climate needs all of directions, scale, shape and probability")
        if self.scattered:
            require_same_length(self, "x", "y")
        for name in ("heights", "directions") if self.scattered else ("x", "y", "heights", "directions"):
            if (axis := getattr(self, name)) is not None and (np.diff(axis) <= 0).any():
                raise fault(name, "must ascend")
        sizes = [1 if axis is None else len(axis) for axis in (self.heights, self.directions)]
        sizes += [1 if self.scattered else len(self.y), len(self.x)]
        for name, layer in self.layers.items():
            if layer.ndim != 4 or any(size not in (1, full) for size, full in zip(layer.shape, sizes, strict=True)):
                raise fault(name, f"must be shaped {sizes}: heights, directions, y and x; not {list(layer.shape)}")
            least, most = RANGES[name]
            if (outside := (layer < least) | (layer > most)).any():
                raise fault(name, f"must lie between {least:g} and {most:g}, not {layer[outside][0]:g}")
        if not self.known.any():
            raise fault("", "has a gap at every node")

    def usual_sectors(self) -> WeibullSectors | None:
        """The mean of its own climate, if it has one."""
        if self.scale is None or self.directions is None:
            return None

        sectors = len(self.directions)

        def by_sector(layer: np.ndarray) -> np.ndarray:
            xp = array_module(layer)
            return xp.resize(xp.nanmean(layer, (0, 2, 3), float), sectors)

        return WeibullSectors(self.directions, **{name: by_sector(self.layers[name]) for name in WEIBULL})

    @cached_property
    def known(self) -> np.ndarray:
        """``bool[y, x]``, or ``[1, places]``: the nodes at which no layer has a gap."""
        known = np.ones((1 if self.scattered else len(self.y), len(self.x)), bool)
        for layer in self.layers.values():
            known &= is_traced(layer) or ~np.isnan(layer).any((0, 1))
        return known

    @cached_property
    def digest(self) -> str:
        """Tells one map from another, without their values."""
        digest = hashlib.sha256()
        for name in ("x", "y", "scattered", "heights", "directions", *RANGES):
            if (value := getattr(self, name)) is not None:
                digest.update(f"{name}{np.shape(value)}".encode())
                digest.update(np.nan_to_num(value, nan=-999).tobytes())
        return digest.hexdigest()

    @property
    def extent(self) -> str:
        return f"x {self.x.min():.10g} to {self.x.max():.10g} and y {self.y.min():.10g} to {self.y.max():.10g}"

    def covers(self, xy: ArrayLike) -> np.ndarray:
        """Whether the wind is known at each of ``[..., 2]`` points. An axis with one node has no end."""
        points = np.asarray(xy, float)
        if self.scattered:
            distance, place = self.nearest_places(points)
            return (distance <= ON_PLACE) & self.known[0, place]
        columns, rows = _nodes_around(self.x, points[..., 0]), _nodes_around(self.y, points[..., 1])
        corners = [self.known[row, column] for row in rows for column in columns]
        return np.logical_and.reduce([self._spans(points), *corners])

    def nearest_places(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of a scattered map: the distance from each point to the nearest place, and that place's index."""
        return KDTree(np.column_stack([self.x, self.y])).query(np.nan_to_num(xy, nan=1e12, posinf=1e12, neginf=-1e12))

    def require_cover(self, xy: ArrayLike, what: str = "turbine") -> None:
        """``xy`` is ``[..., n, 2]``, on the host. Turbines are numbered from 1."""
        points = np.asarray(xy, float)
        if (covered := self.covers(points)).all():
            return
        *layout, number = first = tuple(int(each) for each in np.argwhere(~covered)[0])
        point, others = points[first], int((~covered[tuple(layout)]).sum()) - 1
        if self.scattered and (distance := self.nearest_places(point)[0]) > ON_PLACE:
            cause = f"is {distance:,.1f} m from the nearest of the {len(self.x)} places where the wind is known"
        elif self.scattered or self._spans(point):
            cause = "is on a gap in the wind map"
        else:
            cause = f"is beyond the wind map, which spans {self.extent}"
        of_layout = f" of layout {layout}" if layout else ""
        more = f"; the wind is unknown at {others} more" if others else ""
        raise InputError(f"{what} {number + 1}{of_layout}, at ({point[0]:.1f}, {point[1]:.1f}), {cause}{more}")

    def _spans(self, xy: np.ndarray) -> np.ndarray:
        low, high = np.array([(a[0], a[-1]) if len(a) > 1 else (-np.inf, np.inf) for a in (self.x, self.y)]).T
        return ((xy >= low - ON_NODE) & (xy <= high + ON_NODE)).all(-1)


def mean_speeds(scale: np.ndarray, shape: np.ndarray, probability: np.ndarray) -> np.ndarray:
    """``[heights, y, x]`` from a climate's layers. Calms do not count."""
    scale, shape, probability = np.broadcast_arrays(scale, shape, probability)
    with np.errstate(invalid="ignore"):
        return (probability * scale * gamma(1 + 1 / shape)).sum(1, float) / probability.sum(1, float)


def _as_layer(name: str, values: Any) -> Any:
    """A table of y and x alone holds at all heights and directions."""
    if values is None or is_traced(values):
        return values
    try:
        layer = np.asarray(values, np.float32)
    except (TypeError, ValueError):
        raise fault(name, "must hold only numbers, in rows of one length, with null in a gap") from None
    return layer[None, None] if layer.ndim == 2 else layer


def _nodes_around(axis: np.ndarray, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nodes on either side of each coordinate; the same one twice where it is on a node."""
    below, above = np.searchsorted(axis, at + ON_NODE, "right") - 1, np.searchsorted(axis, at - ON_NODE)
    return below.clip(0, len(axis) - 1), above.clip(0, len(axis) - 1)
