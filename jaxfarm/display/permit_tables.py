"""The summary's ``constraints`` as rows of text, for the terminal and the page."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

MOST_ROWS = 200
STYLES = {"dB(A)": "{:.2f}", "hours a year": "{:,.1f}", "intensity": "{:.2%}", "share of the spacing": "{:.1%}"}


class PermitTable(NamedTuple):
    name: str
    caption: str
    headings: list[str]
    rows: list[tuple[list[str], bool]]  # the cells, and whether the limit is broken there


def overview(summary: dict[str, Any]) -> list[list[str]]:
    """A row for each permit, with the receptor or turbine that has least to spare, under a row of headings."""
    rows = []
    for name, facts in summary.get("constraints", {}).items():
        verdict = ("met" if facts["met"] else "broken") + ("" if facts["enforced"] else ", only checked")
        worst = _tightest_first(facts)[0]
        value, limit = _figures(facts, worst)
        unit = "" if value.endswith("%") or value == "-" else f" {facts['unit']}"
        place = f"{facts['at']} {_label(worst, facts.get('names'))}"
        rows.append([name, verdict, place, value + unit, limit])
    return [["permit", "", "tightest at", "figure", "limit"], *rows] if rows else []


def remarks(summary: dict[str, Any]) -> list[str]:
    """What no violation says: the breaches of limits that are only checked, and where a method falls short."""
    found = []
    for facts in summary.get("constraints", {}).values():
        found += [] if facts["enforced"] else [f"Only checked: {each}." for each in facts["breaches"]]
        found += [facts["note"]] if "note" in facts else []
    return found


def tables(summary: dict[str, Any], turbine_names: Sequence[str] | None) -> list[PermitTable]:
    return [_table(name, facts, turbine_names) for name, facts in summary.get("constraints", {}).items()]


def _table(name: str, facts: dict[str, Any], turbine_names: Sequence[str] | None) -> PermitTable:
    at, order = facts["at"], _tightest_first(facts)
    names = facts.get("names") if at == "receptor" else turbine_names
    rows = []
    for index in order[:MOST_ROWS]:
        speed = [f"{facts['speeds'][index]:g}"] if "speeds" in facts else []
        rows.append(([_label(index, names), *speed, *_figures(facts, index)], facts["is_broken"][index]))
    caption = f"By {at}, the tightest first."
    if len(order) > MOST_ROWS:
        caption += f" These are {MOST_ROWS} of {len(order):,}; {at}_table.csv has them all."
    return PermitTable(name, caption, [at, *["at m/s"] * ("speeds" in facts), facts["unit"], "limit"], rows)


def _label(index: int, names: Sequence[str] | None) -> str:
    return f"{index + 1} ({names[index]})" if names and names[index] else str(index + 1)


def _tightest_first(facts: dict[str, Any]) -> list[int]:
    spare = np.array(facts["limits"], float) - np.array(facts["values"], float)
    return np.argsort(spare if facts["limit_is"] == "upper" else -spare, kind="stable").tolist()


def _figures(facts: dict[str, Any], index: int) -> list[str]:
    """The value and its limit."""
    pair = facts["values"][index], facts["limits"][index]
    return ["-" if each is None else STYLES[facts["unit"]].format(each) for each in pair]
