import jax
import numpy as np
import pytest

import jaxfarm
import reference
from farms import V80, palk, rose
from jaxfarm.search.methods import build_search
from jaxfarm.search.studies.reddy_ga import ReddyGA
from jaxfarm_kernels import bitboards
from suites import thorough_except

BLOCKED = [[[8, 13], [0, 33]], [0, 1], [30, 33]]


def blocked_case(count="fixed"):
    return palk(36, 34, "palk-wf3", site__grid__blocked=BLOCKED, search__count=count, objective__q=4.7)


@pytest.mark.parametrize("count", ["fixed", "variable"])
@pytest.mark.parametrize("method", thorough_except(["ga", "reddy-ga"], "ga"))
def test_a_run_improves_keeps_its_rules_and_repeats(method, count):
    case = blocked_case(count)
    first, again, other = (
        jaxfarm.optimize(case, method=method, turbines=250, generations=300, seed=seed) for seed in (5, 5, 6)
    )
    np.testing.assert_array_equal(first.layout, again.layout)
    assert not np.array_equal(first.layout, other.layout)
    assert not (case.grid.mask(first.layout) & ~case.grid.allowed).any()
    assert first.aep_gwh == pytest.approx(reference.aep(case, first.layout), rel=1e-5)
    history = first.history
    assert (np.diff(history.objective) <= 0).all()
    assert float(history.objective[-1]) == pytest.approx(first.objective, rel=1e-6)
    assert first.objective < history.objective[0] - 0.005
    assert (history.n_turbines == 250).all() == (count == "fixed")
    assert (first.summary["generations"], first.summary["evaluations"]) == (300, 300 * 34)


def test_a_run_does_not_depend_on_how_it_is_cut():
    search, key = build_search(jaxfarm.load_case(blocked_case(), settings={"search.method": "ga"})), jax.random.key(1)
    whole = search.advance(key, search.start(key), 0, 50)[0]
    cut = search.advance(key, search.advance(key, search.start(key), 0, 13)[0], 13, 37)[0]
    np.testing.assert_array_equal(whole.own.parent, cut.own.parent)


@pytest.mark.parametrize("count", ["fixed", "variable"])
def test_reddys_generation_is_the_papers(count):
    case = jaxfarm.load_case("palk-wf1", settings={"search.count": count, "search.method": "reddy-ga"})
    search = build_search(case)
    parents = search.start(jax.random.key(0)).own.parents
    population = jax.jit(ReddyGA.offspring)(search.optimiser, search.space, jax.random.key(1), parents)
    crossovers, mutants = population[2:32], population[32:]
    np.testing.assert_array_equal(population[:2], parents)
    assert not ((crossovers ^ parents[:1]) & (crossovers ^ parents[1:])).any()
    assert len(np.unique(crossovers, axis=0)) == 30
    if count == "fixed":
        assert (bitboards.count(population) == 225).all()
        assert bitboards.count(mutants ^ parents).tolist() == [10, 10]
    else:
        assert bitboards.count(parents).tolist() == [3 * 23, 900]
        assert bitboards.count(mutants ^ parents).tolist() == [9, 9]


@pytest.mark.parametrize(
    ("settings", "kernel"),
    [({"wake": "gauss"}, "convolution"), ({"wake": "jensen", "turbine": V80}, "sweep")],
)
@pytest.mark.thorough
def test_ga_runs_on_the_other_kernels(settings, kernel):
    result = jaxfarm.optimize(palk(15, 6, wind=rose(), **settings), method="ga", generations=100, population=8)
    assert (result.summary["kernel"], result.n_turbines) == (kernel, 24)
    assert result.objective < result.baseline.objective


@pytest.mark.parametrize("method", thorough_except(["ga", "reddy-ga"], "ga"))
def test_a_single_turbine_and_a_full_grid(method):
    for turbines in (1, 6):
        assert (
            jaxfarm.optimize(palk(3, 2, "palk-wf1"), method=method, turbines=turbines, generations=20).n_turbines
            == turbines
        )


def test_a_time_limit_stops_a_run_that_its_case_repeats():
    timed = jaxfarm.optimize(blocked_case(), method="ga", time_limit=0.3)
    assert timed.summary["stopped_by"] == "time limit"
    np.testing.assert_array_equal(jaxfarm.optimize(timed.case).layout, timed.layout)
