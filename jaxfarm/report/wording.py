"""A summary's figures in words, for the terminal and the page alike."""

from typing import Any

from jaxfarm.display.figures import Row, compared

SAVED_MEMBERS = {
    "lowest_objective": "the lowest objective",
    "knee": "whose objectives differ, the knee of energy against cost is saved. It",
    "most_energy_for_cost": "whose objectives differ, the one with most energy for its cost is saved. It",
}


def counted(count: int, noun: str) -> str:
    ending = "" if count == 1 else "s"
    return f"{count:,} {noun}{ending}"


def saved_by(sweep: dict[str, Any]) -> str:
    """The key of a summary's ``sweep`` that holds the saved member's settings."""
    return next(each for each in SAVED_MEMBERS if each in sweep)


def cost_rows(summary: dict[str, Any]) -> list[Row]:
    """Each element of a cost in millions, and then their total, under the key of its kind."""
    before = summary.get("baseline", {}).get("costs", {})
    rows = []
    for kind, items in summary.get("costs", {}).items():
        for name in sorted(items, key=lambda name: -items[name]):
            rows.append(compared(kind, name, "{:,.2f}", before.get(kind, {}).get(name), items[name], 1e6))
        total_before = sum(before[kind].values()) if kind in before else None
        rows.append(compared(kind, "total", "{:,.2f}", total_before, sum(items.values()), 1e6))
    return rows


def money_in_words(summary: dict[str, Any]) -> list[str]:
    """What the figures in money rest on."""
    basis = summary.get("money_basis")
    if not basis:
        return []
    rate = f", discounted at {basis['discount_rate']:.2%}" if basis["discount_rate"] else ""
    return [
        f"LCOE, NPV and IRR rest on P50: {basis['p50_gwh']:,.1f} GWh a year for {basis['years']:g} years{rate}. "
        f"NPV and IRR sell it at {basis['price']:,g} {summary['currency']}/MWh."
    ]


def design_in_words(summary: dict[str, Any]) -> list[str]:
    lines = []
    if types := summary.get("types"):
        lines.append(f"Types: {', '.join(f'{count} × {name}' for name, count in types.items())}.")
    if zones := summary.get("zones"):
        parts = ("{n_turbines} in {part} ({area_km2:.4g} km²)".format(**each) for each in zones)
        lines.append(f"Zones: {', '.join(parts)}.")
    if cables := summary.get("cables"):
        how = f"routed, on {counted(cables['feeders'], 'feeder')}" if cables["routed"] else "estimated"
        lines.append(
            f"{cables['length_km']:,.1f} km of array cables, {how}, lose {cables['loss_gwh']:,.2f} GWh a year."
        )
    return lines


def search_in_words(summary: dict[str, Any]) -> list[str]:
    lines = []
    if "method" in summary:
        lines.append(f"{summary['method']} with a {summary['count']} count, seed {summary['seed']}")
        lines.append(
            f"{counted(summary['generations'], 'generation')} and {counted(summary['evaluations'], 'evaluation')} "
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
        rule = saved_by(sweep)
        settings = ", ".join(f"{key} = {value}" for key, value in sweep[rule].items())
        lines.append(f"Of {sweep['members']} members, {SAVED_MEMBERS[rule]} has {settings}")
    return lines
