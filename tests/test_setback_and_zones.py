"""Both are checked against shapely and plain arithmetic on the site as it is stated."""

import re
from pathlib import Path

import jax
import numpy as np
import pytest
import shapely
import yaml

import jaxfarm
from experiments.borssele import borssele
from farms import dotted, public, small_case
from jaxfarm.api.baseline import baseline_of
from jaxfarm.io.windio_writer import write_windio
from jaxfarm.report.wording import design_in_words
from suites import thorough_except
from test_site import HOLE, L_SHAPE, POLYGONS, SPIKE, UTM, WITH_CIRCLE

ANGLES = np.linspace(0, 2 * np.pi, 3000, endpoint=False)
WAVY = UTM + (2000 + 300 * np.sin(9 * ANGLES))[:, None] * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
SQUARE = UTM + np.array([[0, 0], [500, 0], [1000, 0], [1000, 1000], [0, 1000]])
SITES = {
    "concave, holed and in parts": WITH_CIRCLE,
    "finely drawn": {"boundary": [{"polygon": WAVY}]},
    "overlapping": {"boundary": [{"polygon": SQUARE}, {"centre": UTM + 1000, "radius": 600}]},
    "side by side": {"boundary": [{"polygon": SQUARE}, {"polygon": SQUARE + np.array([1000, 0])}]},
}
PARTS = [shapely.Polygon(L_SHAPE, [HOLE]), shapely.Polygon(SPIKE), shapely.Point(UTM - 1000).buffer(800, 512)]
GRID = {"pitch_along": 200, "pitch_across": 200}


def on_site(site=WITH_CIRCLE, layout=None, **settings):
    return small_case("iea37", layout=layout, settings={"site": site} | dotted(settings))


def zoned(layout=None, **settings):
    return on_site(layout=layout, **{"site__zones": [2, 3, 4], "site__setback": "1D"} | settings)


def ground(site):
    def shapes(areas):
        return shapely.union_all(
            [
                shapely.Polygon(each["polygon"], each.get("holes"))
                if "polygon" in each
                else shapely.Point(each["centre"]).buffer(each["radius"], 4096)
                for each in areas
            ]
        )

    return shapes(site["boundary"]).difference(shapes(site.get("exclusions", [])) or shapely.Polygon())


def depths(site, xy):
    area = ground(site)
    return np.where(shapely.contains_xy(area, *xy.T), 1, -1) * shapely.distance(area.boundary, shapely.points(xy))


def counts(xy):
    return [shapely.contains_xy(part, *xy.T).sum() for part in PARTS]


@pytest.mark.parametrize("site", SITES.values(), ids=SITES)
@pytest.mark.parametrize("setback", [7, 190])
def test_the_search_area_keeps_the_setback_and_little_more(site, setback):
    boundary, true = on_site(site, site__setback=setback).geometry.boundary, ground(site)
    corners = shapely.get_coordinates(boundary.search_area.segmentize(60))
    assert depths(site, corners).min() >= setback - 0.01  # its circles are polygons, which only starts are drawn from
    assert boundary.search_area.area == pytest.approx(true.buffer(-setback, 64).area, rel=3e-3)
    assert boundary.outline.area == pytest.approx(true.area, rel=1e-4)


@pytest.mark.parametrize("site", [WITH_CIRCLE, SITES["overlapping"]])
def test_the_check_and_the_compiled_field_keep_it_exactly(site):
    boundary = on_site(site, site__setback=120).geometry.boundary
    points = UTM + np.random.default_rng(0).uniform(-2000, 4500, (1500, 2))
    spare = depths(site, points) - 120
    np.testing.assert_allclose(boundary.clearance(points)[spare > -120], spare[spare > -120], atol=0.03)
    field = np.asarray(jax.jit(boundary.distance_field(boundary.centre))(points - boundary.centre))
    assert (field <= np.maximum(spare, 0) + 2e-3).all()
    assert (field[spare > 1] > 0).all()


def test_evaluate_names_the_setback_and_measures_round_a_corner():
    case, by_corner = on_site(POLYGONS, site__setback="1.25D"), UTM + 1000 - np.array([0.6, 0.8]) * [[100], [99.9]]
    assert case.geometry.violations(by_corner[:1], tolerance=1e-6) == []
    (reason,) = jaxfarm.evaluate(case, by_corner[1:]).summary["violations"]
    assert "than the setback of 100 m: turbine 1 by 0.100 m" in reason


@pytest.mark.parametrize("nothing", [0, 0.0, "0D", "0.0 d"])
def test_a_setback_may_be_nothing(nothing):
    assert not on_site(site__setback=nothing).geometry.violations(L_SHAPE[:1])


