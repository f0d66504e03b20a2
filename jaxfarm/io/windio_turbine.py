"""Turbines in windIO's plant format."""

from typing import Any

from jaxfarm.errors import InputError


def _entry(data: Any, source: str, *keys: str) -> Any:
    for depth, key in enumerate(keys, start=1):
        if not isinstance(data, dict) or key not in data:
            raise InputError(f"{source}: {'.'.join(keys[:depth])} is missing, which a windIO turbine needs")
        data = data[key]
    return data


def windio_turbine(data: Any, source: str) -> dict[str, Any]:
    """The `turbine` section for a windIO turbine with a power curve."""
    return {
        "model": "table",
        "diameter": _entry(data, source, "rotor_diameter"),
        "hub_height": _entry(data, source, "hub_height"),
        "name": str(data.get("name", "turbine")),
        "power_speeds": _entry(data, source, "performance", "power_curve", "power_wind_speeds"),
        "power_values": _entry(data, source, "performance", "power_curve", "power_values"),
        "thrust_speeds": _entry(data, source, "performance", "Ct_curve", "Ct_wind_speeds"),
        "thrust_values": _entry(data, source, "performance", "Ct_curve", "Ct_values"),
    }
