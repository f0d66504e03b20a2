"""From energy to a `Score`."""

import dataclasses
from collections.abc import Callable

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.costs.bill import Bill, PricedCost
from jaxfarm.models.objectives import ObjectiveModel, UsersObjective
from jaxfarm.models.pytree import pytree
from jaxfarm.models.score import Score


@pytree
class Economy:
    """A cost model and an objective. A cost is a function of the number of turbines, or else bills a whole layout."""

    cost: Callable[[Array], Array] | PricedCost
    objective: ObjectiveModel

    @property
    def needs_layout(self) -> bool:
        return isinstance(self.cost, PricedCost)

    @property
    def minds_only_wakes(self) -> bool:
        """Whether, for a given number of turbines, a layout without wake loss is sure to be the best."""
        return not isinstance(self.objective, UsersObjective) and not self.needs_layout

    def score(self, gross_gwh: Array, loss_gwh: Array, n_turbines: Array, bill: Bill | None = None) -> Score:
        """The loss is passed apart from the gross energy because float32 resolves it far more finely."""
        yields = gross_gwh > 0
        efficiency = jnp.where(yields, 1 - loss_gwh / jnp.where(yields, gross_gwh, 1.0), 0.0)
        if bill is None:
            assert callable(self.cost)
            cost, aep = self.cost(n_turbines.astype(gross_gwh.dtype)), gross_gwh - loss_gwh
        else:
            cost, aep = bill.total, (gross_gwh - loss_gwh) * bill.delivered
        score = Score(aep, gross_gwh, efficiency, cost, jnp.full_like(cost, jnp.nan), n_turbines)
        return dataclasses.replace(score, objective=self.objective(score, self.cost))
