"""The array, binary and continuous modes, and the searches that work in all of them."""

import numpy as np
import pytest
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

import jaxfarm
from farms import dotted, offshore
from jaxfarm.search import base
from jaxfarm.search.studies.adaptive_ga import adaptive_rate
from jaxfarm.search.studies.pso import flip_probability

SITE = {
    "site__boundary": {"polygon": [[-10, -10], [3010, -10], [3010, 700], [900, 1100], [-10, 700]]},
    "site__positions": {"pitch": 150},
    "site__min_spacing": 400,
    "cost__cables__router": "estimate",
}


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("method", "mode"),
    [("adaptive-ga", "array"), ("pso", "binary")],
)
def test_a_search_by_cost_of_energy_keeps_to_its_mode(method, mode):
    case = offshore(**SITE)
    compiled = base._advance._cache_size()
    result = jaxfarm.optimize(case, method=method, mode=mode, population=16, generations=80)
    assert base._advance._cache_size() <= compiled + 1
    assert result.objective < jaxfarm.evaluate(case).objective
    assert not case.geometry.violations(result.layout, tolerance=0.0)
    assert pdist(result.layout).min() >= 400
    if mode == "binary":
        assert KDTree(case.geometry.allowed_positions()).query(result.layout)[0].max() == 0
    if mode == "array":
        array = result.summary["array"]
        along = np.exp(1j * np.radians(90 - array["bearing"]))
        offsets = (result.layout - result.layout[0]) @ [1, 1j] / along
        steps = np.array([offsets.real / array["spacing_along"], offsets.imag / array["spacing_across"]])
        np.testing.assert_allclose(steps, steps.round(), atol=1e-3)


def test_the_stopping_rules_end_a_search():
    result = jaxfarm.optimize(offshore(**SITE), method="adaptive-ga", mode="array", population=16)
    assert result.summary["stopped_by"] == "stopping rule"
    assert result.summary["evaluations"] == 16 * result.summary["generations"] < 16_000


def test_the_papers_equations():
    np.testing.assert_allclose(adaptive_rate(0.5, np.array([80.0, 81, 84, 90]), 80.0, 84.0), [0, 0.125, 0.5, 0.5])
    np.testing.assert_allclose(flip_probability(np.array([0, 2 / np.pi, -2 / np.pi, 1e9])), [0, 0.5, 0.5, 1], rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"search__method": "eps", "search__mode": "array"}, "continuous mode only"),
        ({"search__mode": "array", "layout__fixed": [0]}, "cannot keep turbines that must stay in the array mode"),
        ({"search__mode": "binary", "search__turbines": 900}, "do not fit"),
    ],
)
def test_a_mode_that_cannot_serve(settings, cause):
    with pytest.raises(jaxfarm.InputError, match=cause):
        jaxfarm.optimize(jaxfarm.load_case(offshore(**SITE), settings=dotted(settings)))
