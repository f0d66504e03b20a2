"""An optimiser of one's own: shake the layout in many ways at once, and keep the best."""

from typing import Any

import jax
from jax import Array

import jaxfarm


@jaxfarm.pytree
class Shaking(jaxfarm.Optimiser):
    metres: float = 20.0
    tries: int = 32

    def init(self, key: Array, problem: Any) -> Array:
        return problem.start

    def step(self, key: Array, state: Array, problem: Any) -> tuple[Array, tuple[Array, jaxfarm.Score]]:
        shaken = state[None] + self.metres * jax.random.normal(key, (self.tries, *state.shape))
        layouts = jax.vmap(problem.repair)(shaken)
        scores = problem.score(layouts)
        return layouts[scores.objective.argmin()], (layouts, scores)


result = jaxfarm.optimize("iea37-16", method=Shaking(), generations=200)
print(f"{result.baseline.aep_gwh:.1f} GWh became {result.aep_gwh:.1f}")
