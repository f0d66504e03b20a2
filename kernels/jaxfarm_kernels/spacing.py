"""Nearest neighbours within a radius."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm_kernels.curves import safe_sqrt
from jaxfarm_kernels.fusion import by_device, materialised

MOST_FOR_ALL_PAIRS, MOST_ON_ACCELERATORS = 40, 16_384

# An axis that no farm's rows are likely to cross at a right angle.
_AXIS = np.cos(0.6180339887), np.sin(0.6180339887)


def nearest_within(points: Array, radius: Array | float) -> Array:
    """The index of each point's nearest neighbour, or its own where none is within the radius."""
    n = len(points)
    points = lax.stop_gradient(points)
    radius = lax.stop_gradient(radius)
    if n <= MOST_FOR_ALL_PAIRS:
        squared = (points[:, None, 0] - points[None, :, 0]) ** 2 + (points[:, None, 1] - points[None, :, 1]) ** 2
        squared = materialised(jnp.where(np.eye(n, dtype=bool), jnp.inf, squared))
        least = squared.min(0)
        is_nearest = squared == least[None]
        first = materialised(jnp.where(is_nearest, lax.broadcasted_iota(jnp.int32, (n, n), 0), n)).min(0)
        return jnp.where(least < radius**2, first, jnp.arange(n, dtype=jnp.int32))
    if n > MOST_ON_ACCELERATORS:
        return _by_sorting(points, radius)
    return by_device(cpu=lambda: _by_sorting(points, radius), accelerator=lambda: _in_one_reduction(points, radius))


def _in_one_reduction(points: Array, radius: Array | float) -> Array:
    """`nearest_within` by comparing all pairs, which needs no loop."""
    index = jnp.arange(len(points), dtype=jnp.int32)
    squared = (points[:, None, 0] - points[None, :, 0]) ** 2 + (points[:, None, 1] - points[None, :, 1]) ** 2
    nearest = lax.argmin(jnp.where(index[:, None] == index[None], jnp.inf, squared), 1, jnp.int32)
    return jnp.where(((points - points[nearest]) ** 2).sum(1) < radius**2, nearest, index)


def _by_sorting(points: Array, radius: Array | float) -> Array:
    """Points are sorted along one axis and compared with the 1st, 2nd, ... next, until all of those are further than
    the radius along that axis alone. That is about ``n √n`` work for a farm, and never misses a neighbour.
    """
    n = len(points)
    cos, sin = _AXIS
    along = points[:, 0] * cos + points[:, 1] * sin
    across = points[:, 1] * cos - points[:, 0] * sin
    along, across, order = lax.sort((along, across, jnp.arange(n, dtype=jnp.int32)), num_keys=1)
    padded = jnp.pad(along, n, constant_values=(-np.inf, np.inf)), jnp.pad(across, n)

    def offsets(shift: Array) -> tuple[Array, Array]:
        other_along, other_across = (lax.dynamic_slice_in_dim(each, n + shift, n) for each in padded)
        return other_along - along, other_across - across

    def compare(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        gap, best, best_shift = carry
        for shift in (gap, -gap):
            dx, dy = offsets(shift)
            squared = dx * dx + dy * dy
            least = jnp.minimum(squared, best)
            best_shift = jnp.where(squared < best, shift, best_shift)
            best = least
        return gap + 1, best, best_shift

    def may_find_more(carry: tuple[Array, Array, Array]) -> Array:
        gap, _, _ = carry
        apart_along, _ = offsets(gap)
        return (apart_along < radius).any()

    start = jnp.int32(1), jnp.full_like(along, radius**2), jnp.zeros(n, jnp.int32)
    _, _, shift = lax.while_loop(may_find_more, compare, start)
    return jnp.zeros_like(order).at[order].set(order[jnp.arange(n) + shift], unique_indices=True)


def nearest_distance(points: Array, radius: Array | float) -> Array:
    """Each point's distance to its nearest neighbour, capped at the radius. Differentiable."""
    nearest = nearest_within(points, radius)
    distance = safe_sqrt(((points - points[nearest]) ** 2).sum(-1))
    return jnp.where(nearest == jnp.arange(len(points)), radius, distance)
