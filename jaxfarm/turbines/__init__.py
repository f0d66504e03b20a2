"""Turbines: power in watts and thrust coefficient against the wind speed at the rotor."""

from jaxfarm.registry import Registry

TURBINES = Registry(
    "jaxfarm.turbines",
    "model",
    {
        "parametric": "parametric:ParametricTurbine",
        "cubic": "cubic:CubicTurbine",
        "quadratic": "quadratic:QuadraticTurbine",
        "table": "tabulated:TabulatedTurbine",
        "family": "family:Family",
    },
    lambda keys: "table" if {"power_values", "power_speeds"} & set(keys) else "parametric",
)
