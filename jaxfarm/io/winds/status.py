"""The columns in which a file marks its own records as good or bad."""

import re

import numpy as np

from jaxfarm.io.numbers import parse_number
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Heading
from jaxfarm.io.winds.labels import STATUS_WORDS, kind_of
from jaxfarm.records.channels import Channel, Kind, Mark, Series
from jaxfarm.records.units import words

LEAST_RATING = 50.0
"""In per cent. A lidar's or sodar's record that is rated lower is left out."""
_RATES = re.compile(r"avail|qual|recovery|confidence|valid")
_SAYS_GOOD = re.compile(r"\b(valid(ity)?|ok|good|available)\b")
_SAYS_BAD = re.compile(
    r"\b(invalid|bad|disabled|excluded?|ic(e|ed|ing)|error|fault|suspect|flagged|(data|sample) status)\b"
)
_GOOD = re.compile(r"ok(ay)?|good|valid|pass(ed)?|normal|accepted|unflagged")
_BAD = re.compile(
    r"bad|invalid|ic(e|ed|ing)|frozen|err(or)?|fail(ed|ure)?|faulty?|suspect|missing|rejected|disabled|nok"
)
_EMPTY = "nan", "na", "n/a", "#n/a", "null"
_ANSWERS = dict.fromkeys(("true", "yes", "y", "x"), 1.0) | dict.fromkeys(("false", "no", "n", "", "-", "none"), 0.0)
_OF_THE_RECORD = re.compile(
    r"\b(data|record|time ?stamp|code|control|is|wind|sensor|check|signal|pct|percent|rate|at|\d+|m|ft)\b"
)


def marks(series: Series, reading: Reading) -> list[Mark]:
    every, found = series.channels, []
    for status in series.of_kind(Kind.STATUS):
        if series.texts is None:
            cells = [f"{each:g}" if np.isfinite(each) else "" for each in series.of_chosen(series.numbers(status))]
        else:
            cells = ["" if each in _EMPTY else each for each in map(str.lower, series.texts(status))]
        verdicts, columns = _verdicts(words(status.meaning), status.unit, cells), _subjects(status, every)
        if verdicts is not None and columns:
            found.append(Mark(status, columns, np.array([verdicts[each] for each in cells])))
        elif len(set(cells)) > 1:
            reading.notes.append(
                f"The wind's status column '{status.name}' was not used, since it is not clear which records it marks "
                f"as bad. {reading.columns.how('invalid', status.name)}; valid and availability are the other meanings."
            )
    return found


def _verdicts(name: str, unit: str, cells: list[str]) -> dict[str, bool] | None:
    """Whether each value marks a bad record, or None if that is not clear."""
    values = set(cells)
    numbers = {each: _ANSWERS.get(each, parse_number(each.replace(",", ".").rstrip("% "), ".")) for each in values}
    if all(not each or _GOOD.fullmatch(each) or _BAD.fullmatch(each) for each in values):
        return {each: bool(_BAD.fullmatch(each)) for each in values}
    if None in numbers.values():
        return None
    if _RATES.search(name) and not _SAYS_BAD.search(name):
        ratings = np.array([numbers[each] for each in cells if each], float)
        is_share = ratings.max() <= 1 and (ratings % 1).any() and unit != "%"
        # Otherwise they are codes, of which the lowest is usually the best.
        is_rating = (
            is_share or np.median(ratings) >= LEAST_RATING or unit == "%" or ("avail" in name and ratings.max() > 20)
        )
        if is_rating and np.median(ratings) <= 100:
            least = LEAST_RATING / 100 if is_share else LEAST_RATING
            return {each: bool(each) and (number or 0) < least for each, number in numbers.items()}
    if _SAYS_GOOD.search(name) or name.startswith("availability"):
        return {each: not number for each, number in numbers.items()} if set(numbers.values()) <= {0, 1} else None
    is_set = {each: bool(number) for each, number in numbers.items()}
    # Under a neutral heading 0 is all clear only if it is the usual value: some files write 1 for good.
    is_usually_clear = "avail" not in name and sum(is_set[each] for each in cells) < len(cells) / 2
    return is_set if _SAYS_BAD.search(name) or is_usually_clear else None


def _subjects(status: Channel, every: list[Channel]) -> set[int]:
    """The sensor that the heading names, or those of its kind and height, or all."""
    rest = re.sub(r"^(data|sample)\b", "", STATUS_WORDS.sub(" ", words(status.meaning))).strip()
    sensors = [each for each in every if each.kind not in (Kind.STATUS, Kind.TIME)]
    named = [
        each for each in sensors if Heading.parse(each.name).key == Heading.parse(rest).key or words(each.name) == rest
    ]
    if named and rest:
        return {each.column for each in named}
    if _OF_THE_RECORD.sub("", rest).strip() and not words(status.meaning).startswith("sample status"):
        sensors = [each for each in sensors if each.kind == kind_of(rest) != Kind.NONE]
    return {each.column for each in sensors if not (status.height and each.height) or each.height == status.height}
