"""All that is worked out for one layout, on the host."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfarm.case import Case
from jaxfarm.costs.bill import Bill, Farm, PricedCost
from jaxfarm.costs.economics import Economics
from jaxfarm.costs.objectives import LevelisedCost, Profit
from jaxfarm.costs.offshore import OffshoreCost, Routes
from jaxfarm.costs.score import Score
from jaxfarm.evaluation import layouts, routed, solvers, trimming
from jaxfarm.evaluation.continuous import Evaluator, evaluator
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm.pytrees import remembered
from jaxfarm_kernels.farm import column

LEAST_PIECE = 8
"""With fewer directions at a time, the calls cost more than a compilation."""


@dataclass(frozen=True, eq=False)
class Breakdown:
    score: Score
    kernel: str
    gross: Any = None  # float64[directions, n] in GWh a year; None from a grid's kernels, which know only totals
    loss: Any = None
    money: dict[str, float] = field(default_factory=dict)  # more figures, where the cost is in a currency
    accounts: dict[str, Any] = field(default_factory=dict)  # what the summary says of that cost
    design: routed.Design | None = None
    blockage_gwh: float | None = None  # the part of the loss that would go without blockage


def score_layout(
    case: Case, xy: np.ndarray, on_cells: GridEvaluator | None = None, like: Case | None = None
) -> Breakdown:
    """A layout's exact score: by a grid's evaluator, if an exact one is given and the layout stands on its cells.

    ``like`` is the same case on a coarser rose, whose compiled program then serves for both.
    """
    if on_cells is not None and on_cells.is_exact and (mask := case.grid.mask(xy)) is not None:
        found = Breakdown(jax.device_get(on_cells(mask)), on_cells.kernel)
    elif isinstance(case.economics.cost, PricedCost):
        found = _with_accounts(case, case.economics.cost, evaluator(case), xy)
    else:
        found = _by_turbine(evaluator(case), xy, like)
    if case.blockage is None:
        return found
    solvers.require_settled(found.score.aep_gwh, case.name)
    score = found.score
    loss = score.gross_aep_gwh * (1 - score.efficiency) if found.loss is None else found.loss.sum()
    unblocked = evaluator(case.replace(blockage=None))
    return replace(found, blockage_gwh=float(loss - _energies_of(unblocked, unblocked.prepared(xy), like)[1].sum()))


def _by_turbine(scorer: Evaluator, xy: np.ndarray, like: Case | None) -> Breakdown:
    gross, loss = _energies_of(scorer, offsets := scorer.prepared(xy), like)
    score = jax.device_get(_scored(scorer.economics, gross.sum(), loss.sum(), np.int32(len(xy)), offsets=offsets))
    return Breakdown(score, scorer.kernel_for(len(xy)), scorer.in_all_directions(gross), scorer.in_all_directions(loss))


def _energies_of(scorer: Evaluator, offsets: Any, like: Case | None) -> np.ndarray:
    piece = None if scorer.is_slow(len(offsets)) else len(scorer.windy)
    if piece and like is not None and (coarse := trimming.windy_directions(like.flow).size) >= LEAST_PIECE:
        piece = coarse
    return _in_pieces(replace(scorer, economics=None), offsets, piece).astype(float)  # type: ignore[arg-type]


_in_pieces, _scored = remembered(layouts.in_pieces), jax.jit(Economics.score)


@jax.jit
def _in_each_wind(scorer: Evaluator, xy: Array) -> tuple[Array, Array, Array, Farm]:
    """Each turbine's watts without wakes, those lost, and a watt's GWh a year, as ``[directions, n, speeds]``."""
    flow, lost = scorer.flow, scorer.wake_losses(xy, by_speed=True)
    fleet = column(flow.placed(flow.fleet(scorer.turbine_types), xy))
    free, gwh = jnp.broadcast_to(flow.free_power(fleet), lost.shape), flow.gwh_per_watt(fleet)
    return free, lost, gwh, scorer.farm(xy, (free * gwh).sum(), (lost * gwh).sum())


@jax.jit
def _billed(
    economics: Economics, farm: Farm, routes: Routes | None, gross: Array, loss: Array
) -> tuple[Score, Bill, Any]:
    assert isinstance(economics.cost, PricedCost)
    bill = economics.cost.bill(farm) if routes is None else economics.cost.bill(farm, routes)  # type: ignore[call-arg]
    score = economics.score(gross, loss, jnp.int32(len(farm.offsets)), bill, farm.offsets)
    bill = bill._replace(items=dict(bill.items))
    return score, bill, {"lcoe": LevelisedCost()(score, economics.cost), "npv": -Profit()(score, economics.cost)}


def _with_accounts(case: Case, cost: PricedCost, scorer: Evaluator, xy: np.ndarray) -> Breakdown:
    free, lost, gwh, farm = jax.device_get(_in_each_wind(scorer, scorer.prepared(xy)))
    gross, loss = (np.einsum("dns,dns->dn", each, gwh, dtype=float) for each in (free, lost))
    solvers.require_settled(loss, case.name)
    design = None
    if isinstance(cost, OffshoreCost):
        design = routed.design(
            case, xy, farm, (free - lost).transpose(1, 0, 2).reshape(len(xy), -1), gwh.mean(1, float).ravel()
        )
    score, bill, money = jax.device_get(
        _billed(scorer.economics, farm, design and design.routes, gross.sum(), loss.sum())
    )
    costs = {kind: {name: float(each) for name, each in items.items()} for kind, items in bill.items.items()}
    accounts: dict[str, Any] = {"currency": cost.currency, "costs": costs}
    if design is not None:
        accounts["cables"] = design.facts(gross.sum() - loss.sum())
    gross, loss = map(scorer.in_all_directions, (gross, loss))
    money = {name: float(each) for name, each in money.items()}
    return Breakdown(score, scorer.kernel_for(len(xy)), gross, loss, money, accounts, design)
