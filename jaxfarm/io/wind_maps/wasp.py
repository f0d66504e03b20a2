"""WAsP's resource grid (.wrg) and resource file (.rsf): Weibull sectors at each node or place."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError, listed
from jaxfarm.io.reading import Reading
from jaxfarm.io.text import line_blocks, plain_suffix
from jaxfarm.io.wind_maps.climates import mapped_climate
from jaxfarm.io.wind_maps.wasp_rows import Rows, parse_rows, sector_count
from jaxfarm.wind.air import ELEVATIONS

RESOURCE_SUFFIXES = ".wrg", ".rsf"
UNITS = 1000, 10, 100
ROUNDED_SUM = 30
"""Per mille by which a row's frequencies may miss 1000 without a note."""


class _Header(NamedTuple):
    nx: int
    ny: int
    x: float
    y: float
    cell: float


class _File(NamedTuple):
    path: Path
    header: _Header | None
    rows: Rows
    lines: np.ndarray

    def error(self, faulty: np.ndarray, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[faulty.argmax()]}: {cause}")


def read_resource(paths: list[Path], reading: Reading) -> dict[str, Any]:
    """Several files are several heights, or more places."""
    files: list[_File] = []
    for path in paths:
        if plain_suffix(path) not in RESOURCE_SUFFIXES:
            raise InputError(f"{paths[0]}: is a whole climate, and cannot be joined with {path}")
        files.append(file := _read(path, sum(each.rows.sectors[..., 0].size for each in files)))
        if (file.header, file.rows.sectors.shape[1]) != (files[0].header, files[0].rows.sectors.shape[1]):
            raise InputError(f"{path}: has other nodes or sectors than {paths[0]}, so is not another height of it")
    source, header, count = listed(each.name for each in paths), files[0].header, files[0].rows.sectors.shape[1]
    places = np.concatenate([each.rows.places for each in files])
    if reading.elevation is None:
        reading.elevation = float(np.clip(np.median(places[:, 3]), *ELEVATIONS))
    heights, levels = np.unique(places[:, 2], return_inverse=True)
    if header is None:
        xy, first, nodes = np.unique(places[:, :2], axis=0, return_index=True, return_inverse=True)
        order = np.argsort(first)
        (x, y), nodes, shape = xy[order].T, np.argsort(order)[nodes], (1, len(xy))
        if heights.size > 1 and len(xy) == len(places) and "height" not in reading.stated:
            reading.notes.append(
                f"{source}: its places are at heights of {listed(heights.tolist())} m. "
                "Each was taken to be the hub height of the turbine that stands there."
            )
            heights, levels = np.zeros(1), np.zeros_like(levels)
    else:
        x, y, nodes = _on_grid(files, header)
        shape = header.ny, header.nx
    limits.check(heights.size * count * np.prod(shape), limits.MAP_VALUES, f"heights × sectors × nodes in {source}")
    layers = np.full((3, heights.size, count, np.prod(shape)), np.nan, np.float32)
    seen, start = np.zeros((heights.size, np.prod(shape)), bool), 0
    for file in files:
        level, node = (each[start : start + len(file.lines)] for each in (levels, nodes))
        start += len(file.lines)
        is_repeat = np.ones(len(node), bool)
        is_repeat[np.unique(level * seen.shape[1] + node, return_index=True)[1]] = False
        if (is_repeat := is_repeat | seen[level, node]).any():
            where = "({:.10g}, {:.10g}) at {:g} m".format(*file.rows.places[is_repeat.argmax()])
            raise file.error(is_repeat, f"{where} is given twice")
        seen[level, node] = True
        for layer, values in zip(layers, _weibulls(file, reading.notes), strict=True):
            layer[level, :, node] = values
    if header is not None:
        _require_whole(files[-1], seen.reshape(-1, *shape))
        x, y = (
            each if each.size > 1 or seen.shape[1] == 1 else each + np.array([-0.5, 0.5]) * header.cell
            for each in (x, y)
        )
    stated = dict(zip(("probability", "scale", "shape"), layers.reshape(3, -1, count, *shape), strict=True))
    axes = {"x": x, "y": y, "scattered": header is None, "directions": np.arange(count) * 360 / count}
    return mapped_climate(source, axes | {"heights": heights if heights.all() else None} | stated, reading)


def _read(path: Path, values_before: int) -> _File:
    header, count, blocks, numbers = None, 0, list[Rows](), list[np.ndarray]()
    for lines, at in _rows(path):
        if (stated := _header(path, lines[0], at[0])) is not None:
            if (header or blocks) and stated != header:
                raise InputError(f"{path}, line {at[0]}: starts another grid; only its height may differ")
            header = stated
            continue
        if header is None and plain_suffix(path) == ".wrg":
            raise InputError(f"{path}, line {at[0]}: should hold nx, ny, xmin, ymin and the cell size")
        count = count or sector_count(lines[0]) or 0
        held = len(lines) + sum(map(len, numbers))
        size = count * max(held, header.nx * header.ny if header else 0) + values_before
        limits.check(size, limits.MAP_VALUES, f"heights × sectors × nodes in {path}")
        if isinstance(rows := parse_rows(lines, count) if count else 0, int):
            raise InputError(
                f"{path}, line {at[rows]}: should hold a name, x, y, elevation, height, A, k, power, the number of "
                f"sectors, and a frequency, A and k for each{f' of {count}' if count else ''}"
            )
        blocks.append(rows)
        numbers.append(at)
    if not blocks:
        raise InputError(f"{path}: has no rows")
    return _File(path, header, Rows(*map(np.concatenate, zip(*blocks, strict=True))), np.concatenate(numbers))


