"""The errors that callers may catch."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A case, file or setting that cannot be used, with a message that names the place and the cause.

    It is a `ValueError`. The command line prints the message without a traceback, and exits with status 2.

    Example:
        >>> import jaxfarm
        >>> try:
        ...     jaxfarm.load_case("kahrizac")
        ... except jaxfarm.InputError as error:
        ...     print(error)
        kahrizac: no such file or bundled case; did you mean 'kahrizak'?
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM stopped a search, after its run directory was saved.

    It is a `KeyboardInterrupt`, so ``except Exception`` does not catch it. The search can be resumed from its run
    directory.

    Args:
        result: The `Result` for the best layout so far. It is kept as an attribute.
        signal_number: The signal that stopped the search, also kept: 2 for Ctrl-C, and 15 for SIGTERM.

    Example:
        >>> try:
        ...     raise Interrupted("the best so far", 2)  # as `jaxfarm.optimize` does on Ctrl-C
        ... except Interrupted as stopped:
        ...     print(stopped.result)
        the best so far
    """

    def __init__(self, result: Any, signal_number: int) -> None:
        super().__init__("the search was interrupted")
        self.result = result
        self.signal_number = signal_number


class Caution(str):
    """A reader's note that is grave enough to stand among a case's warnings."""


def suggestion(word: object, choices: Iterable[str]) -> str:
    """The nearest choice as a question, or else all the choices."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.6)
    return f"did you mean '{nearest[0]}'?" if nearest else f"choose from {', '.join(choices)}"


def listed(choices: Any, most: int = 12) -> str:
    words = [f"{each:g}" if isinstance(each, float) else " ".join(str(each).split())[:70] for each in choices]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")
