"""The compiled pieces of a round of basin hopping, and how large each should be."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfarm.search import schedule
from jaxfarm.search.base import Best
from jaxfarm.search.continuous import gradient, slsqp
from jaxfarm.search.continuous.problem import RESTORING_ROUNDS, FreeProblem
from jaxfarm.search.continuous.starts import Families
from jaxfarm_kernels.batching import in_batches

STEPS = 96
"""Of gradient descent, in a round."""
PIECE_SECONDS = 0.5
HOPS_A_FRESH_ROUND = 3
MODEL_STEPS, BREEDING_SECONDS, MOST_BRED = 32, 20.0, 1000
"""On the search model: steps a piece, and what a fresh round spends on its lattices."""


class Plan(NamedTuple):
    screened: int  # layouts a piece
    batch: int
    steps: int  # a piece
    refined: int  # layouts a round
    screening: int = 4  # pieces that fill the batch of a fresh round
    hopping: int = 4  # and of any other

    def place(self, done: int) -> tuple[int, int, int]:
        """After so many pieces: the round, the piece within it, and how many pieces fill that round's batch."""
        fresh, hop = self.screening + self.polishing, self.hopping + self.polishing
        cycle, piece = divmod(done, fresh + HOPS_A_FRESH_ROUND * hop)
        first = cycle * (HOPS_A_FRESH_ROUND + 1)
        if piece < fresh:
            return first, piece, self.screening
        return first + 1 + (piece - fresh) // hop, (piece - fresh) % hop, self.hopping

    @property
    def polishing(self) -> int:
        return STEPS // self.steps + max(self.refined, 1)


def plan_for(problem: FreeProblem, population: int | None, breadth: int) -> Plan:
    """A CPU's plan, with ``breadth`` times the layouts in every piece."""
    plan = _plan_on_a_cpu(problem, population and -(-population // breadth))
    return plan._replace(screened=plan.screened * breadth, batch=population or plan.batch * breadth)


def _plan_on_a_cpu(problem: FreeProblem, population: int | None) -> Plan:
    seconds, n = problem.nominal_seconds, len(problem.start)
    if problem.evaluator.model is not None:
        return _plan_on_search_model(seconds, population)
    step_seconds = 3 * seconds / problem.evaluator.thinning
    batch = population or int(np.clip(3 * PIECE_SECONDS / (STEPS * step_seconds), 1, 48))
    steps = max(
        each for each in (1, 2, 4, 8, 16, 32, STEPS) if each == 1 or each * batch * step_seconds <= 1.5 * PIECE_SECONDS
    )
    screened = int(np.clip(PIECE_SECONDS / seconds, max(batch, 2), max(batch, min(4096, 64 * n))))
    return Plan(screened, batch, steps, 0 if n > slsqp.MOST_TURBINES or seconds > 0.002 else 1 + (batch > 8))


def _plan_on_search_model(seconds: float, population: int | None) -> Plan:
    batch = population or int(np.clip(PIECE_SECONDS / (16 * seconds), 1, 4))
    screened = batch * int(np.clip(PIECE_SECONDS / seconds, 2, 128) // batch or 1)
    bred = np.clip(BREEDING_SECONDS / seconds, 32, MOST_BRED)
    return Plan(screened, batch, MODEL_STEPS, 0, screening=max(int(bred / screened), 4), hopping=1)


@jax.jit
def from_genes(problem: FreeProblem, families: Families, genes: Array) -> Array:
    def layout(genes: Array) -> Array:
        xy = families.layout(genes, problem.constraints.boundary)
        depth, inward = problem.constraints.boundary.with_normals(xy)
        return problem.with_movable(xy - jnp.minimum(depth, 0)[:, None] * inward)

    return in_batches(jax.vmap(layout), genes, (1 << 16) // families.points)


@jax.jit
def scored_all(problem: FreeProblem, layouts: Array) -> Best:
    return problem.for_each(lambda xy: problem.scored(problem.constraints.restore(xy, RESTORING_ROUNDS)), layouts)


@functools.partial(jax.jit, static_argnames="steps")
def descended(
    problem: FreeProblem, members: tuple[Array, Any, Array, Array], first: Array, steps: int
) -> tuple[Array, Any]:
    def of_one(member: tuple[Array, Any, Array, Array]) -> tuple[Array, Any]:
        xy, moments, first_step, widening = member
        nearby = gradient.for_steps(problem, xy)

        def one_step(offset: Array, carry: tuple[Array, Any]) -> tuple[Array, Any]:
            number = first + offset
            share = (number + 1) / STEPS
            step = schedule.between(first_step, gradient.SHORTEST_STEP, share**2)
            edge = schedule.between(gradient.WIDEST_EDGE, gradient.SHARPEST_EDGE, share)
            return gradient.descend(nearby, *carry, number, step, edge, widening ** jnp.maximum(1 - 2 * share, 0))

        return lax.fori_loop(jnp.int32(0), jnp.int32(steps), one_step, (xy, moments))

    return problem.for_each(of_one, members)
