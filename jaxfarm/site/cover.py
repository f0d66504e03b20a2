"""A site cut to where its wind is known."""

from dataclasses import replace

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.site.boundary import Boundary, Region
from jaxfarm.site.grid import Grid
from jaxfarm.wind.map import ON_NODE, WindMap

MARGIN = 1000.0
"""Metres around the site that are excluded too, so that a stray turbine is never led out the far side."""
ON_EDGE = 0.001
"""Metres by which rounding may put a cell that is on the map's edge beyond it."""


def on_the_map(
    grid: Grid | None, boundary: Boundary | None, wind_map: WindMap | None, notes: list[str]
) -> tuple[Grid | None, Boundary | None]:
    """The grid and the boundary without what lies beyond the wind map, or beside its gaps.

    A map of scattered places has no area, and cuts nothing off.
    """
    if wind_map is None or wind_map.scattered:
        return grid, boundary
    if grid is not None and not grid.allowed.any():
        return grid, boundary
    whole = boundary
    if whole is None and grid is not None:
        whole = Boundary(Region(grid.area(grid.allowed)))
    if whole is None or whole.outline.is_empty:
        return grid, boundary

    box = np.reshape(whole.outline.bounds, (2, 2)) + np.array([[-MARGIN], [MARGIN]])
    unknown = _area_without_wind(wind_map, box)
    if not unknown.buffer(-ON_NODE / 2, join_style="mitre").intersects(whole.outline):
        return grid, boundary

    excluded = replace(whole.excluded, polygons=whole.excluded.polygons.union(unknown))
    cut = replace(whole, excluded=excluded)
    lost_share = 1 - cut.outline.area / whole.outline.area
    note = f"{100 * lost_share:.3g} % of the site is off the wind map, and was excluded."
    if grid is not None:
        allowed = grid.allowed.copy()
        allowed[grid.allowed] = cut.clearance(grid.positions(grid.allowed)) >= -ON_EDGE
        lost = int(grid.allowed.sum() - allowed.sum())
        if lost:
            note += f" That blocks {lost:,} of the grid's {grid.allowed.sum():,} open cells."
        grid = replace(grid, allowed=allowed)
    if cut.outline.is_empty or (grid is not None and not grid.allowed.any()):
        x, y = whole.centre
        raise InputError(f"wind.map: spans {wind_map.extent}, and has no wind on the site around ({x:.0f}, {y:.0f})")
    notes.append(note)
    return grid, cut


def _area_without_wind(wind_map: WindMap, box: np.ndarray) -> shapely.Geometry:
    """The part of a box, given by its ``[low, high]`` corners, in which the map has no wind."""
    # From nodes to the cells between them, one axis at a time. A cell is known if all its corners are.
    known = wind_map.known
    edges = []
    for dimension, nodes, ends in zip((1, 0), (wind_map.x, wind_map.y), box.T, strict=True):
        if nodes.size == 1:
            nodes = ends  # a single node holds all along its axis
            known = known.repeat(2, dimension)
        near = np.flatnonzero((nodes[1:] > ends[0]) & (nodes[:-1] < ends[1]))
        if not near.size:
            return shapely.box(*box.ravel())
        known = known.take(near, dimension) & known.take(near + 1, dimension)
        edges.append(nodes[near[0] : near[-1] + 2])
    x, y = edges

    def in_metres(corners: np.ndarray) -> np.ndarray:
        column, row = np.rint(corners + 0.5).astype(int).T
        return np.column_stack([x[column], y[row]])

    gaps = shapely.transform(Grid(known, 1.0, 1.0, 0.0).area(~known), in_metres)
    beyond = shapely.box(*box.ravel()).difference(shapely.box(x[0], y[0], x[-1], y[-1]))
    return beyond if known.all() else beyond.union(gaps)
