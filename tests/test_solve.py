"""The flow at every turbine, against the reference."""

import jax
import numpy as np
import pytest

import jaxfarm
import reference
from farms import rose, scattered, small_case
from flows import CASES, UTM, N

XY = scattered(N)
CALM_TO_STORM = rose(speeds=(2.0, 6.3, 9.4, 27.0))
SOLVED = {
    "added turbulence": {"wake": "niayifar", "wind": CALM_TO_STORM},
    "two types, all pairs": CASES["two types, all pairs"],
    "blockage": {"wake": "gauss", "blockage": "self-similar"},
}


def assert_agrees(flow, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(getattr(flow, name), values, atol=2e-4 * values.max(), err_msg=name)


@pytest.mark.parametrize("name", SOLVED)
def test_the_flow_agrees_with_the_reference_and_adds_up_to_the_score(name):
    case = small_case(**SOLVED[name])
    flow = jaxfarm.evaluator(case).solve(XY + UTM)
    assert_agrees(flow, reference.flow(case, XY))
    np.testing.assert_allclose(flow.directions, case.flow.wind.directions)
    np.testing.assert_allclose(flow.speeds, case.flow.wind.speeds, rtol=1e-6)
    assert (flow.power.sum(1) * flow.probability).sum() * 8760e-9 == pytest.approx(reference.aep(case, XY), rel=2e-5)


def test_a_turbine_of_constant_thrust_sheds_no_wake_in_a_storm():
    flow = jaxfarm.evaluator(small_case("iea37", wind=CALM_TO_STORM)).solve(XY)
    assert (flow.speed[..., 2] < 9.3).any()
    np.testing.assert_allclose([flow.speed[..., 3], flow.thrust[..., 3] + 27, flow.power[..., 3] + 27], 27)


def test_it_works_under_jit_vmap_and_grad_with_a_mask(float64):
    case, active = small_case("gauss"), np.arange(9) != 4
    score, xy = jaxfarm.evaluator(case), np.stack([scattered(9, seed) for seed in range(2)])

    def mean_speed(xy):
        flow = score.solve(jaxfarm.Layout(xy, active=active))
        return flow.speed.mean(), flow

    gradient, flows = jax.jit(jax.vmap(jax.grad(mean_speed, has_aux=True)))(xy)
    expected = reference.flow(case, xy[1, active])
    assert_agrees(jax.tree.map(lambda each: each[1], flows), {k: np.insert(v, 4, 0, 1) for k, v in expected.items()})
    way = 1e-4 * np.random.default_rng(0).normal(size=(8, 2))
    ahead, behind = (reference.flow(case, xy[1, active] + step)["speed"].mean() * 8 / 9 for step in (way, -way))
    assert np.vdot(gradient[1, active], way) == pytest.approx((ahead - behind) / 2, rel=1e-4)


def test_a_population_beside_neighbours_has_only_its_own_turbines():
    case, others = small_case("iea37"), XY[9:]
    flows = jaxfarm.evaluator(case.replace(layout=XY[:9], neighbours=others)).solve(np.stack([XY[:9], XY[8::-1]]))
    expected = reference.flow(case, XY)["speed"][:, :9]
    np.testing.assert_allclose(flows.speed, [expected, expected[:, ::-1]], rtol=1e-5)


@pytest.mark.quick
def test_the_search_model_has_no_flow_and_says_so():
    with pytest.raises(jaxfarm.InputError, match="use an exact evaluator"):
        jaxfarm.evaluator(small_case("iea37", layout=XY), exact=False).solve(XY)
