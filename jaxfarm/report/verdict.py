"""The report's opening: what was gained, against what, and how sure that is."""

import math
from typing import Any, NamedTuple

from jaxfarm.display.figures import ENERGY, Goal, fine_rows, goal_of
from jaxfarm.report.findings import Findings
from jaxfarm.report.wording import counted

BASELINES = {
    "thumb rule": "a turbine on every second cell",
    "regular array": "the widest that holds as many turbines",
    "starting layout": "the case's own",
}
LEAST_CHANGE = 1e-6
"""As a share. Less is float32's rounding."""


class Statement(NamedTuple):
    topic: str
    figure: str
    words: str


def _change(after: float, before: float) -> str:
    share = (after - before) / max(abs(before), 1e-30)
    return f"{share:+.2%}" if abs(share) >= 1e-4 or abs(share) < LEAST_CHANGE else f"{share:+.4%}"


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def _amount(value: float, goal: Goal, decimals: int | None = None) -> str:
    return f"{value:,.{_decimals(value, 4) if decimals is None else decimals}f} {goal.unit}".strip()


def _kept(share: float | None) -> str:
    if share is None:
        return ""
    if share <= 0:
        return " None of the gain remains."
    return " All of the gain remains." if share >= 0.995 else f" {share:.0%} of the gain remains."


def gain(findings: Findings) -> Statement:
    summary, goal = findings.summary, goal_of(findings.summary)
    baseline, count = summary.get("baseline"), summary["n_turbines"]
    after, before = goal.of(summary), goal.of(baseline)
    if after is None or (baseline is None and not goal.has_row):
        goal, after, before = ENERGY, summary["aep_gwh"], baseline and baseline["aep_gwh"]
    if baseline is None or before is None:
        why = "It was scored as it was given" if baseline is None else f"The {baseline['name']} has no {goal.name}"
        return Statement(goal.name, _amount(after, goal), f"{why}, so there is no gain to state.")
    name, difference = baseline["name"], after - before
    against = f"the {name} ({BASELINES[name]})" if name in BASELINES else f"the {name}"
    if abs(difference) <= LEAST_CHANGE * abs(before):
        figure, words = "No gain", f"{_amount(after, goal)}, the same as for {against}."
    else:
        decimals = _decimals(difference, 3)
        figure = f"{difference:+,.{decimals}f} {goal.unit} ({_change(after, before)})"
        figure = figure if goal.unit else _change(after, before)
        words = f"{_amount(after, goal, decimals)}, against {before:,.{decimals}f} for {against}."
        if (difference > 0) != goal.is_maximised:
            words += (
                f" This layout is the worse of the two, since {'higher' if goal.is_maximised else 'lower'} is better."
            )
        elif not goal.is_maximised:
            words += " Lower is better."
    if count != baseline["n_turbines"]:
        words += f" It has {count:,} turbines, and the {name} {baseline['n_turbines']:,}."
    if not findings.is_baseline_feasible:
        words += f" The {name} is not feasible."
    return Statement(f"{goal.name} against the {name}", figure, words)


def checks(findings: Findings) -> list[Statement]:
    summary = findings.summary
    fine = [_at_one_degree(findings)] if has_fine_check(findings) else []
    return [*fine, _second_opinion(summary), _p90(summary)]


def has_fine_check(findings: Findings) -> bool:
    return findings.fine_case is not findings.case and bool(fine_rows(findings.summary))


def _at_one_degree(findings: Findings) -> Statement:
    summary, goal = findings.summary, goal_of(findings.summary)
    spread = f"with the rose's {findings.case.flow.wind.directions.size} directions spread to 1°"
    fine = summary["fine"]
    values = [goal.of(each) for each in (summary, summary.get("baseline"), fine, fine["baseline"])]
    after, before, fine_after, fine_before = values
    if after is None or before is None or fine_after is None or fine_before is None:
        change = _change(fine["aep_gwh"], summary["aep_gwh"])
        return Statement("The 1° check", _amount(fine["aep_gwh"], ENERGY), f"The AEP changes by {change} {spread}.")
    has_gained = (after - before) / goal.scale < -LEAST_CHANGE * abs(before / goal.scale)
    share = (fine_after - fine_before) / (after - before) if has_gained else None
    words = f"The change in {goal.name} {spread}.{_kept(share)}"
    return Statement("The 1° check", _change(fine_after, fine_before) + f" {goal.name}" * goal.has_row, words)


def _second_opinion(summary: dict[str, Any]) -> Statement:
    if (opinion := summary.get("second_opinion")) is None:
        return Statement("Second opinion", "None", "The figures rest on one wake model. jaxfarm compare tries others.")
    under = f"under the {opinion['wake']} wake model, in {counted(opinion['directions'], 'direction')}"
    if opinion["gain"] is None:
        return Statement("Second opinion", _amount(opinion["aep_gwh"], ENERGY), f"The AEP {under}.")
    measure = "AEP" if summary["n_turbines"] == summary["baseline"]["n_turbines"] else "efficiency"
    words = f"The change in {measure} {under}.{_kept(opinion['share_kept'])}"
    return Statement("Second opinion", f"{_change(1 + opinion['gain'], 1)} {measure}", words)


def _p90(summary: dict[str, Any]) -> Statement:
    if summary.get("p90_gwh") is None:
        return Statement("P90", "Not known", "No uncertainty was given. The energy assessment says how to give one.")
    words = (
        f"The {summary['assessment']['years']:g}-year mean exceeds this nine times in ten. "
        f"P50 is {_amount(summary['p50_gwh'], ENERGY)}."
    )
    return Statement("P90", _amount(summary["p90_gwh"], ENERGY), words)
