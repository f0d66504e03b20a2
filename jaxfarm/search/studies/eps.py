"""The extended pattern search of the floating-farm thesis, Chapter 4.

At each step size, every turbine in a random order steps along the axes for as long as that helps. Then the worst
turbines are popped to random places, each turbine tries the other types, and the step is halved. After the
last step size it starts again with the first, until such a round brings no gain. That is one descent.

A generation scores the next few trials of that sequence at once, and takes the first that helps. The trials after it
are dropped, so the search goes exactly as one that tries them one by one.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import Partial

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.keys import keys_of, metres
from jaxfarm.layout import Layout
from jaxfarm.pytrees import Scalar, Table, either, member, on_device, pytree, static
from jaxfarm.search.base import Search, SingleSearch
from jaxfarm.search.methods import Engine, Method, on_the_site
from jaxfarm.search.optimiser import PopulationOptimiser, Problem
from jaxfarm.search_settings import PatternSearchKeys
from jaxfarm.spaces.base import Best, Plan, barred
from jaxfarm.spaces.coordinates import Coordinates, coordinates_of
from jaxfarm.spaces.needs import OF_FREE_TURBINES, Need
from jaxfarm.spaces.starts import SPOTS
from jaxfarm_kernels import draws

STEPPING, POPPING, RETYPING = range(3)
DIRECTIONS = np.array([[0, 1], [1, 0], [0, -1], [-1, 0]])
GENERATION_SECONDS = 0.001
GAIN = 1e-6


class Descent(NamedTuple):
    """The way down from one start."""

    held: Best
    efficiencies: Array  # of each turbine
    stage: Array
    order: Array  # of the turbines in this stage
    trial: Array  # the next of this stage; −1 before the start is scored
    moved: Array  # whether this pass over the turbines has moved any
    before: Array  # the objective when this round began


class State(NamedTuple):
    descent: Descent
    start: Descent
    halvings: Array
    finished: Array  # descents
    ended_at: Array


@pytree
class PatternSearch(PopulationOptimiser[Coordinates, State]):
    """Its population is the trials that a generation scores."""

    scatter: Scalar  # of a popped turbine around its spot
    first_step: Scalar
    step_sizes: Table  # how many make a round
    popped: Table
    attempts: Table
    descents: Table
    types: int = static()  # to try; 0 where they are fixed

    def init(self, key: Array, problem: Problem[Coordinates]) -> State:
        held, zero = problem.best, jnp.int32(0)
        order = jax.random.permutation(key, problem.space.projection.movers)
        start = Descent(held, jnp.ones(held.layout.size), zero, order, zero - 1, jnp.bool_(False), held.score.objective)
        return State(start, start, zero, zero, zero)

    def step(self, key: Array, state: State, problem: Problem[Coordinates]) -> tuple[State, Best]:
        space = problem.space
        descent, stage_ends = self._after_batch(space, problem.run_key, state)
        held, objective = descent.held, descent.held.score.objective
        halves = stage_ends & (descent.stage == RETYPING)
        halvings = state.halvings + halves
        round_ends = halves & (halvings % self.step_sizes == 0)
        is_stuck = round_ends & ~(objective + GAIN * jnp.abs(objective) < descent.before)
        descent = descent._replace(before=jnp.where(round_ends, objective, descent.before))
        descent = either(stage_ends, _next_stage(space, key, descent), descent)

        finished = state.finished + is_stuck
        is_optimal = space.scorer.economics.is_best_without_wakes & (self.types == 0) & (held.score.efficiency >= 1)
        ended_at = jnp.where(is_optimal | (finished >= self.descents), problem.generation, 0)
        descent = either(is_stuck, state.start._replace(order=descent.order), descent)
        return State(descent, state.start, halvings, finished, ended_at), held

    def stopping_generation(self, state: State) -> Array:
        return state.ended_at

    def _after_batch(self, space: Coordinates, key: Array, state: State) -> tuple[Descent, Array]:
        """The descent after its next trials, and whether they were the last of their stage."""
        descent, n = state.descent, len(state.descent.order)
        each = jnp.stack([len(DIRECTIONS), self.attempts, max(self.types, 1)]).astype(jnp.int32)[descent.stage]
        last = each * jnp.stack([n, self.popped, n * (self.types > 0)]).astype(jnp.int32)[descent.stage]
        is_start = descent.trial < 0
        trials = descent.trial + jnp.arange(self.population, dtype=jnp.int32)

        def scored(trial: Array) -> tuple[Best, Array]:
            return _scored(space, either(is_start, descent.held.layout, self._tried(space, key, state, trial, each)))

        found, by_turbine = space.for_each(scored, trials)
        helps = (found.score.objective < descent.held.score.objective) & (trials < last)
        first, helped = helps.argmax(), helps.any()
        taken = member((found, by_turbine), first)
        held, efficiencies = either(helped, taken, (descent.held, descent.efficiencies))

        # After a step the same turbine goes on, after a pop the next turbine, and after a new type the next type.
        own_first = trials[first] // each * each
        goes_on = jnp.stack([own_first, own_first + each, trials[first] + 1])[descent.stage]
        trial = jnp.where(is_start, 0, jnp.where(helped, goes_on, trials[-1] + 1))
        moved = descent.moved | (helped & ~is_start)
        return descent._replace(held=held, efficiencies=efficiencies, trial=trial, moved=moved), trial >= last

    def _tried(self, space: Coordinates, key: Array, state: State, trial: Array, each: Array) -> Layout:
        order, stage, layout = state.descent.order, state.descent.stage, state.descent.held.layout
        turbine = order[jnp.clip(trial // each, 0, len(order) - 1)]
        here = layout.xy[turbine]
        draw = draws.uniform(jax.random.fold_in(key, state.halvings), trial, 0, (3,))
        part = jnp.asarray(space.projection.parts)[turbine]
        spot = jnp.asarray(space.spots)[part, draws.below(draw[0], SPOTS)] + self.scatter * (2 * draw[1:] - 1)
        step = self.first_step * 0.5 ** (state.halvings % self.step_sizes)
        stepped = here + step * jnp.asarray(DIRECTIONS)[trial % len(DIRECTIONS)]
        xy = layout.xy.at[turbine].set(jnp.stack([stepped, spot, here])[stage])
        if not self.types:
            return layout.at(xy)
        return Layout(xy, layout.type.at[turbine].set(jnp.where(stage == RETYPING, trial % each, layout.type[turbine])))


def _scored(space: Coordinates, layout: Layout) -> tuple[Best, Array]:
    """Also each turbine's efficiency."""
    energies = space.scorer.model.energies(layout)
    score = barred(space.scorer.score_from(layout, energies), space.is_feasible(layout))
    return Best(layout, score), 1 - energies.loss.sum(0) / jnp.maximum(energies.gross.sum(0), 1e-30)


