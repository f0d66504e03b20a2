"""From energy to a `Score`."""

import dataclasses

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.costs.reddy import ReddyCost
from jaxfarm.models.objectives import Objective, UsersObjective
from jaxfarm.models.pytree import pytree
from jaxfarm.models.score import Score


@pytree
class Economy:
    """A cost model and an objective."""

    cost: ReddyCost
    objective: Objective

    @property
    def minds_only_wakes(self) -> bool:
        """Whether, for a given number of turbines, a layout without wake loss is sure to be the best."""
        return not isinstance(self.objective, UsersObjective)

    def score(self, gross_gwh: Array, loss_gwh: Array, n_turbines: Array) -> Score:
        """The loss is passed apart from the gross energy because float32 resolves it far more finely."""
        yields = gross_gwh > 0
        efficiency = jnp.where(yields, 1 - loss_gwh / jnp.where(yields, gross_gwh, 1.0), 0.0)
        cost = self.cost(n_turbines.astype(gross_gwh.dtype))
        score = Score(gross_gwh - loss_gwh, gross_gwh, efficiency, cost, jnp.full_like(cost, jnp.nan), n_turbines)
        return dataclasses.replace(score, objective=self.objective(score))
