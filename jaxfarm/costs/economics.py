"""From energy to a `Score`."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfarm.costs.bill import Bill, PricedCost, Setting
from jaxfarm.costs.objectives import Objective
from jaxfarm.costs.score import Score
from jaxfarm.costs.users_objective import UsersObjective, users_objective
from jaxfarm.keys import fault
from jaxfarm.pytrees import array_module, as_pytree, pytree


@pytree
class Economics:
    """A cost model and an objective. A cost is a function of the number of turbines, or else bills a whole layout."""

    cost: Callable[[Array], Array] | PricedCost
    objective: Objective
    is_wind_even: bool = True  # false with a wind map, and with blockage, which speeds the wind up in places

    @property
    def needs_layout(self) -> bool:
        """Whether a score needs the turbines' coordinates."""
        return isinstance(self.cost, PricedCost) or "xy" in self.objective.reads

    @property
    def is_anchored(self) -> bool:
        """Whether a score changes when the whole farm is shifted."""
        return bool(self.objective.reads) or (isinstance(self.cost, PricedCost) and self.cost.is_anchored)

    @property
    def is_best_without_wakes(self) -> bool:
        """Whether, for a given number of turbines, a layout without wake loss is sure to be the best."""
        return self.is_wind_even and not isinstance(self.objective, UsersObjective) and not self.needs_layout

    def score(
        self,
        gross_gwh: Array,
        loss_gwh: Array,
        n_turbines: Array,
        bill: Bill | None = None,
        offsets: Array | None = None,
        mask: Array | None = None,
    ) -> Score:
        """The loss is passed apart from the gross energy because float32 resolves it far more finely.

        The layout is given by its offsets from the case's origin, or as a mask.
        """
        yields = gross_gwh > 0
        efficiency = jnp.where(yields, 1 - loss_gwh / jnp.where(yields, gross_gwh, 1.0), 0.0)
        if bill is None:
            assert callable(self.cost)
            cost, aep = self.cost(n_turbines.astype(gross_gwh.dtype)), gross_gwh - loss_gwh
        else:
            cost, aep = bill.total, (gross_gwh - loss_gwh) * bill.delivered
        cost = jnp.broadcast_to(jnp.asarray(cost, aep.dtype), aep.shape)
        score = Score(aep, gross_gwh, efficiency, cost, jnp.full_like(cost, jnp.nan), n_turbines)
        return dataclasses.replace(score, objective=self.objective.of(score, self.cost, offsets, mask))


def economics_of(case: Any, notes: list[str]) -> Economics:
    cost, objective = case.cost, case.objective
    if isinstance(cost, PricedCost):
        watts = [each.rated_power for each in case.turbines]
        megawatts = (xp := array_module(watts)).max(xp.asarray(watts)) / 1e6
        cost = cost.placed(Setting(case.site, case.geometry, case.origin, megawatts, notes))
    elif not callable(cost):
        raise fault("cost", "must be a function of the number of turbines, or a jaxfarm.costs.PricedCost")
    if not isinstance(objective, Objective):
        n = case.search.turbines or (2 if case.layout is None else len(case.layout))
        return Economics(as_pytree(cost), users_objective(objective, case.origin, case.geometry.grid, n))
    if objective.counts_money and not isinstance(cost, PricedCost):
        raise fault("objective", f"{objective.counts_money} needs a cost in money, such as cost.model: offshore")
    return Economics(
        as_pytree(cost),
        objective.for_year_of(case.wind.hours_per_year),
        case.wind.map is None and case.blockage is None,
    )
