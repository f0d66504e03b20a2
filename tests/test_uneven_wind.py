import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfarm
import reference
from benchmarks import peers
from experiments.uneven_wind import orsted_example
from farms import BENCH, TALL, V80, public, rose, scattered, small_case
from flows import CASES, UTM, N
from jaxfarm.evaluation.flow_map import speeds_at
from jaxfarm.wind.field import field_of
from jaxfarm_kernels.fusion import compiling_for
from suites import thorough_for

X, Y, SECTORS = UTM[0] + np.array([-500.0, 300, 1400, 2900]), UTM[1] + np.linspace(-600, 2700, 5), [0.0, 100, 190, 280]


def layer(low, high, seed=0, heights=1):
    return np.random.default_rng(seed).uniform(low, high, (heights, len(SECTORS), len(Y), len(X)))


HILLS = {"x": X, "y": Y, "directions": SECTORS, "speedup": layer(0.85, 1.15)}
ROUGH = HILLS | {"turning": layer(-15, 15, 1), "turbulence_intensity": layer(0.05, 0.15, 2)}


def mapped(case, stated):
    return case.replace(wind=dataclasses.replace(case.wind, map=stated))


@pytest.mark.parametrize(
    ("name", "blockage", "device"),
    thorough_for(
        [
            ("niayifar", None, "cpu"),
            ("two types, all pairs", None, "cpu"),
            ("two types, mirrored", None, "gpu"),
            ("gauss", "self-similar", "gpu"),
        ],
        ("two types, mirrored", None, "gpu"),
    ),
)
def test_each_turbine_agrees_with_the_reference(name, blockage, device):
    case, xy = mapped(small_case(**CASES[name], blockage=blockage), ROUGH), scattered(N) + UTM
    case = case.replace(layout=xy)
    with compiling_for(device):
        found = jaxfarm.evaluator(case).dataset(xy)
    net, gross = reference.energies(case, xy)
    np.testing.assert_allclose(found.gross_aep_gwh, gross, rtol=1e-5)
    np.testing.assert_allclose(found.aep_gwh, net, rtol=1e-4)


def test_a_map_gives_pywakes_energy_up_to_the_cut_out():
    xr, sites = pytest.importorskip("xarray"), pytest.importorskip("py_wake.site")
    plain, xy = small_case("gauss", wind=BENCH / "wind.csv"), scattered(N) + UTM
    model, wind = peers.pywake_model(plain, "gauss"), plain.flow.wind
    speedup = np.stack([reference.on_the_map(mapped(plain, HILLS), "speedup", xy, each, 1) for each in wind.directions])
    variables = {"Speedup": (("i", "wd"), speedup[..., 0].T), "P": (("wd", "ws"), wind.probability), "TI": 0.1}
    model.site = sites.XRSite(xr.Dataset(variables, {"i": np.arange(N), "wd": wind.directions, "ws": wind.speeds}))
    power = model(*xy.T, wd=wind.directions, ws=wind.speeds).Power.values
    found = jaxfarm.evaluator(mapped(plain, HILLS))(xy).aep_gwh
    assert found == pytest.approx((power * wind.probability).sum() * 8760 / 1e9, rel=3e-6)


@pytest.mark.thorough
def test_horns_rev_under_a_table_of_speedups_has_pywakes_energy():
    files = {"layout": "horns-rev-1.csv", "wind": "wind.csv", "speedup": "horns-rev-speedup.csv"}
    case = jaxfarm.load_case(turbine=V80, wake="gauss", **{part: BENCH / name for part, name in files.items()})
    assert jaxfarm.evaluator(case)(case.layout).aep_gwh == pytest.approx(663.9130, rel=2e-6)


@pytest.mark.thorough
def test_gradients_include_the_pull_of_the_map(float64):
    score, xy = jaxfarm.evaluator(mapped(small_case("gauss"), ROUGH)), scattered(9) + UTM + 7
    aep, way = jax.jit(jax.value_and_grad(lambda xy: score(xy).aep_gwh)), np.random.default_rng(0).normal(size=(9, 2))
    change = float(aep(xy + 1e-3 * way)[0] - aep(xy - 1e-3 * way)[0]) / 2e-3
    assert np.vdot(aep(xy)[1], way) == pytest.approx(change, rel=1e-5)


@pytest.mark.thorough
@pytest.mark.parametrize("step", [None, 90])
def test_a_turbine_on_a_node_has_that_nodes_weibulls_at_its_own_height(step):
    scale, shape, probability = layer(4, 13, 1, 2), layer(1.5, 3, 2, 2), layer(0.05, 0.25, 3, 2)
    climate = {"scale": scale, "shape": shape, "probability": probability, "directions": [0.0, 90, 180, 270]}
    wind = {"map": {"x": X, "y": Y, "heights": [70, 115]} | climate, "direction_step": step}
    case = small_case(turbine=[V80, TALL], layout={"x": X[1:3], "y": Y[2:4], "type": [0, 1]}).replace(wind=wind)
    gross = jaxfarm.evaluator(case).dataset(case.layout).gross_aep_gwh.sum("direction")
    edges = np.linspace(0, 25, 5001)[:, None]
    for index, turbine in enumerate(case.turbines):
        a, k, f = (each[index, :, 2 + index, 1 + index] for each in (scale, shape, probability))
        watts = np.interp((edges[1:, 0] + edges[:-1, 0]) / 2, turbine.power_speeds, turbine.power_values)
        expected = -watts @ np.diff(np.exp(-((edges / a) ** k)), axis=0) @ f * 8760 / 1e9
        assert float(gross[index]) == pytest.approx(expected, rel=4e-3)


