"""The turbines that a register marks as taken down, or as never to be built."""

import re
from collections import Counter
from datetime import date
from pathlib import Path

import numpy as np

from jaxfarm.errors import listed
from jaxfarm.io.table import Columns

_GONE = (
    r"(?:de-?comm?iss?ion|dismantl|remov|demoli|retire|scrapp|deconstruct|disassembl|cancel|withdraw|abandon|refus|"
    r"reject|stillge|stilll?eg|abgebaut|(?:zu)?r(?:ü|ue?)ck(?:ge)?bau|d[eé]mont|d[eé]s?mantel|"
    r"nedtag|nedmont|nedlag|afmeld|ontmantel|verwijderd|taken down|shut down)\w*|decom"
)
_OUT_OF_USE = re.compile(
    rf"{_GONE}|inactive|closed|disused|defunct|gone|former|historic|replaced|au(?:ß|ss)er betrieb|"
    r"(?:not?n?|out of)\W?(?:in )?(?:operat|service)"
)
_NOT_FOR_GOOD = re.compile(r"to be|will be|planned|due|not (?!in|op)|temporar|vor(?:ü|ue)bergehend")
_STATUS = re.compile(r"stat(?:us|ut|e$)|stage|phase|zustand|estado|[eé]tat|lifecycle|condition")
_RUNNING = re.compile(r"(?:is|in)? ?(?:(?<!in)active|operat(?:ing|ional|ion)|service|betrieb|existing|standing)")
_YES, _NO = ("1", "true", "yes", "y", "x", "ja"), ("0", "false", "no", "n", "nein")


def are_standing(path: Path, columns: Columns, count: int, notes: list[str]) -> np.ndarray:
    """Which entries count. If all are gone, the file is of a farm of the past, and all count."""
    is_gone = np.zeros(count, bool)
    causes = []
    for heading, texts in columns:
        marks = _marks_of_the_gone(heading.key, set(texts))
        is_gone |= [text in marks for text in texts]
        causes += [f"{heading.text} {text}".strip() for text in sorted(marks)]
    if is_gone.all():
        notes.append(f"{path.name}: every turbine is marked as out of use ({listed(causes, 4)}), and all were kept.")
        is_gone[:] = False
    elif is_gone.any():
        notes.append(f"{path.name}: {is_gone.sum():,} turbines were left out by their status: {listed(causes, 4)}.")
    for heading, texts in columns:
        kept = Counter(text.lower() or "none" for text, gone in zip(texts, is_gone, strict=True) if not gone)
        is_status = "status" in heading.key or (_STATUS.search(heading.key) and any(map(_RUNNING.match, kept)))
        if is_status and len(kept) > 1:
            kinds = listed(f"{text} ({number:,})" for text, number in kept.items())
            notes.append(
                f"{path.name}: turbines count whether their {heading.text} is {kinds}; delete any that must not."
            )
    return ~is_gone


def _marks_of_the_gone(key: str, texts: set[str]) -> set[str]:
    words = {text: text[:100].lower().replace("_", " ") for text in texts}
    if _RUNNING.fullmatch(key):
        return {text for text in texts if words[text] in _NO}
    if re.search(f"{_GONE}|inactive", key) and not re.search("plan|expect|cost", key):
        return {text for text in texts if words[text] in _YES or _is_past(text)}
    if _STATUS.search(key):
        return {text for text in texts if _OUT_OF_USE.search(words[text]) and not _NOT_FOR_GOOD.search(words[text])}
    only_the_word = re.compile(rf"(?:{_GONE})(?: in)?[\W\d]*")
    return {text for text in texts if only_the_word.fullmatch(words[text])}


def _is_past(text: str) -> bool:
    year = re.search(r"\b(?:19|20)\d\d(?=\b|\d{4}\b)", text)
    return year is not None and int(year[0]) <= date.today().year
