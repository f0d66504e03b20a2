"""How a search encodes a layout: the three modes of Pillai et al. (2017). Genes are ``float[loci, width]``."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from scipy.spatial import KDTree

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.pytrees import Table, on_device, pytree
from jaxfarm.search import schedule
from jaxfarm.search.base import Best, pinned_positions
from jaxfarm.search.continuous.problem import RESTORING_ROUNDS, SPOTS, FreeProblem, free_problem, spots_in
from jaxfarm.search.continuous.starts import GENES, Families, families_of


@pytree
class Mode:
    """The genes describe the turbines that may move."""

    name: ClassVar[str]
    problem: FreeProblem
    families: Families

    def bounds(self) -> tuple[Array, Array]:
        """``[1, width]``: the least and the largest value of a gene."""
        return jnp.zeros((1, 1)), jnp.ones((1, 1))

    def random(self, key: Array) -> Array:
        raise NotImplementedError

    def promising(self, key: Array) -> Array:
        """Random genes, more often of a good layout."""
        return self.random(key)

    def mutated(self, key: Array, genes: Array) -> Array:
        """A change of any size, from slight to large."""
        raise NotImplementedError

    def repaired(self, key: Array, genes: Array) -> Array:
        """Genes near these that keep the constraints, as far as that can be done."""
        return genes

    def decoded(self, genes: Array) -> tuple[Array, Array]:
        """The whole layout, and whether it is feasible."""
        raise NotImplementedError

    def scored(self, genes: Array) -> Best:
        xy, feasible = self.decoded(genes)
        score = self.problem.evaluator.score(xy)
        return Best(genes, dataclasses.replace(score, objective=jnp.where(feasible, score.objective, jnp.inf)))

    def positions(self, genes: np.ndarray, case: Case) -> np.ndarray:
        return self.problem.positions(np.asarray(_decoded(self, genes)), case)

    def estimate(self, genes: np.ndarray) -> Score | None:
        return self.problem.estimate(np.asarray(_decoded(self, genes)))

    def admits(self, case: Case) -> bool:
        """Whether the case's own layout is one of this mode's."""
        return False

    def facts(self, genes: np.ndarray) -> dict[str, Any]:
        return {}

    @property
    def _parts(self) -> np.ndarray:
        """The part of the site to which each turbine that may move keeps."""
        return self.problem.constraints.parts[self.problem.constraints.movable]

    def _step(self, key: Array) -> Array:
        """A move in any direction, of any length from a tenth of the least spacing to the site's size."""
        length, direction = jax.random.split(key)
        scale = schedule.between(
            self.families.min_spacing / 10, jnp.sqrt(self.families.area), jax.random.uniform(length)
        )
        return scale * jax.random.normal(direction, (2,))


@jax.jit
def _decoded(mode: Mode, genes: Array) -> Array:
    return mode.decoded(genes)[0]


@pytree
class Continuous(Mode):
    """A locus is a turbine's x and y."""

    name = "continuous"
    spots: Table

    def bounds(self) -> tuple[Array, Array]:
        rim = jnp.asarray(self.families.rim)
        return rim.min(0, keepdims=True), rim.max(0, keepdims=True)

    def random(self, key: Array) -> Array:
        return jnp.asarray(self.spots)[self._parts, jax.random.randint(key, (self.families.count,), 0, SPOTS)]

    def mutated(self, key: Array, genes: Array) -> Array:
        choice, step = jax.random.split(key)
        return genes.at[jax.random.randint(choice, (), 0, len(genes))].add(self._step(step))

    def repaired(self, key: Array, genes: Array) -> Array:
        constraints = self.problem.constraints
        return constraints.restore(self.problem.with_movable(genes), RESTORING_ROUNDS)[
            np.flatnonzero(constraints.movable)
        ]

    def decoded(self, genes: Array) -> tuple[Array, Array]:
        xy = self.problem.with_movable(genes)
        return xy, self.problem.constraints.hold(xy)

    def admits(self, case: Case) -> bool:
        return True


