"""A cost of one's own, on a site made in Python: a road runs from each turbine to the gate."""

import jax.numpy as jnp
import numpy as np

import jaxfarm

GATE = np.array([[500_000.0, 6_000_000.0]])


@jaxfarm.pytree
class WithRoads(jaxfarm.costs.PricedCost):
    per_mw: float = 1.6e6
    road_per_metre: float = 400.0

    def bill(self, farm: jaxfarm.costs.Farm) -> jaxfarm.costs.Bill:
        roads = jnp.sqrt(((farm.xy - GATE) ** 2).sum(1) + 1.0).sum()
        capex = {"turbines": self.per_mw * farm.megawatts.sum(), "roads": self.road_per_metre * roads}
        return jaxfarm.costs.Bill(capex["turbines"] + capex["roads"], {"capex": capex})


site = jaxfarm.Site(boundary=GATE + np.array([[0, 0], [4000, 0], [4000, 3000], [0, 3000]]), min_spacing="3D")
case = jaxfarm.load_case("iea37-16").replace(site=site, layout=None, cost=WithRoads(currency="EUR"), objective="lcoe")
result = jaxfarm.optimize(case, method="gradient", turbines=9, generations=100)
print(f"{result.summary['baseline']['lcoe']:.2f} EUR/MWh as a regular array, and {result.summary['lcoe']:.2f} now")
