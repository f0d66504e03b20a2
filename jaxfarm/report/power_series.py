"""The picture of a farm's power through time."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from jaxfarm.records.period import MONTHS
from jaxfarm.report import plots
from jaxfarm.report.pictures import new_figure, save_figure

if TYPE_CHECKING:
    import xarray as xr

MEANS_FROM_DAYS = {700: ("MS", "monthly mean"), 60: ("D", "daily mean")}
"""From so many days on, a period is drawn as means: their frequency in pandas, and their name."""


def save_power(dataset: "xr.Dataset", path: Path) -> None:
    power = dataset.power_mw.to_series()
    figure = new_figure(11.5, 7.0)
    figure.suptitle(
        f"{dataset.case[:60]}: mean {dataset.mean_power_mw:,.1f} MW of {dataset.rated_power_mw:,.1f} MW, "
        f"before further losses",
        parse_math=False,
    )
    if isinstance(power.index, pd.DatetimeIndex):
        panels = figure.subplot_mosaic([["time", "time", "time"], ["month", "hour", "duration"]])
        dated = power[power.index.notna()].sort_index()
        _draw_through_time(panels["time"], dated)
        by_month = dated.groupby(dated.index.month).mean().reindex(range(1, 13))
        panels["month"].bar(by_month.index, by_month, color=plots.INK)
        panels["month"].set_xticks(by_month.index, [each[0] for each in MONTHS])
        panels["month"].set(xlabel="month", ylabel="mean power (MW)", xlim=(0.4, 12.6))
        by_hour = dated.groupby(dated.index.hour).mean()
        panels["hour"].bar(by_hour.index, by_hour, color=plots.INK)
        panels["hour"].set(
            xlabel="hour of the day", ylabel="mean power (MW)", xlim=(-0.8, 23.8), xticks=range(0, 24, 3)
        )
    else:
        panels = figure.subplot_mosaic([["duration"]])
    shares = np.linspace(0, 100, 501)
    panels["duration"].plot(shares, np.nanpercentile(power, 100 - shares), color=plots.INK)
    panels["duration"].set(xlabel="records with more power (%)", ylabel="power (MW)", xlim=(0, 100))
    for axes in panels.values():
        axes.set_ylim(bottom=0)
        axes.set_axisbelow(True)
        axes.grid(alpha=0.25, axis="y")
    save_figure(figure, path)


def _draw_through_time(axes: Axes, power: "pd.Series[float]") -> None:
    days = (power.index[-1] - power.index[0]).days
    label = "power"
    means = next((each for least, each in MEANS_FROM_DAYS.items() if days >= least), None)
    if means is not None:
        frequency, name = means
        power = power.resample(frequency).mean()
        label = f"{name} power"
    else:  # the line breaks where records are missing
        steps = power.index.to_series().diff()
        breaks = power.index[steps > 1.5 * steps.median()] - steps.median()
        power = pd.concat([power, pd.Series(np.nan, breaks)]).sort_index() if len(breaks) else power
    axes.plot(power.index, power, color=plots.INK, linewidth=0.9, marker=".", markersize=2)
    locator = AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.set_ylabel(f"{label} (MW)")
