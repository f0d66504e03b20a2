import copy
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.special import gamma

import jaxfarm
from farms import DATA, LINE, offshore, small_case
from jaxfarm.display.figures import figure_rows, fine_rows, goal_of
from jaxfarm.display.strings import drawn_cables
from jaxfarm.display.underlays import closed_ground, underlays, view_of
from jaxfarm.evaluation.routed import Design
from jaxfarm.report.waterfall import waterfall
from jaxfarm.routing.cables import Network
from jaxfarm.wind.map import WindMap

NAME = "=1+1 <script>alert(1)</script> $x^$"


def text_of(page):
    return page[: page.index("<script")]


@pytest.mark.fine_check
def test_the_page_stands_alone_and_keeps_names_as_text(cli):
    settings = "--set", f"name={NAME}", "--set", f"turbine.name={NAME}"
    summary = cli("evaluate", "iea37-16", *settings, "--out", "run", "--json").json
    page = Path("run/report.html").read_text()
    assert "<script>alert" not in page
    assert page.count("=1+1 &lt;script&gt;") == 3
    sources = re.findall(r'(?:src|href)="([^"]*)', text_of(page))
    assert [source[:22] for source in sources] == ["data:image/png;base64,"] * 4
    assert f"{summary['aep_gwh']:.3f}" in page
    assert f"{summary['fine']['aep_gwh']:.3f}" in page
    assert "=" not in Path("run/layout.csv").read_text()
    features = json.loads(Path("run/layout.geojson").read_text())["features"]
    assert np.sum([each["properties"]["aep_gwh"] for each in features]) == pytest.approx(summary["aep_gwh"], abs=1e-3)

    Path("run/report.html").unlink()
    assert cli("report", "run").status == 0
    assert Path("run/report.html").read_text() == page
    Path("run/layout.csv").write_text("x,y\n" + "".join(f"{300 * index},0\n" for index in range(16)))
    assert "jaxfarm evaluate" in cli("report", "run").err
    Path("run/summary.json").write_text("[]")
    assert "damaged" in cli("report", "run").err
    assert "no run directory" in cli("report", "elsewhere").err


def test_a_run_of_format_1_gets_a_report(cli):
    shutil.copytree(DATA / "format_1" / "gradient", "run")
    before = Path("run/summary.json").read_text()
    assert cli("report", "run").status == 0
    page = text_of(Path("run/report.html").read_text())
    assert page.count("data:image/png") == 5
    assert "AEP against the starting layout" in page
    assert not re.search("<td>(relative )?cost|<td>objective|1° check", page)
    assert Path("run/summary.json").read_text() == before


@pytest.mark.parametrize(
    ("model", "money", "labels", "goal"),
    [
        ("aep", {}, [], ("AEP (GWh a year)", -2e6)),
        ("reddy", {}, ["relative cost", "weighted objective"], ("weighted objective", 2e6)),
        (None, {}, ["relative cost", "objective"], ("objective", 2e6)),
        ("lcoe", {"currency": "{€}", "lcoe": 1}, ["cost (million {€})", "LCOE ({€}/MWh)"], ("LCOE ({€}/MWh)", 2e6)),
        ("profit", {"currency": "€"}, ["cost (million €)"], ("NPV (million €)", -2)),
    ],
)
def test_only_figures_that_mean_something_are_shown(model, money, labels, goal):
    summary = {"aep_gwh": 5.0, "cost": 3.0, "objective": 2e6, "objective_model": model, **money}
    assert [row.label for row in figure_rows(summary)] == ["AEP (GWh)", *labels]
    assert (goal_of(summary).label, goal_of(summary).of(summary)) == goal
    assert not fine_rows(summary | {"fine": {"aep_gwh": 5.0}})
    assert fine_rows(summary | {"fine": {"aep_gwh": 4.0}})[0].after == "4.000"


