"""Table 2 and Figures 1b to 4 of Reddy and Baidya Roy (2020), beside the paper's values."""

import argparse
import warnings
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy import stats

import jaxfarm
from jaxfarm.evaluation.flow_map import speeds_at
from jaxfarm.report import plots
from jaxfarm.report.pictures import new_figure, save_figure
from jaxfarm.search.methods import build_search

FARMS = {"WF-I": "palk-wf1", "WF-II": "palk-wf2", "WF-III": "palk-wf3", "WF-IV": "palk-wf4"}
COUNTS = {"OPTIMAL_F": "fixed", "OPTIMAL_V": "variable"}
METHODS = {"reddy-ga": plots.ACCENT, "ga": plots.INK}
AVERAGED = 10_000

# Table 2: turbines, TWh a year, efficiency in per cent, cost for each GWh.
_PRINTED = {
    "WF-I": [(225, 1.28, 85.1, 0.24), (225, 1.47, 97.8, 0.21), (224, 1.47, 97.8, 0.20)],
    "WF-II": [(480, 2.84, 81.6, 0.23), (480, 3.24, 93.0, 0.20), (464, 3.16, 93.7, 0.19)],
    "WF-III": [(250, 1.21, 70.4, 0.28), (250, 1.55, 90.1, 0.22), (219, 1.41, 94.0, 0.21)],
    "WF-IV": [(2275, 12.36, 81.6, 0.25), (2275, 13.53, 89.3, 0.23), (1724, 10.52, 91.7, 0.22)],
}
PAPER = {farm: dict(zip(("thumb rule", *COUNTS), rows, strict=True)) for farm, rows in _PRINTED.items()}

Runs = dict[tuple[str, str, str], jaxfarm.Result]
"""By farm, layout and method."""


def paper_objective(farm: str, layout: str) -> float:
    """Eq. 5 for the paper's number of turbines and efficiency."""
    n, _, efficiency, _ = PAPER[farm][layout]
    evaluator = jaxfarm.grid_evaluator(jaxfarm.load_case(FARMS[farm]))
    return float(evaluator.score(evaluator.gross_each * n * (1 - efficiency / 100), np.int32(n)).objective)  # type: ignore[arg-type]


def _row(labels: list[str], n: float, twh: float, efficiency: float, cost: float, objective: float) -> str:
    figures = [f"{n:.0f}", f"{n * 6 / 1000:.2f}", f"{twh:.2f}", f"{efficiency:.1f}", f"{cost:.2f}", f"{objective:.4f}"]
    return f"| {' | '.join(labels + figures)} |"


def _our_row(labels: list[str], figures: dict[str, Any]) -> str:
    mean = {name: float(np.mean(np.atleast_1d(values)[-AVERAGED:], dtype=float)) for name, values in figures.items()}
    energy = mean["aep_gwh"]
    return _row(
        labels, mean["n_turbines"], energy / 1000, 100 * mean["efficiency"], mean["cost"] / energy, mean["objective"]
    )


def t_test(fixed: np.ndarray, variable: np.ndarray) -> str:
    """Student's t-test, which needs some spread."""
    if np.ptp(fixed) == 0 and np.ptp(variable) == 0:
        return "both constant, " + ("equal" if fixed[0] == variable[0] else "unequal")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # one series may be constant
        test = stats.ttest_ind(fixed.astype(float), variable.astype(float))
    return f"t = {test.statistic:.3g}, " + ("p < 0.001" if test.pvalue < 1e-3 else f"p = {test.pvalue:.3f}")


def table_2(runs: Runs) -> str:
    lines = ["| farm | layout | by | turbines | GW | TWh | efficiency (%) | cost per GWh | Eq. 5 |", "| --- " * 9 + "|"]
    for farm, layouts in PAPER.items():
        for layout, printed in layouts.items():
            lines.append(_row([farm, layout, "paper"], *printed, paper_objective(farm, layout)))
            if layout in COUNTS:
                lines += [_our_row(["", "", f"`{method}`"], runs[farm, layout, method].record) for method in METHODS]
            else:
                lines.append(_our_row(["", "", "jaxfarm"], vars(runs[farm, "OPTIMAL_F", "ga"].baseline)))
    lines += ["", "| OPTIMAL_F against OPTIMAL_V | method | efficiency | energy |", "| --- " * 4 + "|"]
    for farm in FARMS:
        for method in METHODS:
            tests = (
                t_test(*(runs[farm, layout, method].record[name][-AVERAGED:] for layout in COUNTS))
                for name in ("efficiency", "aep_gwh")
            )
            lines.append(f"| {farm} | `{method}` | {' | '.join(tests)} |")
    return "\n".join(lines) + "\n"


def _draw_cells(axes: Any, case: jaxfarm.Case, mask: Any, title: str) -> None:
    """The grid in its own axes, with its longer side across the page."""
    grid = case.grid
    cells, size = np.argwhere(mask) + 0.5, np.array(grid.shape) * [grid.pitch_along, grid.pitch_across] / 1000
    places, order = cells / grid.shape * size, slice(None, None, 1 if size[0] > size[1] else -1)
    axes.scatter(*places.T[order], s=min(5.0, 9000 / size.max() ** 2), color=plots.INK, linewidths=0)
    axes.set(aspect="equal", xlim=(0, size[order][0]), ylim=(0, size[order][1]), facecolor=plots.WATER)
    axes.set_title(title, fontsize=9)
    axes.tick_params(labelsize=7)


