"""What the cost of energy adds to a population's score, and a whole search by it on 1000 turbines."""

import tempfile
from typing import Any

import numpy as np

import jaxfarm
from benchmarks.evaluation import scattered, v80_case
from benchmarks.harness import in_process, measure, print_machine, print_table, timed

POPULATION = 100
OFFSHORE = {"cost.model": "offshore", "site.depth": 30, "objective.model": "lcoe"}


def population(farm: int | str, objective: str) -> dict[str, Any]:
    if isinstance(farm, int):
        case = v80_case("jensen", layout=scattered(farm, 0), settings=OFFSHORE if objective == "lcoe" else {})
    else:
        case = jaxfarm.load_case(farm, settings={} if objective == "lcoe" else {"cost": {}, "objective.model": "aep"})
    assert case.layout is not None
    score, generator = jaxfarm.evaluator(case), np.random.default_rng(0)
    layouts = case.layout + generator.uniform(-20, 20, (6, POPULATION, *case.layout.shape))
    first, seconds = timed(lambda number: np.asarray(score(layouts[number]).objective), 5)
    return {"seconds": seconds, "compilation": first - seconds}


def large_search() -> list[str]:
    xy = scattered(1000, 0)
    (west, south), (east, north) = (xy.min(0) - 1).tolist(), (xy.max(0) + 1).tolist()
    site = {"site.boundary": {"polygon": [[west, south], [east, south], [east, north], [west, north]]}}
    settings = OFFSHORE | site | {"cost.cables.substation_capacity": 500, "cost.cables.voltage": 33}
    with tempfile.TemporaryDirectory() as folder:
        jaxfarm.init_case(v80_case("jensen", layout=xy, settings=settings), f"{folder}/case.yaml")
        run: Any = measure(["-m", "jaxfarm", "optimize", f"{folder}/case.yaml", "--out", f"{folder}/run", "--json"])
    prices = (f"{each['lcoe']:.2f}" for each in (run["baseline"], run))
    routing = f"{len(run['cables']['substations'])} substations, {run['cables']['method']}"
    return [routing, *prices, f"{run['wall']:.0f} s", f"{run['peak_gb']:.2f} GB"]


def main() -> None:
    print_machine("optiwindnet")
    rows = []
    for farm in ("middelgrunden", 80, 250):
        energy, cost = (in_process(population, farm, objective) for objective in ("aep", "lcoe"))
        times = (f"{1000 * each['seconds']:.0f} ms" for each in (energy, cost))
        ratio = f"{cost['seconds'] / energy['seconds']:.2f} ×"
        rows.append([farm, *times, ratio, f"{cost['compilation']:.0f} s", f"{cost['peak_gb']:.2f} GB"])
    print_table([f"{POPULATION} layouts of", "AEP", "LCOE", "ratio", "compilation", "peak memory"], rows)
    print_table(["1000 turbines", "LCOE before", "after", "whole process", "peak memory"], [large_search()])


if __name__ == "__main__":
    main()
