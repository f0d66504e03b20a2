"""Undiscounted costs of a floating farm and of its counterpart on land. Equations are the floating-farm thesis's."""

import jax.numpy as jnp
from jax import Array

from jaxfarm.models.costs.bill import Bill, Farm, PricedCost
from jaxfarm.models.pytree import Scalar, Table, pytree
from jaxfarm.models.seabed import Seabed
from jaxfarm_kernels.trees import spanning_length

HOURS_A_YEAR = 8760


@pytree
class _Undiscounted(PricedCost):
    capacity_factor: Scalar
    capital_per_mw: Scalar
    maintenance_per_mw: Scalar

    def lifetime_mwh(self, aep_gwh: Array) -> Array:
        """Eq. 25 multiplies the farm's mean power by the capacity factor."""
        return 1000 * aep_gwh * self.capacity_factor * self.years

    def _billed(self, farm: Farm, capex: dict[str, Array], opex: dict[str, Array]) -> Bill:
        """With the capital of Eq. 14 and the maintenance of Eq. 20, summed as in Eq. 13."""
        capex = capex | {"capital": self.capital_per_mw * farm.megawatts.sum()}
        opex = opex | {"operations and maintenance": self.maintenance_per_mw * farm.megawatts.sum()}
        return Bill(jnp.asarray(sum(capex.values()) + self.years * sum(opex.values())), {"capex": capex, "opex": opex})


@pytree
class FloatingCost(_Undiscounted):
    """The array cable is the shortest tree through the turbines."""

    array_cable: Scalar  # for a metre
    export_cable: Scalar
    shore_distance: Scalar
    anchors: Scalar  # these four for each turbine
    wire: Scalar
    chain_per_metre: Scalar
    installation: Scalar
    substation: Table  # its fixed cost, and that for a MW
    early_fee: Scalar
    late_fee: Scalar
    early_years: Scalar
    seabed: Seabed

    @property
    def is_anchored(self) -> bool:
        return self.seabed.depths.size > 1

    def bill(self, farm: Farm, routes: None = None) -> Bill:
        n, megawatts, early = len(farm.xy), farm.megawatts.sum(), jnp.minimum(self.early_years, self.years)
        capex = {
            "array cable": self.array_cable * spanning_length(farm.xy),  # Eq. 16
            "export cable": jnp.asarray(self.export_cable * self.shore_distance),  # Eq. 17
            "mooring": n * (self.anchors + self.wire)
            + self.chain_per_metre * self.seabed.depth(farm.xy).sum(),  # Eq. 19
            "substation": self.substation[0] + self.substation[1] * megawatts,  # Eqs. 21 and 22
            "installation": jnp.asarray(n * self.installation),  # Eq. 23
        }
        mean_fee = (early * self.early_fee + (self.years - early) * self.late_fee) / self.years
        lease = megawatts * HOURS_A_YEAR * self.capacity_factor * self.price * mean_fee  # Eq. 24
        return self._billed(farm, capex, {"lease": lease})


@pytree
class OnshoreCost(_Undiscounted):
    surface: Table  # [terms, 3]: each turbine also costs Σ c × radius^i × hub height^j

    def bill(self, farm: Farm, routes: None = None) -> Bill:
        factor, by_radius, by_height = jnp.asarray(self.surface).T[..., None]
        by_size = (factor * (farm.diameter[None] / 2) ** by_radius * farm.hub_height[None] ** by_height).sum()
        return self._billed(farm, {"rotor and tower": by_size}, {})
