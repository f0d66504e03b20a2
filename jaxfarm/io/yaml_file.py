"""YAML as plain data: it runs no code, has bounded size, and reads numbers as YAML 1.2 does."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import as_tree
from jaxfarm.io.text import read_text

SUFFIXES = ".yaml", ".yml"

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
        node = yaml.compose(self.text, _Loader)
        line = None
        for key in keys:
            if isinstance(node, yaml.MappingNode):
                found = next(((name, value) for name, value in node.value if name.value == key), None)
            elif isinstance(node, yaml.SequenceNode) and isinstance(key, int) and key < len(node.value):
                found = node.value[key], node.value[key]
            else:
                found = None
            if found is None:
                break
            start, node = found
            line = start.start_mark.line + 1
        return str(self.path) if line is None else f"{self.path}, line {line}"


@dataclass
class _Includes:
    """The files that ``!include`` has brought in, each with its number of values."""

    notes: list[str]
    files: dict[Path, tuple[Any, int]] = field(default_factory=dict)
    chain: list[Path] = field(default_factory=list)

    def load(self, name: str) -> tuple[Any, int]:
        if not self.chain:
            raise InputError("!include works only in a file")
        path = self.chain[-1].parent / name.replace("\\", "/")
        key = path.resolve()
        if key in map(Path.resolve, self.chain):
            raise InputError(f"{name} includes itself")
        if key not in self.files:
            limits.check(len(self.files) + 1, limits.YAML_INCLUDES, "included files")
            limits.check(len(self.chain), limits.YAML_DEPTH, "levels of includes")
            if path.suffix.lower() not in (*SUFFIXES, ".nc"):
                raise InputError(f"!include {name}: only YAML and NetCDF files can be included")
            if path.suffix.lower() == ".nc":
                self.files[key] = as_tree(path), 1
            else:
                _, data, size = self.read(path)
                self.files[key] = data, size
        return self.files[key]

    def read(self, path: Path) -> tuple[str, Any, int]:
        text = read_text(path, limits.YAML_BYTES, self.notes).replace("\u00a0", " ")
        self.chain.append(path)
        data, size = _parse(text, str(path), self)
        self.chain.pop()
        return text, data, size


def read_yaml(path: Path, notes: list[str] | None = None) -> Document:
    text, data, _ = _Includes([] if notes is None else notes).read(path)
    return Document(path, text, data)


def parse_yaml(text: str, source: str) -> Any:
    data, _ = _parse(text, source, _Includes([]))
    return data


def _parse(text: str, source: str, includes: _Includes) -> tuple[Any, int]:
    class Loader(_Loader):
        pass

    Loader.add_constructor("!include", lambda loader, node: includes.load(loader.construct_scalar(node))[0])
    try:
        size = _checked_size(text, includes)
        documents = [each for each in yaml.load_all(text, Loader) if each is not None]
        if len(documents) > 1:
            raise InputError("it holds several YAML documents")
        return documents[0] if documents else None, size
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = source if mark is None else f"{source}, line {mark.line + 1}"
        tabs = "; indent with spaces, not tabs" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise InputError(f"{place}: {error.problem}{tabs}") from None
    except (yaml.YAMLError, ValueError, KeyError, AttributeError, IndexError) as error:
        # A value that does not fit its explicit tag raises whatever its constructor does.
        raise InputError(f"{source}: {str(error).splitlines()[0]}") from None


def _checked_size(text: str, includes: _Includes) -> int:
    """Count depth and values, with aliases and includes expanded, before anything is built."""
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
        elif isinstance(event, yaml.ScalarEvent) and event.tag == "!include":
            _, size = includes.load(event.value)
            sizes[event.anchor] = size
            total += size
        else:
            total += 1
        limits.check(total, limits.YAML_VALUES, "values, with aliases expanded,")
    return total
