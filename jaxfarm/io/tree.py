"""Other programs' nested data, read so that every fault names its place."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError


def nested(value: Any, keys: Iterable[Any]) -> Any:
    """What nested mappings hold under these keys, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


@dataclass(frozen=True)
class Node:
    """A value with its file and its dotted place in that file. It is false if the value is missing."""

    value: Any
    path: Path
    place: str = ""

    def __contains__(self, key: str) -> bool:
        return isinstance(self.value, dict) and self.value.get(key) is not None

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, keys: str) -> "Node":
        found = self.get(keys)
        if not found:
            raise found.error("is missing")
        return found

    def get(self, *choices: str) -> "Node":
        """The first of these dotted keys that is there, or else an empty node."""
        nodes = [
            Node(nested(self.value, keys.split(".")), self.path, f"{self.place}.{keys}".lstrip(".")) for keys in choices
        ]
        return next(filter(None, nodes), nodes[0])

    def names(self) -> list[str]:
        if not isinstance(self.value, dict):
            return []
        return [str(key) for key, each in self.value.items() if each is not None]

    def members(self) -> list["Node"]:
        """The items of a list or the values of a mapping."""
        if not isinstance(self.value, list | dict) or not self.value:
            raise self.error("must be a list with something in it")
        pairs = self.value.items() if isinstance(self.value, dict) else enumerate(self.value)
        return [Node(value, self.path, f"{self.place}[{key}]") for key, value in pairs]

    def array(self, *shape: int | None, gaps: bool = False) -> np.ndarray:
        """Numbers, in this shape if one is given. None stands for any length."""
        try:
            values = np.array(self.value, float)
        except (TypeError, ValueError, OverflowError):
            raise self.error("must hold only numbers, in rows of one length") from None
        if not values.size or not (gaps or np.isfinite(values).all()):
            raise self.error("has missing values" if self else "is missing")
        lengths_fit = all(wanted in (None, length) for wanted, length in zip(shape, values.shape, strict=False))
        if shape and not (values.ndim == len(shape) and lengths_fit):
            wanted = " × ".join("n" if n is None else str(n) for n in shape)
            raise self.error(f"must have {wanted} values, not {' × '.join(map(str, values.shape)) or 'one'}")
        return values

    def number(self) -> float:
        values = self.array()
        if values.size != 1:
            raise self.error("must be one number")
        return float(values.item())

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {self.place} {cause}" if self.place else f"{self.path}: {cause}")
