"""The energy assessment as bars, from the gross energy down to P50."""

from typing import Any, NamedTuple

import numpy as np


class Bar(NamedTuple):
    name: str
    kind: str  # total, loss or gain
    gwh: float
    share: float | None  # a loss's, of the energy that was left before it
    left: float  # as shares of the chart's width
    width: float


def waterfall(assessment: dict[str, Any], p50_gwh: float) -> list[Bar]:
    """Losses are small beside the totals, whose bars therefore start short of zero."""
    gross = assessment["gross_gwh"]
    steps = assessment["waterfall"]
    levels = gross - np.cumsum([0.0, *(each["loss_gwh"] for each in steps)])
    start = max(levels.min() - 0.4 * np.ptp(levels), 0.0) if np.ptp(levels) > 0 else 0.0
    span = max(levels.max() - start, 1e-30)

    def total(name: str, gwh: float) -> Bar:
        return Bar(name, "total", gwh, None, 0.0, (gwh - start) / span)

    def loss(name: str, before: float, after: float) -> Bar:
        kind = "gain" if after > before else "loss"
        share = (before - after) / before if before else 0.0
        return Bar(name, kind, after - before, share, (min(before, after) - start) / span, abs(after - before) / span)

    losses = map(loss, (each["name"] for each in steps), levels, levels[1:])
    return [total("gross energy", gross), *losses, total("P50", p50_gwh)]
