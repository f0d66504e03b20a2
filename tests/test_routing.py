"""Real cable routes. Two tests hold them all, since the router takes seconds to load in each process."""

import itertools
import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
import xarray as xr

import jaxfarm
from farms import LINE, offshore, public, scattered
from jaxfarm.routing.cables import route
from samples import written


def a_string_is_worked_by_hand():
    """At 20 kV the small cable carries two of these turbines, and the large one five."""
    case = offshore(cost__cables__voltage=20, wind={"rose": {"directions": [0], "speeds": [12], "probability": [[1]]}})
    summary = jaxfarm.evaluate(case).summary
    assert summary["cables"]["km_by_mm2"] == pytest.approx({"185": 2, "630": 2})
    buried, risers = 2000 * (241.542 + 650), 120 * (4 * 241.542 + 3 * 650)
    assert summary["costs"]["capex"]["array cable supply"] == pytest.approx(1.05 * (buried + risers), rel=1e-5)
    amperes = 5e6 * np.arange(1, 5) / (np.sqrt(3) * 20e3 * 0.95)
    lost = 3 * amperes**2 @ [0.128, 0.128, 0.04, 0.04] * 8760 / 1e9
    assert (summary["cables"]["loss_gwh"], summary["aep_gwh"]) == pytest.approx((lost, 175.2 - lost), rel=1e-4)


def a_network_keeps_its_rules():
    reef = {"polygon": [[330, 330], [1700, 330], [1700, 420], [330, 420]]}
    xy = scattered(20, pitch=800)
    settings = {"site__obstacles": reef, "site__substations": None, "cost__cables__substation_capacity": 50}
    routed, estimated = (
        jaxfarm.evaluate(offshore(cost__cables__voltage=20, cost__cables__router=router, **settings), xy)
        for router in ("heuristic", "estimate")
    )
    network = routed.breakdown.design.network
    assert (len(network.substations), network.loads[network.parents < 0].sum()) == (2, 20)
    assert network.loads.max() <= 5
    lines = [shapely.LineString(path) for path in network.paths]
    assert not shapely.intersects(shapely.Polygon(reef["polygon"]).buffer(-0.1), lines).any()
    straight = [line for line in lines if len(line.coords) == 2]
    assert not any(first.crosses(second) for first, second in itertools.combinations(straight, 2))
    assert estimated.summary["cables"]["length_km"] == pytest.approx(routed.summary["cables"]["length_km"], rel=0.15)


def a_straight_row_is_routed_round_an_obstacle(count, along):
    xy, reef = (
        1000.0 * np.outer(np.arange(count), along),
        shapely.Point(1500 * np.array(along)).buffer(200, quad_segs=2),
    )
    substations, settings = -xy[1:2], SimpleNamespace(router="heuristic", most_feeders=None)
    network = route(xy, substations, reef, np.ones(5), settings)
    assert not shapely.intersects(reef.buffer(-0.1), [shapely.LineString(each) for each in network.paths]).any()
    assert (network.substations.tolist(), network.parents.min()) == (substations.tolist(), -1)
    assert network.loads.max() <= 5


def middelgrunden_is_as_the_paper_has_it():
    result = jaxfarm.evaluate("middelgrunden")
    assert result.objective == pytest.approx(86.63, rel=0.01)
    assert 0.93 * result.aep_gwh == pytest.approx(95.41, rel=0.002)
    settings = {"cost.cables.router": "milp", "cost.cables.milp_seconds": 3}
    exact = jaxfarm.evaluate(jaxfarm.load_case("middelgrunden", settings=settings))
    assert exact.objective <= result.objective * 1.001


def a_run_reports_its_routed_finalist():
    result = jaxfarm.optimize("middelgrunden", method="pso", mode="array", population=12, generations=8, out="run")
    assert result.objective == pytest.approx(jaxfarm.evaluate("middelgrunden", result.layout).objective)
    assert result.feasible
    assert result.summary["cables"]["routed"]
    assert len(json.loads(Path("run/cables.geojson").read_text())["features"]) == 20 + 1
    assert "array cable supply" in Path("run/report.html").read_text()


def test_routed_cables():
    pytest.importorskip("optiwindnet")
    a_string_is_worked_by_hand()
    a_network_keeps_its_rules()
    for count, along in [(9, [1, 0]), (30, [0, 1]), (14, [0.6, 0.8])]:
        a_straight_row_is_routed_round_an_obstacle(count, along)


@pytest.mark.thorough
def test_middelgrundens_routed_cables():
    pytest.importorskip("optiwindnet")
    middelgrunden_is_as_the_paper_has_it()
    a_run_reports_its_routed_finalist()


def test_without_the_extra_the_summary_says_so(monkeypatch):
    monkeypatch.setattr("jaxfarm.routing.cables.is_available", lambda: False)
    summary = jaxfarm.evaluate(offshore()).summary
    assert "Cables are estimated" in summary["notes"][-1]
    assert (summary["cables"]["routed"], summary["cables"]["length_km"]) == (False, pytest.approx(4, rel=0.15))


def depths_at(case, xy):
    return np.asarray(case.economics.cost.seabed.depth(xy - case.origin))


def test_charts_of_every_form_give_the_same_depths():
    x, y = np.arange(-2000.0, 5001, 500), np.arange(1500.0, -1501, -500)
    chart = xr.DataArray(20 + x[None] / 200 + y[:, None] / 1000, {"y": y, "x": x}, name="depth")
    chart.to_netcdf("depth.nc")
    (-chart.T).rename("elevation").to_netcdf("elevation.nc")
    table = chart.to_dataframe().reset_index()
    files = "depth.nc", "elevation.nc", written("grid.csv", table.to_csv(index=False, sep=";", decimal=","))
    off_the_line = LINE + np.array([[30.0, 200.0]])
    for file in files:
        found = depths_at(offshore(site__depth=file), off_the_line)
        np.testing.assert_allclose(found, [20.35, 25.35, 30.35, 35.35], rtol=1e-5)


def test_the_real_bathymetry_of_a_plant():
    case = jaxfarm.load_case(public("iea740_10/ROWP_Regular_System.yaml"), settings={"objective.model": "lcoe"})
    with xr.open_dataset(public("iea740_10/Bathymetry.nc")) as chart:
        x, y = (xr.DataArray(each, dims="turbine") for each in case.layout.T)
        expected = chart.depth.interp(x=x, y=y)
    np.testing.assert_allclose(depths_at(case, case.layout), np.abs(expected), atol=0.02)
