"""What the search model takes from a case, and when a search at free coordinates needs it."""

import numpy as np
import shapely

from jaxfarm.case import Case
from jaxfarm.evaluation.search_model.calibration import Extent
from jaxfarm.evaluation.solvers import kernel_name
from jaxfarm.evaluation.trimming import trimmed
from jaxfarm.flow import Flow

USUAL_TURBINES, USUAL_PITCH = 100, 7.0
"""For a case with neither a layout nor a site. The pitch is in diameters."""
SLOWEST_EXACT, LEAST_SAVING = 0.01, 3.0
BLOCKAGE_COST = 8


def extent_of(case: Case) -> Extent:
    own = np.empty((0, 2)) if case.layout is None else case.layout
    turbines, site = case.search.turbines or len(own) or USUAL_TURBINES, case.geometry
    if site.grid is not None:
        area = site.grid.allowed.sum() * site.grid.pitch_along * site.grid.pitch_across
    else:
        area = (shapely.MultiPoint(own).convex_hull if site.boundary is None else site.boundary.outline).area
    pitch = max(np.sqrt(area / turbines), site.min_spacing) if area else USUAL_PITCH * case.diameter
    return Extent(turbines, float(pitch))


def exact_seconds(flow: Flow, n: int) -> float:
    """Roughly what one exact score of a trimmed flow takes on a CPU core. It never comes from a clock."""
    pairs = n if kernel_name(flow, n) == "all-pairs" else 30 + 3 * np.sqrt(n)
    pairs *= 1 if flow.blockage is None else BLOCKAGE_COST
    return float(
        2e-9 * flow.wind.directions.size * n * (pairs * max(flow.solved_speeds / 3, 1) + flow.wind.speeds.size)
    )


def model_seconds(n: int, near: int = 48) -> float:
    """Likewise for the search model."""
    return 1.4e-8 * n * n + 1.6e-7 * n * min(near, n) + 1e-6 * n


def is_too_slow(flow: Flow, n: int) -> bool:
    return exact_seconds(trimmed(flow), n) > max(SLOWEST_EXACT, LEAST_SAVING * model_seconds(n))
