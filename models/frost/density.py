"""Frost density against the temperature of the surface on which it starts."""

import numpy as np

from ..declare import Array, Quantity, Values, model
from ..properties.water import FREEZING_POINT, ICE_DENSITY
from . import drafting
from .wall import SOURCE

OUTPUTS = {"frost_density": Quantity("kg/m^3", "bulk density of the layer", valid=(10, ICE_DENSITY))}


@model(
    "frost.density",
    inputs={
        "surface_temperature": Quantity(
            "K", "as frost.heat_balance calculates it", bounds=(253, FREEZING_POINT), valid=(259.15, 272.15)
        )
    },
    # The report draws its line and does not print it. These are the frost-density study's constants.
    parameters={
        "density_at_freezing": Quantity("kg/m^3", "the line at 0 °C", default=99.0, origin="fitted"),
        "density_slope": Quantity("kg/(m^3*K)", "", default=4.85, origin="fitted"),
    },
    outputs=OUTPUTS,
    equation="ρ = ρ₀ + b (Ts − 273.15 K)",
    source=f"{SOURCE}, Fig. 7, refitted to Tables 1 and 2",
    limits="Frost some hours old on an insulated wall in still air. The line reaches zero near −20 °C.",
    drafting=drafting.DENSITY_LINE,
)
def density(surface_temperature: Array, density_at_freezing: Array, density_slope: Array) -> Values:
    """Frost density as a straight line in surface temperature."""
    return {"frost_density": density_at_freezing + density_slope * (surface_temperature - FREEZING_POINT)}


@model(
    "frost.density_hayashi",
    inputs={
        "surface_temperature": Quantity(
            "K", "of the frost", bounds=(200, FREEZING_POINT), valid=(259.15, 272.15)
        )
    },
    parameters={
        "density_at_freezing": Quantity("kg/m^3", default=650),
        "density_exponent": Quantity("1/K", default=0.277),
    },
    outputs=OUTPUTS,
    equation="ρ = 650 exp(0.277 T), with T in °C",
    source="Hayashi, Aoki, Adachi and Hori, J. Heat Transfer 99 (1977), second-hand",
    limits="For comparison. It does not describe the frost on the insulated panels.",
    drafting=drafting.DENSITY_HAYASHI,
)
def density_hayashi(
    surface_temperature: Array, density_at_freezing: Array, density_exponent: Array
) -> Values:
    """Hayashi's frost density.

    By hand, at −10 °C: 650 exp(−2.77) = 40.7 kg/m³.

    >>> print(f"{density_hayashi(surface_temperature=263.15)['frost_density']:.1f}")
    40.7
    """
    celsius = surface_temperature - FREEZING_POINT
    return {"frost_density": density_at_freezing * np.exp(density_exponent * celsius)}
