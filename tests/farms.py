"""Cases and layouts that the tests share."""

from pathlib import Path

import numpy as np
import pytest

import jaxfarm
from jaxfarm.io.case_data import case_as_data
from jaxfarm.sections import as_data
from jaxfarm.turbines import TURBINES

ROOT = Path(__file__).parent.parent
DATA, BENCH = ROOT / "tests" / "data", ROOT / "benchmarks" / "data"
PRESETS = ["jensen", "gauss", "iea37", "larsen", "niayifar", "turbopark"]
V80 = BENCH / "turbine.yaml"
LINE = np.column_stack([1000.0 * np.arange(4), np.zeros(4)])
TALL = {
    "name": "tall",
    "diameter": 130,
    "hub_height": 115,
    "power_speeds": [3, 7, 11, 25],
    "power_values": [0, 1.1e6, 4e6, 4e6],
    "thrust_speeds": [3, 9, 13, 25],
    "thrust_values": [0.85, 0.8, 0.4, 0.05],
}
SHORT = TALL | {"name": "short", "diameter": 80, "hub_height": 70}


class Keys(dict):
    """A case's plain data by attribute. A key that is not set is None."""

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        value = self.get(name)
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return [Keys(each) for each in value]
        return Keys(value) if isinstance(value, dict) else value


def stated(case):
    """What the case's file would hold, with a list of its turbine types."""
    return Keys(case_as_data(case) | {"turbines": [as_data(TURBINES, each) for each in case.turbines]})


def public(path):
    """A published file that is not ours to ship. The test skips without it."""
    file = ROOT.parent / "shared" / "data" / "public" / path
    if not file.exists():
        pytest.skip(f"{path} is not at hand")
    return file


def rose(directions=(17.0, 200.0, 268.0), speeds=(6.3, 9.4, 12.6), seed=0, **more):
    probability = np.random.default_rng(seed).random((len(directions), len(speeds))) + 0.1
    return {
        "rose": {"directions": directions, "speeds": speeds, "probability": 0.95 * probability / probability.sum()},
        "fine": False,
        **more,
    }


def small_case(wake="jensen", **parts):
    return jaxfarm.load_case(**{"turbine": V80, "wind": rose(), "wake": wake} | parts)


def scattered(n, seed=0, pitch=400.0):
    """Turbines in no order, at least half a pitch apart."""
    generator = np.random.default_rng(seed)
    places = np.stack(np.divmod(np.arange(n), int(np.ceil(np.sqrt(n)))), axis=1) * pitch
    return generator.permutation(places + generator.uniform(-pitch / 4, pitch / 4, (n, 2)))


def palk(along, across, name="palk-wf4-rose", **settings):
    sizes = {"site.grid.cells_along": along, "site.grid.cells_across": across}
    return jaxfarm.load_case(name, settings=sizes | dotted(settings))


def offshore(**settings):
    """Four turbines a kilometre apart, in line with their substation and their port."""
    turbine = {"model": "cubic", "diameter": 120, "hub_height": 100, "rated_power": 5e6, "thrust_coefficient": 0.8}
    turbine |= {"cut_in": 3, "rated_speed": 11, "cut_out": 25}
    site = {"depth": 20, "port": [-20e3, 0], "substations": {"x": [-1000], "y": [0]}}
    usual = {"site": site, "cost.model": "offshore", "objective.model": "lcoe"}
    return small_case("iea37", turbine=turbine, layout=LINE, settings=usual | dotted(settings))


def dotted(settings):
    return {key.replace("__", "."): value for key, value in settings.items()}


@jaxfarm.pytree
class Idle(jaxfarm.Optimiser):
    """It tries its start again and again, on the host."""

    runs_on_host = True

    def init(self, key, problem):
        return ()

    def step(self, key, state, problem):
        return state, (problem.start, problem.space.own_score(problem.start))
