"""A capacitated tree without crossings that goes round obstacles, by OptiWindNet."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from jaxfarm.errors import InputError

HEURISTICS = "rootlust", "biased_EW", "esau_williams"
BORDER_MARGIN = 2000.0
MILP_GAP = 0.005
FLAT = 0.01
DECOY_REACHES = 3
GOLDEN_ANGLE = 2.399963


class Router(NamedTuple):
    router: str
    most_feeders: int | None
    milp_seconds: float


@dataclass(frozen=True, eq=False)
class Network:
    """One cable from each turbine toward a substation."""

    substations: np.ndarray
    parents: np.ndarray  # the turbine at each cable's other end; for a feeder, −1 − the substation's index
    paths: list[np.ndarray]
    method: str

    @property
    def lengths(self) -> np.ndarray:
        return np.array([np.linalg.norm(np.diff(path, axis=0), axis=1).sum() for path in self.paths])

    def carried(self, values: np.ndarray) -> np.ndarray:
        """For each cable, the sum of ``[n, ...]`` values over the turbines behind it."""
        # Count each turbine's steps to its substation, so that the furthest can be added to their parents first.
        steps = np.zeros(len(self.parents), int)
        above = self.parents
        while (above >= 0).any():
            goes_on = above >= 0
            steps = steps + goes_on
            above = np.where(goes_on, self.parents[np.maximum(above, 0)], above)
        sums = np.array(values, float)
        for turbine in np.argsort(-steps):
            if self.parents[turbine] >= 0:
                sums[self.parents[turbine]] += sums[turbine]
        return sums

    @property
    def loads(self) -> np.ndarray:
        return self.carried(np.ones(len(self.parents))).astype(int)


def is_available() -> bool:
    return find_spec("optiwindnet") is not None


def clear_of(wanted: np.ndarray, xy: np.ndarray, obstacles: shapely.Geometry, clearance: float) -> np.ndarray:
    """For each substation, the nearest place that keeps its distance from turbines and obstacles."""
    turn = np.arange(40_000)
    # Candidates lie on a sunflower spiral round the wanted place, nearest first.
    radii = 0.1 * clearance * np.sqrt(turn) * (1 + turn / 2000)
    spiral = (radii * np.exp(1j * GOLDEN_ANGLE * turn)).view(float).reshape(-1, 2)
    placed: list[np.ndarray] = []
    for centre in wanted:
        taken = KDTree(np.vstack([xy, *placed]))
        for some in np.split(centre + spiral, 100):
            distances, _ = taken.query(some)
            is_near_obstacle = shapely.dwithin(obstacles, shapely.points(some), clearance / 2)
            free = (distances >= clearance) & ~is_near_obstacle
            if free.any():
                placed.append(some[free.argmax()])
                break
        else:
            raise InputError("no place was found for a substation; give site.substations")
    return np.array(placed)


def route(
    xy: np.ndarray, substations: np.ndarray, obstacles: shapely.Geometry, prices: np.ndarray, spec: Router
) -> Network:
    """The cheapest network found. ``prices`` are those of a metre for each load, from one turbine up to the most."""
    from optiwindnet.api import EWRouter, MILPRouter, NetworkConstraints, WindFarmNetwork

    if len(xy) == 1:  # the library needs two turbines
        pair = route(
            np.vstack([xy, xy + 0.5]),
            substations,
            obstacles,
            prices[:1],
            spec._replace(most_feeders=None),
        )
        return Network(substations, pair.parents[:1], pair.paths[:1], pair.method)
    rings = [shapely.get_coordinates(each.exterior)[:-1] for each in shapely.get_parts(obstacles) if not each.is_empty]
    points = np.vstack([xy, substations])
    across = _across_a_row(points) if rings else None
    if across is not None:
        # A bowed row would pass obstacles elsewhere than the true one. Two substations, too far off to be
        # used, take the points out of line instead.
        reach = np.linalg.norm(np.ptp(np.vstack([points, *rings]), axis=0))
        roots = np.vstack([substations, points.mean(0) + DECOY_REACHES * reach * np.array([across, -across])])
    else:
        roots = substations
    centre = xy.mean(0)
    nodes = _out_of_line(np.vstack([xy, roots]), may_bow=not rings)

    def solved(router: Any, method: str, farm: Any) -> Network:
        farm.optimize(router=router)
        return replace(_network(farm.G, xy, roots, centre, method), substations=substations)

    def new_farm(**more: Any) -> Any:
        corners: dict[str, Any] = {}
        if rings:  # the library takes obstacles only inside a border. Cables may leave the site, so it lies far out
            around = shapely.MultiPoint(np.vstack([xy, roots, *rings]) - centre).envelope.buffer(BORDER_MARGIN).envelope
            corners = {"borderC": shapely.get_coordinates(around)[:-1], "obstacleC_": [each - centre for each in rings]}
        return WindFarmNetwork(len(prices), nodes[: len(xy)] - centre, nodes[len(xy) :] - centre, **corners, **more)

    def fits(network: Network) -> bool:
        if spec.most_feeders is None:
            return True
        feeders = np.bincount(-network.parents[network.parents < 0])
        return bool(feeders.max() <= spec.most_feeders)

    try:
        farm = new_farm()
        networks = (solved(EWRouter(method=name), "heuristic", farm) for name in HEURISTICS)
        found = [each for each in networks if fits(each)]
        if spec.router == "milp" or not found:
            limit = {}
            if spec.most_feeders is not None:
                limit["constraints"] = NetworkConstraints(max_substation_feeders=spec.most_feeders)
            found.append(solved(MILPRouter("ortools", spec.milp_seconds, MILP_GAP), "milp", new_farm(**limit)))
    except Exception as error:  # the library and its solvers have many kinds
        raise InputError(
            f"no cable routes were found ({type(error).__name__}: {str(error)[:200]}); "
            "check site.obstacles and cost.cables, or set cost.cables.router=estimate"
        ) from error
    found = [each for each in found if -each.parents.min() <= len(substations)]  # none that uses a decoy substation
    if not found:
        raise InputError("no cable routes were found; check site.obstacles and cost.cables.most_feeders")
    return min(found, key=lambda each: each.lengths @ prices[each.loads - 1])


def _across_a_row(points: np.ndarray) -> np.ndarray | None:
    """The direction across the points, if they stand in line."""
    _, extents, (_, across) = np.linalg.svd(points - points.mean(0), full_matrices=False)
    return across if extents[1] < FLAT * extents[0] else None


def _out_of_line(points: np.ndarray, may_bow: bool) -> np.ndarray:
    """The points moved out of line, since the router's triangulation fails on points in line.

    Lengths are still measured on the true points.
    """
    across = _across_a_row(points) if may_bow else None
    if across is not None:
        along = (points - points.mean(0)) @ [across[1], -across[0]]
        points = points + np.outer(along**2 / np.ptp(along), across)
    return points + np.random.default_rng(0).uniform(-1e-3, 1e-3, points.shape)


def _network(graph: Any, xy: np.ndarray, substations: np.ndarray, centre: np.ndarray, method: str) -> Network:
    """In the library's graph, turbines come first, substations are negative, and the other nodes are bends."""
    import networkx as nx

    n, roots = len(xy), len(substations)
    points = graph.graph["VertexC"] + centre
    points[:n], points[-roots:] = xy, substations
    vertex = graph.graph.get("fnT", np.arange(len(points)))
    toward = {child: parent for root in range(-roots, 0) for parent, child in nx.bfs_edges(graph, root)}
    parents, paths = [], []
    for turbine in range(n):
        nodes = [turbine, toward[turbine]]
        while nodes[-1] >= n:
            nodes.append(toward[nodes[-1]])
        end = nodes[-1]
        parents.append(end if end >= 0 else -1 - (roots + end))
        paths.append(points[[vertex[node] if node >= n else node for node in nodes]])
    return Network(substations, np.array(parents), paths, method)
