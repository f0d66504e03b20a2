"""A wake of one's own: the super-Gaussian of Blondel and Cathelain (2020), doi:10.5194/wes-5-1225-2020."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import gamma

import jaxfarm


@jaxfarm.pytree
class SuperGaussian(jaxfarm.wakes.Deficit):
    growth: float = 0.17  # of the width, for each unit of turbulence

    def width(self, x: Array, thrust: Array, turbulence: Array) -> Array:
        root = jnp.sqrt(1 - jnp.minimum(thrust, 0.95))
        return (self.growth * turbulence + 0.005) * x + 0.2 * jnp.sqrt((1 + root) / (2 * root))

    def radius(self, x: Array, thrust: Array, turbulence: Array) -> Array:
        return 4.5 * self.width(x, thrust, turbulence) + 0.5

    def deficit(self, x: Array, r: Array, thrust: Array, turbulence: Array) -> Array:
        sigma, n = self.width(x, thrust, turbulence), 3.11 * jnp.exp(-0.68 * x) + 2.41
        left = 2 ** (4 / n - 2) - n * thrust / (16 * gamma(2 / n) * sigma ** (4 / n))
        return (2 ** (2 / n - 1) - jnp.sqrt(jnp.maximum(left, 1e-6))) * jnp.exp(-((r + 1e-6) ** n) / (2 * sigma**2))


case = jaxfarm.load_case("iea37-16").replace(wake=SuperGaussian())
result = jaxfarm.polish(case, generations=25)
print(f"{result.baseline.aep_gwh:.1f} GWh, and {result.aep_gwh:.1f} after polishing")
