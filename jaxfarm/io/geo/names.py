"""The names that a layout's file gives its turbines."""

import re
from typing import Any

from jaxfarm.io.numbers import is_number
from jaxfarm.io.table import Columns, Heading

_OWNER = "(?:wind)?(?:turbine|turb|wtg|wt|wea|wka|anlagen?|structure|asset|point|position|pos|location|unit|t)"
_KEYS = (
    f"(?:{_OWNER})?(?:names?|label|bezeichnung|nom|naam|navn|nombre)",
    f"{_OWNER}(?:id|identifier|tag|code|ref|no|nr|num|number|nummer)?",
    "id|caseid|identifier|tag|code|ref|no|nr|num|number|nummer",  # the US Wind Turbine Database has case_id
)
"""The headings of a column of names, the likeliest first."""
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def as_text_cell(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe makes it text."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_text_cell(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def stated_names(columns: Columns) -> dict[str, Any]:
    """The layout's ``names``, if a column has any. Those that only count from 1 are what turbines are called anyway."""
    candidates = []
    for at, (heading, texts) in enumerate(columns):
        rank = _rank(heading, texts, is_first=at == 0)
        is_numbering = texts == [str(number) for number in range(1, len(texts) + 1)]
        if rank is not None and (heading.meaning or not is_numbering):
            has_repeats = len(set(texts)) < len(texts)
            candidates.append((not heading.meaning, has_repeats, rank, at, texts))
    return {"names": min(candidates)[-1]} if candidates else {}


def _rank(heading: Heading, texts: list[str], is_first: bool) -> int | None:
    """None for a column of something else, such as one that gives most turbines the name of their farm or type."""
    if heading.meaning:
        return 0 if heading.key == "name" else None
    distinct = set(texts) - {""}
    if 2 * len(distinct) <= sum(map(bool, texts)):
        return None
    rank = next((rank for rank, keys in enumerate(_KEYS) if re.fullmatch(keys, heading.key)), None)
    are_words = len(distinct) == len(texts) > 1 and all(text[0].isalpha() and not is_number(text) for text in texts)
    is_other = re.search("type|model|farm|status|wkt|geom|l[ao][tn]", heading.key)
    return len(_KEYS) if rank is None and is_first and are_words and not is_other else rank
