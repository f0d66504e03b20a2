"""What `auto` reaches on three seeds: the Palk cases, and IEA Wind Task 37. Each run compiles afresh."""

import argparse
from pathlib import Path
from typing import Any

import jax

import jaxfarm
from experiments.borssele import borssele

PALK = [name for name in jaxfarm.list_cases() if name.startswith("palk")]
SECONDS = (
    dict.fromkeys(PALK, 60)
    | dict.fromkeys(("iea37-16", "iea37-36", "iea37-64"), 300)
    | dict.fromkeys(("borssele-3", "borssele-4"), 1200)
)


def runs(case: jaxfarm.Case, seeds: list[int], **options: Any) -> list[jaxfarm.Result]:
    results = []
    for seed in seeds:
        jax.clear_caches()
        results.append(result := jaxfarm.optimize(case, seed=seed, **options))
        if reasons := case.geometry.violations(result.layout, tolerance=0.0):
            raise RuntimeError(f"{case.name}, seed {seed}: {reasons}")
    return results


def in_float64(result: jaxfarm.Result) -> float:
    with jax.enable_x64(True):
        return float(jaxfarm.evaluator(result.case)(result.layout).aep_gwh)


def on_grid(case: jaxfarm.Case, seeds: list[int], seconds: float) -> list[str]:
    """Efficiency with a fixed count, then at 1°, then the objectives of `auto` and `ga` with a variable count."""
    fixed = runs(case, seeds, time_limit=seconds)
    variable = runs(case, seeds, time_limit=seconds, count="variable"), runs(case, seeds, method="ga", count="variable")
    cells = [
        " / ".join(f"{100 * each.efficiency:.3f}" for each in fixed),
        f"{100 * fixed[0].summary['fine']['efficiency']:.1f}",
    ]
    return cells + [" / ".join(f"{each.objective:.6f}" for each in results) for results in variable]


def anywhere(case: jaxfarm.Case, seeds: list[int], seconds: float) -> list[str]:
    """AEP, generations, and the first seed's gain over the example layout on the case's rose and at 1°."""
    results = runs(case, seeds, time_limit=seconds)
    summary = results[0].summary
    cells = [
        " / ".join(f"{in_float64(each):.3f}" for each in results),
        " / ".join(str(each.summary["generations"]) for each in results),
    ]
    return cells + [f"{each['gain']['aep_gwh']:+.2%}" for each in (summary, summary["fine"])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"by default all of {', '.join(SECONDS)}")
    parser.add_argument(
        "--seconds", type=float, help="by default 60 for Palk, 300 for case study 1 and 1200 for Borssele"
    )
    parser.add_argument("--borssele", type=Path, help="the folder with the YAML files of case studies 3 and 4")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0, 1, 2])
    options = parser.parse_args()
    for name in options.cases or [name for name in SECONDS if options.borssele or not name.startswith("borssele")]:
        case = borssele(options.borssele, int(name[-1])) if name.startswith("borssele") else jaxfarm.load_case(name)
        seconds = options.seconds or SECONDS[name]
        cells = (anywhere if case.geometry.grid is None else on_grid)(case, options.seeds, seconds)
        print(f"| `{name}` | {seconds:g} s | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