def test_each_bar_of_the_waterfall_starts_where_the_last_one_ended():
    steps = [{"name": "wakes", "loss_gwh": 10}, {"name": "uprating", "loss_gwh": -2}, {"name": "ice", "loss_gwh": 12}]
    gross, wakes, uprating, ice, p50 = waterfall({"gross_gwh": 100, "waterfall": steps}, 80)
    assert [each.share for each in (gross, wakes, uprating, ice, p50)] == [None, 0.1, -2 / 90, 12 / 92, None]
    assert (wakes.kind, uprating.kind) == ("loss", "gain")
    ends = wakes.left + wakes.width, uprating.left, ice.left + ice.width, p50.width
    assert ends == pytest.approx((gross.width, wakes.left, uprating.left + uprating.width, ice.left))


def under(case, **keys):
    """Without the map's physics, which has its own tests."""
    mapped = copy.copy(case)
    vars(mapped)["wind"] = replace(case.wind, map=WindMap(**keys))
    return underlays(mapped, view_of(case, LINE))


def test_the_resource_under_a_layout_is_the_mean_over_directions():
    rose = {"directions": [0, 315], "speeds": [10], "probability": [[0.2], [0.8]]}
    case, x, y = small_case(layout=LINE, wind={"rose": rose}), np.array([0.0, 3000]), np.array([-50.0, 50])
    speedup = np.array([1.0, 0.5, 0.5, 1.2]).reshape(1, 4, 1, 1) * np.array([[[[1, 1.1], [np.nan, 1]]]])
    (ground,) = under(case, x=x, y=y, directions=np.arange(4) * 90.0, speedup=speedup)
    np.testing.assert_allclose(ground.values, (0.6 * 1 + 0.4 * 1.2) * np.array([[1, 1.1], [np.nan, 1]]))
    assert ground.x.tolist() == [0, 1500, 3000]

    weibulls = {"scale": np.array([[6.0, 7], [8, 12]]), "shape": np.array([2.0]), "probability": np.array([0.25, 0.75])}
    weibulls = {name: np.atleast_2d(each)[..., None, None] for name, each in weibulls.items()}
    axes = {"heights": np.array([10.0, 80]), "directions": np.array([0.0, 180])}
    (ground,) = under(case, x=LINE[:, 0], y=LINE[:, 1], scattered=True, **axes, **weibulls)
    assert (ground.label, ground.values.tolist()) == (
        "mean wind speed at 80 m (m/s)",
        [pytest.approx(11 * gamma(1.5))] * 4,
    )


def test_a_large_resource_is_cropped_and_thinned():
    case, nodes = small_case(layout=LINE), np.linspace(-3000, 6000, 1000)
    (ground,) = under(case, x=nodes, y=nodes, speedup=np.broadcast_to(1 + nodes / 1e5, (1, 1, 1000, 1000)))
    assert max(ground.values.shape) <= 200
    assert -200 < ground.x[0] < 0 < 3000 < ground.x[-1] < 3200
    np.testing.assert_allclose(ground.values[0], 1 + (ground.x[1:] + ground.x[:-1]) / 2e5, atol=1e-4)
    x, y = np.random.default_rng(0).random((2, 20_000)) * [[3000], [100]]
    (ground,) = under(case, x=x, y=y, scattered=True, speedup=(1 + x / 1e5).reshape(1, 1, 1, -1))
    assert np.nanmax(abs(ground.values - 1 - (ground.x[1:] + ground.x[:-1])[None] / 2e5)) < 3e-4
    assert not under(case, x=x, y=y + 1e5, scattered=True, speedup=np.ones((1, 1, 1, 1)))


def test_the_depth_lies_under_a_layout_whose_cost_follows_it():
    case = offshore(site__depth={"x": [-2000, 4000], "y": [-500, 500], "values": [[10, 40], [20, 50]]})
    (ground,) = underlays(case, view_of(case, LINE))
    assert (ground.values.tolist(), ground.x.tolist()) == ([[10, 40], [20, 50]], [-2000, 1000, 4000])


def areas_closed_in(**site):
    return {name: area.area for name, area in closed_ground(small_case(layout=LINE).replace(site=site)).items()}


