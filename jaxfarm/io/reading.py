"""What a reader is told beside its file, and what it says back."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.io.columns import Meanings
from jaxfarm.io.tree import Node, nested
from jaxfarm.io.yaml_file import read_yaml
from jaxfarm.wind.timeline import Timeline

LEAST_MARGIN = 2000.0
"""Metres of a wind map that are kept around the site."""


class Place(NamedTuple):
    """Longitude and latitude, or else the site's own coordinates."""

    x: float
    y: float
    in_degrees: bool = True

    @classmethod
    def parse(cls, text: str, may_be_degrees: bool = True) -> "Place | None":
        try:
            x, y = (float(each) for each in text.strip("[]()").split(","))
        except ValueError:
            return None
        return cls(x, y, may_be_degrees and abs(x) <= 360 and abs(y) <= 90) if math.isfinite(x + y) else None

    @classmethod
    def stated(cls, longitude: float, latitude: float) -> "Place | None":
        """Programs write zeros where they know no place."""
        return (
            cls(longitude, latitude)
            if (longitude or latitude) and abs(longitude) <= 360 and abs(latitude) <= 90
            else None
        )

    def __str__(self) -> str:
        return (
            f"longitude {self.x:.6g}, latitude {self.y:.6g}" if self.in_degrees else f"({self.x:.10g}, {self.y:.10g})"
        )


@dataclass
class Reading:
    key: str  # of the part in a case, such as site.boundary.0
    stated: dict[str, Any]  # the keys beside `file`. They win over the file's, and a reader takes its own out
    notes: list[str]
    documents: dict[Path, Any] = field(default_factory=dict)
    hub_height: float | None = None
    site: shapely.Geometry | None = None  # in longitude and latitude
    survey: dict[str, Any] | None = None  # where a reader of records leaves what `jaxfarm wind` shows
    timelines: list[Timeline] | None = None  # and the records themselves, where those are wanted
    crs: str | None = None  # the site's
    layout: np.ndarray | None = None
    extent: np.ndarray | None = None  # points that enclose the site and its neighbours
    place: Place | None = None  # where a wind's reader says that its data were taken
    elevation: float | None = None  # of the ground there, as the user or else the file states it

    @property
    def surroundings(self) -> np.ndarray | None:
        """The low and the high corner of what a wind map keeps."""
        if self.extent is None:
            return None
        margin = max(LEAST_MARGIN, 0.1 * np.ptp(self.extent, axis=0).max())
        return np.array([self.extent.min(0) - margin, self.extent.max(0) + margin])

    @cached_property
    def columns(self) -> Meanings:
        return Meanings(self.key, self.stated.pop("columns", None))

    def option(self, key: str) -> str:
        return f"{self.key}.{key}"

    def take(self, key: str) -> str | None:
        value = self.stated.pop(key, None)
        return None if value is None else str(value).strip()

    def number(self, key: str, low: float, high: float) -> float | None:
        """A stated number that the reader depends on. The key may be dotted."""
        value = nested(self.stated, key.split("."))
        if value is None:
            return None
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            raise InputError(f"{self.option(key)}: must be a number, not {str(value)[:40]!r}")
        if not low <= value <= high:
            raise InputError(f"{self.option(key)}: must be {low:g} to {high:g}, not {value:g}")
        return float(value)

    def document(self, path: Path) -> Node:
        """A YAML file with its includes, parsed once however many parts it holds."""
        if path not in self.documents:
            self.documents[path] = read_yaml(path, self.notes).data
        return Node(self.documents[path], path)
