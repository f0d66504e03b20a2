"""What a sweep varies, and the case of each combination."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from jaxfarm import limits
from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.io.case_reader import PARTS, load_case

SHARED_BY_ALL = {"search.seed": "--seeds", "search.generations": "--generations", "search.time_limit": "--time-limit"}

Axes = dict[str, list[Any]]
"""The values of each key, and last the seeds."""


def axes_of(vary: Mapping[str, Iterable[Any]], seeds: int, case: Case) -> Axes:
    axes = {key: _values(key, given) for key, given in vary.items()}
    if not isinstance(seeds, int | np.integer) or seeds < 1 or case.search.seed + seeds > 2**32:
        raise InputError(f"--seeds: must be a count of at least 1 that keeps every seed below 2^32, not {seeds}")
    limits.check(math.prod(map(len, axes.values())) * seeds, limits.SWEEP_MEMBERS, "members in a sweep")
    return axes | {"seed": list(range(case.search.seed, case.search.seed + seeds))}


def _values(key: str, given: Any) -> list[Any]:
    if key in SHARED_BY_ALL:
        raise InputError(f"--vary {key}: the members run side by side; set this with {SHARED_BY_ALL[key]}")
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    values = [_plain(each) for each in (given if is_several else [given])]
    are_numbers = all(isinstance(each, Real) and not isinstance(each, bool) and math.isfinite(each) for each in values)
    are_names = all(isinstance(each, str) and each for each in values)
    if not values or not (are_numbers or are_names):
        raise InputError(f"--vary {key}: needs one or more finite numbers, or else names or files, not {values}")
    if len(set(values)) < len(values):
        raise InputError(f"--vary {key}: has a value twice")
    return values


def _plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if hasattr(value, "item") else value


def member_of(case: Case, combination: Mapping[str, Any]) -> Case:
    """A part, such as ``turbine``, is replaced whole, as its flag would replace it."""
    parts = {key: value for key, value in combination.items() if key in PARTS and isinstance(value, str)}
    settings = {key: value for key, value in combination.items() if key not in parts}
    return load_case(case, **parts, settings=settings)
