"""The compiled pieces of a round of basin hopping, and how large each should be."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.evaluation import energy
from jaxfarm.search import gradient, schedule, slsqp
from jaxfarm.search.base import Best
from jaxfarm.search.free_problem import RESTORING_ROUNDS, FreeProblem
from jaxfarm.search.free_starts import Families
from jaxfarm_kernels.batching import in_batches

STEPS = 96
"""Of gradient descent, in a round."""
PIECE_SECONDS = 0.5
SCREENING_PIECES = 4


class Plan(NamedTuple):
    screened: int  # layouts a piece
    batch: int
    steps: int  # a piece
    refined: int  # layouts a round

    @property
    def pieces(self) -> int:
        return SCREENING_PIECES + STEPS // self.steps + max(self.refined, 1)


def nominal_seconds(problem: FreeProblem) -> float:
    """Roughly what one evaluation takes on a CPU core."""
    flow, n = problem.evaluator.flow, problem.evaluator.with_neighbours(len(problem.start))
    pairs = n if energy.kernel_name(flow, n) == "all-pairs" else 30 + 3 * np.sqrt(n)
    return float(
        2e-9 * flow.wind.directions.size * n * (pairs * max(flow.solved_speeds / 3, 1) + flow.wind.speeds.size)
    )


def plan_for(problem: FreeProblem, population: int | None) -> Plan:
    seconds, n = nominal_seconds(problem), len(problem.start)
    step_seconds = 3 * seconds / gradient.thinning(problem.evaluator.flow)
    batch = population or int(np.clip(3 * PIECE_SECONDS / (STEPS * step_seconds), 1, 48))
    steps = max(
        each for each in (1, 2, 4, 8, 16, 32, STEPS) if each == 1 or each * batch * step_seconds <= 1.5 * PIECE_SECONDS
    )
    screened = int(np.clip(PIECE_SECONDS / seconds, max(batch, 2), max(batch, min(4096, 64 * n))))
    return Plan(screened, batch, steps, 0 if n > slsqp.MOST_TURBINES or seconds > 0.002 else 1 + (batch > 8))


@jax.jit
def from_genes(problem: FreeProblem, families: Families, genes: Array) -> Array:
    def layout(genes: Array) -> Array:
        xy = families.layout(genes, problem.constraints.boundary)
        depth, inward = problem.constraints.boundary.with_normals(xy)
        return problem.with_movable(xy - jnp.minimum(depth, 0)[:, None] * inward)

    return in_batches(jax.vmap(layout), genes, (1 << 16) // families.points)


@jax.jit
def judged_all(problem: FreeProblem, layouts: Array) -> Best:
    return problem.for_each(lambda xy: problem.judged(problem.constraints.restore(xy, RESTORING_ROUNDS)), layouts)


@jax.jit
def descended(
    problem: FreeProblem, members: tuple[Array, Any, Array, Array], first: Array, steps: Array
) -> tuple[Array, Any]:
    def of_one(member: tuple[Array, Any, Array, Array]) -> tuple[Array, Any]:
        xy, moments, first_step, widening = member

        def one_step(number: Array, carry: tuple[Array, Any]) -> tuple[Array, Any]:
            share = (number + 1) / STEPS
            step = schedule.between(first_step, gradient.SHORTEST_STEP, share**2)
            edge = schedule.between(gradient.WIDEST_EDGE, gradient.SHARPEST_EDGE, share)
            return gradient.descend(problem, *carry, number, step, edge, widening ** jnp.maximum(1 - 2 * share, 0))

        return lax.fori_loop(first, first + steps, one_step, (xy, moments))

    return problem.for_each(of_one, members)
