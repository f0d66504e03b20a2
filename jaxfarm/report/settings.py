"""A case's settings, short enough to read."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from jaxfarm.case import Case
from jaxfarm.io.case_data import case_as_data, without_python
from jaxfarm.sections import as_data
from jaxfarm.wind.wind import Wind

MOST_VALUES_SHOWN = 8


def settings_of(case: Case, with_cost: bool) -> dict[str, list[tuple[str, str]]]:
    """The settings as keys and values, by section. A wind map may hold millions of numbers, so it is only described."""
    data = case_as_data(case, but=("wind",))
    data["wind"] = as_data(Wind, replace(case.wind, map=None))
    wind = case.wind.map
    if wind is not None:
        size = f"{len(wind.x):,} places" if wind.scattered else f"{len(wind.x):,} × {len(wind.y):,} nodes"
        data["wind"]["map"] = f"{', '.join(wind.layers)} at {size}"
    if not with_cost:
        del data["cost"]
    sections, _ = without_python({name: data[name] for name in data.meanings if name in data})
    return {name: list(_settings(each)) for name, each in sections.items() if isinstance(each, dict | list)}


def _settings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Dotted keys and their values, with long lists told by their size."""
    is_list = isinstance(value, list)
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _settings(each, f"{key}.{name}".lstrip("."))
    elif is_list and value and isinstance(value[0], dict):
        for index, each in enumerate(value[:MOST_VALUES_SHOWN]):
            yield from _settings(each, f"{key}.{index}")
        if len(value) > MOST_VALUES_SHOWN:
            yield key, f"and {len(value) - MOST_VALUES_SHOWN} more"
    elif is_list and value and isinstance(value[0], list):
        yield key, f"{len(value):,} rows"
    elif is_list and len(value) > MOST_VALUES_SHOWN:
        yield key, f"{len(value):,} values"
    elif value != []:
        values = value if is_list else [value]
        texts = [f"{each:.10g}" if isinstance(each, float) else str(each) for each in values]
        yield key, ", ".join(texts)
