"""The `turbine` section."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from jaxfarm.spec.base import NonNegative, Number, Positive, Section, Speed, fault

Speeds: TypeAlias = Annotated[list[Speed], Field(min_length=2)]
Thrusts: TypeAlias = list[Annotated[Number, Field(ge=0, le=5)]]


class _Turbine(Section):
    name: str = Field(default="turbine", description="a label")
    diameter: Annotated[Number, Field(ge=0.1, le=1000)] = Field(description="of the rotor, m")
    hub_height: Annotated[Number, Field(gt=0, le=1000)] = Field(description="m")

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        return ("file",)

    def require_curve(self, curve: str) -> None:
        self.require_same_length(f"{curve}_speeds", f"{curve}_values")
        for slower, faster in pairwise(getattr(self, f"{curve}_speeds")):
            if faster <= slower:
                raise fault(f"{curve}_speeds", f"must ascend, but {faster:g} follows {slower:g}")


class _ByFormula(_Turbine):
    rated_power: Positive = Field(description="W")
    cut_in: Speed = Field(description="m/s")
    rated_speed: Speed = Field(description="m/s")
    cut_out: Speed = Field(description="m/s")
    thrust_coefficient: Annotated[Number, Field(ge=0, le=2)] | None = Field(
        default=None, description="the same at every speed"
    )
    thrust_speeds: Speeds | None = Field(default=None, description="or a curve: m/s, ascending")
    thrust_values: Thrusts | None = Field(default=None, description="and its thrust coefficients")

    @model_validator(mode="after")
    def _speeds_ascend(self) -> Self:
        if not self.cut_in < self.rated_speed <= self.cut_out:
            raise fault("rated_speed", f"must lie between cut_in ({self.cut_in:g}) and cut_out ({self.cut_out:g})")
        if (self.thrust_speeds is None, self.thrust_values is None) != (self.thrust_coefficient is not None,) * 2:
            raise fault("thrust_coefficient", "is needed, or else thrust_speeds and thrust_values, but not both")
        if self.thrust_speeds is not None:
            self.require_curve("thrust")
        return self


class ParametricSpec(_ByFormula):
    model: Literal["parametric"] = Field(description="parametric, cubic or table")
    power_coefficient: Annotated[Number, Field(gt=0, le=16 / 27)] = Field(description="Cp in P = 1/2 rho A Cp u^3")


class CubicSpec(_ByFormula):
    model: Literal["cubic"] = Field(description="parametric, cubic or table")


class TableSpec(_Turbine):
    model: Literal["table"] = Field(description="parametric, cubic or table")
    power_speeds: Speeds = Field(description="m/s, ascending; outside them the turbine stands")
    power_values: list[NonNegative] = Field(description="W")
    thrust_speeds: Speeds = Field(description="m/s, ascending")
    thrust_values: Thrusts = Field(description="thrust coefficients")
    starts_by: Literal["own", "free"] = Field(
        default="own", description="the speed that starts it: its own waked one, or the free wind's"
    )

    @model_validator(mode="after")
    def _curves_are_functions(self) -> Self:
        self.require_curve("power")
        self.require_curve("thrust")
        return self


def _with_model(data: Any) -> Any:
    if isinstance(data, dict) and "model" not in data:
        return {"model": "table" if {"power_values", "power_speeds"} & set(data) else "parametric", **data}
    return data


TurbineSpec: TypeAlias = Annotated[
    ParametricSpec | CubicSpec | TableSpec, Field(discriminator="model"), BeforeValidator(_with_model)
]
