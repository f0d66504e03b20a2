"""A site's constraints in metres, and the float64 check of a layout against them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxfarm.site.bathymetry import Bathymetry
from jaxfarm.site.boundary import ROUNDING, Boundary, Region
from jaxfarm.site.grid import Grid
from jaxfarm.site.triangulation import triangulated
from jaxfarm.site.zones import Zones

USUAL_POSITIONS = 10_000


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
    zones: Zones | None = None

    @cached_property
    def boundary(self) -> Boundary | None:
        """The stated boundary, or else the ground under the grid's open cells."""
        if self.stated_boundary is None and self.grid is not None:
            return Boundary(Region(self.grid.area(self.grid.allowed)))
        return self.stated_boundary

    @property
    def parts(self) -> dict[int, Boundary]:
        """Where a search may put each zone's turbines. Without zones, the whole site is the one part."""
        assert self.boundary is not None
        return {0: self.boundary} if self.zones is None else self.zones.boundaries

    def part_of(self, xy: np.ndarray) -> np.ndarray:
        return np.zeros(len(xy), int) if self.zones is None else self.zones.part_of(xy)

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
        return self.misplacements(xy, tolerance) + ([] if self.zones is None else self.zones.violations(xy))

    def misplacements(self, xy: np.ndarray, tolerance: float = ROUNDING) -> list[str]:
        """The violations that some of a layout's turbines can have on their own."""
        reasons = []
        if len(xy):
            clearance = -self.excluded.depth(xy) if self.boundary is None else self.boundary.depth(xy)
            if outside := int((clearance < -tolerance).sum()):
                worst = clearance.argmin()
                reasons.append(
                    f"{outside} of {len(xy)} turbines outside the boundary, excluded, or beside another farm: "
                    f"turbine {worst + 1} by {-clearance[worst]:.3f} m"
                )
        reasons += self.setback_violations(xy, tolerance)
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

    def setback_violations(self, xy: np.ndarray, tolerance: float = ROUNDING) -> list[str]:
        if self.boundary is None or not (setback := self.boundary.setback):
            return []
        distance = self.boundary.distance_for_setback(xy)
        if not (near := int((distance < setback - tolerance).sum())):
            return []
        worst = distance.argmin()
        return [
            f"{near} of {len(xy)} turbines closer to the boundary or an exclusion than the setback of {setback:.6g} m: "
            f"turbine {worst + 1} by {setback - distance[worst]:.3f} m"
        ]
