"""The binary mode on any allowed positions: a grid's open cells, a list, or a triangulation."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.spatial import KDTree

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.layout import Layout
from jaxfarm.pytrees import Table, pytree
from jaxfarm.spaces.base import pinned_positions
from jaxfarm.spaces.coordinates import Coordinates
from jaxfarm.spaces.encoding import Encoding
from jaxfarm.spaces.needs import OF_FREE_TURBINES
from jaxfarm.spaces.patterns import GENES


@pytree
class Positions(Encoding):
    """A locus is an allowed position, and its gene is 1 where a turbine stands."""

    mode = "binary"
    serves = OF_FREE_TURBINES
    points: Table
    conflicts: Table  # int[points, most]: the positions too near to each, itself among them, filled up with itself
    own: Table  # the case's layout, or nothing where that is not on these positions
    parts: Table | None  # the part of the site that each position lies in, if it is divided

    @classmethod
    def own_fields(cls, case: Case, coordinates: Coordinates) -> tuple[Any, ...]:
        site, n, movable = case.geometry, coordinates.first.size, np.asarray(coordinates.movable)
        points = _open_positions(case)
        if len(points) < movable.sum():
            raise InputError(
                f"{movable.sum():,} turbines do not fit on the {len(points):,} allowed positions of {case.name}"
            )
        parts = site.parts.part_of(points).astype(np.int32)
        site.parts.require_positions(site.parts.to_place(n, pinned_positions(case, n)), parts)
        tree = KDTree(points)
        own = np.zeros((len(points), 1))
        if case.layout is not None and len(case.layout) == n and not site.violations(case.layout):
            distance, nearest = tree.query(case.layout[movable])
            own[nearest] = (distance < 0.01).all()
        return points - case.origin, _conflicts(tree, site.min_spacing), own, None if site.parts.key is None else parts

    def random(self, key: Array) -> Array:
        """Some are packed from one side, which fits more turbines than chance does."""
        noise, kind, side = jax.random.split(key, 3)
        along = (jnp.asarray(self.points) * jax.random.normal(side, (1, 2))).sum(1)
        merit = jnp.where(jax.random.uniform(kind) < 0.1, along, jax.random.uniform(noise, along.shape))
        return self._filled(lambda _: merit)

    def promising(self, key: Array) -> Array:
        """A regular layout, with each turbine on the nearest position that is left."""
        pattern, kind = jax.random.split(key)
        xy = self.patterns.layout(jax.random.uniform(pattern, (GENES,)), self.coordinates.projection.boundary)
        snapped = self._filled(lambda turbine: self._nearness(xy[turbine]))
        is_own = (jax.random.uniform(kind) < 0.1) & (jnp.sum(self.own) > 0)
        return jnp.where(is_own, self.own, jnp.where(snapped.sum() == self.patterns.count, snapped, self.random(kind)))

    def mutated(self, key: Array, genes: Array) -> Array:
        choice, step = jax.random.split(key)
        taken = self._taken(genes)
        leaving = taken[jax.random.randint(choice, (), 0, len(taken))]
        beside_others = jnp.where((taken == leaving)[:, None], leaving, jnp.asarray(self.conflicts)[taken])
        closed = jnp.zeros(len(genes), bool).at[beside_others].set(True)
        if self.parts is not None:
            closed |= self.parts != jnp.asarray(self.parts)[leaving]
        nearness = jnp.where(closed, -jnp.inf, self._nearness(jnp.asarray(self.points)[leaving] + self.any_step(step)))
        return genes.at[leaving].set(0.0).at[jnp.where(closed.all(), leaving, nearness.argmax())].set(1.0)

    def repaired(self, key: Array, genes: Array) -> Array:
        merit = genes[:, 0] + 0.5 * jax.random.uniform(key, (len(genes),))
        return self._filled(lambda _: merit)

    def decode(self, genes: Array) -> Array:
        return self.coordinates.with_movers(jnp.asarray(self.points)[self._taken(genes)])

    def site_violation(self, genes: Array) -> Array:
        """No move brings two turbines too close, so only the counts can be wrong."""
        has_counts = genes.sum() == self.patterns.count
        if self.parts is not None:
            has_counts &= (jnp.sort(jnp.asarray(self.parts)[self._taken(genes)]) == jnp.sort(self.mover_parts)).all()
        return jnp.where(has_counts, 0.0, jnp.inf)

    def placed(self, point: np.ndarray, case: Case) -> Layout:
        """Exactly on the allowed positions, which float32 is not."""
        layout, points = super().placed(point, case), _open_positions(case)
        xy, movable = np.array(layout.xy), np.asarray(self.coordinates.movable)
        xy[movable] = points[KDTree(points).query(xy[movable])[1]]
        return layout.at(xy)

    def facts_if_holding(self, layout: Layout, case: Case) -> dict[str, Any] | None:
        return {"mode": self.mode}

    @property
    def holds_own_layout(self) -> bool:
        return bool(np.asarray(self.own).any())

    def _taken(self, genes: Array) -> Array:
        return jnp.nonzero(genes[:, 0], size=self.patterns.count)[0]

    def _nearness(self, point: Array) -> Array:
        return -((jnp.asarray(self.points) - point[None]) ** 2).sum(1)

    def _filled(self, merit: Callable[[Array], Array]) -> Array:
        """Each turbine in turn takes the open position of the highest merit. Fewer stand if none is left."""
        mover_parts = self.mover_parts

        def place(turbine: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            genes, is_open = carry
            fits = is_open if self.parts is None else is_open & (self.parts == mover_parts[turbine])
            best = jnp.where(fits, merit(turbine), -jnp.inf).argmax()
            genes = genes.at[best, 0].max(fits[best].astype(genes.dtype))
            return genes, is_open.at[jnp.asarray(self.conflicts)[best]].set(False)

        size = len(self.points)
        return lax.fori_loop(0, self.patterns.count, place, (jnp.zeros((size, 1)), jnp.ones(size, bool)))[0]


def _open_positions(case: Case) -> np.ndarray:
    points = case.geometry.allowed_positions()
    staying = pinned_positions(case, limits.TURBINES)
    return points[KDTree(staying).query(points)[0] >= case.geometry.min_spacing] if len(staying) else points


def _conflicts(tree: KDTree, min_spacing: float) -> np.ndarray:
    reach = np.nextafter(min_spacing, 0)
    most = int(tree.query_ball_point(tree.data, reach, return_length=True).max())
    limits.check(most * tree.n, limits.STENCIL_TAPS, "pairs of allowed positions within the least spacing")
    distance, near = (each.reshape(tree.n, most) for each in tree.query(tree.data, k=most))
    return np.where(distance <= reach, near, np.arange(tree.n)[:, None]).astype(np.int32)
