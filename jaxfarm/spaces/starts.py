"""Where a search at free coordinates begins, and the places from which it draws."""

import numpy as np
import shapely

from jaxfarm.case import Case
from jaxfarm.evaluation.flow_map import richest_wind
from jaxfarm.site.rows import rows_across
from jaxfarm.spaces.base import pinned_positions

SPOTS = 8192


def start_of(case: Case, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """``[n, 2]`` positions, each turbine's part of the site, and whether it may move.

    A turbine gets a new place if the case gives it none, or if its part has too many.
    """
    search, site = case.search, case.geometry
    kind = search.start or ("rows" if search.rows else "layout")
    staying = pinned_positions(case, n)
    is_own = case.layout is not None and len(case.layout) == n
    is_pinned = np.isin(np.arange(n), case.fixed if is_own else range(len(staying)))
    start = np.array(case.layout, float) if is_own and kind == "layout" else np.full((n, 2), np.nan)
    start[is_pinned] = staying
    parts, is_placed = site.parts.assigned(start, is_pinned)
    generator = np.random.default_rng(search.seed)
    for part in np.unique(parts[~is_placed]).tolist():
        area = site.parts.boundaries[part].search_area
        own = np.flatnonzero(parts == part)
        if kind == "rows":
            drawn = rows_across(area, richest_wind(case)[0], len(own), site.min_spacing * 1.001, search.rows or 1)
        else:
            drawn = scattered(area, len(own), generator)
        start[own] = np.where(is_placed[own, None], start[own], drawn)
    return start, parts, ~is_pinned


def spots_in(case: Case) -> np.ndarray:
    """``[parts, SPOTS, 2]``: places all over each part for compiled code to draw from, measured from the origin."""
    boundaries = case.geometry.parts.boundaries
    spots = np.zeros((max(boundaries) + 1, SPOTS, 2))
    for part, boundary in boundaries.items():
        spots[part] = scattered(boundary.search_area, SPOTS, np.random.default_rng(0)) - case.origin
    return spots


def scattered(area: shapely.Geometry, count: int, generator: np.random.Generator) -> np.ndarray:
    """Points drawn uniformly from an area of any shape."""
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(area))
    sizes = shapely.area(triangles)
    chosen = generator.choice(len(sizes), count, p=sizes / sizes.sum())
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)[chosen, :3]
    return np.einsum("nc,nck->nk", generator.dirichlet(np.ones(3), count), corners)