def test_it_holds_toward_obstacles_but_not_toward_other_farms_or_blocked_cells():
    site = {"boundary": [{"centre": [0, 0], "radius": 2000}], "obstacles": [{"centre": [900, 0], "radius": 100}]}
    case = on_site(site, site__setback=200, neighbours={"x": [-900], "y": [0]})
    assert case.geometry.boundary.clearance(np.array([[590.0, 0], [-730, 0]])) == pytest.approx([10, 10])
    cells = GRID | {"cells_along": 6, "cells_across": 6, "blocked": [[2, 2]]}
    assert on_site({"grid": cells}, site__setback=110).grid.allowed.sum() == 4 * 4 - 1


def test_cells_and_positions_within_it_are_closed():
    whole = on_site(site__grid=GRID).geometry.allowed_positions()
    kept = whole[depths(WITH_CIRCLE, whole) > 130]
    np.testing.assert_array_equal(on_site(site__grid=GRID, site__setback=130).geometry.allowed_positions(), kept)
    listed = on_site(site__positions={"x": whole[:, 0], "y": whole[:, 1]}, site__setback=130).geometry
    np.testing.assert_array_equal(listed.allowed_positions(), np.unique(kept, axis=0))
    mesh = on_site(site__positions={"pitch": 300}, site__setback=130).geometry.allowed_positions()
    assert 130 <= depths(WITH_CIRCLE, mesh).min() < 130.1


def test_positions_without_a_boundary_keep_it_from_exclusions_alone():
    site = {"positions": {"x": [0, 500, 0], "y": [0, 0, 900]}, "exclusions": [{"centre": [600, 0], "radius": 50}]}
    assert on_site(site, site__setback=60).geometry.allowed_positions().tolist() == [[0, 0], [0, 900]]


def test_the_exported_boundary_is_the_true_one():
    for name, setback in {"without": None, "with": 150}.items():
        Path(name).mkdir()
        write_windio(Path(name), on_site(site__setback=setback), L_SHAPE)
    plain, set_back = (Path(name, "plant.windio.yaml").read_text() for name in ("without", "with"))
    assert "without site.setback" in set_back
    assert plain[plain.index("wind_farm:") :] == set_back[set_back.index("wind_farm:") :]


def test_both_keys_are_written_and_read_back():
    jaxfarm.init_case(zoned(), "mine.yaml")
    assert yaml.safe_load(Path("mine.yaml").read_text())["site"]["zones"] == [2, 3, 4]
    assert jaxfarm.load_case("mine.yaml").geometry.boundary.setback == 80


def test_evaluate_reports_each_part_and_its_wrong_count():
    summary = jaxfarm.evaluate(zoned(site__zones=[0, 0, 1]), UTM[None] + [2200, 2400]).summary
    assert [(each["part"], each["required"], each["n_turbines"]) for each in summary["zones"]] == [
        ("site.boundary[0]", 0, 0),
        ("site.boundary[1]", 0, 1),
        ("site.boundary[2]", 1, 0),
    ]
    assert "0 in site.boundary[0] (4.75 km²), 1 in site.boundary[1]" in design_in_words(summary)[0]
    assert not summary["feasible"]
    assert summary["violations"][1] == (
        "0 turbines in site.boundary[2] (2.011 km² around [499000, 5999000]), where site.zones asks for 1"
    )


def test_parts_that_touch_share_no_turbine_and_no_setback():
    case = on_site(SITES["side by side"], site__zones=[9, 4], site__setback=100)
    assert case.geometry.parts.counted(UTM + np.array([[1000.001, 500], [1000.01, 500]])).tolist() == [1, 1]
    layout = baseline_of(case).layout.xy
    assert not case.geometry.violations(layout, tolerance=0)
    assert np.abs(layout[:, 0] - UTM[0] - 1000).min() < 1


@pytest.mark.parametrize("settings", [{}, {"site__grid": GRID}, {"site__positions": {"pitch": 250}}])
def test_the_baseline_keeps_both(settings):
    layout = baseline_of(zoned(**settings)).layout.xy
    assert counts(layout) == [2, 3, 4]
    assert depths(WITH_CIRCLE, layout).min() >= 80


def test_a_layout_is_its_own_baseline_only_if_it_keeps_both():
    layout = baseline_of(zoned()).layout.xy[::-1]
    assert baseline_of(zoned(layout)).name == "starting layout"
    assert baseline_of(zoned(layout, site__setback=90)).name == "regular array"
    other = baseline_of(zoned(layout, site__zones=[4, 3, 2], layout__fixed=[1, 5]))
    assert counts(other.layout.xy) == [4, 3, 2]
    np.testing.assert_array_equal(other.layout.xy[[1, 5]], layout[[1, 5]])


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "generations", "settings"),
    [("auto", 14, {"search__population": 2}), ("eps", 60, {"search__start": "rows"})],
)
def test_a_search_keeps_both(method, generations, settings):
    result = jaxfarm.optimize(zoned(**settings), method=method, generations=generations)
    assert counts(result.layout) == [2, 3, 4]
    assert depths(WITH_CIRCLE, result.layout).min() >= 80
    assert result.record["objective"][-1] == pytest.approx(result.objective, rel=1e-5)  # and not by its baseline


