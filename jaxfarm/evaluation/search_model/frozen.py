"""Wakes frozen at a typical rotor's state, and the energy that their total costs.

Most energy is lost at speeds where thrust is nearly flat. So every rotor of a type sheds one wake in each direction,
at the thrust, inflow and turbulence of a typical rotor in a farm of this size and density. Speeds then integrate out:
a turbine's loss in one direction is a quartic in its total deficit.
"""

import dataclasses
from typing import Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.flow import Flow
from jaxfarm.pytrees import Scalar, Table, pytree
from jaxfarm.wakes.model import WakeState
from jaxfarm.wakes.superposition import Superposition
from jaxfarm.wind.flow_cases import direction_step
from jaxfarm_kernels.curves import loss_of_total
from jaxfarm_kernels.fusion import materialised
from jaxfarm_kernels.windows import BEARINGS

ANGLES = (np.arange(BEARINGS) + 0.5) * (360 / BEARINGS) - 180
MOST_PROFILES, WIDEST_MERGE = 64, 4.0


@pytree
class FrozenWakes:
    """Directions are indices into the flow's rose. A type is None where all turbines are of the first type."""

    flow: Flow
    wake_state: WakeState  # its leaves are [directions or 1, types]
    losses: Table  # [powers, directions, types]: GWh a year for each power of the deficit
    usual_total: Scalar

    def term(self, direction: Array, east: Array, north: Array, source: Array | None, target: Array | None) -> Array:
        """What a source adds to the total at a target so far east and north of it. All arguments broadcast."""
        wind, wake = self.flow.wind, self.flow.wake
        angle = jnp.radians(jnp.asarray(wind.directions))
        sin, cos = jnp.sin(angle)[direction], jnp.cos(angle)[direction]
        downwind, crosswind = materialised((-east * sin - north * cos, east * cos - north * sin))
        wake_state = jax.tree.map(lambda each: _entry(each, direction, source), self.wake_state)
        length = None if wake.recovery is None else wake.recovery.length_for(jnp.asarray(wind.directions))[direction]
        rotors = [self.flow.rotor(self.flow.fleet(each)) for each in (source, target)]
        return wake.effects(wake_state, downwind, crosswind, rotors[0], rotors[1], length)[0]

    def loss(self, totals: Array, direction: Array, turbine_type: Array | None) -> Array:
        """GWh a year."""
        return loss_of_total(
            totals, [_entry(each, direction, turbine_type) for each in jnp.asarray(self.losses)], self.squared
        )

    def profiles(self, distances: np.ndarray) -> np.ndarray:
        """``[distances, ANGLES]``: the widest rotor's term in the likeliest wind, by the angle off its axis."""
        with jax.core.eval_context():
            return np.asarray(_profiles(self, np.resize(distances, MOST_PROFILES)), float)[: len(distances)]

    def merged(self, pitch: float, widths: float) -> Self:
        """With neighbouring directions as one, over so many standard widths of a wake four turbines downstream."""
        wind, (profile,) = self.flow.wind, self.profiles(np.array([4 * pitch]))
        directions, width = np.asarray(wind.directions), np.sqrt(ANGLES**2 @ profile / max(profile.sum(), 1e-30))
        step = direction_step(directions)
        span = step * max(min(widths * width, WIDEST_MERGE) // step, 1)
        if span < 1.5 * step:
            return self
        wind, first, middle = wind.merged(span)
        return dataclasses.replace(
            self,
            flow=dataclasses.replace(self.flow, wind=wind),
            wake_state=jax.tree.map(lambda each: each if len(each) == 1 else np.asarray(each)[middle], self.wake_state),
            losses=np.add.reduceat(np.asarray(self.losses), first, axis=1),
        )

    @property
    def squared(self) -> bool:
        """Whether a total is the square of a deficit."""
        return self.flow.wake.superposition is Superposition.SQUARED


def _entry(table: Table, direction: Array, turbine_type: Array | None) -> Array:
    """Of a ``[directions or 1, types]`` table, with no gather along an axis that does not vary."""
    return jnp.asarray(table)[direction if len(table) > 1 else 0, 0 if turbine_type is None else turbine_type]


@jax.jit
def _profiles(wakes: FrozenWakes, distances: Array) -> Array:
    flow = wakes.flow
    direction = jnp.asarray(flow.wind.probability).sum(1).argmax()
    turbine_type = None if len(flow.turbines) == 1 else jnp.stack([each.diameter for each in flow.turbines]).argmax()
    angle = jnp.radians(jnp.asarray(flow.wind.directions)[direction] + ANGLES)[None]
    return wakes.term(
        direction,
        -distances[:, None] * jnp.sin(angle),
        -distances[:, None] * jnp.cos(angle),
        turbine_type,
        turbine_type,
    )
