"""The time of one `ga` generation on WF-IV and on grids up to ten times its size."""

from typing import Any

from benchmarks.harness import in_process, print_machine, print_table, timed

GRIDS = (130, 70), (1300, 70), (455, 200)
CASES = {"large-grid": 10_000, "palk-wf4-rose": 2000}
"""The generations that are timed: enough to hold the search model's share of fresh scores."""


def generation(name: str, along: int, across: int) -> dict[str, Any]:
    import jaxfarm
    from jaxfarm.search import runner
    from jaxfarm.search.base import key_for
    from jaxfarm.search.methods import build_search

    settings = {"site.grid.cells_along": along, "site.grid.cells_across": across, "search.method": "ga"}
    search = build_search(jaxfarm.load_case(name, settings=settings))
    run, ends = runner.Run(search.start(key_for(0))), (1, 1 + CASES[name])
    first, later = timed(
        lambda call: runner.drive(search, key_for(0), run, runner.Limits(ends[call], None, False), lambda _: False), 1
    )
    return {"compile": first, "seconds": later / CASES[name]}


def main() -> None:
    print_machine()
    rows = []
    for name in CASES:
        runs = {(along, across): in_process(generation, name, along, across) for along, across in GRIDS}
        for (along, across), run in runs.items():
            size, time = along * across / (GRIDS[0][0] * GRIDS[0][1]), run["seconds"] / runs[GRIDS[0]]["seconds"]
            figures = (
                f"{run['seconds'] * 1e3:.2f} ms",
                f"{time:.1f} ×",
                f"{run['compile']:.1f} s",
                f"{run['peak_gb']:.2f} GB",
            )
            rows.append([f"`{name}`", f"{along} × {across}", f"{size:g} ×", *figures])
    print_table(["case", "grid", "turbines", "a generation", "time", "compilation", "peak memory"], rows)


if __name__ == "__main__":
    main()
