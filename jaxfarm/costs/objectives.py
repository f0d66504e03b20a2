"""Objectives: functions of a `Score`, to be minimised. The score that they are given has no objective yet."""

import dataclasses
from typing import Any, ClassVar, Self

import jax.numpy as jnp
from jax import Array

from jaxfarm.costs.bill import PricedCost
from jaxfarm.costs.score import Score
from jaxfarm.keys import NonNegative, between, derived, key
from jaxfarm.layout import Layout
from jaxfarm.pytrees import Scalar, pytree


class Objective:
    counts_money: ClassVar[str | None] = None
    reads: tuple[str, ...] = ()
    """What it looks at beside the score: ``xy``, ``mask``, ``active``."""

    def __call__(self, score: Score, cost: Any) -> Array:
        raise NotImplementedError

    def of(self, score: Score, cost: Any, layout: Layout | None, mask: Array | None) -> Array:
        return self(score, cost)

    def for_year_of(self, hours: Scalar) -> Self:
        return self


def _ratio(numerator: Scalar, denominator: Array) -> Array:
    """Infinite, with a finite gradient, for a farm that yields nothing."""
    positive = denominator > 0
    return jnp.where(positive, numerator / jnp.where(positive, denominator, 1.0), jnp.inf)


@pytree
class Energy(Objective):
    """Minus the annual energy."""

    def __call__(self, score: Score, cost: Any) -> Array:
        return -score.aep_gwh


@pytree
class CostPerEnergy(Objective):
    """Cost for each GWh a year."""

    def __call__(self, score: Score, cost: Any) -> Array:
        return _ratio(score.cost, score.aep_gwh)


@pytree
class CostPerPower(Objective):
    """Cost for each kW of mean power: Khanali et al. (2018), Eq. 10."""

    hours_per_year: Scalar = derived(8760.0)

    def for_year_of(self, hours: Scalar) -> Self:
        return dataclasses.replace(self, hours_per_year=hours)

    def __call__(self, score: Score, cost: Any) -> Array:
        return _ratio(score.cost * (self.hours_per_year / 1e6), score.aep_gwh)


@pytree
class LevelisedCost(Objective):
    """The lifetime cost for each MWh, both discounted: Pillai et al. (2017), Eq. 1."""

    counts_money = "lcoe"

    def __call__(self, score: Score, cost: PricedCost) -> Array:
        return _ratio(score.cost, cost.lifetime_mwh(score.aep_gwh))


@pytree
class Profit(Objective):
    """Lifetime cost less revenue, or minus the net present value: the floating-farm thesis, Eq. 25."""

    counts_money = "profit"

    def __call__(self, score: Score, cost: PricedCost) -> Array:
        return score.cost - cost.price * cost.lifetime_mwh(score.aep_gwh)


@pytree
class ReddyObjective(Objective):
    """``w1 cost / energy + w2 / efficiency + w3 10^q / N²``: Reddy and Baidya Roy (2020), Eq. 5, energy in GWh."""

    w1: Scalar = key(NonNegative, "weight of cost for each GWh", 0.5)
    w2: Scalar = key(NonNegative, "weight of 1 / efficiency", 0.4)
    w3: Scalar = key(NonNegative, "weight of 10^q / N^2", 0.1)
    q: Scalar = key(between(-10, 20), "a higher q asks for more turbines", kw_only=True)

    def __call__(self, score: Score, cost: Any) -> Array:
        n_turbines = score.n_turbines.astype(score.aep_gwh.dtype)
        return (
            _ratio(self.w1 * score.cost, score.aep_gwh)
            + _ratio(self.w2, score.efficiency)
            + _ratio(self.w3 * 10.0**self.q, n_turbines**2)
        )
