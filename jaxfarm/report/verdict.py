"""The report's opening: what was gained, against what, and how sure that is."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

from jaxfarm.display.figures import ENERGY, LEAST_CHANGE, Goal, change, fine_rows, goal_of, share_kept
from jaxfarm.report.wording import counted, price_in_words

if TYPE_CHECKING:  # the terminal uses this module too, and draws nothing
    from jaxfarm.report.findings import Findings

BASELINES = {
    "thumb rule": "a turbine on every second cell",
    "regular array": "the widest that holds as many turbines",
    "starting layout": "the case's own",
}


class Statement(NamedTuple):
    topic: str
    figure: str
    words: str


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value)))) if value else 0


def _amount(value: float, goal: Goal, decimals: int | None = None) -> str:
    return f"{value:,.{_decimals(value, 4) if decimals is None else decimals}f} {goal.unit}".strip()


def _kept(share: float | None, gain: str = "the gain") -> str:
    if share is None:
        return ""
    if share <= 0:
        return f" None of {gain} remains."
    return f" All of {gain} remains." if share >= 0.995 else f" {share:.0%} of {gain} remains."


def _basis(summary: dict[str, Any], goal: Goal) -> str:
    if goal.row not in ("lcoe", "npv"):
        return ""
    if not summary.get("money_basis"):
        return f" {goal.name} rests on the AEP, before any further losses."
    sold = f", sold at {price_in_words(summary)}" if goal.row == "npv" else ""
    return f" {goal.name} rests on P50{sold}."


def gain(findings: "Findings") -> Statement:
    summary, goal = findings.summary, goal_of(findings.summary)
    baseline, count = summary.get("baseline"), summary["n_turbines"]
    after, before = goal.of(summary), goal.of(baseline)
    if after is None or (baseline is None and not goal.has_row):
        goal, after, before = ENERGY, summary["aep_gwh"], baseline and baseline["aep_gwh"]
    if baseline is None or before is None:
        why = "It was scored as it was given" if baseline is None else f"The {baseline['name']} has no {goal.name}"
        return Statement(
            goal.name, _amount(after, goal), f"{why}, so there is no gain to state.{_basis(summary, goal)}"
        )
    name, difference = baseline["name"], after - before
    against = f"the {name} ({BASELINES[name]})" if name in BASELINES else f"the {name}"
    if abs(difference) <= LEAST_CHANGE * abs(before):
        figure, words = "No gain", f"{_amount(after, goal)}, the same as for {against}."
    else:
        decimals = _decimals(difference, 3)
        figure = f"{difference:+,.{decimals}f} {goal.unit} ({change(after, before)})"
        figure = figure if goal.unit else change(after, before)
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
    return Statement(f"{goal.name} against the {name}", figure, words + _basis(summary, goal))


def checks(findings: "Findings") -> list[Statement]:
    summary = findings.summary
    fine = [_at_one_degree(findings)] if has_fine_check(findings) else []
    return [*fine, second_opinion(summary), _p90(summary)]


def has_fine_check(findings: "Findings") -> bool:
    return findings.fine_case is not findings.case and bool(fine_rows(findings.summary))


def _checked_gain(
    summary: dict[str, Any], after: float | None, before: float | None, how: str
) -> tuple[str, str] | None:
    """The headline's gain as a check finds it, from the check's two objectives: a figure, and words."""
    if after is None or before is None:
        return None
    goal = goal_of(summary)
    share = share_kept(summary["objective"], summary["baseline"]["objective"], after, before)
    after, before = goal.scale * after, goal.scale * before
    words = f"The change in {goal.name} {how}"
    if goal.unit:
        words += f", which is {after - before:+,.{_decimals(after - before, 3)}f} {goal.unit}"
    return change(after, before) + f" {goal.name}" * goal.has_row, f"{words}.{_kept(share)}"


def _at_one_degree(findings: "Findings") -> Statement:
    summary, fine = findings.summary, findings.summary["fine"]
    spread = f"with the rose's {findings.case.flow.wind.directions.size} directions spread to 1°"
    checked = _checked_gain(summary, fine.get("objective"), (fine["baseline"] or {}).get("objective"), spread)
    if checked is not None:
        return Statement("The 1° check", *checked)
    words = f"The AEP changes by {change(fine['aep_gwh'], summary['aep_gwh'])} {spread}."
    return Statement("The 1° check", _amount(fine["aep_gwh"], ENERGY), words)


def second_opinion(summary: dict[str, Any]) -> Statement:
    topic, opinion = "Second opinion", summary.get("second_opinion")
    if opinion is None:
        return Statement(topic, "None", "The figures rest on one wake model. jaxfarm compare tries others.")
    under = f"under the {opinion['wake']} wake model, in {counted(opinion['directions'], 'direction')}"
    checked = _checked_gain(summary, opinion.get("objective"), opinion.get("baseline_objective"), under)
    if checked is not None:
        return Statement(topic, *checked)
    if opinion["gain"] is None:
        return Statement(topic, _amount(opinion["aep_gwh"], ENERGY), f"The AEP {under}.")
    # An older run scored only the energy again, which need not be the headline.
    measure = "AEP" if summary["n_turbines"] == summary["baseline"]["n_turbines"] else "efficiency"
    words = f"The change in {measure} {under}.{_kept(opinion['share_kept'], f'the gain in {measure}')}"
    return Statement(topic, f"{change(1 + opinion['gain'], 1)} {measure}", words)


def _p90(summary: dict[str, Any]) -> Statement:
    if summary.get("p90_gwh") is None:
        return Statement("P90", "Not known", "No uncertainty was given. The energy assessment says how to give one.")
    words = (
        f"The {summary['assessment']['years']:g}-year mean exceeds this nine times in ten. "
        f"P50 is {_amount(summary['p50_gwh'], ENERGY)}."
    )
    return Statement("P90", _amount(summary["p90_gwh"], ENERGY), words)
