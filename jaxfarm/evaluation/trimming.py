"""The winds that an exact score need not solve."""

import dataclasses

import numpy as np

from jaxfarm.flow import Flow
from jaxfarm.pytrees import is_traced
from jaxfarm.turbines.tabulated import TabulatedTurbine
from jaxfarm.turbines.turbine import STANDARD_DENSITY
from jaxfarm.wakes.deficit import PreparedDeficit
from jaxfarm_kernels.fusion import VECTOR_WIDTH

ROOM_FOR_WAKES = 1.01
"""The first unsolved speed is at least so far above the level of the power curves. Too little costs only time."""
FEWEST_WITH_LOSS = 16
"""Fewer speeds take a CPU nearly as long."""


def windy_directions(flow: Flow) -> np.ndarray:
    probability = flow.wind.probability
    return np.arange(len(probability)) if is_traced(probability) else np.flatnonzero(np.asarray(probability).any(1))


def trimmed(flow: Flow) -> Flow:
    """The flow without the bins that yield nothing, and with speeds filled up to whole vectors."""
    wind = flow.wind
    speeds, probability = np.asarray(wind.speeds), wind.probability
    useful = np.ones(speeds.size, bool) if is_traced(probability) else np.asarray(probability).any(0)
    tables = [each.power_speeds for each in flow.turbines if isinstance(each, TabulatedTurbine)]
    is_plain = wind.shear is None and not flow.has_constant_thrust and not (flow.map and flow.map.is_a_climate)
    if len(tables) == len(flow.turbines) and not is_traced(tables) and is_plain:
        slowest = 0 if flow.map else min(table[0] for table in tables)
        useful &= (speeds >= slowest) & (speeds <= max(table[-1] for table in tables))
    columns = np.flatnonzero(useful)
    spare = -columns.size % VECTOR_WIDTH if columns.size > VECTOR_WIDTH // 2 else 0
    filled = np.pad(columns, (0, spare), mode="edge")
    flow = flow.toward(windy_directions(flow)).at_speeds(filled, np.arange(filled.size) < columns.size)
    return dataclasses.replace(flow, speeds_with_loss=_speeds_with_loss(flow, speeds[columns]))


def _speeds_with_loss(flow: Flow, speeds: np.ndarray) -> tuple[int, int] | None:
    """The range of the rose's speeds in which wakes are likely to cost power.

    Below it no turbine turns. Above it power is level and thrust does not rise, so wakes only weaken.
    """
    wind, deficit = flow.wind, flow.wake.deficit
    if is_traced(flow) or flow.has_constant_thrust or not isinstance(deficit, PreparedDeficit):
        return None
    if deficit.uses_turbulence and wind.turbulence_intensity.shape[1] > 1:
        return None
    speedups = (1.0, 1.0) if flow.map is None else flow.map.speedups()
    starts, levels = [], []
    for turbine in flow.turbines:
        level, ratio = turbine.level_speed(), float(wind.speed_ratio(turbine.hub_height))
        if level is None:
            return None
        starts.append(turbine.idle_speed() / ratio / speedups[1])
        levels.append(level / ratio / speedups[0] * (STANDARD_DENSITY / float(wind.air_density)) ** (1 / 3))
    first = (
        int((speeds <= min(starts)).sum())
        if wind.air_density <= STANDARD_DENSITY
        else int((speeds < min(starts)).sum())
    )
    width = max(int((speeds[first:] < ROOM_FOR_WAKES * max(levels)).sum()), FEWEST_WITH_LOSS)
    end = first + -(-width // VECTOR_WIDTH) * VECTOR_WIDTH
    stops = min(float(each.cut_out / wind.speed_ratio(each.hub_height)) for each in flow.turbines)
    return (first, end) if end < len(speeds) and speeds[end] <= stops else None


def speed_groups(flow: Flow) -> tuple[np.ndarray, np.ndarray] | None:
    """``[groups, width]``: speeds by index, from the lossy ones up, and whether each counts."""
    if flow.speeds_with_loss is None:
        return None
    (first, end), size = flow.speeds_with_loss, flow.wind.probability.shape[1]
    index = first + np.arange(-(-(size - first) // (end - first)) * (end - first)).reshape(-1, end - first)
    return np.minimum(index, size - 1), index < size
