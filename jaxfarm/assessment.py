"""What a user states for an energy assessment: further losses, the uncertainty, and the farm's life."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainValidator

from jaxfarm.costs.bill import YEARS
from jaxfarm.keys import Faults, fault, key

_A_FRACTION = "must be a fraction from 0 to below 1, such as 0.03 for 3 %"


def _is_fraction(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < 1


def _fraction(value: Any) -> float:
    if not _is_fraction(value):
        raise ValueError(_A_FRACTION)
    return float(value)


def _by_name(value: Any) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError("must give each loss a name, as in {availability: 0.03}")
    return {str(name): each for name, each in value.items() if each is not None}


_DEVIATION = Annotated[float, PlainValidator(_fraction)]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Independent standard deviations, as fractions."""

    wind_speed: float | None = key(_DEVIATION, "of the long-term mean speed", None)
    energy: float | None = key(_DEVIATION, "of the energy in a known wind: wakes, power curve, losses", None)
    interannual: float | None = key(_DEVIATION, "of one year's mean speed", None)


@dataclass(frozen=True, eq=False)
class Assessment:
    losses: dict[str, float] | None = key(
        Annotated[dict[str, Any], PlainValidator(_by_name)], "fractions by any names, taken in this order", None
    )
    uncertainty: Uncertainty | None = key(Uncertainty, "standard deviations, as fractions", None)
    years: float | None = key(YEARS, "the farm's life, which p90_gwh holds for; by default the cost model's", None)

    @classmethod
    def expand(cls, data: Any) -> Any:
        """``years`` may also be given under ``uncertainty``. It is then moved up to this section."""
        terms = data.get("uncertainty") if isinstance(data, Mapping) else None
        if not isinstance(terms, Mapping) or "years" not in terms:
            return data
        if data.get("years") not in (None, terms["years"]):
            raise fault("uncertainty.years", "differs from assessment.years; keep one")
        deviations = {name: each for name, each in terms.items() if name != "years"}
        return {**data, "years": terms["years"], "uncertainty": deviations}

    def check(self) -> None:
        losses = self.losses or {}
        wrong = {name: each for name, each in losses.items() if not _is_fraction(each)}
        if wrong:
            raise Faults((("losses", name), f"{_A_FRACTION}, not {each!r:.40}") for name, each in wrong.items())
