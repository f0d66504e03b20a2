"""The `wind` section."""

from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from jaxfarm import limits
from jaxfarm.spec.base import Bearing, Fraction, NonNegative, Number, Positive, Section, Speed, fault

Directions: TypeAlias = Annotated[list[Bearing], Field(min_length=1, max_length=limits.DIRECTIONS)]
FROM_NORTH = "where the wind comes from, degrees clockwise from north"
DATA_KEYS = ("rose", "weibull", "series")


def _require_distinct(directions: list[float]) -> None:
    if len({round(direction % 360, 6) for direction in directions}) < len(directions):
        raise fault("directions", "has a direction twice (0 and 360 are the same)")


class RoseSpec(Section):
    directions: Directions = Field(description=FROM_NORTH)
    speeds: list[Speed] = Field(min_length=1, max_length=limits.SPEEDS, description="m/s")
    probability: list[list[NonNegative]] = Field(description="a row for each direction; the rest of 1 is calm")

    @model_validator(mode="after")
    def _is_a_table(self) -> Self:
        _require_distinct(self.directions)
        if len(set(self.speeds)) < len(self.speeds):
            raise fault("speeds", "has a speed twice")
        self.require_same_length("directions", "probability")
        for number, row in enumerate(self.probability, start=1):
            if len(row) != len(self.speeds):
                raise fault("probability", f"row {number} has {len(row)} values, but speeds has {len(self.speeds)}")
        return self


class WeibullSpec(Section):
    directions: Directions = Field(description=f"sector centres: {FROM_NORTH}")
    probability: list[NonNegative] = Field(description="of each sector")
    scale: list[Annotated[Speed, Field(gt=0)]] = Field(description="Weibull A, m/s")
    shape: list[Annotated[Number, Field(ge=0.3, le=30)]] = Field(description="Weibull k")

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        _require_distinct(self.directions)
        self.require_same_length("directions", "probability", "scale", "shape")
        return self


class SeriesSpec(Section):
    directions: list[Bearing] = Field(min_length=1, description=FROM_NORTH)
    speeds: list[Speed] = Field(description="m/s, one for each record")

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        self.require_same_length("directions", "speeds")
        return self


class ShearSpec(Section):
    roughness: Positive | None = Field(default=None, description="z0 of the log law, m")
    exponent: Annotated[Number, Field(ge=-1, le=1)] | None = Field(default=None, description="of the power law")

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if (self.roughness is None) == (self.exponent is None):
            raise ValueError("give either roughness (log law) or exponent (power law)")
        return self


Turbulence: TypeAlias = Annotated[
    Annotated[Fraction, Tag("one")] | Annotated[list[list[Fraction]], Tag("table")],
    Discriminator(lambda value: "table" if isinstance(value, list) else "one"),
]


class WindSpec(Section):
    rose: RoseSpec | None = Field(default=None, description="probabilities by direction and speed")
    weibull: WeibullSpec | None = Field(default=None, description="or Weibull sectors")
    series: SeriesSpec | None = Field(default=None, description="or equally weighted records")
    direction_step: Annotated[Number, Field(ge=0.1, le=180)] | None = Field(
        default=None, description="resample, degrees"
    )
    speed_step: Annotated[Number, Field(ge=0.25, le=10)] | None = Field(default=None, description="resample, m/s")
    fine: bool | None = Field(default=None, description="false keeps a search on these directions, and not at 1 degree")
    spread: Literal["constant", "linear"] = Field(
        default="constant", description="how a sector is resampled: constant, linear"
    )
    height: Positive | None = Field(default=None, description="of the speeds, m; without it they hold at the hub")
    shear: ShearSpec | None = Field(default=None, description="takes the speeds from that height to each hub")
    turbulence_intensity: Turbulence | None = Field(
        default=None, description="ambient: a fraction, or a table like the rose"
    )
    air_density: Annotated[Number, Field(ge=0.3, le=2)] = Field(default=1.225, description="kg/m^3")
    hours_per_year: Annotated[Number, Field(gt=0, le=8784)] = Field(default=8760.0, description="h")

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        return ("file",)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if sum(getattr(self, key) is not None for key in DATA_KEYS) != 1:
            raise ValueError("needs exactly one of rose, weibull, series and file")
        if self.shear is not None and self.height is None:
            raise fault("shear", "needs wind.height, the height at which the speeds hold")
        if isinstance(self.turbulence_intensity, list):
            data = self.rose or self.weibull
            widths = {len(row) for row in self.turbulence_intensity}
            fits = widths == {1} or (self.rose is not None and widths == {len(self.rose.speeds)})
            if data is None or len(self.turbulence_intensity) != len(data.directions) or not fits:
                raise fault("turbulence_intensity", "needs a row for each direction, with one value or one a speed")
        return self
