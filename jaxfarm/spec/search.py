"""The `search` section: the defaults of `jaxfarm optimize` for a case."""

from typing import Annotated, Literal

from pydantic import Field

from jaxfarm import limits
from jaxfarm.spec.base import Count, Index, Length, Positive, Section


class SearchSpec(Section):
    method: Literal["auto", "anneal", "ga", "reddy-ga", "gradient", "adaptive-ga", "pso", "simple-ga", "eps"] | None = (
        Field(default=None, description="auto, or one of docs/optimisers.md")
    )
    mode: Literal["array", "binary", "continuous"] | None = Field(
        default=None, description="array, binary or continuous; by default binary if the site has a grid or positions"
    )
    count: Literal["fixed", "variable"] = Field(
        default="fixed", description="whether the number of turbines may change"
    )
    turbines: Count | None = Field(default=None, description="how many; by default as in the layout")
    types: Literal["fixed", "free"] | None = Field(
        default=None, description="free lets auto and eps choose each turbine's; the default for a family"
    )
    start: Literal["layout", "random", "rows"] | None = Field(
        default=None, description="at free coordinates: the layout, random, or rows across the wind"
    )
    rows: Annotated[Count, Field(le=1000)] | None = Field(
        default=None, description="of that start; by default the fewest that fit"
    )
    first_step: Length | None = Field(default=None, description="of eps; by default a tenth of the site")
    last_step: Length | None = Field(default=None, description="of eps; by default 0.03D")
    popped: Index | None = Field(default=None, description="turbines at each step of eps; by default 10")
    pop_attempts: Annotated[Count, Field(le=20_000)] | None = Field(
        default=None, description="for each; by default 1000"
    )
    descents: Annotated[Count, Field(le=1000)] | None = Field(
        default=None, description="of eps from its start, of which the best is kept; by default 1"
    )
    exact: bool | None = Field(
        default=None, description="search on the exact model, or on the search model; by default as speed allows"
    )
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
