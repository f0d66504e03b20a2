"""The columns in which a file marks its own records as good or bad."""

import re
from typing import NamedTuple

import numpy as np

from jaxfarm.io.numbers import parse_number
from jaxfarm.io.table import Heading, Table
from jaxfarm.io.winds.channels import STATUS_WORDS, Channel, Kind, kind_of
from jaxfarm.io.winds.units import words

_SAYS_GOOD = re.compile(r"\b(valid(ity)?|ok|good|available)\b")
_SAYS_BAD = re.compile(
    r"\b(invalid|bad|disabled|excluded?|ic(e|ed|ing)|error|fault|suspect|flagged|(data|sample) status)\b"
)
_GOOD = re.compile(r"ok(ay)?|good|valid|pass(ed)?|normal|accepted|unflagged")
_BAD = re.compile(
    r"bad|invalid|ic(e|ed|ing)|frozen|err(or)?|fail(ed|ure)?|faulty?|suspect|missing|rejected|disabled|nok"
)
_ANSWERS = dict.fromkeys(("true", "yes", "y", "x"), 1.0) | dict.fromkeys(("false", "no", "n", "", "-", "none"), 0.0)
_OF_THE_RECORD = re.compile(r"\b(data|record|time ?stamp|code|control|is|wind|sensor|check|\d+|m|ft)\b")


class Mark(NamedTuple):
    status: Channel
    columns: set[int]  # of the channels that it speaks of
    is_bad: np.ndarray


def marks(table: Table, every: list[Channel], notes: list[str]) -> list[Mark]:
    found = []
    for status in (each for each in every if each.kind == Kind.STATUS):
        cells = [each.lower() for each in table.texts(status.column)]
        verdicts, columns = _verdicts(words(status.name), cells), _subjects(status, every)
        if verdicts is not None and columns:
            found.append(Mark(status, columns, np.array([verdicts[each] for each in cells])))
        elif len(set(cells)) > 1:
            notes.append(
                f"the status column '{status.name}' was not used, since it is not clear which records it marks as "
                "bad. Delete those, or mark them with 1 in a column named invalid."
            )
    return found


def _verdicts(name: str, cells: list[str]) -> dict[str, bool] | None:
    """Whether each value marks a bad record, or None if that is not clear."""
    values = set(cells)
    numbers = {each: _ANSWERS.get(each, parse_number(each.replace(",", "."), ".")) for each in values}
    if all(not each or _GOOD.fullmatch(each) or _BAD.fullmatch(each) for each in values):
        return {each: bool(_BAD.fullmatch(each)) for each in values}
    if None in numbers.values():
        return None
    if _SAYS_GOOD.search(name):
        return {each: not number for each, number in numbers.items()} if set(numbers.values()) <= {0, 1} else None
    is_set = {each: bool(number) for each, number in numbers.items()}
    # Under a neutral heading 0 is all clear only if it is the usual value: some files write 1 for good.
    is_usually_clear = "avail" not in name and sum(is_set[each] for each in cells) < len(cells) / 2
    return is_set if _SAYS_BAD.search(name) or is_usually_clear else None


def _subjects(status: Channel, every: list[Channel]) -> set[int]:
    """The sensor that the heading names, or those of its kind and height, or all."""
    rest = re.sub(r"^(data|sample)\b", "", STATUS_WORDS.sub(" ", words(status.name)))
    sensors = [each for each in every if each.kind not in (Kind.STATUS, Kind.TIME)]
    if named := {each.column for each in sensors if each.key and each.key == Heading.parse(rest).key}:
        return named
    if named := {each.column for each in sensors if words(each.name) == rest.strip()}:
        return named
    if _OF_THE_RECORD.sub("", rest).strip() and not status.key.startswith("samplestatus"):
        sensors = [each for each in sensors if each.kind and each.kind == kind_of(rest.strip())]
    return {each.column for each in sensors if not (status.height and each.height) or each.height == status.height}
