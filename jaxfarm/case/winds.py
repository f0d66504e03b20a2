"""The wind model from its spec."""

import numpy as np

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.models import binning
from jaxfarm.models.binning import Rose
from jaxfarm.models.shear import LogLaw, PowerLaw
from jaxfarm.models.wind import Wind
from jaxfarm.spec.case import CaseSpec
from jaxfarm.spec.wind import WindSpec

DEFAULT_TURBULENCE = 0.1
DEFAULT_SPEED_STEP = 1.0
DEFAULT_DIRECTION_STEP = 1.0
"""For Weibull sectors and series. A coarser rose lets an optimiser hide turbines between its directions."""

ROUNDED_TOTAL = 1.02


def as_fractions(values: np.ndarray, notes: list[str], unit: str = "") -> np.ndarray:
    """Probabilities as given, or percentages or counts as fractions. ``unit`` is '%' or 'count' where it is known."""
    total = values.sum()
    if total <= 0:
        raise InputError("there is no wind: every probability is 0")
    if not unit and total <= ROUNDED_TOTAL:
        return values
    whole = bool((values == np.round(values)).all())
    if not unit and total < 2:
        raise InputError(f"the probabilities sum to {total:.4g}: too much for fractions, too little for percentages")
    if unit == "%" and total > 100 * ROUNDED_TOTAL:
        raise InputError(f"the percentages sum to {total:.4g}")
    if unit == "%" or (not unit and total <= 100 * ROUNDED_TOTAL and (not whole or total == 100)):
        notes.append(f"The wind's frequencies sum to {total:.6g}, and were read as percentages.")
        return values / 100
    notes.append(f"The wind's frequencies sum to {total:.6g}, and were read as counts that cover the whole year.")
    return values / total


def bin_series(
    directions: np.ndarray, speeds: np.ndarray, direction_step: float | None, speed_step: float | None
) -> Rose:
    return binning.from_series(
        directions, speeds, direction_step or DEFAULT_DIRECTION_STEP, speed_step or DEFAULT_SPEED_STEP
    )


def build_wind(case: CaseSpec, notes: list[str]) -> Wind:
    spec = case.wind
    try:
        rose, turbulence = _binned(spec, notes)
    except InputError as error:
        raise InputError(f"wind: {error}") from None
    if spec.turbulence_intensity is None and case.wake.uses_turbulence:
        notes.append(f"No wind.turbulence_intensity was given: {DEFAULT_TURBULENCE} was assumed.")
    if (calm := 1 - rose.probability.sum()) > 5e-4:
        notes.append(f"The wind's probabilities leave {calm:.1%} of the year, which counts as calm.")
    shear = shear_law(spec, {turbine.hub_height for turbine in case.turbines}, notes)
    wind = Wind(*rose, turbulence, spec.air_density, spec.hours_per_year, spec.height, shear)
    _require_energy(case, wind)
    return wind


def stated_rose(spec: WindSpec, notes: list[str]) -> tuple[Rose, np.ndarray]:
    """The climate in its own sectors, in ascending order, and the turbulence intensity that goes with it."""
    stated = DEFAULT_TURBULENCE if spec.turbulence_intensity is None else spec.turbulence_intensity
    turbulence = np.array(stated, ndmin=2)
    if spec.rose is not None:
        probability = as_fractions(np.array(spec.rose.probability), notes)
        rose = Rose(np.array(spec.rose.directions), np.array(spec.rose.speeds), probability)
    elif (sectors := spec.weibull) is not None:
        directions, scale, shape = np.array(sectors.directions), np.array(sectors.scale), np.array(sectors.shape)
        probability = as_fractions(np.array(sectors.probability), notes)
        rose = binning.from_weibull(directions, probability, scale, shape, spec.speed_step or DEFAULT_SPEED_STEP)
    else:
        assert spec.series is not None
        rose = bin_series(
            np.array(spec.series.directions), np.array(spec.series.speeds), spec.direction_step, spec.speed_step
        )
    by_direction, by_speed = np.argsort(rose.directions % 360), np.argsort(rose.speeds)
    order = np.ix_(by_direction, by_speed)
    ordered = Rose(rose.directions[by_direction] % 360, rose.speeds[by_speed], rose.probability[order])
    return ordered, np.broadcast_to(turbulence, rose.probability.shape)[order]


def _binned(spec: WindSpec, notes: list[str]) -> tuple[Rose, np.ndarray]:
    rose, turbulence = stated_rose(spec, notes)
    direction_step = spec.direction_step or (DEFAULT_DIRECTION_STEP if spec.weibull else None)

    def resampled(table: np.ndarray) -> Rose:
        result = rose._replace(probability=table)
        if direction_step is not None and spec.series is None:
            result = binning.resample_directions(result, direction_step, spec.spread)
        if spec.speed_step is not None and spec.rose is not None:
            result = binning.resample_speeds(result, spec.speed_step)
        return result

    result = resampled(rose.probability)
    limits.check(result.speeds.size, limits.SPEEDS, "wind speeds")
    if np.ptp(turbulence) == 0:
        return result, np.full((result.directions.size, 1), turbulence[0, 0])
    # Each new bin takes the mean turbulence of the wind that it is made of.
    weight = rose.probability + 1e-12
    mean = resampled(weight * turbulence).probability / np.maximum(resampled(weight).probability, 1e-300)
    return result, mean if np.ptp(turbulence, axis=1).any() else mean[:, :1]


def shear_law(spec: WindSpec, hubs: set[float], notes: list[str]) -> LogLaw | PowerLaw | None:
    if spec.shear is None:
        if spec.height is not None and hubs != {spec.height}:
            raise InputError(
                f"wind.shear: is needed to take the wind from {spec.height:g} m to the hub at {max(hubs):g} m; "
                "give --roughness (0.0002 m at sea) or a --shear exponent"
            )
        if len(hubs) > 1:
            notes.append("No wind.shear was given: the wind is the same at every hub height.")
        return None
    if spec.shear.roughness is None:
        return PowerLaw(spec.shear.exponent or 0.0)
    if spec.shear.roughness >= min(*hubs, spec.height or np.inf):
        raise InputError("wind.shear.roughness: must lie below wind.height and every hub")
    return LogLaw(spec.shear.roughness)


def _require_energy(case: CaseSpec, wind: Wind) -> None:
    speeds = np.asarray(wind.speeds)[np.asarray(wind.probability).any(0)]
    for turbine in case.turbines:
        at_hub = speeds * float(wind.speed_ratio(turbine.hub_height))
        if turbine.model == "table":
            runs = np.interp(at_hub, turbine.power_speeds, turbine.power_values, left=0, right=0) > 0
        else:
            runs = (at_hub > turbine.cut_in) & (at_hub <= turbine.cut_out)
        if runs.any():
            return
    raise InputError(
        f"wind: there is no wind that turns the turbine; speeds run from {speeds.min():g} to {speeds.max():g} m/s"
    )
