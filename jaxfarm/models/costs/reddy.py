"""The normalised cost of Reddy and Baidya Roy (2020)."""

from jax import Array

from jaxfarm.models.pytree import Scalar, pytree


@pytree
class ReddyCost:
    """``Ct N + Cs N / Ns + Cm N`` (Eq. 4). The number of substations is not rounded."""

    turbine: Scalar
    substation: Scalar
    turbines_per_substation: Scalar
    maintenance: Scalar

    def __call__(self, n_turbines: Array) -> Array:
        return n_turbines * (self.turbine + self.substation / self.turbines_per_substation + self.maintenance)
