"""Speed bins at cut-in and cut-out, held against plain float64 integrals over the speed."""

import dataclasses
import json
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.stats import weibull_min

import jaxfarm
import reference
from farms import V80, rose, small_case, stated
from jaxfarm.evaluation import trimming
from jaxfarm.io import checkpoint
from jaxfarm.io.windio_writer import SYSTEM, write_windio

GWH_A_WATT = 8760e-9


def table(speeds, watts, **more):
    thrusts = [0.8 * min(12 / speed, 1) ** 3 if power else 0 for speed, power in zip(speeds, watts, strict=True)]
    curves = {"power_speeds": speeds, "power_values": watts, "thrust_speeds": speeds, "thrust_values": thrusts}
    return {"diameter": 80, "hub_height": 70} | curves | more


def with_a_jump(cut_in, cut_out, **more):
    return table([cut_in, 7, 12, cut_out], [1.2e5, 5e5, 2e6, 2e6], **more)


FORMULA = {"diameter": 80, "hub_height": 70, "rated_power": 2e6, "thrust_coefficient": 0.8, "rated_speed": 12.3}
PARAMETRIC = FORMULA | {"model": "parametric", "cut_in": 3.5, "cut_out": 20, "power_coefficient": 0.45}
TURBINES = {
    "V80": V80,
    "jumps on the bins' middles": with_a_jump(4, 20),
    "jumps just past them": with_a_jump(3.1, 22.1),
    "jumps just before them": with_a_jump(3.9, 24.999999),
    "steps as steep ramps": table([0, 2.99, 3, 7, 12, 25, 25.01, 30], [0, 0, 1e5, 5e5, 2e6, 2e6, 0, 0]),
    "a ramp after cut-out": table([0, 3, 4, 7, 12, 20, 21, 30], [0, 0, 1e5, 5e5, 2e6, 2e6, 0, 0]),
    "parametric": PARAMETRIC,
}
SHEARED = {"height": 40, "shear": {"exponent": 0.17}}
FLEET = [with_a_jump(4, 20, name="low"), with_a_jump(3.3, 22, name="high", hub_height=110), PARAMETRIC]


def weibull(scale, directions=(270,), **more):
    even = np.ones(len(directions))
    sectors = {"directions": directions, "probability": even / even.size, "scale": scale * even, "shape": 2 * even}
    return {"weibull": sectors} | more


def records(scale, count=8760):
    """Speeds that follow a Weibull distribution closely."""
    return weibull_min.ppf((np.arange(count) + 0.5) / count, 2, scale=scale)


def write_mast(speeds):
    times = pd.date_range("2020", periods=len(speeds), freq="h")
    shuffled = np.random.default_rng(0).permutation(speeds).round(3)
    directions = np.arange(len(speeds)) * 37 % 360
    pd.DataFrame({"time": times, "wind_direction": directions, "wind_speed": shuffled}).to_csv("mast.csv", index=False)


def mean_gwh(case, speeds, weights=None, index=0):
    """Of one turbine alone, in these speeds at the wind's own height."""
    turbine = stated(case).turbines[index]
    ratio = (turbine.hub_height / case.wind.height) ** case.wind.shear.exponent if case.wind.shear else 1
    watts, _ = reference.curves(turbine, ratio * speeds, case.wind.air_density)
    return np.average(watts, weights=weights) * GWH_A_WATT


def by_bins(case, index=0):
    return mean_gwh(case, case.flow.wind.speeds, case.flow.wind.probability.sum(0), index)


def sensitivity(energy):
    return (energy(1.01) - energy(0.99)) / 0.02 / energy(1)


@pytest.mark.quick
@pytest.mark.parametrize("air", [{}, SHEARED], ids=["at the hub", "sheared"])
@pytest.mark.parametrize("name", TURBINES)
def test_energy_and_its_sensitivity_are_the_integrals(name, air):
    if "ramp" not in name:  # the plain curves would move a ramp with the density
        air = air | {"air_density": 1.1}
    for scale in 8, 12:
        speeds = records(scale)
        winds = [weibull(scale)]
        if name in ("jumps on the bins' middles", "parametric"):  # records take longer to read
            write_mast(speeds)
            winds += [{"file": "mast.csv"}, {"series": {"directions": 0 * speeds, "speeds": speeds}}]
        for wind in winds:
            case = small_case(turbine=TURBINES[name], wind=wind | air)
            assert by_bins(case) == pytest.approx(mean_gwh(case, speeds), rel=3e-3)
            found = sensitivity(lambda factor, case=case: by_bins(case.replace(wind=case.wind.nudged(factor))))
            expected = sensitivity(lambda factor, case=case, speeds=speeds: mean_gwh(case, factor * speeds))
            assert found == pytest.approx(expected, abs=0.03)


