"""An objective of one's own: energy, less a price for each turbine that stands near the shore."""

import jax.numpy as jnp
from jax import Array

import jaxfarm

SHORE, VISIBLE_WITHIN, GWH_A_KM = -2000.0, 1500.0, 100.0  # the shore runs north and south


def objective(score: jaxfarm.Score) -> Array:
    too_near = jnp.maximum(VISIBLE_WITHIN - (score.xy[:, 0] - SHORE), 0.0)
    return -score.aep_gwh + GWH_A_KM * too_near.sum() / 1000


case = jaxfarm.load_case("iea37-16")
result = jaxfarm.optimize(case, method="gradient", generations=100, objective=objective)
print(f"The nearest turbine stands {result.layout[:, 0].min() - SHORE:.0f} m from the shore")
