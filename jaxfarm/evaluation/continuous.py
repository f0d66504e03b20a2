"""The evaluator of free coordinates."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.costs.bill import Farm, PricedCost
from jaxfarm.costs.economics import Economics
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.evaluation import energy, layouts, parameters, solvers, trimming
from jaxfarm.evaluation.search_model import choice, uneven
from jaxfarm.evaluation.search_model.calibration import Extent, frozen_wakes, require_concrete
from jaxfarm.evaluation.search_model.free import MERGED_WIDTHS, PairWindows, pair_windows
from jaxfarm.evaluation.search_model.grid import FieldKernel
from jaxfarm.flow import Flow
from jaxfarm.pytrees import Scalar, Table, array_module, is_traced, on_device, pytree, remembered, static
from jaxfarm.site.bathymetry import Bathymetry
from jaxfarm.wind.field import Cover
from jaxfarm_kernels.fusion import platform
from jaxfarm_kernels.windows import BEARINGS

if TYPE_CHECKING:
    import xarray as xr

DIRECTIONS_A_STEP = 60
SLOW_SECONDS = 0.03


@pytree
class Evaluator:
    """Scores ``float[..., n, 2]`` coordinates in metres, under `jax.jit`, `jax.vmap` and `jax.grad` too."""

    flow: Flow
    economics: Economics
    turbine_types: Table | None
    neighbours: energy.Neighbours | None  # measured from `origin`
    origin: tuple[float, ...] = static()
    all_directions: tuple[float, ...] = static()  # with those that the wind never takes
    windy: tuple[int, ...] = static()
    surveyed: Bathymetry | None = static(default=None)
    model: PairWindows | None = None  # the search model, in place of the exact one
    coarse: Flow | None = None  # with a search model and a wind map: the flow that tells each turbine's own wind
    cover: Cover | None = static(default=None)

    def __call__(self, xy: ArrayLike) -> Score:
        xy = self.prepared(xy)
        # Within a caller's `jax.jit`, even an operation on a constant is traced.
        is_shared = self.is_slow(xy.shape[-2]) and xy.size and not is_traced((self, xy, jax.lax.neg(0)))
        score = layouts.scores_on_all_cores(self, xy) if is_shared else layouts.scores(self, xy)
        may_fail = self.flow.blockage is not None and isinstance(xy, np.ndarray) and not is_traced(score)
        if may_fail and np.isnan(score.aep_gwh).any():
            warnings.warn(f"{solvers.UNSETTLED}; the score is NaN", RuntimeWarning, stacklevel=2)
        return score

    @property
    def parameters(self) -> dict[str, Array]:
        """The model's numbers, by their keys in a case file."""
        return {} if self.model else parameters.parameters_of(self)

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        """An evaluator with some `parameters` replaced. They may be traced, and are not validated.

        >>> import jax, jaxfarm
        >>> case = jaxfarm.load_case("iea37-16")
        >>> score = jaxfarm.evaluator(case)
        >>> slope = jax.grad(lambda k: score.with_parameters({"wake.decay": k})(case.layout).aep_gwh)(0.03)
        """
        if self.model is not None:
            raise InputError("the search model is fitted to its case's parameters; vary those of an exact evaluator")
        return parameters.with_parameters(
            self._with_flow(dataclasses.replace(self.flow, speeds_with_loss=None)), values
        )

    def smoothed(self, edge: Scalar = 0.2, cut: Scalar = 0.5) -> Self:
        """The differentiable variant.

        Top-hat edges are smoothed over ``±edge`` diameters, and cut-in and cut-out over ``±cut`` m/s.
        At widths of 0 it equals the exact model. The widths may be traced.
        """
        return self._with_flow(self.flow.smoothed(edge, cut))

    def for_steps(self, xy: Array) -> Self:
        """The evaluator for a few dozen steps of a descent from this layout."""
        if self.model is None:
            return self
        return dataclasses.replace(self, model=self.model.held_at(*self._sources(xy), len(xy)))

    def for_step(self, number: Array, edge: Array, widening: Array | None) -> Self:
        """The smoothed variant. On a fine rose it takes every so-manyth direction, in turns."""
        flow, size = self.flow.smoothed(edge, edge, widening), self.flow.wind.directions.size
        if self.model is not None:
            model = dataclasses.replace(self.model, turn=number % size, stride=self.thinning)
            return dataclasses.replace(self, model=model)._with_flow(flow)
        if (stride := self.thinning) > 1:
            flow = flow.toward((jnp.arange(0, size, stride) + number) % size)
            wind = dataclasses.replace(flow.wind, probability=flow.wind.probability * stride)
            flow = dataclasses.replace(flow, wind=wind)
        return self._with_flow(flow)

    @property
    def thinning(self) -> int:
        return max(self.flow.wind.directions.size // DIRECTIONS_A_STEP, 1)

    def _with_flow(self, flow: Flow) -> Self:
        model = self.model and dataclasses.replace(self.model, wakes=dataclasses.replace(self.model.wakes, flow=flow))
        return dataclasses.replace(self, flow=flow, model=model)

    def _sources(self, xy: Array) -> tuple[Array, Array | None]:
        turbine_types = None if self.turbine_types is None else jnp.asarray(self.turbine_types)
        return (xy, turbine_types) if self.neighbours is None else self.neighbours.after(xy, turbine_types)

    def dataset(self, xy: ArrayLike) -> "xr.Dataset":
        """Energy by turbine, in the order given, and by wind direction. Leading axes become ``layout`` dimensions."""
        import xarray as xr

        gross, loss = self.by_turbine(xy)
        leading = ["layout"] if gross.ndim == 3 else [f"layout_{axis}" for axis in range(gross.ndim - 2)]
        dimensions, positions = (*leading, "direction", "turbine"), np.asarray(xy, float)
        return xr.Dataset(
            {
                "aep_gwh": (dimensions, gross - loss, {"units": "GWh/year"}),
                "gross_aep_gwh": (dimensions, gross, {"units": "GWh/year"}),
            },
            coords={
                "direction": ("direction", list(self.all_directions), {"units": "degree"}),
                "turbine": np.arange(gross.shape[-1]),
                "x": ((*leading, "turbine"), positions[..., 0], {"units": "m"}),
                "y": ((*leading, "turbine"), positions[..., 1], {"units": "m"}),
            },
        )

    def by_turbine(self, xy: ArrayLike) -> tuple[Any, Any]:
        """Gross energy and wake loss, each ``[..., directions, n]``. Under JAX's transforms too."""
        gross, loss = layouts.energies(self, self.prepared(xy))
        return self.in_all_directions(gross), self.in_all_directions(loss)

    def in_all_directions(self, windy: Any) -> Any:
        """With zeros in those that the wind never takes. In float64, unless traced."""
        index = np.full(len(self.all_directions), len(self.windy))
        index[list(self.windy)] = np.arange(len(self.windy))
        xp, windy = array_module(windy), windy if is_traced(windy) else np.asarray(windy, float)
        return xp.pad(windy, [*[(0, 0)] * (windy.ndim - 2), (0, 1), (0, 0)])[..., index, :]

    def energies(self, xy: Array) -> tuple[Array, Array]:
        """Gross energy and wake loss of one ``[n, 2]`` layout, each ``[windy directions, n]``.

        The layout is measured from ``origin``, if there is one.
        """
        turbine_types = None if self.turbine_types is None else jnp.asarray(self.turbine_types)
        gross = energy.gross_energies(self.flow, xy, turbine_types)
        loss = jnp.zeros_like(gross)
        if self.with_neighbours(len(xy)) >= 2 and len(xy):
            centred = xy if self.neighbours or self.flow.map else xy - jax.lax.stop_gradient(xy.mean(0, keepdims=True))
            loss = self.model.losses(*self._sources(centred), len(xy)) if self.model else self.wake_losses(centred)
        if self.coarse is not None:
            ratios = uneven.local_ratios(self.coarse, self.flow, xy, turbine_types)
            gross, loss = gross * ratios[0], loss * ratios[1]
        # A NaN fails every test for a wake, and would pass for a turbine in free wind.
        return gross, loss + jnp.where(jnp.isfinite(xy).all(), 0.0, jnp.nan)

    def wake_losses(self, xy: Array, by_speed: bool = False) -> Array:
        sources, turbine_types = self._sources(xy)
        return energy.wake_losses(self.flow, sources, self.flow.fleet(turbine_types), by_speed=by_speed)[:, : len(xy)]

    def score(self, xy: Array) -> Score:
        """The score of one ``[n, 2]`` layout."""
        return self.score_and_energies(xy)[0]

    def score_and_energies(self, xy: Array) -> tuple[Score, Array, Array]:
        gross, loss = self.energies(xy)
        return self.score_from(xy, gross, loss), gross, loss

    def score_from(self, xy: Array, gross: Array, loss: Array) -> Score:
        totals, cost = (gross.sum(0).sum(), loss.sum(0).sum()), self.economics.cost
        bill = cost.bill(self.farm(xy, *totals)) if isinstance(cost, PricedCost) else None
        return self.economics.score(*totals, jnp.int32(len(xy)), bill, xy)

    def is_slow(self, n: int) -> bool:
        """Whether an exact score on a CPU repays `layouts.in_pieces`."""
        return self.model is None and platform() == "cpu" and self.nominal_seconds(n) > SLOW_SECONDS

    def farm(self, xy: Array, gross_gwh: Array, loss_gwh: Array) -> Farm:
        flow, fleet, origin = self.flow, self.flow.fleet(self.turbine_types), jnp.asarray(self.origin or (0.0, 0.0))
        sizes = [jnp.broadcast_to(each, len(xy)) for each in (flow.rated_power(fleet) / 1e6, *flow.rotor(fleet)[:2])]
        busy = flow.busy_power() * (1 - loss_gwh / jnp.maximum(gross_gwh, 1e-30))
        return Farm(xy, origin, sizes[0], sizes[1], sizes[2], gross_gwh - loss_gwh, busy)

    def with_neighbours(self, n: int) -> int:
        return n + (0 if self.neighbours is None else len(self.neighbours.xy))

    def kernel_for(self, n: int) -> str:
        return FieldKernel.name if self.model else solvers.kernel_name(self.flow, self.with_neighbours(n))

    def nominal_seconds(self, n: int) -> float:
        """Roughly what one score takes on a CPU core."""
        n = self.with_neighbours(n)
        return choice.model_seconds(n, self.model.most_near) if self.model else choice.exact_seconds(self.flow, n)

    def layouts_at_once(self, n: int) -> int:
        n = self.with_neighbours(n)
        if self.model is not None:
            return energy.values_at_once() // (max(n, 1) * BEARINGS)
        return energy.values_at_once() // (energy.values_a_direction(self.flow, n) * self.flow.wind.directions.size)

    def prepared(self, xy: Any) -> Array:
        on_host = not any(isinstance(leaf, Array) for leaf in jax.tree.leaves(xy))
        xy = np.asarray(xy, float) if on_host else jnp.asarray(xy, float)
        if xy.ndim < 2 or xy.shape[-1] != 2:
            raise InputError(f"coordinates must be shaped [..., n, 2], not {list(xy.shape)}")
        limits.check(xy.shape[-2], limits.TURBINES, "turbines")
        if self.turbine_types is not None and len(self.turbine_types) != xy.shape[-2]:
            raise InputError(
                f"the case gives types for {len(self.turbine_types)} turbines, but there are {xy.shape[-2]}"
            )
        if on_host and not np.isfinite(xy).all():
            raise InputError(f"the coordinate at {np.argwhere(~np.isfinite(xy))[0].tolist()} is not a finite number")
        if isinstance(self.economics.cost, PricedCost) and not xy.shape[-2]:
            raise InputError("a layout without turbines has no cost of energy")
        if on_host and self.surveyed is not None:
            self.surveyed.require_at_sea(xy)
        if on_host and self.cover is not None:
            self.cover.require(xy)
        # Centred before float32 rounds a UTM northing to half a metre.
        if self.origin:
            return xy - np.broadcast_to(self.origin, xy.shape[-2:]).reshape((1,) * (xy.ndim - 2) + xy.shape[-2:])
        return xy - xy.mean(-2, keepdims=True) if on_host and xy.size else xy


@remembered
def _search_model(flow: Flow, extent: Extent, min_spacing: float) -> PairWindows:
    wakes = frozen_wakes(flow, extent).merged(extent.pitch, MERGED_WIDTHS)
    return on_device(pair_windows(wakes, extent, min_spacing))


def evaluator(case: Case, *, kernel: str | None = None, exact: bool = True) -> Evaluator:
    """The function that scores any layouts of a case, exactly or by the search model.

    ``kernel`` is ``sweep`` or ``fixed-point``. By default it is the case's, or the one that suits the device.

    >>> import jaxfarm
    >>> case = jaxfarm.load_case("iea37-16")
    >>> round(float(jaxfarm.evaluator(case)(case.layout).aep_gwh), 2)
    366.94
    """
    if kernel is not None and not exact:
        raise InputError(f"kernel: {kernel} is exact, and cannot go with exact=False")
    case = case if kernel is None else case.replace(kernel=kernel)
    directions, windy = tuple(case.flow.wind.directions.tolist()), tuple(trimming.windy_directions(case.flow).tolist())
    flow, cost, neighbours, model, coarse = trimming.trimmed(case.flow), case.economics.cost, None, None, None
    if not exact:
        require_concrete(flow)
        coarse = uneven.coarsened(flow)
        model = _search_model(flow, choice.extent_of(case), case.geometry.min_spacing)
        flow = model.wakes.flow
        directions, windy = tuple(flow.wind.directions.tolist()), tuple(range(flow.wind.directions.size))
    if case.neighbours is not None:
        neighbours = energy.Neighbours(case.neighbours - case.origin, case.neighbour_types)
    is_anchored = case.economics.is_anchored
    origin = tuple(case.origin.tolist()) if is_anchored or neighbours is not None or case.wind.map else ()
    surveyed = case.geometry.bathymetry if is_anchored and isinstance(cost, PricedCost) else None
    cover = None if case.wind.map is None or is_traced(case.wind.map) else Cover(case.wind.map)
    parts = flow, case.economics, case.turbine_types, neighbours
    return on_device(Evaluator(*parts, origin, directions, windy, surveyed, model, coarse, cover))