@pytest.mark.quick
@pytest.mark.parametrize("step", [0.5, 1, 2])
def test_a_record_counts_on_its_own_side_of_the_cut_out(step):
    speeds = np.array([15, 19.75, 19.85, 20.15, 20.25, 20.35])
    case = small_case(
        turbine=with_a_jump(4, 20), wind={"series": {"directions": [0] * 6, "speeds": speeds}, "speed_step": step}
    )
    assert by_bins(case) == pytest.approx(2e6 * GWH_A_WATT / 2)


@pytest.mark.quick
def test_the_sensitivity_of_a_year_of_records_is_that_of_the_records_themselves():
    for seed in range(4):
        speeds = 10 * np.random.default_rng(seed).weibull(2, 8760)
        case = small_case(turbine=PARAMETRIC, wind={"series": {"directions": 0 * speeds, "speeds": speeds}})
        found = sensitivity(lambda factor, case=case: by_bins(case.replace(wind=case.wind.nudged(factor))))
        expected = sensitivity(lambda factor, case=case, speeds=speeds: mean_gwh(case, factor * speeds))
        assert found == pytest.approx(expected, abs=0.03)


def test_a_saved_rose_is_cut_as_its_records_are(cli):
    write_mast(records(12, 2000))
    assert cli("wind", "mast.csv", "--out", "saved").status == 0
    saved, source = (small_case(turbine=with_a_jump(4, 20), wind=each) for each in ("saved/rose.csv", "mast.csv"))
    assert by_bins(saved) == pytest.approx(by_bins(source), rel=1e-6)


@pytest.mark.quick
def test_tables_and_whole_bins_keep_their_speeds():
    assert small_case(wind=rose(speeds=(3, 4, 25))).flow.wind.speeds.tolist() == [3, 4, 25]
    assert small_case(wind=weibull(10, whole_bins=True)).flow.wind.speeds.tolist() == list(range(36))


@pytest.mark.quick
def test_cutting_keeps_the_probability_and_adds_at_most_two_speeds():
    family = {key: PARAMETRIC[key] for key in PARAMETRIC if key not in ("diameter", "hub_height", "rated_power")}
    family |= {"model": "family", "radii": [45], "hub_heights": list(range(60, 112, 4))}
    for turbine in V80, FLEET, family:
        case = small_case(turbine=turbine, wind=weibull(11, **SHEARED), layout={"x": [0], "y": [0], "type": [0]})
        wind = case.flow.wind
        assert wind.speeds.size <= 36 + 2
        assert (np.diff(wind.speeds) > 0).all()
        assert wind.probability.sum() == pytest.approx(1, abs=1e-12)
        for index in range(len(case.turbines)):
            tolerance = 1e-2 if turbine is family else 2e-3  # its 13 cut-outs share a few edges
            assert by_bins(case, index) == pytest.approx(mean_gwh(case, records(11), index=index), rel=tolerance)
    large = jaxfarm.load_case("large-grid").flow
    assert np.unique(trimming.trimmed(large).wind.speeds).size <= 23


@pytest.mark.thorough
def test_a_waked_mixed_fleet_gives_the_integral_and_its_export_reads_back():
    layout = {"x": [0, 500, 1000, 1500], "y": [0, 30, -20, 10], "type": [0, 1, 2, 0]}
    directions = np.arange(262, 279, 2)
    case = small_case("gauss", turbine=FLEET, wind=weibull(9, directions, **SHEARED), layout=layout)
    case = case.replace(wind=dataclasses.replace(case.wind, direction_step=2))
    edges = np.linspace(0, 30, 401)
    chances = np.diff(weibull_min.cdf(edges, 2, scale=9))
    fine = {"directions": directions, "speeds": (edges[1:] + edges[:-1]) / 2, "probability": [chances / 9] * 9}
    found = jaxfarm.evaluator(case)(case.layout).aep_gwh
    assert found == pytest.approx(reference.aep(case.replace(wind={"rose": fine} | SHEARED), case.layout), rel=2e-3)

    assert found == pytest.approx(reference.aep(case, case.layout), rel=1e-5)

    write_windio(Path(), case, case.layout)
    exported = jaxfarm.load_case(SYSTEM).flow.wind
    np.testing.assert_allclose(exported.speeds, case.flow.wind.speeds)
    np.testing.assert_allclose(exported.probability, case.flow.wind.probability)


