import io
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import jax
import pytest

from farms import ROOT
from jaxfarm.cli import machine, slurm
from jaxfarm.cli.main import main
from jaxfarm.errors import InputError
from processes import WITHOUT_AN_OUTER_CACHE

COMPILE_THREE = """
import jax
from jaxfarm.cli import machine
machine.prepare({})
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
jax.config.update("jax_raise_persistent_cache_errors", %s)
print([int(jax.jit(lambda x: x * n)(7)) for n in (2, 3, 4)])
"""


@pytest.mark.thorough
def test_a_damaged_cache_is_rebuilt_quietly(tmp_path):
    def run(strictly=False):
        env = os.environ | {"JAXFARM_CACHE": str(tmp_path), "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'kernels'}"}
        env |= WITHOUT_AN_OUTER_CACHE
        done = subprocess.run([sys.executable, "-c", COMPILE_THREE % strictly], env=env, capture_output=True, text=True)
        assert (done.stdout, done.stderr) == ("[14, 21, 28]\n", "")
        return {each: (each.read_bytes(), each.stat().st_mtime_ns) for each in sorted(tmp_path.glob("*-cache"))}

    whole = run()
    damage = dict(zip(whole, [next(iter(whole.values()))[0][:100], b"garbage", b""], strict=True))
    for entry, content in damage.items():
        entry.write_bytes(content)
    (tmp_path / "without_its_time-cache").write_bytes(b"garbage")
    mended = run()
    assert all(len(mended[entry][0]) > 100 for entry in damage)
    assert run(strictly=True) == mended


@pytest.fixture
def step(monkeypatch):
    """Starts task 0 of two. Task 1 starts while task 0 waits, if it has a command. Returns the ranks that joined."""
    joined = []
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "2")
    monkeypatch.delenv("JAXFARM_JOIN", raising=False)
    monkeypatch.setattr(jax.distributed, "initialize", lambda **_: joined.append(int(os.environ["SLURM_PROCID"])))

    def start(rank, options):
        with monkeypatch.context() as task:
            task.setenv("SLURM_PROCID", str(rank))
            task.setattr(sys, "argv", ["jaxfarm", *options.get("words", [])])
            machine.prepare({"coordinator": None} | {key: each for key, each in options.items() if key != "words"})

    def run(first, second=None):
        leaving = []
        with monkeypatch.context() as patch:
            # No task gets past joining until all have come.
            patch.setattr(slurm, "leave_roll_call", lambda given: leaving.append((os.environ["SLURM_PROCID"], given)))
            patch.setattr(slurm, "WAITING_SECONDS", 0 if second is None else 5)
            patch.setattr(slurm.time, "sleep", lambda _: start(1, second))
            start(0, first)
        for rank, given in leaving:
            monkeypatch.setenv("SLURM_PROCID", rank)
            slurm.leave_roll_call(given)
        return sorted(joined)

    return run


@pytest.mark.parametrize("out", [Path("runs/study"), None])
def test_tasks_with_one_command_join_and_leave_nothing_behind(step, capsys, out):
    assert step({"out": out}, {"out": out}) == [0, 1]
    assert (list(Path("runs").iterdir()), capsys.readouterr().err) == ([], "")


@pytest.mark.parametrize("other", [{"seed": 1, "out": Path("run1")}, {"seed": 1}, {"words": ["--seeds", "8"]}])
def test_tasks_with_different_commands_run_alone(step, capsys, other):
    first = {"seed": 0, "out": Path("run0")}
    assert step(first, first | other) == []
    assert step(first | {"seed": 2}) == []  # a task farm's next command does not wait
    assert capsys.readouterr().err.count("do not all run the same command") == 3


def test_a_task_that_nobody_joins_runs_alone(step, capsys):
    assert step({"out": Path("run")}) == []
    assert "only 1 of the step's tasks" in capsys.readouterr().err


def test_the_user_may_choose(step, monkeypatch):
    for choice, joined in (("no", []), ("yes", [0])):
        monkeypatch.setenv("JAXFARM_JOIN", choice)
        assert (step({}), list(Path().iterdir())) == (joined, [])
    monkeypatch.setenv("JAXFARM_JOIN", "perhaps")
    with pytest.raises(InputError, match="yes or no"):
        step({})


@pytest.mark.parametrize(
    ("visible", "environment", "own"),
    [
        ("2", {"GPUS_PER_TASK": "1", "LOCALID": "2"}, [0]),
        ("2,3", {"GPUS_PER_TASK": "a100:2", "LOCALID": "1"}, [0, 1]),
        ("2,3", {"TRES_PER_TASK": "cpu=8,gres/gpu=2", "LOCALID": "1"}, [0, 1]),
        ("0,1,2,3", {"LOCALID": "2"}, [2]),
        ("0,1,2,3", {"GPUS_PER_TASK": "1", "LOCALID": "2"}, [2]),
        ("0,1,2,3", {"STEP_TASKS_PER_NODE": "1(x8)", "LOCALID": "0"}, [0, 1, 2, 3]),
        ("0,1,2,3", {"STEP_TASKS_PER_NODE": "3(x2),2", "NODEID": "2", "LOCALID": "1"}, [1, 3]),
        ("3", {"LOCALID": "3"}, [0]),
        ("", {"LOCALID": "1"}, None),
    ],
)
def test_a_task_takes_its_share_of_the_gpus_that_it_sees(monkeypatch, visible, environment, own):
    joined = {}
    monkeypatch.setattr(jax.distributed, "initialize", lambda **options: joined.update(options))
    for name, value in ({"STEP_NUM_TASKS": "8", "STEP_TASKS_PER_NODE": "4(x2)", "PROCID": "1"} | environment).items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    monkeypatch.setenv("JAXFARM_JOIN", "yes")
    machine.prepare({"coordinator": None})
    assert joined["local_device_ids"] == own


BESIDE_A_BROKEN_BACKEND = """
import jax.extend
from jaxfarm.cli import machine
jax.extend.backend.register_backend_factory("broken", lambda: 1 / 0, priority=500, fail_quietly=False)
machine.prepare({"device": "cpu"})
print(jax.default_backend())
"""


def test_the_cpu_serves_where_another_backend_cannot_start():
    env = os.environ | {"JAX_PLATFORMS": "", "PYTHONPATH": f"{ROOT}{os.pathsep}{ROOT / 'kernels'}"}
    done = subprocess.run([sys.executable, "-c", BESIDE_A_BROKEN_BACKEND], env=env, capture_output=True, text=True)
    assert done.stdout == "cpu\n", done.stderr


def test_a_backend_that_cannot_start_is_named(cli, monkeypatch):
    monkeypatch.setattr(jax, "devices", Mock(side_effect=RuntimeError("Unable to initialize backend 'cuda'")))
    failed = cli("evaluate", "palk-wf1", "--device", "gpu")
    assert (failed.status, "'cuda'\n--device cpu" in failed.err) == (2, True)


@pytest.mark.parametrize(
    ("encoding", "expected"), [("cp1252", "sigma -1 kg/m³ Katic ?"), ("ascii", "sigma -1 kg/m3 Katic ?")]
)
def test_output_in_a_code_page_is_spelt_plainly(monkeypatch, encoding, expected):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr("jaxfarm.list_cases", lambda: {"case": "σ −1 kg/m³ Katić 風"})
    with pytest.raises(SystemExit, match="0"):
        main(["cases"])
    stream.seek(0)
    assert stream.read().strip().endswith(expected)
