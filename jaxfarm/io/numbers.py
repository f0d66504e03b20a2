"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np

LONGEST_NUMBER = 100

_TIDY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SPACED = re.compile(r"[-+]?\d{1,3}([ ']\d{3})+([.,]\d*)?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def _tidy(cell: str) -> str:
    if len(cell) > LONGEST_NUMBER:
        return ""
    cell = unicodedata.normalize("NFKC", cell).translate(_TIDY).strip().lstrip("'")
    return cell.replace(" ", "").replace("'", "") if _SPACED.fullmatch(cell) else cell


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """The cell's value, or None if it is no number with this decimal mark."""
    cell = _tidy(cell)
    group_mark = "," if decimal_mark == "." else "."
    if group_mark in cell:
        if not _GROUPED[decimal_mark].fullmatch(cell):
            return None
        cell = cell.replace(group_mark, "")
    cell = cell.replace(",", ".")
    return float(cell) if _NUMBER.fullmatch(cell) else None


def parse_numbers(cells: list[str], decimal_mark: str) -> np.ndarray:
    """The cells' values, with NaN for what is no number."""
    known = {cell: parse_number(cell, decimal_mark) for cell in set(cells)}  # a long series repeats its values
    return np.array([known[cell] for cell in cells], float)


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def decimal_mark(cells: Iterable[str]) -> tuple[str, str | None]:
    """The decimal mark that the cells show, and a cell like 1,234 if nothing settles how to read it."""
    doubtful = None
    for cell in cells:
        if "," not in cell and "." not in cell:
            continue
        with_point, with_comma = parse_number(cell, "."), parse_number(cell, ",")
        if (with_point is None) != (with_comma is None):
            return ("," if with_point is None else "."), None
        if with_point is not None and doubtful is None:
            doubtful = cell
    return ("," if doubtful and "," in doubtful else "."), doubtful
