"""Dry air near room temperature, from the formulas of the U.S. Standard Atmosphere, 1976."""

import numpy as np

from ..declare import Array

SPECIFIC_HEAT = 1005.0  # J/(kg K)
GAS_CONSTANT = 287.05  # J/(kg K)
PRANDTL = 0.71
WATER_TO_AIR_MOLAR_MASS = 0.622


def kinematic_viscosity(temperature: Array, pressure: Array) -> Array:
    """In m²/s, by Sutherland's law and the ideal gas."""
    return 1.458e-6 * GAS_CONSTANT / pressure * temperature**2 * temperature**0.5 / (temperature + 110.4)


def conductivity(temperature: Array) -> Array:
    """In W/(m K)."""
    return 2.64638e-3 * temperature**1.5 / (temperature + 245.4 * 10 ** (-12 / temperature))


def dew_point(pressure: Array) -> Array:
    """In K, where air itself begins to liquefy. Within 0.2 K of CoolProp from 0.3 to 2 bar."""
    return 1 / (1 / 81.72 - np.log(pressure / 101325) / 795)
