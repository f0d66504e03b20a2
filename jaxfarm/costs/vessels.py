"""Work at sea, paid by the vessel's time: Pillai et al. (2017), Sections 2.3.2, 2.3.4 and 2.3.8."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfarm.costs.bill import Farm
from jaxfarm.keys import Count, NonNegative, Positive, Share, key
from jaxfarm.pytrees import Scalar, pytree

_JACK_UP = {
    "day_rate": 400_000,
    "speed": 10,
    "capacity": 4,
    "port_hours": 16.5,
    "site_hours": 43.5,
    "hours_per_metre": 0.0133,
}
_HEAVY_LIFT = {
    "day_rate": 624_612,
    "speed": 7,
    "capacity": 4,
    "port_hours": 20,
    "site_hours": 14.5,
    "hours_per_metre": 0.0667,
}
OPERATIONS: dict[str, dict[str, float]] = {
    "seabed_preparation": {"day_rate": 122_699, "speed": 10, "capacity": 20, "port_hours": 0, "site_hours": 24},
    "foundation_installation": _HEAVY_LIFT,
    "scour_protection": {
        "day_rate": 149_907,
        "speed": 6,
        "capacity": 5,
        "port_hours": 0.8,
        "site_hours": 10,
        "material": 80_000,
    },
    "turbine_installation": _JACK_UP,
    "turbine_removal": _JACK_UP,
    "foundation_removal": _HEAVY_LIFT,
}


@pytree
class Charter:
    day_rate: Scalar = key(NonNegative, "with the crew", 241171.0)
    weather: Scalar = key(Share, "the share of the time in which the vessel can work", 0.7)
    mobilisation_days: Scalar = key(NonNegative, "paid once", 7.0)

    def paid_for(self, hours: Array) -> Array:
        return self.day_rate * (self.mobilisation_days + hours / 24 / self.weather)


@pytree
class Operation(Charter):
    """One vessel calls at every turbine, and returns to port after each ``capacity`` of them."""

    speed: Scalar = key(Positive, "km/h", kw_only=True)
    capacity: Scalar = key(Count, "turbines served on one trip from the port", kw_only=True)
    port_hours: Scalar = key(NonNegative, "for each turbine", kw_only=True)
    site_hours: Scalar = key(NonNegative, "at each turbine", kw_only=True)
    hours_per_metre: Scalar = key(NonNegative, "more there, for each metre of depth", 0.0)
    material: Scalar = key(NonNegative, "for each turbine", 0.0)

    def estimated_route(self, farm: Farm, from_port: Array, hop: Array) -> Array:
        """Metres sailed: out and back for each load, and a ``hop`` between neighbours within it."""
        trips = jnp.ceil(farm.n_turbines / self.capacity - 1e-6)
        return 2 * trips * farm.mean(from_port) + (farm.n_turbines - trips) * hop

    def cost(self, farm: Farm, route: Array, depths: Array) -> Array:
        hours = farm.n_turbines * (self.port_hours + self.site_hours) + self.hours_per_metre * farm.total(depths)
        return self.paid_for(hours + route / 1000 / self.speed) + farm.n_turbines * self.material


@pytree
class CableLaying(Charter):
    metres_per_hour: Scalar = key(Positive, "laid and buried", 62.5)
    hours_per_end: Scalar = key(NonNegative, "to pull in and terminate", 13.0)

    def cost(self, length: Array, cables: Array | int) -> Array:
        return self.paid_for(length / self.metres_per_hour + 2 * cables * self.hours_per_end)


@pytree
class Vessels:
    seabed_preparation: Operation = key(Operation, "")
    foundation_installation: Operation = key(Operation, "")
    scour_protection: Operation = key(Operation, "")
    turbine_installation: Operation = key(Operation, "")
    turbine_removal: Operation = key(Operation, "")
    foundation_removal: Operation = key(Operation, "")
    cable_laying: CableLaying = key(CableLaying, "", CableLaying())

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Each operation has defaults of its own."""
        if not isinstance(data, Mapping):
            return data
        given = {name: data.get(name) or {} for name in OPERATIONS}
        return {**data} | {
            name: OPERATIONS[name] | each if isinstance(each, dict) else each for name, each in given.items()
        }
