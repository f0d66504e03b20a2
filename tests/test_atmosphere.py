"""The preset large-farm: wakes coupled to the boundary layer."""

from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import jaxfarm
import reference
from experiments import large_farm
from farms import BENCH, TALL, V80, public, rose, scattered, small_case
from flows import SHEARED, UTM
from jaxfarm import Atmosphere, Layout
from jaxfarm.evaluation.flow_map import slowing_at, speeds_at
from jaxfarm_kernels import coupling, splines
from jaxfarm_kernels.fusion import compiling_for
from suites import thorough_except

N = 20
XY = scattered(N, pitch=500) * [2, 1]
STATE = {"height": 350, "inversion": 6, "lapse_rate": 2, "roughness": 0.0002, "latitude": 55}
FINE = {"preset": "large-farm", "farm_scale": {"cell": 500, "domain": 4}}
"""A grid whose own error is below the tolerances here."""


def coupled(wake="large-farm", atmosphere=STATE, **parts):
    return small_case(wake, **{"layout": XY} | parts).replace(atmosphere=atmosphere)


def aep(case, xy=XY):
    return float(jaxfarm.evaluator(case)(xy).aep_gwh)


def with_everything():
    types = {"layout": {"x": XY[:, 0], "y": XY[:, 1], "type": [index % 3 // 2 for index in range(N)]}}
    speedup = {"x": [-1e3, 6e3], "y": [-1e3, 3e3], "directions": [0], "speedup": [[[[1.0, 1.2], [1.05, 1.1]]]]}
    parts = {"turbine": [V80, TALL], "wind": SHEARED | {"map": speedup}, "blockage": "rankine", "settings": types}
    return coupled(FINE, STATE | {"width": 6000}, **parts)


def test_each_turbine_agrees_with_the_reference():
    case = coupled(FINE)
    expected = reference.energies(case, XY)[0]
    np.testing.assert_allclose(jaxfarm.evaluator(case).dataset(XY + UTM).aep_gwh, expected, rtol=1e-4)
    assert np.abs(expected / reference.energies(case.replace(wake="niayifar"), XY)[0] - 1).max() > 0.02
    assert aep(coupled()) == pytest.approx(expected.sum(), rel=2e-4)


@pytest.mark.thorough
def test_so_it_does_on_an_accelerator_with_types_a_map_blockage_and_a_width():
    case = with_everything()
    with compiling_for("gpu"):
        found = jaxfarm.evaluator(case).dataset(XY).aep_gwh
    np.testing.assert_allclose(found, reference.energies(case, XY)[0], rtol=2e-4)


@pytest.mark.parametrize("kernel", thorough_except(["sweep", "fixed-point"], "sweep"))
def test_gradients_by_position_and_by_the_atmosphere_are_finite_differences(kernel, float64):
    def energy(xy, state):
        return jaxfarm.evaluator(case.replace(atmosphere=state), kernel=kernel)(xy).aep_gwh

    case, state = coupled(layout=XY[:9]), {name: float(each) for name, each in STATE.items()}
    with_gradient = jax.jit(jax.value_and_grad(energy, (0, 1)))
    _, (by_position, by_state) = with_gradient(XY[:9], state)
    move = 1e-3 * np.random.default_rng(0).normal(size=(9, 2))
    ahead, behind = (with_gradient(XY[:9] + sign * move, state)[0] for sign in (1, -1))
    assert np.vdot(by_position, move) == pytest.approx(float(ahead - behind) / 2, rel=1e-3)
    for name, value in state.items():
        more, less = (with_gradient(XY[:9], state | {name: value * factor})[0] for factor in (1.001, 0.999))
        assert float(by_state[name]) == pytest.approx(float(more - less) / (0.002 * value), rel=1e-3), name


@pytest.mark.thorough
def test_the_default_is_named_and_the_summary_tells_the_losses_apart(cli):
    np.savetxt("farm.csv", XY, delimiter=",", header="x,y", comments="")
    case = small_case("large-farm", layout="farm.csv")
    jaxfarm.init_case(case.replace(neighbours=XY + np.array([0, 9000])), "case.yaml")
    summary = cli("evaluate", "case.yaml", "--json", "--out", "run").json
    assert any("default for the open sea" in each and "Lanzilao" in each for each in summary["notes"])
    steps = {each["name"]: each["loss_gwh"] for each in summary["assessment"]["waterfall"]}
    assert list(steps) == ["own wakes", "farm-scale slowing", "neighbours' wakes"]
    assert steps["farm-scale slowing"] == pytest.approx(summary["farm_scale_loss_gwh"], rel=1e-4)
    # The neighbour lies beyond the reach of its wakes.
    assert steps["neighbours' wakes"] == pytest.approx(aep(case) - summary["aep_gwh"], rel=1e-3)
    assert min(steps.values()) > 1e-4 * summary["aep_gwh"]
    shallow, deep = (summary["atmosphere"]["aep_range"][each]["aep_gwh"] for each in ("shallow", "deep"))
    assert shallow < summary["aep_gwh"] < deep
    assert Path("run/slowing.png").exists()
    assert "boundary layer is slowed" in Path("run/report.html").read_text()
    assert jaxfarm.evaluate("run/case.yaml").aep_gwh == pytest.approx(summary["aep_gwh"], rel=1e-6)


@pytest.mark.thorough
def test_the_layer_slows_ahead_of_the_farm_and_behind_it_and_the_flow_map_has_that():
    case = small_case("large-farm", layout=XY, settings={"neighbours": {"x": XY[:, 0], "y": XY[:, 1] + 9000}})
    points = np.array([[-2000.0, 800], [15e3, 800], [15e3, -9000]])
    ahead, behind, beside = slowing = slowing_at(case, XY, points, 270, 8)
    assert behind > 0.01 > ahead > 0.001 > beside
    np.testing.assert_allclose(speeds_at(case, XY, points, 270, 8), 8 * (1 - slowing), rtol=1e-5)


@pytest.mark.thorough
def test_a_lone_turbine_loses_nothing_and_absent_ones_drag_nothing():
    score = jaxfarm.evaluator(coupled())
    scores = score(Layout(XY, active=np.arange(N) < np.array([[0], [1], [N]])))
    np.testing.assert_allclose(scores.aep_gwh, [0, scores.gross_aep_gwh[1], aep(coupled())], rtol=2e-4)


def test_turning_the_farm_and_the_wind_together_changes_nothing():
    wind = rose((54.0, 237.0, 305.0))
    assert aep(coupled(wind=wind), large_farm.turned(XY, 37)) == pytest.approx(aep(coupled()), rel=1e-5)


@pytest.mark.thorough
def test_a_list_of_states_gives_their_weighted_mean():
    states = [STATE | {"weight": 3}, STATE | {"height": 900, "inversion": 0, "lapse_rate": 0, "weight": 1}]
    first, second = (aep(coupled(atmosphere=each)) for each in states)
    assert aep(coupled(atmosphere=states)) == pytest.approx(0.75 * first + 0.25 * second, rel=1e-6)
    assert second > 1.001 * first


@pytest.mark.thorough
def test_each_record_has_its_own_layer():
    records = pd.DataFrame({"wind_speed": [0, 7.0, 9, 9], "wind_direction": [0, 268.0, 268.2, 268.2]})
    records["boundary_layer_height"] = [300, 400, 350, 1200.0]
    case = coupled(atmosphere={key: each for key, each in STATE.items() if key != "height"})
    found = jaxfarm.timeseries(case, records).power_mw.values
    assert found[0] == 0
    for megawatts, (speed, direction, height) in zip(found[1:], records.values[1:], strict=True):
        alone = case.replace(wind=rose([direction], [speed]), atmosphere=STATE | {"height": height})
        assert megawatts == pytest.approx(reference.flow(alone, XY)["power"].sum() / 1e6, rel=1e-3)


@pytest.mark.thorough
def test_compare_says_where_the_atmosphere_counts():
    table = jaxfarm.compare(coupled(atmosphere=STATE | {"height": 120}), wakes=["niayifar", "large-farm"])
    assert table.aep_gwh.values[0, 1] < table.aep_gwh.values[0, 0]
    assert "The atmosphere was not used" in table.notes
    assert "within reach of blades" in table.warnings


@pytest.mark.usefixtures("no_report")
@pytest.mark.thorough
def test_a_sweep_over_the_height_resumes():
    case = coupled().replace(site={"boundary": [{"centre": [2000, 800], "radius": 3500}]})
    options = {"vary": {"atmosphere.height": [300, 900]}, "method": "pso", "population": 4, "out": "run"}
    jaxfarm.sweep(case, generations=1, **options)
    runs = jaxfarm.sweep(case, generations=2, resume=True, **options)
    for height in 300, 900:
        member = runs.sel({"atmosphere.height": height, "seed": 0})
        assert member.aep_gwh == pytest.approx(
            aep(coupled(atmosphere=STATE | {"height": height}), member.layouts.values)
        )


def test_it_follows_the_simulations():
    runs = large_farm.read_runs(public("les"))
    of_farm, of_first_row = np.abs([large_farm.errors(run, large_farm.row_powers(run.case)) for run in runs[:10]]).T
    assert of_farm[:9].mean() < 0.025
    assert of_first_row[:9].mean() < 0.03
    assert of_farm[9] < 0.06


@pytest.mark.thorough
def test_the_loss_grows_with_length_and_density_towards_the_two_scale_limit():
    def efficiency(pitch, rows):
        case = large_farm.in_a_west_wind(XY, {"height": 500, "width": 10 * pitch}, 9.4, 0.04)
        layout = Layout(large_farm.array(800, 10, pitch), active=np.arange(8000) < 10 * rows)
        gross, loss = jaxfarm.evaluator(case).by_turbine(layout)
        return (1 - loss[0, : 10 * rows] / gross[0, : 10 * rows]).reshape(rows, 10).mean(1)

    short, long, endless, sparse = efficiency(1980, 8), efficiency(1980, 40), efficiency(1980, 800), efficiency(1990, 8)
    assert endless.mean() < long.mean() < short.mean() < sparse.mean()
    assert endless[-200:-50].mean() == pytest.approx(large_farm.two_scale_efficiency(1980, np.inf, 500), rel=0.1)


@pytest.mark.thorough
def test_no_convergence_is_an_error_and_no_figure(monkeypatch):
    monkeypatch.setattr(coupling, "MOST_STEPS", 1)
    with pytest.raises(jaxfarm.InputError, match="the wakes and the boundary layer did not converge"):
        jaxfarm.evaluate(coupled(layout=XY[:17] / 2, wind=rose([270.0], [8.0])))


@pytest.mark.quick
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"atmosphere": {"height": 0.5}}, r"atmosphere\.height: must be greater than or equal to 30"),
        ({"atmosphere": [STATE, {"inversion": -2}]}, r"atmosphere\[1\]\.inversion"),
        ({"atmosphere": {"latitude": 100}}, r"atmosphere\.latitude"),
        ({"atmosphere": {"hight": 500}}, "unknown key; did you mean 'height'"),
        ({"atmosphere": [STATE, STATE | {"weight": 1}]}, "some states have a weight"),
        ({"wake": {"preset": "gauss", "farm_scale": {}}}, "needs superposition: linear"),
    ],
)
def test_what_no_atmosphere_has_is_refused_by_name(parts, message):
    with pytest.raises(jaxfarm.InputError, match=message):
        coupled().replace(**parts)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("parts", "warning"),
    [
        ({"atmosphere": Atmosphere(height=130)}, "inversion at 130 m is within reach of blades that rise to 110 m"),
        ({"atmosphere": [{"height": 130, "weight": 1}, {"height": 600, "weight": 3}]}, "for 25% of the time"),
        ({"atmosphere": {"roughness": 0.1}}, "on land"),
        ({"wind": rose(height=70, shear={"exponent": 0.25})}, "on land"),
        ({"atmosphere": {"lapse_rate": 0.004}}, "read in K/km"),
        ({"atmosphere": {"width": 1000}}, "overlaps its images"),
    ],
)
def test_it_warns_outside_what_was_validated(parts, warning):
    assert not coupled().warnings
    (found,) = coupled().replace(**parts).warnings
    assert warning in found


