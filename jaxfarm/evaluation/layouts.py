"""A function of one layout, over any leading axes and in batches that fit the device."""

import math
from collections.abc import Callable
from typing import Any

import jax
from jax import Array

from jaxfarm_kernels.batching import in_batches
from jaxfarm_kernels.fusion import sharing_device


def over_layouts(function: Callable[[Array], Any], xy: Array, at_once: int) -> Any:
    if xy.ndim == 2:
        return function(xy)

    def of_some(some: Array) -> Any:
        with sharing_device(max(len(some), 1)):
            return jax.vmap(function)(some)

    flat = xy.reshape(math.prod(xy.shape[:-2]), *xy.shape[-2:])
    results = in_batches(of_some, flat, at_once) if at_once > 1 else jax.lax.map(function, flat)
    return jax.tree.map(lambda each: each.reshape(*xy.shape[:-2], *each.shape[1:]), results)
