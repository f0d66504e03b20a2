import errno
import json
import random
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pytest

import jaxfarm
from farms import palk
from jaxfarm.io import checkpoint, run_directory
from processes import finish, start, wait_for

LONG = "optimize", "palk-wf3", "--method", "ga", "--generations", 12_000, "--out", "run"
DIES_WRITING = """
import os, pathlib
writes, write = [], pathlib.Path.write_bytes
def half(path, data):
    writes.append(path.name == ".run.h5.part")
    if sum(writes) == 3:
        write(path, data[: len(data) // 2])
        os.kill(os.getpid(), 9)
    return write(path, data)
pathlib.Path.write_bytes = half
"""


pytestmark = pytest.mark.usefixtures("no_report")


def layout(folder):
    return np.loadtxt(f"{folder}/layout.csv", delimiter=",", skiprows=1)


@pytest.mark.thorough
def test_killed_runs_resume_to_the_unbroken_result(cli):
    finish(start(*LONG, before=DIES_WRITING), -signal.SIGKILL)
    generator = random.Random(0)
    for number in (signal.SIGKILL, signal.SIGTERM, signal.SIGINT):
        Path("run", checkpoint.EARLIER).unlink(missing_ok=True)
        wait_for(f"run/{checkpoint.EARLIER}", process := start(*LONG, "--resume"))
        if number == signal.SIGTERM:
            assert "another run is using" in cli(*LONG, "--overwrite").err
        time.sleep(generator.uniform(0, 0.05))
        process.send_signal(number)
        finish(process, -number if number == signal.SIGKILL else 128 + number)
    summary = json.loads(Path("run/summary.json").read_text())
    assert (summary["stopped_by"], len(layout("run"))) == ("interrupt", 250)
    assert summary["generations"] < 12_000
    total = summary["generations"] + 100
    resumed, unbroken = (
        jaxfarm.optimize(out="run", resume=True, generations=total),
        jaxfarm.optimize("palk-wf3", method="ga", generations=total),
    )
    np.testing.assert_array_equal(layout("run"), unbroken.layout)
    assert resumed.history.equals(unbroken.history)


@pytest.mark.thorough
def test_islands_extend_past_a_migration_to_the_unbroken_result():
    case, options = palk(20, 8, "palk-wf3"), {"method": "ga", "islands": 3, "seed": 4}
    jaxfarm.optimize(case, generations=130, out="run", **options)
    extended = jaxfarm.optimize(case, generations=600, out="run", resume=True)
    unbroken = jaxfarm.optimize(case, generations=600, **options)
    np.testing.assert_array_equal(extended.layout, unbroken.layout)
    assert extended.summary["evaluations"] == unbroken.summary["evaluations"]


def short_run(**options):
    return jaxfarm.optimize(palk(20, 8, "palk-wf3"), **{"method": "ga", "generations": 60, "out": "run"} | options)


def test_a_changed_case_is_refused_with_what_differs():
    short_run()
    with pytest.raises(jaxfarm.InputError, match=r"wake.decay was 0.045, and is 0.05\n.*search.seed was 0, and is 1"):
        jaxfarm.optimize(palk(20, 8, "palk-wf3", wake__decay=0.05), seed=1, out="run", resume=True)
    with pytest.raises(jaxfarm.InputError, match="already run 60"):
        short_run(generations=10, resume=True)


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: b"", lambda data: data.replace(b'"seconds"', b'"sekonds"')],
)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(damage):
    whole = short_run()
    Path("run/run.h5").write_bytes(damage(Path("run/run.h5").read_bytes()))
    resumed = jaxfarm.optimize(out="run", resume=True)
    np.testing.assert_array_equal(resumed.layout, whole.layout)
    assert "damaged" in " ".join(resumed.summary["notes"])
    for name in (checkpoint.LATEST, checkpoint.EARLIER):
        Path("run", name).write_bytes(b"no")
    with pytest.raises(jaxfarm.InputError, match="is damaged"):
        short_run(resume=True)


def disk_is_full(_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_full_disk_loses_nothing(monkeypatch, cli):
    short_run()
    before = {path.name: path.read_bytes() for path in Path("run").iterdir()}

    monkeypatch.setattr("os.fsync", disk_is_full)
    failed = cli("optimize", "--resume", "--generations", 99, "--out", "run")
    assert failed.status == 2
    assert "No space left" in failed.err
    assert {path.name: path.read_bytes() for path in Path("run").iterdir()} == before


def test_two_runs_cannot_share_a_directory():
    with run_directory.claimed(Path("run")), pytest.raises(jaxfarm.InputError, match="another run"):
        short_run()


@pytest.mark.parametrize("command", [["evaluate"], ["optimize", "--method", "ga", "--generations", 5]], ids=str)
def test_an_overwrite_that_fails_keeps_the_old_run_and_its_own_input(command, monkeypatch, cli):
    short_run()
    shutil.copy("run/case.yaml", "case.yaml")
    before = Path("run/layout.csv").read_bytes()
    monkeypatch.setattr("os.fsync", disk_is_full)
    assert cli(*command, "case.yaml", "--layout", "run/layout.csv", "--out", "run", "--overwrite").status == 2
    assert Path("run/layout.csv").read_bytes() == before
