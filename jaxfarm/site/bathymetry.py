"""A site's measured depths, and where they are missing."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy import ndimage

from jaxfarm.errors import InputError
from jaxfarm.pytrees import Table
from jaxfarm.site.seabed import Seabed


@dataclass(frozen=True, eq=False)
class Bathymetry:
    low: np.ndarray  # x and y of the south-west node
    high: np.ndarray
    depths: np.ndarray  # [south to north, west to east]; NaN where unknown, and at most 0 on land

    # An evaluator holds one as a static field, and equal charts must share its compiled programs.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Bathymetry) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    @cached_property
    def _digest(self) -> bytes:
        return hashlib.sha256(b"".join(each.tobytes() for each in (self.low, self.high, self.depths))).digest()

    @property
    def step(self) -> np.ndarray:
        return (self.high - self.low) / (np.array(self.depths.shape[::-1]) - 1)

    def seabed(self, origin: Table) -> Seabed:
        """Gaps take the nearest depth, so that they do not drag down the depths beside them."""
        nearest = ndimage.distance_transform_edt(np.isnan(self.depths), return_distances=False, return_indices=True)
        return Seabed(self.low - origin, self.step, np.maximum(self.depths[tuple(nearest)], 0.0))

    def is_at_sea(self, xy: np.ndarray) -> np.ndarray:
        inside = ((xy >= self.low - 1e-3) & (xy <= self.high + 1e-3)).all(-1)
        offset = np.clip(xy, self.low, self.high) - self.low
        nearest_node = np.rint(offset / self.step).astype(int)
        column, row = np.moveaxis(nearest_node, -1, 0)
        return inside & (self.depths[row, column] > 0)

    def require_at_sea(self, xy: np.ndarray) -> None:
        """Refuse ``[..., n, 2]`` turbines if any stands on land, or where the depth is not known."""
        at_sea = self.is_at_sea(xy)
        if not at_sea.all():
            first = tuple(np.argwhere(~at_sea)[0])
            raise InputError(f"site.depth: turbine {first[-1] + 1} at {self._why_not(xy[first])}")

    def require_cover(self, area: shapely.Geometry) -> None:
        """Refuse an area that is not at sea all over, since a search may put a turbine anywhere in it."""
        nodes = self.low + self.step * np.argwhere(~(self.depths > 0))[:, ::-1]
        rim = shapely.get_coordinates(shapely.segmentize(area, self.step.min() / 2))
        points = np.vstack([rim, nodes[shapely.contains_xy(area, *nodes.T)]])
        at_sea = self.is_at_sea(points)
        if not at_sea.all():
            raise InputError(
                f"site.depth: the site's point {self._why_not(points[at_sea.argmin()])}; "
                "shrink the boundary, or add an exclusion"
            )

    def _why_not(self, point: np.ndarray) -> str:
        place = f"{point[0]:.0f}, {point[1]:.0f}"
        if ((point >= self.low) & (point <= self.high)).all():
            return f"{place} is on land, or where the bathymetry has no depth"
        extent = " and ".join(
            f"{axis} from {low:.0f} to {high:.0f}" for axis, low, high in zip("xy", self.low, self.high, strict=True)
        )
        return f"{place} is outside the bathymetry, which covers {extent}"
