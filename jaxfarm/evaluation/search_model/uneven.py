"""The search model on a wind map. Its wakes are those of the mean wind, and each turbine's energy follows its own."""

import dataclasses

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.evaluation.energy import Energies
from jaxfarm.flow import yearly
from jaxfarm.flow.flow import Effects, Flow
from jaxfarm.layout import Layout
from jaxfarm.turbines.fleet import Fleet
from jaxfarm_kernels.farm import column

COARSE_STEP = 15.0
USUAL_DEFICIT = 0.1


def in_the_mean_wind(flow: Flow) -> Flow:
    if flow.map is None:
        return flow
    wind = flow.wind
    usual = {name: np.mean(each) for name, each in flow.map.usual.items()}
    if "speedup" in usual and not flow.map.is_a_climate:
        wind = dataclasses.replace(wind, speeds=wind.speeds * usual["speedup"])
    if (turbulence := usual.get("turbulence_intensity")) is not None:
        wind = dataclasses.replace(wind, turbulence_intensity=np.full((len(wind.directions), 1), turbulence))
    return dataclasses.replace(flow, wind=wind, map=None)


def coarsened(flow: Flow) -> Flow | None:
    """A mapped flow in few directions, which are enough where there are no wakes."""
    return None if flow.map is None else dataclasses.replace(flow, wind=flow.wind.merged(COARSE_STEP)[0])


def local_ratios(coarse: Flow, mean: Flow, layout: Layout) -> Energies:
    """``[1, n]``: a turbine's gross energy, and what a usual wake costs it, over those in the ``mean`` wind."""

    def gross_and_loss(flow: Flow, fleet: Fleet | None) -> Array:
        reference = jnp.asarray(1.0 if flow.wake.reference == "local" else flow.free_ratio(fleet))
        usual_wake = Effects(flow.wake.combination.term(USUAL_DEFICIT * reference) + jnp.zeros((1, 1, 1)))
        gross = yearly.free_energy(flow, fleet).sum(0, keepdims=True)
        waked = yearly.energy(flow, flow.power(usual_wake, fleet), fleet).sum(0, keepdims=True)
        return jnp.stack([gross, jnp.maximum(gross - waked, 1e-3 * gross)])

    usual = mean.in_even_wind(lambda fleet: gross_and_loss(mean, fleet), layout)
    local = gross_and_loss(coarse, column(coarse.placed(layout)))
    return Energies(*local / usual)
