"""A time limit is kept, and a search that it cut short says so."""

import itertools

import numpy as np
import pytest

import jaxfarm
from farms import Idle
from jaxfarm.search import ensemble, runner


@pytest.mark.quick
@pytest.mark.parametrize(
    ("objectives", "gain"),
    [
        ({1: np.inf, 2: -90.0, 40: -99.0, 90: -100.0}, 0.01),
        ({1: -99.9, 40: -99.95, 90: -100.0}, 5e-4),
        ({1: -90.0, 40: -99.95, 90: -100.0}, None),
        ({1: -100.0}, None),
        ({1: np.inf}, None),
    ],
)
def test_a_run_is_still_gaining_if_its_second_half_gained_much(objectives, gain):
    record = {"generation": np.array([*objectives]), "objective": np.array([*objectives.values()])}
    assert runner.Run(None, 100, changes=[record]).recent_gain() == (gain and pytest.approx(gain))


def test_a_search_that_had_hardly_begun_says_so():
    cut, whole = (
        jaxfarm.optimize("iea37-16", method=Idle(), **each) for each in ({"time_limit": 1e-3}, {"generations": 1})
    )
    assert "cut the search off after only 1 generation" in cut.summary["warnings"][0]
    assert not whole.summary["warnings"]


def test_a_sweep_gives_up_a_generation_that_its_limit_falls_into(monkeypatch):
    """Each member's generation takes 100 s by a made-up clock."""
    turns, real = itertools.count(1), ensemble._advanced
    clock = type("Clock", (), {"now": 0.0, "monotonic": lambda self: self.now})()

    def slowly(*arguments):
        clock.now = 100.0 * next(turns)
        return real(*arguments)

    monkeypatch.setattr(ensemble, "_advanced", slowly)
    monkeypatch.setattr(ensemble, "time", clock)
    monkeypatch.setattr(runner, "time", clock)
    runs = jaxfarm.sweep("iea37-16", seeds=3, method=Idle(), time_limit=390)
    assert (runs.generations, runs.stopped_by, clock.now) == (1, "time limit", 400)
    assert "cut the search off" in runs.warnings
