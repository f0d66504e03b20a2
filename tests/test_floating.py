"""The floating-farm thesis: its costs, worked by hand, and the pattern search."""

import numpy as np
import pytest

import jaxfarm
import reference
from farms import dotted
from jaxfarm.site.rows import rows_across

THREE = {"x": [0, 3000, 3000], "y": [0, 0, 400], "type": ["R53.5 H80"] * 3}
MEGAWATTS = 3 * 0.5 * 1.225 * np.pi * 53.5**2 * 0.5 * 11**3 / 1e6
CAPITAL = {
    "capital": 1.48e6 * MEGAWATTS,
    "array cable": 307_000 * 3.4,
    "export cable": 484_000 * 30,
    "mooring": 3 * (39_772 + 520_820 + 1096 * 200),
    "substation": 2e6 + 20_000 * MEGAWATTS,
    "installation": 3 * 977_620,
}
LEASE = MEGAWATTS * 8760 * 0.4 * 100 * (8 * 0.02 + 12 * 0.04)


def floating(name="floating-uni", **settings):
    return jaxfarm.load_case(name, settings=dotted(settings))


def test_each_cost_equation_and_the_profit():
    case = floating(layout=THREE)
    result = jaxfarm.evaluate(case)
    assert result.summary["costs"]["capex"] == pytest.approx(CAPITAL, rel=1e-5)
    yearly = {"operations and maintenance": 133_000 * MEGAWATTS, "lease": LEASE / 20}
    assert result.summary["costs"]["opex"] == pytest.approx(yearly, rel=1e-5)
    cost = sum(CAPITAL.values()) + 20 * sum(yearly.values())
    revenue = 1000 * reference.aep(case, case.layout) * 0.4 * 20 * 100
    assert (result.cost, result.objective) == pytest.approx((cost, cost - revenue), rel=1e-4)


def test_an_offshore_substation_deep_water_and_a_short_life():
    case = floating(layout=THREE, cost__substation="offshore", site__depth=700, cost__years=5)
    costs = jaxfarm.evaluate(case).summary["costs"]
    assert costs["capex"]["substation"] == pytest.approx(66.21e6 + 262_840 * MEGAWATTS, rel=1e-5)
    assert costs["capex"]["mooring"] == pytest.approx(CAPITAL["mooring"] + 3 * 1096 * 500, rel=1e-5)
    assert costs["opex"]["lease"] == pytest.approx(MEGAWATTS * 8760 * 0.4 * 100 * 0.02, rel=1e-5)


def test_the_onshore_cost():
    result = jaxfarm.evaluate(floating(layout=THREE, cost={"model": "onshore", "surface": [[50, 0, 2], [3, 2, 1]]}))
    assert result.cost == pytest.approx(MEGAWATTS * (984e3 + 20 * 50e3) + 3 * (50 * 80**2 + 3 * 53.5**2 * 80), rel=1e-5)


def test_a_family_has_only_its_feasible_pairs():
    case = floating(layout=None, turbine__radii=[40, 70], turbine__hub_heights=[80, 120])
    assert [each.name for each in case.turbines] == ["R40 H80", "R70 H120"]
    with pytest.raises(jaxfarm.InputError, match="leaves 0 feasible pairs"):
        floating(turbine__hub_heights=[20])


@pytest.mark.thorough
@pytest.mark.parametrize(("method", "generations"), [("eps", 250), ("auto", 2)])
def test_a_search_chooses_each_turbines_size(method, generations):
    own = {"search__pop_attempts": 20} if method == "eps" else {}
    case = floating(layout=THREE | {"fixed": [0]}, wake__rotor="overlap", wake__rotor_grid=None, **own)
    result = jaxfarm.optimize(case, method=method, generations=generations)
    assert result.summary["types"] == {"R53.5 H80": 1, "R63 H120": 2}
    assert (result.types[0], *result.layout[0]) == (case.turbine_types[0], 0, 0)
    assert result.feasible
    assert result.objective < jaxfarm.evaluate(case).objective
    assert result.aep_gwh == pytest.approx(reference.aep(result.case, result.layout), rel=1e-5)


@pytest.mark.thorough
def test_eps_places_34_turbines_without_any_loss():
    case = floating("floating-efficiency")
    result = jaxfarm.optimize(case, method="eps", seed=1)
    net, gross = reference.energies(case, result.layout)
    assert (result.n_turbines, result.summary["stopped_by"]) == (34, "stopping rule")
    assert net.sum() == pytest.approx(gross.sum(), rel=1e-7)
    assert not case.geometry.violations(result.layout, tolerance=0.0)


def test_rows_lie_across_the_wind():
    square = floating().geometry.boundary.outline
    assert len(np.unique(rows_across(square, 180, 44, 300, rows=4)[:, 1].round(3))) == 4
    assert len(np.unique(rows_across(square, 270, 44, 500)[:, 0].round(3))) == 6
