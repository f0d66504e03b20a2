"""Every command, and a search of each kind, as a user runs it: in a process, fully compiled, with nothing left out."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from farms import BENCH
from jaxfarm.cli.main import app
from suites import thorough_except

NOT_A_USERS = "XLA_FLAGS", "NUMBA_", "JAX_COMPILATION_CACHE", "JAX_PERSISTENT_CACHE"
SMALL_GRID = "--set", "site.grid.cells_across=12"
OWN_PARTS = "--turbine", BENCH / "turbine.yaml", "--wind", BENCH / "wind.csv"
SEARCHES = {
    "auto": ("iea37-16", "--time-limit", 1),
    "ga": ("palk-wf1", *SMALL_GRID, *OWN_PARTS, "--wake", "gauss", "--generations", 200),
}


@pytest.fixture
def python(tmp_path_factory):
    environment = {name: each for name, each in os.environ.items() if not name.startswith(NOT_A_USERS)}
    environment["JAXFARM_CACHE"] = str(tmp_path_factory.getbasetemp().parent / "users-cache")

    def run(*words):
        command = [sys.executable, *map(str, words)]
        ran = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600, check=False)
        assert ran.returncode == 0, ran.stderr
        assert "Warning" not in ran.stderr
        return json.loads(ran.stdout) if "--json" in words else ran.stdout

    return run


@pytest.mark.parametrize("method", thorough_except(["auto", "ga"], "auto"))
def test_a_method(method, python):
    summary = python("-m", "jaxfarm", "optimize", *SEARCHES[method], "--method", method, "--out", "run", "--json")
    assert summary["feasible"]
    assert summary["second_opinion"]["aep_gwh"] != summary["aep_gwh"] == summary["p50_gwh"]
    assert 0.5 < summary["fine"]["efficiency"] <= 1
    assert bool(summary["search_model"]) == (summary["fine"]["aep_gwh"] == summary["aep_gwh"]) == (method == "ga")
    assert Path("run/report.html").stat().st_size > 100_000
    assert json.loads(Path("run/summary.json").read_text()) == summary
    assert f"under the {summary['second_opinion']['wake']} wake model" in Path("run/report.html").read_text("utf-8")


IN_ONE_PROCESS = """
import contextlib, json, sys
from jaxfarm.cli.main import main
for words in json.loads(sys.argv[1]):
    with open(f"{words[0]}.out", "w", encoding="utf-8") as out, contextlib.redirect_stdout(out):
        try:
            main(words)
        except SystemExit as stopped:
            assert not stopped.code, words
"""
OTHER_COMMANDS = [
    ["cases"],
    ["info", "--json"],
    ["wind", str(BENCH / "wind.csv")],
    ["init", "iea37-16", "mine.yaml"],
    ["evaluate", "mine.yaml", "--json"],
    ["polish", "mine.yaml", "--generations", "10", "--out", "run", "--json"],
    ["compare", "mine.yaml", "--layout", "run/layout.csv", "--wake", "case", "--json"],
    ["timeseries", "mine.yaml", "--wind", "mast.csv", "--out", "power", "--json"],
    ["report", "run"],
    ["steer", "mine.yaml", "--deviation", "0", "--json"],
    ["sweep", "mine.yaml", "--method", "eps", "--generations", "10", "--seeds", "2", "--json"],
]


@pytest.mark.thorough
def test_the_other_commands(python):
    assert {"optimize", *(words[0] for words in OTHER_COMMANDS)} == set(typer.main.get_command(app).commands)
    Path("mast.csv").write_text("time,wind_speed,wind_direction\n2020-01-01 00:00,8,270\n2020-01-01 01:00,9,200\n")
    python("-c", IN_ONE_PROCESS, json.dumps(OTHER_COMMANDS))
    said = {words[0]: Path(f"{words[0]}.out").read_text("utf-8") for words in OTHER_COMMANDS}
    data = {words[0]: json.loads(said[words[0]]) for words in OTHER_COMMANDS if "--json" in words}
    assert "large-grid" in said["cases"]
    assert "jax" in data["info"]["versions"]
    assert "mean speed" in said["wind"]
    assert data["polish"]["aep_gwh"] > data["evaluate"]["aep_gwh"]
    assert len(data["compare"]["rows"]) == 1
    assert data["timeseries"]["records"] == 2
    assert "report.html" in said["report"]
    assert data["steer"]["aep_gwh"] > data["evaluate"]["aep_gwh"]
    assert data["sweep"]["sweep"]["members"] == 2
