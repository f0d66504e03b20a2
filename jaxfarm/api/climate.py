"""`jaxfarm wind`: a climate from its files, without a turbine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import gamma

from jaxfarm.errors import InputError
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import Draft, File
from jaxfarm.io.layout_writers import write_columns
from jaxfarm.io.parts import read_parts
from jaxfarm.io.winds.period import is_about_period
from jaxfarm.io.winds.roses import NOTES
from jaxfarm.keys import Faults, key
from jaxfarm.sections import parsed
from jaxfarm.site.site import Site
from jaxfarm.wind.binning import Rose, resample_directions
from jaxfarm.wind.climates import DEFAULT_DIRECTION_STEP
from jaxfarm.wind.wind import Wind

SECTOR_WIDTH = 30.0
ROSE, PICTURE, MAP = "rose.csv", "wind_rose.png", "mean_speed.png"


@dataclass(frozen=True, eq=False)
class _Climate:
    format_version: int = key(int, "")
    wind: Wind = key(Wind, "")
    site: Site | None = key(Site, "", None)


def describe_wind(
    files: Sequence[File],
    boundary: File | None,
    hub_height: float | None,
    settings: Mapping[str, Any],
    out: Path,
    overwrite: bool,
) -> dict[str, Any]:
    """The climate's figures. Its rose and pictures are saved in ``out``."""
    if hub_height is not None and not 0 < hub_height <= 1000:
        raise InputError(f"--hub-height: must be above 0 and at most 1000 m, not {hub_height:g}")
    run_directory.check_free(out, overwrite)
    draft = Draft(None)
    survey: dict[str, Any] = {}
    for name, part in {"wind": list(files), "site.boundary": boundary}.items():
        if part is not None:
            draft.replace_part(name, part)
    for name, value in settings.items():
        draft.set(name, value)
    read_parts(draft, hub_height, survey)
    try:
        wind = parsed(_Climate, draft.data).wind
    except Faults as faults:
        raise InputError(faults.in_words(draft.locate)) from None
    try:
        rose, turbulence = wind.own_sectors(draft.notes)
    except InputError as error:
        raise InputError(f"{files[0]}: {error}") from None
    wind.require_shear_for([hub_height or wind.height or np.inf], draft.notes)
    law = wind.shear
    mean = survey.get("mean_speed") or _mean_speed(wind, rose)
    facts: dict[str, Any] = {
        "mean_speed": mean,
        "height": wind.height,
        "hub_height": hub_height,
        "mean_speed_at_hub": None,
    }
    if hub_height is not None:
        facts["mean_speed_at_hub"] = mean * (
            1.0 if law is None else float(law.ratio(hub_height, wind.height or hub_height))
        )
    facts["air_density"] = draft.data["wind"].get("air_density")  # None where neither a file nor the user gave one
    facts |= {name: survey[name] for name in ("records", "left_out", "dropped", "months") if name in survey}
    facts |= {"sectors": _sectors(rose), "notes": list(dict.fromkeys(draft.notes))}

    from jaxfarm.report.climate import save_climate, save_mean_speed

    out.mkdir(parents=True, exist_ok=True)
    lasting = [each for each in facts["notes"] if is_about_period(each) or each in survey.get("lasting_notes", ())]
    _write_rose(out / ROSE, wind, rose, turbulence, facts["air_density"], lasting)
    where = "" if wind.height is None else f" at {wind.height:g} m"
    save_climate(rose, f"{Path(files[0]).name}: mean {mean:.2f} m/s{where}", out / PICTURE)
    (out / MAP).unlink(missing_ok=True)
    if "window" in survey:
        save_mean_speed(survey["window"], survey["site"], wind.height or 0.0, out / MAP)
    return facts


def _mean_speed(wind: Wind, rose: Rose) -> float:
    """Of the whole year, calms included."""
    if (sectors := wind.weibull) is None:
        return float((rose.probability @ rose.speeds).sum())
    means = np.array(sectors.scale) * gamma(1 + 1 / np.array(sectors.shape))
    return float(np.average(means, weights=sectors.probability) * rose.probability.sum())


def _sectors(rose: Rose) -> list[dict[str, float]]:
    rose = resample_directions(rose, SECTOR_WIDTH) if rose.directions.size > 18 else rose
    shares = rose.probability.sum(1)
    columns = rose.directions, shares, rose.probability @ rose.speeds / np.maximum(shares, 1e-300)
    return [
        dict(zip(("direction", "probability", "mean_speed"), row, strict=True))
        for row in np.column_stack(columns).tolist()
    ]


def _write_rose(
    path: Path, wind: Wind, rose: Rose, turbulence: np.ndarray, density: float | None, notes: list[str]
) -> None:
    """In long form, and at the direction step at which its source would be scored, so that both give one result."""
    if step := wind.direction_step or (DEFAULT_DIRECTION_STEP if wind.weibull else None):
        weight = rose.probability + 1e-12
        spread = [
            resample_directions(rose._replace(probability=each), step, wind.spread)
            for each in (weight * turbulence, weight)
        ]
        turbulence = spread[0].probability / np.maximum(spread[1].probability, 1e-300)
        rose = resample_directions(rose, step, wind.spread)
    directions, speeds = np.meshgrid(rose.directions, rose.speeds, indexing="ij")
    columns: dict[str, Any] = {"wind_direction": directions, "wind_speed": speeds, "probability": rose.probability}
    columns |= {"turbulence_intensity": None if wind.turbulence_intensity is None else turbulence.round(6)}
    columns |= {"reference_height": wind.height, "air_density": density}
    if wind.shear is not None:
        columns |= {"shear_exponent": wind.shear.exponent, "roughness_length": wind.shear.roughness}
    if notes:  # one a row, so that the file stays a plain table
        cells = notes if len(notes) <= speeds.size else [" ".join(notes)]
        columns[NOTES] = np.array(cells + [""] * (speeds.size - len(cells)), object).reshape(speeds.shape)
    write_columns(
        path,
        {
            name: np.broadcast_to(each, speeds.shape).ravel().tolist()
            for name, each in columns.items()
            if each is not None
        },
    )
