"""What all sections of a case share: strict keys, finite numbers, and lengths in metres or diameters."""

import math
import re
from typing import Annotated, Any, TypeAlias

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator
from pydantic_core import PydanticCustomError

from jaxfarm.errors import suggestion


def fault(key: str, message: str) -> PydanticCustomError:
    """An error about one key of the section that is being validated."""
    return PydanticCustomError("key", "{message}", {"key": key, "message": message})


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a whole number")
    return value


def _length(value: Any) -> float | str:
    diameters = re.fullmatch(r"\s*(\d*\.?\d+)\s*[dD]\s*", value) if isinstance(value, str) else None
    if diameters and 0 < float(diameters[1]) <= 1e4:
        return f"{diameters[1]}D"
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value) and 0 < value <= 1e7:
        return float(value)
    raise ValueError("must be a length above 0, in metres (750) or rotor diameters (5D)")


def metres(length: float | str, diameter: float) -> float:
    return float(length[:-1]) * diameter if isinstance(length, str) else length


Number: TypeAlias = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive: TypeAlias = Annotated[Number, Field(gt=0, le=1e12)]
NonNegative: TypeAlias = Annotated[Number, Field(ge=0, le=1e12)]
Fraction: TypeAlias = Annotated[Number, Field(ge=0, le=1)]
Speed: TypeAlias = Annotated[Number, Field(ge=0, le=120)]
Bearing: TypeAlias = Annotated[Number, Field(ge=-360, le=360)]
Coordinate: TypeAlias = Annotated[Number, Field(ge=-1e8, le=1e8)]
Point: TypeAlias = tuple[Coordinate, Coordinate]
Index: TypeAlias = Annotated[int, BeforeValidator(_not_a_flag), Field(ge=0)]
Count: TypeAlias = Annotated[int, BeforeValidator(_not_a_flag), Field(gt=0)]
Length: TypeAlias = Annotated[float | str, PlainValidator(_length)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = cls.expand(data)
        if isinstance(data, dict):
            for key in data:
                if key not in cls.model_fields:
                    raise fault(str(key), f"unknown key; {suggestion(key, [*cls.model_fields, *cls.shorthands()])}")
        return data

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Write out the section's short forms."""
        return data

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        """Keys that are resolved before the section is validated."""
        return ()

    def require_same_length(self, first: str, *others: str) -> None:
        expected = len(getattr(self, first))
        for name in others:
            values = getattr(self, name)
            if values is not None and len(values) != expected:
                raise fault(name, f"has {len(values)} values, but {first} has {expected}")
