"""An evaluator's compiled calls over many layouts: in batches that fit the device, or in pieces for a CPU's cores."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.costs.score import Score
from jaxfarm.evaluation import threads
from jaxfarm.wind.flow_cases import FlowCases
from jaxfarm_kernels.batching import in_batches
from jaxfarm_kernels.fusion import by_device, compiling_for, platform, sharing_device

if TYPE_CHECKING:
    from jaxfarm.evaluation.continuous import Evaluator


@jax.jit
def scores(evaluator: Evaluator, xy: Array) -> Score:
    return _on_any_device(type(evaluator).score, evaluator, xy)


@jax.jit
def energies(evaluator: Evaluator, xy: Array) -> tuple[Array, Array]:
    return _on_any_device(type(evaluator).energies, evaluator, xy)


def scores_on_all_cores(evaluator: Evaluator, xy: Any) -> Score:
    return _scores_from(evaluator, xy, *in_pieces(evaluator, xy))


def in_pieces(evaluator: Evaluator, xy: Any, size: int | None = None) -> np.ndarray:
    """Exact `energies` of concrete ``[..., n, 2]`` layouts, for ``size`` directions at a time, a piece to a core."""
    flow, layouts = evaluator.flow, np.reshape(xy, (-1, *xy.shape[-2:]))
    total = flow.wind.directions.size
    size = size or threads.piece_size(total, evaluator.with_neighbours(xy.shape[-2]))
    shaped = dataclasses.replace(evaluator, economics=None, all_directions=(), windy=())  # type: ignore[arg-type]
    winds = [_toward(flow.wind, np.arange(first, first + size) % total) for first in range(0, total, size)]
    scorers = [dataclasses.replace(shaped, flow=dataclasses.replace(flow, wind=each)) for each in winds]
    found = threads.on_all_cores(lambda task: _piece(*task), [(each, one) for one in layouts for each in scorers])
    both = np.array(found).reshape(len(layouts), len(winds), 2, size, -1).transpose(2, 0, 1, 3, 4)
    return both.reshape(2, *xy.shape[:-2], len(winds) * size, -1)[..., :total, :]


def _over_layouts(function: Callable[[Array], Any], xy: Array, at_once: int) -> Any:
    if xy.ndim == 2:
        return function(xy)

    def of_some(some: Array) -> Any:
        with sharing_device(max(len(some), 1)):
            return jax.vmap(function)(some)

    flat = xy.reshape(math.prod(xy.shape[:-2]), *xy.shape[-2:])
    results = in_batches(of_some, flat, at_once) if at_once > 1 else jax.lax.map(function, flat)
    return jax.tree.map(lambda each: each.reshape(*xy.shape[:-2], *each.shape[1:]), results)


def _on_the_map(function: Callable[[Evaluator, Array], Any], evaluator: Evaluator, xy: Array) -> Any:
    """A search may stray beyond a wind map for a while, but a caller's layout gets no figure there."""
    field, results = (evaluator.coarse or evaluator.flow).map, function(evaluator, xy)
    if field is None:
        return results
    blank = jnp.where(field.covers(xy), 0.0, jnp.nan)
    return jax.tree.map(lambda each: each + blank if jnp.issubdtype(each.dtype, jnp.floating) else each, results)


def _on_any_device(function: Callable[[Evaluator, Array], Any], evaluator: Evaluator, xy: Array) -> Any:
    def shaped_for(device: str) -> Any:
        # Under a caller's jit the parameters are constants, and a CPU's XLA fuses the adjoint worse around those.
        scorer = jax.lax.optimization_barrier(evaluator) if device == "cpu" else evaluator
        with compiling_for(device):
            return _over_layouts(
                lambda one: _on_the_map(function, scorer, one), xy, scorer.layouts_at_once(xy.shape[-2])
            )

    if evaluator.kernel_for(xy.shape[-2]) != "fixed-point":
        return shaped_for(platform())
    return by_device(cpu=lambda: shaped_for("cpu"), accelerator=lambda: shaped_for("gpu"))


@jax.jit
def _scores_from(evaluator: Evaluator, xy: Array, gross: Array, loss: Array) -> Score:
    function = evaluator.score_from
    for _ in xy.shape[:-2]:
        function = jax.vmap(function)
    return function(xy, gross, loss)


@threads.on_one_core
def _piece(evaluator: Evaluator, xy: Array) -> tuple[Array, Array]:
    return _on_the_map(type(evaluator).energies, evaluator, xy)


_toward = jax.jit(FlowCases.toward)
