"""The density of dry air, carried up or down with the lapse rate of the International Standard Atmosphere."""

from typing import Any

GAS_CONSTANT = 287.05
"""Of dry air, in J/(kg K)."""
LAPSE_RATE = 0.0065
"""In K/m."""
ELEVATIONS = -450.0, 6000.0
"""In m: the least and the most of any site."""
SEA_PRESSURE, SEA_TEMPERATURE = 101_325.0, 288.15
_EXPONENT = 9.80665 / (GAS_CONSTANT * LAPSE_RATE)


def standard_pressure(altitude: float) -> float:
    return SEA_PRESSURE * (1 - LAPSE_RATE * altitude / SEA_TEMPERATURE) ** _EXPONENT


def density_above(pascals: Any, above_barometer: float, kelvins: Any, above_thermometer: float) -> Any:
    """In kg/m³, at a point that is so many metres above each instrument."""
    there = kelvins - LAPSE_RATE * above_thermometer
    pressure = pascals * (there / (there + LAPSE_RATE * above_barometer)) ** _EXPONENT
    return pressure / (GAS_CONSTANT * there)


def standard_density(altitude: float) -> float:
    return density_above(SEA_PRESSURE, altitude, SEA_TEMPERATURE, altitude)
