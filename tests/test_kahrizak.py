"""Khanali et al. (2018), and the benchmark of Mosetti et al. (1994)."""

import itertools

import numpy as np
import pytest

import jaxfarm
import reference
from farms import dotted, stated
from jaxfarm.costs.mosetti import MosettiCost
from jaxfarm.search.studies.simple_ga import crossed
from jaxfarm_kernels import bitboards

OPTIMUM = 0.00154340


def test_the_cost_is_the_papers():
    np.testing.assert_allclose(MosettiCost(1 / 3, 0.00174)(np.array([51.0, 56.0])), [34.18, 37.41], atol=0.005)


def test_the_av928_curve_and_the_stand_in_wind():
    case = jaxfarm.load_case("kahrizak")
    watts = reference.curves(stated(case).turbines[0], np.array([2.9, 8.0, 12.0, 25.1]), 1.225)[0]
    np.testing.assert_allclose(watts, [0, 21_401 * 64 - 17_154 * 8 - 143_481, 2.5e6, 0])
    assert reference.aep(case, np.zeros((1, 2))) * 1e6 / 8760 == pytest.approx(208, abs=0.5)
    assert 1 - case.flow.wind.probability.sum() == pytest.approx(0.2361, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("kahrizak", {"wake__effective_distance": 3.5}),
        ("kahrizak", {"wake__effective_distance": 20, "site__grid__pitch_along": 186.4}),
        ("mosetti-b", {}),
    ],
)
def test_both_evaluators_agree_with_the_reference(name, settings):
    case = jaxfarm.load_case(name, settings=dotted(settings))
    xy = case.grid.positions(mask := np.random.default_rng(0).random((10, 10)) < 0.5)
    kilowatts, n = reference.aep(case, xy) * 1e6 / 8760, len(xy)
    expected = n * (2 + np.exp(-0.00174 * n**2)) / 3 / kilowatts
    assert jaxfarm.grid_evaluator(case, kernel="convolution")(mask).objective == pytest.approx(expected, rel=1e-5)
    assert jaxfarm.evaluator(case)(xy).objective == pytest.approx(expected, rel=1e-5)


@pytest.mark.thorough
def test_auto_finds_the_optimum_of_mosetti_a():
    result = jaxfarm.optimize("mosetti-a", generations=20)
    assert (result.n_turbines, result.objective) == (30, pytest.approx(OPTIMUM, abs=5e-9))
    assert reference.aep(result.case, result.layout) * 1e6 / 8760 == pytest.approx(14_311.74, abs=0.01)


@pytest.mark.thorough
def test_the_simple_ga_comes_near_it_and_can_hold_a_count(monkeypatch):
    monkeypatch.setattr("jaxfarm.evaluation.grid_kernels.MOST_TERMS", 0)  # the convolution compiles faster
    result = jaxfarm.optimize("mosetti-a", method="simple-ga", population=60, generations=200)
    assert OPTIMUM - 5e-9 < result.objective < 1.02 * OPTIMUM
    assert (
        jaxfarm.optimize("mosetti-a", method="simple-ga", count="fixed", turbines=17, generations=20).n_turbines == 17
    )


def test_crossover_is_at_one_point():
    ones, zeros = (bitboards.pack(np.full((3, 40), value)) for value in (True, False))
    for row, column in itertools.product(range(3), (0, 31, 32, 39)):
        child = bitboards.unpack(crossed(ones, zeros, 64 * row + column), 40)
        np.testing.assert_array_equal(child.ravel(), np.arange(120) < 40 * row + column)
