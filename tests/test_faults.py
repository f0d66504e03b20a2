"""Cases that once gave a wrong figure without a word."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

import jaxfarm
from farms import DATA, V80, palk, rose, small_case, stated
from jaxfarm.site.boundary import MOST_CORNERS

FAULTS = DATA / "faults"
CUBIC = {"model": "cubic", "diameter": 80, "hub_height": 70, "rated_power": 2e6, "thrust_coefficient": 0.8}
CUBIC |= {"cut_in": 4, "rated_speed": 13, "cut_out": 25}


def test_past_cut_out_a_turbine_sheds_no_wake_and_starts_none():
    assert jaxfarm.evaluate(FAULTS / "parked-turbines" / "case.yaml").efficiency == 1
    layout = {"x": [0, 240], "y": [0, 0], "type": [0, 1]}
    types = [CUBIC | {"cut_out": 14}, CUBIC | {"name": "hardy"}]
    mixed = small_case(turbine=types, layout=layout, wind=rose([270], [15]))
    assert jaxfarm.evaluate(mixed).efficiency == 1


@pytest.mark.parametrize("density", [1.0, 1.4])
def test_density_moves_neither_cut_in_nor_cut_out(density):
    speeds = [0, 3.99, 4, 12, 25, 25.01, 30]
    turbine = jaxfarm.Turbine.from_curves(speeds, [0, 0, 5e4, 2e6, 2e6, 0, 0], [0.8] * 7, diameter=80, hub_height=70)
    for each in (turbine, small_case(turbine=CUBIC).turbine):
        runs = np.asarray(each.power(np.array([3.9, 4.4, 24.9, 25.1], np.float32), density)) > 0
        assert runs.tolist() == [False, True, True, False]


def test_directions_from_true_north_are_turned_onto_the_map():
    folder, settings = FAULTS / "true-north", {"site.crs": "EPSG:25832"}
    parts = {"turbine": V80, "wind": folder / "north.csv", "wake": "gauss"}
    case = jaxfarm.load_case(**parts, layout=folder / "pair.csv", settings=settings)
    clean = jaxfarm.load_case(**parts, layout=folder / "clean.csv")
    assert jaxfarm.evaluate(case).aep_gwh == pytest.approx(jaxfarm.evaluate(clean).aep_gwh, rel=1e-3)
    assert "true north" in " ".join(case.notes)
    assert jaxfarm.evaluate(jaxfarm.load_case(case, settings={"wind.north": "map"})).aep_gwh == pytest.approx(
        15.14, abs=0.01
    )

    jaxfarm.init_case(case, "mine.yaml")
    Path("old.yaml").write_text(Path("mine.yaml").read_text().replace("format_version: 2", "format_version: 1"))
    assert jaxfarm.evaluate("old.yaml").aep_gwh == pytest.approx(15.14, abs=0.01)
    assert "map's north" in " ".join(jaxfarm.load_case("old.yaml").notes)
    assert stated(jaxfarm.load_case("old.yaml", settings={"wind.north": True})).wind.north == "true"


def test_a_roughness_of_0_is_open_water_in_a_case_too():
    assert jaxfarm.evaluate(FAULTS / "water-in-a-case" / "case.yaml").aep_gwh == pytest.approx(11.27, abs=0.005)


def test_a_years_wind_needs_no_capacity_factor():
    parts = {"wind": FAULTS / "rose.csv", "layout": FAULTS / "capacity-factor-twice" / "farm.csv"}
    case = small_case(**parts, settings={"objective.model": "lcoe", "cost.model": "onshore"})
    assert jaxfarm.evaluate(case).objective == pytest.approx(24.83, abs=0.01)


def test_obstacles_and_neighbours_bind_a_site_without_an_outline():
    assert not jaxfarm.evaluate(FAULTS / "feasible-without-boundary" / "case.yaml").feasible
    beside = small_case(layout=np.array([[0, 0], [600, 0]]), settings={"neighbours": {"x": [650], "y": [0]}})
    assert "turbine 2" in beside.geometry.violations(beside.layout)[0]


def test_a_pitch_in_metres_that_means_diameters_is_refused_at_once(cli):
    assert "write 4D" in cli("optimize", "iea37-16", "--grid", 4).err


def test_a_search_works_on_few_corners_inside_an_outline_of_many():
    angles = np.linspace(0, 2 * np.pi, 30_000, endpoint=False)
    radii = 3000 + 300 * np.sin(7 * angles) + np.random.default_rng(0).uniform(-4, 4, angles.size)
    boundary = small_case(boundary=radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])).geometry.boundary
    assert shapely.get_num_coordinates(boundary.search_area) < 1.5 * MOST_CORNERS
    assert boundary.outline.contains(boundary.search_area)
    assert boundary.search_area.area > 0.99 * boundary.outline.area


def test_a_limit_that_the_user_gives_wins():
    case = palk(8, 4, "palk-wf1", search__method="ga", search__generations=3)
    summary = jaxfarm.optimize(case, time_limit=0.001).summary
    assert summary["stopped_by"] == "time limit"
    assert jaxfarm.optimize(case, time_limit=3).summary["generations"] > 3


def test_a_sweep_ranks_no_members_whose_objectives_differ(no_report):
    options = {"method": "ga", "count": "variable", "generations": 60}
    jaxfarm.sweep(palk(10, 10, "palk-wf1"), {"objective.q": [1, 2, 3, 4]}, seeds=2, out="run", **options)
    sweep = json.loads(Path("run/summary.json").read_text())["sweep"]
    saved = jaxfarm.load_case("run/case.yaml")
    assert "lowest_objective" not in sweep
    assert sweep["knee"] == {"objective.q": saved.objective.q, "seed": saved.search.seed}
    np.testing.assert_array_equal(
        jaxfarm.optimize(saved).layout, np.loadtxt("run/layout.csv", delimiter=",", skiprows=1)
    )