@pytest.mark.quick
def test_only_a_large_farm_without_it_gets_a_line():
    def lines(case):
        return sum("--wake large-farm" in each for each in case.notes)

    large = small_case("niayifar", layout=BENCH / "scattered-1000.csv")
    assert [lines(large), lines(large.replace(wake="large-farm")), lines(large.replace(layout=XY))] == [1, 0, 0]


@pytest.mark.quick
def test_the_site_gives_the_latitude():
    case = small_case("large-farm", layout=XY + UTM, settings={"site.crs": "EPSG:32632"})
    assert case.flow.atmospheres[0].latitude == pytest.approx(55.5, abs=0.1)


@pytest.mark.quick
def test_era5_gives_states_that_lean_to_the_winds_with_wakes():
    generator, times = np.random.default_rng(0), pd.date_range("2020-01-01", periods=900, freq="h")
    speeds, heights = np.repeat([2.0, 9.0], 450), np.append(np.full(450, 15.0), generator.uniform(300, 1200, 450))
    fields = {"u100": speeds, "v100": 0 * speeds, "blh": heights}
    axes = {"time": times, "latitude": [55.0], "longitude": [7.0]}
    xr.Dataset({name: (list(axes), each[:, None, None]) for name, each in fields.items()}, axes).to_netcdf("era5.nc")
    pd.DataFrame({"time": times, **fields}).to_csv("era5.csv", index=False)
    for file in "era5.nc", "era5.csv":
        case = small_case("large-farm", wind=file, settings={"atmosphere.inversion": 3, "wind.shear.exponent": 0.1})
        states = case.flow.atmospheres
        np.testing.assert_allclose([each.height for each in states], [420, 750, 1050], rtol=0.15)
        np.testing.assert_allclose([[each.weight, each.inversion] for each in states], [[1 / 3, 3]] * 3, rtol=0.05)
        jaxfarm.init_case(case, "case.yaml", overwrite=True)
        assert [each.stated for each in jaxfarm.load_case("case.yaml").flow.atmospheres] == [
            each.stated for each in states
        ]
        assert [each.height for each in case.replace(atmosphere={"height": 640}).flow.atmospheres] == [640]


