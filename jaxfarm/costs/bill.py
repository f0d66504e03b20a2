"""What the cost models in money share. They depend on where the turbines stand, and not only on their number."""

from typing import Annotated, Any, NamedTuple, Self

from jax import Array
from pydantic import Field

from jaxfarm.errors import InputError
from jaxfarm.keys import NonNegative, between, key
from jaxfarm.pytrees import Scalar, Table, pytree
from jaxfarm.site.geometry import Geometry
from jaxfarm.site.seabed import Seabed
from jaxfarm.site.site import Site

YEARS = between(1, 200)


class Farm(NamedTuple):
    """One layout, with a value for each turbine."""

    offsets: Array  # [n, 2], measured from the origin, so that float32 loses nothing
    origin: Table
    megawatts: Array
    diameter: Array
    hub_height: Array
    aep_gwh: Array  # of the whole farm
    busy_watts: Array  # one number: a turbine's mean squared power over its mean power, which ohmic losses follow

    @property
    def xy(self) -> Array:
        """In the case's own metres."""
        return self.offsets + self.origin[None]


class Bill(NamedTuple):
    """What a layout costs."""

    total: Array  # over the farm's life
    items: Any = ()  # by name, under "capex", "opex" and "decex", as they are paid
    delivered: Scalar = 1.0  # the share of the turbines' energy that is sold


class Setting(NamedTuple):
    """What a cost may take from the rest of its case."""

    site: Site
    geometry: Geometry
    origin: Table
    megawatts: Scalar  # of the largest turbine
    notes: list[str]

    def seabed(self, model: str) -> Seabed:
        if self.geometry.bathymetry is not None:
            return self.geometry.bathymetry.seabed(self.origin)
        if self.site.depth is None:
            raise InputError(
                f"site.depth: the {model} cost model needs it; give --depth in metres, or a bathymetry file"
            )
        return Seabed.level(self.site.depth)


@pytree
class PricedCost:
    """A cost in money. A subclass under `jaxfarm.pytree` provides `bill`."""

    currency: str = key(
        Annotated[str, Field(max_length=12)], "a label; every rate is in it", "USD", static=True, kw_only=True
    )
    price: Scalar = key(NonNegative, "of a MWh", 100.0, kw_only=True)
    years: Scalar = key(YEARS, "of operation", 20.0, kw_only=True)

    @property
    def is_anchored(self) -> bool:
        """Whether the cost may change when the whole farm is shifted."""
        return True

    def bill(self, farm: Farm) -> Bill:
        """What this layout costs over its life."""
        raise NotImplementedError

    def lifetime_mwh(self, aep_gwh: Array) -> Array:
        """The energy that is paid for, weighed as the bill's total weighs money. By default it is not discounted."""
        return 1000 * aep_gwh * self.years

    def placed(self, setting: Setting) -> Self:
        """With what it takes from the case."""
        return self
