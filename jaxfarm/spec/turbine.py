"""The `turbine` section."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from jaxfarm.spec.base import NonNegative, Number, Positive, Section, Speed, fault


class _Turbine(Section):
    name: str = Field(default="turbine", description="a label")
    diameter: Annotated[Number, Field(ge=0.1, le=1000)] = Field(description="of the rotor, m")
    hub_height: Annotated[Number, Field(gt=0, le=1000)] = Field(description="m")

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        return ("file",)


class _ConstantThrust(_Turbine):
    rated_power: Positive = Field(description="W")
    cut_in: Speed = Field(description="m/s")
    rated_speed: Speed = Field(description="m/s")
    cut_out: Speed = Field(description="m/s")
    thrust_coefficient: Annotated[Number, Field(ge=0, le=2)] = Field(description="the same at every speed")

    @model_validator(mode="after")
    def _speeds_ascend(self) -> Self:
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise fault("rated_speed", f"must lie between cut_in ({self.cut_in:g}) and cut_out ({self.cut_out:g})")
        return self


class ParametricSpec(_ConstantThrust):
    model: Literal["parametric"] = Field(description="parametric, cubic or table")
    power_coefficient: Annotated[Number, Field(gt=0, le=16 / 27)] = Field(description="Cp in P = 1/2 rho A Cp u^3")


class CubicSpec(_ConstantThrust):
    model: Literal["cubic"] = Field(description="parametric, cubic or table")


class TableSpec(_Turbine):
    model: Literal["table"] = Field(description="parametric, cubic or table")
    power_speeds: list[Speed] = Field(min_length=2, description="m/s, ascending; outside them the turbine stands")
    power_values: list[NonNegative] = Field(description="W")
    thrust_speeds: list[Speed] = Field(min_length=2, description="m/s, ascending")
    thrust_values: list[Annotated[Number, Field(ge=0, le=5)]] = Field(description="thrust coefficients")

    @model_validator(mode="after")
    def _curves_are_functions(self) -> Self:
        for curve in ("power", "thrust"):
            self.require_same_length(f"{curve}_speeds", f"{curve}_values")
            for slower, faster in pairwise(getattr(self, f"{curve}_speeds")):
                if faster <= slower:
                    raise fault(f"{curve}_speeds", f"must ascend, but {faster:g} follows {slower:g}")
        return self


def _with_model(data: Any) -> Any:
    if isinstance(data, dict) and "model" not in data:
        return {"model": "table" if {"power_values", "power_speeds"} & set(data) else "parametric", **data}
    return data


TurbineSpec: TypeAlias = Annotated[
    ParametricSpec | CubicSpec | TableSpec, Field(discriminator="model"), BeforeValidator(_with_model)
]
