"""Exact scores correct the search model while a search runs on it."""

import numpy as np
import pytest

import jaxfarm
from jaxfarm.evaluation.search_model import refitting
from jaxfarm.search import corrections, members
from suites import thorough_except
from test_search_model import in_square, on_grid


@pytest.fixture(autouse=True)
def _early_corrections(monkeypatch, no_report):
    """The first comes after 64 generations on a grid, and each can afford all directions."""
    monkeypatch.setattr(corrections, "FIRST_SECONDS", 0.02)
    monkeypatch.setattr(corrections, "SHARE", 1e3)


@pytest.mark.quick
def test_the_fit_finds_the_weights_that_made_the_losses():
    generator = np.random.default_rng(0)
    whole = generator.uniform(1, 2, 500)
    shallow = whole * generator.uniform(0.2, 0.8, 500)
    true = (0.9 * whole + 0.2 * shallow) * generator.normal(1, 0.01, 500)
    weights = refitting.best_weights(true, whole, shallow)
    np.testing.assert_allclose(weights, [0.9, 0.2], atol=0.01)
    assert weights @ [whole.sum(), shallow.sum()] == pytest.approx(true.sum())
    assert refitting.best_weights(0 * true, whole, shallow) is None


@pytest.mark.parametrize("islands", thorough_except([1, 2], 1))
def test_a_correction_brings_the_model_to_the_exact_score_and_survives_a_resume(islands):
    case, options = on_grid(step=6, search__exact=False), {"method": "ga", "islands": islands}
    before = jaxfarm.optimize(case, generations=128, out="cut", **options)
    whole = jaxfarm.optimize(case, generations=140, **options)
    resumed = jaxfarm.optimize(case, generations=140, out="cut", resume=True, **options)
    np.testing.assert_array_equal(resumed.layout, whole.layout)
    np.testing.assert_array_equal(resumed.record["objective"], whole.record["objective"])
    assert (np.diff(whole.record["objective"]) <= 0).all()
    assert whole.record["objective"][127] != before.record["objective"][127]
    uncorrected = float(jaxfarm.grid_evaluator(case, exact=False)(case.grid.mask(whole.layout)).aep_gwh)
    assert abs(whole.search["search_model"]["error"]) < 0.5 * abs(uncorrected / whole.aep_gwh - 1)


@pytest.mark.thorough
@pytest.mark.parametrize("limit", [None, 1e4])
def test_each_member_of_a_sweep_is_corrected_as_its_own_run_is(limit):
    case, options = on_grid(step=6, search__exact=False), {"method": "ga", "generations": 140}
    members.advance_all.clear_cache()
    runs = jaxfarm.sweep(case, seeds=2, time_limit=limit, **options)
    assert members.advance_all._cache_size() == 1
    for seed in range(2):
        np.testing.assert_array_equal(runs.layouts[seed], jaxfarm.optimize(case, seed=seed, **options).layout)


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{}, {"method": "gradient"}, {"mode": "array", "count": "variable"}], ids=str)
def test_each_kind_of_search_goes_on_from_an_exact_score(options, monkeypatch):
    monkeypatch.setattr(corrections, "FIRST_SECONDS", 1e-6)
    monkeypatch.setattr(corrections, "SHARE", 1e7)
    case = in_square(wake="larsen", step=6, search__exact=False)
    first = jaxfarm.optimize(case, generations=2, out="run", **options)
    then = jaxfarm.optimize(case, generations=3, out="run", resume=True, **options)
    assert abs(first.search["search_model"]["error"]) > 1e-4
    assert then.record["aep_gwh"][1] == pytest.approx(first.aep_gwh, rel=2e-5)
