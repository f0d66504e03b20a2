"""The extended pattern search of the floating-farm thesis, Chapter 4.

At each step size, every turbine in a random order steps along the axes for as long as that helps. Then the worst
turbines are popped to random places, each turbine tries the other types, and the step is halved. After the
last step size it starts again with the first, until such a round brings no gain. That is one descent.

A generation scores the next few trials of that sequence at once, and takes the first that helps. The trials after it
are dropped, so the search goes exactly as one that tries them one by one.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.keys import Index, Length, count_up_to, key, metres
from jaxfarm.pytrees import Scalar, Table, on_device, pytree, static
from jaxfarm.search.base import Best, StoppingSearch, unscored
from jaxfarm.search.continuous.problem import RESTORING_ROUNDS, SPOTS, FreeSearch, free_problem, spots_in
from jaxfarm.search.methods import Method
from jaxfarm_kernels import draws

STEPPING, POPPING, RETYPING = range(3)
DIRECTIONS = np.array([[0, 1], [1, 0], [0, -1], [-1, 0]])
GENERATION_SECONDS = 0.001
GAIN = 1e-6


@dataclasses.dataclass(frozen=True)
class Keys:
    first_step: float | str | None = key(Length, "of eps; by default a tenth of the site", None)
    last_step: float | str = key(Length, "of eps; by default 0.03D", "0.03D")
    popped: int = key(Index, "turbines at each step of eps; by default 10", 10)
    pop_attempts: int = key(count_up_to(20_000), "for each; by default 1000", 1000)
    descents: int = key(count_up_to(1000), "of eps from its start, of which the best is kept; by default 1", 1)


class Descent(NamedTuple):
    """The way down from one start."""

    held: Best  # its layout is [n, 3]: x, y and the type
    efficiencies: Array  # of each turbine
    stage: Array
    order: Array  # of the turbines in this stage
    trial: Array  # the next of this stage; −1 before the start is scored
    moved: Array  # whether this pass over the turbines has moved any
    before: Array  # the objective when this round began


class State(NamedTuple):
    best: Best
    descent: Descent
    start: Descent
    halvings: Array
    finished: Array  # descents
    ended_at: Array


def _either(condition: Array, first: Any, second: Any) -> Any:
    return jax.tree.map(lambda one, other: jnp.where(condition, one, other), first, second)


@pytree
class PatternSearch(StoppingSearch, FreeSearch):
    spots: Table
    scatter: Scalar  # of a popped turbine around its spot
    first_step: Scalar
    step_sizes: Any  # how many make a round
    popped: Any
    attempts: Any
    descents: Any
    types: int = static()  # to try; 0 where they are fixed
    batch: int = static()

    def init(self, key: Array) -> State:
        xy = self.problem.constraints.restore(jnp.asarray(self.problem.start), 10 * RESTORING_ROUNDS)
        turbine_types, zero = self.problem.evaluator.turbine_types, jnp.int32(0)
        held = unscored(
            jnp.column_stack(
                [xy, jnp.zeros(len(xy)) if turbine_types is None else jnp.asarray(turbine_types, xy.dtype)]
            )
        )
        order = jax.random.permutation(key, self._movable)
        start = Descent(held, jnp.ones(len(xy)), zero, order, zero - 1, jnp.bool_(False), held.score.objective)
        return State(held, start, start, zero, zero, zero)

    @property
    def _movable(self) -> Array:
        return jnp.asarray(np.flatnonzero(self.problem.constraints.movable), jnp.int32)

    def live_step(self, key: Array, generation: Array, state: State) -> State:
        descent, stage_ends = self._after_batch(key, state)
        held, halves = descent.held, stage_ends & (descent.stage == RETYPING)
        halvings, objective = state.halvings + halves, held.score.objective
        round_ends = halves & (halvings % self.step_sizes == 0)
        is_stuck = round_ends & ~(objective + GAIN * jnp.abs(objective) < descent.before)
        descent = descent._replace(before=jnp.where(round_ends, objective, descent.before))
        descent = _either(stage_ends, self._next_stage(jax.random.fold_in(key, generation), descent), descent)

        finished = state.finished + is_stuck
        is_optimal = (
            self.problem.evaluator.economics.is_best_without_wakes & (self.types == 0) & (held.score.efficiency >= 1)
        )
        ended_at = jnp.where(is_optimal | (finished >= self.descents), generation, 0)
        descent = _either(is_stuck, state.start._replace(order=descent.order), descent)
        return State(state.best.or_better(held), descent, state.start, halvings, finished, ended_at)

    def _after_batch(self, key: Array, state: State) -> tuple[Descent, Array]:
        """The descent after its next trials, and whether they were the last of their stage."""
        descent, n = state.descent, len(state.descent.order)
        each = jnp.stack([len(DIRECTIONS), self.attempts, max(self.types, 1)]).astype(jnp.int32)[descent.stage]
        last = each * jnp.stack([n, self.popped, n * (self.types > 0)]).astype(jnp.int32)[descent.stage]
        is_start, trials = descent.trial < 0, descent.trial + jnp.arange(self.batch, dtype=jnp.int32)
        layouts = jax.vmap(lambda trial: self._tried(key, state, trial, each))(trials)
        found = self.problem.for_each(self._scored, jnp.where(is_start, descent.held.layout[None], layouts))
        helps = (found[0].score.objective < descent.held.score.objective) & (trials < last)
        first, helped = helps.argmax(), helps.any()
        taken = jax.tree.map(lambda values: values[first], found)
        held, efficiencies = _either(helped, taken, (descent.held, descent.efficiencies))

        # After a step the same turbine goes on, after a pop the next turbine, and after a new type the next type.
        own_first = trials[first] // each * each
        goes_on = jnp.stack([own_first, own_first + each, trials[first] + 1])[descent.stage]
        trial = jnp.where(is_start, 0, jnp.where(helped, goes_on, trials[-1] + 1))
        moved = descent.moved | (helped & ~is_start)
        return descent._replace(held=held, efficiencies=efficiencies, trial=trial, moved=moved), trial >= last

    def _tried(self, key: Array, state: State, trial: Array, each: Array) -> Array:
        order, layout = state.descent.order, state.descent.held.layout
        turbine = order[jnp.clip(trial // each, 0, len(order) - 1)]
        here, kind = layout[turbine, :2], layout[turbine, 2:]
        draw = draws.uniform(jax.random.fold_in(key, state.halvings), trial, 0, (3,))
        part = jnp.asarray(self.problem.constraints.parts)[turbine]
        spot = jnp.asarray(self.spots)[part, draws.below(draw[0], SPOTS)] + self.scatter * (2 * draw[1:] - 1)
        step = self.first_step * 0.5 ** (state.halvings % self.step_sizes)
        stepped = here + step * jnp.asarray(DIRECTIONS)[trial % len(DIRECTIONS)]
        rows = (jnp.concatenate(parts) for parts in ((stepped, kind), (spot, kind), (here, (trial % each)[None])))
        return layout.at[turbine].set(jnp.stack(list(rows))[state.descent.stage])

    def _scored(self, layout: Array) -> tuple[Best, Array]:
        problem = self.problem.with_types(layout[:, 2].astype(jnp.int32)) if self.types else self.problem
        score, gross, loss = problem.evaluator.score_and_energies(layout[:, :2])
        objective = jnp.where(problem.constraints.hold(layout[:, :2]), score.objective, jnp.inf)
        efficiencies = 1 - loss.sum(0) / jnp.maximum(gross.sum(0), 1e-30)
        return Best(layout, dataclasses.replace(score, objective=objective)), efficiencies

    def _next_stage(self, key: Array, descent: Descent) -> Descent:
        repeats = (descent.stage == STEPPING) & descent.moved
        stage = jnp.where(repeats, STEPPING, (descent.stage + 1) % 3)
        worst = self._movable[jnp.argsort(descent.efficiencies[self._movable])]
        order = jnp.where(stage == POPPING, worst, jax.random.permutation(key, self._movable))
        order = jnp.where(repeats, descent.order, order)
        return descent._replace(stage=stage, order=order, trial=jnp.int32(0), moved=jnp.bool_(False))

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return self.problem.positions(layout[:, :2], case)

    def estimate(self, layout: np.ndarray) -> Score | None:
        turbine_types = self.turbine_types(layout)
        return (
            self.problem if turbine_types is None else self.problem.with_types(jnp.asarray(turbine_types))
        ).estimate(layout[:, :2])

    def turbine_types(self, layout: np.ndarray) -> np.ndarray | None:
        return layout[:, 2].astype(np.int32) if self.types else None

    def evaluations(self, generations: int, state: State) -> int:
        return (self.ended_at(state) or generations) * self.batch


def pattern_search(case: Case) -> PatternSearch:
    problem, settings, boundary = free_problem(case), Keys(**case.search.options or {}), case.geometry.boundary
    assert boundary is not None
    side = np.sqrt(boundary.search_area.area)
    batch = case.search.population or int(np.clip(GENERATION_SECONDS / problem.nominal_seconds, 4, 32))
    limits.check(batch * len(problem.start), limits.POPULATION_TURBINES, "turbines × layouts in a batch")
    first = metres(settings.first_step or side / 10, case.diameter)
    step_sizes = max(int(np.log2(first / metres(settings.last_step, case.diameter))) + 1, 1)
    popped = min(settings.popped, int(problem.constraints.movable.sum()))
    types = len(case.turbines) if case.chooses_types else 0
    counts = step_sizes, popped, settings.pop_attempts, settings.descents
    return on_device(PatternSearch(problem, spots_in(case), side / np.sqrt(SPOTS), first, *counts, types, batch))


METHOD = Method(pattern_search, ("population", "start", "rows", "types"), 1_000_000, mode="continuous", keys=Keys)
