"""Which of a test's cases run in `make test`, and which wait for `make thorough`. Each compiles its own programs."""

import pytest


def thorough_except(cases, *usual):
    """The cases for `pytest.mark.parametrize`, of which `make test` takes only the usual."""
    assert all(each in cases for each in usual)
    return thorough_for(cases, *(each for each in cases if each not in usual))


def thorough_for(cases, *slow):
    """The cases for `pytest.mark.parametrize`, of which `make test` takes all but the slow."""
    assert all(each in cases for each in slow)

    def marked(case):
        values = case if isinstance(case, tuple) else (case,)
        return pytest.param(*values, marks=[pytest.mark.thorough] if case in slow else [])

    return [marked(each) for each in cases]
