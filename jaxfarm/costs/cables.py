"""Array cables: their sizes, their price and their losses, and an estimate of them that needs no router."""

import dataclasses
from typing import Any, Literal, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.costs.bill import Farm
from jaxfarm.keys import Count, Each, Fraction, NonNegative, Positive, Share, derived, fault, key
from jaxfarm.pytrees import Scalar, Table, array_module, pytree
from jaxfarm_kernels.trees import distances


class Fit(NamedTuple):
    """The estimate's constants."""

    spare_feeders: Scalar  # beyond the fewest that could carry the farm, as a share
    inner_stretch: Scalar  # of a string's cables over the spanning tree's
    feeder_stretch: Scalar
    head_start: Scalar  # in hops, times the root of a string's turbines
    branching: Scalar  # the exponent with which large loads become rare


FIT = Fit(0.041, 0.927, 0.924, 1.481, 1.583)
"""From `python -m experiments.cable_estimate --fit`."""


class Cabling(NamedTuple):
    """What a network amounts to, whether it is routed or estimated."""

    length: Array  # m along the seabed
    buried_price: Array
    vertical_price: Array  # of the ends, from the seabed to the nacelles
    loss: Array  # as a share of the turbines' energy


@pytree
class CableSize:
    cross_section: Scalar = key(Positive, "mm^2, as a label", kw_only=True)
    current: Scalar = key(Positive, "the most that it carries, A", kw_only=True)
    resistance: Scalar = key(NonNegative, "ohm/km", kw_only=True)
    price: Scalar = key(NonNegative, "for a metre", kw_only=True)


_SIZES = (
    CableSize(cross_section=185.0, current=445.0, resistance=0.128, price=241.542),
    CableSize(cross_section=630.0, current=775.0, resistance=0.04, price=650.0),
)


@pytree
class Cables:
    voltage: Scalar = key(Positive, "kV", 66.0)
    power_factor: Scalar = key(Share, "cos phi", 0.95)
    sizes: Any = key(Each(CableSize, 1, 20), "each cable gets the cheapest that carries its load", _SIZES)
    spare: Scalar = key(Fraction, "bought beyond the length that is laid", 0.05)
    most_feeders: int | None = key(Count, "at one substation", None, static=True)
    substation_capacity: float = key(
        Positive, "MW; sets their number, unless site.substations places them", 1000.0, static=True
    )
    router: str = key(
        Literal["heuristic", "milp", "estimate"],
        "for results: heuristic, milp, or the search's own estimate",
        "heuristic",
        static=True,
    )
    milp_seconds: float = key(Positive, "for each layout", 10.0, static=True)
    currents: Table = derived()  # these three for each size
    resistances: Table = derived()
    prices: Table = derived()

    def tabulated(self) -> Self:
        xp = array_module(self.sizes)
        names = {"currents": "current", "resistances": "resistance", "prices": "price"}
        columns = {name: xp.asarray([getattr(each, own) for each in self.sizes]) for name, own in names.items()}
        return dataclasses.replace(self, sizes=None, **columns)

    def turbines_a_substation(self, megawatts: float) -> int:
        return max(int(self.substation_capacity / megawatts + 1e-6), 1)

    def require_to_carry(self, n: int, megawatts: float, substations: int | None) -> int:
        """How many turbines the largest cable carries, if the cables can carry ``n`` in all."""
        largest = np.sqrt(3) * self.voltage * self.power_factor * max(each.current for each in self.sizes) / 1000
        capacity = int(largest / megawatts + 1e-5)
        if not capacity:
            raise fault(
                "cost.cables",
                f"the largest carries {largest:.3g} MW at {self.voltage:g} kV, "
                f"less than one turbine's {megawatts:.3g} MW",
            )
        substations = substations or -(-n // self.turbines_a_substation(megawatts))
        if self.most_feeders is not None and n > (most := substations * self.most_feeders * capacity):
            raise fault(
                "cost.cables",
                f"{substations} × {self.most_feeders} feeders of {capacity} turbines carry {most}, not {n}; "
                "allow more feeders or substations, or a larger cable",
            )
        return capacity

    def capacities(self, megawatts: Scalar) -> Array:
        """How many such turbines each size carries."""
        return jnp.floor(
            np.sqrt(3) * self.voltage * self.power_factor * jnp.asarray(self.currents) / 1000 / megawatts + 1e-5
        )

    def size_for(self, loads: Array, megawatts: Scalar) -> Array:
        """The cheapest size for each load, in turbines."""
        carries = self.capacities(megawatts)[None] >= loads[:, None]
        return jnp.where(carries, jnp.asarray(self.prices)[None], jnp.inf).argmin(1)

    def lost_watts(self, squared_watts: Scalar, ohms: Scalar) -> Scalar:
        """``3 I² R``, with ``I = P / (√3 V cos φ)``."""
        return squared_watts * ohms / (1000 * self.voltage * self.power_factor) ** 2

    def estimate(self, farm: Farm, substations: Array, tree_length: Array, risers: Array, fit: Fit) -> Cabling:
        """Strings that follow the farm's spanning tree, each on a feeder from the nearest substation.

        A feeder reaches as far as its turbines' mean distance, less the head start of the nearest among them.
        """
        n, megawatts = farm.n_turbines, farm.megawatts.max()
        capacity = jnp.minimum(self.capacities(megawatts).max(), n)
        hop = tree_length / jnp.maximum(n - 1, 1)
        fewest = jnp.ceil(n / capacity - 1e-6)
        from_substation = distances(farm.offsets, substations).min(1)
        feeders = jnp.minimum(fewest + fit.spare_feeders * (fewest - 1), n)
        string = n / feeders
        nearest = from_substation.min()
        beyond = farm.mean(from_substation) - nearest
        head_start = fit.head_start * jnp.sqrt(string - 1) * hop
        feeder_length = feeders * (
            nearest + fit.feeder_stretch * beyond**2 / jnp.maximum(jnp.hypot(beyond + 1e-3, head_start), 1e-3)
        )
        inner_length = fit.inner_stretch * (n - feeders) * hop

        # Feeders are nearly full. Within a string, branches make small loads more common than large ones.
        loads = jnp.arange(1, len(farm.offsets) + 1, dtype=hop.dtype)
        inner = jnp.clip(string - loads, 0, 1) * loads**-fit.branching
        inner = inner / jnp.maximum(inner.sum(), 1e-9)
        feeding = jnp.clip(1 - jnp.abs(loads - string), 0, 1)
        size = self.size_for(jnp.minimum(loads, capacity), megawatts)
        lengths = inner_length * inner + feeder_length * feeding
        prices = jnp.asarray(self.prices)[size]
        ends = 2 * (n - feeders) * inner + feeders * feeding
        ohms = (lengths / 1000 * jnp.asarray(self.resistances)[size] * loads**2).sum()
        loss = self.lost_watts(farm.busy_watts, ohms) / n
        return Cabling(
            lengths.sum(), (lengths * prices).sum(), farm.mean(risers) * (ends * prices).sum(), jnp.asarray(loss)
        )
