"""What the second opinion adds to a whole run on 2275 turbines.

A command's opinion goes on beside its report, so that part is timed on its own too, free of the search's noise.
"""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.harness import in_process, measure, print_machine, print_table

GA = "large-grid --method ga --generations"


def by_command(words: str, cache: str, is_wanted: bool) -> dict[str, Any]:
    flag = "--second-opinion" if is_wanted else "--no-second-opinion"
    with tempfile.TemporaryDirectory() as folder:
        run: Any = measure(["-m", "jaxfarm", "optimize", *words.split(), flag, "--out", folder, "--json"], cache=cache)
        first, last = (Path(folder, name).stat().st_mtime for name in ("layout.csv", "report.html"))
    return run | {"report": last - first}


def without_a_report() -> dict[str, float]:
    import jaxfarm

    started = time.perf_counter()
    result = jaxfarm.optimize("large-grid", method="ga", generations=50_000)
    returned = time.perf_counter()
    assert result.summary["second_opinion"]
    return {"call": returned - started, "summary": time.perf_counter() - returned}


def row(run: Callable[[bool], dict[str, Any]], runs: int) -> list[Any]:
    pairs = [(run(False), run(True)) for _ in range(runs)]
    parts = "wall", "report"
    times = [" and ".join(f"{median(pair[side][part] for pair in pairs):.1f}" for side in (0, 1)) for part in parts]
    added = sorted((with_it["report"] - without["report"]) / without["wall"] for without, with_it in pairs)
    share = f"{median(added):+.1%} ({added[0]:+.1%} to {added[-1]:+.1%})"
    return [*times, share, pairs[0][1]["second_opinion"]["directions"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="each way, in turns")
    runs = parser.parse_args().runs
    print_machine()
    with tempfile.TemporaryDirectory() as cache:
        by_command(f"{GA} 1000", cache, True)
        jobs = {
            f"`{words}`": partial(by_command, words, "off")
            for words in (f"{GA} 50000", f"{GA} 1000", "large-free --time-limit 60")
        }
        jobs["the first, compiled already"] = partial(by_command, f"{GA} 50000", cache)
        header = "run", "whole, without and with (s)", "the report (s)", "added", "directions"
        print_table(header, ([name, *row(run, runs)] for name, run in jobs.items()))
    bare = in_process(without_a_report)
    print(f"From Python with no report, the call takes {bare['call']:.1f} s, and its summary {bare['summary']:.1f} s.")


if __name__ == "__main__":
    main()
