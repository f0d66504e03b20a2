"""The ways to score boards. Each gives the wake loss of ``uint32[n, rows, words]`` as ``float[n, rows]``.

``row_reach`` is how far a change can show: a change in row r alters the losses of rows ``r − before : r + after``.
"""

import dataclasses
from typing import ClassVar, TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.evaluation import energy
from jaxfarm.evaluation.model import ExactModel
from jaxfarm.evaluation.solvers import general_kernel
from jaxfarm.evaluation.stencils import polynomial_terms, stencils
from jaxfarm.flow import yearly
from jaxfarm.flow.features import GENERAL_KERNELS, Feature, serves
from jaxfarm.flow.flow import Effects, Flow
from jaxfarm.layout import Layout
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
            return yearly.loss(one_way, Effects(totals.reshape(1, -1, 1)), None).reshape(totals.shape)

        def of_some(boards: Array) -> Array:
            cells = bitboards.unpack(boards, columns)
            combine = self.flow.wake.combination.combine
            return convolution.cell_losses(cells, self.stencils, self.reach, self.most_passes, combine, loss).sum(-1)

        return in_batches(of_some, boards, energy.values_at_once() // (8 * boards.shape[1] * columns))


@pytree
class CoordinateKernel:
    """Every cell is a turbine that may be absent, for a kernel at free coordinates. It serves every flow."""

    name: str = static()
    row_reach: tuple[int, int] = static()
    centres: Table  # [rows × columns, 2], from the case's origin
    model: ExactModel

    def row_losses(self, boards: Array, columns: int) -> Array:
        def of_one(board: Array) -> Array:
            taken = bitboards.unpack(board, columns)
            losses = self.model.wake_losses(Layout(self.centres, active=taken.ravel()))
            return losses.sum(0).reshape(taken.shape).sum(-1)

        return jax.lax.map(of_one, boards)


GridKernel: TypeAlias = PolynomialKernel | ConvolutionKernel | CoordinateKernel
KERNELS = PolynomialKernel.name, ConvolutionKernel.name, *GENERAL_KERNELS


def has_stencils(model: ExactModel) -> bool:
    """Whether one table for each direction holds every wake."""
    beside_the_flow = {Feature.NEIGHBOURS: model.neighbours is not None, Feature.TRACED_NUMBERS: is_traced(model.flow)}
    features = model.flow.features | {feature for feature, is_there in beside_the_flow.items() if is_there}
    return model.kernel is None and serves(ConvolutionKernel.name, features)


def fastest_kernel(
    model: ExactModel, shape: tuple[int, int], steps: np.ndarray, corner: np.ndarray, among: tuple[str, ...]
) -> GridKernel | None:
    """The first valid kernel ``among`` these, for a grid whose rows and columns are ``steps`` apart.

    ``corner`` is the first cell, measured from the case's origin.
    """
    flow = model.flow
    found = stencils(flow, shape, steps) if has_stencils(model) else None
    if found is not None:
        terms = polynomial_terms(flow, found) if PolynomialKernel.name in among else None
        if terms is not None and len(terms) <= MOST_TERMS:
            return PolynomialKernel(tuple(terms), np.array(list(terms.values()), float))
        if ConvolutionKernel.name in among:
            stacked = convolution.stack(*zip(*found, strict=True))
            rows, columns = np.abs(stacked.offsets).max((0, 1)).tolist()
            return ConvolutionKernel((rows, columns), int(np.diff(stacked.first_pass).max()), stacked, flow)
    name = model.kernel or general_kernel(flow)
    if name not in among:
        return None
    centres = np.indices(shape).reshape(2, -1).T @ steps + corner
    return CoordinateKernel(name, (shape[0], shape[0]), centres, dataclasses.replace(model, kernel=name))