def test_a_turbine_off_the_map_gets_no_figure():
    gappy = HILLS | {"speedup": np.where(np.arange(len(X)) == 3, np.nan, HILLS["speedup"])}
    score = jaxfarm.evaluator(mapped(small_case("iea37"), gappy))
    for place, cause in ((UTM - [600, 0], "beyond the wind map"), (UTM + [1500, 0], "on a gap")):  # noqa: RUF005
        with pytest.raises(jaxfarm.InputError, match=f"turbine 2.*{cause}"):
            score(np.array([UTM, place]))
        assert np.isnan(score(jnp.array([UTM, place])).aep_gwh)
    assert score(np.array([UTM, [X[2], Y[0]]])).aep_gwh > 0
    with pytest.raises(jaxfarm.InputError, match="run from 80 to 120 m"):
        mapped(small_case(), HILLS | {"heights": [80, 120], "speedup": layer(1, 1.1, heights=2)})


def test_the_flow_map_shows_the_free_wind_of_each_place():
    case, points = mapped(small_case("iea37"), HILLS), np.array([[X[0], Y[1]], [X[0] - 1, Y[1]]])
    found = speeds_at(case, UTM[None], points, 280, 8.0)
    np.testing.assert_allclose(found, [8 * HILLS["speedup"][0, 3, 1, 0], np.nan], rtol=1e-5)


@pytest.mark.parametrize("example", [1, 2])
def test_orsteds_turbopark_examples(example):
    rows = orsted_example(public("turbopark/README.md").parent, example)[1]
    np.testing.assert_allclose(rows.ours, rows.waked_speed, rtol=5e-3)


SLOPE = {"directions": [0], "x": [-300, 3300], "y": [-300, 3300], "speedup": [[0.85, 1.15]] * 2}


@pytest.mark.thorough
def test_grids_score_each_cells_own_wind_and_their_search_climbs_the_slope():
    grid = {"cells_along": 11, "cells_across": 9, "pitch_along": 300, "pitch_across": 300, "bearing": 0}
    case = small_case("gauss", wind=rose(np.arange(0, 360, 10.0)), settings={"site.grid": grid})
    cells = case.grid.positions(case.grid.allowed)
    case = mapped(case, SLOPE | dict(zip("xy", np.array([cells.min(0), cells.max(0)]).T, strict=True)))
    mask = np.random.default_rng(0).random(case.grid.shape) < 0.15
    exact, (net, gross) = jaxfarm.grid_evaluator(case)(mask), reference.energies(case, case.grid.positions(mask))
    np.testing.assert_allclose([exact.aep_gwh, exact.gross_aep_gwh], [net.sum(), gross.sum()], rtol=1e-5)
    result = jaxfarm.optimize(case, method="ga", turbines=8, generations=300)
    assert result.layout[:, 0].mean() > np.quantile(cells[:, 0], 0.7)
    assert abs(result.summary["search_model"]["error"]) < 0.02


@pytest.mark.thorough
def test_the_search_model_at_free_coordinates_follows_the_map():
    case, xy = mapped(small_case("gauss", wind=rose(np.arange(0, 360, 10.0))), SLOPE), scattered(16)
    model, layouts = jaxfarm.evaluator(case.replace(layout=xy), exact=False), np.stack([xy, xy + np.array([1500, 0])])
    found, (before, after) = model(layouts).aep_gwh, (reference.aep(case, each) for each in layouts)
    assert float(found[0]) == pytest.approx(before, rel=0.03)
    assert float(found[1] / found[0]) == pytest.approx(after / before, rel=0.005)


@pytest.mark.thorough
def test_a_search_without_wakes_goes_on_to_the_best_wind():
    """Two turbines clear each other at once, which in an even wind would be the end. The higher hill is the far one."""
    hills = {"x": [0, 500, 1500, 2700, 3000], "y": [0, 3000], "speedup": [[0.9, 1.05, 0.9, 1.15, 0.9]] * 2}
    case = small_case(
        "iea37", layout=np.array([[400, 500], [400, 2000.0]]), boundary=[[0, 0], [3000, 0], [3000, 3000], [0, 3000]]
    )
    result = jaxfarm.optimize(mapped(case, hills), generations=20)
    np.testing.assert_allclose(result.layout[:, 0], 2700, atol=30)


def test_between_its_heights_a_map_follows_the_log_law():
    speedups = np.log(np.array([30, 200]) / 0.1).reshape(2, 1, 1, 1) / np.log(70 / 0.1)
    case = mapped(small_case(), {"x": X, "y": Y, "heights": [30, 200], "speedup": speedups})
    local = field_of(case.wind, np.zeros(2), 0.0).at(np.array([[X[1], Y[1]]], np.float32), 70.0, case.flow.wind)
    np.testing.assert_allclose(local.speedup, 1, rtol=1e-5)
