"""The derivatives of pairs of turbines, for the kernels' adjoints.

A pair's effect is elementwise in its inputs, so a few forward derivatives give all that an adjoint needs. Reverse
mode would keep every intermediate array, and costs several times as much.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxfarm_kernels.fusion import VECTOR_WIDTH, stored
from jaxfarm_kernels.physics import Physics, Totals


class Pairs(NamedTuple):
    """``[slots, lanes, turbines]``. A kind, like a shed that goes with the pairs, may have 1 for either count."""

    downwind: Array
    crosswind: Array
    source_kind: Array | None
    target_kind: Array | None

    def effects(self, physics: Physics, shed: Any) -> Totals:
        """``[slots, lanes, turbines, speeds]``."""
        inputs = shed, *jax.tree.map(lambda each: each[..., None], self)
        axes = jax.tree.map(lambda each: 0 if len(each) == len(self.downwind) else None, inputs)
        inputs = jax.tree.map(lambda each: each if len(each) == len(self.downwind) else each[0], inputs)
        return jax.vmap(physics.effects, axes)(*inputs)


def weighted(effects: Totals, weights: Totals) -> Array:
    return jnp.asarray(sum(effect * weight for effect, weight in zip(effects, weights, strict=True)))


def offset_gradient(physics: Physics, shed: Any, pairs: Pairs, weights: Totals) -> tuple[Array, Array]:
    """The gradient of the weighted effects by each pair's downwind and crosswind distance."""

    def slope(name: str) -> Array:
        at = getattr(pairs, name)
        slopes = jax.jvp(
            lambda moved: pairs._replace(**{name: moved}).effects(physics, shed), (at,), (jnp.ones_like(at),)
        )
        return weighted(slopes[1], weights)

    slopes = slope("downwind"), slope("crosswind")
    speeds = slopes[0].shape[-1]
    if speeds % VECTOR_WIDTH:
        return stored(tuple(each.sum(-1) for each in stored(slopes)))  # type: ignore[return-value]
    # As one complex array, the two slopes share one evaluation of the wake.
    parts = jnp.split(stored(jax.lax.complex(*slopes)), speeds // VECTOR_WIDTH, -1)
    both = stored(functools.reduce(jnp.add, parts)).sum(-1)
    return stored((both.real, both.imag))


def parameter_gradient(physics: Physics, totals: Totals, pairs: Pairs, weights: Totals) -> Any:
    """The gradient of the weighted effects by the physics, with the sources' ``totals`` held."""

    def total(physics: Physics) -> Array:
        kind = None if pairs.source_kind is None else pairs.source_kind[..., None]
        return weighted(pairs.effects(physics, jax.vmap(physics.shed)(totals, kind)), weights).sum()

    return jax.grad(total)(physics)


def primal_values(arguments: Any) -> Any:
    """The values behind what a `jax.custom_vjp` with symbolic zeros hands to its forward rule."""
    return jax.tree.map(lambda each: each.value, arguments)


def wanted(argument: Any) -> tuple[()] | None:
    """Not None if any leaf is differentiated. Being structure, this reaches the backward rule as a Python value."""
    return () if any(each.perturbed for each in jax.tree.leaves(argument)) else None


def filled(cotangents: Totals) -> Totals:
    return tuple(jnp.zeros(each.shape, each.dtype) if isinstance(each, SymbolicZero) else each for each in cotangents)
