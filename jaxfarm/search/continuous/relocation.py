"""Greedy placement and relocation, guided by what two turbines alone would lose, and by each place's depth and wind."""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import shapely
from jax import Array
from scipy.spatial import KDTree

from jaxfarm.case import Case
from jaxfarm.evaluation.energy import gross_at
from jaxfarm.spaces.coordinates import Coordinates
from jaxfarm.spaces.patterns import rim_points
from jaxfarm.spaces.starts import scattered

BEARINGS, DISTANCES, DEPTHS = 720, 40, 8
FORBIDDEN = 1e6
PAIRS_AT_ONCE = 1 << 21


@dataclass(frozen=True)
class Relocator:
    """Coordinates are measured from the boundary's centre."""

    table: np.ndarray  # [DISTANCES, BEARINGS]: a pair's loss, by log distance and by bearing over half a turn
    nearest: float
    ratio: float  # of one distance to the next
    spots: np.ndarray  # [spots, 2]: where a turbine may be put
    neighbours: np.ndarray
    by_place: np.ndarray  # [spots]: the loss that would be as bad as the depth there, and a poorer wind
    spot_parts: np.ndarray  # the part of the site that each spot lies in
    turbine_parts: np.ndarray  # and that each turbine keeps to

    def losses(self, points: np.ndarray, others: np.ndarray, too_close: float = FORBIDDEN) -> np.ndarray:
        """``[points]``: the sum of their pair losses with the others. One that is too near costs ``too_close``."""
        parts = []
        for some in np.array_split(points.astype(np.float32), 1 + len(points) * len(others) // PAIRS_AT_ONCE):
            dx, dy = (some[:, None, axis] - others[None, :, axis].astype(np.float32) for axis in (0, 1))
            distance = np.hypot(dx, dy)
            ring = np.clip(np.log(np.maximum(distance / self.nearest, 1)) / np.log(self.ratio) + 0.5, 0, DISTANCES - 1)
            bearing = np.arctan2(dx, dy) * (BEARINGS / np.pi) + 2 * BEARINGS + 0.5
            loss = self.table[ring.astype(int), bearing.astype(int) % BEARINGS]
            parts.append(np.where(distance < self.nearest, too_close, loss).sum(1, dtype=float))
        return np.concatenate(parts)

    def field(self, xy: np.ndarray) -> np.ndarray:
        """What one more turbine would lose at each spot."""
        return self.by_place + self.losses(self.spots, np.vstack([xy, self.neighbours]))

    def guide(self, xy: np.ndarray, movers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A layout's `field`, and the odds that each of the movers is relocated, highest for those that lose most."""
        losses = self.losses(xy, np.vstack([xy, self.neighbours]), too_close=0.0)
        if self.by_place.any():
            losses += self.by_place[KDTree(self.spots).query(xy)[1]]
        odds = (np.argsort(np.argsort(losses[movers])) + 1.0) ** 2 + 0.1 * len(movers) ** 2
        return self.field(xy), odds / odds.sum()

    def placed(self, field: np.ndarray, noise: np.ndarray, turbine: int) -> np.ndarray:
        """The best spot for a turbine, by a field that is then brought up to date."""
        spot = self.spots[np.where(self.spot_parts == self.turbine_parts[turbine], field * noise, np.inf).argmin()]
        field += self.losses(self.spots, spot[None])
        return spot

    def greedy(self, generator: np.random.Generator, xy: np.ndarray, movable: np.ndarray) -> np.ndarray:
        """Each movable turbine in turn goes where it loses least."""
        xy, field = xy.copy(), self.field(xy[~movable]) + 1e-9
        for index in np.flatnonzero(movable).tolist():
            xy[index] = self.placed(field, self.noise(generator, 0.05), index)
        return xy

    def relocated(
        self, generator: np.random.Generator, xy: np.ndarray, field: np.ndarray, movers: np.ndarray
    ) -> np.ndarray:
        """Some turbines taken to good spots other than their own. ``field`` is the layout's."""
        xy, field = xy.copy(), np.maximum(field - self.losses(self.spots, xy[movers]), 1e-9)
        noise = self.noise(generator, generator.uniform(0.02, 0.25))
        for old in xy[movers]:
            noise[np.linalg.norm(self.spots - old, axis=1) < self.nearest] *= 10
        for index in movers:
            xy[index] = self.placed(field, noise, index)
        return xy

    def noise(self, generator: np.random.Generator, size: float) -> np.ndarray:
        return np.exp(size * generator.standard_normal(len(self.spots)))


@jax.jit
def _losses_by_depth(space: Coordinates, spots: Array) -> Array:
    """Found by putting the whole farm at each of some depths, and weighing that against a wake loss."""
    scorer, layout = space.scorer, space.first
    cost: Any = scorer.economics.cost
    gross = scorer.model.energies(layout).gross.sum()
    farm = scorer.farm(layout, gross, 0 * gross)
    depths = cost.seabed.depth(spots)
    levels = jnp.linspace(depths.min(), depths.max(), DEPTHS)

    def objective(depth: Array, loss: Array) -> Array:
        level = replace(cost, seabed=replace(cost.seabed, depths=depth.reshape(1, 1)))
        return scorer.economics.score(gross, loss, jnp.int32(layout.size), level.bill(farm), layout).objective

    objectives, by_loss = jax.vmap(jax.value_and_grad(objective, 1), (0, None))(levels, 0 * gross)
    losses = (objectives - objectives.min()) / (by_loss.mean() * layout.size)
    return jnp.interp(depths, levels, jnp.where((losses > 0) & jnp.isfinite(losses), losses, 0.0))


def relocator_of(case: Case, space: Coordinates) -> Relocator:
    count = len(space.projection.movers)
    boundary, nearest = case.geometry.boundary, case.geometry.min_spacing
    assert boundary is not None
    span = max(float(np.hypot(*np.ptp(np.reshape(boundary.search_area.bounds, (2, 2)), axis=0))), 4 * nearest)
    distance = np.geomspace(nearest, 2 * span, DISTANCES)[:, None]
    bearing = np.arange(BEARINGS) * np.pi / BEARINGS
    offsets = np.stack([distance * np.sin(bearing), distance * np.cos(bearing)], axis=-1)
    table = np.maximum(space.scorer.model.pair_losses(offsets.reshape(-1, 2)), 0).reshape(DISTANCES, BEARINGS)
    inner = int(np.clip(30 * count, 1200, 4000))
    corners = shapely.get_coordinates(boundary.search_area.simplify(nearest / 4))[:inner]
    spots = np.vstack(
        [scattered(boundary.search_area, inner, np.random.default_rng(0)), rim_points(boundary, inner // 2), corners]
    )
    neighbours = np.empty((0, 2)) if case.neighbours is None else case.neighbours - boundary.centre
    parts = case.geometry.parts.part_of(spots), np.asarray(space.projection.parts)
    spots, by_place = spots - boundary.centre, np.zeros(len(spots))
    if case.geometry.bathymetry is not None and hasattr(case.economics.cost, "seabed"):
        by_place = np.asarray(_losses_by_depth(space, spots), float)
    if case.flow.map is not None:
        gross = np.asarray(gross_at(case.flow, spots), float)
        by_place += gross.max() - gross
    return Relocator(table, nearest, float(distance[1, 0] / nearest), spots, neighbours, by_place, *parts)
