"""A wind that varies over the site, as a user states it."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from jaxfarm.keys import Coordinate, Height, array_of, fault, key, require_same_length
from jaxfarm.wind.climates import DIRECTIONS, FROM_NORTH, WeibullSectors

RANGES = {
    "speedup": (0.05, 5.0),
    "scale": (0.1, 120.0),
    "shape": (0.3, 30.0),
    "probability": (0.0, 1.0),
    "turning": (-60.0, 60.0),
    "turbulence_intensity": (0.0, 1.0),
}
WEIBULL = "scale", "shape", "probability"


_LAYER = Annotated[Any, PlainValidator(lambda value: np.asarray(value, np.float32))]


@dataclass(frozen=True, eq=False, kw_only=True)
class WindMap:
    """Layers are ``[heights, directions, y, x]``, with 1 for an axis along which they do not vary, and NaN in a gap.

    Where the places are ``scattered``, x and y are paired, and layers are ``[heights, directions, 1, places]``.
    """

    shorthands: ClassVar = ("file",)
    x: np.ndarray = key(array_of(Coordinate, 1), "of the nodes, ascending, m")
    y: np.ndarray = key(array_of(Coordinate, 1), "likewise")
    scattered: bool = key(bool, "x and y are single places, and the wind is known only there", False)
    heights: np.ndarray | None = key(array_of(Height, 1), "ascending, m; without them it holds at every hub", None)
    directions: np.ndarray | None = key(DIRECTIONS, f"ascending from 0 to below 360: {FROM_NORTH}", None)
    speedup: np.ndarray | None = key(_LAYER, "the speed over the climate's", None)
    scale: np.ndarray | None = key(_LAYER, "or a climate of its own: Weibull A, m/s", None)
    shape: np.ndarray | None = key(_LAYER, "Weibull k", None)
    probability: np.ndarray | None = key(_LAYER, "of each sector", None)
    turning: np.ndarray | None = key(_LAYER, "of the wind from the climate's direction, degrees clockwise", None)
    turbulence_intensity: np.ndarray | None = key(_LAYER, "ambient", None)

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

    def usual_sectors(self) -> WeibullSectors | None:
        """The mean of its own climate, if it has one."""
        if self.scale is None or self.directions is None:
            return None
        means = {name: np.nanmean(self.layers[name], (0, 2, 3), float) for name in WEIBULL}
        return WeibullSectors(self.directions, **{k: np.resize(v, len(self.directions)) for k, v in means.items()})
