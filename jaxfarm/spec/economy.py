"""The `cost` and `objective` sections."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import BeforeValidator, Field

from jaxfarm.spec.base import Fraction, NonNegative, Number, Positive, Section
from jaxfarm.spec.floating import FloatingCostSpec, OnshoreCostSpec
from jaxfarm.spec.offshore import OffshoreCostSpec

OBJECTIVES = "aep, cost-per-energy, cost-per-power, reddy, lcoe or profit"


class ReddyCostSpec(Section):
    model: Literal["reddy"] = Field(default="reddy", description="in units of one turbine's price")
    turbine: NonNegative = Field(default=1.0, description="Ct")
    substation: NonNegative = Field(default=10.0, description="Cs")
    turbines_per_substation: Positive = Field(default=30.0, description="Ns")
    maintenance: NonNegative = Field(default=0.025, description="Cm, for each turbine")


class MosettiCostSpec(Section):
    model: Literal["mosetti"] = Field(description="in units of one turbine's price")
    discount: Fraction = Field(default=1 / 3, description="on each turbine of a large farm")
    rate: NonNegative = Field(default=0.00174, description="the discount grows as 1 - exp(-rate N^2)")


class EnergySpec(Section):
    model: Literal["aep"] = Field(default="aep", description=OBJECTIVES)


class CostPerEnergySpec(Section):
    model: Literal["cost-per-energy", "cost-per-power"] = Field(description=OBJECTIVES)


class MoneySpec(Section):
    model: Literal["lcoe", "profit"] = Field(description=OBJECTIVES)


class ReddyObjectiveSpec(Section):
    model: Literal["reddy"] = Field(description=OBJECTIVES)
    w1: NonNegative = Field(default=0.5, description="weight of cost for each GWh")
    w2: NonNegative = Field(default=0.4, description="weight of 1 / efficiency")
    w3: NonNegative = Field(default=0.1, description="weight of 10^q / N^2")
    q: Annotated[Number, Field(ge=-10, le=20)] = Field(description="a higher q asks for more turbines")


def _with_model(data: Any) -> Any:
    if isinstance(data, dict) and "model" not in data:
        return {"model": "reddy" if data else "aep", **data}
    return data


def _reddy_by_default(data: Any) -> Any:
    return {"model": "reddy", **data} if isinstance(data, dict) else data


CostSpec: TypeAlias = Annotated[
    ReddyCostSpec | MosettiCostSpec | OffshoreCostSpec | FloatingCostSpec | OnshoreCostSpec,
    Field(discriminator="model"),
    BeforeValidator(_reddy_by_default),
]
ObjectiveSpec: TypeAlias = Annotated[
    EnergySpec | CostPerEnergySpec | MoneySpec | ReddyObjectiveSpec,
    Field(discriminator="model"),
    BeforeValidator(_with_model),
]
