"""The entries of a layout that are no turbines: other structures, and a sheet's statistics."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from jaxfarm.errors import InputError, listed
from jaxfarm.io.numbers import is_number
from jaxfarm.io.reading import Reading
from jaxfarm.io.table import Table

_LABEL = re.compile(
    r"(?:wind)?(?:turbine|wtg|wt|wea|structure|asset|object|feature|point|position|location|item|unit)?"
    r"(?:name|id|label|tag|no|nr|number|type|kind|class|category|role|desc|description|bezeichnung|typ|layer|folder)?"
)
_STRUCTURE = re.compile(
    r"\b(?:sub ?stations?|oss|osp|onss|ohvs|esp|usw|umspannwerk|transformer|converter|platform|switchyard|"
    r"(?:met|mess) ?(?:masts?|towers?)|masts?|lidar|sodar|buoy|landfall|building)\b"
)
_WHOLE_LABEL = re.compile(
    r"(?:(?:farm|site|park|grand) )?(?:ss|sub|met|mm|means?|averages?|avg|median|mittel|mittelwert|totals?|sum|summe|"
    r"min|minimum|max|maximum|std|stdev|std dev|count|centroid)(?: (?:values?|position))?"
)
_REFERENCE = re.compile("substation|^oss|^osp|mast|near|closest|connect|cable|string|feed|parent|comment|note|remark")
"""Matches the key of a column that names other things than its own row."""
_TURBINE = re.compile(r"\b(?:turbines?|wtgs?|wt|wea)\b")


def is_label(key: str) -> bool:
    return _LABEL.fullmatch(key) is not None


def are_turbines(path: Path, labels: list[list[str]], count: int, reading: Reading) -> np.ndarray:
    """Which entries are turbines, by each column of their labels. A note names the others."""
    others: dict[int, str] = {}
    if reading.key == "site.substations":
        labels = []  # other structures are just what this file is meant to hold
    for column in labels:
        foreign = {text for text in set(column) if _names_no_turbine(text)} - _of_the_farm(column)
        others = {row: text for row, text in enumerate(column) if text in foreign} | others
    if len(others) == count:
        raise InputError(f"{path}: holds no turbines, only {listed(others.values())}")
    if others:
        reading.notes.append(
            f"{path.name}: left out, as no turbines: {listed(others[row] for row in sorted(others))}. "
            "Rename any that is one."
        )
    return ~np.isin(np.arange(count), list(others))


def keep_turbine_rows(table: Table, coordinates: list[int], groups: tuple[str, ...], reading: Reading) -> None:
    keys = [heading.key for heading in table.headings]
    labels = []
    for column, key in enumerate(keys):
        if column in coordinates or key in groups or _REFERENCE.search(key):
            continue
        texts = table.texts(column)
        are_unique_names = all(texts) and len(set(texts)) == len(texts) and not is_number(texts[0])
        if is_label(key) or column == 0 or are_unique_names:
            labels.append(texts)
    # A last row without a label, at the mean of the others, is a sheet's statistic.
    if len(table.rows) > 2 and labels and all(labels[0][:-1]) and not labels[0][-1]:
        xy = np.column_stack([table.numbers(column, gaps=True) for column in coordinates])
        if np.allclose(xy[-1], xy[:-1].mean(0), rtol=0, atol=0.002 * np.ptp(xy, axis=0).max()):
            labels[0][-1] = "mean"
    kept = are_turbines(table.path, labels, len(table.rows), reading)
    table.rows = [row for row, keep in zip(table.rows, kept, strict=True) if keep]


def _of_the_farm(column: list[str]) -> set[str]:
    """Names that most entries share or begin alike, as OSS1-A01 or MM07 may, are those of a farm or string."""
    stems = {text: re.split(r"[\W\d_]", text.lower(), maxsplit=1)[0] for text in set(column)}
    stem, count = Counter(stems[text] for text in column).most_common(1)[0]
    names = {text for text in stems if stems[text] == stem}
    return names if count == len(column) or (count > len(column) / 2 and len(names) > 1) else set()


def _names_no_turbine(label: str) -> bool:
    spellings = label[:200], re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label[:200])  # LiDAR is one word, and NorthMast two
    words = [" ".join(re.findall(r"[^\W\d_]+", each.lower())) for each in spellings]
    is_foreign = any(_WHOLE_LABEL.fullmatch(each) or _STRUCTURE.search(each) for each in words)
    return is_foreign and not any(map(_TURBINE.search, words))
