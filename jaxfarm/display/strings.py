"""Routed cables as they are drawn: string by string, and clear of the turbines that they only pass."""

from typing import NamedTuple

import numpy as np
import shapely

from jaxfarm.evaluation.routed import Design
from jaxfarm.routing.cables import Network

ON_THE_SPOT = 1.0
"""Metres within which a cable passes on neither side of a turbine."""
LEAST_BEND = 0.02
"""In radians. Cables that differ by less run the same way."""
FURTHER_OUT, LAST_LANE = 0.25, 3
"""Cables that pass one turbine take lanes, each further out by this share of the clearance."""


class Cable(NamedTuple):
    """It leads from the turbine of its own index toward a substation."""

    path: np.ndarray
    string: int  # the cables that share a feeder; from 0, clockwise round each substation in turn
    cross_section: float
    load: int  # the turbines whose power it carries
    metres: float  # of the true route
    is_feeder: bool


class _Pass(NamedTuple):
    """Where a cable comes close to a turbine that it does not join."""

    cable: int
    turbine: int
    station: float  # metres along the cable
    distance: float
    side: np.ndarray  # the unit vector from the turbine toward the cable
    wrap: float  # how sharply it turns round the turbine, from 0 to 2


def drawn_cables(design: Design | None, xy: np.ndarray, clearance: float) -> list[Cable]:
    """One for each turbine, or none where they are not routed. Paths keep ``clearance`` metres from other turbines."""
    if design is None or design.network is None or design.cross_sections is None:
        return []
    network = design.network
    turbines = shapely.STRtree(shapely.points(xy))
    passes = [_passes(network, cable, turbines, clearance) for cable in range(len(xy))]
    by_turbine: dict[int, list[_Pass]] = {}
    for each in (each for of_a_cable in passes for each in of_a_cable):
        by_turbine.setdefault(each.turbine, []).append(each)

    def corner(of: _Pass) -> np.ndarray:
        # The cable that turns most sharply lies innermost, so that those which did not cross do not seem to.
        beside = [each for each in by_turbine[of.turbine] if each.side @ of.side > 0]
        beside.sort(key=lambda each: (each.distance // ON_THE_SPOT, -each.wrap))
        lane = [each.cable for each in beside].index(of.cable)
        # The legs of a sharp bend come closer than its corner.
        mitre = 1 + max(beside[0].wrap, 0) ** 2 / 5
        distance = clearance * mitre * (1 + FURTHER_OUT * min(lane, LAST_LANE))
        return xy[of.turbine] + max(distance, of.distance) * of.side

    paths = [
        _through(path, [(each.station, corner(each)) for each in own], clearance) if own else path
        for path, own in zip(network.paths, passes, strict=True)
    ]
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


def _passes(network: Network, cable: int, turbines: shapely.STRtree, clearance: float) -> list[_Pass]:
    line = shapely.LineString(network.paths[cable])
    found = []
    for turbine in turbines.query(line, "dwithin", clearance * (1 + FURTHER_OUT * LAST_LANE)).tolist():
        station = line.project(turbines.geometries[turbine])
        if turbine in (cable, network.parents[cable]) or not 0 < station < line.length:
            continue
        stations = np.clip([station - clearance, station, station + clearance], 0, line.length)
        before, nearest, after = shapely.get_coordinates(shapely.line_interpolate_point(line, stations))
        coming, going = _unit(nearest - before), _unit(after - nearest)
        away = nearest - network.paths[turbine][0]
        distance = float(np.linalg.norm(away))
        if distance > ON_THE_SPOT:
            side = _unit(away)
        elif np.linalg.norm(coming - going) > LEAST_BEND:
            side = _unit(coming - going)  # the outside of its bend
        else:
            side = _free_side(network, turbine, going)
        found.append(_Pass(cable, turbine, station, distance, side, (coming - going) @ side))
    return found


def _free_side(network: Network, turbine: int, going: np.ndarray) -> np.ndarray:
    """Of a line straight through a turbine: the side away from that turbine's string, or else the left."""
    left, spot = np.array([-going[1], going[0]]), network.paths[turbine][0]
    joined = [turbine, *np.flatnonzero(network.parents == turbine)]
    parent = network.parents[turbine]
    further = [parent] if parent >= 0 else []
    for cables in joined, further:
        offsets = (np.vstack([spot, *(network.paths[each] for each in cables)]) - spot) @ left
        if abs(offsets.sum()) > ON_THE_SPOT:
            return -np.sign(offsets.sum()) * left
    return left


def _through(path: np.ndarray, corners: list[tuple[float, np.ndarray]], clearance: float) -> np.ndarray:
    """The path through these corners, each at its metres along it. They replace its own, which lie on turbines."""
    own_stations = np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))[:-1]
    kept = [
        (station, corner)
        for station, corner in zip(own_stations, path[1:-1], strict=True)
        if all(abs(station - other) > clearance for other, _ in corners)
    ]
    in_order = sorted([*corners, *kept], key=lambda each: each[0])
    return np.array([path[0], *(corner for _, corner in in_order), path[-1]])


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)
