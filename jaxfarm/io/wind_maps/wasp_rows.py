"""The rows of a WAsP resource file as numbers, a block of lines at a time.

Fields have fixed widths and may touch, but programs widen some, and names may be blank or hold spaces. So a row is
read from its right end: by the standard widths, by those with one field widened, or else as words.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import groupby
from typing import NamedTuple

import numpy as np

HEAD = 10, 10, 8, 5, 5, 6, 15, 3
"""After the name: x, y, elevation, height, A, k, power and the number of sectors."""
SECTOR = 4, 4, 5
"""Frequency in ‰, A × 10 and k × 100."""
MOST_SECTORS = 360
MOST_WIDENING = 3
_SPACE, _ZERO = b" 0"


class Rows(NamedTuple):
    places: np.ndarray  # [rows, 4]: x, y, height and elevation
    sectors: np.ndarray  # float32[rows, sectors, 3], as they are written


def sector_count(line: bytes) -> int | None:
    """None unless the line is a row."""
    most = min(len(line) // 6, MOST_SECTORS)
    return next((count for count in range(most, 0, -1) if _alike([line], count) is not None), None)


def parse_rows(lines: list[bytes], count: int) -> Rows | int:
    """The rows, or else the index of the first line that is none."""
    if (rows := _alike(lines, count)) is not None:
        return rows
    rows, faulty = Rows(np.empty((len(lines), 4)), np.empty((len(lines), count, 3), np.float32)), len(lines)
    lengths = [len(line) for line in lines]
    for _, members in groupby(sorted(range(len(lines)), key=lengths.__getitem__), lengths.__getitem__):
        left = [list(members)]
        while left and (group := left.pop())[0] < faulty:
            if (found := _alike([lines[each] for each in group], count)) is not None:
                rows.places[group], rows.sectors[group] = found
            elif len(group) > 1:
                left += group[len(group) // 2 :], group[: len(group) // 2]
            else:
                faulty = group[0]
    return rows if faulty == len(lines) else faulty


def _alike(lines: list[bytes], count: int) -> Rows | None:
    """Rows that are all written in one way."""
    for heads, sectors in _split(lines, count):
        for head in _heads(heads):
            if (head[:, -1] == count).all() and np.isfinite(head[:, :4]).all() and (head[:, 3] <= 1000).all():
                return Rows(head[:, [0, 1, 3, 2]], sectors.astype(np.float32).reshape(len(lines), count, 3))
    return None


def _split(lines: list[bytes], count: int) -> Iterator[tuple[list[bytes], np.ndarray]]:
    """Each way to part the rows' heads from their sectors."""
    width = count * sum(SECTOR)
    if (whole := _whole_numbers(_characters(lines, width).reshape(len(lines), count, -1))) is not None:
        yield [line[:-width] for line in lines], whole
    with suppress(ValueError):
        words = [line.rsplit(None, 3 * count) for line in lines]
        heads = [each.pop(0) for each in words]
        if (values := np.array(words, float)).shape == (len(lines), 3 * count):
            yield heads, values


def _heads(heads: list[bytes]) -> Iterator[np.ndarray]:
    """``[rows, fields]``, in each way that fits."""
    characters = _characters(heads, sum(HEAD) + MOST_WIDENING)
    widened = (
        np.add(HEAD, more * unit) for more in range(1, MOST_WIDENING + 1) for unit in np.eye(len(HEAD), dtype=int)
    )
    for widths in (HEAD, *widened):
        ends = np.cumsum(widths) + characters.shape[1] - sum(widths)
        if (characters[:, ends - 1] > _SPACE).all():  # every field is flush right
            fields = (characters[:, end - width : end] for end, width in zip(ends, widths, strict=True))
            with suppress(ValueError):
                yield np.hstack([each.copy().view(f"S{each.shape[1]}").astype(float) for each in fields])
    with suppress(ValueError):
        if (values := np.array([each.split()[-len(HEAD) :] for each in heads], float)).shape[1] == len(HEAD):
            yield values


def _characters(lines: Sequence[bytes], width: int) -> np.ndarray:
    """``uint8[lines, width]``: their right ends."""
    return np.frombuffer(b"".join([line[-width:].rjust(width) for line in lines]), np.uint8).reshape(-1, width)


def _whole_numbers(characters: np.ndarray) -> np.ndarray | None:
    """``[rows, sectors, 3]``, if every field is spaces and then digits."""
    digits, values = characters - np.uint8(_ZERO), []
    is_digit = digits < 10
    if not (is_digit | (characters == _SPACE)).all():
        return None
    digits *= is_digit
    for end, width in zip(np.cumsum(SECTOR), SECTOR, strict=True):
        field = is_digit[..., end - width : end]
        if not field[..., -1].all() or (field[..., :-1] > field[..., 1:]).any():
            return None
        values.append(digits[..., end - width : end] @ 10 ** np.arange(width - 1, -1, -1, dtype=np.int32))
    return np.stack(values, axis=-1)
