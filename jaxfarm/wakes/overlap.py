"""Exact means over a rotor's disc."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm_kernels.curves import arccos, safe_sqrt


def _lens(distance: Array, wake: Array, rotor: Array) -> tuple[Array, Array, Array, Array]:
    """The covered share of the rotor, the half angles at both centres, and the half chord between the crossings."""
    apart = jnp.maximum(distance, 1e-6)
    at_rotor = arccos(jnp.clip((apart**2 + (rotor - wake) * (rotor + wake)) / (2 * apart * rotor), -1.0, 1.0))
    at_wake = arccos(jnp.clip((apart**2 + (wake - rotor) * (wake + rotor)) / (2 * apart * wake), -1.0, 1.0))
    kite = safe_sqrt((wake + rotor - apart) * (apart + rotor - wake) * (apart + wake - rotor) * (apart + wake + rotor))
    area = rotor**2 * at_rotor + wake**2 * at_wake - kite / 2
    share = jnp.where(distance < wake + rotor, jnp.clip(area / (np.pi * rotor**2), 0.0, 1.0), 0.0)
    return share, at_rotor, at_wake, kite / (2 * apart)


@jax.custom_jvp
def covered_share(distance: Array, wake: Array, rotor: Array) -> Array:
    """The share of a rotor's disc that a circular wake covers, from their radii and the distance of their centres."""
    return _lens(distance, wake, rotor)[0]


@covered_share.defjvp
def _covered_share_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    # The lens grows by its arcs and shrinks by its chord. Differentiating the arc cosines gives 0/0 at a tangent.
    distance, wake, rotor = primals
    share, at_rotor, at_wake, half_chord = _lens(distance, wake, rotor)
    per_area = 2 / (np.pi * rotor**2)
    by_rotor = per_area * rotor * at_rotor - 2 * share / rotor
    by_distance = -per_area * half_chord
    by_wake = per_area * wake * at_wake
    distance_change, wake_change, rotor_change = tangents
    return share, by_distance * distance_change + by_wake * wake_change + by_rotor * rotor_change


def gaussian_mean(offset: Array, size: Array, terms: int) -> Array:
    """The mean of ``exp(−ρ² / 2σ²)`` over a disc, with ``offset = r² / 2σ²`` and ``size = R² / 2σ²``.

    It is ``Σ_n e^(−size) sizeⁿ / (n + 1)! × Σ_(k ≤ n) e^(−offset) offsetᵏ / k!``, a series of Marcum's Q function.
    """
    inner = partial = jnp.exp(-offset)
    outer = jnp.exp(-size)
    mean = outer * partial
    for n in range(1, terms):
        inner = inner * (offset * (1 / n))
        partial = partial + inner
        outer = outer * (size * (1 / (n + 1)))
        mean = mean + outer * partial
    return mean


def gaussian_terms(largest_size: float) -> int:
    """Terms enough for a relative error below 1e-5 in `gaussian_mean`."""
    return int(np.ceil(largest_size + 4.5 * np.sqrt(largest_size) + 2))
