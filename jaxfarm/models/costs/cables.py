"""Array cables: their sizes, their price and their losses, and an estimate of them that needs no router."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.models.costs.bill import Farm
from jaxfarm.models.pytree import Scalar, Table, pytree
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
class Cables:
    voltage: Scalar  # kV
    power_factor: Scalar
    spare: Scalar  # a share of the length
    currents: Table  # A, for each size
    resistances: Table  # Ω/km
    prices: Table  # for a metre

    def capacities(self, megawatts: Scalar) -> Array:
        """How many such turbines each size carries."""
        return jnp.floor(
            np.sqrt(3) * self.voltage * self.power_factor * jnp.asarray(self.currents) / 1000 / megawatts + 1e-5
        )

    def sizes(self, loads: Array, megawatts: Scalar) -> Array:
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
        n, megawatts = len(farm.xy), farm.megawatts.max()
        capacity, hop = jnp.minimum(self.capacities(megawatts).max(), n), tree_length / max(n - 1, 1)
        fewest, from_substation = jnp.ceil(n / capacity - 1e-6), distances(farm.xy, substations).min(1)
        feeders = jnp.minimum(fewest + fit.spare_feeders * (fewest - 1), n)
        string = n / feeders
        nearest = from_substation.min()
        beyond, head_start = from_substation.mean() - nearest, fit.head_start * jnp.sqrt(string - 1) * hop
        feeder_length = feeders * (
            nearest + fit.feeder_stretch * beyond**2 / jnp.maximum(jnp.hypot(beyond + 1e-3, head_start), 1e-3)
        )
        inner_length = fit.inner_stretch * (n - feeders) * hop

        # Feeders are nearly full. Within a string, branches make small loads more common than large ones.
        loads = jnp.arange(1, n + 1, dtype=hop.dtype)
        inner = jnp.clip(string - loads, 0, 1) * loads**-fit.branching
        inner, feeding = inner / jnp.maximum(inner.sum(), 1e-9), jnp.clip(1 - jnp.abs(loads - string), 0, 1)
        size = self.sizes(jnp.minimum(loads, capacity), megawatts)
        lengths, prices = inner_length * inner + feeder_length * feeding, jnp.asarray(self.prices)[size]
        ends = 2 * (n - feeders) * inner + feeders * feeding
        ohms = (lengths / 1000 * jnp.asarray(self.resistances)[size] * loads**2).sum()
        loss = self.lost_watts(farm.busy_watts, ohms) / n
        return Cabling(
            lengths.sum(), (lengths * prices).sum(), risers.mean() * (ends * prices).sum(), jnp.asarray(loss)
        )
