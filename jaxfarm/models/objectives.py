"""Objectives: functions of a `Score`, to be minimised. The score that they are given has no objective yet."""

from collections.abc import Callable
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.models.costs.bill import PricedCost
from jaxfarm.models.pytree import Scalar, pytree, static
from jaxfarm.models.score import Score

Objective: TypeAlias = Callable[[Score], Array]
ObjectiveModel: TypeAlias = Callable[[Score, Any], Array]
"""It is given the cost model too."""


def _ratio(numerator: Scalar, denominator: Array) -> Array:
    """Infinite, with a finite gradient, for a farm that yields nothing."""
    positive = denominator > 0
    return jnp.where(positive, numerator / jnp.where(positive, denominator, 1.0), jnp.inf)


@pytree
class Energy:
    """Minus the annual energy."""

    def __call__(self, score: Score, cost: Any) -> Array:
        return -score.aep_gwh


@pytree
class CostPerEnergy:
    """Cost for each GWh a year."""

    def __call__(self, score: Score, cost: Any) -> Array:
        return _ratio(score.cost, score.aep_gwh)


@pytree
class CostPerPower:
    """Cost for each kW of mean power: Khanali et al. (2018), Eq. 10."""

    hours_per_year: Scalar

    def __call__(self, score: Score, cost: Any) -> Array:
        return _ratio(score.cost * (self.hours_per_year / 1e6), score.aep_gwh)


@pytree
class LevelisedCost:
    """The lifetime cost for each MWh, both discounted: Pillai et al. (2017), Eq. 1."""

    def __call__(self, score: Score, cost: PricedCost) -> Array:
        return _ratio(score.cost, cost.lifetime_mwh(score.aep_gwh))


@pytree
class Profit:
    """Lifetime cost less revenue, or minus the net present value: the floating-farm thesis, Eq. 25."""

    def __call__(self, score: Score, cost: PricedCost) -> Array:
        return score.cost - cost.price * cost.lifetime_mwh(score.aep_gwh)


@pytree
class ReddyObjective:
    """``w1 cost / energy + w2 / efficiency + w3 10^q / N²``: Reddy and Baidya Roy (2020), Eq. 5, energy in GWh."""

    w1: Scalar
    w2: Scalar
    w3: Scalar
    q: Scalar

    def __call__(self, score: Score, cost: Any) -> Array:
        n_turbines = score.n_turbines.astype(score.aep_gwh.dtype)
        return (
            _ratio(self.w1 * score.cost, score.aep_gwh)
            + _ratio(self.w2, score.efficiency)
            + _ratio(self.w3 * 10.0**self.q, n_turbines**2)
        )


@pytree
class UsersObjective:
    """Any function of one layout's score that JAX can trace and differentiate."""

    function: Objective = static()

    def __call__(self, score: Score, cost: Any) -> Array:
        def of_one(score: Score) -> Array:
            value = jnp.asarray(self.function(score), score.aep_gwh.dtype)
            return jnp.where(jnp.isnan(value), jnp.inf, value)

        for _ in range(jnp.ndim(score.aep_gwh)):
            of_one = jax.vmap(of_one)
        return of_one(score)
