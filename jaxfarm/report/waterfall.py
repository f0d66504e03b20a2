"""The energy assessment as bars, from the gross energy down to P50."""

from typing import Any, NamedTuple

import numpy as np


class Bar(NamedTuple):
    name: str
    kind: str  # total, loss or gain
    gwh: float
    share: float  # of the gross energy
    left: float  # as shares of the chart's width
    width: float


def waterfall(assessment: dict[str, Any], p50_gwh: float) -> list[Bar]:
    """Losses are small beside the totals, whose bars therefore start short of zero."""
    gross = assessment["gross_gwh"]
    steps = assessment["waterfall"]
    levels = gross - np.cumsum([0.0, *(each["loss_gwh"] for each in steps)])
    start = max(levels.min() - 0.4 * np.ptp(levels), 0.0) if np.ptp(levels) > 0 else 0.0
    span = max(levels.max() - start, 1e-30)

    def bar(name: str, kind: str, gwh: float, low: float, high: float) -> Bar:
        return Bar(name, kind, gwh, gwh / max(gross, 1e-30), (low - start) / span, (high - low) / span)

    losses = [
        bar(step["name"], "gain" if after > before else "loss", after - before, *sorted((before, after)))
        for step, before, after in zip(steps, levels, levels[1:], strict=False)
    ]
    return [bar("gross energy", "total", gross, start, gross), *losses, bar("P50", "total", p50_gwh, start, p50_gwh)]