@pytest.mark.parametrize(
    ("method", "exact"),
    thorough_except([("ga", True), ("anneal", True), ("auto", True), ("auto", False)], ("anneal", True)),
)
def test_no_turbine_on_a_grid_leaves_a_crowded_part_for_the_empty_one_beside_it(method, exact):
    staying = UTM + np.array([[100.0, 100.0]])
    cells = GRID | {"cells_along": 5, "cells_across": 10, "bearing": 0, "origin": staying[0].tolist()}
    settings = {"site__grid": cells, "site__zones": [16, 2], "layout__fixed": [0], "wake__effective_distance": 2.5}
    case = on_site(SITES["side by side"], staying, **settings)
    result = jaxfarm.optimize(case, method=method, generations=60, exact=exact)
    assert np.bincount(result.layout[:, 0] > UTM[0] + 1000).tolist() == [16, 2]
    assert (result.layout == staying).all(1).any()
    first, last = result.record["objective"][[0, -1]]
    assert last < first
    assert last == pytest.approx(result.objective, rel=1e-5 if exact else 0.05)


@pytest.mark.thorough
def test_polish_moves_the_surplus_to_other_parts_and_keeps_those_that_must_stay():
    start = UTM + np.column_stack([10 + 330 * np.arange(9), np.full(9, 850)])
    result = jaxfarm.polish(zoned(start, layout__fixed=[7]), generations=20)
    assert counts(result.layout) == [2, 3, 4]
    assert depths(WITH_CIRCLE, result.layout).min() >= 80
    assert (result.layout[7] == start[7]).all()
    assert "The starting layout breaks site.setback" in " ".join(result.summary["notes"])


ROW = UTM + np.array([[200, 850], [500, 850], [800, 850]])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"site__setback": -1}, "site.setback: must be a length of 0 or more"),
        ({"site__setback": False}, "site.setback: must be a length of 0 or more"),
        ({"site__setback": 800}, "site.setback: 800 m from the boundary and the exclusions leaves no room"),
        ({"site__setback": 790, "site__grid": GRID}, "leaves no open cell of site.grid"),
        ({"site__positions": {"x": [UTM[0] + 9], "y": [UTM[1] + 9]}}, "leaves none of site.positions"),
        ({"site": {"setback": 50}}, "site.setback: needs a site.boundary"),
        ({"site": {"zones": [3]}}, "site.zones: need a site.boundary"),
        ({"site__zones": 9}, "site.zones: must be a list such as [30, 12]"),
        ({"site__zones": [2, 3.5, 4]}, "site.zones[1]: must be a valid integer"),
        ({"site__zones": [0, 0, 0]}, "at least one turbine"),
        ({"site__zones": [2, 3]}, "which makes 3, not 2:\n  site.boundary[0] (4.75 km² around [501134, 6001134])"),
        ({"site__zones": [2, 90, 4]}, "site.zones: 90 turbines do not fit 160 m apart: site.boundary[1] (1.23 km²"),
        ({"site__setback": 450}, "site.boundary[1] (1.23 km² around [502867, 6002467]) has no room for its 3"),
        ({"site__zones": [2, 30, 4], "site__grid": GRID, "site__min_spacing": 90}, "allowed positions in site.bou"),
        ({"search__turbines": 8}, "search.turbines: is 8, but the counts of site.zones add up to 9"),
        ({"search__count": "variable"}, "search.count: cannot be variable, since site.zones"),
        (
            {"search__mode": "array"},
            "site.zones: the auto method cannot keep a count for each part of the site in the ar",
        ),
        ({"layout": ROW, "layout__fixed": [0, 1, 2]}, "layout.fixed: 3 must stay in site.boundary[0]"),
        ({"layout": ROW, "layout__fixed": [0], "site__setback": 190}, "layout.fixed: the turbines that must stay are"),
        *(
            ({"site__grid": GRID, "search__method": name}, f"site.zones: the {name} method cannot keep a count")
            for name in ("reddy-ga", "simple-ga")
        ),
    ],
)
def test_what_cannot_be_kept_is_refused_before_the_search(settings, words):
    def case():
        return on_site(settings["site"]) if "site" in settings else zoned(**settings)

    with pytest.raises(jaxfarm.InputError, match=re.escape(words)):
        jaxfarm.optimize(case(), generations=1, out="run")
    assert not Path("run").exists()


def test_the_parts_of_iea37_case_4_are_in_the_files_order():
    case = borssele(public("iea37"), 4)
    case = jaxfarm.load_case(case, settings={"site.zones": [31, 11, 16, 14, 9], "site.setback": "0.5D"})
    areas = [each["area_km2"] for each in case.geometry.parts.facts(case.layout)["zones"]]
    stated = yaml.safe_load(public("iea37/iea37-boundary-cs4.yaml").read_text())["boundaries"].values()
    assert areas == pytest.approx([shapely.Polygon(each).area / 1e6 for each in stated])
    assert not case.geometry.violations(baseline_of(case).layout.xy, tolerance=0)