def windio_wind(**more):
    def given(values, *dims):
        return {"data": np.asarray(values).tolist(), "dims": list(dims)}

    resource = {"time": [0, 1], "wind_speed": given([8, 8], "time"), "wind_direction": given([270, 90], "time")}
    resource |= {name: given(*each) if isinstance(each, tuple) else each for name, each in more.items()}
    Path("wind.yaml").write_text(str({"name": "wind", "wind_resource": resource}))
    return "wind.yaml"


@pytest.mark.quick
def test_windio_gives_the_states_by_its_keys():
    keys = {"capping_inversion_strength": ([4, 6], "time"), "lapse_rate": (0.003,), "z0": (0.001,), "fc": (1e-4,)}
    case = small_case("large-farm", wind=windio_wind(ABL_height=([400, 800], "time"), **keys))
    found = [[*each.stated.values()] for each in case.flow.atmospheres]
    np.testing.assert_allclose(found, [[400, 4, 3, 0.001, 43.29, 0.5], [800, 6, 3, 0.001, 43.29, 0.5]], rtol=1e-3)
    in_other_units = small_case("gauss", wind=windio_wind(lapse_rate=(4,)))
    with pytest.raises(jaxfarm.InputError, match=r"wind\.atmosphere\[0\]\.lapse_rate"):
        in_other_units.replace(wake="large-farm")


