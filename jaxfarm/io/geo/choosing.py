"""Features chosen by name."""

import difflib
from pathlib import Path
from typing import Any

from jaxfarm.errors import InputError, listed
from jaxfarm.io.reading import Reading

EVERY = "all"
MOST_LISTED = 60


def _plain(value: Any) -> str:
    return " ".join(str(value).lower().split())


def wanted_names(reading: Reading) -> list[str]:
    stated = reading.stated.pop("feature", None)
    if stated is None:
        return []
    names = stated if isinstance(stated, list) else [stated]
    return [_plain(each) for each in names]


def matching(path: Path, properties: list[dict[str, Any]], names: list[str], flag: str) -> list[int]:
    """The features that every name fits: as a value, as KEY=VALUE, as #NUMBER, or else as part of a value."""
    spelt = [{_plain(text) for key, value in each.items() for text in (value, f"{key}={value}")} for each in properties]
    chosen = list(range(len(properties)))
    for name in (each for each in names if each != EVERY):
        whole = [index for index in chosen if name in spelt[index] or name == f"#{index + 1}"]
        left = whole or [index for index in chosen if any(name in text for text in spelt[index])]
        if not left:
            known = {text for index in chosen for text in spelt[index]}
            near = difflib.get_close_matches(name, known, n=3, cutoff=0.7)
            hint = f"did you mean {listed(near)}?" if near else f"choose from {labels(properties, chosen)}"
            raise InputError(f"{path}: nothing in it fits {flag} '{name}'; {hint}")
        chosen = left
    return chosen


def labels(properties: list[dict[str, Any]], chosen: list[int]) -> str:
    """The features by the two short properties that tell them apart best, a line each."""
    keys = {key for index in chosen for key, value in properties[index].items() if isinstance(value, str) and value}

    def merit(key: str) -> tuple[bool, bool, int, str]:
        values = {str(properties[index].get(key, "")) for index in chosen}
        is_name = any(word in key.lower() for word in ("name", "_na", "numb", "farm", "type", "id"))
        return len(values) > 1 and max(map(len, values)) <= 80, is_name, len(values), key

    best = sorted(keys, key=merit, reverse=True)[:2]
    lines: dict[str, int] = {}
    for index in chosen:
        words = [" ".join(str(properties[index].get(key) or "").split())[:60] for key in best]
        lines[f"#{index + 1} {', '.join(filter(None, words))}"] = index
    more = f"\n  and {len(lines) - MOST_LISTED} more" if len(lines) > MOST_LISTED else ""
    return "".join(f"\n  {line}" for line in list(lines)[:MOST_LISTED]) + more
