"""WAsP's observed climate (.tab) and generalised climate (.lib), which the Global Wind Atlas gives too."""

import re
from itertools import dropwhile
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError, listed
from jaxfarm.io.numbers import parse_numbers
from jaxfarm.io.reading import Place, Reading
from jaxfarm.io.text import read_text
from jaxfarm.wind.climates import DEFAULT_DIRECTION_STEP
from jaxfarm.wind.shear import OPEN_SEA

USUAL_HEIGHT = 100.0


class _Lines:
    """The lines of numbers under the title."""

    def __init__(self, path: Path, reading: Reading) -> None:
        lines = list(enumerate(read_text(path, limits.YAML_BYTES, reading.notes).split("\n"), start=1))
        self.path, self.number, self.title = path, 1, lines[0][1]
        self.left = [(number, line) for number, line in lines if line.strip()]
        # The title may be a number, or run over several lines.
        self.left = [*dropwhile(lambda each: each[0] == 1 or not self._are_numbers(each[1]), self.left)]
        self.left.reverse()

    @staticmethod
    def _are_numbers(line: str) -> bool:
        return bool(np.isfinite(parse_numbers(line.replace(",", ".").split(), ".")).all())

    def take(self, what: str, least: int, wraps: bool = False) -> np.ndarray:
        """The next line's numbers, with those of the lines after it if the row ``wraps``."""
        words: list[str] = []
        while self.left and (not words or (wraps and len(words) < least)):
            self.number, line = self.left.pop()
            if not self._are_numbers(line):
                raise self.error(f"should hold {what}, but holds {line.strip()[:40]!r}")
            words += line.replace(",", ".").split()
        if len(words) < least or (wraps and len(words) > least):
            raise self.error(f"should hold {what}: {least} numbers, not {len(words)}")
        return parse_numbers(words, ".")

    def count(self, value: float, what: str) -> int:
        if value != int(value) or not 1 <= value <= limits.DIRECTIONS:
            raise self.error(f"{value:g} is no number of {what}")
        return int(value)

    def amounts(self, what: str, count: int) -> np.ndarray:
        if ((values := self.take(what, count, wraps=True)) < 0).any():
            raise self.error(f"{what} cannot be negative")
        return values

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.number}: {cause}")


def _shares(values: np.ndarray) -> np.ndarray:
    return values / np.maximum(values.sum(-1, keepdims=True), 1e-300)


def read_tab(path: Path, reading: Reading) -> dict[str, Any]:
    """Each row is a speed bin's upper edge, and each sector's per mille in it."""
    lines = _Lines(path, reading)
    latitude, longitude, height = lines.take("latitude, longitude and height", 3)[:3].tolist()
    reading.place = Place.stated(longitude, latitude)
    count, factor, offset, *kind = lines.take("sectors, speed factor and direction offset", 3)
    count = lines.count(count, "sectors")
    # A fourth number marks a file of counts, which may do without the sectors' frequencies.
    has_frequencies = not (any(kind) and lines.left and len(lines.left[-1][1].split()) == count + 1)
    frequencies = lines.amounts("the sectors' frequencies", count) if has_frequencies else None
    rows = [lines.amounts("a speed and its frequencies", count + 1)]
    while lines.left:
        rows.append(lines.amounts("a speed and its frequencies", count + 1))
        if rows[-1][0] <= rows[-2][0]:
            raise lines.error("the speeds must ascend")
    edges, table = factor * np.array(rows)[:, 0], np.array(rows)[:, 1:].T
    frequencies = table.sum(1) if frequencies is None else frequencies
    totals = table.sum(1)[frequencies > 0]
    if not totals.size or not totals.all() or (not any(kind) and np.ptp(totals) > 0.05 * totals.max()):
        if not totals.size or totals.max() <= 1050 or not totals.all():
            raise InputError(f"{path}: its sectors' columns do not each sum to 1000; the file may be cut short")
        reading.notes.append(f"{path.name}: the sectors' columns were read as counts.")
    reading.notes.append(f"{path.name}: {count} sectors at {height:g} m. Each speed was read as its bin's upper edge.")
    used = slice(0, np.flatnonzero(table.any(0))[-1] + 1)
    rose = {
        "directions": ((offset + np.arange(count) * 360 / count) % 360).tolist(),
        "speeds": ((edges + np.append(0, edges[:-1])) / 2)[used].tolist(),
        "probability": (_shares(frequencies)[:, None] * _shares(table))[:, used].tolist(),
    }
    return {"rose": rose, "direction_step": DEFAULT_DIRECTION_STEP} | ({"height": float(height)} if height else {})


def read_lib(path: Path, reading: Reading) -> dict[str, Any]:
    """Weibull sectors by roughness class and height, interpolated in the logarithms of both."""
    lines = _Lines(path, reading)
    if found := re.search(r"<coordinates>\s*(-?\d+\.?\d*)\s*,\s*(-?\d+\.?\d*)", lines.title):
        reading.place = Place.stated(float(found[1]), float(found[2]))
    what = "roughness classes", "heights", "sectors"
    n_classes, n_heights, count = map(lines.count, lines.take("the numbers of " + ", ".join(what), 3), what)
    classes = lines.take("the roughness lengths", n_classes)[:n_classes]
    heights = lines.take("the heights", n_heights)[:n_heights]
    if (np.diff(classes) <= 0).any() or (np.diff(heights, prepend=0) <= 0).any():
        raise lines.error("roughness lengths and heights must ascend")
    names = ["the sectors' frequencies", *["Weibull A", "Weibull k"] * n_heights]
    table = np.array([[lines.amounts(name, count) for name in names] for _ in classes])
    if lines.left:
        raise lines.error("the climate ends here, but the file goes on")
    table[:, 0] = _shares(table[:, 0])

    roughness = reading.number("shear.roughness", 0, 100)
    if roughness is None and n_classes > 1:
        raise InputError(
            f"{path}: holds a climate for each roughness length of {listed(classes.tolist())} m; "
            "choose the site's with --roughness (0 is open water)"
        )
    classes = np.maximum(classes, OPEN_SEA)
    roughness = max(roughness or 0.0, OPEN_SEA) if n_classes > 1 else float(classes[0])
    wanted = reading.number("height", 0.1, 1e4)
    height = float(np.clip(wanted or reading.hub_height or USUAL_HEIGHT, heights[0], heights[-1]))
    if roughness > classes[-1]:
        raise InputError(f"{path}: its roughest class is {classes[-1]:g} m; --roughness cannot be {roughness:g}")
    if wanted not in (None, height):
        raise InputError(f"{path}: holds heights of {listed(heights.tolist())} m; --wind-height cannot be {wanted:g}")
    climate = _between(classes, table, roughness)
    scale, shape = _between(heights, climate[1:].reshape(n_heights, 2, count), height)
    reading.notes.append(
        f"{path.name}: the climate at {height:g} m over flat ground with a roughness length of {roughness:g} m."
    )
    sectors = np.arange(count) * 360 / count, climate[0], scale, shape
    weibull = dict(zip(("directions", "probability", "scale", "shape"), map(np.ndarray.tolist, sectors), strict=True))
    return {"weibull": weibull, "height": height, "shear": {"roughness": roughness}}


def _between(knots: np.ndarray, tables: np.ndarray, at: float) -> np.ndarray:
    weights = [np.interp(np.log(at), np.log(knots), unit) for unit in np.eye(len(knots))]
    return np.tensordot(weights, tables, 1)
