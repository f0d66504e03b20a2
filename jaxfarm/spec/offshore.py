"""The `cost` section of a farm on the seabed. docs/costs.md gives each default's source."""

from typing import Annotated, Any, Literal, TypeAlias

from pydantic import Field

from jaxfarm.spec.base import Count, Fraction, NonNegative, Number, Positive, Section

Share: TypeAlias = Annotated[Number, Field(gt=0, le=1)]
Years: TypeAlias = Annotated[Number, Field(ge=1, le=200)]
ByDepth: TypeAlias = tuple[NonNegative, NonNegative, NonNegative]

_JACK_UP = {
    "day_rate": 400_000,
    "speed": 10,
    "capacity": 4,
    "port_hours": 16.5,
    "site_hours": 43.5,
    "hours_per_metre": 0.0133,
}
_HEAVY_LIFT = {
    "day_rate": 624_612,
    "speed": 7,
    "capacity": 4,
    "port_hours": 20,
    "site_hours": 14.5,
    "hours_per_metre": 0.0667,
}
OPERATIONS: dict[str, dict[str, float]] = {
    "seabed_preparation": {"day_rate": 122_699, "speed": 10, "capacity": 20, "port_hours": 0, "site_hours": 24},
    "foundation_installation": _HEAVY_LIFT,
    "scour_protection": {
        "day_rate": 149_907,
        "speed": 6,
        "capacity": 5,
        "port_hours": 0.8,
        "site_hours": 10,
        "material": 80_000,
    },
    "turbine_installation": _JACK_UP,
    "turbine_removal": _JACK_UP,
    "foundation_removal": _HEAVY_LIFT,
}


class CharterSpec(Section):
    day_rate: NonNegative = Field(default=241_171.0, description="with the crew")
    weather: Share = Field(default=0.7, description="the share of the time in which the vessel can work")
    mobilisation_days: NonNegative = Field(default=7.0, description="paid once")


class OperationSpec(CharterSpec):
    speed: Positive = Field(description="km/h")
    capacity: Count = Field(description="turbines served on one trip from the port")
    port_hours: NonNegative = Field(description="for each turbine")
    site_hours: NonNegative = Field(description="at each turbine")
    hours_per_metre: NonNegative = Field(default=0.0, description="more there, for each metre of depth")
    material: NonNegative = Field(default=0.0, description="for each turbine")


class CableLayingSpec(CharterSpec):
    metres_per_hour: Positive = Field(default=62.5, description="laid and buried")
    hours_per_end: NonNegative = Field(default=13.0, description="to pull in and terminate")


class VesselsSpec(Section):
    seabed_preparation: OperationSpec
    foundation_installation: OperationSpec
    scour_protection: OperationSpec
    turbine_installation: OperationSpec
    turbine_removal: OperationSpec
    foundation_removal: OperationSpec
    cable_laying: CableLayingSpec = CableLayingSpec()

    @classmethod
    def expand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        given = {name: data.get(name) or {} for name in OPERATIONS}
        return data | {
            name: OPERATIONS[name] | each if isinstance(each, dict) else each for name, each in given.items()
        }


class FoundationSpec(Section):
    type: Literal["gravity", "monopile", "jacket", "cheapest"] = Field(
        default="monopile", description="gravity, monopile, jacket, or the cheapest at each turbine"
    )
    gravity: ByDepth = Field(default=(102_100.0, 0.0, 584.0), description="for a MW: a + b depth + c depth^2")
    monopile: ByDepth = Field(default=(218_800.0, 14_590.0, 146.0), description="likewise")
    jacket: ByDepth = Field(default=(385_600.0, 0.0, 531.0), description="likewise")


class CableSizeSpec(Section):
    cross_section: Positive = Field(description="mm^2, as a label")
    current: Positive = Field(description="the most that it carries, A")
    resistance: NonNegative = Field(description="ohm/km")
    price: NonNegative = Field(description="for a metre")


_SIZES = [
    CableSizeSpec(cross_section=185, current=445, resistance=0.128, price=241.542),
    CableSizeSpec(cross_section=630, current=775, resistance=0.04, price=650),
]


class CablesSpec(Section):
    voltage: Positive = Field(default=66.0, description="kV")
    power_factor: Share = Field(default=0.95, description="cos phi")
    sizes: list[CableSizeSpec] = Field(
        default=_SIZES, min_length=1, max_length=20, description="each cable gets the cheapest that carries its load"
    )
    spare: Fraction = Field(default=0.05, description="bought beyond the length that is laid")
    most_feeders: Count | None = Field(default=None, description="at one substation")
    substation_capacity: Positive = Field(
        default=1000.0, description="MW; sets their number, unless site.substations places them"
    )
    router: Literal["heuristic", "milp", "estimate"] = Field(
        default="heuristic", description="for results: heuristic, milp, or the search's own estimate"
    )
    milp_seconds: Positive = Field(default=10.0, description="for each layout")


class TransmissionSpec(Section):
    included: bool = Field(default=True, description="false where the grid's operator pays for it")
    substation: NonNegative = Field(default=66.21e6, description="for each")
    substation_per_mw: NonNegative = Field(default=262_840.0, description="and for each MW")
    export_price: NonNegative = Field(default=1500.902, description="for a metre of one cable")
    export_capacity: Positive = Field(default=314.0, description="MW in one cable")
    shore_distance: NonNegative = Field(default=50e3, description="m")
    upkeep: Fraction = Field(default=0.02, description="a year, as a share of their price")


class OffshoreCostSpec(Section):
    model: Literal["offshore"] = Field(description="Pillai et al. (2017): a farm on the seabed, discounted")
    currency: str = Field(default="USD", max_length=12, description="a label; every rate is in it")
    price: NonNegative = Field(default=80.0, description="of a MWh, for the net present value")
    years: Years = Field(default=25.0, description="of operation")
    construction_years: Years = Field(default=1.0, description="before them")
    discount_rate: Fraction = Field(default=0.07, description="a year")
    availability: Share = Field(default=1.0, description="of the turbines")
    turbine_per_mw: NonNegative = Field(default=1.3e6, description="with the tower")
    maintenance_per_mw: NonNegative = Field(default=150e3, description="a year, 50 km from the port")
    maintenance_growth: Annotated[Number, Field(ge=0, le=0.25)] = Field(
        default=0.09, description="its share more for each factor e in that distance"
    )
    management: Fraction = Field(default=0.0731, description="a share of the capital cost")
    contingency: Fraction = Field(default=0.169, description="a share of that with management")
    port_distance: NonNegative = Field(default=50e3, description="m, unless site.port places it")
    foundation: FoundationSpec = Field(default=FoundationSpec(), description="their supply")
    cables: CablesSpec = Field(default=CablesSpec(), description="the array cables")
    transmission: TransmissionSpec = Field(
        default=TransmissionSpec(), description="offshore substations and export cables"
    )
    vessels: VesselsSpec = Field(default={}, validate_default=True, description="work at sea")  # type: ignore[assignment]
