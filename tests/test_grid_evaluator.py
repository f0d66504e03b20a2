import jax
import numpy as np
import pytest

import jaxfarm
import reference
from farms import V80, palk, rose
from suites import thorough_except, thorough_for

ALL_ROUND = rose(np.arange(0, 360, 3.6), (7.0, 11.0))
CASES = {
    "quadrants": (lambda: palk(9, 34, "palk-wf3"), "polynomial"),
    "rose": (lambda: palk(12, 13), "polynomial"),
    "one word exactly": (lambda: palk(33, 32, "palk-wf3"), "polynomial"),
    "turned, two words": (lambda: palk(35, 38, site__grid__bearing=-12.5, wind=rose()), "polynomial"),
    "100 directions": (lambda: palk(7, 6, wind=ALL_ROUND, wake__superposition="linear"), "polynomial"),
    "one row": (lambda: palk(1, 9), "polynomial"),
    "one cell": (lambda: palk(1, 1), "polynomial"),
    "fine grid": (lambda: palk(14, 11, site__grid__pitch_along="1D", site__grid__pitch_across=160), "convolution"),
    "endless Gaussian": (lambda: palk(15, 12, wake="gauss", wind=rose()), "convolution"),
    "thrust curve": (lambda: palk(8, 9, wake="jensen", turbine=V80, wind=rose()), "sweep"),
    "added turbulence": (lambda: palk(6, 5, wake="niayifar", wind=rose()), "sweep"),
}


def population(shape, seed=0):
    """From an empty grid to a full one."""
    return np.random.default_rng(seed).random((5, *shape)) < np.array([0, 0.1, 0.3, 0.7, 1])[:, None, None]


@pytest.mark.parametrize("name", thorough_for(CASES, "one word exactly", "100 directions", "fine grid"))
def test_agrees_with_the_pairwise_reference(name):
    case = CASES[name][0]()
    evaluator, masks = jaxfarm.grid_evaluator(case), population(case.grid.shape)
    score = evaluator(masks)
    assert evaluator.kernel == CASES[name][1]
    np.testing.assert_allclose(
        score.aep_gwh, [reference.aep(case, case.grid.positions(mask)) for mask in masks], rtol=5e-6
    )
    np.testing.assert_array_equal(score.n_turbines, masks.sum((1, 2)))
    assert (score.efficiency[0], score.objective[0]) == (0, np.inf)


@pytest.mark.parametrize("name", thorough_except(["palk-wf3", "palk-wf4-rose"], "palk-wf3"))
def test_the_kernels_agree_where_all_apply(name):
    case = palk(12, 13, name)
    masks = population(case.grid.shape, seed=1)
    polynomial, *others = (
        jaxfarm.grid_evaluator(case, kernel=kernel)(masks).aep_gwh for kernel in ("polynomial", "convolution", "sweep")
    )
    np.testing.assert_allclose(others, [polynomial] * 2, rtol=2e-6)


def test_leading_axes_and_a_callers_transforms():
    case = palk(6, 7, "palk-wf3")
    evaluator, masks = jaxfarm.grid_evaluator(case), np.random.default_rng(0).random((2, 3, 6, 7)) < 0.4
    score = evaluator(masks)
    assert score.objective.shape == (2, 3)
    assert evaluator(masks[0, 0]).objective.shape == ()
    np.testing.assert_allclose(jax.jit(jax.vmap(evaluator))(masks).objective, score.objective, rtol=1e-6)
    built_inside = jax.jit(lambda masks: jaxfarm.grid_evaluator(case)(masks).objective)
    np.testing.assert_allclose(built_inside(masks), score.objective, rtol=1e-6)


def test_a_large_population_is_taken_in_batches(monkeypatch):
    monkeypatch.setattr("jaxfarm.evaluation.grid.CELLS_AT_ONCE", 100)
    evaluator, masks = jaxfarm.grid_evaluator(palk(5, 6, "palk-wf3")), np.random.default_rng(0).random((11, 5, 6)) < 0.5
    np.testing.assert_allclose(evaluator(masks).aep_gwh, [evaluator(mask).aep_gwh for mask in masks], rtol=1e-6)


@pytest.mark.parametrize(
    ("masks", "cause"), [(np.zeros((7, 6), bool), "shaped"), (np.full((6, 7), 0.5), "true and false")]
)
@pytest.mark.parametrize("as_array", [np.asarray, jax.numpy.asarray])
def test_bad_masks(masks, cause, as_array):
    with pytest.raises(jaxfarm.InputError, match=cause):
        jaxfarm.grid_evaluator(palk(6, 7, "palk-wf3"))(as_array(masks))
