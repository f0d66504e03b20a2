"""The one place that decides whether a layout is feasible."""

from jaxfarm.case import Case
from jaxfarm.constraints.base import violations_of
from jaxfarm.evaluation.evaluator import evaluator
from jaxfarm.farm_flow import FarmFlow
from jaxfarm.layout import Layout
from jaxfarm.site.boundary import ROUNDING


def violations(case: Case, layout: Layout, tolerance: float = ROUNDING) -> list[str]:
    """Why a layout is not feasible, in words; empty if it is.

    ``tolerance`` is the metres by which it may miss the site's own rules. The case's other constraints have none.
    """
    constraints = *case.geometry.constraints, *case.constraints
    return violations_of(constraints, layout, flow_for_constraints(case, layout), tolerance)


def flow_for_constraints(case: Case, layout: Layout) -> FarmFlow | None:
    return evaluator(case).solve(layout) if any(each.needs_flow for each in case.constraints) else None
