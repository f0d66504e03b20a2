"""Every command and every method once as a user runs it: in its own process, fully compiled, with nothing left out."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from farms import BENCH
from jaxfarm.cli.main import app
from jaxfarm.search_settings import METHODS

NOT_A_USERS = "XLA_FLAGS", "JAX_COMPILATION_CACHE", "JAX_PERSISTENT_CACHE"
SMALL_GRID = "--set", "site.grid.cells_across=12"
OWN_PARTS = "--turbine", BENCH / "turbine.yaml", "--wind", BENCH / "wind.csv"
SEARCHES = {
    "auto": ("iea37-16", "--time-limit", 1),
    "ga": ("palk-wf1", *SMALL_GRID, *OWN_PARTS, "--wake", "gauss", "--generations", 200),
    "anneal": ("palk-wf1", *SMALL_GRID, "--generations", 10),
    "reddy-ga": ("palk-wf1", *SMALL_GRID, "--generations", 10),
    "simple-ga": ("palk-wf1", *SMALL_GRID, "--generations", 10),
    "adaptive-ga": ("iea37-16", "--mode", "array", "--generations", 3),
    "pso": ("iea37-16", "--mode", "array", "--generations", 3),
    "eps": ("iea37-16", "--generations", 50),
}


@pytest.fixture
def jaxfarm(tmp_path_factory):
    environment = {name: each for name, each in os.environ.items() if not name.startswith(NOT_A_USERS)}
    environment["JAXFARM_CACHE"] = str(tmp_path_factory.getbasetemp().parent / "users-cache")

    def run(*words):
        command = [sys.executable, "-m", "jaxfarm", *map(str, words)]
        ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)
        assert ran.returncode == 0, ran.stderr
        assert "Warning" not in ran.stderr
        return json.loads(ran.stdout) if "--json" in words else ran.stdout

    return run


@pytest.mark.parametrize("method", SEARCHES)
def test_a_method(method, jaxfarm):
    assert {*SEARCHES, "gradient"} == set(METHODS.built_in)
    summary = jaxfarm("optimize", *SEARCHES[method], "--method", method, "--out", "run", "--json")
    assert summary["feasible"]
    assert summary["second_opinion"]["aep_gwh"] != summary["aep_gwh"] == summary["p50_gwh"]
    assert 0.5 < summary["fine"]["efficiency"] <= 1
    assert bool(summary["search_model"]) == (summary["fine"]["aep_gwh"] == summary["aep_gwh"]) == (method == "ga")
    assert Path("run/report.html").stat().st_size > 100_000
    assert json.loads(Path("run/summary.json").read_text()) == summary
    assert f"under the {summary['second_opinion']['wake']} wake model" in Path("run/report.html").read_text("utf-8")


def test_the_other_commands(jaxfarm):
    used = {"optimize"}

    def run(command, *words):
        used.add(command)
        return jaxfarm(command, *words)

    assert "large-grid" in run("cases")
    assert "jax" in run("info", "--json")["versions"]
    assert "mean speed" in run("wind", BENCH / "wind.csv")
    run("init", "iea37-16", "mine.yaml")
    before = run("evaluate", "mine.yaml", "--json")["aep_gwh"]
    assert run("polish", "mine.yaml", "--generations", 10, "--out", "run", "--json")["aep_gwh"] > before
    assert len(run("compare", "mine.yaml", "--layout", "run/layout.csv", "--wake", "case", "--json")["rows"]) == 1
    Path("mast.csv").write_text("time,wind_speed,wind_direction\n2020-01-01 00:00,8,270\n2020-01-01 01:00,9,200\n")
    assert run("timeseries", "mine.yaml", "--wind", "mast.csv", "--out", "power", "--json")["records"] == 2
    assert "report.html" in run("report", "run")
    swept = run("sweep", "palk-wf1", *SMALL_GRID, "--method", "ga", "--generations", 10, "--seeds", 2, "--json")
    assert swept["sweep"]["members"] == 2
    assert used == set(typer.main.get_command(app).commands)
