"""A result as a windIO plant."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import shapely
import yaml

from jaxfarm.case import Case
from jaxfarm.io.case_data import case_as_data
from jaxfarm.io.text import write_text
from jaxfarm.io.turbines.windio import RATED_KEYS
from jaxfarm.turbines.cubic import CubicTurbine

FARM, SYSTEM = "layout.windio.yaml", "plant.windio.yaml"
DEFICITS = {"jensen": "Jensen", "gauss": "Bastankhah2014", "turbopark": "TurbOPark"}
SUPERPOSITIONS = {"linear": "Linear", "squared": "Squared", "largest": "Max"}
BEYOND_THE_SCHEMA = (
    "epsilon",
    "thrust_coefficient",
    "recovery",
    "roughness",
    "expanded",
    "angle_test",
    "effective_distance",
)


def write_windio(folder: Path, case: Case, xy: np.ndarray) -> None:
    farm: dict[str, Any] = {"name": case.name, "layouts": [{"coordinates": _coordinates(case, xy)}]}
    turbines = [_turbine(case, index) for index in range(len(case.turbines))]
    if case.turbine_types is None:
        farm["turbines"] = turbines[0]
    else:
        farm["layouts"][0]["turbine_types"], farm["turbine_types"] = (
            case.turbine_types.tolist(),
            dict(enumerate(turbines)),
        )
    write_text(folder / FARM, _dumped(farm))
    resource = {"name": case.name, "wind_resource": _resource(case)}
    system = {"name": case.name, "site": {"name": case.name, **_areas(case, xy), "energy_resource": resource}}
    system |= {"optimisation": {"constraints": {"minimum_spacing": {"radius": case.geometry.min_spacing}}}}
    caveat = (
        "# windIO has no place for some settings, such as other farms and parts of the wake model. case.yaml has all.\n"
    )
    write_text(folder / SYSTEM, f"{caveat}wind_farm: !include {FARM}\n" + _dumped(system | _analysis(case)))


def _dumped(data: dict[str, Any]) -> str:
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    return yaml.dump(data, Dumper=dumper, sort_keys=False, default_flow_style=None, width=120)


def _coordinates(case: Case, xy: np.ndarray) -> dict[str, Any]:
    return dict(zip("xy", xy.T.tolist(), strict=True)) | ({"crs": case.site.crs} if case.site.crs else {})


def _turbine(case: Case, index: int) -> dict[str, Any]:
    spec = case.turbines[index]
    (speeds, power), (thrust_speeds, thrust) = spec.curves()
    performance: dict[str, Any] = {"Ct_curve": {"Ct_values": thrust.tolist(), "Ct_wind_speeds": thrust_speeds.tolist()}}
    if isinstance(spec, CubicTurbine):
        performance |= {own: getattr(spec, key) for key, own in RATED_KEYS.items()}
    else:
        performance["power_curve"] = {"power_values": power.tolist(), "power_wind_speeds": speeds.tolist()}
    return {
        "name": spec.name,
        "hub_height": spec.hub_height,
        "rotor_diameter": spec.diameter,
        "performance": performance,
    }


def _areas(case: Case, xy: np.ndarray) -> dict[str, Any]:
    site, boundary = case.site, case.geometry.boundary
    if len(site.boundary) == 1 and site.boundary[0].centre is not None and not site.exclusions:
        return {
            "boundaries": {
                "circle": {
                    "center": dict(zip("xy", site.boundary[0].centre, strict=True)),
                    "radius": site.boundary[0].radius,
                }
            }
        }
    outline = shapely.MultiPoint(xy).convex_hull.buffer(1, quad_segs=1) if boundary is None else boundary.outline
    parts = shapely.get_parts(outline)

    def polygons(rings: list[Any]) -> dict[str, Any]:
        return {"polygons": [_coordinates(case, shapely.get_coordinates(each)[:-1]) for each in rings]}

    holes = [hole for part in parts for hole in part.interiors]
    return {"boundaries": polygons([part.exterior for part in parts])} | (
        {"exclusions": polygons(holes)} if holes else {}
    )


def _resource(case: Case) -> dict[str, Any]:
    """The rose that was scored, so that another program bins nothing differently."""
    wind, spec, dims = case.flow.wind, case.wind, ["wind_direction", "wind_speed"]
    resource: dict[str, Any] = {
        name: np.asarray(each).tolist() for name, each in zip(dims, (wind.directions, wind.speeds), strict=True)
    }
    resource["probability"] = {"data": np.asarray(wind.probability).tolist(), "dims": dims}
    resource["density"] = {"data": spec.air_density, "dims": []}
    if spec.turbulence_intensity is not None:
        table = np.asarray(wind.turbulence_intensity)
        table = table[0, 0] if np.ptp(table) == 0 else table[:, 0] if table.shape[1] == 1 else table
        resource["turbulence_intensity"] = {"data": table.tolist(), "dims": dims[: table.ndim]}
    if spec.height is not None and spec.shear is not None:
        # windIO has only the power law. This one gives the same speed at the hub.
        hub, exponent = max(each.hub_height for each in case.turbines), spec.shear.exponent
        if spec.shear.roughness is not None:
            top = hub if hub != spec.height else 1.01 * hub
            exponent = float(
                np.log(np.log(top / spec.shear.roughness) / np.log(spec.height / spec.shear.roughness))
                / np.log(top / spec.height)
            )
        resource |= {"reference_height": spec.height, "shear": {"alpha": exponent, "h_ref": spec.height}}
    return resource


def _analysis(case: Case) -> dict[str, Any]:
    """Nothing for a wake that the schema cannot state."""
    wake = SimpleNamespace(
        **dict.fromkeys(
            (*BEYOND_THE_SCHEMA, "decay", "decay_per_turbulence", "epsilon_factor", "added_turbulence", "rotor_grid")
        )
        | case_as_data(case, ("wind",))["wake"]
    )
    if wake.deficit not in DEFICITS or any(getattr(wake, key) is not None for key in BEYOND_THE_SCHEMA):
        return {}
    deficit: dict[str, Any] = {"name": DEFICITS[wake.deficit], "use_effective_ws": wake.reference == "waked"}
    if wake.decay is not None:
        deficit["wake_expansion_coefficient"] = {"k_a": wake.decay, "k_b": wake.decay_per_turbulence or 0.0}
    if wake.epsilon_factor is not None:
        deficit["ceps"] = wake.epsilon_factor
    analysis = {
        "wind_deficit_model": deficit,
        "superposition_model": {"ws_superposition": SUPERPOSITIONS[wake.superposition]},
    }
    if wake.added_turbulence is not None:
        analysis["turbulence_model"] = {"name": "CrespoHernandez"}
    if wake.rotor == "hub":
        analysis["rotor_averaging"] = {"wake_averaging": "center"}
    elif wake.rotor != "overlap" or wake.deficit == "gauss":
        points = wake.rotor_grid or 4
        analysis["rotor_averaging"] = {"wake_averaging": "grid", "n_x_grid_points": points, "n_y_grid_points": points}
    return {"attributes": {"analysis": analysis}}
