"""The wind speed between the turbines."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.flow import Flow
from jaxfarm.wakes.rotor import HubPoint
from jaxfarm.wind.flow_cases import wind_frame
from jaxfarm_kernels import all_pairs, march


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
    """The speed at ``[..., 2]`` points at the first turbine type's hub height, in one wind."""
    wind = case.flow.wind
    row = np.abs((wind.directions - direction + 180) % 360 - 180).argmin()
    turbulence = np.broadcast_to(wind.turbulence_intensity, wind.probability.shape)[
        row, np.abs(wind.speeds - speed).argmin()
    ]
    wind = dataclasses.replace(
        wind,
        directions=np.array([direction], float),
        speeds=np.array([speed], float),
        probability=np.ones((1, 1)),
        turbulence_intensity=np.full((1, 1), turbulence),
    )
    centre, turbine_types = xy.mean(0), case.turbine_types
    if case.neighbours is not None:
        xy = np.vstack([xy, case.neighbours])
        turbine_types = None if turbine_types is None else np.append(turbine_types, case.neighbour_types)  # type: ignore[arg-type]
    speeds = _speeds_at(
        dataclasses.replace(case.flow, wind=wind), xy - centre, turbine_types, points.reshape(-1, 2) - centre
    )
    return np.asarray(speeds).reshape(points.shape[:-1])


@jax.jit
def _speeds_at(flow: Flow, xy: Array, turbine_types: Array | None, points: Array) -> Array:
    directions, n = jnp.asarray(flow.wind.directions), len(xy)
    sources = (*wind_frame(xy, directions), flow.fleet(None if turbine_types is None else turbine_types[None]))
    probe = dataclasses.replace(flow, wake=dataclasses.replace(flow.wake, averaging=HubPoint(), turbulence=None))
    if flow.has_independent_wakes:
        totals = all_pairs.unwaked(probe, 1, n, xy.dtype)
    else:
        farm, _ = march.arrange(*sources, None)
        sources, totals = jax.tree.map(lambda each: each[:, :n], (farm[:3], march.solve(flow, farm)))
    fleet = jax.tree.map(lambda each: each[:, :, None], sources[2])
    wake_state = flow.wake_state(totals, fleet)

    x, y = wind_frame(points, directions)
    half_width, slope = probe.cone(wake_state, fleet)
    reach, length = half_width + slope * (x.max() - sources[0]), probe.cone_length()
    touches = (sources[0] < x.max()) & (sources[1] + reach >= y.min()) & (sources[1] - reach <= y.max())
    if length is not None:
        touches &= sources[0] + length[:, None] >= x.min()
    touching = jnp.nonzero(touches[0], size=n)[0]

    def add_wake(index: Array, total: Array) -> Array:
        its_state, its_x, its_y, source = jax.tree.map(
            lambda each: each[:, touching[index], None], (wake_state, *sources[:2], fleet)
        )
        effect = probe.effects(its_state, (x - its_x)[..., None], (y - its_y)[..., None], source, None)[0]
        return probe.wake.superposition.combine(total, effect)

    return probe.speed((jax.lax.fori_loop(0, touches.sum(), add_wake, jnp.zeros_like(x)[..., None]),), None).ravel()
