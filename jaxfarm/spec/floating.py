"""The `cost` sections of the floating-farm thesis. docs/floating.md gives each default's source."""

from typing import Annotated, Literal

from pydantic import Field

from jaxfarm.spec.base import Fraction, NonNegative, Number, Section
from jaxfarm.spec.offshore import Share, Years

Exponent = Annotated[Number, Field(ge=0, le=6)]


class _UndiscountedSpec(Section):
    currency: str = Field(default="USD", max_length=12, description="a label; every rate is in it")
    price: NonNegative = Field(default=100.0, description="of a MWh")
    years: Years = Field(default=20.0, description="of operation")
    capacity_factor: Share = Field(
        default=0.4, description="multiplies the revenue; 1 for a wind that is a whole year's"
    )


class FloatingCostSpec(_UndiscountedSpec):
    model: Literal["floating"] = Field(description="a farm on semi-submersibles, not discounted")
    capital_per_mw: NonNegative = Field(default=1.48e6, description="turbine and platform")
    maintenance_per_mw: NonNegative = Field(default=133e3, description="a year")
    array_cable: NonNegative = Field(default=307.0, description="for a metre")
    export_cable: NonNegative = Field(default=484.0, description="for a metre")
    shore_distance: NonNegative = Field(default=30e3, description="m")
    anchors: NonNegative = Field(default=39_772.0, description="for each turbine")
    wire: NonNegative = Field(default=520_820.0, description="for each turbine")
    chain_per_metre: NonNegative = Field(default=1096.0, description="for each turbine and metre of depth")
    installation: NonNegative = Field(default=977_620.0, description="for each turbine")
    substation: Literal["onshore", "offshore"] = Field(default="onshore", description="onshore or offshore")
    onshore_substation: tuple[NonNegative, NonNegative] = Field(default=(2e6, 20e3), description="fixed, and for a MW")
    offshore_substation: tuple[NonNegative, NonNegative] = Field(default=(66.21e6, 262_840.0), description="likewise")
    early_fee: Fraction = Field(default=0.02, description="the lease's share of the nominal revenue at first")
    late_fee: Fraction = Field(default=0.04, description="and later")
    early_years: NonNegative = Field(default=8.0, description="for which the early fee holds")


class OnshoreCostSpec(_UndiscountedSpec):
    model: Literal["onshore"] = Field(description="a farm on land, not discounted")
    capital_per_mw: NonNegative = Field(default=984e3, description="all that the surface leaves out")
    maintenance_per_mw: NonNegative = Field(default=50e3, description="a year")
    surface: list[tuple[Number, Exponent, Exponent]] = Field(
        default=[(57.5, 0.0, 2.0282)],
        min_length=1,
        description="for each turbine, terms [c, i, j] of c radius^i hub_height^j",
    )
