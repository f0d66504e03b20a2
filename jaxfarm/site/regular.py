"""A regular array of so many turbines that fills a site: what a result is compared with if the user has no layout."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxfarm.site.boundary import Boundary
from jaxfarm.site.geometry import Geometry

GOLDEN_ANGLE = 2.399963
"""In radians. Its multiples spread round the compass more evenly than any other's."""
INSET = 0.05
SHRINK = 0.985
MOST_POINTS = 4_000_000


def regular_array(site: Geometry, count: int, staying: np.ndarray, on_positions: bool) -> np.ndarray:
    """``[count, 2]``, with the turbines that must stay first.

    It is the widest array along the site's own axes that holds them: square, or staggered if that is too tight.
    Each part of the site has an array of its own.
    """
    layout = staying
    positions = site.allowed_positions() if on_positions else np.empty((0, 2))
    of_positions = site.parts.part_of(positions)
    to_place = site.parts.to_place(count, staying)
    for part, boundary in site.parts.boundaries.items():
        if missing := int(to_place[part]):
            points = _array(boundary, site.min_spacing, missing, layout)
            if on_positions:
                points = _on_positions(positions[of_positions == part], site.min_spacing, points, layout)
            layout = np.vstack([layout, points])
    return layout


def _array(boundary: Boundary, spacing: float, count: int, staying: np.ndarray) -> np.ndarray:
    for is_staggered in (False, True):
        points = _widest(boundary, spacing, count, staying, is_staggered)
        if len(points) < 2 or KDTree(points).query(points, k=2)[0][:, 1].min() >= spacing:
            break
    # The surplus is left out evenly.
    return points[np.linspace(0, len(points) - 1, count).round().astype(int)]


def _widest(boundary: Boundary, spacing: float, count: int, staying: np.ndarray, is_staggered: bool) -> np.ndarray:
    area = boundary.search_area.buffer(-INSET, join_style="mitre")
    area = boundary.search_area if area.is_empty else area
    corners = shapely.get_coordinates(shapely.oriented_envelope(area))
    sides = np.stack([corners[1] - corners[0], corners[3] - corners[0]])
    lengths, pitch = np.linalg.norm(sides, axis=1), np.linalg.norm(sides.sum(0)) / max(np.sqrt(count) - 1, 0.5)
    area = area.buffer(INSET / 2, join_style="mitre")
    shapely.prepare(area)
    points = shapely.get_coordinates(area.representative_point())
    while (gaps := np.floor(lengths / [pitch, pitch * (0.866 if is_staggered else 1)])).prod() < MOST_POINTS:
        along, across = np.meshgrid(*(np.linspace(0, 1, int(each) + 1) if each else [0.5] for each in gaps))
        if is_staggered:
            along[1::2] += 0.5 / max(gaps[0], 1)
        found = corners[0] + np.column_stack([along.ravel(), across.ravel()]) @ sides
        found = found[shapely.contains_xy(area, *found.T)]
        if len(staying):
            found = found[KDTree(staying).query(found)[0] >= spacing]
        if len(found) >= count:
            points = found[boundary.clearance(found) >= 0]
            if len(points) >= count:
                break
        pitch *= SHRINK
    return points


def _on_positions(positions: np.ndarray, spacing: float, points: np.ndarray, staying: np.ndarray) -> np.ndarray:
    """Each point in turn takes the nearest allowed position that is left, and keeps its distance if it can."""
    tree, reach = KDTree(positions), np.nextafter(spacing, 0)
    crowding, chosen = np.zeros(len(positions), int), []  # 1 beside a turbine, and 2 under one

    def occupy(point: np.ndarray) -> None:
        for radius, level in ((reach, 1), (0.01, 2)):
            near = tree.query_ball_point(point, radius)
            crowding[near] = np.maximum(crowding[near], level)

    for point in staying:
        occupy(point)
    for point, near in zip(points, tree.query(points, k=[*range(1, min(len(positions), 16) + 1)])[1], strict=True):
        if crowding[near].all():
            near = np.argsort(((positions - point) ** 2).sum(1))
        chosen.append(positions[near[crowding[near].argmin()]])
        occupy(chosen[-1])
    return np.reshape(chosen, (-1, 2))
