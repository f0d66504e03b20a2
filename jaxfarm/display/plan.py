"""A layout from above, on matplotlib's axes."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation
from scipy.spatial import KDTree

from jaxfarm.case import Case
from jaxfarm.display.colours import ACCENT, GROUND_COLOURS, INK, LOSS_COLOURS, MUTED, WATER
from jaxfarm.display.underlays import Underlay, underlays, view_of
from jaxfarm.evaluation.breakdown import Breakdown
from jaxfarm.evaluation.routed import Design

LONGEST_TITLE = 40


def loss_shares(breakdown: Breakdown) -> np.ndarray:
    """Of each turbine's gross energy, as a fraction."""
    return breakdown.loss.sum(0) / np.maximum(breakdown.gross.sum(0), 1e-30)


def loss_name(summary: dict[str, Any]) -> str:
    causes = [name.removesuffix("_loss_gwh").replace("_", " ") for name in summary if name.endswith("_loss_gwh")]
    return f"{' and '.join(['wake', *causes])} loss"


def short_name(case: Case) -> str:
    name = " ".join(case.name.split())
    return name if len(name) <= LONGEST_TITLE else f"{name[: LONGEST_TITLE - 1]}…"


def usual_distance(case: Case, xy: np.ndarray) -> float:
    """From a turbine to its nearest, which decides how large they are drawn."""
    apart = np.median(KDTree(xy).query(xy, k=2)[0][:, 1]) if len(xy) > 1 else 0.0
    return float(max(apart, case.diameter))


def rotor_sizes(case: Case) -> Any:
    """Each turbine's diameter over the largest."""
    if case.full_layout is None or case.full_layout.type is None:
        return 1.0
    return np.array([each.diameter for each in case.turbines])[case.full_layout.type] / case.diameter


def rings_of(area: shapely.Geometry) -> list[np.ndarray]:
    """Closed, and with holes running the other way round."""
    return [
        shapely.get_coordinates(each) for each in shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    ]


def cables_by_size(design: Design | None) -> dict[str, list[np.ndarray]]:
    """The routed paths, from the thinnest cable up."""
    if design is None or design.network is None or design.cross_sections is None:
        return {}
    paths, sizes = design.network.paths, design.cross_sections
    return {f"{size:g} mm²": [paths[index] for index in np.flatnonzero(sizes == size)] for size in np.unique(sizes)}


def label_as_map(axes: Axes) -> None:
    axes.set(aspect="equal", xlabel="east (km)", ylabel="north (km)")
    axes.ticklabel_format(useOffset=False, style="plain")


def draw_plan(axes: Axes, case: Case, xy: np.ndarray, breakdown: Breakdown, summary: dict[str, Any]) -> None:
    """The turbines by their loss, on the site and its wind or depths, with the cables and other farms."""
    design, outline = breakdown.design, case.geometry.boundary and case.geometry.boundary.outline
    view = view_of(case, xy, design and design.substations)
    ground = next(iter(underlays(case, view)), None)
    if outline is not None:
        rings = Path.make_compound_path(*(Path(each / 1000, closed=True) for each in rings_of(outline)))
        is_bare = ground is None or ground.is_scattered
        axes.add_patch(PathPatch(rings, fill=is_bare, facecolor=WATER, edgecolor=MUTED, linewidth=0.8, zorder=0.5))
    points_a_metre = 72 * axes.bbox.height / axes.figure.dpi / np.ptp(view, axis=0).max()
    size = float(np.clip(0.6 * points_a_metre * usual_distance(case, xy), 1.2, 11))
    if ground is not None:
        axes.figure.colorbar(_draw_underlay(axes, ground, outline, size), ax=axes, label=ground.label, shrink=0.8)
    dots = _draw_turbines(axes, case, xy, 100 * loss_shares(breakdown), size)
    axes.figure.colorbar(dots, ax=axes, label=f"{loss_name(summary)} (%)", shrink=0.8)
    if design is not None:
        _draw_cables(axes, design)
    if axes.get_legend_handles_labels()[0]:
        below = axes.transAxes + ScaledTranslation(0, -0.5, axes.figure.dpi_scale_trans)
        axes.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=4)
    axes.set(xlim=view[:, 0] / 1000, ylim=view[:, 1] / 1000)
    label_as_map(axes)
    figures = "{n_turbines:,} turbines, {aep_gwh:,.1f} GWh, efficiency {efficiency:.2%}".format(**summary)
    axes.set_title(f"{short_name(case)}\n{figures}", parse_math=False)


def _draw_underlay(axes: Axes, ground: Underlay, site: shapely.Geometry | None, size: float) -> Any:
    low, high = ground.limits(site)
    x, y = ground.x / 1000, ground.y / 1000
    style: dict[str, Any] = {"cmap": GROUND_COLOURS, "vmin": low, "vmax": high}
    if ground.is_scattered:
        style |= {"marker": "s", "edgecolors": MUTED, "linewidths": 0.3}
        return axes.scatter(x, y, (1.8 * size) ** 2, ground.values, zorder=1, **style)
    return axes.pcolorfast(x, y, np.ma.masked_invalid(ground.values), zorder=0, **style)


def _draw_turbines(axes: Axes, case: Case, xy: np.ndarray, losses: np.ndarray, size: float) -> Any:
    least = np.floor(losses.min())
    style: dict[str, Any] = {"cmap": LOSS_COLOURS, "vmin": least, "vmax": max(losses.max(), least + 1)}
    x, y = xy.T / 1000
    dots = axes.scatter(x, y, (size * rotor_sizes(case)) ** 2, losses, linewidths=0, zorder=3, **style)
    if case.layout is not None and case.fixed:
        style = {"color": ACCENT, "fillstyle": "none", "markersize": size + 4, "label": "must stay"}
        axes.plot(*case.layout[list(case.fixed)].T / 1000, "o", **style)
    if case.neighbours is not None:
        axes.plot(*case.neighbours.T / 1000, "x", color=MUTED, markersize=0.7 * size, label="neighbours")
    return dots


def _draw_cables(axes: Axes, design: Design) -> None:
    cables = cables_by_size(design)
    thinning = 1 if sum(map(len, cables.values())) < 300 else 0.4
    for rank, (label, paths) in enumerate(cables.items()):
        lines, width = [each / 1000 for each in paths], (0.7 + 0.9 * rank) * thinning
        axes.add_collection(LineCollection(lines, colors=INK, linewidths=width, alpha=0.75, label=label))
    style: dict[str, Any] = {"color": "white", "markeredgecolor": INK, "markersize": 8, "zorder": 4}
    axes.plot(*design.substations.T / 1000, "s", label="substation", **style)
