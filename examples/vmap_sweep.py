"""Two kinds of sweep, each compiled once: of a model's number under `jax.vmap`, and of whole searches."""

import jax
import jax.numpy as jnp

import jaxfarm

case = jaxfarm.load_case("iea37-16")


def aep_gwh(decay: jax.Array) -> jax.Array:
    return jaxfarm.evaluator(case.replace(wake=jaxfarm.wakes.Jensen(decay)))(case.layout).aep_gwh


energies = jax.vmap(aep_gwh)(jnp.linspace(0.03, 0.08, 6))
print(energies)

runs = jaxfarm.sweep("palk-wf1", {"objective.q": [3, 4, 5]}, method="ga", count="variable", generations=200)
print(runs.n_turbines.to_pandas())
