"""From a case file, files for its parts, and settings, to a `Case`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from jaxfarm.case import Case
from jaxfarm.errors import suggestion
from jaxfarm.io.case_data import case_from_data
from jaxfarm.io.case_draft import Draft, File
from jaxfarm.io.parts import read_parts

PARTS = {
    "layout": "layout",
    "turbine": "turbine",
    "wind": "wind",
    "boundary": "site.boundary",
    "wake": "wake",
    "blockage": "blockage",
    "speedup": "wind.map",
}
"""The key that each of `load_case`'s arguments replaces."""


def load_case(
    case: File | Case | None = None,
    *,
    layout: File | np.ndarray | Mapping[str, Any] | None = None,
    turbine: File | Mapping[str, Any] | None = None,
    wind: File | Sequence[File] | Mapping[str, Any] | None = None,
    boundary: File | np.ndarray | Mapping[str, Any] | None = None,
    wake: str | Mapping[str, Any] | None = None,
    blockage: str | Mapping[str, Any] | None = None,
    speedup: File | Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Case:
    """Load a bundled case by name, or a case file or windIO plant, or vary a loaded case.

    ``layout``, ``turbine``, ``wind``, ``boundary``, ``wake`` and ``blockage`` replace that part, or make a case.
    A part is a file, or its section's keys, as in ``{"file": "leases.geojson", "feature": "South Fork"}``.
    ``speedup`` is a map of how the wind varies over the site: a file, or the keys of ``wind.map``.
    ``settings`` changes any other key, as in ``{"objective.q": 4.5}``. Bad input raises `InputError`.

    >>> load_case("palk-wf1", settings={"site.grid.cells_across": 40}).grid.shape
    (10, 40)
    """
    parts = layout, turbine, wind, boundary, wake, blockage, speedup
    return case_from_draft(Draft(case), settings, **dict(zip(PARTS, parts, strict=True)))


def case_from_draft(draft: Draft, settings: Mapping[str, Any] | None = None, **parts: Any) -> Case:
    if unknown := set(parts) - set(PARTS):
        raise TypeError(f"a case has no part '{min(unknown)}'; {suggestion(min(unknown), PARTS)}")
    for name, key in PARTS.items():
        if parts.get(name) is not None:
            draft.replace_part(key, parts[name])
    # A new model or preset starts its section afresh, so it goes before the section's other settings.
    for key, value in sorted((settings or {}).items(), key=lambda item: not item[0].endswith((".model", ".preset"))):
        draft.set(key, value)
    if not draft.is_whole:
        draft.complete()
    draft.price_in_money()
    read_parts(draft)
    draft.keep_old_roles()
    if draft.is_of_format_1 and draft.at(("site", "crs")) and draft.at(("wind", "north")) == "map":
        draft.notes.append(
            "A case of format 1 counts wind directions from the map's north; wind.north: true turns them."
        )
    return case_from_data(draft.data, draft.locate, tuple(dict.fromkeys(draft.notes)))
