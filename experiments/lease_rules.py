"""What each of a regulator's rules costs in energy, beside free coordinates with as many turbines."""

import argparse
from typing import Any

import jaxfarm

NAUTICAL_MILE = 1852
GRID = {"bearing": 90, "bearing_across": 0, "spacing_along": NAUTICAL_MILE, "spacing_across": NAUTICAL_MILE}
RULES: dict[str, dict[str, Any]] = {
    "a lattice inside a row along the boundary": {"mode": "perimeter"},
    "one lattice": {"mode": "array"},
    # Such a grid may not hold the case's count, and then takes as many turbines as it can.
    "a grid of one nautical mile, north to south": {"mode": "array", "lattice": GRID, "count": "variable"},
}


def searched(case: jaxfarm.Case, search: dict[str, Any], generations: int) -> jaxfarm.Result:
    return jaxfarm.optimize(case.replace(search=search), generations=generations, objective="aep", second_opinion=False)


def print_row(rule: str, result: jaxfarm.Result, free: jaxfarm.Result) -> None:
    cost = "" if result is free else f"{1 - result.aep_gwh / free.aep_gwh:.2%}"
    figures = f"{result.n_turbines} | {result.aep_gwh:,.1f} | {1 - result.efficiency:.2%}"
    print(f"| {rule} | {figures} | {cost} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", help="a case file with a boundary and a number of turbines")
    parser.add_argument("--generations", type=int, default=2048, help="under each rule")
    parser.add_argument("--free-generations", type=int, default=8, help="at free coordinates")
    options = parser.parse_args()
    case = jaxfarm.load_case(options.case)
    wanted = case.turbines_wanted
    free: dict[int, jaxfarm.Result] = {}

    def free_with(count: int) -> jaxfarm.Result:
        if count not in free:
            free[count] = searched(case, {"mode": "continuous", "turbines": count}, options.free_generations)
            print_row("free coordinates", free[count], free[count])
        return free[count]

    print("| rule | turbines | AEP, GWh | wake loss | cost of the rule |\n" + "| --- " * 5 + "|")
    for rule, search in RULES.items():
        count = {"max_turbines" if "count" in search else "turbines": wanted}
        result = searched(case, search | count, options.generations)
        print_row(rule, result, free_with(result.n_turbines))


if __name__ == "__main__":
    main()
