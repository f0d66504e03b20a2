"""The compiled calls, over any number of layouts: in batches that fit the device, or shared among a CPU's cores."""

import dataclasses
import math
from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.costs.score import Score
from jaxfarm.evaluation import threads
from jaxfarm.evaluation.energy import Energies
from jaxfarm.evaluation.model import EnergyModel, ExactModel
from jaxfarm.evaluation.scorer import Scorer
from jaxfarm.evaluation.solving import farm_flow, in_every_wind
from jaxfarm.farm_flow import FarmFlow
from jaxfarm.layout import Layout
from jaxfarm.wind.flow_cases import FlowCases
from jaxfarm_kernels.batching import in_batches
from jaxfarm_kernels.fusion import by_device, compiling_for, platform, sharing_device

T = TypeVar("T")
Parameters = TypeVar("Parameters")

SLOW_SECONDS = 0.03


@jax.jit
def scores(scorer: Scorer, layouts: Layout) -> Score:
    return _on_any_device(Scorer.score, scorer, scorer.model, layouts)


@jax.jit
def energies(model: EnergyModel, layouts: Layout) -> Energies:
    return _on_any_device(type(model).energies, model, model, layouts)


@jax.jit
def flows(model: ExactModel, rose: FlowCases, layouts: Layout) -> FarmFlow:
    model = in_every_wind(model, rose)
    solved = _on_any_device(farm_flow, model, model, layouts)
    axes = {name: jnp.asarray(getattr(rose, name)) for name in ("directions", "speeds", "probability")}
    return dataclasses.replace(solved, **axes)  # one for all the layouts


def repays_all_cores(model: EnergyModel, n: int) -> bool:
    return model.is_exact and platform() == "cpu" and model.nominal_seconds(n) > SLOW_SECONDS


def scores_on_all_cores(scorer: Scorer, layouts: Layout) -> Score:
    layouts = layouts.with_absent_hidden()
    gross, loss = energies_on_all_cores(scorer.model, layouts)
    return _scores_from(scorer, layouts.broadcast(), Energies(gross, loss))


def energies_on_all_cores(model: EnergyModel, layouts: Layout, size: int | None = None) -> np.ndarray:
    """The `Energies` of concrete layouts, as one array. Each core takes ``size`` directions at a time."""
    total = model.flow.wind.directions.size
    size = size or threads.directions_at_once(total, model.sources(layouts.size))
    winds = [_toward(model.flow.wind, np.arange(first, first + size) % total) for first in range(0, total, size)]
    models = [dataclasses.replace(model, flow=dataclasses.replace(model.flow, wind=wind)) for wind in winds]
    singles = layouts.singles()
    found = threads.on_all_cores(lambda task: _on_one_core(*task), [(each, one) for one in singles for each in models])
    both: np.ndarray = np.array(found).reshape(len(singles), len(winds), 2, size, -1).transpose(2, 0, 1, 3, 4)
    return both.reshape(2, *layouts.population_shape, len(winds) * size, -1)[..., :total, :]


def each_of(function: Callable[..., T], items: object, at_once: int) -> T:
    """Map a function over the first axis of a pytree, ``at_once`` under one `jax.vmap`."""

    def of_some(some: object) -> T:
        with sharing_device(max(len(jax.tree.leaves(some)[0]), 1)):
            return jax.vmap(function)(some)

    return in_batches(of_some, items, at_once) if at_once > 1 else jax.lax.map(function, items)


def _over_layouts(function: Callable[[Layout], T], layouts: Layout, at_once: int) -> T:
    """A field that all the layouts share stays out of the batch."""
    shape = layouts.population_shape
    if not shape:
        return function(layouts)
    whole, flat = layouts.broadcast(), {}
    for name in layouts.varying_fields:
        values = getattr(whole, name)
        flat[name] = values.reshape(math.prod(shape), *values.shape[len(shape) :])
    results = each_of(lambda fields: function(dataclasses.replace(layouts, **fields)), flat, at_once)
    return jax.tree.map(lambda each: each.reshape(*shape, *each.shape[1:]), results)


def _within_the_map(results: T, model: EnergyModel, layout: Layout) -> T:
    """A search may stray beyond a wind map for a while, but a caller's layout gets no figure there."""
    if model.wind_map is None:
        return results
    blank = jnp.where(model.wind_map.covers(jnp.asarray(layout.xy)) | (layout.count == 0), 0.0, jnp.nan)
    return jax.tree.map(lambda each: each + blank if jnp.issubdtype(each.dtype, jnp.floating) else each, results)


def _on_any_device(
    function: Callable[[Parameters, Layout], T], parameters: Parameters, model: EnergyModel, layouts: Layout
) -> T:
    def shaped_for(device: str) -> T:
        # Under a caller's jit the parameters are constants, and a CPU's XLA fuses the adjoint worse around those.
        held = jax.lax.optimization_barrier(parameters) if device == "cpu" else parameters

        def of_one(layout: Layout) -> T:
            layout = layout.with_absent_hidden()
            return _within_the_map(function(held, layout), model, layout)

        with compiling_for(device):
            return _over_layouts(of_one, layouts, model.layouts_at_once(layouts.size))

    if model.kernel_for(layouts.size) != "fixed-point":
        return shaped_for(platform())
    return by_device(cpu=lambda: shaped_for("cpu"), accelerator=lambda: shaped_for("gpu"))


@jax.jit
def _scores_from(scorer: Scorer, layouts: Layout, energies: Energies) -> Score:
    function = scorer.score_from
    for _ in layouts.population_shape:
        function = jax.vmap(function)
    return function(layouts, energies)


@threads.on_one_core
def _on_one_core(model: EnergyModel, layout: Layout) -> tuple[Array, Array]:
    return _within_the_map(model.energies(layout), model, layout)


_toward = jax.jit(FlowCases.toward)
