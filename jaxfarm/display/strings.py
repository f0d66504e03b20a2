"""Routed cables as they are drawn: string by string, and clear of the turbines that they only pass."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely

from jaxfarm.evaluation.routed import Design
from jaxfarm.routing.cables import Network

ON_THE_SPOT = 1.0
"""Metres within which a cable passes on neither side of a turbine."""
LEAST_BEND = 0.02
"""In radians. A cable that turns by less is straight."""
FURTHER_OUT, MOST_LANES = 0.25, 3
"""Cables that pass one turbine take lanes, each further out by this share of the clearance."""


class Cable(NamedTuple):
    """It leads from the turbine of its own index toward a substation."""

    path: np.ndarray
    string: int  # the cables that share a feeder; from 0, clockwise round each substation in turn
    cross_section: float
    load: int  # the turbines whose power it carries
    metres: float  # of the true route
    is_feeder: bool


def drawn_cables(design: Design | None, xy: np.ndarray, clearance: float) -> list[Cable]:
    """One for each turbine, or none where they are not routed. Paths keep ``clearance`` metres from other turbines."""
    if design is None or design.network is None or design.cross_sections is None:
        return []
    network = design.network
    turbines = shapely.STRtree(shapely.points(xy))
    passes: Counter[int] = Counter()
    paths = []
    for own, (path, parent) in enumerate(zip(network.paths, network.parents, strict=True)):
        near = turbines.query(shapely.LineString(path), "dwithin", clearance)
        passed = [each for each in near if each not in (own, parent)]
        lanes = np.array([passes[each] % MOST_LANES for each in passed])
        passes.update(passed)
        paths.append(_bent_round(path, xy[passed], clearance * (1 + FURTHER_OUT * lanes)) if passed else path)
    columns = _strings(network), design.cross_sections, network.loads, network.lengths, network.parents < 0
    return [Cable(*each) for each in zip(paths, *(column.tolist() for column in columns), strict=True)]


def _strings(network: Network) -> np.ndarray:
    """Each cable's. Strings that lie side by side get numbers in a row, and so different colours."""
    parents = network.parents
    feeder = np.arange(len(parents))
    while (parents[feeder] >= 0).any():
        feeder = np.where(parents[feeder] >= 0, parents[feeder], feeder)

    def place(index: int) -> tuple[int, float]:
        substation = -1 - parents[index]
        east, north = network.paths[index][-2] - network.paths[index][-1]
        return substation, np.arctan2(east, north) % (2 * np.pi)

    numbers = {index: number for number, index in enumerate(sorted(set(feeder.tolist()), key=place))}
    return np.array([numbers[each] for each in feeder.tolist()])


def _bent_round(path: np.ndarray, passed: np.ndarray, clearances: np.ndarray) -> np.ndarray:
    """The path with a corner beside each passed turbine. A router puts its own corners on the very turbines."""
    line = shapely.LineString(path)
    stations = shapely.line_locate_point(line, shapely.points(passed))
    corners = [
        (station, turbine + clearance * _side(line, station, turbine, clearance))
        for station, turbine, clearance in zip(stations, passed, clearances, strict=True)
        if 0 < station < line.length
    ]
    for corner in path[1:-1]:
        if (np.linalg.norm(passed - corner, axis=1) > clearances).all():
            corners.append((line.project(shapely.Point(corner)), corner))
    corners.sort(key=lambda each: each[0])
    return np.array([path[0], *(corner for _, corner in corners), path[-1]])


def _side(line: shapely.LineString, station: float, turbine: np.ndarray, reach: float) -> np.ndarray:
    """The unit vector from a turbine toward the passing line: to its own side, the outside of a bend, or its left."""
    stations = np.clip([station - reach, station, station + reach], 0, line.length)
    before, nearest, after = shapely.get_coordinates(shapely.line_interpolate_point(line, stations))
    if np.linalg.norm(nearest - turbine) > ON_THE_SPOT:
        return _unit(nearest - turbine)
    coming, going = _unit(nearest - before), _unit(after - nearest)
    if np.linalg.norm(coming - going) > LEAST_BEND:
        return _unit(coming - going)
    return np.array([-going[1], going[0]])


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)
