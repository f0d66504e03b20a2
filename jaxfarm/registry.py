"""Models by name: the built-in ones, and those that other packages register through entry points."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import entry_points
from pkgutil import resolve_name
from typing import Any

from jaxfarm.errors import suggestion
from jaxfarm.keys import fault

FROM_PYTHON = "python:"
"""Marks, in a case file, a model that has no name."""


@dataclass(frozen=True, eq=False)
class Registry:
    """Nothing is imported until it is asked for."""

    group: str  # of the entry points, and the package in which the built-in models lie
    tag: str  # the key that holds the name
    built_in: Mapping[str, str]  # as module:name
    default: Callable[[Mapping[str, Any]], str | None] = lambda keys: None
    package: str | None = None  # where that differs from the group

    def names(self) -> list[str]:
        return [*self.built_in, *sorted(entry_points(group=self.group).names)]

    def find(self, name: Any) -> Any:
        if isinstance(name, str) and name in self.built_in:
            return resolve_name(f"{self.package or self.group}.{self.built_in[name]}")
        if str(name).startswith(FROM_PYTHON):
            cause = f"{name.removeprefix(FROM_PYTHON)} was defined in Python, and a file cannot hold it"
            raise fault(self.tag, f"{cause}; pass a Case with the same objects")
        registered = entry_points(group=self.group)
        if not isinstance(name, str) or name not in registered.names:
            raise fault(self.tag, f"{str(name)[:40]!r} is not known; {suggestion(name, self.names())}")
        return registered[name].load()

    def name_of(self, model: Any) -> str | None:
        """Of a class or a function."""
        place = f"{getattr(model, '__module__', '')}:{getattr(model, '__qualname__', '')}"
        for name, home in self.built_in.items():
            if place == f"{self.package or self.group}.{home}":
                return name
        return next((each.name for each in entry_points(group=self.group) if each.load() is model), None)
