"""A search may exploit its wake model, so the result and the baseline are scored under a trusted other one."""

from dataclasses import replace
from typing import Any, NamedTuple

from jaxfarm.api.baseline import Baseline
from jaxfarm.api.fine_check import LEAST_SHARE_KEPT, FineCheck, gains
from jaxfarm.case import Case
from jaxfarm.display.figures import change, goal_of, share_kept
from jaxfarm.errors import InputError
from jaxfarm.evaluation.model import exact_model
from jaxfarm.result import Result, figures, objective_model

SLOWNESS = {"niayifar": 4.5, "turbopark": 2.2}
"""A score's time over its `nominal_seconds`."""
SECONDS_IN_ANY_RUN, SHARE_OF_A_TIME_LIMIT = 1.5, 0.04
"""What each of the two scores may take of one core."""
COARSER_STEPS = 2.0, 3.0
"""At 5° the rows of a grid line up with the directions, and a small gain can change its sign."""


class Other(NamedTuple):
    wake: str
    case: Case
    step: float | None  # in degrees, where all the directions would take too long


def under_another_wake(case: Case) -> Other | None:
    """`niayifar`, or `turbopark` for the models of its family. No clock decides on the directions."""
    wake = "niayifar" if case.wake.added_turbulence is None else "turbopark"
    other = case.replace(wake=wake)
    model = exact_model(other)
    directions = model.flow.wind.directions.size
    seconds = SLOWNESS[wake] * model.nominal_seconds(case.turbines_wanted)
    allowed = SECONDS_IN_ANY_RUN + SHARE_OF_A_TIME_LIMIT * (case.search.time_limit or 0.0)
    affordable = directions * allowed / max(seconds, 1e-9)
    step = next((each for each in COARSER_STEPS if 360 / each <= affordable), COARSER_STEPS[-1])
    if directions <= max(affordable, 360 / step):
        return Other(wake, other, None)
    return Other(wake, other.replace(wind=replace(case.wind, direction_step=step)), step)


class SecondOpinion:
    """It scores nothing beside the search, which needs all cores."""

    def __init__(self, check: FineCheck, is_wanted: bool) -> None:
        self.other = under_another_wake(check.case) if is_wanted else None
        self.baseline = check.baseline

    def added_to(self, result: Result) -> Result:
        """The result with what its summary says of it."""
        result = replace(result, search=result.search | {"second_opinion": None})
        if self.other is None or self.baseline is None:
            return result
        wake, case, step = self.other
        try:
            layouts = self.baseline, Baseline("result", result.full_layout)
            before, after = (each.scored(case, by_cause=False) for each in layouts)
        except InputError as error:  # it must not cost the search its report
            return replace(result, notes=(*result.notes, f"There is no second opinion under {wake}: {error}"))
        measure = "aep_gwh" if int(before.score.n_turbines) == result.n_turbines else "efficiency"
        assert result.start is not None
        own = figures(result.breakdown)["objective"], figures(result.start)["objective"]
        other = figures(after)["objective"], figures(before)["objective"]
        kept = share_kept(*own, *other)
        opinion: dict[str, Any] = {
            "wake": wake,
            "aep_gwh": float(after.score.aep_gwh),
            "baseline_aep_gwh": float(before.score.aep_gwh),
            "gain": (gains(after, before) or {}).get(measure),
            "objective": other[0],
            "baseline_objective": other[1],
            "share_kept": kept,
            "directions": int(case.flow.wind.directions.size),
        }
        warnings, notes = list(result.search.get("warnings", ())), list(result.notes)
        if kept is not None and kept < LEAST_SHARE_KEPT:
            goal = goal_of({"objective_model": objective_model(case), **after.accounts})
            here, there = (change(goal.scale * new, goal.scale * old) for new, old in (own, other))
            warnings.append(
                f"Less than half of the gain survives another wake model: {goal.name} "
                f"changes by {here} under the case's, but by {there} under {wake}"
                + ("." if step is None else f", on directions {step:g}° apart, which may themselves hide a small gain.")
                + " jaxfarm compare shows more."
            )
        if step is not None:
            notes.append(
                f"To save time, the second opinion took directions {step:g}° apart; jaxfarm compare takes them all."
            )
        facts = {"second_opinion": opinion, "warnings": warnings}
        return replace(result, search=result.search | facts, notes=tuple(notes))
