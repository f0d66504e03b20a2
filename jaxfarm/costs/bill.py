"""What the cost models in money share. They depend on where the turbines stand, and not only on their number."""

from typing import Annotated, Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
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
    """One layout as a `PricedCost` sees it, with a value for each turbine.

    Attributes:
        xy: ``[n, 2]``, in the case's own metres.
        megawatts: ``[n]``, each turbine's rated power.
        diameter: ``[n]``, of the rotors, in metres.
        hub_height: ``[n]``, in metres.
        aep_gwh: Of the whole farm, in a year.
        active: ``bool[n]``. A turbine that is not active has no megawatts, and repeats an active one's position.
        price: ``[n]``, each turbine's ``price``, or 0 where its type states none.
        unpriced: ``[n]``, 1 for an active turbine whose type states no price, and else 0.
        p50_share: What the case's further losses leave of the energy that is delivered.

    >>> import numpy as np
    >>> sizes = np.array([2.0, 3.0]), np.array([80.0, 90.0]), np.array([70.0, 80.0])
    >>> float(Farm(np.zeros((2, 2)), np.zeros(2), *sizes, 15.0, 1.5e6).megawatts.sum())
    5.0
    """

    offsets: Array  # [n, 2], measured from the origin, so that float32 loses nothing
    origin: Table
    megawatts: Array
    diameter: Array
    hub_height: Array
    aep_gwh: Array  # of the whole farm
    busy_watts: Array  # one number: a turbine's mean squared power over its mean power, which ohmic losses follow
    mask: Array | None = None  # None where all turbines are active
    price: Scalar = 0.0
    unpriced: Scalar = 1.0
    p50_share: Scalar = 1.0

    @property
    def xy(self) -> Array:
        """In the case's own metres."""
        return self.offsets + self.origin[None]

    @property
    def active(self) -> Array:
        return jnp.ones(len(self.offsets), bool) if self.mask is None else self.mask

    @property
    def n_turbines(self) -> Array | int:
        """Those that are active."""
        return len(self.offsets) if self.mask is None else self.mask.sum().astype(self.offsets.dtype)

    def total(self, values: Array) -> Array:
        """Of a value for each turbine, over the active ones."""
        return values.sum() if self.mask is None else jnp.where(self.mask, values, 0.0).sum()

    def supply(self, usual: Array) -> Array:
        """What the turbines cost together: their own prices, or else the ``usual`` one of each."""
        return jnp.sum(self.price + self.unpriced * usual)

    def mean(self, values: Array) -> Array:
        return values.mean() if self.mask is None else self.total(values) / self.n_turbines


class Bill(NamedTuple):
    """What a layout costs.

    Args:
        total: Over the farm's life, in the cost's currency.
        items: For the summary and the report: ``{"capex": {name: amount}, "opex": ..., "decex": ...}``, as paid.
        delivered: The share of the turbines' energy that is sold.

    >>> Bill(9e7, {"capex": {"turbines": 6e7}, "opex": {"upkeep": 1.5e6}}).delivered
    1.0
    """

    total: Array
    items: Any = ()
    delivered: Scalar = 1.0


class Setting(NamedTuple):
    """What a cost or an objective may take from the rest of its case."""

    site: Site
    geometry: Geometry
    origin: Table
    megawatts: Scalar  # of the largest turbine
    n_turbines: int  # that a search places; 0 where nothing says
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
    """A cost in money. A subclass under `jaxfarm.pytree` provides `bill`.

    Args:
        currency: A label. Every rate is in it.
        price: Of a MWh, for the net present value.
        years: Of operation.

    >>> import jaxfarm
    >>> @jaxfarm.pytree
    ... class ByCapacity(PricedCost):
    ...     counts_only_active = True
    ...     per_mw: float = 3e6
    ...     def bill(self, farm):
    ...         return Bill(self.per_mw * farm.megawatts.sum())
    >>> case = jaxfarm.load_case("iea37-16").replace(cost=ByCapacity(), objective="lcoe")
    """

    counts_only_active: ClassVar[bool] = False
    """Whether `bill` leaves out the turbines that `Farm.active` rules out. If not, it is never given any."""

    currency: str = key(
        Annotated[str, Field(max_length=12)], "a label; every rate is in it", "USD", static=True, kw_only=True
    )
    price: Scalar = key(NonNegative, "of a MWh", 100.0, kw_only=True)
    years: Scalar = key(YEARS, "of operation", 20.0, kw_only=True)

    def __init_subclass__(cls) -> None:
        if "bill" in vars(cls) and "counts_only_active" not in vars(cls):
            cls.counts_only_active = False  # what its parent declared was about another bill

    @property
    def is_anchored(self) -> bool:
        """Whether the cost may change when the whole farm is shifted."""
        return True

    @property
    def schedule(self) -> tuple[Scalar, Scalar]:
        """For the cash flows: the years of construction, and the rate at which the bill's total is discounted."""
        return 1.0, 0.0

    @property
    def modelled_losses(self) -> dict[str, Any]:
        """Whether `Bill.delivered` has taken off ``cables`` and ``availability``, which then count only once."""
        return {}

    def bill(self, farm: Farm) -> Bill:
        """What this layout costs over its life.

        Args:
            farm: One layout, with each turbine's size and the farm's energy.
        """
        raise NotImplementedError

    def lifetime_mwh(self, aep_gwh: Array) -> Array:
        """The energy that is paid for, weighed as the bill's total weighs money. By default it is not discounted.

        Args:
            aep_gwh: The energy that is delivered in a year.
        """
        return 1000 * aep_gwh * self.years

    def placed(self, setting: Setting) -> Self:
        """With what it takes from the case."""
        return self
