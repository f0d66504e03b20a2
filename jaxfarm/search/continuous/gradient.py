"""Projected gradient descent on the smoothed model."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxfarm.pytrees import pytree
from jaxfarm.search import schedule
from jaxfarm.search.base import Best, unscored
from jaxfarm.search.continuous.problem import RESTORING_ROUNDS, FreeProblem, FreeSearch, free_problem
from jaxfarm.search.methods import Method

CYCLE_END = 400
LONGEST_STEP, SHORTEST_STEP = 0.25, 0.004
WIDEST_EDGE, SHARPEST_EDGE = 0.6, 0.03
"""All in rotor diameters. Cut-in and cut-out are smoothed over as many m/s as the edge has diameters."""
MODEL_STEPS = 8
"""In a generation on the search model, where a step costs far less than a score."""
MODEL_ROUNDS = 2
"""Of restoring between those steps. Only the layout that is scored must be feasible."""

_ADAM = optax.scale_by_adam(b1=0.8, b2=0.95, eps=1e-4)


class State(NamedTuple):
    xy: Array
    moments: Any
    best: Best


def _as_complex(xy: Array) -> Array:
    """Adam then scales a turbine's x and y alike, so that its step keeps the gradient's direction along a boundary."""
    return jax.lax.complex(xy[:, 0], xy[:, 1])


def fresh_moments(xy: Array) -> Any:
    return _ADAM.init(_as_complex(xy))


def descend(
    problem: FreeProblem,
    xy: Array,
    moments: Any,
    number: Array,
    step: Array,
    edge: Array,
    widening: Array | None = None,
) -> tuple[Array, Any]:
    """One step of about ``step`` diameters for every turbine, and then back into the feasible set."""
    gradient = jax.grad(lambda xy: problem.evaluator.for_step(number, edge, widening).score(xy).objective)(xy)
    gradient = jnp.where(problem.constraints.movable[:, None], gradient, 0.0)
    gradient = gradient / jnp.maximum(jnp.abs(gradient).max(), 1e-30)
    update, moments = _ADAM.update(_as_complex(gradient), moments)
    moved = xy - step * problem.diameter * jnp.stack([jnp.real(update), jnp.imag(update)], axis=1)
    return problem.constraints.restore(moved, MODEL_ROUNDS if problem.evaluator.model else RESTORING_ROUNDS), moments


def for_steps(problem: FreeProblem, xy: Array) -> FreeProblem:
    return dataclasses.replace(problem, evaluator=problem.evaluator.for_steps(xy))


@pytree
class GradientDescent(FreeSearch):
    """Steps and smoothing shrink together, in cycles. The best feasible layout is kept."""

    def init(self, key: Array) -> State:
        xy = jnp.asarray(self.problem.start)
        return State(xy, fresh_moments(xy), unscored(xy))

    def step(self, key: Array, generation: Array, state: State) -> State:
        phase = schedule.phase(generation, CYCLE_END)
        step, edge = (
            schedule.between(LONGEST_STEP, SHORTEST_STEP, phase),
            schedule.between(WIDEST_EDGE, SHARPEST_EDGE, phase),
        )
        problem = for_steps(self.problem, state.xy)

        def one_step(number: Array, carry: tuple[Array, Any]) -> tuple[Array, Any]:
            return descend(problem, *carry, generation * self._steps + number, step, edge)

        xy, moments = jax.lax.fori_loop(jnp.int32(0), jnp.int32(self._steps), one_step, (state.xy, state.moments))
        if problem.evaluator.model is not None:
            xy = problem.constraints.restore(xy, RESTORING_ROUNDS)
        return State(xy, moments, state.best.or_better(self.problem.scored(xy)))

    def piece_length(self) -> int:
        return self.problem.piece_length(scores=4)

    def evaluations(self, generations: int, state: Any) -> int:
        return (self._steps + 1) * generations

    @property
    def _steps(self) -> int:
        return 1 if self.problem.evaluator.model is None else MODEL_STEPS


METHOD = Method(lambda case: GradientDescent(free_problem(case)), ("start", "rows"), CYCLE_END, mode="continuous")
