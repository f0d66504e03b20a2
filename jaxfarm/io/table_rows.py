"""The rows of a text table or a workbook, as text."""

import csv
import io
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.text import archive, first_bytes, read_bytes, read_text

SEPARATORS = ("\t", ";", ",", "|", " ")
XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Row = tuple[int, list[str]]
"""A line number and its cells. Empty rows are left out, and so are empty cells at a row's end."""


class Source(NamedTuple):
    """One way to find rows in a file: by a separator, or on a sheet."""

    rows: Callable[[], Iterator[Row]]
    separator: str = ""
    sheet: str = ""


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith((XLSX, XLS))


def sources(path: Path, notes: list[str]) -> list[Source]:
    head = first_bytes(path)
    if head.startswith(XLS):
        raise InputError(f"{path}: is an old or encrypted Excel workbook; save it as xlsx or CSV")
    if head.startswith(XLSX):
        return [Source(partial(_cells, path, sheet), sheet=sheet.title) for sheet in _sheets(path)]
    text = read_text(path, limits.TABLE_BYTES, notes)
    if text.count("\n") > limits.TABLE_ROWS:
        raise _too_long(path)
    lines = text.split("\n")
    return [Source(partial(_split, path, lines, separator), separator) for separator in SEPARATORS]


def _too_long(path: Path) -> InputError:
    return InputError(f"{path}: has more than {limits.TABLE_ROWS:,} rows, which is the limit")


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _split(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if cells := _trimmed(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _sheets(path: Path) -> list[Any]:
    import openpyxl

    data = read_bytes(path, limits.TABLE_BYTES)
    if "[Content_Types].xml" not in archive(path, data).namelist():
        raise InputError(f"{path}: is an archive, but no xlsx workbook; unpack it first")
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions, which hold no values
            return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    except Exception as error:  # damage can surface as any error of the ZIP and XML libraries
        raise InputError(f"{path}: is a damaged workbook ({error})") from None


def _cells(path: Path, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    try:
        for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
            if line > limits.TABLE_ROWS:
                raise _too_long(path)
            if cells := _trimmed(["" if value is None else str(value) for value in values]):
                yield line, cells
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is a damaged workbook ({error})") from None
