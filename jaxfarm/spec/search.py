"""The `search` section: the defaults of `jaxfarm optimize` for a case."""

from typing import Annotated, Literal

from pydantic import Field

from jaxfarm import limits
from jaxfarm.spec.base import Count, Index, Positive, Section


class SearchSpec(Section):
    method: Literal["auto", "anneal", "ga", "reddy-ga", "gradient", "adaptive-ga", "pso"] | None = Field(
        default=None, description="auto, or one of docs/optimisers.md"
    )
    mode: Literal["array", "binary", "continuous"] | None = Field(
        default=None, description="array, binary or continuous; by default binary if the site has a grid or positions"
    )
    count: Literal["fixed", "variable"] = Field(
        default="fixed", description="whether the number of turbines may change"
    )
    turbines: Count | None = Field(default=None, description="how many; by default as in the layout")
    generations: Annotated[Count, Field(le=limits.GENERATIONS)] | None = Field(
        default=None, description="steps of the search"
    )
    population: Annotated[Count, Field(le=limits.POPULATION)] | None = Field(
        default=None, description="layouts a generation"
    )
    islands: Annotated[Count, Field(le=4096)] | None = Field(
        default=None, description="populations that trade their best"
    )
    time_limit: Positive | None = Field(default=None, description="s; the search then stops with its best so far")
    seed: Annotated[Index, Field(lt=2**32)] = Field(default=0, description="the same seed gives the same run")
