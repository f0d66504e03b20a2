"""The pictures of a sweep."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from jaxfarm.report.pictures import new_figure, save_figure
from jaxfarm.report.plots import ACCENT, INK, MUTED
from jaxfarm.search.front import knee, pareto_front

if TYPE_CHECKING:
    import xarray as xr

MOST_IN_A_LEGEND = 8


def draw_trends(column: Any, runs: "xr.Dataset", key: str) -> None:
    """On three axes: the mean over seeds and their whole range against one setting, a line for each of the others."""
    quantities = {
        "turbines": runs.n_turbines,
        "efficiency (%)": 100 * runs.efficiency,
        "cost for each GWh": runs.cost / runs.aep_gwh,
    }
    for axes, (label, values) in zip(column, quantities.items(), strict=True):
        values = values.sortby(key)
        others = [str(name) for name in values.dims if name not in (key, "seed")]
        combinations = list(np.ndindex(*(values.sizes[name] for name in others)))
        colours = colormaps["viridis"](np.linspace(0, 0.85, len(combinations))) if others else [INK]
        for indices, colour in zip(combinations, colours, strict=True):
            line = values.isel(dict(zip(others, indices, strict=True)))
            line = line.expand_dims(over=1) if key == "seed" else line.rename(seed="over")
            name = ", ".join(f"{other} = {float(line[other]):g}" for other in others)
            axes.plot(line[key], line.mean("over"), "o-", color=colour, markersize=3, label=name)
            axes.fill_between(
                line[key].values, line.min("over"), line.max("over"), color=colour, alpha=0.25, linewidth=0
            )
        axes.set(xlabel=key, ylabel=label)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.25)
    if others and len(combinations) <= MOST_IN_A_LEGEND:
        column[0].legend(frameon=False, fontsize=7)


def draw_pareto(axes: Axes, runs: "xr.Dataset") -> None:
    cost, energy = runs.cost.values.ravel(), runs.aep_gwh.values.ravel()
    front = pareto_front(cost, energy)
    axes.plot(cost, energy, ".", color=MUTED, label="runs")
    axes.plot(cost[front], energy[front], "o-", color=INK, markersize=3, label="Pareto front")
    if (index := knee(cost, energy)) is not None:
        at = runs.cost[np.unravel_index(index, runs.cost.shape)]
        settings = "".join(f", {name} = {float(at[name]):g}" for name in runs.cost.dims if name != "seed")
        axes.plot(cost[index], energy[index], "*", color=ACCENT, markersize=14, label=f"knee{settings}")
    axes.set(xlabel="cost", ylabel="AEP (GWh)")
    axes.ticklabel_format(useOffset=False)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="lower right", fontsize=8)


def save_trade_offs(runs: "xr.Dataset", folder: Path) -> None:
    keys = [str(name) for name in runs.cost.dims if name != "seed"] or ["seed"]
    trends, front = new_figure(1 + 5 * len(keys), 8), new_figure(6.5, 4.8)
    for key, column in zip(keys, trends.subplots(3, len(keys), squeeze=False).T, strict=True):
        draw_trends(column, runs, key)
    trends.suptitle(f"{runs.attrs['case']}: mean and range over {runs.sizes['seed']} seeds", parse_math=False)
    draw_pareto(front.add_subplot(), runs)
    front.suptitle(f"{runs.attrs['case']}: energy against cost", parse_math=False)
    save_figure(trends, folder / "sweep.png")
    save_figure(front, folder / "pareto.png")
