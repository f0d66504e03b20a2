"""A case's data while it is assembled from files and settings."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy.spatial import KDTree

from jaxfarm.case.case import Case
from jaxfarm.case.winds import bin_series
from jaxfarm.errors import InputError
from jaxfarm.io.bundled import find_case
from jaxfarm.io.parts import READERS
from jaxfarm.io.yaml_file import Document, read_yaml
from jaxfarm.site.grid import ON_CELL
from jaxfarm.spec.case import FORMAT_VERSION, CaseSpec
from jaxfarm.spec.validation import KeyPath, validate
from jaxfarm.spec.wind import DATA_KEYS

File: TypeAlias = str | os.PathLike[str]

DEFAULT_WAKE = "jensen"
SHORT_FORMS = {
    "turbine": "file",
    "wind": "file",
    "layout": "file",
    "neighbours": "file",
    "wake": "preset",
    "objective": "model",
    "cost": "model",
}
"""The key that a section stands for when it is given as one word."""
OF_THE_PLACE = ("air_density", "hours_per_year", "turbulence_intensity")
"""The wind settings that a case keeps when it is given another wind file."""


def plain(spec: CaseSpec) -> dict[str, Any]:
    return spec.model_dump(mode="json", exclude_none=True, warnings=False)


def _as_data(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: _as_data(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_as_data(each) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


class Draft:
    """The data, and where each piece of it came from."""

    def __init__(self, case: File | Case | None) -> None:
        self.document: Document | None = None
        self.notes: list[str] = []
        self.old_layout: dict[str, Any] = {}
        self.sources: dict[KeyPath, str] = {}
        self.data: dict[str, Any] = {"format_version": FORMAT_VERSION}
        if isinstance(case, Case):
            self.data = plain(case.spec)
            self.notes = list(case.file_notes)
        elif case is not None:
            self.document = read_yaml(find_case(case if isinstance(case, str) else Path(case)), self.notes)
            if not isinstance(self.document.data, dict):
                raise InputError(f"{self.document.path}: is no case file; `jaxfarm init` writes one to start from")
            self.data = {"name": self.document.path.stem} | copy.deepcopy(self.document.data)
            self._expand_short_forms()
            for _, part in self._parts_in_files():
                part["file"] = self.document.path.parent / Path(str(part["file"]).replace("\\", "/")).expanduser()

    def replace_part(self, key: str, part: Any) -> None:
        part = _as_data(part)
        if isinstance(part, list) and key in ("layout", "site.boundary"):
            if not all(isinstance(point, list) and len(point) == 2 for point in part):
                raise InputError(f"{key}: must be a file, or coordinates shaped [n, 2]")
            part = {"x": [x for x, _ in part], "y": [y for _, y in part]} if key == "layout" else {"polygon": part}
        old = self.data.get(key)
        self.set(key, part)
        if key == "layout" and isinstance(old, dict):
            self.old_layout = old
        if key == "wind" and isinstance(old, dict) and isinstance(self.data[key], dict):
            self.data[key]["defaults"] = {
                name: old[name] for name in OF_THE_PLACE if isinstance(old.get(name), int | float)
            }

    def set(self, key: str, value: Any) -> None:
        *parents, last = path = tuple(int(part) if part.isdecimal() else part for part in key.strip().split("."))
        section: Any = self.data
        try:
            for part in parents:
                if isinstance(section, dict) and section.get(part) is None:
                    section[part] = {}
                section = section[part]
            if path in (("wake", "preset"), ("objective", "model"), ("cost", "model")) and section.get(last) != value:
                section.clear()
            if path[0] == "wind" and len(path) == 2 and last in (*DATA_KEYS, "file"):
                for name in (*DATA_KEYS, "file"):
                    section.pop(name, None)
            section[last] = _as_data(value)
        except (TypeError, IndexError, AttributeError):
            raise InputError(f"{key}: cannot be set, since the case has no such section") from None
        self.sources[path] = ""
        self._expand_short_forms()

    def changed(self, section: str) -> bool:
        return any(path[0] == section for path in self.sources)

    def complete(self) -> None:
        """Fill in what a case made of parts may leave out."""
        if missing := [f"--{part}" for part in ("turbine", "wind") if part not in self.data]:
            raise InputError(
                f"give a case (see `jaxfarm cases`), or its parts: {' and '.join(missing)} would be needed"
            )
        if not {"preset", "deficit"} & set(self.data.setdefault("wake", {})):
            self.data["wake"]["preset"] = DEFAULT_WAKE
            self.notes.append(f"No wake model was given: {DEFAULT_WAKE} was used.")

    def read_files(self) -> None:
        for path, part in self._parts_in_files():
            file = Path(str(part.pop("file")))
            kind = next(name for name in reversed(path) if isinstance(name, str))
            content = READERS[kind](file, self.notes)
            if path[0] == "site":
                part["areas"] = content
                self.sources[path[:2]] = str(file)
                continue
            self.sources.update({(*path, key): str(file) for key in content if key not in part})
            part.update(content | part)
        site, wind = self.data.get("site"), self.data.get("wind")
        for key in ("boundary", "exclusions"):
            if isinstance(site, dict) and isinstance(site.get(key), list):
                site[key] = [area for each in site[key] for area in _areas(each)]
        if isinstance(wind, dict):
            wind.update(wind.pop("defaults", {}) | wind)
            _bin_series_from_file(wind)

    def with_old_roles(self, spec: CaseSpec) -> CaseSpec:
        """Unless it says otherwise, a layout keeps the types and fixed turbines of the one that it replaces."""
        new, old = spec.layout, self.old_layout
        if new is None or not (old.get("fixed") or (old.get("type") and len(spec.turbines) > 1)):
            return spec
        before = validate(self.data | {"layout": old}, lambda _: "the case's own layout").layout
        assert before is not None
        kept: dict[str, Any] = {}
        if new.type is None and len(new.x) == len(before.x):
            kept["type"] = before.type
        if before.fixed and not new.fixed:
            distances, indices = KDTree(np.column_stack([new.x, new.y])).query(
                np.column_stack([before.x, before.y])[before.fixed]
            )
            kept["fixed"] = indices[distances < ON_CELL].tolist()
            if missing := len(indices) - len(kept["fixed"]):
                self.notes.append(f"{missing} of the case's fixed turbines are not in the given layout.")
        return spec.model_copy(update={"layout": new.model_copy(update=kept)})

    def locate(self, path: KeyPath) -> str:
        for length in range(len(path), 0, -1):
            if path[:length] in self.sources:
                return self.sources[path[:length]]
        if any(source[: len(path)] == path for source in self.sources):
            return ", ".join({name for source, name in self.sources.items() if source[: len(path)] == path and name})
        return "" if self.document is None else self.document.place(path)

    def _expand_short_forms(self) -> None:
        for section, key in SHORT_FORMS.items():
            if isinstance(self.data.get(section), str):
                self.data[section] = {key: self.data[section]}
        site = self.data.get("site")
        for parent, key in ((self.data, "turbine"), (site, "boundary"), (site, "exclusions")):
            value = parent.get(key) if isinstance(parent, dict) else None
            if isinstance(value, list) or (parent is site and value is not None):
                items = value if isinstance(value, list) else [value]
                parent[key] = [{"file": each} if isinstance(each, str) else each for each in items]  # type: ignore[index]

    def _parts_in_files(self) -> list[tuple[KeyPath, dict[str, Any]]]:
        site = self.data["site"] if isinstance(self.data.get("site"), dict) else {}
        found: list[tuple[KeyPath, Any]] = [
            ((key,), self.data.get(key)) for key in ("turbine", "wind", "layout", "neighbours")
        ]
        found += [(("site", key), site.get(key)) for key in ("boundary", "exclusions")]
        found += [
            ((*path, index), each) for path, part in found if isinstance(part, list) for index, each in enumerate(part)
        ]
        return [(path, part) for path, part in found if isinstance(part, dict) and "file" in part]


def _areas(area: Any) -> list[Any]:
    if isinstance(area, dict) and "areas" in area:
        rest = {key: value for key, value in area.items() if key != "areas"}
        return [each | rest for each in area["areas"]]
    return [area]


def _bin_series_from_file(wind: dict[str, Any]) -> None:
    """A series from a file becomes a rose at once, so that a resolved case stays small."""
    series = wind.get("series")
    steps = [wind.get("direction_step"), wind.get("speed_step")]
    if not isinstance(series, dict) or not isinstance(series.get("speeds"), np.ndarray):
        return
    if not all(step is None or (isinstance(step, int | float) and 0.1 <= step <= 180) for step in steps):
        wind["series"] = _as_data(series)  # validation names the faulty step
        return
    wind["rose"] = _as_data(bin_series(series["directions"], series["speeds"], *steps)._asdict())
    del wind["series"]
