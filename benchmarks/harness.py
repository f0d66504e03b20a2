"""Each measurement runs in a process of its own, so that its peak memory is its own too."""

import itertools
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

DATA = Path(__file__).parent / "data"


def measure(arguments: Sequence[Any], limit: float = 3600, cache: str = "off") -> dict[str, Any] | None:
    """Run Python, and add wall time and peak memory to the JSON that it prints last. None if it overran the limit."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        environment = os.environ | {"JAXFARM_CACHE": cache}
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=output, stderr=errors, env=environment
        )
        timer = threading.Timer(limit, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        timer.cancel()
        wall = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        if status and wall >= limit:
            return None
        if status:
            raise RuntimeError(f"{arguments} failed:\n{errors.read()[-3000:]}")
        peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        return json.loads(output.read().splitlines()[-1]) | {"wall": wall, "peak_gb": peak}


def command(*words: Any) -> Any:
    """`measure` a jaxfarm command, with its run directory and report."""
    with tempfile.TemporaryDirectory() as folder:
        return measure(["-m", "jaxfarm", *words, "--out", folder, "--json"])


def in_process(function: Callable[..., dict[str, Any]], *arguments: Any, limit: float = 3600) -> Any:
    """`measure` a module-level function of plain arguments."""
    module = getattr(sys.modules[function.__module__].__spec__, "name", function.__module__)
    call = f"import json, {module}; print(json.dumps({module}.{function.__name__}(*{arguments!r})))"
    return measure(["-c", call], limit)


def timed(call: Callable[[int], Any], repeats: int) -> tuple[float, float]:
    """Seconds of the first call, and the median of the later ones. ``call`` takes its number and must block."""
    seconds = []
    for number in range(repeats + 1):
        started = time.perf_counter()
        call(number)
        seconds.append(time.perf_counter() - started)
    return seconds[0], statistics.median(seconds[1:] or seconds)


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print(flush=True)


def print_machine(*packages: str) -> None:
    versions = ", ".join(f"{name} {version(name)}" for name in ("jax", *packages))
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {versions}\n", flush=True)
