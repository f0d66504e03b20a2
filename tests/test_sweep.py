from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import jaxfarm
from farms import palk
from jaxfarm.cli.arguments import parse_vary
from jaxfarm.search import members
from jaxfarm.search.front import knee, pareto_front
from suites import thorough_except


@pytest.mark.parametrize(
    ("name", "method", "generations"),
    thorough_except([("palk-wf1-rose", "ga", 60), ("palk-wf3", "auto", 15)], ("palk-wf1-rose", "ga", 60)),
)
def test_each_member_equals_its_own_run_and_all_compile_once(name, method, generations, monkeypatch):
    monkeypatch.setattr("jaxfarm.spaces.cells.values_at_once", lambda: 100_000)
    options = {"method": method, "count": "variable", "generations": generations}
    members.advance_all.clear_cache()
    runs = jaxfarm.sweep(
        name, {"objective.q": [3.5, 4.5], "turbine.thrust_coefficient": [0.7, 0.88]}, seeds=2, seed=5, **options
    )
    assert members.advance_all._cache_size() == 1
    assert dict(runs.objective.sizes) == {"objective.q": 2, "turbine.thrust_coefficient": 2, "seed": 2}
    for index in np.ndindex(2, 2, 2):
        run = runs.isel(dict(zip(runs.objective.dims, index, strict=True)))
        case = jaxfarm.load_case(name, settings={key: float(run[key]) for key in runs.objective.dims[:2]})
        alone = jaxfarm.optimize(case, seed=int(run.seed), **options)
        np.testing.assert_array_equal(run.layouts.dropna("turbine"), alone.layout)
        assert float(run.objective) == alone.objective


@pytest.mark.thorough
def test_settings_that_change_shapes_are_grouped():
    runs = jaxfarm.sweep(palk(8, 4, "palk-wf1"), {"site.grid.cells_across": [4, 40]}, method="ga", generations=10)
    assert runs.n_turbines.values.ravel().tolist() == [8, 80]


def test_the_command_saves_the_dataset_and_extends_it(cli, request):
    command = (
        "sweep",
        "palk-wf1",
        "--vary",
        "objective.q=3:5:1",
        "--seeds",
        2,
        "--method",
        "ga",
        "--count",
        "variable",
        "--json",
    )
    summary = cli(*command, "--generations", 90, "--out", "whole").json
    assert (summary["sweep"]["members"], summary["evaluations"]) == (6, 6 * 90 * 34)
    assert {"sweep.png", "pareto.png", "case.yaml", "run.h5"} <= {path.name for path in Path("whole").iterdir()}
    assert '"axes":[["objective.q",[3,4,5]],["seed",[0,1]]]' in Path("whole/report.html").read_text()
    request.getfixturevalue("no_report")
    cli(*command, "--generations", 40, "--out", "cut")
    assert cli("sweep", "--resume", "--generations", 90, "--out", "cut").status == 0
    whole, cut = (xr.load_dataset(f"{folder}/sweep.nc") for folder in ("whole", "cut"))
    xr.testing.assert_equal(whole, cut)
    assert (whole.n_turbines.diff("objective.q") >= 0).all()
    assert "vary" in cli(*command[:3], "objective.q=3,4", *command[4:], "--resume", "--out", "cut").err


def test_lists_and_ranges():
    assert parse_vary(["a=4,4.5", "b=0.1:0.3:0.1,1e3", "c=5:3:-1"]) == {
        "a": [4, 4.5],
        "b": [0.1, 0.2, 0.3, 1000],
        "c": [5, 4, 3],
    }


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("objective.qq=1,2", "did you mean 'q'"),
        ("objective.q=a,b", "must be a valid number"),
        ("objective.q=1:2:0", "must look like"),
        ("objective.q=nan", "must look like"),
        ("objective.q=1,1", "twice"),
        ("objective.w1=1,-1", "greater than or equal to 0"),
        ("search.generations=1,2", "side by side"),
    ],
)
def test_bad_sweeps(cli, vary, cause):
    failed = cli("sweep", "palk-wf1", "--method", "ga", "--vary", vary)
    assert failed.status == 2
    assert cause in failed.err


def test_pareto_front_and_knee():
    cost, energy = np.array([3, 1, 2, 2, 4, 5.0]), np.array([9, 2, 8, 5, 8.5, 9.5])
    assert pareto_front(cost, energy).tolist() == [1, 2, 0, 5]
    assert knee(cost, energy) == 2
