"""Longitudes and latitudes as people write them: in degrees, minutes and seconds, and with a hemisphere."""

import re

import numpy as np

from jaxfarm.io.table import Table

_PART = r"(\d+(?:[.,]\d+)?)"
_MARKS = r"(?:deg|min|sec|[-\s:°º˚*'′’‘´`\"″”“dm])"
_ANGLE = re.compile(rf"([-+]?)\s*{_PART}(?:{_MARKS}+{_PART})?(?:{_MARKS}+{_PART})?{_MARKS}*")
_UNIT_WORDS = re.compile(
    r"decimal|deg(?:rees?)?|min(?:utes?)?|sec(?:onds?)?|true|wgs|etrs|nad|epsg|\b(?:d+m*s*|m+|s{2,})\b|[\W_\dº]"
)
_HEMISPHERES = {"e": "E", "east": "E", "w": "W", "west": "W", "n": "N", "north": "N", "s": "S", "south": "S"}


def read_angles(table: Table, column: int, hemispheres: str, gaps: bool = False) -> np.ndarray:
    """In degrees east or north. ``hemispheres`` is EW or NS. With ``gaps``, what is no angle becomes NaN."""
    heading = table.headings[column]
    companions = _companions(table, column, hemispheres)
    side = _UNIT_WORDS.sub("", heading.unit) or _side_in_name(heading.text)
    side = "" if side == hemispheres.lower() else side
    if side and _HEMISPHERES.get(side, "?") not in hemispheres:
        if gaps:
            return np.full(len(table.rows), np.nan)
        raise table.refusal(f"the unit of '{heading.text}' is not degrees {' or '.join(hemispheres)}")
    cells = [" ".join(parts).strip() for parts in zip(*map(table.texts, [column, *companions]), strict=True)]
    values = np.full(len(cells), np.nan) if companions else table.numbers(column, gaps=True)
    for row in np.flatnonzero(np.isnan(values)):
        values[row] = _angle(cells[row], hemispheres)
    faulty = np.isnan(values)
    if faulty.any() and not gaps:
        cell = cells[faulty.argmax()]
        example = f"3.5 or 3°30'00\"{hemispheres[0]}"
        cause = f"is '{cell[:40]}', which is no number of degrees such as {example}" if cell else "is missing"
        raise table.error(faulty, f"{heading.text} {cause}")
    if _HEMISPHERES.get(side) == hemispheres[1]:  # "degrees west" count westward, unless they are negative already
        is_bare = np.array([set(hemispheres).isdisjoint(cell.upper()[:1] + cell.upper()[-1:]) for cell in cells])
        return np.where(is_bare & (values[is_bare] > 0).any(), -values, values)
    return values


def _side_in_name(text: str) -> str:
    found = re.search(r"[\s_°](w|west|s|south)$", text.lower())
    return found[1] if found else ""


def _companions(table: Table, column: int, hemispheres: str) -> list[int]:
    """The columns that follow the degrees with their minutes, seconds and hemisphere."""
    stem = "(?:lon|long|longitude)" if hemispheres == "EW" else "(?:lat|latitude)"
    keys = [re.sub(r"[(\[].*|[\W_]", "", each.text.lower()) for each in table.headings]  # E/W is not in watts
    pair = hemispheres.lower()
    parts = (f"{stem}?min(?:utes?)?", f"{stem}?sec(?:onds?)?") if not any("max" in key for key in keys) else ()
    found: list[int] = []
    for part in (*parts, f"{stem}?(?:hem|hemi|hemisphere|{pair}|{pair[::-1]})|{stem}(?:dir|direction|ref)"):
        at = column + len(found) + 1
        if at < len(keys) and re.fullmatch(part, keys[at]):
            found.append(at)
    return found


def _angle(cell: str, hemispheres: str) -> float:
    text = re.sub(r"(m\s*[\d.,]+)s", r"\1", cell[:60].replace("−", "-").strip())  # the s of 28m15s is no south
    side = ""
    if found := re.fullmatch(r"([NSEW])\s*(.*)", text, re.I):
        side, text = found[1].upper(), found[2]
    elif found := re.fullmatch(r"(.*?)\s*([NSEW])", text, re.I):
        side, text = found[2].upper(), found[1]
    found = _ANGLE.fullmatch(text)
    if side not in hemispheres or not found:
        return np.nan
    sign, *numbers = found.groups()
    if side and sign == "-":
        return np.nan
    words = [each.replace(",", ".") for each in numbers if each]
    if side and len(words) == 1:
        words = _unpacked(words[0], 3 if hemispheres == "EW" else 2)
    parts = [float(each) for each in words]
    if any(each % 1 for each in parts[:-1]) or any(each > 60 for each in parts[1:]):
        return np.nan
    degrees = sum(each / 60**place for place, each in enumerate(parts))
    return -degrees if sign == "-" or side == hemispheres[1] else degrees


def _unpacked(word: str, width: int) -> list[str]:
    """Charts and receivers run the parts together, as in 532815N and 00350.5W."""
    found = re.fullmatch(rf"(\d{{{width}}})(\d\d)??(\d\d(?:\.\d+)?)", word)
    return [each for each in found.groups() if each] if found else [word]
