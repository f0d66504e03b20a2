"""Which columns of a table with no header hold its positions."""

from itertools import zip_longest

import numpy as np

from jaxfarm import limits
from jaxfarm.io.numbers import decimal_mark, parse_numbers

ON_A_MAP = 1e4
"""Eastings and northings are larger than this, and no turbine's number, height or size is."""
LEAST_SPAN = 200.0
"""In metres. Positions spread over more than this, and heights over less."""


def bare_header(rows: list[list[str]], names: tuple[str, ...]) -> list[str]:
    """A heading for each column: the ``names`` where they belong, and otherwise none. Empty if that is unclear."""
    width = max(map(len, rows), default=0)
    if not len(names) <= width <= limits.TABLE_COLUMNS:
        return []
    sample = rows[:1] if width == len(names) else rows[:1000]
    mark, _ = decimal_mark(cell for cells in sample for cell in cells)
    parsed = [parse_numbers(list(cells), mark) for cells in zip_longest(*sample, fillvalue="")]
    columns = [each[np.isfinite(each)] for each in parsed]
    is_numeric = [len(each) > len(sample) / 2 for each in columns]  # one typing error must not shift the columns
    starts = [at for at in range(width) if sum(is_numeric[at : at + len(names)]) == len(names)]
    start = _likeliest(columns, starts, has_values=len(names) > 2)
    if start is None or any(np.isnan(each[0]) for each in parsed[start : start + len(names)]):
        return []
    return [""] * start + list(names) + [""] * (width - start - len(names))


def _likeliest(columns: list[np.ndarray], starts: list[int], has_values: bool) -> int | None:
    """Where x stands, of the places at which enough columns of numbers start."""
    on_a_map = [at for at in starts if all(np.abs(each).min() > ON_A_MAP for each in columns[at : at + 2])]
    if len(on_a_map) == 1 and not has_values:
        return on_a_map[0]
    while len(starts) > 1 and _numbers_the_rows(columns[starts[0]]):
        starts = starts[1:]
    if not starts or (has_values and len(starts) > 1):  # any further column may be the value
        return None
    first = starts[0]
    if first + 1 not in starts:
        return first
    x, y, further = (np.ptp(each) for each in columns[first : first + 3])
    are_positions = max(x, y) > LEAST_SPAN > further and not 0 < min(x, y) < LEAST_SPAN / 2
    return first if are_positions else None


def _numbers_the_rows(values: np.ndarray) -> bool:
    steps = np.diff(np.sort(values))
    return len(values) > 2 and not (values % 1).any() and steps.min() > 0 and np.median(steps) <= 2
