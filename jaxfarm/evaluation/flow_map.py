"""The wind speed between the turbines."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.evaluation.solvers import Turbines, in_wind, solve
from jaxfarm.flow import Flow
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
    centre, stated = xy.mean(0) if case.wind.map is None else case.origin, case.wind.map
    flow, (sources, turbine_types) = _in_one_wind(case, direction, speed), case.with_neighbours(xy)
    speeds = np.asarray(_speeds_at(flow, sources - centre, turbine_types, points.reshape(-1, 2) - centre))
    speeds = speeds.reshape(points.shape[:-1])
    return speeds if stated is None or stated.scattered else np.where(stated.covers(points), speeds, np.nan)


def rotor_speeds(case: Case, xy: np.ndarray, direction: float, speed: float) -> np.ndarray:
    """The speed that each of the ``[n, 2]`` turbines feels, in one wind."""
    sources, turbine_types = case.with_neighbours(xy)
    return np.asarray(_rotor_speeds(_in_one_wind(case, direction, speed), sources - case.origin, turbine_types))[
        : len(xy)
    ]


def _in_one_wind(case: Case, direction: float, speed: float) -> Flow:
    directions, speeds, wind = np.array([direction % 360], float), np.array([speed], float), case.flow.wind
    turbulence = wind.turbulence_at(directions, speeds)[None]
    one = {
        "directions": directions,
        "speeds": speeds,
        "probability": np.ones((1, 1)),
        "turbulence_intensity": turbulence,
    }
    return dataclasses.replace(case.flow, wind=dataclasses.replace(wind, **one))  # type: ignore[arg-type]


@jax.jit
def _rotor_speeds(flow: Flow, xy: Array, turbine_types: Array | None) -> Array:
    solved = solve(*in_wind(flow, xy, flow.fleet(turbine_types)))
    return solved.in_given_order(flow.speed(solved.totals, column(solved.fleet))).ravel()


@jax.jit
def _speeds_at(flow: Flow, xy: Array, turbine_types: Array | None, points: Array) -> Array:
    n, (x, y, around) = len(xy), in_wind(flow, points, None)[1]
    flow, sources = in_wind(flow, xy, flow.fleet(turbine_types))
    probe = dataclasses.replace(flow, wake=dataclasses.replace(flow.wake, averaging=HubPoint(), turbulence=None))
    if flow.has_independent_wakes:
        wake_state = probe.wake_state(all_pairs.unwaked(probe, 1, n, xy.dtype), column(sources.fleet))
    else:
        solved = solve(flow, sources)
        sources = Turbines(solved.downwind, solved.crosswind, solved.fleet)
        sources, totals = jax.tree.map(lambda each: each[:, :n], (sources, solved.totals))
        wake_state = flow.wake_state(totals, column(sources.fleet))
    fleet = column(sources.fleet)

    half_width, slope = probe.cone(wake_state, fleet)
    reach, length = half_width + slope * (x.max() - sources.downwind), probe.cone_length(fleet)
    touches = (sources.downwind < x.max()) & (sources.crosswind + reach >= y.min())
    touches &= sources.crosswind - reach <= y.max()
    if length is not None:
        touches &= sources.downwind + length[:, None] >= x.min()
    touches |= flow.blockage is not None
    touching = jnp.nonzero(touches[0], size=n)[0]

    def add_rotor(index: Array, totals: Totals) -> Totals:
        its_state, its_x, its_y, source = jax.tree.map(
            lambda each: each[:, touching[index], None], (wake_state, *sources[:2], fleet)
        )
        pairs = column(x - its_x), column(y - its_y), source, None
        wake, *blockage = probe.effects(its_state, *pairs)
        if (strength := probe.far_strength(its_state)) is not None:
            blockage[0] += strength * probe.far_pattern(*pairs)
        return probe.wake.superposition.combine(totals[0], wake), *map(jnp.add, totals[1:], blockage)

    totals = jax.lax.fori_loop(0, touches.sum(), add_rotor, all_pairs.unwaked(probe, 1, len(points), x.dtype))
    return probe.speed(totals, column(around)).ravel()
