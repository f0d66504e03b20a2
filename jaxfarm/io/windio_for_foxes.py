"""The parts of a windIO plant that FOXES needs in another form.

FOXES reads no rose, but it reads a series with a probability for each record. windIO's schema forbids
that, so one file cannot serve both.
"""

from typing import Any

import numpy as np

from jaxfarm.case import Case
from jaxfarm.io.windio_analysis import analysis, hub_heights, types_in_use, wake_beyond_windio
from jaxfarm.wakes import TurbOPark


def why_not_for_foxes(case: Case) -> str | None:
    wake = case.wake
    if wake_beyond_windio(case):
        return "it needs a wake model"
    if case.wind.map is not None:
        return "its records cannot hold wind.map"
    if wake.superposition == "largest":
        return "it reads no Max superposition"
    if isinstance(wake.deficit, TurbOPark) and (wake.superposition != "squared" or wake.reference == "waked"):
        return "its TurbOPark takes only the squared sum of deficits in the free wind"
    is_power_law = case.wind.shear is not None and bool(case.wind.shear.exponent)
    if is_power_law and (len(hub_heights(case)) > 2 or _gain_to_highest_hub(case) < 1):
        return "it reads only the log law, and none gives this shear at every hub"
    return None


def differences_in_foxes(case: Case) -> list[str]:
    wake, rotors = case.wake, {float(each.diameter) for each in types_in_use(case)}
    causes = {
        "it reads no Max for added turbulence, so this file has Squared": wake.added_turbulence is not None,
        "its blockage has no image under the ground": case.blockage is not None,
        "its grid over the rotor has other points": wake.rotor == "grid",
        "its overlap of unequal rotors differs": wake.rotor == "overlap" and len(rotors) > 1,
    }
    return [f"FOXES gives another energy: {cause}." for cause, holds in causes.items() if holds]


def foxes_analysis(case: Case) -> dict[str, Any]:
    settings = analysis(case)
    if isinstance(deficit := case.wake.deficit, TurbOPark):
        settings["wind_deficit_model"]["wake_expansion_coefficient"] = {"k_a": 0.0, "k_b": float(deficit.expansion)}
    if "turbulence_model" in settings:
        settings["superposition_model"]["ti_superposition"] = "Squared"
    averaging = settings.setdefault("rotor_averaging", {"background_averaging": "center"})
    if case.wake.rotor == "grid":
        averaging["grid"] = "grid"
    return settings


def weighted_records(case: Case) -> dict[str, Any]:
    """A record for each bin of the rose that has any wind, with its speed at the lowest hub."""
    wind, hubs = case.flow.wind, hub_heights(case)
    rows, columns = np.nonzero(probability := np.asarray(wind.probability))
    fields = {
        "wind_direction": np.asarray(wind.directions)[rows],
        "wind_speed": np.asarray(wind.speeds)[columns] * float(wind.speed_ratio(hubs[0])),
        "probability": probability[rows, columns],
        "turbulence_intensity": np.broadcast_to(wind.turbulence_intensity, probability.shape)[rows, columns],
    }
    resource: dict[str, Any] = {"time": list(range(rows.size))}
    resource |= {name: {"data": each.tolist(), "dims": ["time"]} for name, each in fields.items()}
    if (gain := _gain_to_highest_hub(case)) != 1:
        roughness = np.exp(np.log(hubs[0]) - np.log(hubs[-1] / hubs[0]) / (gain - 1))
        resource |= {"reference_height": hubs[0], "z0": {"data": float(roughness), "dims": []}}
    return resource


def _gain_to_highest_hub(case: Case) -> float:
    wind, hubs = case.flow.wind, hub_heights(case)
    return float(wind.speed_ratio(hubs[-1]) / wind.speed_ratio(hubs[0]))
