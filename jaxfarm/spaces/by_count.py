"""Users' models that know nothing of masks, on a layout whose first turbines are active and whose count is traced."""

import functools
from collections.abc import Callable
from typing import TypeVar

import jax.numpy as jnp
from jax import lax

from jaxfarm.case import Case
from jaxfarm.costs.bill import Bill, PricedCost
from jaxfarm.costs.score import Score
from jaxfarm.errors import InputError
from jaxfarm.evaluation.scorer import Scorer
from jaxfarm.layout import Layout

T = TypeVar("T")

MOST_COUNTS, MOST_COUNTS_WITH_FLOW = 200, 12


def on_the_active(function: Callable[[Layout], T], layout: Layout, fewest: int) -> T:
    """The function of the active turbines alone. It is compiled for each count from the fewest on."""

    def on_the_first(count: int) -> T:
        return function(Layout(layout.xy[:count], None if layout.type is None else layout.type[:count]))

    branches = [functools.partial(on_the_first, count) for count in range(fewest, layout.size + 1)]
    return lax.switch(layout.count - fewest, branches)


def score_of_the_active(scorer: Scorer, layout: Layout, fewest: int) -> Score:
    """The wakes, and a cost that minds the mask, are compiled only once."""
    economics, cost = scorer.economics, scorer.economics.cost
    if layout.active is None or economics.counts_only_active:
        return scorer.score(layout)
    gross, loss = (each.sum(0).sum() for each in scorer.model.energies(layout))

    def bill_of(layout: Layout) -> Bill | None:
        return cost.bill(scorer.farm(layout, gross, loss)) if isinstance(cost, PricedCost) else None

    shared = bill_of(layout) if isinstance(cost, PricedCost) and cost.counts_only_active else None

    def score(active: Layout) -> Score:
        return economics.score(gross, loss, jnp.asarray(active.count), shared or bill_of(active), active)

    return on_the_active(score, layout, fewest)


def require_few_counts(case: Case, fewest: int, most: int) -> None:
    """Refuse a range that would take minutes to compile."""
    if case.economics.counts_only_active and not case.constraints:
        return
    limit = MOST_COUNTS_WITH_FLOW if any(each.needs_flow for each in case.constraints) else MOST_COUNTS
    if most - fewest >= limit:
        raise InputError(
            f"search.count: the case's own constraints, cost or objective must be compiled for each count, which is "
            f"done for {limit} at most, not for {fewest:,} to {most:,}; set search.min_turbines and max_turbines closer"
        )
