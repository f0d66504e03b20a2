"""Each element of the offshore cost model, worked by hand for four 5 MW turbines in a line."""

import jax
import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import jaxfarm
import reference
from farms import LINE, offshore, scattered
from jaxfarm.costs.bill import Farm
from jaxfarm.costs.cables import Cabling
from jaxfarm.costs.offshore import Routes
from jaxfarm.routing.vessels import sailed
from jaxfarm_kernels.trees import cluster_centres, spanning_length

SLOPE = {"x": [-2000, 5000], "y": [-2000, 2000], "values": [[10, 45], [10, 45]]}
"""20 m at x = 0, and 5 m more for each kilometre."""


@jax.jit
def billed(cost, xy, routes):
    return cost.bill(Farm(xy, np.zeros(2), np.full(4, 5.0), np.full(4, 120.0), np.full(4, 100.0), 80.0, 4e6), routes)


def items(routed=False, **settings):
    """By name. The given routes are 4 km of cable for $1.2 million with its ends, and 100 km for each vessel."""
    case = offshore(**settings)
    cost = case.economics.cost
    routes = Routes(Cabling(4000.0, 1e6, 2e5, 0.01), dict.fromkeys(cost.vessels, 100e3)) if routed else None
    bill = billed(cost, LINE - case.origin, routes)
    found = {name: float(each) for kind in bill.items.values() for name, each in kind.items()}
    return found | {"total": float(bill.total), "delivered": float(bill.delivered)}


def charter(day_rate, hours):
    return day_rate * (7 + hours / 24 / 0.7)


JACK_UP = charter(400_000, 4 * (16.5 + 43.5 + 0.0133 * 20) + 100 / 10)
HEAVY_LIFT = charter(624_612, 4 * (20 + 14.5 + 0.0667 * 20) + 100 / 7)
SEABED, SCOUR = charter(122_699, 4 * 24 + 100 / 10), charter(149_907, 4 * 10.8 + 100 / 6) + 4 * 80_000
CAPITAL = {
    "turbine supply": 20 * 1.3e6 + 4 * 57.5 * (100**2.0282 - 90**2.0282),
    "turbine installation": JACK_UP,
    "foundation supply": 20 * (218_800 + 14_590 * 20 + 146 * 20**2),
    "foundation installation": SEABED + HEAVY_LIFT + SCOUR,
    "array cable supply": 1.2e6 * 1.05,
    "array cable installation": charter(241_171, 4000 / 62.5 + 8 * 13),
    "transmission assets": 66.21e6 + 20 * 262_840 + 50e3 * 1500.902,
}
CAPITAL["project management"] = 0.0731 * sum(CAPITAL.values())
CAPITAL["contingency"] = 0.169 * sum(CAPITAL.values())
YEARLY = {
    "operations and maintenance": 20 * 150e3 * (1 + 0.09 * np.log(21.5 / 50)),
    "transmission upkeep": 0.02 * CAPITAL["transmission assets"],
}
REMOVAL = {"turbine removal": JACK_UP, "foundation removal": HEAVY_LIFT}
WORKED = CAPITAL | YEARLY | REMOVAL
OPERATING = sum(1.07**-year for year in range(2, 27))


@pytest.mark.parametrize("name", WORKED)
def test_an_element(name):
    assert items(routed=True)[name] == pytest.approx(WORKED[name], rel=1e-5)


def test_the_lifetime_cost_is_discounted():
    found = items(routed=True, cost__availability=0.9)
    total = sum(CAPITAL.values()) / 1.07 + OPERATING * sum(YEARLY.values()) + sum(REMOVAL.values()) / 1.07**27
    assert (found["total"], found["delivered"]) == pytest.approx((total, 0.9 * 0.99), rel=1e-5)
    plain = sum(CAPITAL.values()) + 25 * sum(YEARLY.values()) + sum(REMOVAL.values())
    assert items(routed=True, cost__discount_rate=0)["total"] == pytest.approx(plain, rel=1e-5)


