"""The `turbine` section."""

import math
from functools import cached_property
from itertools import pairwise, product
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, model_validator

from jaxfarm import limits
from jaxfarm.spec.base import NonNegative, Number, Positive, Section, Speed, fault

Speeds: TypeAlias = Annotated[list[Speed], Field(min_length=2)]
Thrusts: TypeAlias = list[Annotated[Number, Field(ge=0, le=5)]]


def _require_ascending_speeds(turbine: Any) -> None:
    if not turbine.cut_in < turbine.rated_speed <= turbine.cut_out:
        raise fault("rated_speed", f"must lie between cut_in ({turbine.cut_in:g}) and cut_out ({turbine.cut_out:g})")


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
    def _is_consistent(self) -> Self:
        _require_ascending_speeds(self)
        if (self.thrust_speeds is None, self.thrust_values is None) != (self.thrust_coefficient is not None,) * 2:
            raise fault("thrust_coefficient", "is needed, or else thrust_speeds and thrust_values, but not both")
        if self.thrust_speeds is not None:
            self.require_curve("thrust")
        return self


class ParametricSpec(_ByFormula):
    model: Literal["parametric"] = Field(description="parametric, cubic, quadratic or table")
    power_coefficient: Annotated[Number, Field(gt=0, le=16 / 27)] = Field(description="Cp in P = 1/2 rho A Cp u^3")


class CubicSpec(_ByFormula):
    model: Literal["cubic"] = Field(description="parametric, cubic, quadratic or table")


class QuadraticSpec(_ByFormula):
    model: Literal["quadratic"] = Field(description="parametric, cubic, quadratic or table")
    coefficients: tuple[Number, Number, Number] = Field(description="a, b and c of P = a u^2 + b u + c, in W")


class TableSpec(_Turbine):
    model: Literal["table"] = Field(description="parametric, cubic, quadratic or table")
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
    ParametricSpec | CubicSpec | QuadraticSpec | TableSpec, Field(discriminator="model"), BeforeValidator(_with_model)
]


class FamilySpec(Section):
    """Parametric turbines of one design, in every feasible pair of a radius and a hub height."""

    model: Literal["family"] = Field(description="a type for each feasible pair; a search chooses among them")
    radii: list[Annotated[Number, Field(ge=0.05, le=500)]] = Field(
        min_length=1, max_length=100, description="of the rotor, m"
    )
    hub_heights: list[Annotated[Number, Field(gt=0, le=1000)]] = Field(min_length=1, max_length=100, description="m")
    height_in_radii: tuple[Positive, Positive] = Field(
        default=(1.3, 2.5), description="the least and the most that is feasible"
    )
    cut_in: Speed = Field(description="m/s")
    rated_speed: Speed = Field(description="m/s; the rated power is that at this speed in standard air")
    cut_out: Speed = Field(description="m/s")
    power_coefficient: Annotated[Number, Field(gt=0, le=16 / 27)] = Field(description="Cp in P = 1/2 rho A Cp u^3")
    thrust_coefficient: Annotated[Number, Field(ge=0, le=2)] = Field(description="the same at every speed")

    @model_validator(mode="after")
    def _has_members(self) -> Self:
        _require_ascending_speeds(self)
        if not 0 < len(self._pairs) <= limits.TURBINE_TYPES:
            raise fault(
                "height_in_radii",
                f"leaves {len(self._pairs)} feasible pairs, but there must be 1 to {limits.TURBINE_TYPES}",
            )
        return self

    @property
    def _pairs(self) -> list[tuple[float, float]]:
        least, most = self.height_in_radii
        pairs = product(sorted(set(self.radii)), sorted(set(self.hub_heights)))
        return [(radius, height) for radius, height in pairs if least <= round(height / radius, 9) <= most]

    @cached_property
    def members(self) -> list[TurbineSpec]:
        shared = self.model_dump(exclude={"model", "radii", "hub_heights", "height_in_radii"})
        watts_a_square_metre = 0.5 * 1.225 * self.power_coefficient * self.rated_speed**3
        return [
            ParametricSpec(
                model="parametric",
                name=f"R{radius:g} H{height:g}",
                diameter=2 * radius,
                hub_height=height,
                rated_power=watts_a_square_metre * math.pi * radius**2,
                **shared,
            )
            for radius, height in self._pairs
        ]
