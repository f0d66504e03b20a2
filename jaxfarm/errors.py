"""The errors that callers may catch."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A case, file or setting that cannot be used. The message names the place and the cause."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a search, after its run directory was saved. ``result`` is the best so far."""

    def __init__(self, result: Any, signal_number: int) -> None:
        super().__init__("the search was interrupted")
        self.result, self.signal_number = result, signal_number


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The nearest choice as a question, or else all the choices."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.6)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"
