"""Projected gradient descent on the smoothed model."""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from jaxfarm.models.flow import Flow
from jaxfarm.models.pytree import pytree
from jaxfarm.search import schedule
from jaxfarm.search.base import Best, unscored
from jaxfarm.search.free_problem import RESTORING_ROUNDS, FreeProblem, FreeSearch

CYCLE_END = 400
LONGEST_STEP, SHORTEST_STEP = 0.25, 0.004
WIDEST_EDGE, SHARPEST_EDGE = 0.6, 0.03
"""All in rotor diameters. Cut-in and cut-out are eased over as many m/s as the edge has diameters."""
DIRECTIONS_A_STEP = 60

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


def thinning(flow: Flow) -> int:
    """On a fine rose each step takes every so-manyth direction, in turns. The momentum averages them."""
    return max(flow.wind.directions.size // DIRECTIONS_A_STEP, 1)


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
    flow = problem.evaluator.flow.eased(edge, edge, widening)
    if (stride := thinning(flow)) > 1:
        flow = flow.toward((jnp.arange(0, flow.wind.directions.size, stride) + number) % flow.wind.directions.size)
        flow = dataclasses.replace(
            flow, wind=dataclasses.replace(flow.wind, probability=flow.wind.probability * stride)
        )
    slope = jax.grad(lambda xy: dataclasses.replace(problem.evaluator, flow=flow).score(xy).objective)(xy)
    slope = jnp.where(problem.constraints.movable[:, None], slope, 0.0)
    slope = slope / jnp.maximum(jnp.abs(slope).max(), 1e-30)
    update, moments = _ADAM.update(_as_complex(slope), moments)
    moved = xy - step * problem.diameter * jnp.stack([jnp.real(update), jnp.imag(update)], axis=1)
    return problem.constraints.restore(moved, RESTORING_ROUNDS), moments


@pytree
class GradientDescent(FreeSearch):
    """Steps and smoothing shrink together, in cycles. The best feasible layout by the exact model is kept."""

    def init(self, key: Array) -> State:
        xy = jnp.asarray(self.problem.start)
        return State(xy, fresh_moments(xy), unscored(xy))

    def step(self, key: Array, generation: Array, state: State) -> State:
        phase = schedule.phase(generation, CYCLE_END)
        step, edge = (
            schedule.between(LONGEST_STEP, SHORTEST_STEP, phase),
            schedule.between(WIDEST_EDGE, SHARPEST_EDGE, phase),
        )
        xy, moments = descend(self.problem, state.xy, state.moments, generation, step, edge)
        return State(xy, moments, state.best.or_better(self.problem.judged(xy)))

    def evaluations(self, generations: int, state: Any) -> int:
        return 2 * generations
