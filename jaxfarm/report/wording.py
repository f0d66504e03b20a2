"""A summary's figures in words, for the terminal and the page alike."""

from typing import Any, NamedTuple

ROWS = {
    "n_turbines": ("turbines", "{:,}"),
    "aep_gwh": ("AEP (GWh)", "{:,.3f}"),
    "gross_aep_gwh": ("without wakes (GWh)", "{:,.3f}"),
    "efficiency": ("efficiency", "{:.2%}"),
    "cost": ("cost", "{:,.2f}"),
    "lcoe": ("LCOE ({currency}/MWh)", "{:,.2f}"),
    "npv": ("NPV (million {currency})", "{:,.2f}"),
    "objective": ("objective", "{:.7g}"),
}
FINE_ROWS = {
    "aep_gwh": ("AEP at 1° (GWh)", "{:,.3f}"),
    "efficiency": ("efficiency at 1°", "{:.2%}"),
    "lcoe": ("LCOE at 1°", "{:,.2f}"),
}
SAVED_MEMBERS = {
    "lowest_objective": "the lowest objective",
    "knee": "whose objectives differ, the knee of energy against cost is saved. It",
    "most_energy_for_cost": "whose objectives differ, the one with most energy for its cost is saved. It",
}


class Row(NamedTuple):
    key: str
    label: str
    before: str
    after: str
    change: str


def figure_rows(
    figures: dict[str, Any], rows: dict[str, tuple[str, str]] = ROWS, in_millions: bool = False
) -> list[Row]:
    """The figures that are there, each beside its ``baseline``."""
    found = []
    for key, (label, style) in rows.items():
        if key in figures:
            before, after = (figures.get("baseline") or {}).get(key), figures[key]
            if key == "cost" and "currency" in figures:
                label = "cost (million {currency})"
            unit = 1e6 if "million" in label or in_millions else 1
            texts = [
                "-" if each is None else style.format(each if unit == 1 else each / unit) for each in (before, after)
            ]
            change = f"{(after - before) / abs(before):+.2%}" if before and after is not None else ""
            found.append(Row(key, label.format(currency=figures.get("currency")), texts[0], texts[1], change))
    return found


def cost_rows(summary: dict[str, Any]) -> list[Row]:
    """Each element of a cost in money, under the key of its kind."""
    found = []
    for kind, items in summary.get("costs", {}).items():
        before = summary.get("baseline", {}).get("costs", {}).get(kind)
        labels = {name: (name, "{:,.2f}") for name in sorted(items, key=lambda name: -items[name])}
        found += [row._replace(key=kind) for row in figure_rows(items | {"baseline": before}, labels, in_millions=True)]
    return found


def design_in_words(summary: dict[str, Any]) -> list[str]:
    lines = []
    if types := summary.get("types"):
        lines.append(f"Types: {', '.join(f'{count} × {name}' for name, count in types.items())}.")
    if cables := summary.get("cables"):
        how = f"routed, on {cables['feeders']} feeders" if cables["routed"] else "estimated"
        lines.append(
            f"{cables['length_km']:,.1f} km of array cables, {how}, lose {cables['loss_gwh']:,.2f} GWh a year."
        )
    return lines


def search_in_words(summary: dict[str, Any]) -> list[str]:
    lines = []
    if "method" in summary:
        lines.append(f"{summary['method']} with a {summary['count']} count, seed {summary['seed']}")
        lines.append(
            f"{summary['generations']:,} generations and {summary['evaluations']:,} evaluations "
            f"in {summary['seconds']:.1f} s"
        )
    if model := summary.get("search_model"):
        lines.append(
            f"It ran on the search model, whose AEP was off by {model['error']:+.2%}. These figures are exact."
        )
    if array := summary.get("array"):
        lines.append(
            "Rows on a bearing of {bearing:.1f}°, {spacing_across:,.0f} m apart, "
            "with a turbine every {spacing_along:,.0f} m".format(**array)
        )
    if sweep := summary.get("sweep"):
        rule = next(each for each in SAVED_MEMBERS if each in sweep)
        settings = ", ".join(f"{key} = {value}" for key, value in sweep[rule].items())
        lines.append(f"Of {sweep['members']} members, {SAVED_MEMBERS[rule]} has {settings}")
    return lines
