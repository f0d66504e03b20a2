"""A `Layout` with absent turbines is the layout without them, whatever scores it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxfarm
import reference
from farms import LINE, SHORT, TALL, offshore, scattered, small_case
from jaxfarm import Layout
from suites import thorough_for

N = 19
XY = scattered(N)
SOME = np.arange(N) % 3 != 0
KERNELS = {
    "all-pairs": lambda: small_case("iea37"),
    "sweep": lambda: small_case("niayifar"),
    "fixed-point": lambda: small_case("gauss", blockage="self-similar"),
}


def hidden(xy, active):
    """What stands in an absent turbine's place must not matter."""
    return Layout(np.where(active[..., None], xy, np.nan), active=active)


@pytest.mark.parametrize("kernel", thorough_for(KERNELS, "fixed-point"))
def test_any_mask_scores_as_the_reference_does_without_those_turbines(kernel):
    case = KERNELS[kernel]()
    score = jaxfarm.evaluator(case)
    assert score.scorer.model.kernel_for(N) == kernel

    @settings(max_examples=12)
    @given(st.lists(st.booleans(), min_size=N, max_size=N).map(np.array))
    def holds(active):
        found = score(hidden(XY, active))
        net, gross = (each.sum() for each in reference.energies(case, XY[active]))
        assert (found.aep_gwh, found.gross_aep_gwh) == pytest.approx((net, gross), rel=2e-5)
        assert found.n_turbines == active.sum()

    holds()


@pytest.mark.thorough
def test_one_program_serves_every_count_and_its_gradient_spares_the_absent():
    score, traces = jaxfarm.evaluator(small_case("gauss")), []

    @jax.jit
    def gradient(xy, active):
        traces.append(xy.shape)
        return jax.grad(lambda xy: score(Layout(xy, active=active)).aep_gwh)(xy)

    whole, fewer = gradient(XY, np.ones(N, bool)), gradient(hidden(XY, SOME).xy, SOME)
    assert len(traces) == 1
    assert whole.any(1).sum() > fewer.any(1).sum()
    np.testing.assert_array_equal(fewer[~SOME], 0)
    np.testing.assert_allclose(fewer[SOME], jax.grad(lambda xy: score(xy).aep_gwh)(XY[SOME]), atol=1e-7, rtol=1e-3)


def test_types_and_masks_broadcast_as_a_population_beside_neighbours():
    types = np.stack([np.arange(N) % 2, np.arange(N) // 10])
    others = {"neighbours": [[-700.0, 300.0], [-650.0, 900.0]], "neighbour_types": [1, 0]}
    case = small_case("iea37").replace(turbine=[SHORT, TALL], layout=XY, turbine_types=types[0], **others)
    score, masks = jaxfarm.evaluator(case), np.stack([SOME, ~SOME, SOME | True])
    found = score(Layout(XY, types[:, None], masks))
    assert found.aep_gwh.shape == (2, 3)
    for row, column in np.ndindex(2, 2):
        active = masks[column]
        whole = np.concatenate([XY[active], others["neighbours"]])
        together = small_case("iea37").replace(
            turbine=[SHORT, TALL], layout=whole, turbine_types=[*types[row][active], *others["neighbour_types"]]
        )
        assert found.aep_gwh[row, column] == pytest.approx(reference.energies(together, whole)[0][:, :-2].sum(), 2e-5)


def test_the_search_model_takes_a_mask():
    score = jaxfarm.evaluator(small_case("gauss", layout=XY), exact=False)
    np.testing.assert_allclose(score(hidden(XY, SOME)).aep_gwh, score(XY[SOME]).aep_gwh, rtol=1e-5)


@pytest.mark.parametrize("changes", [{}, {"site__substations": None}], ids=["given substation", "placed substation"])
def test_an_absent_turbine_costs_nothing(changes):
    score = jaxfarm.evaluator(offshore(**changes))
    xy, active = np.insert(LINE, [0, 2], [[9e3, 9e3], [np.nan, np.nan]], 0), np.array([0, 1, 1, 0, 1, 1], bool)
    with_gaps, without = score(Layout(xy, active=active)), score(LINE)
    np.testing.assert_allclose([with_gaps.cost, with_gaps.objective], [without.cost, without.objective], rtol=1e-5)


def test_an_objective_that_knows_no_mask_never_sees_an_absent_turbine():
    score = jaxfarm.evaluator(small_case("iea37", layout=XY).replace(objective=lambda score: score.xy[:, 0].sum()))
    assert score(hidden(XY, SOME)).objective == pytest.approx(XY[SOME, 0].sum(), rel=1e-5)
    with pytest.raises(jaxfarm.InputError, match=r"must read score\.active"):
        jax.jit(lambda active: score(Layout(XY, active=active)).objective)(SOME)

    def masked(score):
        return jnp.where(score.active, score.xy[:, 0], 0).sum()

    score = jaxfarm.evaluator(small_case("iea37", layout=XY).replace(objective=masked))
    found = jax.jit(lambda active: score(Layout(XY, active=active)).objective)(SOME)
    assert found == pytest.approx(XY[SOME, 0].sum(), rel=1e-5)


def test_an_absent_turbine_breaks_no_rule_and_is_not_in_the_result():
    case = jaxfarm.load_case("iea37-16")
    xy = np.concatenate([case.layout, case.layout[:1] + 1, [[9e3, 0]]])
    result = jaxfarm.evaluate(case, Layout(xy, active=np.arange(18) < 16))
    assert (result.feasible, result.n_turbines, result.full_layout.size) == (True, 16, 16)
    assert result.aep_gwh == pytest.approx(366.94157, rel=1e-5)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (Layout(XY, yaw=np.zeros(5)), r"(layout|operation)\.yaw: must be shaped"),
        (Layout(XY, power_limit=-np.ones(N)), r"(layout|operation)\.power_limit: turbine 0 has -1 W"),
        (Layout(XY, active=SOME[:5]), r"layout\.active"),
        (Layout(XY, active=0.3 * SOME), r"layout\.active"),
        (Layout(XY, type=np.zeros(5, int)), r"layout\.type"),
        (Layout(hidden(XY, SOME).xy, active=~SOME), "finite"),
    ],
)
def test_a_faulty_layout_is_refused_by_its_field(layout, cause):
    case = small_case("iea37")
    for call in jaxfarm.evaluator(case), jaxfarm.evaluator(case).solve, lambda given: jaxfarm.evaluate(case, given):
        with pytest.raises(jaxfarm.InputError, match=cause):
            call(layout)
