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
    """What lies beyond the map or by its gaps is excluded. Scattered places have no area, and cut nothing."""
    if wind_map is None or wind_map.scattered or (grid is not None and not grid.allowed.any()):
        return grid, boundary
    whole = boundary if boundary is not None or grid is None else Boundary(Region(grid.area(grid.allowed)))
    if whole is None or whole.outline.is_empty:
        return grid, boundary
    unknown = _unknown(wind_map, np.reshape(whole.outline.bounds, (2, 2)) + np.array([[-MARGIN], [MARGIN]]))
    if not unknown.buffer(-ON_NODE / 2, join_style="mitre").intersects(whole.outline):
        return grid, boundary
    cut = replace(whole, excluded=replace(whole.excluded, polygons=whole.excluded.polygons.union(unknown)))
    note = (
        f"{100 * (1 - cut.outline.area / whole.outline.area):.3g} % of the site is off the wind map, and was excluded."
    )
    if grid is not None:
        allowed = grid.allowed.copy()
        allowed[grid.allowed] = cut.clearance(grid.positions(grid.allowed)) >= -ON_EDGE
        if lost := int(grid.allowed.sum() - allowed.sum()):
            note += f" That blocks {lost:,} of the grid's {grid.allowed.sum():,} open cells."
        grid = replace(grid, allowed=allowed)
    if cut.outline.is_empty or (grid is not None and not grid.allowed.any()):
        x, y = whole.centre
        raise InputError(f"wind.map: spans {wind_map.extent}, and has no wind on the site around ({x:.0f}, {y:.0f})")
    notes.append(note)
    return grid, cut


def _unknown(wind_map: WindMap, box: np.ndarray) -> shapely.Geometry:
    """Within a box of ``[low, high]`` corners."""
    known, edges = wind_map.known, []
    for dimension, nodes, ends in zip((1, 0), (wind_map.x, wind_map.y), box.T, strict=True):
        if nodes.size == 1:
            nodes, known = ends, known.repeat(2, dimension)
        near = np.flatnonzero((nodes[1:] > ends[0]) & (nodes[:-1] < ends[1]))
        if not near.size:
            return shapely.box(*box.ravel())
        known = known.take(near, dimension) & known.take(near + 1, dimension)
        edges.append(nodes[near[0] : near[-1] + 2])
    x, y = edges
    gaps = shapely.transform(
        Grid(known, 1.0, 1.0, 0.0).area(~known),
        lambda cells: np.column_stack(
            [x[np.rint(cells[:, 0] + 0.5).astype(int)], y[np.rint(cells[:, 1] + 0.5).astype(int)]]
        ),
    )
    beyond = shapely.box(*box.ravel()).difference(shapely.box(x[0], y[0], x[-1], y[-1]))
    return beyond if known.all() else beyond.union(gaps)
