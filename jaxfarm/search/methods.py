"""The optimisers by name, and which options each takes."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from jaxfarm.errors import suggestion
from jaxfarm.keys import fault, keys_of
from jaxfarm.registry import Registry
from jaxfarm.search.settings import SearchSettings
from jaxfarm.sections import parsed, parsed_keys

DEFAULT_METHOD = "auto"
METHODS = Registry(
    "jaxfarm.optimisers",
    "method",
    {
        "auto": "auto:METHOD",
        "anneal": "grid.anneal:METHOD",
        "ga": "grid.ga:METHOD",
        "reddy-ga": "grid.reddy_ga:METHOD",
        "simple-ga": "grid.simple_ga:METHOD",
        "gradient": "continuous.gradient:METHOD",
        "eps": "continuous.eps:METHOD",
        "adaptive-ga": "population.adaptive_ga:METHOD",
        "pso": "population.pso:METHOD",
    },
    package="jaxfarm.search",
)
NOT_FOR_ALL = "population", "islands", "breadth", "start", "rows", "types"
"""The settings that a method takes only if it says so."""


class Method(NamedTuple):
    """A method runs for ``generations`` or, without them, for ``time_limit``, unless the user sets either."""

    build: Callable[[Any], Any]  # a `Search` from a `Case`
    takes: tuple[str, ...] = ()  # of `NOT_FOR_ALL`
    generations: int | None = None
    time_limit: float | None = None
    mode: str | None = None  # if it has only one
    keys: Any = None  # a section of its own options


def method_of(method: Any) -> Method:
    """By name, or for a user's `Optimiser`."""
    found = METHODS.find(method or DEFAULT_METHOD) if isinstance(method, str | None) else method
    return found if isinstance(found, Method) else found.as_method()


def name_of(method: Any) -> str:
    return method or DEFAULT_METHOD if isinstance(method, str | None) else type(method).__name__


def own_keys() -> dict[str, Any]:
    """The section that declares each key of a built-in method."""
    sections = (METHODS.find(name).keys for name in METHODS.built_in)
    return {name: section for section in sections if section for name in keys_of(section)}


def with_own_keys(data: Mapping[str, Any]) -> dict[str, Any]:
    """A ``search`` section's data with the keys of methods among its options, or in its optimiser."""
    known = keys_of(SearchSettings)
    shared = {name: each for name, each in data.items() if name in known and name != "options"}
    own = {name: each for name, each in {**(data.get("options") or {}), **data}.items() if name not in known}
    if isinstance(method := data.get("method"), type) or (isinstance(method, str) and method not in METHODS.built_in):
        return shared | {"method": parsed(METHODS, {"method": method} | own)}
    if not isinstance(method, str | None) and not (hasattr(method, "as_method") and dataclasses.is_dataclass(method)):
        raise fault("method", "must be a name, or a jaxfarm.Optimiser under @jaxfarm.pytree")
    options: dict[str, Any] = {}
    for name, value in own.items():
        if name not in (sections := own_keys()):
            raise fault(str(name), f"unknown key; {suggestion(name, [*list(known)[:-1], *sections])}")
        options |= parsed_keys(sections[name], {name: value})
    return shared | {"options": options or None}


def not_taken(settings: SearchSettings, method: Method) -> list[str]:
    """The options that are set, and that the method would ignore."""
    is_neutral = {
        "islands": settings.islands == 1,
        "breadth": settings.breadth == 1,
        "types": settings.types == "fixed",
    }
    given = [name for name in NOT_FOR_ALL if getattr(settings, name) is not None and not is_neutral.get(name)]
    taken = [*method.takes, *(keys_of(method.keys) if method.keys else ())]
    return [name for name in (*given, *(settings.options or ())) if name not in taken]


def without(settings: SearchSettings, names: list[str]) -> SearchSettings:
    options = {name: each for name, each in (settings.options or {}).items() if name not in names}
    unset: dict[str, Any] = dict.fromkeys(set(names) & set(NOT_FOR_ALL))
    return dataclasses.replace(settings, options=options or None, **unset)
