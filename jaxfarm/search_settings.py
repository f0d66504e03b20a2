"""What a user asks of a search, and the names of the methods and modes. Each meaning is also a flag's help."""

from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from jaxfarm import limits
from jaxfarm.errors import suggestion
from jaxfarm.keys import Bearing, Count, Index, Length, Point, Positive, between, count_up_to, fault, key, keys_of
from jaxfarm.registry import Registry

ACCELERATOR_BREADTH = 16
DEFAULT_METHOD = "auto"
METHODS = Registry(
    "jaxfarm.optimisers",
    "method",
    {
        "auto": "auto:METHOD",
        "anneal": "grid.anneal:METHOD",
        "ga": "grid.ga:METHOD",
        "gradient": "continuous.gradient:METHOD",
        "reddy-ga": "studies.reddy_ga:METHOD",
        "simple-ga": "studies.simple_ga:METHOD",
        "adaptive-ga": "studies.adaptive_ga:METHOD",
        "pso": "studies.pso:METHOD",
        "eps": "studies.eps:METHOD",
    },
    package="jaxfarm.search",
)
ENCODINGS = Registry(
    "jaxfarm.spaces",
    "mode",
    {"array": "lattice:Lattice", "perimeter": "perimeter:Perimeter", "binary": "positions:Positions"},
)
"""The spaces whose genes decode to coordinates, by their ``search.mode``."""
OPTIONS = "population", "islands", "breadth", "start", "rows", "types", "lattice"
"""The settings that a method takes only if it says so."""
MODES = *ENCODINGS.built_in, "continuous"
LEAST_ANGLE = 10
"""Degrees between a lattice's rows and its columns."""


@dataclass(frozen=True, kw_only=True)
class LatticeKeys:
    """The rules for the lattice of the array and perimeter modes. What is not given is searched."""

    bearing: float | None = key(Bearing, "of the rows, in degrees clockwise from the map's north", None)
    bearing_across: float | None = key(Bearing, "of the columns", None)
    angle: float | None = key(
        between(LEAST_ANGLE, 180 - LEAST_ANGLE), "clockwise from the rows to the columns; 90 makes rectangles", None
    )
    spacing_along: float | str | None = key(Length, "between the nodes of a row", None)
    spacing_across: float | str | None = key(Length, "between the nodes of a column", None)
    through: tuple[float, float] | None = key(Point, "x and y of one node, such as a neighbour's turbine", None)
    substations: int | None = key(count_up_to(64), "so many nodes hold a substation and no turbine", None)

    def check(self) -> None:
        if self.bearing is None or self.bearing_across is None:
            return
        between_bearings = (self.bearing_across - self.bearing) % 180
        if not LEAST_ANGLE <= between_bearings <= 180 - LEAST_ANGLE:
            raise fault("bearing_across", f"the columns must cross the rows at {LEAST_ANGLE}° or more")
        if self.angle is not None and abs(self.angle - between_bearings) > 1e-6:
            raise fault("angle", f"is {self.angle:g}°, but the two bearings make {between_bearings:g}°")


@dataclass(frozen=True)
class PatternSearchKeys:
    first_step: float | str | None = key(Length, "of eps; by default a tenth of the site", None)
    last_step: float | str = key(Length, "of eps; by default 0.03D", "0.03D")
    popped: int = key(Index, "turbines at each step of eps; by default 10", 10)
    pop_attempts: int = key(count_up_to(20_000), "for each; by default 1000", 1000)
    descents: int = key(count_up_to(1000), "of eps from its start, of which the best is kept; by default 1", 1)


OWN_KEYS = {name: section for section in (PatternSearchKeys,) for name in keys_of(section)}
"""The section that declares each key that only one built-in method has."""


def name_of(method: Any) -> str:
    """Of a method's name, of None for the default, or of a user's optimiser."""
    if method is None:
        return DEFAULT_METHOD
    return method if isinstance(method, str) else type(method).__name__


def _built_in_method(name: str) -> str:
    if name not in METHODS.built_in:
        raise ValueError(f"{name[:40]!r} is not known; {suggestion(name, list(METHODS.built_in))}")
    return name


@dataclass(frozen=True, eq=False, kw_only=True)
class SearchSettings:
    method: Any = key(
        Any, "auto (the default), anneal, ga, reddy-ga, gradient, adaptive-ga, pso, simple-ga or eps", None
    )
    mode: str | None = key(
        Literal[MODES],
        "array, perimeter, binary or continuous: a lattice, one inside a row, allowed positions, or anywhere",
        None,
    )
    count: str = key(
        Literal["fixed", "variable"], "fixed or variable: whether the number of turbines may change", "fixed"
    )
    turbines: int | None = key(Count, "how many turbines; by default as in the layout", None)
    min_turbines: int | None = key(Count, "the fewest, for a variable count", None)
    max_turbines: int | None = key(Count, "the most; by default twice the case's own count", None)
    max_megawatts: float | None = key(Positive, "or a cap on their rated power", None)
    types: str | None = key(
        Literal["fixed", "free"], "free lets auto and eps choose each turbine's; the default for a family", None
    )
    start: str | None = key(
        Literal["layout", "random", "rows"], "at free coordinates: the layout, random, or rows across the wind", None
    )
    rows: int | None = key(count_up_to(1000), "of that start, which it implies; by default the fewest that fit", None)
    lattice: LatticeKeys | None = key(LatticeKeys, "what is fixed of it, in the array and perimeter modes", None)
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
        """A method's own keys stand among the others in a file. They go into ``options``, or into the optimiser."""
        from jaxfarm.sections import parsed, parsed_keys  # it loads JAX, which `jaxfarm --help` must not

        if not isinstance(data, Mapping):
            return data
        known = [name for name in keys_of(cls) if name != "options"]
        shared = {name: each for name, each in data.items() if name in known}
        stated = {**(data.get("options") or {}), **data}
        own = {name: each for name, each in stated.items() if name not in (*known, "options")}
        method = data.get("method")
        if isinstance(method, type) or (isinstance(method, str) and method not in METHODS.built_in):
            return shared | {"method": parsed(METHODS, {"method": method} | own)}
        if not isinstance(method, str | None) and not (hasattr(method, "step") and is_dataclass(method)):
            raise fault("method", "must be a name, or a jaxfarm.Optimiser under @jaxfarm.pytree")
        options: dict[str, Any] = {}
        for name, value in own.items():
            if name not in OWN_KEYS:
                raise fault(str(name), f"unknown key; {suggestion(name, [*known, *OWN_KEYS])}")
            options |= parsed_keys(OWN_KEYS[name], {name: value})
        return shared | {"options": options or None}