def test_a_constant_thrust_beside_curves_sheds_no_wake_in_a_storm():
    layout = {"x": [0, 400], "y": [0, 0], "type": [2, 0]}
    case = small_case(turbine=FLEET, wind=rose([270], [10, 21]), layout=layout)
    assert not jaxfarm.evaluator(case).solve(case.layout).power[0, :, 1].any()


@pytest.mark.thorough
def test_each_turbine_on_a_map_of_weibulls_starts_and_stops_in_its_own_wind():
    scales, x = np.linspace(7, 11, 12), 1000.0 * np.arange(12)
    layers = {"scale": [[[scales]] * 2], "shape": [[[[2.0]]]], "probability": [[[[0.5]]]]}
    wind = {"map": {"x": x, "y": [0], "directions": [0, 180]} | layers, "direction_step": 180}
    case = small_case(turbine=with_a_jump(4, 20), wind=wind, layout=np.column_stack([x, 0 * x]))
    gross, _ = jaxfarm.evaluator(case).by_turbine(case.layout)
    np.testing.assert_allclose(gross.sum(0), [mean_gwh(case, records(each)) for each in scales], rtol=2e-3)


@pytest.mark.quick
def test_a_speed_up_moves_the_cut_in():
    speedup = {"x": [0, 1], "y": [0, 1], "speedup": [[1.25, 1.25], [1.25, 1.25]]}
    case = small_case(turbine=with_a_jump(4, 20), wind=weibull(6, speed_step=0.5, map=speedup))
    wind = case.flow.wind
    found = mean_gwh(case, 1.25 * wind.speeds, wind.probability.sum(0))
    assert found == pytest.approx(mean_gwh(case, 1.25 * records(6)), rel=3e-3)


@pytest.mark.thorough
@pytest.mark.parametrize("by", ["a traced case", "with_parameters"])
def test_a_gradient_feels_the_storms_that_a_higher_hub_meets(by):
    case = small_case(turbine=with_a_jump(4, 20), wind=weibull(11, **SHEARED), layout=[[0, 0]])

    def at(height):
        return case.replace(turbine=dataclasses.replace(case.turbine, hub_height=height))

    def energy(height):
        if by == "with_parameters":
            return jaxfarm.evaluator(case).with_parameters({"turbine.hub_height": height})(case.layout).aep_gwh
        return jaxfarm.evaluator(at(height))(case.layout).aep_gwh

    both = jax.value_and_grad(energy)
    value, slope = map(float, both(90.0) if by == "with_parameters" else jax.jit(both)(90.0))
    lower, higher = (mean_gwh(at(height), records(11, 200_000)) for height in (87.0, 93.0))
    assert value == pytest.approx(by_bins(at(90.0)), rel=1e-5)
    assert 90 * slope / value == pytest.approx(90 * (higher - lower) / 6 / value, abs=0.005)


@pytest.mark.thorough
def test_the_gradient_by_a_weibulls_scale_is_the_sensitivity():
    case = small_case(turbine=with_a_jump(4, 20), layout=[[0, 0]])

    def energy(factor):
        wind = jaxfarm.Wind.from_weibull([270], [1.0], factor * np.array([11.0]), [2.0])
        return jaxfarm.evaluator(case.replace(wind=wind))(case.layout).aep_gwh

    value, slope = map(float, jax.value_and_grad(energy)(1.0))
    assert slope / value == pytest.approx(sensitivity(lambda factor: mean_gwh(case, factor * records(11))), abs=0.01)


@pytest.mark.usefixtures("no_report")
def test_a_run_from_before_bins_were_cut_goes_on_with_whole_ones(monkeypatch):
    write_mast(records(11, 500))
    case = jaxfarm.load_case("iea37-16", wind={"file": "mast.csv", "direction_step": 90, "fine": False})
    former = dataclasses.replace(case.wind, rose=dataclasses.replace(case.wind.rose, within=None))
    options = {"method": "gradient", "second_opinion": False}
    write = checkpoint.write_checkpoint

    def as_then(folder, about, *arguments, **more):
        defaulted = [each for each in about["defaulted"] if each not in ("wind.whole_bins", "wind.rose.within")]
        write(folder, about | {"defaulted": defaulted}, *arguments, **more)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoint, "write_checkpoint", as_then)
        first = jaxfarm.optimize(case.replace(wind=former), generations=2, out="run", **options)
    for generations, given in (3, case), (4, None), (5, case):
        resumed = jaxfarm.optimize(given, generations=generations, out="run", resume=True, **options)
        assert resumed.gross_aep_gwh == first.gross_aep_gwh
        assert "counted whole" in str(json.loads(Path("run/summary.json").read_text())["notes"])
