"""The parts of a windIO plant that FOXES needs in another form.

FOXES reads no rose, but it reads a series with a probability for each record. windIO's schema forbids
that, so one file cannot serve both.
"""

from typing import Any

import numpy as np

from jaxfarm.case import Case
from jaxfarm.io.windio_analysis import analysis, hub_heights, types_in_use, wake_beyond_windio
from jaxfarm.io.windio_turbines import curve
from jaxfarm.wakes import TurbOPark

PAST_CUT_OUT = 1.0
"""In m/s."""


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


def remarks_for_foxes(case: Case) -> list[str]:
    wake = case.wake
    rotors = {float(each.diameter) for each in types_in_use(case)}
    causes = {
        "it reads no Max for added turbulence, so this file has Squared": wake.added_turbulence is not None,
        "its blockage starts, ends and adds to the wakes in its own way": case.blockage is not None,
        "its grid over the rotor has other points": wake.rotor == "grid",
        "its overlap of unequal rotors differs": wake.rotor == "overlap" and len(rotors) > 1,
    }
    remarks = [f"FOXES gives another energy: {cause}." for cause, holds in causes.items() if holds]
    growth = _growth(case)
    if growth["k_a"] != growth["k_b"]:
        remarks.append("This file is for FOXES 1.9.8, which takes k = k_a + k_b TI. For 1.10.2, swap k_a and k_b.")
    if case.blockage is not None:
        remarks.append("FOXES 1.9.8 converges with blockage only after algorithm.conv_crit.disable_subsets().")
        remarks.append(f"Winds past the cut-out are left out, and the curves go on for {PAST_CUT_OUT:g} m/s beyond it.")
    return remarks


def _growth(case: Case) -> dict[str, Any]:
    """FOXES 1.10.2 takes k_a for the factor of the turbulence, and 1.9.8 k_b. Equal ones suit both."""
    if isinstance(case.wake.deficit, TurbOPark):
        return {"k_a": 0.0, "k_b": float(case.wake.deficit.expansion)}
    growth = analysis(case)["wind_deficit_model"]["wake_expansion_coefficient"]
    turbulence = np.asarray(case.flow.wind.turbulence_intensity, float)
    if np.ptp(turbulence) or (growth["k_b"] and case.wake.added_turbulence is not None):
        return growth
    ambient = float(turbulence.max())
    both = (growth["k_a"] + growth["k_b"] * ambient) / (1 + ambient)
    return {"k_a": both, "k_b": both, "free_stream_ti": True}


def past_cut_out(case: Case, turbine: dict[str, Any]) -> dict[str, Any]:
    """FOXES stops a turbine by its own speed, which blockage may lift past the cut-out and back for ever.

    So the curves of those that run longest go on, and the thrust of every turbine fades.
    """
    curves = {name: turbine["performance"][f"{name}_curve"] for name in ("power", "Ct")}
    power, thrust = (np.array([each[f"{name}_wind_speeds"], each[f"{name}_values"]]) for name, each in curves.items())
    if power[0, -1] >= _last_cut_out(case):
        power, thrust = (np.column_stack([each, each[:, -1] + [PAST_CUT_OUT, 0]]) for each in (power, thrust))
    thrust = np.column_stack([thrust, [thrust[0, -1] + PAST_CUT_OUT, 0]])
    return turbine | {"performance": curve("power", power) | curve("Ct", thrust)}


def _last_cut_out(case: Case) -> float:
    return max(float(each.cut_out) for each in types_in_use(case))


def foxes_analysis(case: Case) -> dict[str, Any]:
    settings = analysis(case)
    settings["wind_deficit_model"]["wake_expansion_coefficient"] = _growth(case)
    if "turbulence_model" in settings:
        settings["superposition_model"]["ti_superposition"] = "Squared"
    averaging = settings.setdefault("rotor_averaging", {"background_averaging": "center"})
    if case.wake.rotor == "grid":
        averaging["grid"] = "grid"
    return settings


def weighted_records(case: Case) -> dict[str, Any]:
    """A record for each bin of the rose that has any wind, with its speed at the lowest hub."""
    wind, hubs = case.flow.wind, hub_heights(case)
    speeds = np.asarray(wind.speeds) * float(wind.speed_ratio(hubs[0]))
    probability = np.asarray(wind.probability)
    if case.blockage is not None:
        probability = probability * (speeds <= _last_cut_out(case))
    rows, columns = np.nonzero(probability)
    fields = {
        "wind_direction": np.asarray(wind.directions)[rows],
        "wind_speed": speeds[columns],
        "probability": probability[rows, columns],
        "turbulence_intensity": np.broadcast_to(wind.turbulence_intensity, probability.shape)[rows, columns],
    }
    resource: dict[str, Any] = {"time": list(range(rows.size))}
    resource |= {name: {"data": each.tolist(), "dims": ["time"]} for name, each in fields.items()}
    gain = _gain_to_highest_hub(case)
    if gain != 1:
        roughness = np.exp(np.log(hubs[0]) - np.log(hubs[-1] / hubs[0]) / (gain - 1))
        resource |= {"reference_height": hubs[0], "z0": {"data": float(roughness), "dims": []}}
    return resource


def _gain_to_highest_hub(case: Case) -> float:
    wind, hubs = case.flow.wind, hub_heights(case)
    return float(wind.speed_ratio(hubs[-1]) / wind.speed_ratio(hubs[0]))
