"""Layouts and boundaries as tables of x and y."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.errors import InputError
from jaxfarm.io.table import Table, has_columns, read_table
from jaxfarm.io.text import replacing

EAST = ("x", "easting", "east", "utmx", "xcoordinate", "xcoord")
NORTH = ("y", "northing", "north", "utmy", "ycoordinate", "ycoord")
TYPE = ("type", "turbinetype")
FIXED = ("fixed", "pinned")
FLAGS = dict.fromkeys(("1", "true", "yes", "y", "x"), True) | dict.fromkeys(("", "0", "false", "no", "n"), False)
METRES = {"": 1.0, "m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048}


def _read_points(path: Path, notes: list[str]) -> tuple[Table, np.ndarray]:
    table = read_table(path, lambda row: has_columns(row, EAST, NORTH), "the columns x and y", notes, bare=("x", "y"))
    xy = np.column_stack([table.numbers(table.column(names), METRES) for names in (EAST, NORTH)])
    if (np.abs(xy) <= [360, 90]).all() and 0 < np.ptp(xy, axis=0).max() < 5:
        raise InputError(f"{path}: x and y look like degrees of longitude and latitude; they must be metres")
    return table, xy


def read_layout(path: Path, notes: list[str]) -> dict[str, Any]:
    """The `layout` section that a file holds."""
    table, xy = _read_points(path, notes)
    layout: dict[str, Any] = {"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist()}
    if (column := table.find(TYPE)) is not None:
        layout["type"] = [int(name) if name.isdecimal() and len(name) < 3 else name for name in table.texts(column)]
    if (column := table.find(FIXED)) is not None:
        flags = [FLAGS.get(text.lower()) for text in table.texts(column)]
        if None in flags:
            raise table.error(
                np.array([flag is None for flag in flags]), "fixed must be 1 or 0, true or false, yes or no"
            )
        layout["fixed"] = [index for index, flag in enumerate(flags) if flag]
    return layout


def read_boundary(path: Path, notes: list[str]) -> list[dict[str, Any]]:
    """The areas that a file holds: one polygon, from its corners in order."""
    return [{"polygon": _read_points(path, notes)[1].tolist()}]


def write_layout(path: Path, xy: np.ndarray, kinds: np.ndarray | None) -> None:
    """Coordinates are written in full, so the file is exactly as feasible as the layout. Types are indices."""
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["x", "y"] if kinds is None else ["x", "y", "type"])
        for index, point in enumerate(xy):
            cells = [np.format_float_positional(value + 0.0, min_digits=3) for value in point]
            writer.writerow(cells if kinds is None else [*cells, kinds[index]])
