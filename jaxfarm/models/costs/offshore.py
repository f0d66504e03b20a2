"""The lifetime cost of a farm on the seabed: Pillai et al. (2017), Eq. 1 and Table 1."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.costs.bill import Bill, Farm, PricedCost
from jaxfarm.models.costs.cables import FIT, Cables, Cabling, Fit
from jaxfarm.models.costs.vessels import CableLaying, Operation
from jaxfarm.models.pytree import Scalar, Table, pytree, static
from jaxfarm.models.seabed import Seabed
from jaxfarm_kernels.trees import cluster_centres, distances, spanning_length

USUAL_PORT_DISTANCE = 50e3
"""At which the stated rate of maintenance holds."""


class Routes(NamedTuple):
    cabling: Cabling
    sailed: dict[str, Array]  # metres, by operation


@pytree
class Transmission:
    substation: Scalar
    substation_per_mw: Scalar
    export_price: Scalar  # for a metre of one cable
    export_capacity: Scalar  # MW
    shore_distance: Scalar
    upkeep: Scalar  # a year, as a share of the assets' price

    def capital(self, megawatts: Array, substations: int) -> Array:
        exports = jnp.maximum(jnp.ceil(megawatts / self.export_capacity - 1e-6), substations)
        return (
            substations * self.substation
            + megawatts * self.substation_per_mw
            + exports * self.shore_distance * self.export_price
        )


@pytree
class OffshoreCost(PricedCost):
    """Capital is spent evenly over the years of construction, and the farm is removed in the year after its last."""

    discount_rate: Scalar
    construction_years: Scalar
    availability: Scalar
    turbine_per_mw: Scalar
    foundations: Table  # [types, 3]: for a MW, by powers of the depth. Each turbine gets the cheapest
    vessels: dict[str, Operation]
    cables: Cables
    cable_laying: CableLaying
    transmission: Transmission | None
    maintenance_per_mw: Scalar
    maintenance_growth: Scalar
    management: Scalar
    contingency: Scalar
    seabed: Seabed
    port: Table | None
    port_distance: Scalar  # where no port is placed
    substations: Table | None
    turbines_a_substation: int = static()  # where none is placed

    @property
    def is_anchored(self) -> bool:
        return self.port is not None or self.substations is not None or self.seabed.depths.size > 1

    def from_port(self, xy: Array) -> Array:
        if self.port is None:
            return jnp.full(len(xy), self.port_distance, xy.dtype)
        return distances(xy, jnp.asarray(self.port)[None])[:, 0]

    def substation_count(self, n: int) -> int:
        return -(-n // self.turbines_a_substation) if self.substations is None else len(self.substations)

    def placed_substations(self, xy: Array) -> Array:
        if self.substations is None:
            return cluster_centres(xy, self.substation_count(len(xy)))
        return jnp.asarray(self.substations)

    def estimated_routes(self, farm: Farm, fit: Fit = FIT) -> Routes:
        tree, from_port = spanning_length(farm.xy), self.from_port(farm.xy)
        risers, hop = self.seabed.depth(farm.xy) + farm.hub_height, tree / max(len(farm.xy) - 1, 1)
        cabling = self.cables.estimate(farm, self.placed_substations(farm.xy), tree, risers, fit)
        return Routes(cabling, {name: each.estimated_route(from_port, hop) for name, each in self.vessels.items()})

    def bill(self, farm: Farm, routes: Routes | None = None) -> Bill:
        cabling, sailed = routes or self.estimated_routes(farm)
        n, megawatts, depths = len(farm.xy), farm.megawatts.sum(), self.seabed.depth(farm.xy)
        work = {name: each.cost(sailed[name], depths) for name, each in self.vessels.items()}
        constant, linear, square = jnp.asarray(self.foundations).T[..., None]
        capex = {
            "turbine supply": self.turbine_per_mw * megawatts,
            "turbine installation": work["turbine_installation"],
            "foundation supply": (
                farm.megawatts * (constant + depths[None] * (linear + depths[None] * square)).min(0)
            ).sum(),
            "foundation installation": work["seabed_preparation"]
            + work["foundation_installation"]
            + work["scour_protection"],
            "array cable supply": (cabling.buried_price + cabling.vertical_price) * (1 + self.cables.spare),
            "array cable installation": self.cable_laying.cost(cabling.length, n),
        }
        distance = jnp.log(jnp.maximum(self.from_port(farm.xy).mean(), 1e3) / USUAL_PORT_DISTANCE)
        opex = {
            "operations and maintenance": self.maintenance_per_mw * megawatts * (1 + self.maintenance_growth * distance)
        }
        if self.transmission is not None:
            capex["transmission assets"] = self.transmission.capital(megawatts, self.substation_count(n))
            opex["transmission upkeep"] = self.transmission.upkeep * capex["transmission assets"]
        capex["project management"] = self.management * _sum(capex)
        capex["contingency"] = self.contingency * _sum(capex)
        decex = {"turbine removal": work["turbine_removal"], "foundation removal": work["foundation_removal"]}

        building, end = self.construction_years, self.construction_years + self.years
        total = _sum(capex) * self._worth(0, building) / building + _sum(opex) * self._worth(building, end)
        total += _sum(decex) * self._worth(end, end + 1)
        return Bill(total, {"capex": capex, "opex": opex, "decex": decex}, self.availability * (1 - cabling.loss))

    def lifetime_mwh(self, aep_gwh: Array) -> Array:
        return 1000 * aep_gwh * self._worth(self.construction_years, self.construction_years + self.years)

    def _worth(self, after: Scalar, until: Scalar) -> Array:
        """``Σ (1 + r)^−t`` for the years ``after < t ≤ until``."""
        rate = jnp.maximum(self.discount_rate, 1e-12)
        return -jnp.exp(-after * jnp.log1p(rate)) * jnp.expm1((after - until) * jnp.log1p(rate)) / rate


def _sum(items: dict[str, Array]) -> Array:
    return jnp.asarray(sum(items.values()))
