"""Square rows over a lease: where a farm that is not yet planned is taken to stand."""

import functools

import numpy as np
import shapely

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.site.site import Area

MOST_NODES = 4_000_000
SHRINK = 0.995
CIRCLE_SEGMENTS = 64


@functools.lru_cache(maxsize=32)
def at_pitch(lease: tuple[Area, ...], pitch: float) -> np.ndarray:
    """``[n, 2]``: the nodes of square rows along the lease's own axes."""
    ground = _ground_of(lease)
    limits.check(round(ground.area / pitch**2), limits.TURBINES, f"turbines, {pitch:g} m apart,")
    xy = _nodes(ground, pitch)
    if not len(xy):
        raise InputError(f"no turbine fits into {ground.area / 1e6:.3g} km² at a pitch of {pitch:g} m")
    return xy


@functools.lru_cache(maxsize=32)
def at_density(lease: tuple[Area, ...], density: float, megawatts: float) -> np.ndarray:
    """``[n, 2]``: the widest rows that hold ``density`` MW/km² of such turbines, to the nearest turbine."""
    ground = _ground_of(lease)
    count = round(ground.area / 1e6 * density / megawatts)
    if not count:
        raise InputError(f"{density:g} MW/km² on {ground.area / 1e6:.3g} km² is not one turbine of {megawatts:g} MW")
    limits.check(count, limits.TURBINES, f"turbines, at {density:g} MW/km²,")
    pitch = np.sqrt(ground.area / count)
    while len(xy := _nodes(ground, pitch)) < count:
        pitch *= SHRINK
    # The surplus is left out at the edge, so that the rows have no gaps.
    from_the_edge = shapely.distance(ground.boundary, shapely.points(xy)).round()
    kept = np.argsort(-from_the_edge, kind="stable")[:count]
    return xy[np.sort(kept)]


def _ground_of(lease: tuple[Area, ...]) -> shapely.Geometry:
    shapes = []
    for area in lease:
        if area.centre is None:
            shape = shapely.Polygon(area.polygon, area.holes)
        else:
            shape = shapely.buffer(shapely.Point(area.centre), float(area.radius or 0), CIRCLE_SEGMENTS)
        if not shape.is_valid:
            raise InputError(f"its boundary is no valid polygon ({shapely.is_valid_reason(shape)})")
        shapes.append(shape)
    return shapely.union_all(shapes)


def _nodes(ground: shapely.Geometry, pitch: float) -> np.ndarray:
    """Each node is the middle of a square, so the outer rows stand back from a straight edge."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(ground))
    sides = np.stack([corners[1] - corners[0], corners[3] - corners[0]])
    lengths = np.linalg.norm(sides, axis=1)
    counts = np.maximum(np.rint(lengths / pitch), 1)
    if counts.prod() > MOST_NODES:
        raise InputError("the parts of its boundary lie too far apart for one farm")
    along, across = np.meshgrid(*((np.arange(each) - (each - 1) / 2) * pitch for each in counts))
    xy = corners[:4].mean(0) + np.column_stack([along.ravel(), across.ravel()]) @ (sides / lengths[:, None])
    return xy[shapely.contains_xy(ground, *xy.T)]
