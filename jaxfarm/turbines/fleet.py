"""What differs from turbine to turbine, as one pytree that the kernels carry and differentiate."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfarm.pytrees import Scalar, Table
from jaxfarm.turbines.turbine import FormulaTurbine, Turbine
from jaxfarm.wind.field import LocalWind


class Fleet(NamedTuple):
    """Each leaf has the turbines' axes. None stands for a part, or a whole fleet, in which all turbines are alike."""

    diameter: Any = None
    hub_height: Any = None
    shares: Array | None = None  # with a last axis of types: how much of each type's curves a turbine has
    wind: LocalWind | None = None  # where that varies over the site

    @property
    def has_own_climate(self) -> bool:
        """Whether each turbine has probabilities of its own, from a map of Weibull distributions."""
        return self.wind is not None and self.wind.climate is not None


def fleet_of(types: Sequence[Turbine], indices: Table | None) -> Fleet | None:
    if indices is None:
        return None
    diameters = jnp.stack([each.diameter for each in types])
    hub_heights = jnp.stack([each.hub_height for each in types])
    return Fleet(diameters[indices], hub_heights[indices], jax.nn.one_hot(indices, len(types), dtype=diameters.dtype))


def blended(types: Sequence[Turbine], fleet: Fleet | None, quantity: Callable[[Turbine], Scalar]) -> Array:
    """A quantity of each turbine, from that of a type."""
    if fleet is None or fleet.shares is None:
        return jnp.asarray(quantity(types[0]))
    shares, first = fleet.shares, types[0]
    is_one_formula = isinstance(first, FormulaTurbine) and first.thrust_speeds is None
    if is_one_formula and len(set(map(jax.tree.structure, types))) == 1:  # it serves however many types there are

        def mixed(*values: Scalar) -> Array:
            return (shares * jnp.broadcast_to(jnp.stack(values), shares.shape)).sum(-1)

        return jnp.asarray(quantity(jax.tree.map(mixed, *types)))
    return jnp.asarray(sum(shares[..., index] * quantity(each) for index, each in enumerate(types)))
