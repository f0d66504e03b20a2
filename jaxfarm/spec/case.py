"""A whole case."""

from typing import Annotated, Any, Self, TypeAlias

from pydantic import Discriminator, Field, Tag, model_validator

from jaxfarm import limits
from jaxfarm.spec.base import Section, fault
from jaxfarm.spec.economy import CostSpec, EnergySpec, MoneySpec, ObjectiveSpec, ReddyCostSpec
from jaxfarm.spec.search import SearchSpec
from jaxfarm.spec.site import LayoutSpec, PositionsSpec, SiteSpec
from jaxfarm.spec.turbine import FamilySpec, TurbineSpec
from jaxfarm.spec.wake import WakeSpec
from jaxfarm.spec.wind import WindSpec

FORMAT_VERSION = 2


def _form(value: Any) -> str:
    model = value.get("model") if isinstance(value, dict) else getattr(value, "model", None)
    return "several" if isinstance(value, list) else "family" if model == "family" else "one"


Fleet: TypeAlias = Annotated[list[TurbineSpec], Field(min_length=1, max_length=limits.TURBINE_TYPES)]
Turbines: TypeAlias = Annotated[
    Annotated[TurbineSpec, Tag("one")] | Annotated[Fleet, Tag("several")] | Annotated[FamilySpec, Tag("family")],
    Discriminator(_form),
]


class CaseSpec(Section):
    format_version: int = Field(description="of this file's format")
    name: str = Field(default="case", description="a label")
    description: str | None = Field(default=None, description="what the case is, and where its figures come from")
    turbine: Turbines = Field(description="one type, a list or a family of types, or a file")
    wind: WindSpec = Field(description="the climate, or a file")
    wake: WakeSpec = Field(description="the wake model's parts, or a preset's name")
    site: SiteSpec = Field(default=SiteSpec(), description="where turbines may stand")
    layout: LayoutSpec | None = Field(
        default=None, description="x and y, or a file; on a grid the thumb rule by default"
    )
    neighbours: PositionsSpec | None = Field(default=None, description="other farms' turbines, whose wakes count")
    cost: CostSpec = Field(default=ReddyCostSpec(), description="the cost model")
    objective: ObjectiveSpec = Field(default=EnergySpec(), description="what a search minimises")
    search: SearchSpec = Field(default=SearchSpec(), description="defaults for jaxfarm optimize")

    @classmethod
    def expand(cls, data: Any) -> Any:
        # Checked first: a later format's keys would otherwise be reported as misspelt.
        version = data.get("format_version", FORMAT_VERSION) if isinstance(data, dict) else FORMAT_VERSION
        if version != FORMAT_VERSION or isinstance(version, bool):
            raise fault("format_version", f"is {version!r}, but this jaxfarm reads up to version {FORMAT_VERSION}")
        return data

    @model_validator(mode="after")
    def _has_money_to_count(self) -> Self:
        if isinstance(self.objective, MoneySpec) and not hasattr(self.cost, "currency"):
            raise fault("objective", f"{self.objective.model} needs a cost in money, such as cost.model: offshore")
        return self

    @property
    def turbines(self) -> list[TurbineSpec]:
        if isinstance(self.turbine, FamilySpec):
            return self.turbine.members
        return self.turbine if isinstance(self.turbine, list) else [self.turbine]

    @property
    def chooses_types(self) -> bool:
        """Whether a search may give each turbine another type."""
        usual = "free" if isinstance(self.turbine, FamilySpec) else "fixed"
        return (self.search.types or usual) == "free" and len(self.turbines) > 1
