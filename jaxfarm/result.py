"""What `evaluate`, `optimize` and `polish` return."""

import math
import platform
from collections import Counter
from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxfarm import __version__
from jaxfarm.case import Case
from jaxfarm.costs.score import Score
from jaxfarm.evaluation.assessment import assess
from jaxfarm.evaluation.breakdown import Breakdown
from jaxfarm.evaluation.continuous import evaluator
from jaxfarm.evaluation.routed import why_estimated
from jaxfarm_kernels.fusion import platform as device_platform

if TYPE_CHECKING:
    import xarray as xr

SUMMARY_VERSION = 1


def figures(breakdown: Breakdown) -> dict[str, Any]:
    """One layout's score as plain numbers, with None for what JSON cannot hold."""
    values = {
        each.name: np.asarray(getattr(breakdown.score, each.name)).item() for each in fields(Score)
    } | breakdown.money
    values |= {} if breakdown.blockage_gwh is None else {"blockage_loss_gwh": breakdown.blockage_gwh}
    return {name: value if math.isfinite(value) else None for name, value in values.items()}


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A layout with its exact score.

    ``case``, ``layout``, ``types``, ``score``, ``feasible``, ``summary``, ``dataset`` and ``history`` are public,
    and so are the score's figures, such as ``aep_gwh``.
    """

    case: Case
    layout: np.ndarray  # float64[n, 2], in metres
    breakdown: Breakdown
    start: Breakdown | None = None  # of the baseline, after a search
    search: dict[str, Any] = field(default_factory=dict)  # what the summary says of the search
    record: dict[str, np.ndarray] = field(default_factory=dict)  # the best figures by generation
    notes: tuple[str, ...] = ()  # beside the case's
    baseline_name: str = ""
    is_final: bool = False  # until then the summary has no assessment, whose scores must not delay the saving

    score = property(lambda self: self.breakdown.score)
    kernel = property(lambda self: self.breakdown.kernel)
    baseline = property(lambda self: self.start and self.start.score)
    aep_gwh = property(lambda self: float(self.score.aep_gwh))
    gross_aep_gwh = property(lambda self: float(self.score.gross_aep_gwh))
    efficiency = property(lambda self: float(self.score.efficiency))
    cost = property(lambda self: float(self.score.cost))
    objective = property(lambda self: float(self.score.objective))
    n_turbines = property(lambda self: int(self.score.n_turbines))

    @cached_property
    def violations(self) -> list[str]:
        return self.case.geometry.violations(self.layout)

    @property
    def types(self) -> np.ndarray | None:
        """Each turbine's index among the case's types, where it has several."""
        return self.case.turbine_types

    @property
    def feasible(self) -> bool:
        return not self.violations

    @cached_property
    def dataset(self) -> "xr.Dataset":
        """Energy by direction and turbine."""
        return evaluator(self.case).dataset(self.layout)

    @property
    def history(self) -> "xr.Dataset":
        """The best layout's figures after each generation. Empty without a search."""
        import xarray as xr

        generations = len(self.record.get("objective", ()))
        variables = {name: ("generation", values) for name, values in self.record.items()}
        return xr.Dataset(variables, coords={"generation": np.arange(1, generations + 1)})

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What ``--json`` prints and summary.json holds."""
        summary = {"format_version": SUMMARY_VERSION, "case": self.case.name, **figures(self.breakdown)}
        summary |= assess(self.case, self.layout, self.breakdown) if self.is_final else {}
        summary |= {
            "feasible": self.feasible,
            "violations": self.violations,
            "kernel": self.kernel,
            **self.breakdown.accounts,
            **self.search,
        }
        if self.case.turbine_types is not None:
            counts = Counter(self.case.turbines[index].name for index in sorted(self.case.turbine_types))
            summary["types"] = dict(counts)
        if self.start is not None:
            summary["baseline"] = {"name": self.baseline_name, **figures(self.start), **self.start.accounts}
        versions = {"jaxfarm": __version__, "python": platform.python_version()}
        return summary | {
            "notes": [*self.case.notes, *self.notes, *why_estimated(self.case)],
            "versions": versions | {name: version(name) for name in ("jax", "jaxlib", "numpy")},
            "device": jax.devices(device_platform())[0].device_kind,
        }

    def __repr__(self) -> str:
        return f"Result({self.case.name!r}, {self.n_turbines} turbines, {self.aep_gwh:.6g} GWh)"
