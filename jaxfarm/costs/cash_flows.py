"""A farm's money year by year, and its internal rate of return."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from jaxfarm.costs.bill import PricedCost

SAME_TOTAL = 0.01
"""The share by which the discounted years may miss a bill's total. Fractions of a year make them differ a little."""
TRIAL_RATES = np.geomspace(101, 0.1, 400) - 1
"""From 10,000 % down to −90 %."""


class CashFlows(NamedTuple):
    """Each is ``[years]``, from the first year of construction, and is paid at the year's end."""

    capex: np.ndarray
    opex: np.ndarray
    decex: np.ndarray
    revenue: np.ndarray
    discount_rate: float

    @property
    def net(self) -> np.ndarray:
        return self.revenue - self.capex - self.opex - self.decex

    def discounted(self, amounts: np.ndarray, rate: float | None = None) -> np.ndarray:
        rate = self.discount_rate if rate is None else rate
        return amounts / (1 + rate) ** np.arange(1, len(amounts) + 1)

    def internal_rate(self) -> float:
        """The highest discount rate at which the farm breaks even, or NaN. Its removal often adds a lower one."""

        def present_value(rate: float) -> float:
            return float(self.discounted(self.net, rate).sum())

        with np.errstate(over="ignore"):
            pays = np.array([present_value(rate) > 0 for rate in TRIAL_RATES])
            first = int(pays.argmax())
            if not first:  # it pays at no rate, or at every rate
                return math.nan
            return float(brentq(present_value, TRIAL_RATES[first], TRIAL_RATES[first - 1]))

    def rows(self) -> list[dict[str, float]]:
        """For the summary."""
        columns = {"capex": self.capex, "opex": self.opex, "decex": self.decex, "revenue": self.revenue}
        columns |= {"net": self.net, "discounted": self.discounted(self.net)}
        return [
            {"year": index + 1} | {name: float(each[index]) for name, each in columns.items()}
            for index in range(len(self.net))
        ]


def cash_flows(cost: PricedCost, totals: Mapping[str, float], bill: float, revenue: float) -> CashFlows | None:
    """From the ``totals`` by kind, and the lifetime ``bill`` and ``revenue`` as the cost model weighs them.

    There are none for a model whose items, paid on its `PricedCost.schedule`, do not add up to its bill.
    """
    building, rate = map(float, cost.schedule)
    end = building + float(cost.years)
    years = np.arange(1, math.ceil(end + ("decex" in totals)) + 1)

    def share_of_each_year(after: float, until: float) -> np.ndarray:
        return np.clip(np.minimum(years, until) - np.maximum(years - 1, after), 0, 1)

    running = share_of_each_year(building, end)
    flows = CashFlows(
        capex=totals.get("capex", 0.0) * share_of_each_year(0, building) / building,
        opex=totals.get("opex", 0.0) * running,
        decex=totals.get("decex", 0.0) * share_of_each_year(end, end + 1),
        revenue=running,
        discount_rate=rate,
    )
    spent = flows.discounted(flows.capex + flows.opex + flows.decex).sum()
    if not math.isclose(spent, bill, rel_tol=SAME_TOTAL):
        return None
    return flows._replace(revenue=running * revenue / flows.discounted(running).sum())
