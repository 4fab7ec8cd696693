"""Water, ice and humidity near room temperature."""

import numpy as np

from ..declare import Array, Drafting, Quantity, Values, model

FREEZING_POINT = 273.15  # K
HEAT_OF_VAPORIZATION = 2.501e6  # J/kg at 0 °C
HEAT_OF_FUSION = 3.334e5  # J/kg
HEAT_OF_SUBLIMATION = HEAT_OF_VAPORIZATION + HEAT_OF_FUSION  # Bott et al. round it to 1220 Btu/lb
ICE_DENSITY = 917.0  # kg/m³ at 0 °C
ICE_CONDUCTIVITY = 2.2  # W/(m K) at 0 °C
ICE_SPECIFIC_HEAT = 2100.0  # J/(kg K) at 0 °C


def pressure_over_ice(temperature: Array) -> Array:
    """Saturation pressure in Pa above 110 K. Murphy and Koop, Q. J. R. Meteorol. Soc. 131 (2005), eq. 7."""
    t = temperature
    return np.exp(9.550426 - 5723.265 / t + 3.53068 * np.log(t) - 0.00728332 * t)


def pressure_over_water(temperature: Array) -> Array:
    """Saturation pressure in Pa from 123 to 332 K, supercooled below 0 °C. Murphy and Koop, eq. 10."""
    t, log_t = temperature, np.log(temperature)
    blend = np.tanh(0.0415 * (t - 218.8)) * (53.878 - 1331.22 / t - 9.44523 * log_t + 0.014025 * t)
    return np.exp(54.842763 - 6763.22 / t - 4.210 * log_t + 0.000367 * t + blend)


def vapor_pressure(air_temperature: Array, relative_humidity: Array, dew_point: Array) -> Array:
    """Partial pressure of water in Pa, from the relative humidity or, where that is NaN, the dew point."""
    from_humidity = relative_humidity * pressure_over_water(air_temperature)
    return np.where(np.isnan(relative_humidity), pressure_over_water(dew_point), from_humidity)


@model(
    "properties.relative_humidity",
    inputs={
        "air_temperature": Quantity("K", "dry-bulb temperature", bounds=(123, 332)),
        "dew_point": Quantity("K", "dew point over liquid water", bounds=(123, 332)),
    },
    outputs={"relative_humidity": Quantity("", "over liquid water, as a fraction", valid=(0, 1))},
    equation="RH = p_sat(T_dew) / p_sat(T_air)",
    source="Murphy and Koop, Q. J. R. Meteorol. Soc. 131 (2005), eq. 10",
    drafting=Drafting(reduces="rows"),
)
def relative_humidity(air_temperature: Array, dew_point: Array) -> Values:
    """Relative humidity from the dew point.

    Steam tables (IAPWS-95) have 1228.2 Pa at 10 °C and 2339.3 Pa at 20 °C, whose ratio is 0.525:

    >>> print(f"{relative_humidity(air_temperature=293.15, dew_point=283.15)['relative_humidity']:.3f}")
    0.525
    """
    return {"relative_humidity": pressure_over_water(dew_point) / pressure_over_water(air_temperature)}
