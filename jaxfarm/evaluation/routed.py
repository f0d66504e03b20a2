"""An offshore farm's real routes: its cable network with sizes and losses, and its vessels' trips."""

import functools
from typing import Any, NamedTuple

import jax
import numpy as np
import shapely
from jax import Array
from scipy.spatial import KDTree

from jaxfarm.case import Case
from jaxfarm.costs.bill import Farm
from jaxfarm.costs.cables import Cabling
from jaxfarm.costs.offshore import OffshoreCost, Routes
from jaxfarm.errors import InputError
from jaxfarm.routing import cables, vessels
from jaxfarm.routing.cables import Network, Router

SAME_SPOT = 1.0


class Design(NamedTuple):
    routes: Routes
    network: Network | None  # None where the cables are estimated
    cross_sections: np.ndarray | None
    substations: np.ndarray

    def facts(self, energy_gwh: float) -> dict[str, Any]:
        """What the summary says of the cables."""
        cabling, network = self.routes.cabling, self.network
        facts: dict[str, Any] = {
            "method": "estimated" if network is None else network.method,
            "routed": network is not None,
        }
        facts |= {"length_km": float(cabling.length) / 1000, "loss_gwh": float(cabling.loss * energy_gwh)}
        if network is not None and self.cross_sections is not None:
            sizes = np.unique(self.cross_sections)
            facts["km_by_mm2"] = {
                f"{size:g}": network.lengths[self.cross_sections == size].sum() / 1000 for size in sizes
            }
            facts["feeders"] = int((network.parents < 0).sum())
        return facts | {"substations": self.substations.tolist()}


def is_routed(case: Case) -> bool:
    cost = case.cost
    return isinstance(cost, OffshoreCost) and cost.cables.router != "estimate" and cables.is_available()


def why_estimated(case: Case) -> list[str]:
    """The summary's note, where cables are not routed."""
    cost = case.cost
    if not isinstance(cost, OffshoreCost) or is_routed(case):
        return []
    cause = "cost.cables.router says so" if cost.cables.router == "estimate" else "routing needs jaxfarm's cables extra"
    return [f"Cables are estimated, not routed: {cause}."]


@jax.jit
def _survey(cost: OffshoreCost, farm: Farm) -> tuple[Routes, Array, Array, Array, Array]:
    loads = np.arange(1, len(farm.offsets) + 1)
    sizes = cost.cables.size_for(loads, farm.megawatts.max())  # type: ignore[arg-type]
    risers = cost.seabed.depth(farm.offsets) + farm.hub_height
    return (
        cost.estimated_routes(farm),
        cost.placed_substations(farm),
        cost.from_port(farm.offsets),
        risers,
        sizes,
    )


def design(case: Case, xy: np.ndarray, farm: Farm, watts: np.ndarray, weights: np.ndarray) -> Design:
    """``watts`` are each turbine's in each wind, and ``weights`` those winds' probabilities."""
    xy = np.asarray(xy, float)
    cost, stated = case.economics.cost, case.cost
    assert isinstance(cost, OffshoreCost)
    assert isinstance(stated, OffshoreCost)
    capacity = require_connectable(case, xy)
    estimate, substations, from_port, risers, sizes = jax.device_get(_survey(cost, farm))
    trips = functools.cache(lambda load: np.float64(vessels.sailed(xy, from_port.astype(float), load)))
    sailed: dict[str, Any] = {name: trips(int(each.capacity)) for name, each in cost.vessels.items()}
    substations = (
        (substations + (xy - farm.offsets).mean(0)).round()
        if case.geometry.substations is None
        else case.geometry.substations
    )
    if not is_routed(case):
        return Design(Routes(estimate.cabling, sailed), None, None, substations)
    if case.geometry.substations is None:
        substations = cables.clear_of(substations, xy, case.geometry.obstacles, case.geometry.min_spacing / 2)
    prices, resistances = np.asarray(cost.cables.prices)[sizes], np.asarray(cost.cables.resistances)[sizes]
    network = _routed(
        xy.tobytes(),
        substations.tobytes(),
        case.geometry.obstacles,
        prices[:capacity].tobytes(),
        Router(stated.cables.router, stated.cables.most_feeders, stated.cables.milp_seconds),
    )
    lengths, load = network.lengths, network.loads - 1
    ends = risers + np.where(network.parents >= 0, risers[np.maximum(network.parents, 0)], 0.0)
    lost = cost.cables.lost_watts(network.carried(watts) ** 2 @ weights, lengths / 1000 * resistances[load])
    loss = np.sum(lost) / max((watts @ weights).sum(), 1e-30)
    cabling = Cabling(lengths.sum(), lengths @ prices[load], ends @ prices[load], loss)
    return Design(
        Routes(cabling, sailed),
        network,
        np.array([each.cross_section for each in stated.cables.sizes])[sizes][load],
        substations,
    )


@functools.lru_cache(maxsize=16)
def _routed(xy: bytes, substations: bytes, obstacles: shapely.Geometry, prices: bytes, router: Router) -> Network:
    """A layout is routed once, however many winds it is scored in."""
    turbines, roots = (np.frombuffer(each).reshape(-1, 2) for each in (xy, substations))
    return cables.route(turbines, roots, obstacles, np.frombuffer(prices), router)


def require_connectable(case: Case, xy: np.ndarray) -> int:
    """How many turbines the largest cable carries, if every turbine is at sea and a cable can reach it."""
    site = case.geometry
    tree = KDTree(xy)
    if site.bathymetry is not None:
        site.bathymetry.require_at_sea(xy)
    pairs = tree.query_pairs(SAME_SPOT, output_type="ndarray")
    if len(pairs):
        raise InputError(
            f"layout: turbines {pairs[0, 0] + 1} and {pairs[0, 1] + 1} stand on one spot, so no cable can join them"
        )
    for name, points in (("turbine", xy), ("substation", site.substations)):
        if points is None:
            continue
        inside = shapely.intersects_xy(site.obstacles, *points.T)
        if inside.any():
            raise InputError(f"site.obstacles: {name} {inside.argmax() + 1} stands in one, where no cable can reach it")
    if site.substations is not None:
        distances, nearest = tree.query(site.substations)
        which = distances.argmin()
        if distances[which] < SAME_SPOT:
            raise InputError(f"site.substations: number {which + 1} and turbine {nearest[which] + 1} stand on one spot")
    return require_cables_to_carry(case, len(xy))


def require_cables_to_carry(case: Case, n: int) -> int:
    """How many turbines the largest cable carries, if the cables can carry ``n`` in all."""
    if not isinstance(case.cost, OffshoreCost):
        return n
    megawatts = max(float(each.rated_power) for each in case.turbines) / 1e6
    placed = case.site.substations
    return case.cost.cables.require_to_carry(n, megawatts, None if placed is None else len(placed.x))
