"""Work at sea, paid by the vessel's time: Pillai et al. (2017), Sections 2.3.2, 2.3.4 and 2.3.8."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.pytree import Scalar, pytree


@pytree
class Charter:
    day_rate: Scalar
    weather: Scalar  # the share of the time in which the vessel can work
    mobilisation_days: Scalar

    def paid_for(self, hours: Array) -> Array:
        return self.day_rate * (self.mobilisation_days + hours / 24 / self.weather)


@pytree
class Operation(Charter):
    """One vessel calls at every turbine, and returns to port after each ``capacity`` of them."""

    speed: Scalar  # km/h
    capacity: Scalar
    port_hours: Scalar  # these four for each turbine
    site_hours: Scalar
    hours_per_metre: Scalar  # of depth
    material: Scalar

    def estimated_route(self, from_port: Array, hop: Array) -> Array:
        """Metres sailed: out and back for each load, and a ``hop`` between neighbours within it."""
        trips = jnp.ceil(len(from_port) / self.capacity - 1e-6)
        return 2 * trips * from_port.mean() + (len(from_port) - trips) * hop

    def cost(self, route: Array, depths: Array) -> Array:
        hours = len(depths) * (self.port_hours + self.site_hours) + self.hours_per_metre * depths.sum()
        return self.paid_for(hours + route / 1000 / self.speed) + len(depths) * self.material


@pytree
class CableLaying(Charter):
    metres_per_hour: Scalar
    hours_per_end: Scalar

    def cost(self, length: Array, cables: int) -> Array:
        return self.paid_for(length / self.metres_per_hour + 2 * cables * self.hours_per_end)
