import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from farms import BENCH, V80

QUICK = "optimize", "palk-wf1", "--method", "ga", "--generations", 50


def test_cases_init_and_evaluate(cli):
    assert "palk-wf4-rose" in cli("cases").out
    assert cli("init", "palk-wf1", "mine.yaml").status == 0
    assert "85.06%" in cli("evaluate", "mine.yaml").out
    assert cli("evaluate", "mine.yaml", "--set", "objective.q=5", "--json").json["objective"] == pytest.approx(
        0.7872060
    )
    Path("mine.yaml").write_text("precious")
    assert cli("init", "palk-wf1", "mine.yaml").status == 2
    assert Path("mine.yaml").read_text() == "precious"


def test_parts_stand_in_for_a_case(cli):
    parts = "--layout", BENCH / "horns-rev-1.csv", "--turbine", V80, "--wind", BENCH / "wind.csv", "--wake", "gauss"
    assert cli("evaluate", *parts, "--json").json["aep_gwh"] == pytest.approx(675.8183, rel=1e-6)


@pytest.mark.fine_check
def test_the_run_directory_holds_the_run_and_repeats_it_elsewhere(cli, request):
    summary = cli(*QUICK, "--seed", 7, "--set", "name=$x^$ <b>", "--out", "run", "--json").json
    assert summary == json.loads(Path("run/summary.json").read_text())
    assert (summary["seed"], summary["evaluations"], summary["baseline"]["name"]) == (7, 1700, "thumb rule")
    assert {"layout.png", "convergence.png", "wind_rose.png", "flow_map.png"} <= {
        path.name for path in Path("run").iterdir()
    }
    with h5py.File("run/run.h5") as file, xr.open_dataset("run/run.h5") as history:
        assert file.attrs["format_version"] == 3
        np.testing.assert_array_equal(file["objective"], history.objective)
        assert history.sizes["generation"] == 50
    assert cli("evaluate", "palk-wf1", "--layout", "run/layout.csv", "--json").json["aep_gwh"] == summary["aep_gwh"]
    shutil.copy("run/case.yaml", "moved.yaml")
    request.getfixturevalue("no_report")
    assert "thumb rule" in cli("optimize", "moved.yaml", "--out", "again").out
    assert Path("again/layout.csv").read_text() == Path("run/layout.csv").read_text()


def test_a_run_directory_is_never_overwritten_unasked(cli, no_report):
    Path("run").mkdir()
    Path("run/layout.csv").write_text("precious")
    Path("run/notes.txt").write_text("mine")
    refused = cli(*QUICK, "--out", "run")
    assert (refused.status, Path("run/layout.csv").read_text()) == (2, "precious")
    assert "--overwrite" in refused.err
    assert cli(*QUICK, "--out", "run", "--overwrite").status == 0
    assert Path("run/notes.txt").read_text() == "mine"
    Path("runs/palk-wf1").mkdir(parents=True)
    assert "palk-wf1-2" in cli(*QUICK).out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("evaluate palk-wf5", "did you mean 'palk-wf"),
        ("evaluate missing.yaml", "missing.yaml: No such file"),
        ("evaluate", "--turbine and --wind"),
        ("evaluate palk-wf1 --wake jenson", "did you mean 'jensen'"),
        ("evaluate palk-wf1 --set objective.qq=1", "did you mean 'q'"),
        ("evaluate palk-wf1 --set objective.q", "section.key=value"),
        ("evaluate palk-wf1 --set objective.q.x=1", "no such section"),
        ("evaluate palk-wf1 --set objective.q=nan", "objective.q: must be a valid number"),
        ("optimize palk-wf1 --turbines 901", "901 turbines do not fit on the 900 open cells"),
        ("optimize palk-wf1 --turbines -1", "search.turbines: must be greater than 0"),
        ("optimize palk-wf1 --method gaa", "did you mean 'ga'"),
        ("optimize palk-wf1 --method ga --population 2", "at least 3"),
        ("optimize palk-wf1 --time-limit nan", "finite"),
        ("optimize palk-wf4 --method ga --population 9999 --set site.grid.cells_along=9000", "past the limit"),
        ("optimize iea37-16 --method ga", "cannot work without a grid"),
        ("optimize iea37-16 --method gradient --count variable", "cannot vary the number of turbines; use auto"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(cli, arguments, cause):
    failed = cli(*arguments.split())
    assert (failed.status, failed.out, list(Path().iterdir())) == (2, "", [])
    assert cause in failed.err
