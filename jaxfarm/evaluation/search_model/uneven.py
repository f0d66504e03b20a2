"""The search model on a wind map. Its wakes are those of the mean wind, and each turbine's energy follows its own."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.flow import Flow
from jaxfarm.turbines.fleet import Fleet
from jaxfarm_kernels.farm import column

COARSE_STEP = 15.0
USUAL_DEFICIT = 0.1


def in_the_mean_wind(flow: Flow) -> Flow:
    if flow.map is None:
        return flow
    wind, usual = flow.wind, {name: np.mean(each) for name, each in flow.map.usual.items()}
    if "speedup" in usual and not flow.map.is_a_climate:
        wind = dataclasses.replace(wind, speeds=wind.speeds * usual["speedup"])
    if (turbulence := usual.get("turbulence_intensity")) is not None:
        wind = dataclasses.replace(wind, turbulence_intensity=np.full((len(wind.directions), 1), turbulence))
    return dataclasses.replace(flow, wind=wind, map=None)


def coarsened(flow: Flow) -> Flow | None:
    """A mapped flow in few directions, which are enough where there are no wakes."""
    return None if flow.map is None else dataclasses.replace(flow, wind=flow.wind.merged(COARSE_STEP)[0])


def local_ratios(coarse: Flow, mean: Flow, xy: Array, turbine_types: Array | None) -> tuple[Array, Array]:
    """``[1, n]``: a turbine's gross energy, and what a usual wake costs it, over those in the ``mean`` wind."""

    def gross_and_loss(flow: Flow, fleet: Fleet | None) -> Array:
        total = flow.wake.superposition.term(
            USUAL_DEFICIT * jnp.asarray(1.0 if flow.wake.reference == "local" else flow.free_ratio(fleet))
        )
        gross = flow.free_energy(fleet).sum(0, keepdims=True)
        waked = flow.yearly(flow.power((total + jnp.zeros((1, 1, 1)),), fleet), fleet).sum(0, keepdims=True)
        return jnp.stack([gross, jnp.maximum(gross - waked, 1e-3 * gross)])

    each_type = None if turbine_types is None else np.arange(len(mean.turbines))[None, :, None]
    usual = gross_and_loss(mean, mean.fleet(each_type))[:, :, slice(None) if turbine_types is None else turbine_types]
    gross, loss = gross_and_loss(coarse, column(coarse.placed(coarse.fleet(turbine_types), xy))) / usual
    return gross, loss
