"""The one reader of tables: any encoding, separator and decimal mark, with titles, units and empty rows."""

import csv
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.numbers import decimal_mark, is_number, parse_number
from jaxfarm.io.text import read_text

SEPARATORS = ("\t", ";", ",", "|", " ")
HEADER_WITHIN = 200
"""The header must be among this many first rows."""

_UNIT_SUFFIX = re.compile(
    r"[\s_/,]+(m/s|m_s|ms|mps|mph|km/h|kmh|kn|kt|kts|knots|km|ft|m|deg|degrees|°|%|pct|[kM]?W)$", re.I
)
_UNIT_CELL = re.compile(r"[\[(]?\s*(m/s|mph|km/h|knots|km|ft|m|deg|degrees|°|%|-|[kM]?W|)\s*[\])]?", re.I)

Row = tuple[int, list[str]]
"""A line number and its cells."""


@dataclass(frozen=True)
class Heading:
    text: str
    key: str  # lower case letters and digits only, without the unit
    unit: str  # lower case; empty if none is given

    @classmethod
    def parse(cls, text: str, unit_cell: str = "") -> "Heading":
        name, unit = text.strip(), unit_cell.strip("[]() ")
        if found := re.search(r"[\[(]([^\[\]()]*)[\])]$", name) or _UNIT_SUFFIX.search(name):
            name, unit = name[: found.start()], found[1]
        return cls(text.strip(), re.sub(r"[\W_]", "", name.lower()), unit.strip().lower().removesuffix("-"))


def has_columns(headings: list[Heading], *wanted: Collection[str]) -> bool:
    return all(any(heading.key in names for heading in headings) for names in wanted)


@dataclass
class Table:
    path: Path
    headings: list[Heading]
    rows: list[Row]
    separator: str
    notes: list[str]
    _decimal_mark: str | None = field(default=None, init=False)

    def find(self, names: Collection[str]) -> int | None:
        """The one column with any of these keys."""
        found = [index for index, heading in enumerate(self.headings) if heading.key in names]
        if len(found) > 1:
            choices = " and ".join(f"'{self.headings[index].text}'" for index in found)
            raise InputError(f"{self.path}: the columns {choices} mean the same; keep one")
        return found[0] if found else None

    def column(self, names: Collection[str]) -> int:
        index = self.find(names)
        if index is None:
            raise InputError(f"{self.path}: has no column {next(iter(names))}")
        return index

    def texts(self, column: int) -> list[str]:
        return [cells[column] if column < len(cells) else "" for _, cells in self.rows]

    def numbers(self, column: int, units: Mapping[str, float] | None = None, gaps: bool = False) -> np.ndarray:
        """A column's values, converted by the factor of its unit. With ``gaps``, what is no number becomes NaN."""
        heading, mark, cells = self.headings[column], self._mark(), self.texts(column)
        if units is not None and heading.unit not in units:
            known = ", ".join(unit for unit in units if unit)
            raise InputError(f"{self.path}: the unit of '{heading.text}' is not one of {known}")
        values = np.array([parse_number(cell.removesuffix("%"), mark) for cell in cells], float)
        bad = ~np.isfinite(values)
        if bad.any() and not gaps:
            cell = cells[bad.argmax()]
            raise self.error(
                bad, f"{heading.text} " + (f"is '{cell[:40]}', which is no number" if cell else "is missing")
            )
        percent = np.array([cell.endswith("%") and heading.unit != "%" for cell in cells])
        return (
            np.where(bad, np.nan, values) * np.where(percent, 0.01, 1) * (1 if units is None else units[heading.unit])
        )

    def error(self, faulty: np.ndarray, cause: str) -> InputError:
        """An error at the first of the faulty rows."""
        return InputError(f"{self.path}, line {self.rows[int(faulty.argmax())][0]}: {cause}")

    def _mark(self) -> str:
        if self._decimal_mark is None:
            mark, doubtful = decimal_mark(cell for _, cells in self.rows for cell in cells)
            if doubtful is not None and (mark == ",") != (self.separator == ";"):
                if mark == ",":
                    faulty = np.array([doubtful in cells for _, cells in self.rows])
                    raise self.error(faulty, f"the comma in {doubtful} may mark decimals or thousands; use a point")
                self.notes.append(f"{self.path.name}: the point in numbers like {doubtful} was read as a decimal mark.")
            self._decimal_mark = mark
        return self._decimal_mark


def read_table(
    path: Path, is_header: Callable[[list[Heading]], bool], expected: str, notes: list[str], bare: tuple[str, ...] = ()
) -> Table:
    """The rows under the first row that ``is_header``. ``expected`` words that header for the error.

    A file of nothing but numbers is taken to have the columns ``bare``, if it has that many.
    """
    lines = read_text(path, limits.TABLE_BYTES, notes).split("\n", limits.TABLE_ROWS)
    if "\n" in lines[-1]:
        raise InputError(f"{path}: has more than {limits.TABLE_ROWS:,} rows, which is the limit")
    for separator in SEPARATORS:
        rows = _split(path, lines, separator)
        for _, cells in islice(rows, HEADER_WITHIN):
            if len(cells) > 1 and is_header([Heading.parse(cell) for cell in cells]):
                return _table(
                    path,
                    [cell.lstrip("# ") for cell in cells if cell != "#" or separator != " "],
                    rows,
                    separator,
                    notes,
                )
    for separator in SEPARATORS:
        data = [row for row in islice(_split(path, lines, separator), HEADER_WITHIN) if not _is_comment(row)]
        if data and len(data[0][1]) == len(bare) and all(map(is_number, data[0][1])):
            notes.append(f"{path.name} has no header: its columns were read as {', '.join(bare)}.")
            return _table(path, list(bare), _split(path, lines, separator), separator, notes)
    first = next(line.strip() for line in lines if line.strip())
    raise InputError(f"{path}: no header with {expected} was found; the file starts with '{first[:60]}'")


def _is_comment(row: Row) -> bool:
    return re.match(r"#(?!\w)|#[a-z]", row[1][0]) is not None


def _split(path: Path, lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that are not empty, without empty cells at their ends."""
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _table(path: Path, header: list[str], rows: Iterator[Row], separator: str, notes: list[str]) -> Table:
    data = [row for row in rows if not _is_comment(row) and row[1] != header]
    units = data.pop(0)[1] if data and all(_UNIT_CELL.fullmatch(cell) for cell in data[0][1]) else []
    if not data:
        raise InputError(f"{path}: has a header but no rows")
    for line, cells in data:
        if len(cells) > len(header):
            hint = "; a decimal comma needs another separator" if separator == "," else ""
            raise InputError(f"{path}, line {line}: has {len(cells)} values under {len(header)} headings{hint}")
    headings = [Heading.parse(text, units[index] if index < len(units) else "") for index, text in enumerate(header)]
    return Table(path, headings, data, separator, notes)
