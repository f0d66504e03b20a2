"""The one error that bad input raises."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A case, file or setting that cannot be used. The message names the place and the cause."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The nearest choice as a question, or else all the choices."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.6)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
