"""Each plot draws on the axes that it is given, so that experiments can arrange them in panels."""

from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from jaxfarm.case import Case
from jaxfarm.evaluation.breakdown import Breakdown
from jaxfarm.evaluation.flow_map import richest_wind, speeds_at
from jaxfarm.evaluation.routed import Design
from jaxfarm.site.bathymetry import Bathymetry
from jaxfarm.wind import binning
from jaxfarm.wind.flow_cases import FlowCases

INK, ACCENT, MUTED, WATER = "#1f3b57", "#d1603d", "#8795a1", "#eaf2f8"
LOSS_COLOURS = ListedColormap(colormaps["plasma"](np.linspace(0.0, 0.85, 128)))
MOST_PETALS = 72
MOST_SPEED_CLASSES = 6
FLOW_MAP_DIAMETERS = 110
"""A larger farm's flow map shows its middle, where a wake is still some pixels wide."""
FLOW_MAP_PIXELS = 360


def _map_axes(axes: Axes) -> None:
    axes.set(aspect="equal", xlabel="east (km)", ylabel="north (km)")
    axes.ticklabel_format(useOffset=False, style="plain")


def _draw_site(axes: Axes, case: Case) -> None:
    if case.geometry.boundary is not None:
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(case.geometry.boundary.outline)))
        outline = Path.make_compound_path(*(Path(shapely.get_coordinates(ring) / 1000, closed=True) for ring in rings))
        axes.add_patch(PathPatch(outline, facecolor=WATER, edgecolor=MUTED, linewidth=0.8, zorder=0))


def draw_layout(axes: Axes, case: Case, xy: np.ndarray, losses: np.ndarray | None = None) -> Any:
    """The site and its turbines, with those that must stay ringed and other farms' as crosses."""
    _draw_site(axes, case)
    span = max(np.ptp(xy, axis=0).max(), case.geometry.min_spacing)
    apart = np.median(KDTree(xy).query(xy, k=2)[0][:, 1]) if len(xy) > 1 else span
    size = np.clip(0.55 * 72 * axes.bbox.height / axes.figure.dpi * apart / span, 1.2, 11)
    style: dict[str, Any] = (
        {"color": INK}
        if losses is None
        else {"c": losses, "cmap": LOSS_COLOURS, "vmin": 0, "vmax": max(losses.max(), 1.0)}
    )
    rotors = (
        1.0
        if case.turbine_types is None
        else np.array([each.diameter for each in case.turbines])[case.turbine_types] / case.diameter
    )
    dots = axes.scatter(xy[:, 0] / 1000, xy[:, 1] / 1000, s=(size * rotors) ** 2, linewidths=0, zorder=3, **style)
    if case.layout is not None and case.fixed:
        axes.plot(*case.layout[list(case.fixed)].T / 1000, "o", color=ACCENT, fillstyle="none", markersize=size + 4)
    if case.neighbours is not None:
        axes.plot(*case.neighbours.T / 1000, "x", color=MUTED, markersize=0.7 * size)
    _map_axes(axes)
    return dots


def draw_cables(axes: Axes, design: Design) -> None:
    if design.network is not None and design.cross_sections is not None:
        for rank, size in enumerate(np.unique(design.cross_sections)):
            paths = [
                path / 1000
                for path, its in zip(design.network.paths, design.cross_sections, strict=True)
                if its == size
            ]
            width = (0.7 + 0.9 * rank) * (1 if len(design.cross_sections) < 300 else 0.4)
            axes.add_collection(LineCollection(paths, colors=INK, linewidths=width, alpha=0.75, label=f"{size:g} mm²"))
    axes.plot(
        *design.substations.T / 1000,
        "s",
        color="white",
        markeredgecolor=INK,
        markersize=8,
        zorder=4,
        label="substation",
    )


def draw_depths(axes: Axes, chart: Bathymetry) -> Any:
    """Under what is drawn already. The colours span the depths within the site."""
    view = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    (west, south), (east, north) = (chart.low - chart.step / 2) / 1000, (chart.high + chart.step / 2) / 1000
    image = axes.imshow(
        chart.depths, origin="lower", extent=(west, east, south, north), cmap="GnBu", alpha=0.6, zorder=0.5
    )
    if axes.patches:
        image.set_clip_path(site := axes.patches[0])
        nodes = (chart.low + chart.step * np.indices(chart.depths.shape).reshape(2, -1).T[:, ::-1]) / 1000
        if np.isfinite(inside := chart.depths.ravel()[site.get_path().contains_points(nodes)]).any():
            image.set_clim(*np.nanpercentile(inside, [0.5, 99.5]))
    axes.set(**view)
    return image