def test_closed_ground_is_the_holes_and_exclusions_within_the_site_and_the_setback():
    lease = {"polygon": shapely.box(0, 0, 4000, 2000).exterior.coords[:4]}
    lease["holes"] = [shapely.box(500, 500, 600, 600).exterior.coords[:4]]
    assert areas_closed_in(boundary=lease, exclusions=shapely.box(3000, -500, 5000, 2500)) == {"excluded": 2.01e6}
    plain = shapely.box(0, 0, 4000, 2000)
    assert not areas_closed_in(boundary=plain)
    assert areas_closed_in(boundary=plain, setback=100) == pytest.approx({"setback": 8e6 - 3800 * 1800}, rel=0.01)
    cells = {"cells_along": 4, "cells_across": 4, "pitch_along": 500, "pitch_across": 500, "blocked": [[0, 0]]}
    assert areas_closed_in(grid=cells) == pytest.approx({"excluded": 500**2}, rel=0.01)


def test_a_feeder_is_drawn_clear_of_the_turbines_that_it_only_passes():
    """One runs straight through a row, and one turns on a turbine, as the router's detours do."""
    xy, root = np.array([[1000.0, 0], [2000, 0], [3000, 0], [1000, 1000], [4000, 0]]), np.zeros((1, 2))
    stops = [xy[0], root], [xy[1], xy[0]], [xy[2], root], [xy[3], xy[0], root], [xy[4], xy[2]]
    network = Network(root, np.array([-1, 0, -1, -1, 2]), [np.vstack(each) for each in stops], "by hand")
    cables = drawn_cables(Design(None, network, np.full(5, 95.0), root), xy, clearance=200)
    assert [(each.string, each.load) for each in cables] == [(0, 2), (0, 1), (1, 2), (2, 1), (1, 1)]
    assert [each.metres for each in cables] == [1000, 1000, 3000, 2000, 1000]
    for own, (cable, parent) in enumerate(zip(cables, network.parents, strict=True)):
        distances = shapely.distance(shapely.LineString(cable.path), shapely.points(xy))
        assert set(np.flatnonzero(distances < 140)) == {own, parent} - {-1}
    assert cables[3].path[1, 0] > 1000  # round the outside of its bend


@pytest.mark.parametrize("north", [1, -1])
def test_feeders_that_share_a_detour_are_not_drawn_crossing(north):
    """Both pass the first turbine. One goes straight on, and the other turns there."""
    xy = np.array([[2000.0, north * 1000], [2000, 0], [4000, north * 2000], [4000, north * 1000]])
    root = np.zeros((1, 2))
    stops = [xy[0], xy[1]], [xy[1], root], [xy[2], root], [xy[3], xy[0], root]
    network = Network(root, np.array([1, -1, -1, -1]), [np.vstack(each) for each in stops], "by hand")
    cables = drawn_cables(Design(None, network, np.full(4, 95.0), root), xy, clearance=200)
    lines = np.array([shapely.LineString(each.path) for each in cables])
    assert not shapely.crosses(lines[:, None], lines[None]).any()


def test_a_case_and_a_result_show_themselves_in_a_notebook():
    case = jaxfarm.load_case("iea37-16", settings={"name": NAME, "turbine.name": NAME})
    result = jaxfarm.evaluate(case)
    assert case._repr_html_().count("&lt;script&gt;") == 2
    assert "<td>layout</td><td>16 turbines</td>" in case._repr_html_()
    assert f"<td>AEP (GWh)</td><td>{result.aep_gwh:.3f}</td>" in result._repr_html_()
    assert "<script" not in case._repr_html_() + result._repr_html_()

    axes = Figure().add_subplot()
    assert result.plot(axes) is axes
    np.testing.assert_allclose(axes.collections[0].get_offsets(), case.layout / 1000)
    by_turbine = result.dataset.sum("direction")
    np.testing.assert_allclose(
        axes.collections[0].get_array(), 100 * (1 - by_turbine.aep_gwh / by_turbine.gross_aep_gwh), 1e-3
    )
    assert result.plot().figure is pyplot.gcf()
    pyplot.close()
