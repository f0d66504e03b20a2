"""The layout that a search's result is compared with."""

from typing import NamedTuple

import numpy as np

from jaxfarm.case import Case
from jaxfarm.costs.bill import PricedCost
from jaxfarm.evaluation.breakdown import Breakdown, score_layout
from jaxfarm.evaluation.grid import GridEvaluator
from jaxfarm.evaluation.routed import require_connectable
from jaxfarm.search.base import pinned_positions
from jaxfarm.search.population.modes import mode_name
from jaxfarm.site.geometry import Geometry
from jaxfarm.site.regular import regular_array

REGULAR = "regular array"


class Baseline(NamedTuple):
    name: str
    layout: np.ndarray
    turbine_types: np.ndarray | None

    def scored(self, case: Case, on_cells: GridEvaluator | None = None, like: Case | None = None) -> Breakdown:
        return score_layout(with_types(case, self.layout, self.turbine_types), self.layout, on_cells, like)


def with_types(case: Case, layout: np.ndarray, turbine_types: np.ndarray | None) -> Case:
    """The case itself if its types are this layout's, and else with this layout, so that the two go together."""
    if turbine_types is None or case.turbine_types is None or np.array_equal(turbine_types, case.turbine_types):
        return case
    fixed = case.fixed if len(turbine_types) == len(case.turbine_types) else tuple(range(len(case.fixed)))
    return case.replace(layout=layout, turbine_types=turbine_types, fixed=fixed)


def own_layout(case: Case) -> Baseline | None:
    if case.layout is None or not len(case.layout):
        return None
    return Baseline("starting layout" if case.has_own_layout else "thumb rule", case.layout, case.turbine_types)


def baseline_of(case: Case) -> Baseline:
    """The case's own layout if it has the count of the result, or if that may vary. Otherwise a regular array.

    A layout that breaks the setback or the zones was made for another site, and gives way to the array too.
    It fails now, and not after the search, if the baseline has no cost.
    """
    baseline, search, site = own_layout(case), case.search, case.geometry
    count = search.turbines if site.zones is None else sum(site.zones.counts)
    if baseline is None or (search.count == "fixed" and count not in (None, len(baseline.layout))):
        assert count is not None
        baseline = _regular(case, count)
    elif key_broken_by(baseline.layout, site):
        baseline = _regular(case, count or len(baseline.layout))
    if isinstance(case.cost, PricedCost):
        require_connectable(case, baseline.layout)
    return baseline


def key_broken_by(layout: np.ndarray, site: Geometry) -> str | None:
    if site.setback_violations(layout):
        return "site.setback"
    return "site.zones" if site.zones is not None and site.zones.violations(layout) else None


def _regular(case: Case, count: int) -> Baseline:
    layout = regular_array(case.geometry, count, pinned_positions(case, count), mode_name(case) == "binary")
    if case.layout is not None and len(case.layout) == count:  # those that must stay keep their numbers
        layout[np.argsort(~np.isin(np.arange(count), case.fixed), kind="stable")] = layout.copy()
    return Baseline(REGULAR, layout, case.types_for(count))
