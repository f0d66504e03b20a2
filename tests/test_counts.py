"""A variable count at free coordinates."""

import numpy as np
import pytest

import jaxfarm
from farms import dotted
from jaxfarm.api.baseline import baseline_of
from jaxfarm.api.cases import for_search
from jaxfarm.search.continuous import counting
from jaxfarm.search.continuous.counting import best_count
from jaxfarm.search.methods import build_search
from jaxfarm.spaces.counts import count_range, warnings_about_count


@pytest.fixture(autouse=True)
def _short_race(monkeypatch):
    monkeypatch.setattr(counting, "MOST_SCORES", 300)


def circle(**settings):
    """Turbines of 3.35 MW, of which the case has 16."""
    return for_search(jaxfarm.load_case("iea37-16", settings=dotted({"search__count": "variable"} | settings)))


@pytest.mark.quick
@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, (8, 32)),
        ({"search__min_turbines": 20}, (20, 40)),
        ({"search__max_turbines": 30, "search__max_megawatts": 67}, (1, 20)),
        ({"search__max_turbines": 9, "layout__fixed": [0, 1]}, (3, 9)),
        ({"search__min_turbines": 5, "search__max_turbines": 5000}, (5, 121)),
    ],
)
def test_the_range_of_counts(settings, expected):
    assert count_range(circle(**settings)) == expected


@pytest.mark.quick
@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"search__min_turbines": 9, "search__max_megawatts": 20}, "max_megawatts: allows 5 turbines"),
        ({"search__min_turbines": 500}, "500 turbines do not fit"),
        ({"search__count": "fixed", "search__max_turbines": 9}, "16 turbines break"),
    ],
)
def test_limits_that_cannot_be_kept_are_refused(settings, words):
    with pytest.raises(jaxfarm.InputError, match=words):
        build_search(circle(**settings))
    with pytest.raises(jaxfarm.InputError, match="on a grid's cells"):
        jaxfarm.optimize(jaxfarm.load_case("palk-wf1", settings={"search.max_turbines": 500}), count="variable")


@pytest.mark.quick
def test_a_layout_beyond_the_limits_is_no_baseline_and_an_unstated_limit_is_told():
    assert baseline_of(circle(search__max_turbines=9)).layout.size == 9
    assert baseline_of(circle(search__max_turbines=20)).name == "starting layout"
    assert "search.max_turbines" in warnings_about_count(circle(), 32)[0]
    assert not warnings_about_count(circle(search__max_turbines=32), 32)


def test_the_race_finds_a_count_between_those_that_it_starts_with():
    """The objective reads coordinates, so it must never see a spare turbine."""

    def of_23(score):
        return np.abs(len(score.xy) - 23) - 1e-4 * score.aep_gwh

    assert best_count(circle(search__min_turbines=10, search__max_turbines=42).replace(objective=of_23)) == 23


def test_a_dearer_turbine_gives_a_smaller_farm():
    def count_at(capital):
        cost = {"model": "onshore", "capital_per_mw": capital, "price": 30}
        return best_count(
            circle(cost=cost, objective__model="profit", search__min_turbines=10, search__max_turbines=42)
        )

    assert 10 < count_at(2.2e6) < count_at(1.7e6) < 42
