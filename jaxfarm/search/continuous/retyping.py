"""`auto` where it chooses each turbine's type: rounds of basin hopping, with new types for the best layout between."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.search.base import Best, Search, generator_for
from jaxfarm.search.continuous import hopping
from jaxfarm.search.continuous.problem import FreeProblem
from jaxfarm.search.members import member

BATCH, PASSES = 32, 4


class State(NamedTuple):
    hops: hopping.State
    turbine_types: np.ndarray

    @property
    def best(self) -> Best:
        """Its layout is ``[n, 3]``: x, y and the type."""
        return Best(np.column_stack([self.hops.best.layout, self.turbine_types]), self.hops.best.score)  # type: ignore[arg-type]


@jax.jit
def _scores(problem: FreeProblem, xy: Array, turbine_types: Array) -> Score:
    return problem.for_each(lambda each: problem.with_types(each).evaluator.score(xy), turbine_types)


@dataclasses.dataclass(frozen=True)
class Retyping(Search):
    hops: hopping.Hopping
    types: int
    is_compiled = False

    def start(self, key: Array) -> State:
        return State(self.hops.start(key), np.asarray(self.hops.problem.evaluator.turbine_types))

    def advance(self, key: Array, state: State, done: int, generations: int) -> tuple[State, Score, int]:
        hops = dataclasses.replace(self.hops, problem=self.hops.problem.with_types(jax.device_put(state.turbine_types)))
        state = state._replace(hops=hops.advance(key, state.hops, done, 1)[0])
        if (done == 0 or hops.plan.place(done + 1)[1] == 0) and np.isfinite(state.best.score.objective):
            state = self._retyped(generator_for(key, done + 1), state)
        return state, jax.tree.map(lambda each: np.asarray(each)[None], state.best.score), 1

    def _scored(self, xy: np.ndarray, trials: np.ndarray) -> Score:
        parts = (
            np.resize(trials[first : first + BATCH], (BATCH, trials.shape[1])) for first in range(0, len(trials), BATCH)
        )
        scores = [_scores(self.hops.problem, xy, each.astype(np.int32)) for each in parts]
        return jax.tree.map(lambda *each: np.concatenate(each)[: len(trials)], *scores)

    def _retyped(self, generator: np.random.Generator, state: State) -> State:
        """Try one type for all, a new type for one turbine, and then the helpful ones of those together."""
        xy, turbine_types, score = np.asarray(state.hops.best.layout), state.turbine_types, state.hops.best.score
        movable, spent = self.hops.problem.constraints.movable, 0
        for _ in range(PASSES):
            most = max(2 * self.hops.plan.screened // self.types, 1)
            turbines = generator.permutation(np.flatnonzero(movable))[:most]
            chosen = np.vstack([np.arange(len(turbine_types)) == turbines[:, None], movable])
            trials = np.where(chosen[:, None], np.arange(self.types)[:, None], turbine_types).reshape(
                -1, len(turbine_types)
            )
            alone = np.asarray(self._scored(xy, trials).objective).reshape(len(chosen), self.types)
            ranked = np.argsort(alone[:-1].min(1))
            together = np.repeat(turbine_types[None], BATCH - 1, 0)
            for trial, count in zip(together, np.geomspace(1, len(ranked), BATCH - 1).round().astype(int), strict=True):
                trial[turbines[ranked[:count]]] = alone[ranked[:count]].argmin(1)
            finalists = np.vstack([together, trials[alone.argmin()]])
            scores, spent = self._scored(xy, finalists), spent + len(trials) + BATCH
            winner = np.argmin(scores.objective)
            if (finalists[winner] == turbine_types).all() or not scores.objective[winner] < score.objective:
                break
            turbine_types, score = finalists[winner].astype(np.int32), member(scores, winner)
        hops = state.hops._replace(evaluations=state.hops.evaluations + spent)
        if turbine_types is not state.turbine_types:  # every other layout was scored with the old types
            archived = np.where(np.arange(len(hops.archived)) == 0, float(score.objective), np.inf)
            stale: dict[str, Any] = {
                "objectives": np.full_like(hops.objectives, np.inf),
                "failures": np.zeros_like(hops.failures),
            }
            hops = hops._replace(
                best=hops.best._replace(score=score),
                archive=np.repeat(xy[None], len(archived), 0),
                archived=archived,
                **stale,
            )
        return State(hops, turbine_types)

    def positions(self, layout: np.ndarray, case: Case) -> np.ndarray:
        return self.hops.positions(layout[:, :2], case)

    def turbine_types(self, layout: np.ndarray) -> np.ndarray:
        return layout[:, 2].astype(np.int32)

    def finalists(self, state: State) -> list[Any]:
        return [np.column_stack([each, state.turbine_types]) for each in self.hops.finalists(state.hops)]

    def estimate(self, layout: np.ndarray) -> Score | None:
        return self.hops.problem.with_types(jax.device_put(self.turbine_types(layout))).estimate(layout[:, :2])

    def admits(self, case: Case) -> bool:
        return True

    def evaluations(self, generations: int, state: State) -> int:
        return self.hops.evaluations(generations, state.hops)
