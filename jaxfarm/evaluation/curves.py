"""Any turbine's curves as tables, for other programs."""

import jax
import numpy as np
from jax import Array

from jaxfarm.case.case import Case
from jaxfarm.models.turbine import Turbine

SPEED_STEP = 0.05


@jax.jit
def _power(turbine: Turbine, speeds: Array) -> Array:
    return turbine.power(speeds)


def turbine_curves(case: Case, index: int) -> tuple[np.ndarray, np.ndarray]:
    """The speeds and the power, and the speeds and the thrust coefficient, each as two rows, in standard air."""
    spec = case.spec.turbines[index]
    if spec.model == "table":
        power = np.array([spec.power_speeds, spec.power_values])
    else:
        speeds = np.unique(
            np.append(np.arange(spec.cut_in, spec.rated_speed, SPEED_STEP).round(6), [spec.rated_speed, spec.cut_out])
        )
        # Every turbine is read at as many speeds, so that one compilation serves.
        power = np.array(
            [speeds, np.asarray(_power(case.flow.turbines[index], np.resize(speeds, 2500)))[: speeds.size]]
        )
    if spec.thrust_speeds is None:
        return power, np.array([power[0, [0, -1]], [spec.thrust_coefficient] * 2])
    return power, np.array([spec.thrust_speeds, spec.thrust_values])