def test_foundations_follow_the_seabed():
    depths = np.array([20, 25, 30, 35])
    gravity, jacket = 102_100 + 584 * depths**2, 385_600 + 531 * depths**2
    for kind, each in {"gravity": gravity, "jacket": jacket}.items():
        found = items(routed=True, site__depth=SLOPE, cost__foundation__type=kind)
        assert found["foundation supply"] == pytest.approx(5 * each.sum(), rel=1e-5)
    cheapest = {"type": "cheapest", "gravity": [0, 20_000, 0], "jacket": [550_000, 0, 0]}
    found = items(routed=True, site__depth=SLOPE, cost__foundation=cheapest)
    assert found["foundation supply"] == pytest.approx(5 * (400e3 + 500e3 + 2 * 550e3), rel=1e-5)


def test_costs_rise_with_depth_and_distance():
    near = items()

    def dearer(**settings):
        found = items(**settings)
        assert all(found[name] >= near[name] for name in WORKED)
        return {name for name in WORKED if found[name] > near[name]} - {"project management", "contingency"}

    at_sea = {"turbine installation", "foundation installation", *REMOVAL}
    assert dearer(site__depth=40) == at_sea | {"foundation supply", "array cable supply"}
    assert dearer(site__port=[-90e3, 0]) == at_sea | {"operations and maintenance"}
    assert dearer(site__substations={"x": [-5000], "y": [0]}) == {"array cable supply", "array cable installation"}
    assert dearer(cost__transmission__shore_distance=80e3) == {"transmission assets", "transmission upkeep"}
    assert dearer(cost__vessels__turbine_installation__weather=0.5) == {"turbine installation"}
    assert "transmission assets" not in items(cost__transmission__included=False)


def test_vessels_serve_neighbours_together():
    from_port = LINE[:, 0] + 20e3
    assert sailed(LINE, from_port, 4) == pytest.approx(2 * 23e3)
    assert sailed(LINE, from_port, 2) == pytest.approx(2 * 23e3 + 2 * 21e3)
    assert sailed(LINE, from_port, 1) == pytest.approx(2 * from_port.sum())


def test_trees_and_clusters_agree_with_plain_ones():
    layouts = np.stack([scattered(30, seed) for seed in range(6)])
    expected = [minimum_spanning_tree(cdist(xy, xy)).sum() for xy in layouts]
    np.testing.assert_allclose(jax.jit(jax.vmap(spanning_length))(layouts), expected, rtol=1e-6)
    groups = layouts[:3] + np.array([[[0, 0]], [[9e3, 0]], [[20e3, 9e3]]])
    centres = np.asarray(jax.jit(cluster_centres, static_argnums=1)(groups.reshape(-1, 2), 3))
    np.testing.assert_allclose(centres[centres[:, 0].argsort()], groups.mean(1), rtol=1e-5)


def test_the_levelised_cost_and_its_gradient(float64):
    case = offshore(site__depth=SLOPE, site__substations=None, cost__availability=0.95)
    xy, score = LINE + np.random.default_rng(0).uniform(-80, 80, (4, 2)), jaxfarm.evaluator(case)
    both = jax.jit(jax.value_and_grad(lambda xy: ((found := score(xy)).objective, found), has_aux=True))
    (lcoe, found), slope = both(xy)
    assert 0.94 < found.aep_gwh / reference.aep(case, xy) < 0.95
    assert lcoe == pytest.approx(found.cost / (1000 * found.aep_gwh * OPERATING))
    steps = 1e-3 * np.eye(8).reshape(8, 4, 2)
    differences = [(both(xy + step)[0][0] - both(xy - step)[0][0]) / 2e-3 for step in steps]
    np.testing.assert_allclose(slope.ravel(), differences, rtol=1e-4, atol=1e-8)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"site__depth": SLOPE | {"x": [-2000, 2500]}}, "turbine 4 at 3000, 0 is outside the bathymetry"),
        ({"site__depth": SLOPE | {"values": [[10, None], [10, None]]}}, "turbine 3 .* has no depth"),
        ({"site__depth": None}, "give --depth"),
        ({"layout__x": [0, 1000, 1000, 3000]}, "turbines 2 and 3 stand on one spot"),
        ({"site__substations": {"x": [2000], "y": [0]}}, "number 1 and turbine 3 stand on one spot"),
        ({"site__obstacles": {"centre": [-1000, 0], "radius": 50}}, "substation 1 stands in one"),
        ({"cost__cables__voltage": 3}, "less than one turbine's 5 MW"),
        ({"cost__cables__voltage": 10, "cost__cables__most_feeders": 1}, "carry 2, not 4"),
    ],
)
def test_a_farm_that_cannot_be_built(settings, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        jaxfarm.evaluate(offshore(**settings))