def _rows(path: Path) -> Iterator[tuple[list[bytes], np.ndarray]]:
    """Runs of lines with their numbers. One that is too short for a row, as a header is, comes alone."""
    done = 0
    for block in line_blocks(path, limits.RESOURCE_BYTES):
        lines = [line.replace(b",", b".").rstrip() for line in block]
        kept = np.flatnonzero([bool(line) for line in lines])
        short = np.flatnonzero([len(lines[each].split(None, 5)) <= 5 and len(lines[each]) < 200 for each in kept])
        for run in np.split(kept, np.union1d(short, short + 1)):
            if run.size:
                yield [lines[each] for each in run], done + run + 1
        done += len(lines)


def _header(path: Path, line: bytes, number: int) -> _Header | None:
    try:
        nx, ny, x, y, cell = values = [float(word) for word in line.split()]
    except ValueError:
        return None
    if not np.isfinite(values).all() or nx % 1 or ny % 1 or min(nx, ny) < 1 or (cell <= 0 and nx * ny > 1):
        raise InputError(f"{path}, line {number}: needs whole counts of nodes, and a cell size above 0")
    limits.check(nx * ny, limits.MAP_NODES, f"nodes in {path}")
    return _Header(int(nx), int(ny), x, y, cell if cell > 0 else 1.0)


def _on_grid(files: list[_File], header: _Header) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axes, and each row's node. Rows are rounded to the metre, and a header may give the first cell's corner."""
    origin, counts = np.array([header.x, header.y]), np.array([header.nx, header.ny])
    tolerance, nodes = min(0.51 / header.cell, 0.25), []
    if counts.prod() == 1:
        origin = files[0].rows.places[0, :2]
    elif (np.abs((files[0].rows.places[0, :2] - origin) / header.cell % 1 - 0.5) < min(tolerance, 0.1)).all():
        origin += header.cell / 2
    for file in files:
        steps = (file.rows.places[:, :2] - origin) / header.cell
        whole = np.rint(steps)
        if (is_off := ((np.abs(steps - whole) > tolerance) | (whole < 0) | (whole >= counts)).any(1)).any():
            where = "({:.10g}, {:.10g})".format(*file.rows.places[is_off.argmax()])
            grid = "{} × {} nodes from ({:.10g}, {:.10g}), {:g} m apart".format(*header)
            raise file.error(is_off, f"{where} is not among the header's {grid}")
        nodes.append(whole.astype(int) @ [1, header.nx])
    x, y = (low + header.cell * np.arange(count) for low, count in zip(origin, counts, strict=True))
    return x, y, np.concatenate(nodes)


def _weibulls(file: _File, notes: list[str]) -> np.ndarray:
    """``[3, rows, sectors]``: probability, A and k, with NaN where a row marks a place without data."""
    frequency, scale, shape = values = file.rows.sectors.transpose(2, 0, 1)
    is_gap = ~((frequency > 0) & (scale > 0)).any(1)
    values[:, is_gap] = np.nan
    is_faulty = ~(values >= 0).all(0) | ((frequency > 0) & ((scale > 1200) | (shape < 30) | (shape > 3000)))
    if (is_faulty := is_faulty & ~is_gap[:, None]).any():
        row, sector = np.argwhere(is_faulty)[0]
        cause = "a frequency of {:g} ‰, A = {:g} m/s and k = {:g}".format(*values[:, row, sector] / [1, *UNITS[1:]])
        raise file.error(is_faulty.any(1), f"sector {sector + 1} has {cause}, which is no Weibull distribution")
    totals = frequency.sum(1, keepdims=True)
    if (is_off := np.abs(totals[:, 0] - UNITS[0]) > ROUNDED_SUM).any():
        notes.append(
            f"{file.path.name}: the frequencies of {is_off.sum():,} rows are far from 1000 ‰, such as "
            f"{totals[is_off][0, 0]:g} in line {file.lines[is_off][0]}. Each row was scaled to the whole year."
        )
    frequency /= totals
    scale /= UNITS[1]
    shape /= UNITS[2]
    return values


def _require_whole(file: _File, seen: np.ndarray) -> None:
    """A masked grid lacks any nodes, and one that is cut short just its last. ``seen`` is [heights, y, x]."""
    for level in seen:
        if not level.all() and any(order[: level.sum()].all() for order in (level.ravel(), level.T.ravel())):
            raise InputError(
                f"{file.path}: ends after {level.sum():,} of its header's {level.size:,} nodes; it may be cut short"
            )
