"""Fit a wake's decay to a farm's efficiency by direction. The farm is packed like Lillgrund; its data are made up."""

import jax
import jax.numpy as jnp
import numpy as np
import optax

import jaxfarm

TRUE_DECAY, DIRECTIONS = 0.045, np.arange(0, 360, 10)
turbine = jaxfarm.Turbine.from_curves(
    [3, 6, 9, 13, 25], [0, 3.5e5, 1.3e6, 2.3e6, 2.3e6], [0.85, 0.83, 0.85, 0.35, 0.05], diameter=93, hub_height=65
)
case = jaxfarm.Case(
    turbine=turbine,
    wind=jaxfarm.Wind.from_rose(DIRECTIONS, [9], np.full((36, 1), 1 / 36), turbulence_intensity=0.06),
    wake=jaxfarm.wakes.Gaussian(),
    layout=np.indices((6, 8)).reshape(2, -1).T * [3.3 * 93, 4.3 * 93],
)


@jax.jit
def efficiency(decay: jax.Array) -> jax.Array:
    gross, loss = jaxfarm.evaluator(case.replace(wake=jaxfarm.wakes.Gaussian(decay))).by_turbine(case.layout)
    return 1 - loss.sum(1) / gross.sum(1)


measured = efficiency(TRUE_DECAY) + np.random.default_rng(0).normal(0, 0.005, DIRECTIONS.size)
misfit_gradient = jax.jit(jax.grad(lambda decay: ((efficiency(decay) - measured) ** 2).mean()))
decay, adam = jnp.float32(0.02), optax.adam(2e-3)
state = adam.init(decay)
for _ in range(150):
    step, state = adam.update(misfit_gradient(decay), state)
    decay += step
print(f"The fitted decay is {decay:.4f}, and the true one {TRUE_DECAY}")
