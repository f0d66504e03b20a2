"""The New European Wind Atlas's mesoscale series: speed and direction by time and height, in NetCDF."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.io.netcdf import LATITUDES, LONGITUDES, named, opened, unpacked
from jaxfarm.io.reading import Place, Reading, listed
from jaxfarm.io.winds.period import note_period
from jaxfarm.io.winds.reanalysis_axes import AS_MAP, chosen_height, times_of, wanted_place
from jaxfarm.io.winds.tally import Tally
from jaxfarm.io.winds.units import METRES_A_SECOND
from jaxfarm.wind.timeline import Timeline

NEAR_KM, FARTHEST_KM = 5.0, 75.0
KM_A_DEGREE = 111.2


def is_newa(variables: Any) -> bool:
    return any(all(named(variables, (each + at,)) is not None for each in ("ws", "wd")) for at in ("", "10"))


def read_newa(paths: list[Path], source: str, reading: Reading) -> dict[str, Any]:
    place, tally, height = wanted_place(reading), Tally(reading), None
    if place == AS_MAP:
        raise InputError(f"{paths[0]}: --at map needs wind components on a grid of longitude and latitude")
    seen, repeats, densities, places = np.zeros(0), 0, [], set()
    for path in paths:
        with opened(path) as variables:
            levels = _levels(path, variables)
            height = chosen_height(path, levels, reading, height)
            cell, words = _cell(path, variables, place, reading)
            speed, direction, level = levels[height]
            time, seconds = times_of(path, variables, speed, (*cell, *level))
            fresh = np.unique(seconds, return_index=True)[1]
            fresh = fresh[~np.isin(seconds[fresh], seen)]
            seen, repeats = np.append(seen, seconds[fresh]), repeats + seconds.size - fresh.size
            # The wind at 10 m says little of the shear across a rotor.
            fitted = {each: levels[each] for each in levels if each > 10 or len(levels) == 2 or each == height}
            speeds = {each: _speeds(path, ws, cell | at)[fresh] for each, (ws, _, at) in fitted.items()}
            directions, air = _series(direction, cell | level)[fresh], np.full(fresh.size, np.nan)
            tally.add(directions, speeds[height], list(speeds.items()))
            if (density := named(variables, ("rho",))) is not None and time.name in density.dimensions:
                densities.append(air := _series(density, cell | level).reshape(seconds.size, -1).mean(1)[fresh])
            if reading.timelines is not None:
                air = np.where((air > 0.3) & (air < 2) & ("air_density" not in reading.stated), air, np.nan)
                reading.timelines.append(Timeline.of(seconds[fresh], directions, speeds[height], air))
            places.add(words)
    reading.notes.append(f"{source}: {seen.size:,} times at {height:g} m{listed(sorted(places))}.")
    if repeats:
        reading.notes.append(f"{source}: {repeats:,} times occur twice, and were counted once.")
    note_period(source, seen, reading.notes)
    return tally.section(source, height) | _air(source, densities, reading)


def _levels(path: Path, variables: Any) -> dict[float, tuple[Any, Any, dict[str, int]]]:
    """For each height, the speed, the direction and their index along the axis of heights."""
    levels: dict[float, tuple[Any, Any, dict[str, int]]] = {}
    speed, direction, low_speed, low_direction = (named(variables, (each,)) for each in ("ws", "wd", "ws10", "wd10"))
    if low_speed is not None and low_direction is not None:
        levels[10.0] = low_speed, low_direction, {}
    if speed is not None and direction is not None:
        heights = named(variables, ("height",))
        if heights is None or getattr(heights, "units", "m") not in ("m", "metres", "meters") or heights.ndim > 1:
            raise InputError(f"{path}: {speed.name} needs a variable height, in metres")
        for index, each in enumerate(unpacked(heights).ravel().tolist()):
            levels[each] = speed, direction, dict.fromkeys(heights.dimensions, index)
    if not levels:
        raise InputError(f"{path}: has no WS and WD as the files before it have, only {listed(variables)}")
    return levels


def _cell(path: Path, variables: Any, place: Any, reading: Reading) -> tuple[dict[str, int], str]:
    """The index of the cell nearest the site, and words for it. CEN_LAT is the middle of the model, not the site."""
    axes = named(variables, ("xlon", "xlong", *LONGITUDES)), named(variables, ("xlat", *LATITUDES))
    if any(each is None for each in axes):
        return {}, ""
    if axes[0].dimensions != axes[1].dimensions:
        raise InputError(f"{path}: needs XLON and XLAT for each cell, or wind components such as u100")
    east, north = (unpacked(each) for each in axes)
    kilometres = np.zeros(east.shape)
    if isinstance(place, shapely.Geometry):
        x, y = place.centroid.coords[0]
        kilometres = KM_A_DEGREE * np.hypot(((east - x + 180) % 360 - 180) * np.cos(np.radians(y)), north - y)
    elif east.size > 1:
        raise InputError(f"{path}: has {east.size:,} cells; give --at LONGITUDE,LATITUDE or the site's --crs")
    at = np.unravel_index(np.nanargmin(kilometres), east.shape)
    words = f"longitude {east[at]:.4f}, latitude {north[at]:.4f}"
    if kilometres[at] > FARTHEST_KM:
        raise InputError(f"{path}: its wind is at {words}, {kilometres[at]:.0f} km from the site; see --at")
    reading.place = reading.place or Place(float(east[at]), float(north[at]))
    away = f", {kilometres[at]:.0f} km from the site" if kilometres[at] > NEAR_KM else ""
    return dict(zip(axes[0].dimensions, map(int, at), strict=True)), f", from the cell at {words}{away}"


def _series(variable: Any, index: dict[str, int]) -> np.ndarray:
    return unpacked(variable, tuple(index.get(name, slice(None)) for name in variable.dimensions)).ravel()


def _speeds(path: Path, variable: Any, index: dict[str, int]) -> np.ndarray:
    if (unit := str(getattr(variable, "units", "")).strip().lower()) not in METRES_A_SECOND:
        raise InputError(f"{path}: {variable.name} is in {unit[:20]!r}, which is no unit of speed")
    return _series(variable, index) * METRES_A_SECOND[unit]


def _air(source: str, densities: list[np.ndarray], reading: Reading) -> dict[str, float]:
    values = np.concatenate([np.zeros(0), *densities])
    if "air_density" in reading.stated or not (values := values[(values > 0.3) & (values < 2)]).size:
        return {}
    reading.notes.append(f"{source}: the air's density is its mean RHO, {values.mean():.3f} kg/m³.")
    return {"air_density": round(float(values.mean()), 4)}
