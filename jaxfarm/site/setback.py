"""The strip along an outline that a setback keeps free."""

import numpy as np
import shapely

FACETS = 16
"""Facets in half a turn round a corner. They touch the true arc from outside, and stand off it by 0.5 % at most."""


def strip_along(area: shapely.Geometry, width: float) -> shapely.Geometry:
    """All the ground within ``width`` of an area's edges, on both sides, and along straight edges no more than that.

    A buffer would not do: its arcs are chords, which come nearer to a corner than its distance.
    """
    rings = shapely.get_rings(shapely.get_parts(shapely.remove_repeated_points(area)))
    origin = area.bounds[:2]  # the union snaps points by a share of their coordinates' size
    hulls = [hull for ring in rings for hull in _edge_hulls(shapely.get_coordinates(ring)[:-1] - origin, width)]
    return shapely.transform(shapely.union_all([shapely.Polygon(), *hulls]), lambda xy: xy + origin)


def _edge_hulls(corners: np.ndarray, width: float) -> np.ndarray:
    """A convex polygon for each edge: the hull of the spokes that fan out from its two ends."""
    # Points and directions are complex numbers, so a product turns them.
    at = corners[:, :1] + 1j * corners[:, 1:]
    leaving = np.exp(1j * np.angle(np.roll(at, -1, 0) - at))
    arriving = np.roll(leaving, 1, 0)
    turn = np.angle(leaving / arriving)
    facets = np.maximum(np.ceil(np.abs(turn) / np.pi * FACETS), 1)
    facet_middles = np.minimum(np.arange(FACETS), facets - 1) + 0.5
    fan = np.exp(1j * turn * facet_middles / facets) / np.cos(turn / facets / 2)
    # The short spoke along the edge makes the hulls overlap where the outline runs straight on.
    spokes = width * np.hstack([1j * arriving, 1j * arriving * fan, 1j * leaving, leaving / 2])
    around = np.hstack([at + spokes, at - spokes])
    points = np.hstack([around, np.roll(around, -1, 0)])
    return shapely.convex_hull(shapely.linestrings(np.stack([points.real, points.imag], axis=-1)))
