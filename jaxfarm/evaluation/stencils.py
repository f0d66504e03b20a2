"""What a wake model does between the cells of a grid, worked out once in float64."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.evaluation.solvers import NOT_FINITE
from jaxfarm.evaluation.trimming import trimmed
from jaxfarm.flow import yearly
from jaxfarm.flow.flow import Effects, Flow
from jaxfarm.wind.flow_cases import wind_frame
from jaxfarm_kernels import polynomial
from jaxfarm_kernels.all_pairs import unwaked
from jaxfarm_kernels.compat import eagerly

MOST_NEIGHBOURS = 12
"""In one direction, for the polynomial, whose table doubles with each."""
MOST_PAIRS, PAIR_REACH = 150, 24
"""Terms, and cells each way, of the pair approximation."""


class Stencil(NamedTuple):
    """For one direction: the cells that wake cell (0, 0), and their terms in the superposition."""

    offsets: np.ndarray
    weights: np.ndarray


@contextmanager
def in_float64() -> Iterator[None]:
    """Compute at once and in float64, even inside a caller's `jax.jit`."""
    with eagerly(), jax.enable_x64(True):
        yield


@jax.jit
def _weights(flow: Flow, direction: Array, sources: Array) -> Array:
    one_way = flow.toward(direction[None])
    downwind, crosswind = wind_frame(-sources, jnp.asarray(one_way.wind.directions))
    wake_state = one_way.wake_state(unwaked(one_way, 1, 1, sources.dtype), None)
    half_width, slope = one_way.cone(wake_state, None)
    term = one_way.effects(wake_state, downwind[..., None], crosswind[..., None], None, None)[0][..., 0]
    return jnp.where(jnp.abs(crosswind) <= half_width + slope * downwind, term, 0.0)[0]


@jax.jit
def _losses(flow: Flow, direction: Array, totals: Array) -> Array:
    return yearly.loss(flow.toward(direction[None]), Effects(totals[None, :, None]), None)[0]


def stencils(flow: Flow, shape: tuple[int, int], steps: np.ndarray) -> list[Stencil] | None:
    """Each direction's stencil on a grid whose rows and columns are ``steps`` apart, or None if they are too large."""
    reach = np.array(shape) - 1
    ending = flow.wake.recovery
    if ending is not None:
        longest = max(float(ending.length), float(ending.length_across or 0)) * float(flow.turbines[0].diameter)
        # A wake reaches a little further sideways than its length, and very wide ones reach anywhere.
        reach = np.minimum(reach, np.ceil(_sideways(flow, longest) / np.linalg.norm(steps, axis=1))).astype(int)
    offsets = np.indices(2 * reach + 1).reshape(2, -1).T - reach
    found, taps = [], 0
    with in_float64():
        flow, sources = jax.device_put((flow, offsets @ steps))
        for direction in range(flow.wind.directions.size):
            weights = np.asarray(_weights(flow, np.int32(direction), sources))
            if np.isnan(weights).any():
                raise InputError(f"wake: {NOT_FINITE}")
            found.append(Stencil(offsets[weights != 0], weights[weights != 0]))
            taps += len(found[-1].weights)
            if taps > limits.STENCIL_TAPS:
                return None
    return found


def _sideways(flow: Flow, length: float) -> float:
    """The distance to the far corners of a wake's cone."""
    with in_float64():
        return float(_corner(flow, length))


@jax.jit
def _corner(flow: Flow, length: Array) -> Array:
    half_width, slope = flow.cone(
        flow.wake_state(unwaked(flow, flow.wind.directions.size, 1, length.dtype), None), None
    )
    return jnp.hypot(length, half_width + slope * length).max()


def polynomial_terms(flow: Flow, found: list[Stencil]) -> dict[polynomial.Term, float] | None:
    """The farm's wake loss in GWh as a polynomial, or None if a turbine has too many neighbours for one."""
    most = max(len(stencil.weights) for stencil in found)
    if most > MOST_NEIGHBOURS:
        return None
    largest = flow.wake.combination.takes_largest
    tables = []
    with in_float64():
        flow = jax.device_put(flow)
        for direction, (offsets, weights) in enumerate(found):
            taken = polynomial.subsets(most) * np.pad(weights, (0, most - len(weights)))
            totals = taken.max(1, initial=0.0) if largest else taken.sum(1)
            losses = np.asarray(_losses(flow, np.int32(direction), totals))[: 2 ** len(weights)]
            tables.append(([(row, column) for row, column in offsets.tolist()], losses - losses[0]))
    return polynomial.expand(tables)


def pair_losses(flow: Flow, offsets: np.ndarray) -> np.ndarray:
    """The GWh a year that two turbines of the first type lose together, alone at each of ``[n, 2]`` offsets."""
    with eagerly():
        return np.asarray(_pair_losses(flow, np.concatenate([offsets, -offsets])), float).reshape(2, -1).sum(0)


@jax.jit
def _pair_losses(flow: Flow, targets: Array) -> Array:
    def add_direction(direction: Array, total: Array) -> Array:
        one_way = flow.toward(direction[None])
        downwind, crosswind = wind_frame(targets, jnp.asarray(one_way.wind.directions))
        wake_state = one_way.wake_state(unwaked(one_way, 1, 1, targets.dtype), None)
        effects = one_way.effects(wake_state, downwind[..., None], crosswind[..., None], None, None)
        return total + yearly.loss(one_way, one_way.named(effects), None)[0]

    return jax.lax.fori_loop(0, flow.wind.directions.size, add_direction, jnp.zeros(len(targets), targets.dtype))


def strongest_pairs(flow: Flow, shape: tuple[int, int], steps: np.ndarray) -> dict[polynomial.Term, float]:
    rows, columns = np.minimum(np.array(shape) - 1, PAIR_REACH).tolist()
    cells = [
        (row, column) for row in range(rows + 1) for column in range(-columns, columns + 1) if (row, column) > (0, 0)
    ]
    losses = pair_losses(trimmed(flow), np.reshape(cells, (-1, 2)) @ steps) if cells else np.zeros(0)
    return {
        ((0, 0), cells[index]): losses[index] for index in sorted(np.argsort(-losses)[:MOST_PAIRS]) if losses[index] > 0
    }
