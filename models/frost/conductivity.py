"""Thermal conductivity of frost: the report's reduction, and correlations with density."""

import numpy as np

from ..declare import Array, Drafting, Quantity, Values, model
from ..properties.water import ICE_DENSITY
from . import drafting
from .wall import SOURCE

OUTPUTS = {"frost_conductivity": Quantity("W/(m*K)", "effective, across the layer")}
CORRELATIONS = {
    "yonko_sepsy": lambda density: 0.02422 + 7.214e-4 * density + 1.1797e-6 * density**2,
    "lee": lambda density: 0.132 + 3.13e-4 * density + 1.6e-7 * density**2,
    "sanders": lambda density: 1.202e-3 * density**0.963,
}


@model(
    "frost.conductivity_from_growth",
    inputs={
        "heat_flux": Quantity("W/m^2", "through the layer", bounds=(0, np.inf)),
        "frost_depth_rate": Quantity("m/s", "growth in thickness", bounds=(0, np.inf)),
        "temperature_drop_rate": Quantity("K/s", "growth of the drop across the layer", bounds=(0, np.inf)),
    },
    outputs=OUTPUTS,
    equation="k = q (dδ/dt) / (dΔT/dt)",
    source=f"{SOURCE}, section VI",
    limits="The heat flux and the density must be nearly steady while the layer grows.",
    typical={"heat_flux": 246, "frost_depth_rate": 4.4e-7, "temperature_drop_rate": 1e-3},
    cautions={"The drop across the layer must grow.": lambda v: v["temperature_drop_rate"] == 0},
    drafting=Drafting(reduces="rows"),
)
def conductivity_from_growth(
    heat_flux: Array, frost_depth_rate: Array, temperature_drop_rate: Array
) -> Values:
    """Frost conductivity from how fast the temperature drop across a growing layer rises.

    The report's test 12 has 78 Btu/(ft² h), 0.063 in/h and 6.7 °F/h, and gives 0.061 Btu/(h ft °F):

    >>> found = conductivity_from_growth(
    ...     heat_flux=78 * 3.15459, frost_depth_rate=0.063 * 0.0254 / 3600, temperature_drop_rate=6.7 / 1.8 / 3600
    ... )
    >>> print(f"{found['frost_conductivity'] / 1.73073:.3f} Btu/(h ft °F)")
    0.061 Btu/(h ft °F)
    """
    return {"frost_conductivity": heat_flux * frost_depth_rate / temperature_drop_rate}


@model(
    "frost.conductivity",
    inputs={
        "frost_density": Quantity("kg/m^3", bounds=(0, ICE_DENSITY), valid=(30, 130)),
        "correlation": Quantity(default="yonko_sepsy", choices=tuple(CORRELATIONS), method=True),
    },
    parameters={"conductivity_factor": Quantity("", "times the correlation", default=1, bounds=(0, np.inf))},
    outputs=OUTPUTS,
    equation=(
        "Yonko–Sepsy: 0.02422 + 7.214e-4 ρ + 1.1797e-6 ρ²;  Lee: 0.132 + 3.13e-4 ρ + 1.6e-7 ρ²;  "
        "Sanders: 1.202e-3 ρ^0.963"
    ),
    source="Yonko and Sepsy; Lee; Sanders. All second-hand",
    limits="The three differ by a factor of 2.6 at 55 kg/m³, and one bundled point cannot choose among them.",
    drafting=drafting.CONDUCTIVITY,
)
def conductivity(frost_density: Array, correlation: str, conductivity_factor: Array) -> Values:
    """Frost conductivity from its density."""
    return {"frost_conductivity": conductivity_factor * CORRELATIONS[correlation](frost_density)}
