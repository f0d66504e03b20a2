"""The `search` section: the defaults of `jaxfarm optimize` for a case."""

from typing import Annotated, Literal

from pydantic import Field

from jaxfarm import limits
from jaxfarm.spec.base import Count, Index, Positive, Section


class SearchSpec(Section):
    method: Literal["ga", "reddy-ga", "gradient"] | None = Field(None, description="ga, reddy-ga or gradient")
    count: Literal["fixed", "variable"] = Field("fixed", description="whether the number of turbines may change")
    turbines: Count | None = Field(None, description="how many; by default as in the layout")
    generations: Annotated[Count, Field(le=limits.GENERATIONS)] | None = Field(None, description="steps of the search")
    population: Annotated[Count, Field(le=limits.POPULATION)] | None = Field(None, description="layouts a generation")
    time_limit: Positive | None = Field(None, description="s; the search then stops with its best so far")
    seed: Annotated[Index, Field(lt=2**32)] = Field(0, description="the same seed gives the same run")
