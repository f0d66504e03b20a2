"""`jaxfarm wind`: a climate from its files, without a turbine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gamma

from jaxfarm.errors import InputError
from jaxfarm.io import run_directory
from jaxfarm.io.case_draft import Draft, File
from jaxfarm.io.layout_writers import write_columns
from jaxfarm.io.parts import read_parts
from jaxfarm.io.winds.roses import NOTES, WITHIN, WITHIN_SCALE
from jaxfarm.keys import Faults, key
from jaxfarm.sections import parsed
from jaxfarm.site.site import Site
from jaxfarm.wind.binning import Rose, resample_directions
from jaxfarm.wind.climates import DEFAULT_DIRECTION_STEP
from jaxfarm.wind.map import WEIBULL, WindMap, mean_speeds
from jaxfarm.wind.shear import Shear
from jaxfarm.wind.wind import Wind

SECTOR_WIDTH = 30.0
ROSE, PICTURE, MAP = "rose.csv", "wind_rose.png", "mean_speed.png"


@dataclass(frozen=True, eq=False)
class _Climate:
    format_version: int = key(int, "")
    wind: Wind = key(Wind, "")
    site: Site | None = key(Site, "", None)


class _MeanSpeeds(NamedTuple):
    map: WindMap
    means: np.ndarray  # [y, x], or [1, places]

    @property
    def mean(self) -> float:
        return float(np.nanmean(self.means))

    @property
    def facts(self) -> dict[str, Any]:
        least, most = float(np.nanmin(self.means)), float(np.nanmax(self.means))
        return {"nodes": int(self.map.known.sum()), "least_mean_speed": least, "most_mean_speed": most}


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
    over_the_site, wind = _over_the_site(wind, hub_height, draft.notes)
    try:
        rose, turbulence = wind.own_sectors(draft.notes)
    except InputError as error:
        raise InputError(f"{files[0]}: {error}") from None
    wind.require_shear_for([float(hub_height or wind.height or np.inf)], draft.notes)
    law = wind.shear
    mean_of_map = None if over_the_site is None else over_the_site.mean
    mean = survey.get("mean_speed") or mean_of_map or _mean_speed(wind, rose)
    facts: dict[str, Any] = {
        "mean_speed": mean,
        "height": wind.height,
        "hub_height": hub_height,
        "mean_speed_at_hub": None,
    }
    if hub_height is not None:
        ratio = 1.0 if law is None else float(law.ratio(hub_height, wind.height or hub_height))
        facts["mean_speed_at_hub"] = mean * ratio
    facts["air_density"] = draft.data["wind"].get("air_density")  # None where neither a file nor the user gave one
    facts |= {name: survey[name] for name in ("records", "left_out", "dropped", "months", "channels") if name in survey}
    if over_the_site is not None:
        facts["map"] = over_the_site.facts
    if wind.atmosphere:
        draft.notes.append("The saved rose has no boundary layer: for large-farm, give the wind's own file as --wind.")
    facts |= {"sectors": _sectors(rose), "notes": list(dict.fromkeys(draft.notes))}

    from jaxfarm.report.climate import save_climate, save_map_of_speed, save_mean_speed

    out.mkdir(parents=True, exist_ok=True)
    lasting = [each for each in facts["notes"] if each in survey.get("lasting_notes", ())]
    _write_rose(out / ROSE, wind, rose, turbulence, facts["air_density"], lasting)
    where = "" if wind.height is None else f" at {wind.height:g} m"
    save_climate(rose, f"{Path(files[0]).name}: mean {mean:.2f} m/s{where}", out / PICTURE)
    (out / MAP).unlink(missing_ok=True)
    if "window" in survey:
        save_mean_speed(survey["window"], survey["site"], float(wind.height or 0), out / MAP)
    elif over_the_site is not None:
        save_map_of_speed(over_the_site.map, over_the_site.means, f"Mean wind speed{where}", out / MAP)
    return facts


def _over_the_site(wind: Wind, hub_height: float | None, notes: list[str]) -> tuple[_MeanSpeeds | None, Wind]:
    """Where the climate is a map: its mean speeds, and its mean sectors, at the height nearest the hub."""
    wind_map = wind.map
    if wind_map is None or wind_map.scale is None:
        return None, wind
    height = wind.height
    layers: dict[str, Any] = dict(wind_map.layers)
    heights = wind_map.heights
    if heights is not None and len(heights) > 1:
        level = int(np.abs(heights - (hub_height or heights[-1])).argmin())
        height = float(heights[level])
        if hub_height not in (None, height) and wind.shear is None:
            # Fit the power law that leads from this level to the map's mean speed at the hub.
            profile = np.nanmean(mean_speeds(*(layers[name] for name in WEIBULL)), (1, 2))
            profile = np.resize(profile, len(heights))
            at_hub = np.interp(np.log(hub_height), np.log(heights), profile)
            exponent = np.log(at_hub / profile[level]) / np.log(hub_height / height)
            wind = replace(wind, shear=Shear(exponent=float(exponent)))
        layers = {name: each[level : level + 1] if len(each) > 1 else each for name, each in layers.items()}
        wind_map = replace(wind_map, heights=heights[level : level + 1], **layers)
    means = np.broadcast_to(mean_speeds(*(layers[name] for name in WEIBULL))[0], wind_map.known.shape)
    notes.append(
        f"The figures and {ROSE} are the mean of the map's places. To keep the map, give its own file as --wind."
    )
    return _MeanSpeeds(wind_map, means), replace(wind, map=None, weibull=wind_map.usual_sectors(), height=height)


def _mean_speed(wind: Wind, rose: Rose) -> float:
    """The mean speed of the whole year, calms included."""
    sectors = wind.weibull
    if sectors is None:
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
    """Write the rose with one row for each bin.

    It has the direction step at which its source would be scored, so that both give the same result.
    """
    step = wind.direction_step or (DEFAULT_DIRECTION_STEP if wind.weibull else None)
    if step:

        def resampled(values: np.ndarray) -> np.ndarray:
            return resample_directions(rose._replace(probability=values), step, wind.spread).probability

        weight = rose.probability + 1e-12
        turbulence = resampled(weight * turbulence) / np.maximum(resampled(weight), 1e-300)
        rose = resample_directions(rose, step, wind.spread)
    directions, speeds = np.meshgrid(rose.directions, rose.speeds, indexing="ij")
    columns: dict[str, Any] = {"wind_direction": directions, "wind_speed": speeds, "probability": rose.probability}
    columns |= {"turbulence_intensity": None if wind.turbulence_intensity is None else turbulence.round(6)}
    columns |= {"reference_height": wind.height, "air_density": density}
    if wind.shear is not None:
        columns |= {"shear_exponent": wind.shear.exponent, "roughness_length": wind.shear.roughness}
    if (within := wind.within_own_bins) is not None:  # in the first direction's rows, for all
        columns[WITHIN] = np.full(speeds.shape, "", object)
        columns[WITHIN][0] = [" ".join(f"{WITHIN_SCALE * share:.0f}" for share in row) for row in within]
    if notes:  # one a row, so that the file stays a plain table
        cells = notes if len(notes) <= speeds.size else [" ".join(notes)]
        columns[NOTES] = np.array(cells + [""] * (speeds.size - len(cells)), object).reshape(speeds.shape)
    given = {name: each for name, each in columns.items() if each is not None}
    write_columns(path, {name: np.broadcast_to(each, speeds.shape).ravel().tolist() for name, each in given.items()})
