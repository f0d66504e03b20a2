"""Wakes solved for all turbines at once, by iteration. Rotors may act upwind too."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from jaxfarm_kernels import passes
from jaxfarm_kernels.farm import (
    SortedFarm,
)
from jaxfarm_kernels.fusion import compiling_for, platform
from jaxfarm_kernels.implicit import Inputs, Linearised, only, pull_back, push_forward
from jaxfarm_kernels.iteration import iterate
from jaxfarm_kernels.linear import first_order, linear_map
from jaxfarm_kernels.passes import Tiling
from jaxfarm_kernels.physics import Totals, TwoWayPhysics


def solve(physics: TwoWayPhysics, farm: SortedFarm) -> tuple[Totals, Array]:
    """The totals at each place of an arranged farm, and the last pass's ``[directions, speeds]`` mean change."""
    tilings = tuple(passes.tiling_for(farm, physics.solved_speeds, each) for each in (False, True))
    return _solve((platform(), *tilings), Inputs(physics, *farm[:3]), farm.present)


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(plan: tuple[str, Tiling, Tiling], inputs: Inputs, present: Array) -> tuple[Totals, Array]:
    with compiling_for(plan[0]):
        solution, change = iterate(inputs.physics, inputs.farm(present), plan[1])
    return solution.sums.totals, change


def _is_zero(tangent: Any) -> bool:
    return isinstance(tangent, SymbolicZero)


def _solve_jvp(plan: tuple[str, Tiling, Tiling], primals: tuple[Inputs, Array], tangents: tuple[Inputs, Any]) -> Any:
    inputs, present = first_order(primals[0]), primals[1]
    wanted = tuple(None if all(map(_is_zero, jax.tree.leaves(each))) else () for each in tangents[0])
    moved = jax.tree.map(lambda each: jnp.zeros(each.shape, each.dtype) if _is_zero(each) else each, tangents[0])
    with compiling_for(plan[0]):
        solution, change = iterate(inputs.physics, inputs.farm(present), plan[1])
        forward, backward = functools.partial(push_forward, plan[2]), functools.partial(pull_back, plan[2], wanted)
        totals, solved = solution.sums.totals, Linearised(inputs, present, solution)
        pushed = linear_map(forward, backward, solved, Inputs(*only(moved, wanted)), totals)
    return (totals, change), (pushed, jnp.zeros_like(change))


_solve.defjvp(_solve_jvp, symbolic_zeros=True)
