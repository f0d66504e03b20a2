"""A regular array of so many turbines that fills a site: what a result is compared with if the user has no layout."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxfarm.site.geometry import Geometry

INSET = 0.05
SHRINK = 0.985
MOST_POINTS = 4_000_000


def regular_array(site: Geometry, count: int, staying: np.ndarray, on_positions: bool) -> np.ndarray:
    """``[count, 2]``, with the turbines that must stay first.

    It is the widest array along the site's own axes that holds them: square, or staggered if that is too tight.
    """
    assert site.boundary is not None
    missing, area = count - len(staying), site.boundary.search_area.buffer(-INSET, join_style="mitre")
    area = site.boundary.search_area if area.is_empty else area
    for is_staggered in (False, True):
        points = _widest(site, area, missing, staying, is_staggered)
        if len(points) < 2 or KDTree(points).query(points, k=2)[0][:, 1].min() >= site.min_spacing:
            break
    # The surplus is left out evenly.
    points = points[np.linspace(0, len(points) - 1, missing).round().astype(int)]
    return np.vstack([staying, _on_positions(site, points, staying) if on_positions else points])


def _widest(site: Geometry, area: shapely.Geometry, count: int, staying: np.ndarray, is_staggered: bool) -> np.ndarray:
    assert site.boundary is not None
    corners = shapely.get_coordinates(shapely.oriented_envelope(area))
    sides = np.stack([corners[1] - corners[0], corners[3] - corners[0]])
    lengths, pitch = np.linalg.norm(sides, axis=1), np.linalg.norm(sides.sum(0)) / max(np.sqrt(count) - 1, 0.5)
    shapely.prepare(area := area.buffer(INSET / 2, join_style="mitre"))
    points = shapely.get_coordinates(area.representative_point())
    while (gaps := np.floor(lengths / [pitch, pitch * (0.866 if is_staggered else 1)])).prod() < MOST_POINTS:
        along, across = np.meshgrid(*(np.linspace(0, 1, int(each) + 1) if each else [0.5] for each in gaps))
        if is_staggered:
            along[1::2] += 0.5 / max(gaps[0], 1)
        found = corners[0] + np.column_stack([along.ravel(), across.ravel()]) @ sides
        found = found[shapely.contains_xy(area, *found.T)]
        if len(staying):
            found = found[KDTree(staying).query(found)[0] >= site.min_spacing]
        if len(found) >= count and len(points := found[site.boundary.clearance(found) >= 0]) >= count:
            break
        pitch *= SHRINK
    return points


def _on_positions(site: Geometry, points: np.ndarray, staying: np.ndarray) -> np.ndarray:
    """Each point in turn takes the nearest allowed position that is left, and keeps its distance if it can."""
    positions = site.allowed_positions()
    tree, reach = KDTree(positions), np.nextafter(site.min_spacing, 0)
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
