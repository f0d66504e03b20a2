"""The command line in processes of its own."""

import os
import subprocess
import sys
import time
from pathlib import Path

PATIENCE = 240
WITHOUT_AN_OUTER_CACHE = {"JAX_COMPILATION_CACHE_DIR": ""}
PRELUDE = """
import sys, unittest.mock, jaxfarm.api.job as job, jaxfarm.api.fine_check as check, jaxfarm.cli.main as cli
import jaxfarm.api.reporting as reporting, jaxfarm.api.second_opinion as opinion
job.CHECKPOINT_SECONDS = 0
check.on_fine_rose = lambda case: case
opinion.under_another_wake = lambda case: None
reporting._save_report = unittest.mock.Mock()
"""


def start(*arguments, before="", **environment):
    """With a checkpoint after every stretch, no pictures, and a shared cache. ``before`` is Python to run first."""
    script = f"{PRELUDE}\n{before}\ncli.main()"
    environment = os.environ | {"JAXFARM_CACHE": str(Path.cwd().parent / "cache")} | environment
    command = [sys.executable, "-c", script, *map(str, arguments)]
    return subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def finish(process, status=0):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert (process.returncode != 0) if status is None else (process.returncode == status), err
    return out, err


def wait_for(path, process):
    deadline = time.monotonic() + PATIENCE
    while not Path(path).exists():
        assert process.poll() is None, process.communicate()[1]
        assert time.monotonic() < deadline
        time.sleep(0.01)
