"""The one reader of tables: any encoding, separator and decimal mark, with titles, units and empty rows."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.numbers import decimal_mark, is_number, parse_numbers
from jaxfarm.io.reading import Reading, listed
from jaxfarm.io.table_rows import Row, Source, sources

HEADER_WITHIN = 1000
"""The header must be among this many first rows. Loggers write hundreds before it."""

TOTALS = "total", "totals", "sum", "all"

_UNITS = "m/s|m_s|ms|mps|mph|km/h|km_h|kmh|kmph|kph|kn|kt|kts|knots|km|ft|m|deg|degrees|°|%|pct|[kM]?W"
_UNIT_SUFFIX = re.compile(rf"[\s_/,]+({_UNITS})$", re.I)
_UNIT_CELL = re.compile(rf"[\[(]?\s*({_UNITS}|met(re|er)s/second)\s*[\])]?", re.I)
_NAMES = re.compile(r"|(wtg?|turbine)?(name|id|label|no|nr|num|number)?")
"""The keys of a column that names its rows."""
_STATISTICS = {"", "smp", "avg", "std", "max", "min", "tot", "wvc", "tmx", "tmn"}
"""Of the row that a Campbell logger writes under its units."""


@dataclass(frozen=True)
class Heading:
    text: str
    key: str  # lower case letters and digits only, without the unit
    unit: str  # lower case; empty if none is given

    @classmethod
    def parse(cls, text: str, unit_cell: str = "") -> "Heading":
        name, unit = text.strip(), unit_cell.strip("[]() ")
        if found := re.search(r"[\[(]([^\[\]()]*)[\])]$", name) or _UNIT_SUFFIX.search(name):
            name, unit = name[: found.start()], unit or found[1]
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
    preamble: list[list[str]]  # the rows above the header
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
        values = parse_numbers([cell.removesuffix("%") for cell in cells], mark)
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
    path: Path,
    is_header: Callable[[list[Heading]], bool],
    expected: str,
    reading: Reading,
    bare: tuple[str, ...] = (),
    is_wanted: Callable[[list[Heading]], list[bool]] | None = None,
) -> Table:
    """The rows under the row that ``is_header``. ``expected`` words that header for the error.

    A file with no header is taken to have the columns ``bare``, if it has that many beside a name. The columns of a
    wide file that are not wanted are kept empty, which spares their memory.
    """
    ways, notes = _on_chosen_sheet(path, sources(path, reading.notes), reading), reading.notes
    found = ((way, at) for way in ways for at in [_header_row(way, is_header)] if at is not None)
    if (first := next(found, None)) is not None:
        way, at = first
        if not way.sheet:  # split at the wrong separator, a line of prose may look like a header
            way, at = next((each for each in chain([first], found) if _heads_numbers(*each)), first)
        elif others := [each.sheet for each, _ in found]:
            sheets = listed([way.sheet, *others])
            raise InputError(
                f"{path}: the sheets {sheets} all fit; choose one with --set {reading.option('sheet')}=NAME"
            )
        rows = way.rows()
        *preamble, header = (cells for _, cells in islice(rows, at + 1))
        header = [cell.lstrip("# ") for cell in header if cell != "#" or way.separator != " "]
        return Table(path, *_body(path, header, rows, way, is_wanted, notes), way.separator, notes, preamble)
    for way in ways if bare else ():
        if columns := _bare_columns(way, bare):
            notes.append(f"{path.name} has no header: its columns were read as {', '.join(columns)}.")
            return Table(path, *_body(path, columns, way.rows(), way, None, notes), way.separator, notes, [])
    start = next((" ".join(cells) for way in ways for _, cells in way.rows()), "")
    raise InputError(f"{path}: no header with {expected} was found; the file starts with {start[:60]!r}")


def _on_chosen_sheet(path: Path, ways: list[Source], reading: Reading) -> list[Source]:
    if not any(way.sheet for way in ways) or (sheet := reading.take("sheet")) is None:
        return ways
    if chosen := [way for way in ways if way.sheet.lower() == sheet.lower()]:
        return chosen
    raise InputError(f"{path}: has no sheet '{sheet}'; choose from {listed(way.sheet for way in ways)}")


def _header_row(way: Source, is_header: Callable[[list[Heading]], bool]) -> int | None:
    """The last row that fits before the numbers begin, since a title may fit too."""
    found = None
    for at, (_, cells) in enumerate(islice(way.rows(), HEADER_WITHIN)):
        if found is not None and sum(map(is_number, cells[:50])) > 1:
            break
        fits = 1 < len(cells) <= limits.TABLE_COLUMNS and is_header([Heading.parse(cell[:200]) for cell in cells])
        found = at if fits else found
    return found


def _heads_numbers(way: Source, at: int) -> bool:
    return any(sum(map(is_number, cells[:50])) > 1 for _, cells in islice(way.rows(), at + 1, at + 6))


def _bare_columns(way: Source, bare: tuple[str, ...]) -> list[str]:
    """The headings of a file that has none: ``bare``, and a name before or after them. Empty if those do not fit."""
    data = [row[1] for row in islice(way.rows(), HEADER_WITHIN) if not _is_comment(row)]
    if data and len(data[0]) == len(bare) and all(map(is_number, data[0])):
        return list(bare)
    if not data or any(len(cells) != len(bare) + 1 for cells in data):
        return []
    first, *middle, last = ([is_number(cell) for cell in column] for column in zip(*data, strict=True))
    if not all(map(all, middle)):
        return []
    labels = [cells[0].lstrip("0") or "0" for cells in data]
    is_counted = len(data) > 2 and any(labels == [str(start + n) for n in range(len(data))] for start in (0, 1))
    if all(last) and (is_counted or not any(first)):
        return ["name", *bare]
    return [*bare, "name"] if all(first) and not any(last) else []


def _is_comment(row: Row) -> bool:
    return re.match(r"#(?!\w)|#[a-z]", row[1][0]) is not None


def _without_comments(path: Path, header: list[str], rows: Iterator[Row], notes: list[str]) -> Iterator[Row]:
    """A # may start a remark, strike out a row, or number it. The last two look alike, and so get a note."""
    has_names = bool(_NAMES.fullmatch(Heading.parse(header[0]).key))
    doubtful: dict[str, list[int]] = {}
    has_plain_rows = False
    for line, cells in rows:
        if not cells[0].startswith("#"):
            has_plain_rows = True
            yield line, cells
            continue
        numbers = sum(is_number(cell.lstrip("# ")) for cell in cells[:50])
        is_like_a_row = numbers > 1 and numbers >= min(len(cells), 6) / 2
        is_name = has_names and is_like_a_row and re.fullmatch(r"# ?\d+\w?", cells[0]) is not None
        if is_kept := is_name or not _is_comment((line, cells)):
            yield line, cells
        if is_like_a_row:
            doubtful.setdefault("read as rows" if is_kept else "left out as comments", []).append(line)
    notes += [
        f"{path.name}: lines that start with # and hold numbers were {fate}: {listed(lines)}."
        for fate, lines in doubtful.items()
        if has_plain_rows or len(doubtful) > 1
    ]