def _next_stage(space: Coordinates, key: Array, descent: Descent) -> Descent:
    movers = jnp.asarray(space.projection.movers)
    repeats = (descent.stage == STEPPING) & descent.moved
    stage = jnp.where(repeats, STEPPING, (descent.stage + 1) % 3)
    worst = movers[jnp.argsort(descent.efficiencies[movers])]
    order = jnp.where(stage == POPPING, worst, jax.random.permutation(key, movers))
    order = jnp.where(repeats, descent.order, order)
    return descent._replace(stage=stage, order=order, trial=jnp.int32(0), moved=jnp.bool_(False))


def _build(case: Case, plan: Plan) -> Search:
    space, settings = coordinates_of(case, plan), PatternSearchKeys(**case.search.options or {})
    side = np.sqrt(case.geometry.parts.site.search_area.area)
    usual = int(np.clip(GENERATION_SECONDS / space.nominal_seconds, 4, 32))
    batch = plan.setdefault("population", case.search.population or usual)
    limits.check(batch * space.first.size, limits.POPULATION_TURBINES, "turbines × layouts in a batch")
    first = metres(settings.first_step or side / 10, case.diameter)
    step_sizes = max(int(np.log2(first / metres(settings.last_step, case.diameter))) + 1, 1)
    popped = min(settings.popped, len(space.projection.movers))
    optimiser = PatternSearch(
        population=batch,
        scatter=side / np.sqrt(SPOTS),
        first_step=first,
        step_sizes=np.array(step_sizes),
        popped=np.array(popped),
        attempts=np.array(settings.pop_attempts),
        descents=np.array(settings.descents),
        types=len(case.turbines) if case.chooses_types else 0,
    )
    return SingleSearch(on_device(optimiser), space, Partial(on_the_site))


_TAKES = "population", "start", "rows", "types", *keys_of(PatternSearchKeys)
METHOD = Method((Engine("continuous", _build, OF_FREE_TURBINES | {Need.FREE_TYPES}, _TAKES),), 1_000_000)
