"""Rows across the wind, in a site of any shape."""

import numpy as np
import shapely

from jaxfarm.site.grid import grid_axes

INSET = 0.1


def rows_across(area: shapely.Geometry, direction: float, count: int, spacing: float, rows: int = 1) -> np.ndarray:
    """``[count, 2]`` positions, spread evenly along rows from the site's front to its back.

    There are ``rows`` rows, or as many more as it takes to hold all turbines at this spacing.
    """
    axes = grid_axes(direction)
    turned = shapely.transform(area.buffer(-INSET), lambda xy: xy @ axes.T)
    back, left, front, right = turned.bounds
    most_rows = max(int((front - back) / spacing) + 1, rows)
    for number in range(rows, most_rows + 1):
        places = np.linspace(front - INSET, back + INSET, number) if number > 1 else [(front + back) / 2]
        full_width = shapely.linestrings([[[at, left], [at, right]] for at in places])
        lines = shapely.get_parts(shapely.intersection(turned, full_width))
        lines = lines[shapely.length(lines) > 0]
        if (shapely.length(lines) // spacing + 1).sum() >= count:
            break
    # Each further turbine goes to the line on which it leaves the widest gaps.
    lengths = shapely.length(lines)
    counts = np.zeros(len(lines), int)
    for _ in range(count):
        counts[(lengths / np.maximum(counts, 1e-9)).argmax()] += 1
    points = [
        shapely.line_interpolate_point(line, np.linspace(0, 1, n), normalized=True)
        for line, n in zip(lines, counts, strict=True)
    ]
    return shapely.get_coordinates(np.concatenate(points)) @ axes
