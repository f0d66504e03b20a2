"""The normalised cost of Reddy and Baidya Roy (2020)."""

from jax import Array

from jaxfarm.keys import NonNegative, Positive, key
from jaxfarm.pytrees import Scalar, pytree


@pytree
class ReddyCost:
    """The normalised cost of Reddy and Baidya Roy (2020), which is proportional to the number of turbines.

    N turbines cost ``Ct N + Cs N / Ns + Cm N`` (their Eq. 4). The number of substations, ``N / Ns``, is not rounded.
    Call the model with the number of turbines.

    Args:
        turbine: Ct, the cost of a turbine. At its default of 1, it is the unit of the other costs.
        substation: Cs, the cost of a substation.
        turbines_per_substation: Ns, how many turbines one substation serves.
        maintenance: Cm, the cost of maintaining a turbine.

    Example:
        >>> round(ReddyCost()(30), 2)
        40.75
    """

    turbine: Scalar = key(NonNegative, "Ct", 1.0)
    substation: Scalar = key(NonNegative, "Cs", 10.0)
    turbines_per_substation: Scalar = key(Positive, "Ns", 30.0)
    maintenance: Scalar = key(NonNegative, "Cm, for each turbine", 0.025)

    def __call__(self, n_turbines: Array) -> Array:
        return n_turbines * (self.turbine + self.substation / self.turbines_per_substation + self.maintenance)
