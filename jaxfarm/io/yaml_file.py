"""YAML as plain data: it runs no code, has bounded size, and reads numbers as YAML 1.2 does."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.text import read_text

_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):
    """PyYAML's own rules read 1e6 as text, a bearing of 045 as 37, and the key y as true."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen: dict[str, Any] = {}
        for key, value in node.value:
            if isinstance(key, yaml.ScalarNode) and seen.setdefault(key.value, value.value) != value.value:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?[0-9]{1,30}(_[0-9]{3})*",
    "float": r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda loader, node: int(loader.construct_scalar(node)))


@dataclass(frozen=True)
class Document:
    path: Path
    text: str
    data: Any

    def place(self, keys: tuple[str | int, ...]) -> str:
        """The file, and the line of as much of a key path as it has."""
        node, line = yaml.compose(self.text, _Loader), None
        for key in keys:
            if isinstance(node, yaml.MappingNode):
                found = next(((name, value) for name, value in node.value if name.value == key), None)
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                found = node.value[key], node.value[key]
            else:
                found = None
            if found is None:
                break
            line, node = found[0].start_mark.line + 1, found[1]
        return str(self.path) if line is None else f"{self.path}, line {line}"


def read_yaml(path: Path, notes: list[str] | None = None) -> Document:
    text = read_text(path, limits.YAML_BYTES, [] if notes is None else notes).replace("\u00a0", " ")
    return Document(path, text, parse_yaml(text, str(path)))


def parse_yaml(text: str, source: str) -> Any:
    try:
        _check_size(text)
        documents = [each for each in yaml.load_all(text, _Loader) if each is not None]
        if len(documents) > 1:
            raise InputError("it holds several YAML documents")
        return documents[0] if documents else None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = source if mark is None else f"{source}, line {mark.line + 1}"
        tabs = "; indent with spaces, not tabs" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise InputError(f"{place}: {error.problem}{tabs}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        # A value that does not fit its explicit tag raises whatever its constructor does.
        raise InputError(f"{source}: {str(error).splitlines()[0]}") from None


def _check_size(text: str) -> None:
    """Count depth and values, with aliases expanded, before anything is built."""
    total = 0
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            total += 1
            limits.check(len(opened), limits.YAML_DEPTH, "levels of nesting")
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = total - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"the alias *{event.anchor} contains itself")
            total += sizes.get(event.anchor, 1)
        else:
            total += 1
        limits.check(total, limits.YAML_VALUES, "values, with aliases expanded,")
