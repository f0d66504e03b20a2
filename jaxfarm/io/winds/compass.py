"""Directions written as points of the compass."""

import re
from collections.abc import Iterable

POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_LETTERS = {"n": "north|noord|nord", "s": "south|zuid|s(ü|ue|u)d|z", "w": "west|ouest", "e": "east|oost|ost|est"}


def bearings(cells: Iterable[str]) -> dict[str, float]:
    """In degrees, of those cells that are points: NNE, North-East or Südwest.

    O is east where W is west, as in German, and west where E is east, as in French.
    """
    letters = {}
    for cell in set(cells):
        short = re.sub(r"[\s._-]|er(ly|n)", "", cell.lower())
        for letter, pattern in _LETTERS.items():
            short = re.sub(pattern, letter, short)
        if re.fullmatch("[nsewo]{1,3}", short):
            letters[cell] = short
    has_east, has_west = (side in "".join(letters.values()) for side in "ew")
    other_side = "o" if has_east == has_west else "w" if has_east else "e"
    points = {cell: short.replace("o", other_side) for cell, short in letters.items()}
    return {cell: 22.5 * POINTS.index(point) for cell, point in points.items() if point in POINTS}
