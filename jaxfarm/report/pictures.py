"""The pictures of a run."""

import warnings
from pathlib import Path

from matplotlib.figure import Figure

from jaxfarm.io.text import replacing
from jaxfarm.report import plots
from jaxfarm.report.findings import Findings

LONGEST_TITLE = 40
KINDS_OF_COST = {"capex": "capital", "opex": "each year", "decex": "decommissioning"}


def new_figure(width: float = 7.0, height: float = 6.0) -> Figure:
    """A figure that pyplot does not know of, so that no window opens and no global state changes."""
    return Figure(figsize=(width, height), dpi=130, layout="compressed")


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(scratch, format="png", bbox_inches="tight")


def _name(findings: Findings) -> str:
    name = " ".join(findings.case.name.split())
    return name if len(name) <= LONGEST_TITLE else f"{name[: LONGEST_TITLE - 1]}…"


def _layout(findings: Findings) -> Figure:
    figure, summary = new_figure(9.0, 7.5), findings.summary
    axes = figure.add_subplot()
    dots = plots.draw_layout(axes, findings.case, findings.layout, 100 * findings.wake_loss)
    if findings.breakdown.design is not None:
        plots.draw_cables(axes, findings.breakdown.design)
        figure.legend(frameon=False, loc="outside lower center", ncols=5)
    if findings.case.geometry.bathymetry is not None and findings.case.economy.needs_layout:
        figure.colorbar(plots.draw_depths(axes, findings.case.geometry.bathymetry), label="depth (m)", shrink=0.8)
    figure.colorbar(dots, label="wake loss (%)", shrink=0.8)
    figures = (
        f"{summary['n_turbines']:,} turbines, {summary['aep_gwh']:,.1f} GWh, efficiency {summary['efficiency']:.2%}"
    )
    axes.set_title(f"{_name(findings)}\n{figures}", parse_math=False)
    return figure


def _convergence(findings: Findings) -> Figure:
    assert findings.objectives is not None
    figure, baseline = new_figure(7.0, 4.2), findings.summary.get("baseline")
    axes = figure.add_subplot()
    label = findings.summary["method"] + (", by the search model" if findings.summary.get("search_model") else "")
    plots.draw_convergence(axes, findings.objectives, label)
    if baseline is not None and baseline["objective"] is not None:
        axes.axhline(baseline["objective"], color=plots.ACCENT, linestyle="--", label=baseline["name"])
    axes.legend(frameon=False)
    axes.set_title(_name(findings), parse_math=False)
    return figure


def _wind_rose(findings: Findings) -> Figure:
    figure = new_figure(6.5, 5.2)
    axes = figure.add_subplot(projection="polar")
    plots.draw_rose(axes, findings.case.flow.wind)
    axes.set_title("Where the wind comes from")
    return figure


def _flow_map(findings: Findings) -> Figure:
    figure = new_figure(7.5, 6.5)
    image = plots.draw_flow_map(figure.add_subplot(), findings.case, findings.layout)
    figure.colorbar(image, label="wind speed at hub height (m/s)")
    return figure


def _directions(findings: Findings) -> Figure:
    figure = new_figure(10.0, 3.6)
    axes, directions = figure.add_subplot(), findings.fine_case.flow.wind.directions
    if findings.fine_start is not None:
        label = findings.summary["baseline"]["name"]
        plots.draw_by_direction(axes, directions, findings.fine_start, color=plots.ACCENT, alpha=0.7, label=label)
    plots.draw_by_direction(axes, directions, findings.fine, color=plots.INK, label="this layout")
    if findings.fine_case is not findings.case:
        style = {"color": plots.INK, "linestyle": "", "marker": "o", "label": "in the rose's own directions"}
        plots.draw_by_direction(axes, findings.case.flow.wind.directions, findings.breakdown, **style)
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return figure


def _costs(findings: Findings) -> Figure:
    costs = findings.summary["costs"]
    figure = new_figure(8.0, 1.2 + 0.3 * sum(map(len, costs.values())))
    axes = figure.add_subplot()
    for (kind, label), colour in zip(KINDS_OF_COST.items(), (plots.INK, plots.ACCENT, plots.MUTED), strict=True):
        if items := dict(sorted(costs.get(kind, {}).items(), key=lambda item: -item[1])):
            axes.barh(list(items), [each / 1e6 for each in items.values()], color=colour, label=label)
    axes.invert_yaxis()
    axes.set_xlabel(f"million {findings.summary['currency']}", parse_math=False)
    axes.grid(alpha=0.25, axis="x")
    axes.legend(frameon=False)
    return figure


def save_pictures(findings: Findings, folder: Path) -> None:
    pictures = {
        "layout.png": _layout,
        "wind_rose.png": _wind_rose,
        "flow_map.png": _flow_map,
        "directions.png": _directions,
    }
    pictures |= {} if findings.objectives is None else {"convergence.png": _convergence}
    pictures |= {"costs.png": _costs} if "costs" in findings.summary else {}
    for name, draw in pictures.items():
        save_figure(draw(findings), folder / name)