def draw_by_direction(axes: Axes, directions: Any, breakdown: Breakdown, **style: Any) -> None:
    gross = breakdown.gross.sum(1)
    efficiency = np.where(gross > 0, 100 - 100 * breakdown.loss.sum(1) / np.maximum(gross, 1e-300), np.nan)
    few: dict[str, Any] = {"marker": "o"} if np.isfinite(efficiency).sum() < 3 else {}
    axes.plot(directions, efficiency, linewidth=1.1, markersize=4, clip_on=False, **(few | style))
    axes.set(xlim=(0, 360), xticks=range(0, 361, 45), xlabel="wind from (°)", ylabel="efficiency (%)")
    axes.grid(alpha=0.25)


def draw_convergence(axes: Axes, objective: np.ndarray, label: str, colour: str = INK) -> None:
    shown = np.unique(np.geomspace(1, len(objective), 1500).round().astype(int))
    values = np.where(np.isfinite(objective[shown - 1]), objective[shown - 1], np.nan)
    axes.plot(
        shown, values, color=colour, label=label, drawstyle="steps-post", marker="o", markevery=[-1], markersize=4
    )
    axes.set(xscale="log", xlabel="generation", ylabel="best objective")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.25)


def draw_rose(axes: Any, wind: FlowCases | binning.Rose) -> None:
    """On polar axes: how often the wind comes from each direction, stacked by speed."""
    rose = binning.Rose(*map(np.asarray, (wind.directions, wind.speeds, wind.probability)))
    if rose.directions.size > MOST_PETALS:
        rose = binning.resample_directions(rose, 10.0)
    width = min(np.diff(rose.directions, append=rose.directions[0] + 360).min(), 30.0)
    used = np.flatnonzero(rose.probability.any(0))
    if used.size <= MOST_SPEED_CLASSES:
        classes = [(f"{rose.speeds[index]:.3g}", rose.probability[:, index]) for index in used]
    else:
        group = np.minimum(rose.speeds // 4, MOST_SPEED_CLASSES - 1).astype(int)
        labels = [f"{4 * index} to {4 * index + 4}" for index in range(MOST_SPEED_CLASSES - 1)] + ["20 or more"]
        classes = [(labels[index], rose.probability[:, group == index].sum(1)) for index in np.unique(group[used])]
    inner = np.zeros(rose.directions.size)
    for (label, share), colour in zip(classes, colormaps["viridis"](np.linspace(0.1, 0.9, len(classes))), strict=True):
        axes.bar(
            np.radians(rose.directions),
            100 * share,
            np.radians(0.9 * width),
            inner,
            color=colour,
            label=label,
            zorder=2,
        )
        inner = inner + 100 * share
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    axes.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    axes.set_rlabel_position(
        min(range(22, 360, 45), key=lambda angle: inner @ np.exp(8 * np.cos(np.radians(rose.directions - angle))))
    )
    axes.yaxis.set_major_formatter("{x:g} %")
    axes.set_rticks(MaxNLocator(4).tick_values(0, inner.max())[1:])
    axes.grid(alpha=0.4)
    axes.legend(title="m/s", loc="upper left", bbox_to_anchor=(1.05, 1), frameon=False)


def draw_flow_map(
    axes: Axes, case: Case, xy: np.ndarray, direction: float | None = None, speed: float | None = None
) -> Any:
    """The wind speed at hub height, by default in the wind that yields most."""
    usual = richest_wind(case)
    direction, speed = usual[0] if direction is None else direction, usual[1] if speed is None else speed
    whole = np.ptp(xy, axis=0) + 16 * case.diameter
    size, centre = np.minimum(whole, FLOW_MAP_DIAMETERS * case.diameter), (xy.min(0) + xy.max(0)) / 2
    if cropped := bool((size < whole).any()):
        nearest = xy[np.linalg.norm(xy - centre, axis=1).argmin()]
        centre = np.where(size < whole, nearest, centre)
    low, high, pixels = centre - size / 2, centre + size / 2, np.ceil(FLOW_MAP_PIXELS * size / size.max()).astype(int)
    points = np.stack(np.meshgrid(*map(np.linspace, low, high, pixels)), axis=-1)
    speeds = speeds_at(case, xy, points, direction, speed)
    extent = low[0] / 1000, high[0] / 1000, low[1] / 1000, high[1] / 1000
    image = axes.imshow(
        speeds, origin="lower", extent=extent, cmap="Blues_r", vmin=np.percentile(speeds, 0.3), vmax=speeds.max()
    )
    axes.scatter(xy[:, 0] / 1000, xy[:, 1] / 1000, s=7, color=ACCENT, linewidths=0)
    axes.set(xlim=extent[:2], ylim=extent[2:])
    axes.set_title(f"{speed:.3g} m/s from {direction:.4g}°" + (", middle of the farm" if cropped else ""))
    _map_axes(axes)
    return image