def _are_units(cells: list[str]) -> bool:
    units = [bool(_UNIT_CELL.fullmatch(cell)) for cell in cells]
    plain = all(unit or not cell.strip("[]() -") for unit, cell in zip(units, cells, strict=True))
    return plain or (sum(units) > 1 and not any(map(is_number, cells)))


def _body(
    path: Path,
    header: list[str],
    rows: Iterator[Row],
    way: Source,
    is_wanted: Callable[[list[Heading]], list[bool]] | None,
    notes: list[str],
) -> tuple[list[Heading], list[Row]]:
    rows = (row for row in _without_comments(path, header, rows, notes) if row[1] != header)
    first = list(islice(rows, 2))
    units = first.pop(0)[1] if first and _are_units(first[0][1]) else []
    if units and first and {cell.lower() for cell in first[0][1]} <= _STATISTICS:
        first.pop(0)
    headings = [Heading.parse(text, units[index] if index < len(units) else "") for index, text in enumerate(header)]
    wanted, data = None if is_wanted is None else is_wanted(headings), []
    for line, cells in chain(first, rows):
        if len(cells) > len(header) and way.separator:
            hint = "; a decimal comma needs another separator" if way.separator == "," else ""
            raise InputError(f"{path}, line {line}: has {len(cells)} values under {len(header)} headings{hint}")
        data.append((line, cells if wanted is None else [c if keep else "" for c, keep in zip(cells, wanted)]))  # noqa: B905
    if data and data[-1][1][0].lower().rstrip(":") in TOTALS:
        data.pop()
    if not data:
        raise InputError(f"{path}: has a header but no rows")
    return headings, data
