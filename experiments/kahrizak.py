"""The three scenarios of Khanali et al. (2018), Tables 3 to 5, on a stand-in for the paper's wind."""

from typing import Any, NamedTuple

import jaxfarm


class Scenario(NamedTuple):
    name: str
    paper: tuple[int, float, float]  # turbines, kW and efficiency in per cent
    settings: dict[str, Any]
    generations: int = 1000
    population: int = 500


def pitches(east: float, north: float) -> dict[str, float]:
    return {"site.grid.pitch_across": east, "site.grid.pitch_along": north}


SCENARIOS = [
    Scenario("Table 3: 500 generations of 250", (50, 9228.2, 88.63), {}, 500, 250),
    Scenario("500 of 500", (51, 9418.6, 88.69), {}, 500),
    Scenario("1000 of 500", (51, 9422.4, 88.72), {}),
    Scenario("Table 4: effective distance 20", (50, 9205.2, 88.41), {"wake.effective_distance": 20}),
    Scenario("Table 5: X 372.8 m, Y 186.4 m", (56, 10441.0, 89.54), pitches(372.8, 186.4)),
    Scenario("X 186.4 m, Y 372.8 m", (48, 8834.9, 88.39), pitches(186.4, 372.8)),
]


def figures(result: jaxfarm.Result) -> str:
    kilowatts = result.cost / result.objective
    return f"{result.n_turbines}, {kilowatts:.0f}, {100 * result.efficiency:.1f} | {result.objective:.6f}"


def main() -> None:
    print("The wind is a stand-in: the paper's series is not public. Compare the trends, not the figures.\n")
    print("| scenario | paper: turbines, kW, % | `simple-ga` | its cost per kW | time |\n" + "| --- " * 5 + "|")
    for name, paper, settings, generations, population in SCENARIOS:
        case = jaxfarm.load_case("kahrizak", settings=settings)
        result = jaxfarm.optimize(case, method="simple-ga", generations=generations, population=population)
        theirs = "{}, {:.0f}, {:.1f}".format(*paper)
        print(f"| {name} | {theirs} | {figures(result)} | {result.summary['seconds']:.0f} s |", flush=True)
    best = jaxfarm.optimize("kahrizak", time_limit=20)
    print(f"| Table 3 by `auto` | | {figures(best)} | {best.summary['seconds']:.0f} s |")


if __name__ == "__main__":
    main()