@pytest.mark.quick
def test_windio_gives_the_states_by_its_profiles():
    z, states = np.arange(10, 2500, 20.0), np.array([[400, 6, 2], [900, 3, 5.0]])
    height, jump, lapse_rate = states.T[:, :, None]
    profiles = 288 + jump * (1 + np.tanh((z - height) / 30)) / 2 + lapse_rate / 1000 * np.maximum(z - height, 0)
    wind = windio_wind(height=z.tolist(), reference_height=70, potential_temperature=(profiles, "time", "height"))
    found = small_case("large-farm", wind=wind).flow.atmospheres
    np.testing.assert_allclose([[each.height, each.inversion, each.lapse_rate] for each in found], states, rtol=0.05)


@pytest.mark.quick
@given(st.integers(0, 2**32 - 1), st.sampled_from(["cpu", "gpu"]))
def test_spreading_keeps_the_sum_and_reading_is_its_transpose(seed, device):
    generator = np.random.default_rng(seed)
    places, values, grid = (
        generator.uniform(1, 6, (2, 2, 5)),
        generator.random((2, 5, 3)),
        generator.random((2, 8, 8, 3)),
    )
    with compiling_for(device):
        spread, read = _both_ways(jnp.asarray(places), values, grid)
    np.testing.assert_allclose(spread.sum((1, 2)), values.sum(1), rtol=1e-5)
    assert np.vdot(spread, grid) == pytest.approx(np.vdot(values, read), rel=1e-5)


@jax.jit
def _both_ways(places, values, grid):
    rows, columns = (splines.taps_at(each, 8) for each in places)
    return splines.spread(values, rows, columns, (8, 8)), splines.read(grid, rows, columns)
