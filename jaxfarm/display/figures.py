"""Which of a summary's figures mean something for its objective, and their names and units."""

from typing import Any, NamedTuple

ROWS = {
    "n_turbines": ("turbines", "{:,}"),
    "aep_gwh": ("AEP (GWh)", "{:,.3f}"),
    "gross_aep_gwh": ("without wakes (GWh)", "{:,.3f}"),
    "blockage_loss_gwh": ("lost to blockage (GWh)", "{:,.3f}"),
    "efficiency": ("efficiency", "{:.2%}"),
    "cost": ("cost (million {currency})", "{:,.2f}"),
    "lcoe": ("LCOE ({currency}/MWh)", "{:,.2f}"),
    "npv": ("NPV (million {currency})", "{:,.2f}"),
}
FINE_ROWS = {
    "aep_gwh": ("AEP at 1° (GWh)", "{:,.3f}"),
    "efficiency": ("efficiency at 1°", "{:.2%}"),
    "lcoe": ("LCOE at 1° ({currency}/MWh)", "{:,.2f}"),
}
ASSESSMENT_ROWS = {
    "p50_gwh": ("P50 (GWh)", "{:,.3f}"),
    "p90_gwh": ("P90 (GWh)", "{:,.3f}"),
    "capacity_factor": ("capacity factor", "{:.2%}"),
}
RELATIVE_COST = "relative cost"
"""Where a cost model has no currency."""


class Goal(NamedTuple):
    """What an objective stands for: the quantity that is ``scale`` times it."""

    name: str
    unit: str = ""
    scale: float = 1.0
    has_row: bool = False  # among `ROWS`

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def is_maximised(self) -> bool:
        return self.scale < 0

    def of(self, figures: dict[str, Any] | None) -> float | None:
        objective = (figures or {}).get("objective")
        return None if objective is None else self.scale * objective


ENERGY = Goal("AEP", "GWh a year", -1.0, has_row=True)


class Row(NamedTuple):
    key: str
    label: str
    before: str
    after: str
    change: str


def goal_of(summary: dict[str, Any]) -> Goal:
    currency = summary.get("currency")
    cost = RELATIVE_COST if currency is None else "cost"
    goals = {
        "aep": ENERGY,
        "lcoe": Goal("LCOE", f"{currency}/MWh", has_row=True),
        "profit": Goal("NPV", f"million {currency}", -1e-6, has_row=True),
        "cost-per-energy": Goal(f"{cost} for each GWh a year", currency or ""),
        "cost-per-power": Goal(f"{cost} for each mean kW", currency or ""),
        "reddy": Goal("weighted objective"),
    }
    return goals.get(summary.get("objective_model", ""), Goal("objective"))


def cost_label(summary: dict[str, Any]) -> tuple[str, float] | None:
    """The cost's label and the size of its unit, or None where it is neither money nor part of the objective."""
    if "currency" in summary:
        return f"cost (million {summary['currency']})", 1e6
    return None if goal_of(summary) == ENERGY else (RELATIVE_COST, 1.0)


def compared(key: str, label: str, style: str, before: float | None, after: float | None, unit: float = 1) -> Row:
    texts = ["-" if each is None else style.format(each if unit == 1 else each / unit) for each in (before, after)]
    change = f"{(after - before) / abs(before):+.2%}" if before and after is not None and texts[0] != texts[1] else ""
    return Row(key, label, texts[0], texts[1], change)


def _rows(figures: dict[str, Any], rows: dict[str, tuple[str, str]], currency: str | None) -> list[Row]:
    before = figures.get("baseline") or {}
    return [
        compared(key, label.format(currency=currency), style, before.get(key), figures[key], unit)
        for key, (label, style) in rows.items()
        if figures.get(key) is not None
        for unit in [1e6 if "million" in label else 1]
    ]


def figure_rows(summary: dict[str, Any]) -> list[Row]:
    """The figures that are there and that mean something, each beside the baseline's."""
    rows, goal = dict(ROWS), goal_of(summary)
    if cost_label(summary) is None:
        del rows["cost"]
    elif "currency" not in summary:
        rows["cost"] = RELATIVE_COST, "{:,.2f}"
    found = _rows(summary, rows, summary.get("currency"))
    own = compared("objective", goal.label, "{:,.7g}", goal.of(summary.get("baseline")), goal.of(summary))
    return found if goal.has_row else [*found, own]


def fine_rows(summary: dict[str, Any]) -> list[Row]:
    """The figures at 1°, unless they are the summary's own, as when the rose was that fine already."""
    fine = summary.get("fine")
    return [] if not fine or fine["aep_gwh"] == summary["aep_gwh"] else _rows(fine, FINE_ROWS, summary.get("currency"))


def assessment_rows(summary: dict[str, Any]) -> list[Row]:
    return _rows(summary, ASSESSMENT_ROWS, None)
