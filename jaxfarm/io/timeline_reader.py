"""A case together with the records that its wind was counted from."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.io.case_draft import Draft, File
from jaxfarm.io.case_reader import case_from_draft
from jaxfarm.io.winds.times import as_seconds
from jaxfarm.records.tally import FASTEST
from jaxfarm.wind.atmosphere import HEIGHTS
from jaxfarm.wind.timeline import Timeline

COLUMNS = {
    "wind_direction": (-360, 360),
    "wind_speed": (0, FASTEST),
    "air_density": (0.3, 2),
    "turbulence_intensity": (0, 1),
    "boundary_layer_height": HEIGHTS,
}
_BESIDE_THE_POINT = re.compile(
    r"whole year's climate|seasons unevenly|records of like speed|spread evenly|weighted by its own|min_spacing"
    r"|the mean at the hub|turbulence by direction and speed|varies, and its mean|probabilities leave"
    r"|layers became states"
)


def load_timeline(case: File | Case | None, wind: Any, parts: Mapping[str, Any]) -> tuple[Case, Timeline, list[str]]:
    """``parts`` are the arguments of `load_case`. Notes that concern a rose or a search are dropped."""
    draft, is_table = Draft(case), hasattr(wind, "to_dataframe") or hasattr(wind, "columns")
    draft.timelines = []
    loaded = case_from_draft(draft, wind=None if is_table else wind, **parts)
    if is_table:
        draft.timelines = [_of_table(wind, draft.notes)]
    if not draft.timelines:
        source = next((file for key, file in draft.sources.items() if key[0] == "wind" and file), loaded.name)
        raise InputError(
            f"{source}: its wind is a climate or a map, and no single series; give a mast or a reanalysis as --wind"
        )
    notes = [each for each in dict.fromkeys([*draft.notes, *loaded.notes]) if not _BESIDE_THE_POINT.search(each)]
    return loaded, Timeline.joined(draft.timelines), notes


def _of_table(table: Any, notes: list[str]) -> Timeline:
    """A pandas DataFrame or an xarray Dataset. Its speeds hold at the height of the case's wind."""
    frame = table.to_dataframe() if hasattr(table, "to_dataframe") else table
    if missing := [name for name in ("wind_direction", "wind_speed") if name not in frame.columns]:
        raise InputError(f"wind: has no {' and no '.join(missing)}")
    if frame.index.nlevels > 1:
        raise InputError(f"wind: varies by {', '.join(map(str, frame.index.names))}, but may vary only by time")
    if unused := [str(name) for name in frame.columns if name not in (*COLUMNS, "time")]:
        notes.append(f"The wind's {', '.join(unused)} was not used.")
    columns = []
    for name, (least, most) in COLUMNS.items():
        try:
            values = frame[name].to_numpy(float, na_value=np.nan) if name in frame else np.full(len(frame), np.nan)
        except (TypeError, ValueError):
            raise InputError(f"wind: {name} must hold only numbers, with NaN for a gap") from None
        if (outside := (values < least) | (values > most)).any():
            raise InputError(
                f"wind: {name} must be {least:g} to {most:g}, or NaN for a gap; "
                f"record {outside.argmax() + 1} has {values[outside][0]:g}"
            )
        columns.append(values)
    return Timeline.of(as_seconds(frame.get("time", frame.index)), *columns)
