"""`auto` for free coordinates: basin hopping from regular layouts, many at a time.

The search goes in rounds. A round fills a batch, polishes it by gradient descent, refines its most promising members
with SLSQP, and keeps the best in an archive. Some rounds draw the batch from families of regular layouts, and the
others from the archive, by relocating the worst turbines, by shaking, or by widening and narrowing the wakes.
A generation is one short piece of a round, sized from the problem and never from the clock, so that runs repeat.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.pytrees import on_device
from jaxfarm.search.base import Best, Search, best_of, generator_for, unscored
from jaxfarm.search.continuous import gradient, slsqp
from jaxfarm.search.continuous.problem import FreeProblem, free_problem
from jaxfarm.search.continuous.relocation import Relocator, relocator_of
from jaxfarm.search.continuous.rounds import (
    HOPS_A_FRESH_ROUND,
    STEPS,
    Plan,
    descended,
    from_genes,
    plan_for,
    scored_all,
)
from jaxfarm.search.continuous.starts import GENES, Families, families_of

ARCHIVE = 24
RELOCATE, SHAKE, WIDEN = range(3)
CHOOSY_ABOVE = 30
PROPOSALS = 4
"""Relocations scored for each one that is polished."""
PATIENCE = 3
"""Failed hops for each turbine, after which a layout gives its place in the archive to a fresh one."""
SAME = 3e-6
"""Layouts whose objectives differ by a smaller share are taken for one."""


class State(NamedTuple):
    batch: np.ndarray  # [batch, n, 2]
    objectives: np.ndarray
    genes: np.ndarray  # of a batch from the families
    parents: np.ndarray  # each member's place in the archive, or -1
    first_step: np.ndarray  # in diameters
    widening: np.ndarray
    moments: Any
    archive: np.ndarray
    archived: np.ndarray  # its objectives
    failures: np.ndarray  # the hops from each since it last improved
    evaluations: np.ndarray
    best: Best


@dataclasses.dataclass(frozen=True)
class Hopping(Search):
    problem: FreeProblem
    families: Families
    case: Case
    plan: Plan
    get_relocator: Callable[[], Relocator]  # builds it once, when it is first needed
    is_compiled = False
    hop_odds: ClassVar[tuple[float, ...]] = 0.7, 0.2, 0.1
    first_step: ClassVar[float] = gradient.LONGEST_STEP

    @property
    def relocator(self) -> Relocator:
        return self.get_relocator()

    def start(self, key: Array) -> State:
        xy, size = np.asarray(self.problem.start), self.plan.batch
        moments = jax.tree.map(
            lambda each: np.zeros((size, *each.shape), each.dtype), jax.eval_shape(gradient.fresh_moments, xy)
        )
        blank = np.ones(size, xy.dtype)
        batch, archive = np.repeat(xy[None], size, 0), np.repeat(xy[None], ARCHIVE, 0)
        members = np.full(size, np.inf), np.zeros((size, GENES)), np.full(size, -1), blank, blank
        return State(
            batch,
            *members,
            moments,
            archive,
            np.full(ARCHIVE, np.inf),
            np.zeros(ARCHIVE, int),
            np.array(0),
            jax.device_get(unscored(jnp.asarray(xy))),
        )

    def advance(self, key: Array, state: State, done: int, generations: int) -> tuple[State, Score, int]:
        round_, piece, filling = self.plan.place(done)
        generator, descending = generator_for(key, done + 1), STEPS // self.plan.steps
        if piece == 0:
            state = state._replace(
                objectives=np.full(self.plan.batch, np.inf), moments=jax.tree.map(np.zeros_like, state.moments)
            )
        if piece < filling:
            if round_ % (HOPS_A_FRESH_ROUND + 1) == 0 or not np.isfinite(state.archived).any():
                state = self._screen(generator, state, piece, first_round=round_ == 0)
            elif piece == 0:
                state = self._hop(generator, state)
        elif piece < filling + descending:
            state = self._descend(state, piece - filling)
        else:
            state = self._keep(state, last=piece == filling + self.plan.polishing - 1)
        return state, jax.tree.map(lambda each: np.asarray(each)[None], state.best.score), 1

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return self.problem.positions(layout, case)

    def finalists(self, state: State) -> list[Any]:
        ranked = np.argsort(state.archived)[: np.isfinite(state.archived).sum()]
        return [state.best.layout, *(each for each in state.archive[ranked] if (each != state.best.layout).any())]

    def estimate(self, layout: np.ndarray) -> Score | None:
        return self.problem.estimate(layout)

    def admits(self, case: Case) -> bool:
        return True

    def evaluations(self, generations: int, state: State) -> int:
        return int(state.evaluations)

    def is_optimal(self, state: State) -> bool:
        score = state.best.score
        is_sure = self.case.economics.is_best_without_wakes and self.problem.evaluator.model is None
        return is_sure and bool(score.efficiency >= 1 and np.isfinite(score.objective))

    def _score(self, state: State, layouts: np.ndarray) -> tuple[State, np.ndarray, np.ndarray]:
        """The layouts made feasible, and their objectives. Always a batch at a time, which compiles once."""
        size, scored = self.plan.batch, []
        for first in range(0, len(layouts), size):
            scored.append(
                scored_all(
                    self.problem, layouts[np.arange(first, first + size) % len(layouts)].astype(state.batch.dtype)
                )
            )
        all_ = jax.tree.map(lambda *parts: np.concatenate(parts)[: len(layouts)], *scored)
        found = best_of(all_.layout, all_.score)
        best = found if found.score.objective < state.best.score.objective else state.best
        return (
            state._replace(best=best, evaluations=state.evaluations + len(layouts)),
            all_.layout,
            all_.score.objective.astype(float),
        )

    def _screen(self, generator: np.random.Generator, state: State, piece: int, first_round: bool) -> State:
        """Keep the best of a draw from the families. The last piece varies those that are kept already."""
        size = self.plan.batch
        # A small farm's few best lattices are soon known, so its later rounds draw less choosily.
        choosy = first_round or len(self.problem.start) > CHOOSY_ABOVE
        genes = generator.random((self.plan.screened, GENES))
        if is_last := piece == self.plan.screening - 1:
            genes = np.clip(
                state.genes[np.arange(len(genes)) % size] + generator.normal(0, 0.02, genes.shape), 0, 0.9999
            )
        layouts = np.array(from_genes(self.problem, self.families, genes.astype(state.batch.dtype)))
        # The very first draw is short too, so that a good layout is at hand early.
        drawn = 2 * size if not choosy else 12 * size if first_round and piece == 0 else len(genes)
        layouts, genes = layouts[:drawn], genes[:drawn]
        if piece == 0:
            own = np.asarray(self.problem.start)
            layouts[0] = own if first_round else self.relocator.greedy(generator, own, self.problem.constraints.movable)
        state, layouts, objectives = self._score(state, layouts)
        return self._with_best(state, layouts, genes, objectives, by_lineage=is_last)

    def _with_best(
        self, state: State, layouts: np.ndarray, genes: np.ndarray, objectives: np.ndarray, by_lineage: bool = False
    ) -> State:
        """The batch from the best of itself and these. By lineage, each member competes only with its own variants."""
        size = self.plan.batch
        layouts, genes, objectives = map(
            np.concatenate, [(state.batch, layouts), (state.genes, genes), (state.objectives, objectives)]
        )
        if by_lineage:
            lineage = np.arange(len(objectives)) % size
            kept = np.array([np.where(lineage == member, objectives, np.inf).argmin() for member in range(size)])
        else:
            kept = np.lexsort((-np.arange(len(objectives)), objectives))[:size]
        ones = np.ones_like(state.widening)
        fresh = {"parents": np.full(size, -1), "first_step": self.first_step * ones, "widening": ones}
        return state._replace(batch=layouts[kept], genes=genes[kept], objectives=objectives[kept], **fresh)

    def _hop(self, generator: np.random.Generator, state: State) -> State:
        size, unit = self.plan.batch, float(self.problem.diameter)
        movable = np.flatnonzero(self.problem.constraints.movable)
        ranked = np.argsort(state.archived)[: np.isfinite(state.archived).sum()]
        # The fewer hops a farm can afford, the more of them start from the very best.
        favour = 1 + len(movable) / 32 if size > 8 else 6
        parents = ranked[(len(ranked) * generator.random(size) ** favour).astype(int)]
        known = {parent: self._guide(state.archive[parent], movable) for parent in set(parents.tolist())}
        hops, proposals = generator.choice(len(self.hop_odds), size, p=self.hop_odds), []
        for parent, hop in zip(parents, hops, strict=True):
            xy, (field, odds) = state.archive[parent], known[parent]
            count = min(generator.geometric(0.5) * (1 + len(movable) // 150), len(movable))
            for _ in range(PROPOSALS):
                if hop == RELOCATE:
                    proposals.append(
                        self.relocator.relocated(generator, xy, field, generator.choice(movable, count, False, odds))
                    )
                else:
                    shake = generator.normal(0, unit * generator.uniform(0.3, 1.5) if hop == SHAKE else 0, xy.shape)
                    proposals.append(xy + shake * self.problem.constraints.movable[:, None])
        state, layouts, objectives = self._score(state, np.array(proposals))
        chosen = PROPOSALS * np.arange(size) + objectives.reshape(size, PROPOSALS).argmin(1)
        first_step = self.first_step * np.exp(generator.uniform(-1, 1, size))
        widening = np.where(hops == WIDEN, generator.uniform(1.3, 3, size), 1.0)
        floats: dict[str, Any] = {
            "first_step": first_step.astype(state.batch.dtype),
            "widening": widening.astype(state.batch.dtype),
        }
        failures = state.failures + np.bincount(parents, minlength=ARCHIVE)
        return state._replace(batch=layouts[chosen], parents=parents, failures=failures, **floats)

    def _guide(self, xy: np.ndarray, movable: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where a turbine would lose least, and the odds, highest for the worst, that each is relocated."""
        losses = self.relocator.burdens(xy)[movable]
        odds = (np.argsort(np.argsort(losses)) + 1.0) ** 2 + 0.1 * len(losses) ** 2
        return self.relocator.field(xy), odds / odds.sum()

    def _descend(self, state: State, piece: int) -> State:
        members, steps = (state.batch, state.moments, state.first_step, state.widening), self.plan.steps
        batch, moments = jax.device_get(descended(self.problem, members, np.int32(piece * steps), steps))
        state, batch, objectives = self._score(
            state._replace(evaluations=state.evaluations + steps * len(batch)), batch
        )
        return state._replace(batch=batch, moments=moments, objectives=objectives)

    def _keep(self, state: State, last: bool) -> State:
        """Refine the best member that is news, and after the last of those, archive the batch."""
        furthest = np.abs(state.batch[:, None] - state.archive[None]).max((2, 3))
        moved = furthest.min(1) > 0.3 * float(self.problem.diameter)
        news = np.where(moved, state.objectives, np.inf)
        if self.plan.refined and np.isfinite(news).any():
            member = news.argmin()
            refined, evaluations = slsqp.refine(self.problem, state.batch[member], iterations=60)
            state, (refined,), (objective,) = self._score(
                state._replace(evaluations=state.evaluations + evaluations), refined[None]
            )
            better = objective < news[member]
            state = self._archived(
                state, refined if better else state.batch[member], min(objective, news[member]), state.parents[member]
            )
            state = state._replace(objectives=np.where(np.arange(len(news)) == member, np.inf, state.objectives))
        if last:
            for member in np.argsort(state.objectives):
                state = self._archived(state, state.batch[member], state.objectives[member], state.parents[member])
        return state

    def _archived(self, state: State, xy: np.ndarray, objective: float, parent: int) -> State:
        """A child may only take its parent's place, which keeps one good layout from filling the archive."""
        spent = (state.failures > PATIENCE * len(xy)) & (state.archived > state.archived.min())
        to_beat = np.where(spent, np.inf, state.archived) if parent < 0 else state.archived
        place = parent if parent >= 0 else to_beat.argmax()
        others = np.delete(state.archived, place)
        if not objective < to_beat[place] or (np.abs(others - objective) < SAME * abs(objective)).any():
            return state
        archive, archived, failures = state.archive.copy(), state.archived.copy(), state.failures.copy()
        if parent < 0 or objective < archived[place] - 30 * SAME * abs(objective):
            failures[place] = 0
        archive[place], archived[place] = xy, objective
        return state._replace(archive=archive, archived=archived, failures=failures)


def hopping(case: Case, on_search_model: type[Hopping]) -> Hopping:
    problem = free_problem(case)
    count = int(problem.constraints.movable.sum())
    limits.check((case.search.population or 1) * count, limits.POPULATION_TURBINES, "turbines × layouts in a batch")
    families = on_device(families_of(case.geometry, problem.constraints))
    relocator = functools.cache(lambda: relocator_of(case, problem))
    kind = Hopping if problem.evaluator.model is None else on_search_model
    plan = plan_for(problem, case.search.population, case.search.breadth or 1)
    return kind(problem, families, case, plan, relocator)
