"""What the cost models in money share. They depend on where the turbines stand, and not only on their number."""

from typing import Any, NamedTuple

from jax import Array

from jaxfarm.models.pytree import Scalar, pytree, static


class Farm(NamedTuple):
    """One layout, with a value for each turbine."""

    xy: Array  # [n, 2], measured from the case's origin
    megawatts: Array
    diameter: Array
    hub_height: Array
    busy_watts: Array  # one number: a turbine's mean squared power over its mean power, which ohmic losses follow


class Bill(NamedTuple):
    total: Array  # over the farm's life
    items: dict[str, dict[str, Array]]  # by kind of expenditure, as they are paid
    delivered: Scalar = 1.0  # the share of the turbines' energy that is sold


@pytree
class PricedCost:
    currency: str = static()
    price: Scalar  # for a MWh
    years: Scalar

    @property
    def is_anchored(self) -> bool:
        """Whether the cost changes when the whole farm is shifted."""
        return False

    def bill(self, farm: Farm, routes: Any = None) -> Bill:
        raise NotImplementedError

    def lifetime_mwh(self, aep_gwh: Array) -> Array:
        """The energy that is paid for, weighed as the bill's total weighs money."""
        raise NotImplementedError
