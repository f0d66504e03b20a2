"""Yaw, power limits, rules and the export limit, against the reference and the peers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxfarm
import reference
from benchmarks.peers import pywake
from farms import BENCH, rose, scattered, small_case
from flows import CASES, UTM, N
from jaxfarm import Layout
from jaxfarm.wakes import Bastankhah, Deflection, Gaussian, Jimenez, Model
from suites import thorough_except

XY = scattered(N)
PHYSICS = CASES | {
    "bastankhah": {"wake": {"preset": "niayifar", "deflection": "bastankhah"}},
    "bastankhah, turbopark": {"wake": {"preset": "turbopark", "deflection": "bastankhah"}},
    "no deflection": {"wake": {"preset": "gauss", "deflection": "none"}},
    "blockage": {"wake": "gauss", "blockage": "self-similar"},
    "large-farm": {"wake": "large-farm"},
    "storm": {"wake": "iea37", "wind": rose(speeds=(4.2, 9.4, 26.0))},
}


def controls(seed, n=N):
    """A third of the turbines are derated or stopped in each wind."""
    generator, shape = np.random.default_rng(seed), (3, n, 3)
    limit = generator.choice([np.inf, np.inf, np.inf, np.inf, 0.0, 6e5], shape)
    return {"yaw": generator.uniform(-30, 30, shape), "power_limit": limit}


def net_energies(score, layout):
    gross, loss = score.by_turbine(layout)
    return gross - loss


@pytest.mark.parametrize("name", thorough_except(PHYSICS, "bastankhah", "two types, mesh"))
def test_every_kind_of_physics_agrees_with_the_reference(name):
    case = small_case(**PHYSICS[name])
    score = jaxfarm.evaluator(case)
    for seed in range(2):
        expected = reference.energies(case, XY, **controls(seed))[0]
        tolerance = 2e-3 if name == "large-farm" else 2e-4
        found = net_energies(score, Layout(XY + UTM, **controls(seed)))
        np.testing.assert_allclose(found, expected, atol=tolerance * expected.max())


@pytest.mark.parametrize(
    ("name", "kernel"),
    thorough_except(
        [
            *((each, "sweep") for each in ("gauss", "bastankhah", "larsen", "turbopark", "iea37", "niayifar")),
            ("gauss", "fixed-point"),
            ("blockage", None),
            ("large-farm", None),
        ],
        ("gauss", "sweep"),
    ),
)
def test_gradients_agree_with_finite_differences(name, kernel, float64):
    case, n = small_case(**PHYSICS[name]), 12
    score, xy, given = jaxfarm.evaluator(case, kernel=kernel), scattered(n), controls(1, n)
    given["yaw"][:, :3] = 0.0

    def aep(point):
        return score(Layout(**point)).aep_gwh

    point = given | {"xy": xy}
    value_and_gradient = jax.jit(jax.value_and_grad(aep))
    value, gradient = value_and_gradient(point)
    assert float(value) == pytest.approx(reference.aep(case, xy, **given), rel=3e-4 if name == "large-farm" else 2e-5)
    generator = np.random.default_rng(0)
    for key, size in {"yaw": 1e-5, "power_limit": 0.1 * (given["power_limit"] > 0), "xy": 1e-4}.items():
        way = size * generator.normal(size=point[key].shape)
        ahead, behind = (value_and_gradient(point | {key: point[key] + step})[0] for step in (way, -way))
        assert np.vdot(gradient[key], way) == pytest.approx(
            float(ahead - behind) / 2, rel=2e-3 if name in ("blockage", "large-farm") else 1e-5
        ), key


def test_two_turbines_give_pywakes_powers():
    case = small_case("gauss", wind=rose([270.0], [8.0]))
    yaw = np.array([[20.0, 0], [0, 0], [-20, 0]])
    flows = jaxfarm.evaluator(case).solve(Layout(np.array([[0.0, 0], [560, -40]]), yaw=yaw))
    expected = [[582.14, 311.4], [696.0, 432.8], [582.14, 639.5]]
    np.testing.assert_allclose(flows.power[:, 0, :, 0] / 1e3, expected, rtol=1e-4)


def test_horns_rev_at_ten_degrees_gives_pywakes_energy():
    case = small_case("gauss", layout=BENCH / "horns-rev-1.csv", wind=BENCH / "wind.csv", settings={"wind.fine": False})
    assert jaxfarm.evaluator(case)(Layout(case.layout, yaw=np.full(80, 10))).aep_gwh == pytest.approx(658.895, rel=1e-5)


@pytest.mark.parametrize("wake", thorough_except(["jensen", "gauss", "niayifar"], "jensen"))
def test_any_yaws_give_pywakes_energy(wake):
    pytest.importorskip("py_wake")
    case, given = (
        small_case(wake, wind=rose([28.0, 148.0, 268.0])),
        controls(3) | {"power_limit": np.full((3, N, 3), np.inf)},
    )
    expected = pywake(case, wake, yaw=given["yaw"].swapaxes(0, 1), tilt=0)(XY)
    np.testing.assert_allclose(net_energies(jaxfarm.evaluator(case), Layout(XY, **given)).sum(0), expected, rtol=3e-4)


@pytest.mark.quick
@given(st.floats(0.1, 200), st.floats(-60, 60), st.floats(0.05, 1))
def test_jimenez_is_its_integral(x, yaw, thrust):
    steps = x * (np.arange(20_000) + 0.5) / 20_000
    angle = np.cos(np.radians(yaw)) ** 2 * np.sin(np.radians(yaw)) * thrust / 2
    expected = x * np.tan(angle / (1 + 0.1 * steps) ** 2).mean()
    assert Jimenez().offset(x, yaw, thrust, 0.1) == pytest.approx(expected, rel=1e-4, abs=1e-6)


@jaxfarm.pytree
class OwnJimenez(Deflection):
    def offset(self, x, yaw, thrust, turbulence):
        angle = jnp.cos(jnp.radians(yaw)) ** 2 * jnp.sin(jnp.radians(yaw)) * thrust / 2
        return angle * x / (1 + 0.1 * x)


def test_a_users_deflection_moves_the_wake():
    case = small_case("gauss", layout=XY)
    own = case.replace(wake=Model(Gaussian(), deflection=OwnJimenez()))
    yaw = controls(0)["yaw"]
    assert jaxfarm.evaluator(own)(Layout(XY, yaw=yaw)).aep_gwh == pytest.approx(
        reference.aep(case, XY, yaw=yaw), rel=2e-4
    )


RULES = [
    {"turbines": [0, 5, 11], "directions": [350, 20], "power_limit": 0},
    {"directions": [200, 268], "speeds": [9.4, 30], "power_limit": 9e5},
    {"turbines": [3], "speeds": [0, 7], "power_limit": 1e5},
]


def limits_by_rules(n=N):
    """The rose has 17°, 200° and 268°, and 6.3, 9.4 and 12.6 m/s."""
    limit = np.full((3, n, 3), np.inf)
    limit[0, [0, 5, 11]] = 0
    limit[1:, :, 1:] = 9e5
    limit[:, 3, 0] = 1e5
    return limit


@pytest.mark.thorough
def test_each_part_of_the_operation_is_a_step_of_the_waterfall_and_the_saved_case_repeats_it(tmp_path, no_report):
    yaw = controls(0)["yaw"]
    case = small_case("gauss", layout=XY).replace(operation={"yaw": yaw, "rules": RULES, "export_limit": 24})
    steps = [{}, {"yaw": yaw}, {"power_limit": limits_by_rules()}, {"export_limit": 24e6}]
    expected = [
        reference.aep(case, XY, **{k: v for step in steps[:end] for k, v in step.items()}) for end in (1, 2, 3, 4)
    ]
    summary = jaxfarm.evaluate(case, out=tmp_path / "run").summary
    assert summary["aep_gwh"] == pytest.approx(expected[-1], rel=2e-5)
    losses = [summary[f"{cause}_loss_gwh"] for cause in ("yaw", "curtailment", "export_limit")]
    np.testing.assert_allclose(losses, -np.diff(expected), atol=1e-3)
    names = [each["name"] for each in summary["assessment"]["waterfall"]]
    assert names == ["own wakes", "yaw", "stops and derating", "export limit"]
    assert jaxfarm.evaluate(tmp_path / "run" / "case.yaml").aep_gwh == pytest.approx(expected[-1], rel=2e-5)


def test_the_export_limit_counts_only_the_farms_own_turbines_that_are_built():
    own, active = 14, np.arange(14) != 2
    operation = {"rules": RULES, "export_limit": 9}
    case = small_case("gauss", layout=XY[:own]).replace(neighbours=XY[own:], operation=operation)
    limit = limits_by_rules()
    limit[:, own:] = np.inf
    power = reference.flow(case.replace(neighbours=None), np.delete(XY, 2, 0), power_limit=np.delete(limit, 2, 1))[
        "power"
    ]
    expected = np.minimum(power[:, : own - 1].sum(1), 9e6)
    assert 0 < (expected == 9e6).mean() < 1
    flow = jaxfarm.evaluator(case).solve(Layout(XY[:own], active=active))
    np.testing.assert_allclose(flow.power.sum(1), expected, rtol=2e-5)


def test_one_turbine_alone_is_yawed_and_capped_too():
    case = small_case("iea37", settings={"operation.export_limit": 1.0})
    expected = reference.aep(case, XY[:1], yaw=20.0, export_limit=1e6)
    assert jaxfarm.evaluator(case)(Layout(XY[:1], yaw=[20.0])).aep_gwh == pytest.approx(expected, rel=1e-5)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("operation", "cause"),
    [
        ({"yaw": [0, 30, 0], "yaw_limit": 25}, r"operation\.yaw: turbine B has 30°, but yaw is limited to 25°"),
        ({"yaw": [0, 0, 95]}, "turbine C has 95°"),
        ({"yaw": [0, np.nan, 0]}, "turbine B has a value that is not a number"),
        ({"yaw": [0, 0]}, r"operation\.yaw: must be shaped \[3\]"),
        ({"yaw": np.zeros((5, 3, 1))}, r"the case's rose needs \[3, 3, 3\]"),
        ({"rules": [{"turbines": ["D"], "power_limit": 0}]}, "there is no turbine 'D'"),
        ({"rules": [{"turbines": [3], "power_limit": 0}]}, "turbine 3 is not among the indices 0 to 2"),
        ({"rules": [{"power_limit": 1.5}]}, "is in watts"),
        ({"rules": [{"speeds": [9, 4], "power_limit": 0}]}, "must ascend"),
        ({"export_limit": 4e8}, "is in MW"),
    ],
)
def test_a_faulty_operation_is_refused_by_name(operation, cause, tmp_path):
    (tmp_path / "farm.csv").write_text("name,x,y\nA,0,0\nB,500,0\nC,1000,0\n")
    with pytest.raises(jaxfarm.InputError, match=cause):
        small_case("gauss", layout=tmp_path / "farm.csv").replace(operation=operation)


@pytest.mark.quick
def test_what_cannot_serve_the_operation_refuses_it():
    case = small_case("gauss", layout=XY)
    with pytest.raises(jaxfarm.InputError, match="search model takes no yaw"):
        jaxfarm.evaluator(case, exact=False)(Layout(XY, yaw=np.zeros(N)))
    with pytest.raises(jaxfarm.InputError, match="operation"):
        jaxfarm.evaluator(case.replace(operation={"export_limit": 20}), exact=False)
    with pytest.raises(jaxfarm.InputError, match=r"operation\.yaw: belongs to a finished layout"):
        jaxfarm.optimize(jaxfarm.load_case("iea37-16").replace(operation={"yaw": np.ones(16)}), generations=1)
    with pytest.raises(jaxfarm.InputError, match="Gaussian"):
        Model(jaxfarm.wakes.Jensen(), deflection=Bastankhah()).check()
