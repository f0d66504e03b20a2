"""A site's constraints in metres, and the float64 check of a layout against them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxfarm.site.bathymetry import Bathymetry
from jaxfarm.site.boundary import Boundary, Region
from jaxfarm.site.grid import Grid
from jaxfarm.site.triangulation import triangulated

USUAL_POSITIONS = 10_000
ROUNDING = 0.002
"""Metres by which a given layout may miss a constraint: what writing coordinates to the millimetre can cost."""


@dataclass(frozen=True, eq=False)
class Geometry:
    min_spacing: float
    grid: Grid | None = None
    stated_boundary: Boundary | None = None
    positions: np.ndarray | float | None = None  # those allowed in the binary mode, or the pitch of their triangles
    bathymetry: Bathymetry | None = None
    substations: np.ndarray | None = None
    obstacles: shapely.Geometry = field(default_factory=shapely.Polygon)
    excluded: Region = field(default_factory=Region)  # also on a site without an outline
    notes: tuple[str, ...] = ()

    @cached_property
    def boundary(self) -> Boundary | None:
        """The stated boundary, or else the ground under the grid's open cells."""
        if self.stated_boundary is None and self.grid is not None:
            return Boundary(Region(self.grid.area(self.grid.allowed)))
        return self.stated_boundary

    def allowed_positions(self) -> np.ndarray:
        """``[positions, 2]``: the grid's open cells, the listed positions inside the boundary, or a triangulation."""
        assert self.boundary is not None
        if self.grid is not None:
            return self.grid.positions(self.grid.allowed)
        points = self.positions
        if not isinstance(points, np.ndarray):
            points = triangulated(self.boundary.search_area, points or self.usual_pitch)
        return np.unique(points[self.boundary.clearance(points) >= 0], axis=0)

    @property
    def usual_pitch(self) -> float:
        assert self.boundary is not None
        return round(max(0.55 * self.min_spacing, np.sqrt(self.boundary.outline.area / USUAL_POSITIONS)))

    def violations(self, xy: np.ndarray, tolerance: float = ROUNDING) -> list[str]:
        """Why a layout is not feasible, in words; empty if it is. Turbines are numbered from 1."""
        reasons = []
        if len(xy):
            clearance = -self.excluded.depth(xy) if self.boundary is None else self.boundary.clearance(xy)
            if outside := int((clearance < -tolerance).sum()):
                worst = clearance.argmin()
                reasons.append(
                    f"{outside} of {len(xy)} turbines outside the boundary, excluded, or beside another farm: "
                    f"turbine {worst + 1} by {-clearance[worst]:.3f} m"
                )
        if len(xy) > 1:
            distance, nearest = KDTree(xy).query(xy, k=2)
            if close := int((distance[:, 1] < self.min_spacing - tolerance).sum()):
                worst = distance[:, 1].argmin()
                first, second = sorted(nearest[worst] + 1)
                reasons.append(
                    f"{close} of {len(xy)} turbines closer than the least spacing of {self.min_spacing:.6g} m: "
                    f"turbines {first} and {second} are {distance[worst, 1]:.3f} m apart"
                )
        return reasons