@pytree
class RegularArray(Mode):
    """A rectangular grid by its cell's area and shape, its bearing and two offsets. Its points deepest inside count."""

    name = "array"

    def random(self, key: Array) -> Array:
        return jax.random.uniform(key, (5, 1))

    def mutated(self, key: Array, genes: Array) -> Array:
        size, choice, step = jax.random.split(key, 3)
        scale = schedule.between(3e-4, 0.3, jax.random.uniform(size))
        chance = jax.random.uniform(choice, genes.shape)
        return jnp.clip(
            genes + scale * jax.random.normal(step, genes.shape) * (chance <= jnp.maximum(chance.min(), 0.5)), 0, 1
        )

    def spacings(self, genes: Array) -> tuple[Array, Array]:
        """Along the rows and between them. Roomy cells take most of their gene's range."""
        least = self.families.min_spacing + 4 * self.problem.constraints.margin
        natural = jnp.sqrt(self.families.area / self.families.count)
        roomiest = (self.families.area + natural * self.families.perimeter) / self.families.count
        cell = schedule.between(least**2, jnp.maximum(roomiest, least**2), jnp.sqrt(genes[0, 0]))
        along = schedule.between(least, jnp.sqrt(cell), genes[1, 0])
        return along, cell / along

    def decoded(self, genes: Array) -> tuple[Array, Array]:
        turn, shift_u, shift_v = genes[2:, 0]
        xy = self.families.lattice(
            self.problem.constraints.boundary, *self.spacings(genes), turn, 0.0, shift_u, shift_v
        )
        return xy, self.problem.constraints.hold(xy)

    def facts(self, genes: np.ndarray) -> dict[str, Any]:
        along, across = (round(float(each), 3) for each in self.spacings(jnp.asarray(genes)))
        bearing = round(float(90 - 180 * genes[2, 0]) % 180, 3)
        return {"array": {"spacing_along": along, "spacing_across": across, "bearing": bearing}}


