"""The floating-farm thesis's studies: profit against count, seeded against random starts, and fixed patterns."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import jaxfarm
from jaxfarm.report.pictures import new_figure, save_figure

COUNTS = {"floating-uni": (15, 24, 33, 42, 51, 60), "floating-multi": (6, 10, 14, 18, 22)}
ROWS = {"floating-uni": 4, "floating-multi": 3}
ONSHORE = {"cost": {"model": "onshore", "capacity_factor": 0.4}, "wake.roughness": 0.03, "wind.shear.exponent": 0.15567}
"""Table 1, in neutral air, and with the thesis's capacity factor."""
SIDE = 2000.0


def profit(name: str, generations: int, **settings: Any) -> float:
    """In millions, after `eps`."""
    return (
        -jaxfarm.optimize(jaxfarm.load_case(name, settings=settings), method="eps", generations=generations).objective
        / 1e6
    )


def against_count(name: str, generations: int) -> dict[str, list[float]]:
    studies: dict[str, dict[str, Any]] = {
        "offshore, random start": {"search.start": "random"},
        "offshore, seeded rows": {"search.start": "rows", "search.rows": ROWS[name]},
        "onshore, random start": {"search.start": "random"} | ONSHORE,
    }
    print(f"\n| `{name}`: turbines | {' | '.join(studies)} |\n" + "| --- " * 4 + "|")
    profits: dict[str, list[float]] = {study: [] for study in studies}
    for count in COUNTS[name]:
        for study, settings in studies.items():
            profits[study].append(profit(name, generations, **settings, **{"search.turbines": count}))
        print(f"| {count} | {' | '.join(f'{each[-1]:.1f}' for each in profits.values())} |", flush=True)
    return profits


def patterns() -> dict[str, np.ndarray]:
    """Sixteen turbines in the square. The thesis gives no coordinates for its nine patterns; these are like them."""
    index = np.arange(16)
    row, column = np.divmod(index, 4)
    side, along = np.exp(0.5j * np.pi * row), column / 4 - 0.5
    shapes = {
        "two rows": (index % 8 + index // 8 / 2) / 7.5 + 1j * (index // 8),
        "square grid": (column + 1j * row) / 3,
        "staggered grid": (column + row % 2 / 2) / 3.5 + 1j * row / 3,
        "sheared grid": (column + row / 4) / 3.75 + 1j * row / 3,
        "rim": 0.5 + 0.5j + side * (along - 0.5j),
        "ring": 0.5 + 0.5j + 0.5 * np.exp(2j * np.pi * (index + 0.25) / 16),
    }
    return {name: (SIDE * each).view(float).reshape(-1, 2).clip(0, SIDE) for name, each in shapes.items()}


def print_patterns() -> None:
    many = jaxfarm.load_case(
        "floating-multi", settings={"turbine.radii": [53.5], "turbine.hub_heights": [80], "layout": None}
    )
    one = many.replace(wind=jaxfarm.load_case("floating-uni").wind)
    print(
        "\n| pattern | array cable (km) | one direction: efficiency, profit | many directions |\n" + "| --- " * 4 + "|"
    )
    for name, xy in patterns().items():
        results = [jaxfarm.evaluate(case, xy) for case in (one, many)]
        length = results[0].summary["costs"]["capex"]["array cable"] / many.cost.array_cable  # type: ignore[union-attr]
        cells = (f"{100 * each.efficiency:.1f} %, {-each.objective / 1e6:.1f}" for each in results)
        print(f"| {name} | {length / 1000:.1f} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--generations", type=int, default=4000, help="at most, for each search")
    parser.add_argument("--out", type=Path, default=Path("results/floating"))
    options = parser.parse_args()
    print_patterns()
    figure = new_figure(9, 3.4)
    for axes, name in zip(figure.subplots(1, 2), COUNTS, strict=True):
        for study, profits in against_count(name, options.generations).items():
            axes.plot(COUNTS[name], profits, "o-", label=study)
        axes.set(title=name, xlabel="turbines", ylabel="lifetime profit ($ million)", xticks=COUNTS[name])
        axes.grid(alpha=0.3)
    axes.legend()
    options.out.mkdir(parents=True, exist_ok=True)
    save_figure(figure, options.out / "floating.png")


if __name__ == "__main__":
    main()