def figure_1() -> Any:
    figure = new_figure(13, 6)
    plots.draw_rose(
        rose := figure.add_subplot(1, 2, 1, projection="polar"), jaxfarm.load_case("palk-wf4-rose").flow.wind
    )
    rose.set_title("(b) The wind over WF-IV")
    sites = figure.add_subplot(1, 2, 2)
    for index, (farm, name) in enumerate(FARMS.items()):
        corners = (
            np.array(jaxfarm.load_case(name).grid.area(jaxfarm.load_case(name).grid.allowed).exterior.coords) / 1000
        )
        corners += [(0, 55), (0, 0), (38, 55), (65, 0)][index] - corners.min(0)
        sites.fill(*corners.T, facecolor=plots.WATER, edgecolor=plots.INK)
        sites.annotate(farm, corners[:-1].mean(0), ha="center", va="center", fontsize=9)
    sites.set(aspect="equal", xlabel="km", ylabel="km", title="(c) The farms' sizes and bearings, not their places")
    return figure


def figure_2() -> Any:
    figure = new_figure(14, 3.8)
    figure.set_layout_engine("constrained")
    curve, wake, recovery = figure.subplots(1, 3)
    case = jaxfarm.load_case("palk-wf4-rose")
    speeds = np.linspace(0, 28, 561)
    curve.plot(speeds, case.flow.turbines[0].power(speeds) / 1e6, color=plots.INK)  # type: ignore[arg-type]
    curve.set(xlabel="wind speed (m/s)", ylabel="MW", title="(a) Power curve")
    x, one = np.linspace(0.01, 25, 500), np.zeros((1, 2))
    plain = jaxfarm.load_case(case, settings={"wake.recovery": None})
    points = np.stack(np.meshgrid(x, np.linspace(-2.5, 2.5, 200)), axis=-1) * case.diameter
    image = wake.imshow(
        speeds_at(plain, one, points, 270, 10) / 10, extent=(0, 25, -2.5, 2.5), aspect="auto", cmap="Blues_r"
    )
    wake.set(xlabel="downstream (D)", ylabel="across (D)", title="(b) Jensen's wake")
    figure.colorbar(image, label="speed / free stream")
    forms = {
        "Jensen": plain,
        "recovery, cut off": jaxfarm.load_case(case, settings={"wake.recovery.form": "cut"}),
        "recovery, tapered": case,
    }
    for (label, form), colour in zip(forms.items(), (plots.MUTED, plots.ACCENT, plots.INK), strict=True):
        recovery.plot(
            x,
            speeds_at(form, one, np.stack([x * case.diameter, 0 * x], axis=1), 270, 10) / 10,
            color=colour,
            label=label,
        )
    recovery.set(xlabel="downstream (D)", ylabel="speed / free stream", title="(c) Recovery")
    recovery.legend(frameon=False)
    return figure


def figure_3(runs: Runs) -> Any:
    figure = new_figure(13, 7.5)
    figure.set_layout_engine("constrained")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.3)).flat
    for (layout, count), row in zip(COUNTS.items(), top.subplots(2, 2), strict=True):
        case = jaxfarm.load_case("palk-wf1", settings={"search.count": count, "search.method": "reddy-ga"})
        search: Any = build_search(case)
        for number, (axes, parent) in enumerate(
            zip(row, search.start(jax.random.key(0)).own.parents, strict=True), start=1
        ):
            _draw_cells(
                axes,
                case,
                search.space.evaluator.unpack(parent),
                f"(a) WF-I, {layout}, starting parent {number} (km)",
            )
    for farm, axes in zip(FARMS, bottom.subplots(1, 4), strict=True):
        for layout, style in zip(COUNTS, ("-", ":"), strict=True):
            for method, colour in METHODS.items():
                plots.draw_convergence(
                    axes, runs[farm, layout, method].record["objective"], f"{method}, {layout}", colour
                )
                axes.lines[-1].set_linestyle(style)
        axes.set_title(f"(b) {farm}")
    axes.legend(frameon=False, fontsize=8)
    return figure


def figure_4(runs: Runs, method: str) -> Any:
    figure = new_figure(15, 6.5)
    for farm, row in zip(FARMS, figure.subplots(4, 3, height_ratios=(1, 0.6, 0.9, 1.8)), strict=True):
        case = runs[farm, "OPTIMAL_F", method].case
        _draw_cells(row[0], case, case.grid.thumb_rule(), f"{farm}, thumb rule (km)")
        for layout, axes in zip(COUNTS, row[1:], strict=True):
            run = runs[farm, layout, method]
            _draw_cells(
                axes,
                case,
                case.grid.mask(run.layout),
                f"{layout} by {method}: {run.n_turbines} turbines, {run.efficiency:.1%}",
            )
    return figure


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/palk_strait"))
    parser.add_argument("--generations", type=int, default=50_000)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args(arguments)
    options.out.mkdir(parents=True, exist_ok=True)
    runs = {
        (farm, layout, method): jaxfarm.optimize(
            name, method=method, count=count, generations=options.generations, seed=options.seed, progress=True
        )
        for farm, name in FARMS.items()
        for layout, count in COUNTS.items()
        for method in METHODS
    }
    (options.out / "table_2.md").write_text(table := table_2(runs), encoding="utf-8")
    figures = {"1": figure_1(), "2": figure_2(), "3": figure_3(runs)} | {
        f"4_{method}": figure_4(runs, method) for method in METHODS
    }
    for number, figure in figures.items():
        save_figure(figure, options.out / f"figure_{number}.png")
    print(f"{table}\nSaved in {options.out}")


if __name__ == "__main__":
    main()
