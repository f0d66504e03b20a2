"""Spanning trees and clusters of points, differentiable in the points."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfarm_kernels.curves import safe_sqrt
from jaxfarm_kernels.repeatable import picked

LLOYD_ROUNDS = 12


def distances(first: Array, second: Array) -> Array:
    """``[len(first), len(second)]``."""
    return safe_sqrt((first[:, None, 0] - second[None, :, 0]) ** 2 + (first[:, None, 1] - second[None, :, 1]) ** 2)


def spanning_length(points: Array) -> Array:
    """The length of the shortest tree through ``[n, 2]`` points, by Prim's algorithm in n² work and n memory."""
    x, y = lax.stop_gradient(points).T
    index = jnp.arange(len(points), dtype=jnp.int32)

    def join(_: Array, carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        newest, nearest, parent = carry  # a point in the tree has a negative distance
        nearest = jnp.where(index == newest, -1.0, nearest)
        squared = (x - x[newest]) ** 2 + (y - y[newest]) ** 2
        nearest, parent = jnp.minimum(squared, nearest), jnp.where(squared < nearest, newest, parent)
        return jnp.where(nearest < 0, jnp.inf, nearest).argmin().astype(jnp.int32), nearest, parent

    parent = lax.fori_loop(1, len(points), join, (jnp.int32(0), jnp.full_like(x, jnp.inf), jnp.zeros_like(index)))[2]
    return safe_sqrt(((points - picked(points, parent[None])[0]) ** 2).sum(1)).sum()


def cluster_centres(points: Array, most: int, counts: Array | None = None, wanted: Array | int = 0) -> Array:
    """``[most, 2]``: k-means, from points that lie far apart. The result does not depend on the points' order.

    With ``counts``, only those points count, and the others must repeat one of them. There are then only ``wanted``
    centres, and the remaining rows repeat the first.
    """
    mean = points.mean(0, keepdims=True, where=None if counts is None else counts[:, None])
    if most == 1:
        return mean
    held = lax.stop_gradient(points)
    is_wanted = jnp.arange(most) < (most if counts is None else wanted)

    def seed(nearest: Array, _: None) -> tuple[Array, Array]:
        furthest = held[nearest.argmax()]
        return jnp.minimum(nearest, distances(held, furthest[None])[:, 0]), furthest

    def moved(centres: Array, points: Array) -> Array:
        nearest = jnp.where(is_wanted[None], distances(held, centres), jnp.inf).argmin(1)
        members = nearest[:, None] == jnp.arange(most)[None]
        members = members if counts is None else members & counts[:, None]
        sizes = members.sum(0)[:, None].astype(points.dtype)
        sums = jnp.where(members[..., None], points[:, None], 0.0).sum(0)
        return jnp.where(sizes > 0, sums / jnp.maximum(sizes, 1), centres)

    centres = lax.scan(seed, 3 * distances(held, lax.stop_gradient(mean))[:, 0], length=most)[1]
    centres = moved(lax.fori_loop(0, LLOYD_ROUNDS, lambda _, centres: moved(centres, held), centres), points)
    return jnp.where(is_wanted[:, None], centres, centres[:1])
