"""The ways to score boards. Each gives the wake loss of ``uint32[n, rows, words]`` as ``float[n, rows]``.

``row_reach`` is how far a change can show: a change in row r alters the losses of rows ``r − before : r + after``.
"""

import dataclasses
from typing import ClassVar, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import KERNELS as COORDINATE_KERNELS
from jaxfarm.evaluation import energy
from jaxfarm.evaluation.solvers import MOST_FOR_ALL_PAIRS, kernel_name
from jaxfarm.evaluation.stencils import polynomial_terms, stencils
from jaxfarm.flow import Flow
from jaxfarm.pytrees import Table, is_traced, pytree, static
from jaxfarm_kernels import bitboards, convolution, polynomial
from jaxfarm_kernels.batching import in_batches

MOST_TERMS = 1200
"""Past this the polynomial takes too long to compile."""


@pytree
class PolynomialKernel:
    name: ClassVar[str] = "polynomial"
    terms: tuple[polynomial.Term, ...] = static()
    coefficients: Table

    @property
    def row_reach(self) -> tuple[int, int]:
        return polynomial.reach(self.terms)[0], 0

    def row_losses(self, boards: Array, columns: int) -> Array:
        return polynomial.row_losses(boards, columns, self.terms, jnp.asarray(self.coefficients))


@pytree
class ConvolutionKernel:
    name: ClassVar[str] = "convolution"
    reach: tuple[int, int] = static()
    most_passes: int = static()
    stencils: convolution.Stencils
    flow: Flow

    @property
    def row_reach(self) -> tuple[int, int]:
        return self.reach[0], self.reach[0]

    def row_losses(self, boards: Array, columns: int) -> Array:
        def loss(direction: Array, totals: Array) -> Array:
            one_way = self.flow.toward(direction[None])
            return one_way.loss((totals.reshape(1, -1, 1),), None).reshape(totals.shape)

        def of_some(boards: Array) -> Array:
            cells, combine = bitboards.unpack(boards, columns), self.flow.wake.superposition.combine
            return convolution.cell_losses(cells, self.stencils, self.reach, self.most_passes, combine, loss).sum(-1)

        return in_batches(of_some, boards, energy.values_at_once() // (8 * boards.shape[1] * columns))


@pytree
class CoordinateKernel:
    """Every cell is a turbine that may be absent, for a kernel at free coordinates. It serves every flow."""

    name: str = static()
    row_reach: tuple[int, int] = static()
    centres: Table  # [rows × columns, 2], from the case's origin
    flow: Flow
    neighbours: Table | None

    def row_losses(self, boards: Array, columns: int) -> Array:
        def of_one(board: Array) -> Array:
            present = bitboards.unpack(board, columns)
            xy = (
                jnp.asarray(self.centres)
                if self.neighbours is None
                else jnp.concatenate([self.centres, self.neighbours])
            )
            all_present = jnp.pad(present.ravel(), (0, len(xy) - present.size), constant_values=True)
            return (
                energy.wake_losses(self.flow, xy, None, all_present)
                .sum(0)[: present.size]
                .reshape(present.shape)
                .sum(-1)
            )

        return jax.lax.map(of_one, boards)


GridKernel: TypeAlias = PolynomialKernel | ConvolutionKernel | CoordinateKernel
KERNELS = PolynomialKernel.name, ConvolutionKernel.name, *COORDINATE_KERNELS


def has_stencils(flow: Flow) -> bool:
    """Whether one table for each direction holds every wake."""
    is_plain = (flow.blockage, flow.map, flow.kernel) == (None, None, None) and not is_traced(flow)
    return is_plain and flow.has_independent_wakes and flow.solved_speeds == 1 and len(flow.turbines) == 1


def fastest_kernel(
    flow: Flow,
    shape: tuple[int, int],
    steps: np.ndarray,
    among: tuple[str, ...],
    neighbours: np.ndarray | None,
    corner: np.ndarray,
) -> GridKernel | None:
    """The first valid kernel ``among`` these, for a grid whose rows and columns are ``steps`` apart.

    Other farms' turbines are measured from the first cell, and that ``corner`` from the case's origin.
    """
    on_stencils = neighbours is None and has_stencils(flow) and among[0] not in COORDINATE_KERNELS
    if on_stencils and (found := stencils(flow, shape, steps)) is not None:
        terms = polynomial_terms(flow, found) if PolynomialKernel.name in among else None
        if terms is not None and len(terms) <= MOST_TERMS:
            return PolynomialKernel(tuple(terms), np.array(list(terms.values()), float))
        if ConvolutionKernel.name in among:
            stacked = convolution.stack(*zip(*found, strict=True))
            rows, columns = np.abs(stacked.offsets).max((0, 1)).tolist()
            return ConvolutionKernel((rows, columns), int(np.diff(stacked.first_pass).max()), stacked, flow)
    if (name := kernel_name(flow, MOST_FOR_ALL_PAIRS + 1)) not in among:
        return None
    centres, others = (
        np.indices(shape).reshape(2, -1).T @ steps + corner,
        None if neighbours is None else neighbours + corner,
    )
    return CoordinateKernel(name, (shape[0], shape[0]), centres, dataclasses.replace(flow, kernel=name), others)
