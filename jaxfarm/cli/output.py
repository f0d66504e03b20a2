"""A summary on the terminal."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from jaxfarm.display.figures import figure_rows, fine_rows
from jaxfarm.report.wording import design_in_words, search_in_words


def show_notes(notes: Iterable[str], kind: str = "note") -> None:
    for note in notes:
        print(f"{kind}: {note}", file=sys.stderr)


def _show(facts: dict[str, Any], lines: list[str], as_json: bool, folder: Path | None) -> None:
    show_notes(facts["notes"])
    show_notes(facts.get("warnings", ()), "warning")
    print(json.dumps(facts, allow_nan=False) if as_json else "\n".join(lines))
    if folder is not None:
        print(f"Saved in {folder}", file=sys.stderr if as_json else sys.stdout)


def show(summary: dict[str, Any], as_json: bool, folder: Path | None) -> None:
    heading = ": ".join(
        filter(None, [f"{summary['case']}, on the {summary['kernel']} kernel", "\n".join(search_in_words(summary))])
    )
    rows = figure_rows(summary) + fine_rows(summary)
    width = max(20, *(len(row.label) for row in rows))
    if baseline := summary.get("baseline"):
        table = [f"{'':{width}}{baseline['name']:>20}{'result':>20}{'change':>10}"]
        table += [f"{row.label:{width}}{row.before:>20}{row.after:>20}{row.change:>10}".rstrip() for row in rows]
    else:
        table = [f"{row.label:{width}}{row.after:>20}" for row in rows]
    verdict = [f"Not feasible: {reason}" for reason in summary["violations"]] or ["The layout is feasible."]
    _show(summary, [heading, "", *table, "", *design_in_words(summary), *verdict], as_json, folder)


def show_climate(facts: dict[str, Any], as_json: bool, folder: Path) -> None:
    lines = [f"mean speed {facts['mean_speed']:.2f} m/s" + (f" at {facts['height']:g} m" if facts["height"] else "")]
    if facts["hub_height"] not in (None, facts["height"]):
        lines[0] += f", and {facts['mean_speed_at_hub']:.2f} m/s at {facts['hub_height']:g} m"
    if "map" in facts:
        lines.append("{least_mean_speed:.2f} to {most_mean_speed:.2f} m/s over {nodes:,} places".format(**facts["map"]))
    if facts["air_density"]:
        lines.append(f"air density {facts['air_density']:.3f} kg/m³")
    if "records" in facts:
        lines.append(f"{facts['records']:,} records used, {facts['left_out']:,} left out")
        lines += [f"{count:>10,}  {cause}" for cause, count in facts["dropped"].items()]
    if "months" in facts:
        lines += ["", f"{'month':>6}{'records':>10}{'coverage':>10}{'mean (m/s)':>12}"]
        for each in facts["months"]:
            mean = "-" if each["mean_speed"] is None else f"{each['mean_speed']:.2f}"
            lines.append(f"{each['month']:>6}{each['records']:>10,}{each['coverage']:>10.0%}{mean:>12}")
    lines += ["", f"{'from':>6}{'share':>10}{'mean (m/s)':>12}"]
    lines += ["{direction:>5.4g}°{probability:>10.1%}{mean_speed:>12.2f}".format(**each) for each in facts["sectors"]]
    _show(facts, [*lines, ""], as_json, folder)
