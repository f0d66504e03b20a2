"""Evenly spread positions in a site of any shape."""

import numpy as np
import shapely

from jaxfarm import limits

INSET = 0.01
"""Metres that positions on the rim keep from it, so that they are still inside once rounded in a file."""


def triangulated(area: shapely.Geometry, pitch: float) -> np.ndarray:
    """The vertices of a mesh: points along the rim about ``pitch`` apart, and equilateral triangles within."""
    low, high = np.reshape(area.bounds, (2, 2))
    limits.check(np.prod((high - low) / pitch + 1) / 0.866, limits.CELLS, "allowed positions")
    rows, columns = np.meshgrid(
        np.arange(0, high[1] - low[1], pitch * 3**0.5 / 2), np.arange(0, high[0] - low[0], pitch)
    )
    stagger = np.arange(rows.shape[1]) % 2 * pitch / 2  # every second row is shifted by half a pitch
    inner = np.stack([columns + stagger, rows], axis=-1).reshape(-1, 2) + low
    points = [inner[shapely.contains_xy(area.buffer(-pitch / 2), *inner.T)]]
    for ring in shapely.get_rings(shapely.get_parts(area.buffer(-INSET, join_style="mitre"))):
        along = np.linspace(0, 1, max(round(ring.length / pitch), 1), endpoint=False)
        points.append(shapely.get_coordinates(shapely.line_interpolate_point(ring, along, normalized=True)))
    return np.vstack(points)