@pytree
class Binary(Mode):
    """A locus is an allowed position, and its gene is 1 where a turbine stands."""

    name = "binary"
    points: Table
    conflicts: Table  # int[points, most]: the positions too near to each, itself among them, filled up with itself
    own: Table  # the case's layout, or nothing where that is not on these positions
    zones: Table | None  # the part of the site that each position lies in, if each part has a count

    def random(self, key: Array) -> Array:
        """Some are packed from one side, which fits more turbines than chance does."""
        noise, kind, side = jax.random.split(key, 3)
        along = (jnp.asarray(self.points) * jax.random.normal(side, (1, 2))).sum(1)
        merit = jnp.where(jax.random.uniform(kind) < 0.1, along, jax.random.uniform(noise, along.shape))
        return self._filled(lambda _: merit)

    def promising(self, key: Array) -> Array:
        """A regular layout, with each turbine on the nearest position that is left."""
        family, kind = jax.random.split(key)
        xy = self.families.layout(jax.random.uniform(family, (GENES,)), self.problem.constraints.boundary)
        snapped = self._filled(lambda turbine: self._nearness(xy[turbine]))
        is_own = (jax.random.uniform(kind) < 0.1) & (jnp.sum(self.own) > 0)
        return jnp.where(is_own, self.own, jnp.where(snapped.sum() == self.families.count, snapped, self.random(kind)))

    def mutated(self, key: Array, genes: Array) -> Array:
        choice, step = jax.random.split(key)
        taken, conflicts = self._taken(genes), jnp.asarray(self.conflicts)
        leaving = taken[jax.random.randint(choice, (), 0, len(taken))]
        crowded = (
            jnp.zeros(len(genes), bool).at[jnp.where((taken == leaving)[:, None], leaving, conflicts[taken])].set(True)
        )
        if self.zones is not None:
            crowded |= self.zones != jnp.asarray(self.zones)[leaving]
        nearness = jnp.where(crowded, -jnp.inf, self._nearness(jnp.asarray(self.points)[leaving] + self._step(step)))
        return genes.at[leaving].set(0.0).at[jnp.where(crowded.all(), leaving, nearness.argmax())].set(1.0)

    def repaired(self, key: Array, genes: Array) -> Array:
        merit = genes[:, 0] + 0.5 * jax.random.uniform(key, (len(genes),))
        return self._filled(lambda _: merit)

    def decoded(self, genes: Array) -> tuple[Array, Array]:
        taken, is_feasible = self._taken(genes), genes.sum() == self.families.count
        if self.zones is not None:
            is_feasible &= (jnp.sort(jnp.asarray(self.zones)[taken]) == np.sort(self._parts)).all()
        return self.problem.with_movable(jnp.asarray(self.points)[taken]), is_feasible

    def positions(self, genes: np.ndarray, case: Case) -> np.ndarray:
        """Exactly the allowed positions, which float32 is not."""
        xy, points, movable = super().positions(genes, case), _open_positions(case), self.problem.constraints.movable
        xy[movable] = points[KDTree(points).query(xy[movable])[1]]
        return xy

    def admits(self, case: Case) -> bool:
        return bool(np.asarray(self.own).any())

    def _taken(self, genes: Array) -> Array:
        return jnp.nonzero(genes[:, 0], size=self.families.count)[0]

    def _nearness(self, point: Array) -> Array:
        return -((jnp.asarray(self.points) - point[None]) ** 2).sum(1)

    def _filled(self, merit: Callable[[Array], Array]) -> Array:
        """Each turbine in turn takes the open position of the highest merit. Fewer stand if none is left."""

        def place(turbine: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
            genes, is_open = carry
            fits = is_open if self.zones is None else is_open & (self.zones == jnp.asarray(self._parts)[turbine])
            best = jnp.where(fits, merit(turbine), -jnp.inf).argmax()
            return genes.at[best, 0].max(fits[best].astype(genes.dtype)), is_open.at[
                jnp.asarray(self.conflicts)[best]
            ].set(False)

        size = len(self.points)
        return lax.fori_loop(0, self.families.count, place, (jnp.zeros((size, 1)), jnp.ones(size, bool)))[0]


def _open_positions(case: Case) -> np.ndarray:
    points = case.geometry.allowed_positions()
    if len(staying := pinned_positions(case, limits.TURBINES)):
        points = points[KDTree(staying).query(points)[0] >= case.geometry.min_spacing]
    return points


def _binary(case: Case, problem: FreeProblem, families: Families) -> Binary:
    if len(points := _open_positions(case)) < families.count:
        raise InputError(
            f"{families.count:,} turbines do not fit on the {len(points):,} allowed positions of {case.name}"
        )
    parts = None
    if (zones := case.geometry.zones) is not None:
        parts = zones.part_of(points).astype(np.int32)
        zones.require_room(zones.to_place(pinned_positions(case, limits.TURBINES)), parts)
    tree, reach = KDTree(points), np.nextafter(case.geometry.min_spacing, 0)
    most = int(tree.query_ball_point(points, reach, return_length=True).max())
    limits.check(most * len(points), limits.STENCIL_TAPS, "pairs of allowed positions within the least spacing")
    distance, near = (each.reshape(len(points), most) for each in tree.query(points, k=most))
    conflicts = np.where(distance <= reach, near, np.arange(len(points))[:, None]).astype(np.int32)
    own = np.zeros((len(points), 1))
    if case.layout is not None and len(case.layout) == len(problem.start) and not case.geometry.violations(case.layout):
        off, index = tree.query(case.layout[problem.constraints.movable])
        own[index] = (off < 0.01).all()
    return Binary(problem, families, points - case.origin, conflicts, own, parts)


def mode_name(case: Case) -> str:
    has_positions = case.geometry.grid is not None or case.geometry.positions is not None
    return case.search.mode or ("binary" if has_positions else "continuous")


def mode_of(case: Case) -> Mode:
    problem = free_problem(case)
    families = families_of(case.geometry, problem.constraints)
    if (name := mode_name(case)) == "binary":
        return on_device(_binary(case, problem, families))
    if name == "continuous":
        return on_device(Continuous(problem, families, spots_in(case)))
    if case.fixed:
        raise InputError("layout.fixed: in the array mode every turbine stands on the array, so none can stay")
    if case.site.zones is not None:
        raise InputError("site.zones: in the array mode one array covers the site, so it keeps no count for each part")
    return on_device(RegularArray(problem, families))
