"""The time of one `ga` generation on WF-IV and on grids up to ten times its size."""

from typing import Any

from benchmarks.harness import in_process, print_machine, print_table, timed

GRIDS = (130, 70), (260, 140), (1300, 70), (455, 200)
STRETCH = 400


def generation(along: int, across: int) -> dict[str, Any]:
    import jax

    import jaxfarm
    from jaxfarm.search.ga import RegionalGA
    from jaxfarm.search.grid_problem import grid_problem

    case = jaxfarm.load_case(
        "palk-wf4-rose", settings={"site.grid.cells_along": along, "site.grid.cells_across": across}
    )
    search, key = RegionalGA(grid_problem(case, 34), 34), jax.random.key(0)
    state = search.start(key)
    first, later = timed(lambda call: jax.block_until_ready(search.advance(key, state, call * STRETCH, STRETCH)), 9)
    return {"compile": first - later, "seconds": later / STRETCH}


def main() -> None:
    print_machine()
    runs = [(along * across, f"{along} × {across}", in_process(generation, along, across)) for along, across in GRIDS]
    base_cells, _, base = runs[0]
    print_table(
        ["grid", "cells", "a generation", "time", "compilation", "peak memory"],
        [
            [
                name,
                f"{cells / base_cells:g} ×",
                f"{run['seconds'] * 1e3:.2f} ms",
                f"{run['seconds'] / base['seconds']:.1f} ×",
                f"{run['compile']:.1f} s",
                f"{run['peak_gb']:.2f} GB",
            ]
            for cells, name, run in runs
        ],
    )


if __name__ == "__main__":
    main()
