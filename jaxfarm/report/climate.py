"""The pictures of a wind climate."""

from pathlib import Path

import numpy as np
import shapely

from jaxfarm.io.winds.cells import Window
from jaxfarm.report import plots
from jaxfarm.report.pictures import new_figure, save_figure
from jaxfarm.wind.binning import Rose
from jaxfarm.wind.map import WindMap


def save_climate(rose: Rose, title: str, path: Path) -> None:
    figure = new_figure(11.5, 4.8)
    plots.draw_rose(figure.add_subplot(1, 2, 1, projection="polar"), rose)
    axes = figure.add_subplot(1, 2, 2)
    shares = 100 * rose.probability.sum(0)
    width = np.median(np.diff(rose.speeds)) if rose.speeds.size > 1 else 1.0
    axes.bar(rose.speeds, shares, 0.9 * width, color=plots.INK)
    fastest = rose.speeds[shares > 1e-3 * shares.max()].max()
    axes.set(xlabel="wind speed (m/s)", ylabel="share of the year (%)", xlim=(-width / 2, fastest + width))
    axes.grid(alpha=0.25, axis="y")
    figure.suptitle(title, parse_math=False)
    save_figure(figure, path)


def save_mean_speed(window: Window, site: shapely.Geometry | None, height: float, path: Path) -> None:
    figure = new_figure(7.5, 6.0)
    axes = figure.add_subplot()
    mesh = axes.pcolormesh(_edges(window.longitudes), _edges(window.latitudes), window.means, cmap="viridis")
    if not window.chosen.all():
        rows, columns = np.nonzero(window.chosen)
        axes.plot(
            window.longitudes[columns],
            window.latitudes[rows],
            "o",
            color="white",
            markeredgecolor="black",
            label="cells used",
        )
        axes.legend(loc="upper right")
    if site is not None:
        for ring in shapely.get_rings(shapely.get_parts(site)):
            axes.plot(*shapely.get_coordinates(ring).T, color=plots.ACCENT)
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)", title=f"Mean wind speed at {height:g} m")
    axes.set_aspect(1 / max(np.cos(np.radians(window.latitudes.mean())), 0.1))
    figure.colorbar(mesh, label="m/s")
    save_figure(figure, path)


def save_map_of_speed(wind_map: WindMap, means: np.ndarray, title: str, path: Path) -> None:
    """``means`` is ``[y, x]``, or ``[1, places]``."""
    figure = new_figure(7.5, 6.0)
    x, y = wind_map.x / 1000, wind_map.y / 1000
    axes = figure.add_subplot()
    drawn = (
        axes.scatter(x, y, c=means[0], s=60) if wind_map.scattered else axes.pcolormesh(x, y, means, shading="nearest")
    )
    axes.set(xlabel="x (km)", ylabel="y (km)", title=title)
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(useOffset=False)
    figure.colorbar(drawn, label="m/s")
    save_figure(figure, path)


def _edges(centres: np.ndarray) -> np.ndarray:
    half = np.median(np.diff(centres)) / 2 if centres.size > 1 else 0.125
    return np.append(centres - half, centres[-1] + half)
