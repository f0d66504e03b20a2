"""A summary on the terminal."""

import json
import sys
from pathlib import Path
from typing import Any

ROWS = {
    "n_turbines": ("turbines", "{:,}"),
    "aep_gwh": ("AEP (GWh)", "{:,.3f}"),
    "gross_aep_gwh": ("without wakes (GWh)", "{:,.3f}"),
    "efficiency": ("efficiency", "{:.2%}"),
    "cost": ("cost", "{:,.2f}"),
    "objective": ("objective", "{:.7g}"),
}


def show(summary: dict[str, Any], as_json: bool, folder: Path | None) -> None:
    for note in summary["notes"]:
        print(f"note: {note}", file=sys.stderr)
    for warning in summary.get("warnings", ()):
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        print(json.dumps(summary, allow_nan=False))
    else:
        print("\n".join([_heading(summary), "", *_table(summary), "", *_verdict(summary)]))
    if folder is not None:
        print(f"Saved in {folder}", file=sys.stderr if as_json else sys.stdout)


def _heading(summary: dict[str, Any]) -> str:
    heading = f"{summary['case']}, on the {summary['kernel']} kernel"
    if "method" in summary:
        heading += f": {summary['method']} with a {summary['count']} count, seed {summary['seed']}\n"
        heading += f"{summary['generations']:,} generations and {summary['evaluations']:,} evaluations"
        heading += f" in {summary['seconds']:.1f} s"
    if sweep := summary.get("sweep"):
        settings = ", ".join(f"{key} = {value}" for key, value in sweep["lowest_objective"].items())
        heading += f"\nOf {sweep['members']} members, the lowest objective has {settings}"
    return heading


def _table(summary: dict[str, Any]) -> list[str]:
    baseline = summary.get("baseline")
    lines = [] if baseline is None else [f"{'':20}{baseline['name']:>16}{'result':>16}{'change':>10}"]
    lines += [_row(label, style, key, summary) for key, (label, style) in ROWS.items()]
    if fine := summary.get("fine"):
        lines += [
            _row("AEP at 1° (GWh)", "{:,.3f}", "aep_gwh", fine),
            _row("efficiency at 1°", "{:.2%}", "efficiency", fine),
        ]
    return lines


def _row(label: str, style: str, key: str, figures: dict[str, Any]) -> str:
    values = [figures["baseline"][key], figures[key]] if figures.get("baseline") else [figures[key]]
    line = f"{label:20}" + "".join(f"{'-' if value is None else style.format(value):>16}" for value in values)
    if len(values) == 2 and values[0] and values[1] is not None:
        line += f"{(values[1] - values[0]) / abs(values[0]):>+10.2%}"
    return line


def _verdict(summary: dict[str, Any]) -> list[str]:
    return [f"Not feasible: {reason}" for reason in summary["violations"]] or ["The layout is feasible."]
