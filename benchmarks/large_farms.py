"""Time and memory for very large farms, and for polishing WF-IV."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import jaxfarm
from benchmarks.evaluation import scattered, v80_case
from benchmarks.harness import in_process, measure, print_machine, print_table, timed


def score(wake: str, layout: str | int, direction_step: float) -> dict[str, Any]:
    given = scattered(layout, 0) if isinstance(layout, int) else layout
    case = v80_case(wake, layout=given, settings={"wind.direction_step": direction_step})
    evaluator = jaxfarm.evaluator(case)
    seconds, _ = timed(lambda _: float(evaluator(case.layout).aep_gwh), 0)  # type: ignore[arg-type]
    return {
        "seconds": seconds,
        "n": 0 if case.layout is None else len(case.layout),
        "directions": case.flow.wind.directions.size,
    }


def polishing() -> list[list[str]]:
    rows: list[list[str]] = []
    with tempfile.TemporaryDirectory() as folder:
        measure(["-m", "jaxfarm", "optimize", "palk-wf4-rose", "--method", "ga", "--out", f"{folder}/ga", "--json"])
        for name, layout in {"thumb rule": [], "`ga` result": ["--layout", f"{folder}/ga/layout.csv"]}.items():
            run: Any = measure(
                ["-m", "jaxfarm", "polish", "palk-wf4-rose", *layout, "--out", f"{folder}/{len(rows)}", "--json"]
            )
            energies = (f"{each['aep_gwh']:,.2f} GWh" for each in (run["baseline"], run))
            rows.append([name, *energies, f"{run['wall']:.0f} s", f"{run['peak_gb']:.2f} GB"])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--layout", type=Path, help="a real layout to score at 360 directions; else 5000 scattered turbines"
    )
    layout = parser.parse_args().layout
    print_machine()
    rows = []
    for farm, step in ((str(layout) if layout else 5000, 1.0), (20_000, 10.0)):
        for wake in ("jensen", "gauss"):
            run = in_process(score, wake, farm, step)
            rows.append(
                [
                    f"{run['n']:,}",
                    f"{run['directions']} × 23",
                    f"`{wake}`",
                    f"{run['seconds']:.0f} s",
                    f"{run['peak_gb']:.2f} GB",
                ]
            )
    print_table(["turbines", "winds", "wake", "time, with compilation", "peak memory"], rows)
    print_table(["polishing", "before", "after", "whole process", "peak memory"], polishing())


if __name__ == "__main__":
    main()
