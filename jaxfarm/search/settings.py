"""What a user asks of a search. Each meaning is also the help of its flag."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from jaxfarm import limits
from jaxfarm.errors import suggestion
from jaxfarm.keys import Count, Index, Positive, count_up_to, key

ACCELERATOR_BREADTH = 16


def _built_in_method(name: str) -> str:
    from jaxfarm.search.methods import METHODS

    if name not in METHODS.built_in:
        raise ValueError(f"{name[:40]!r} is not known; {suggestion(name, list(METHODS.built_in))}")
    return name


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchSettings:
    method: Any = key(
        Any, "auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps", None
    )
    mode: str | None = key(
        Literal["array", "binary", "continuous"],
        "array, binary or continuous: a regular grid, allowed positions, or anywhere",
        None,
    )
    count: str = key(
        Literal["fixed", "variable"], "fixed or variable: whether the number of turbines may change", "fixed"
    )
    turbines: int | None = key(Count, "how many turbines; by default as in the layout", None)
    types: str | None = key(
        Literal["fixed", "free"], "free lets auto and eps choose each turbine's; the default for a family", None
    )
    start: str | None = key(
        Literal["layout", "random", "rows"], "at free coordinates: the layout, random, or rows across the wind", None
    )
    rows: int | None = key(count_up_to(1000), "of that start; by default the fewest that fit", None)
    exact: bool | None = key(
        bool, "search on the exact model, or on the search model; by default as speed allows", None
    )
    generations: int | None = key(count_up_to(limits.GENERATIONS), "steps of the search", None)
    population: int | None = key(count_up_to(limits.POPULATION), "layouts a generation", None)
    islands: int | None = key(
        count_up_to(4096), "populations that trade their best layouts, spread over all devices", None
    )
    breadth: int | None = key(
        count_up_to(64), f"auto runs so many times the chains that suit a CPU; on a GPU {ACCELERATOR_BREADTH}", None
    )
    time_limit: float | None = key(Positive, "seconds after which the search stops with its best so far", None)
    seed: int = key(Annotated[Index, Field(lt=2**32)], "the same seed gives the same run", 0)
    options_for: str | None = key(
        Annotated[str, AfterValidator(_built_in_method)],
        "the method that the options here are meant for, if not the one above; another sets them aside",
        None,
    )
    options: Mapping[str, Any] | None = key(Any, "the method's own keys", None)

    @classmethod
    def expand(cls, data: Any) -> Any:
        from jaxfarm.search.methods import with_own_keys

        return with_own_keys(data) if isinstance(data, Mapping) else data
