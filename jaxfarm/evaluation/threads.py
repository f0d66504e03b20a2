"""A slow score on all of a CPU's cores. XLA shares the march's small steps badly, so each takes its own directions."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

from jaxfarm_kernels.fusion import ONE_CORE, WIDE_VECTORS, compiling_for, cores

P = ParamSpec("P")
T = TypeVar("T")

PIECE_VALUES, LEAST_PIECE, MOST_PIECE = 12_000, 3, 18
"""Turbines × directions that stay in a core's cache, and the bounds on the directions."""


def piece_size(directions: int, n: int) -> int:
    """Directions at a time, such that the cores get equal shares."""
    most = int(np.clip(PIECE_VALUES // max(n, 1), LEAST_PIECE, MOST_PIECE))
    return max(-(-directions // (cores() * -(-directions // (cores() * most)))), min(LEAST_PIECE, directions))


def on_one_core(function: Callable[..., Any]) -> Callable[..., Any]:
    return jax.jit(function, compiler_options=WIDE_VECTORS | ONE_CORE)


def as_in_this_thread(function: Callable[P, T]) -> Callable[P, T]:
    """For another thread, which would otherwise have JAX's default precision and device."""
    settings = jax.config.values["jax_enable_x64"], jax.default_device.value, compiling_for.value

    def run(*arguments: P.args, **options: P.kwargs) -> T:
        with jax.enable_x64(settings[0]), jax.default_device(settings[1]), compiling_for(settings[2]):
            return function(*arguments, **options)

    return run


def on_all_cores(function: Callable[[Any], Any], tasks: list[Any]) -> list[Any]:
    with ThreadPoolExecutor(cores()) as pool:
        return list(pool.map(as_in_this_thread(lambda task: jax.device_get(function(task))), tasks))
