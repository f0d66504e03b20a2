"""The pictures of a run."""

from pathlib import Path

from matplotlib.figure import Figure

from jaxfarm.io.text import replacing
from jaxfarm.report import plots
from jaxfarm.result import Result


def new_figure(width: float = 7.0, height: float = 6.0) -> Figure:
    """A figure that pyplot does not know of, so that no window opens and no global state changes."""
    return Figure(figsize=(width, height), dpi=130, layout="compressed")


def save_figure(figure: Figure, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format="png", bbox_inches="tight")


def _layout(result: Result) -> Figure:
    figure = new_figure(7.5, 6.5)
    axes = figure.add_subplot()
    plots.draw_layout(axes, result.case, result.layout)
    figures = f"{result.n_turbines} turbines, {result.aep_gwh:,.1f} GWh, efficiency {result.efficiency:.2%}"
    axes.set_title(f"{result.case.name}: {figures}", parse_math=False)
    return figure


def _convergence(result: Result) -> Figure:
    figure = new_figure(7.0, 4.2)
    axes = figure.add_subplot()
    plots.draw_convergence(axes, result.record["objective"], result.search["method"])
    if result.baseline is not None:
        axes.axhline(float(result.baseline.objective), color=plots.ACCENT, linestyle="--", label=result.baseline_name)
    axes.legend(frameon=False)
    axes.set_title(result.case.name, parse_math=False)
    return figure


def _wind_rose(result: Result) -> Figure:
    figure = new_figure(6.5, 5.2)
    axes = figure.add_subplot(projection="polar")
    plots.draw_rose(axes, result.case)
    axes.set_title(f"{result.case.name}: where the wind comes from", parse_math=False)
    return figure


def _flow_map(result: Result) -> Figure:
    figure = new_figure(7.5, 6.5)
    image = plots.draw_flow_map(figure.add_subplot(), result.case, result.layout)
    figure.colorbar(image, label="wind speed at hub height (m/s)")
    return figure


def save_pictures(result: Result, folder: Path) -> None:
    pictures = {"layout.png": _layout, "wind_rose.png": _wind_rose, "flow_map.png": _flow_map}
    for name, draw in (pictures | ({"convergence.png": _convergence} if result.record else {})).items():
        save_figure(draw(result), folder / name)
