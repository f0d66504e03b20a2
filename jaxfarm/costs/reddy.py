"""The normalised cost of Reddy and Baidya Roy (2020)."""

from jax import Array

from jaxfarm.keys import NonNegative, Positive, key
from jaxfarm.pytrees import Scalar, pytree


@pytree
class ReddyCost:
    """``Ct N + Cs N / Ns + Cm N`` (Eq. 4). The number of substations is not rounded."""

    turbine: Scalar = key(NonNegative, "Ct", 1.0)
    substation: Scalar = key(NonNegative, "Cs", 10.0)
    turbines_per_substation: Scalar = key(Positive, "Ns", 30.0)
    maintenance: Scalar = key(NonNegative, "Cm, for each turbine", 0.025)

    def __call__(self, n_turbines: Array) -> Array:
        return n_turbines * (self.turbine + self.substation / self.turbines_per_substation + self.maintenance)
