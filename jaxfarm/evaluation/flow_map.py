"""The wind speed between the turbines."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.evaluation.model import ExactModel
from jaxfarm.evaluation.solvers import Turbines, in_wind, solve
from jaxfarm.flow.flow import Flow
from jaxfarm.layout import Layout
from jaxfarm.wakes.model import WakeState
from jaxfarm.wakes.rotor import HubPoint
from jaxfarm_kernels import all_pairs
from jaxfarm_kernels.farm import column
from jaxfarm_kernels.physics import Totals


def richest_wind(case: Case) -> tuple[float, float]:
    """The direction that yields most, and in it the speed that most often turns a rotor below its full power."""
    wind = case.flow.wind
    power = np.asarray(_free_power(case.flow))
    direction = (wind.probability * power[None]).sum(1).argmax()
    weight = wind.probability[direction] * power * np.where(power < 0.9 * power.max(), 1.0, 1e-6)
    return float(wind.directions[direction]), float(wind.speeds[weight.argmax()])


@jax.jit
def _free_power(flow: Flow) -> Array:
    return flow.free_power(None).ravel()


def speeds_at(case: Case, xy: np.ndarray, points: np.ndarray, direction: float, speed: float) -> np.ndarray:
    """The speed at ``[..., 2]`` points at the first turbine type's hub height, in one wind. NaN off a wind map."""
    wind_map = case.wind.map
    centre = xy.mean(0) if wind_map is None else case.origin
    sources = case.layout_at(xy).followed_by(case.neighbour_layout)
    model = ExactModel(_in_one_wind(case.flow, direction, speed), None, case.kernel, None)
    speeds = _speeds_at(model, sources.at(sources.xy - centre), points.reshape(-1, 2) - centre)
    speeds = np.asarray(speeds).reshape(points.shape[:-1])
    return speeds if wind_map is None or wind_map.scattered else np.where(wind_map.covers(points), speeds, np.nan)


def _in_one_wind(flow: Flow, direction: float, speed: float) -> Flow:
    directions, speeds = np.array([direction % 360], float), np.array([speed], float)
    wind = dataclasses.replace(
        flow.wind,
        directions=directions,
        speeds=speeds,
        probability=np.ones((1, 1)),
        turbulence_intensity=flow.wind.turbulence_at(directions, speeds)[None],
    )
    return flow.in_single_winds(wind)


@jax.jit
def _speeds_at(model: ExactModel, layout: Layout, points: Array) -> Array:
    _, targets = in_wind(model.flow, Layout(points))
    flow, turbines = in_wind(model.flow, layout)
    probe = dataclasses.replace(flow, wake=dataclasses.replace(flow.wake, averaging=HubPoint(), turbulence=None))
    if flow.has_independent_wakes:
        sources = turbines
        wake_state = probe.wake_state(all_pairs.unwaked(probe, 1, layout.size, points.dtype), column(sources.fleet))
    else:
        solution = solve(flow, model.kernel_for(layout.size), turbines)
        solved = solution.turbines._replace(active=None), solution.effects
        sources, effects = jax.tree.map(lambda each: each[:, : layout.size], solved)
        wake_state = flow.shed(effects, column(sources.fleet), flow.thrust(effects, column(sources.fleet)))
    touches = _may_touch(probe, wake_state, sources, targets)
    touching = jnp.nonzero(touches, size=layout.size)[0]

    def add_rotor(index: Array, totals: Totals) -> Totals:
        its_state, source = jax.tree.map(lambda each: each[:, touching[index], None], (wake_state, sources))
        offsets = column((targets.downwind - source.downwind, targets.crosswind - source.crosswind))
        *near, last = probe.effects(its_state, offsets[0], offsets[1], column(source.fleet), None)
        strength = probe.far_strength(its_state)
        if strength is not None:
            last += strength * probe.far_pattern(offsets[0], offsets[1], column(source.fleet), None)
        joins = [jnp.maximum if largest else jnp.add for largest in probe.takes_largest]
        return tuple(join(total, effect) for join, total, effect in zip(joins, totals, (*near, last), strict=True))

    totals = jax.lax.fori_loop(0, touches.sum(), add_rotor, all_pairs.unwaked(probe, 1, len(points), points.dtype))
    return probe.speed(probe.named(totals), column(targets.fleet)).ravel()


def _may_touch(flow: Flow, wake_state: WakeState, sources: Turbines, targets: Turbines) -> Array:
    """``bool[n]``: whether each rotor can change the wind within the box round the targets."""
    if flow.acts_upwind:
        return jnp.ones(sources.downwind.shape[1], bool)
    x, y = targets.downwind, targets.crosswind
    half_width, slope = flow.cone(wake_state, column(sources.fleet))
    reach = half_width + slope * (x.max() - sources.downwind)
    touches = sources.downwind < x.max()
    touches &= (sources.crosswind + reach >= y.min()) & (sources.crosswind - reach <= y.max())
    length = flow.cone_length(column(sources.fleet))
    if length is not None:
        touches &= sources.downwind + length[:, None] >= x.min()
    return touches[0]
