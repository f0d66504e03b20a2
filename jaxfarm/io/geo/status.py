"""The turbines that a register marks as taken down, or as never to be built."""

import re
from collections import Counter
from datetime import date
from pathlib import Path

import numpy as np

from jaxfarm.io.reading import listed
from jaxfarm.io.table import Columns

_GONE = (
    r"(?:de-?comm?iss?ion|dismantl|remov|demoli|retir|scrapp|deconstruct|disassembl|cancel|withdraw|abandon|refus|"
    r"reject|stillge|stilll?eg|abgebaut|r(?:ü|ue?)ck(?:ge)?bau|zur(?:ü|ue?)ckgebaut|d[eé]mont|d[eé]mantel|desmantel|"
    r"nedtag|nedmont|afmeld|ontmantel|verwijderd|taken down|shut down)\w*|decom"
)
_IDLE = r"inactive|closed|(?:not?n?|out of)\W?(?:in )?(?:operat\w+|service)|au(?:ß|ss)er betrieb"
_NOT_YET = r"to be|will be|planned|due|not |temporar|vor(?:ü|ue)bergehend"
_STATUS = re.compile(r"stat(?:us|ut|e$)|stage|phase|zustand|estado|[eé]tat|lifecycle|condition")
_RUNNING = re.compile(r"(?:is)?(?:active|operating|operational|inoperation|inservice|inbetrieb|existing|standing)")
_YES, _NO = ("1", "true", "yes", "y", "x", "ja"), ("0", "false", "no", "n", "nein")


def are_standing(path: Path, columns: Columns, count: int, notes: list[str]) -> np.ndarray:
    """Which entries count. If all are gone, the file is of a farm of the past, and all count."""
    is_gone = np.zeros(count, bool)
    causes = []
    for heading, texts in columns:
        marks = {text for text in set(texts) if _marks_as_gone(heading.key, text[:100].lower().replace("_", " "))}
        is_gone |= [text in marks for text in texts]
        causes += [f"{heading.text} {text}".strip() for text in sorted(marks)]
    if is_gone.all():
        notes.append(f"{path.name}: every turbine is marked as out of use ({listed(causes, 4)}), and all were kept.")
        is_gone[:] = False
    elif is_gone.any():
        notes.append(f"{path.name}: {is_gone.sum():,} turbines were left out by their status: {listed(causes, 4)}.")
    for heading, texts in columns:
        kept = Counter(text.lower() or "none" for text, gone in zip(texts, is_gone, strict=True) if not gone)
        if "status" in heading.key and len(kept) > 1:
            kinds = listed(f"{text} ({number:,})" for text, number in kept.items())
            notes.append(
                f"{path.name}: turbines count whether their {heading.text} is {kinds}; delete any that must not."
            )
    return ~is_gone


def _marks_as_gone(key: str, text: str) -> bool:
    if _RUNNING.fullmatch(key):
        return text in _NO
    if re.search(_GONE, key) and not re.search("plan|expect|cost", key):  # a tick, or the date
        year = re.search(r"\b(?:19|20)\d\d(?=\b|\d{4}\b)", text)
        return text in _YES or (year is not None and int(year[0]) <= date.today().year)
    if _STATUS.search(key):
        return bool(re.search(_IDLE, text) or (re.search(_GONE, text) and not re.search(_NOT_YET, text)))
    return re.fullmatch(rf"(?:{_GONE})(?: in)?[\W\d]*", text) is not None
