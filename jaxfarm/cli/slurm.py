"""Whether the tasks of a Slurm step make one run, and which GPUs each takes.

Slurm tells a task its rank and their number, but not what the others run. So each leaves its command in a folder
beside its run directory, and reads the others'.
"""

import hashlib
import os
import re
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from jaxfarm.errors import InputError

WAITING_SECONDS = 120.0
QUIET_SECONDS = 5.0
POLL_SECONDS = 0.2
ALONE = "alone"


def in_slurm_step() -> bool:
    """Whether this is, or descends from, one of several tasks that srun started."""
    return _tasks() > 1 and "SLURM_PROCID" in os.environ


def tasks_share_a_run(options: dict[str, Any]) -> bool:
    """What JAXFARM_JOIN says, or else whether every task runs this very command in this working directory."""
    if choice := os.environ.get("JAXFARM_JOIN", "").lower():
        if choice not in ("yes", "no"):
            raise InputError(f"JAXFARM_JOIN: '{choice}' is not known; set it to yes or no")
        return choice == "yes"
    own = _own_entry(options)
    invocation = str(Path.cwd()), sys.argv[1:], sorted(options.items())
    command = hashlib.sha256(repr(invocation).encode()).hexdigest()
    _enter(own, command)
    obstacle = _roll_call(own.parent, command)
    if obstacle is None:
        return True
    _enter(own, ALONE)  # it stays, so that neither a late task nor a task's next command waits
    _say(f"runs on its own, since {obstacle}. JAXFARM_JOIN=no skips this check.")
    return False


def leave_roll_call(options: dict[str, Any]) -> None:
    """Remove this task's entry. Call it once the tasks have joined, since by then all of them have read it."""
    with suppress(OSError):  # the last one to leave removes the folder
        own = _own_entry(options)
        own.unlink()
        own.parent.rmdir()


def own_gpus() -> list[int] | None:
    """This task's share of the GPUs that it sees, or None outside a step with GPUs.

    JAX would take just the one with the task's number on its node. That one is missing where each task sees only its
    own, and leaves the rest idle where a task has several.
    """
    visible = os.environ.get("CUDA_VISIBLE_DEVICES") or os.environ.get("ROCR_VISIBLE_DEVICES")
    if not visible or not in_slurm_step():
        return None
    gpus = list(range(len(visible.split(","))))
    if len(gpus) <= _gpus_per_task():
        return gpus
    rank = int(os.environ.get("SLURM_LOCALID", 0))
    return gpus[rank :: _tasks_on_this_node()] or [rank % len(gpus)]


def _gpus_per_task() -> int:
    """What was asked for, as in 2, a100:2 or cpu=8,gres/gpu=2; otherwise 0."""
    resources = os.environ.get("SLURM_TRES_PER_TASK", "").split(",")
    asked = os.environ.get("SLURM_GPUS_PER_TASK") or ",".join(each for each in resources if "gpu" in each)
    return sum(int(count) for count in re.findall(r"(?:^|[:=])(\d+)(?=,|$)", asked))


def _tasks_on_this_node() -> int:
    """Slurm writes 2(x3),1 for three nodes with two tasks each, and a fourth with one."""
    runs = re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", ""))
    by_node = [int(tasks) for tasks, nodes in runs for _ in range(int(nodes or 1))]
    node = int(os.environ.get("SLURM_NODEID", 0))
    return by_node[node] if node < len(by_node) else _tasks()


def _tasks() -> int:
    return int(os.environ.get("SLURM_STEP_NUM_TASKS") or 1)


def _own_entry(options: dict[str, Any]) -> Path:
    run = Path(options.get("out") or "runs/default").resolve()
    place = run if run.parent.exists() and not os.access(run.parent, os.W_OK) else run.parent
    # A requeued job keeps its number. A run directory that holds only a .part counts as empty.
    step = "-".join(os.environ.get(f"SLURM_{name}", "0") for name in ("JOB_ID", "STEP_ID", "RESTART_COUNT"))
    return place / f".slurm-{step}.part" / os.environ["SLURM_PROCID"]


def _enter(entry: Path, text: str) -> None:
    entry.parent.mkdir(parents=True, exist_ok=True)
    draft = entry.with_suffix(f".{os.getpid()}")
    draft.write_text(text)
    draft.replace(entry)


def _roll_call(folder: Path, command: str) -> str | None:
    """Why the tasks are not one run, or None once all have entered this command."""
    started = time.monotonic()
    is_quiet = True
    while True:
        commands = [each.read_text() for each in folder.iterdir() if each.name.isdigit()]
        if set(commands) != {command}:
            return "the step's tasks do not all run the same command into the same directory"
        if len(commands) >= _tasks():
            return None
        waited = time.monotonic() - started
        if waited >= WAITING_SECONDS:
            return f"only {len(commands)} of the step's tasks started this command within {WAITING_SECONDS:g} s"
        if is_quiet and waited >= QUIET_SECONDS:
            _say("waits to see whether the others run the same command. JAXFARM_JOIN=yes or no settles it at once.")
            is_quiet = False
        time.sleep(POLL_SECONDS)


def _say(words: str) -> None:
    print(f"note: Slurm task {os.environ['SLURM_PROCID']} of {_tasks()} {words}", file=sys.stderr, flush=True)
