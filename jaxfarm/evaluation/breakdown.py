"""All that is worked out for one layout, on the host."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.bill import Bill, Farm, PricedCost
from jaxfarm.costs.economy import Economy
from jaxfarm.costs.objectives import LevelisedCost, Profit
from jaxfarm.costs.offshore import OffshoreCost, Routes
from jaxfarm.costs.score import Score
from jaxfarm.evaluation import energy, routed
from jaxfarm.evaluation.continuous import Evaluator, evaluator
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm.flow import Flow
from jaxfarm.pytrees import remembered
from jaxfarm_kernels.fusion import cores, platform

LEAST_PIECE = 8
"""With fewer directions at a time, the calls cost more than a compilation."""
SLOW_SECONDS, SMALL_PIECE = 0.5, 4
"""XLA hardly shares a score among a CPU's cores, so a slow one is cut into pieces of a few directions."""


@dataclass(frozen=True, eq=False)
class Breakdown:
    score: Score
    kernel: str
    gross: Any = None  # float64[directions, n] in GWh a year; None from a grid's kernels, which know only totals
    loss: Any = None
    money: dict[str, float] = field(default_factory=dict)  # more figures, where the cost is in a currency
    accounts: dict[str, Any] = field(default_factory=dict)  # what the summary says of that cost
    design: routed.Design | None = None


def score_layout(
    case: Case, xy: np.ndarray, on_cells: GridEvaluator | None = None, like: Case | None = None
) -> Breakdown:
    """A layout's exact score: by a grid's evaluator, if an exact one is given and the layout stands on its cells.

    ``like`` is the same case on a coarser rose, whose compiled program then serves for both.
    """
    if on_cells is not None and on_cells.is_exact and (mask := case.grid.mask(xy)) is not None:
        return Breakdown(jax.device_get(on_cells(mask)), on_cells.kernel)
    scorer = evaluator(case)
    if isinstance(case.economy.cost, PricedCost):
        return _with_accounts(case, case.economy.cost, scorer, xy)
    piece = len(scorer.windy)
    if scorer.nominal_seconds(len(xy)) > SLOW_SECONDS and platform() == "cpu":
        piece = min(SMALL_PIECE, piece)
    elif like is not None and (coarse := energy.windy_directions(like.flow).size) >= LEAST_PIECE:
        piece = coarse
    offsets = scorer.prepared(xy)
    gross, loss = _in_pieces(replace(scorer, economy=None), offsets, piece)  # type: ignore[arg-type]
    score = jax.device_get(_scored(scorer.economy, gross.sum(), loss.sum(), np.int32(len(xy)), offsets=offsets))
    return Breakdown(score, scorer.kernel_for(len(xy)), scorer.in_all_directions(gross), scorer.in_all_directions(loss))


@remembered
def _in_pieces(scorer: Evaluator, xy: np.ndarray, size: int) -> np.ndarray:
    """Gross energy and loss as ``[2, windy directions, n]``, for ``size`` directions at a time, a piece to a core."""
    total, settings = len(scorer.windy), (jax.config.values["jax_enable_x64"], jax.default_device.value)
    shaped = replace(scorer, all_directions=(), windy=())

    def of_piece(first: int) -> Any:
        with jax.enable_x64(settings[0]), jax.default_device(settings[1]):  # each thread has its own
            flow = _toward(scorer.flow, np.arange(first, first + size) % total)
            return jax.device_get(_energies(replace(shaped, flow=flow), xy))

    with ThreadPoolExecutor(cores()) as pool:
        pieces = [of_piece(0), *pool.map(of_piece, range(size, total, size))]
    return np.concatenate(pieces, axis=1, dtype=float)[:, :total]


_toward, _scored, _energies = jax.jit(Flow.toward), jax.jit(Economy.score), jax.jit(Evaluator.energies)


@jax.jit
def _in_each_wind(scorer: Evaluator, xy: Array) -> tuple[Array, Array, Farm]:
    """Each turbine's watts without wakes, and those lost to wakes, as ``[directions, n, speeds]``."""
    flow, lost = scorer.flow, scorer.wake_losses(xy, by_speed=True)
    fleet = flow.fleet(None if scorer.turbine_types is None else scorer.turbine_types[None, :, None])
    free = jnp.broadcast_to(flow.free_power(fleet), lost.shape)
    gwh = flow.wind.gwh_per_watt()[:, None]
    return free, lost, scorer.farm(xy, (free * gwh).sum(), (lost * gwh).sum())


@jax.jit
def _billed(economy: Economy, farm: Farm, routes: Routes | None, gross: Array, loss: Array) -> tuple[Score, Bill, Any]:
    assert isinstance(economy.cost, PricedCost)
    bill = economy.cost.bill(farm) if routes is None else economy.cost.bill(farm, routes)  # type: ignore[call-arg]
    score = economy.score(gross, loss, jnp.int32(len(farm.offsets)), bill, farm.offsets)
    bill = bill._replace(items=dict(bill.items))
    return score, bill, {"lcoe": LevelisedCost()(score, economy.cost), "npv": -Profit()(score, economy.cost)}


def _with_accounts(case: Case, cost: PricedCost, scorer: Evaluator, xy: np.ndarray) -> Breakdown:
    free, lost, farm = jax.device_get(_in_each_wind(scorer, scorer.prepared(xy)))
    gwh = np.asarray(scorer.flow.wind.probability, float) * case.wind.hours_per_year / 1e9
    gross, loss = (np.einsum("dns,ds->dn", each, gwh) for each in (free, lost))
    design = None
    if isinstance(cost, OffshoreCost):
        design = routed.design(case, xy, farm, (free - lost).transpose(1, 0, 2).reshape(len(xy), -1), gwh.ravel())
    score, bill, money = jax.device_get(
        _billed(scorer.economy, farm, design and design.routes, gross.sum(), loss.sum())
    )
    costs = {kind: {name: float(each) for name, each in items.items()} for kind, items in bill.items.items()}
    accounts: dict[str, Any] = {"currency": cost.currency, "costs": costs}
    if design is not None:
        accounts["cables"] = design.facts(gross.sum() - loss.sum())
    gross, loss = map(scorer.in_all_directions, (gross, loss))
    money = {name: float(each) for name, each in money.items()}
    return Breakdown(score, scorer.kernel_for(len(xy)), gross, loss, money, accounts, design)
