"""A rectangular grid of candidate cells."""

from dataclasses import dataclass

import numpy as np
import shapely

ON_CELL = 0.01
"""A turbine within this many metres of a cell's centre stands on that cell."""


def grid_axes(bearing: float) -> np.ndarray:
    """Unit vectors, as rows: along the bearing, and 90° clockwise of it."""
    sin, cos = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    return np.array([[sin, cos], [cos, -sin]])


@dataclass(frozen=True, eq=False)
class Grid:
    """Cell (0, 0) is centred on the origin. Pitches are in metres."""

    allowed: np.ndarray  # bool[cells_along, cells_across]
    pitch_along: float
    pitch_across: float
    bearing: float
    origin: tuple[float, float] = (0.0, 0.0)

    @property
    def shape(self) -> tuple[int, int]:
        return self.allowed.shape[0], self.allowed.shape[1]

    @property
    def steps(self) -> np.ndarray:
        """East and north of one cell along, and of one across, as rows."""
        return np.array([[self.pitch_along], [self.pitch_across]]) * grid_axes(self.bearing)

    def positions(self, mask: np.ndarray) -> np.ndarray:
        """``float64[n, 2]``: the centres of the taken cells, in the mask's order."""
        return np.argwhere(mask) @ self.steps + self.origin

    def mask(self, xy: np.ndarray) -> np.ndarray | None:
        """The cells of a layout, or None unless each turbine has a cell of its own."""
        cells = np.rint((xy - self.origin) @ np.linalg.inv(self.steps))
        off_centre = np.linalg.norm(cells @ self.steps + self.origin - xy, axis=1)
        if (off_centre > ON_CELL).any() or (cells < 0).any() or (cells >= self.shape).any():
            return None
        mask = np.zeros(self.shape, bool)
        mask[tuple(cells.astype(int).T)] = True
        return mask if mask.sum() == len(xy) else None

    def thumb_rule(self) -> np.ndarray:
        """Every second cell both ways, from the first, less the blocked ones."""
        mask = np.zeros(self.shape, bool)
        mask[::2, ::2] = True
        return mask & self.allowed

    def area(self, mask: np.ndarray) -> shapely.Geometry:
        """The ground that these cells cover."""
        changes = np.diff(np.pad(mask, [(0, 0), (1, 1)]).astype(np.int8), axis=1)
        # Each unbroken run of cells in a row becomes one box.
        row, first = np.nonzero(changes == 1)
        _, end = np.nonzero(changes == -1)
        runs = shapely.box(row - 0.5, first - 0.5, row + 0.5, end - 0.5)
        return shapely.transform(shapely.union_all(runs).simplify(0), lambda cells: cells @ self.steps + self.origin)
