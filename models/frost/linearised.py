"""The linearised balance of June 1982, from the equations and constants of the report's Fig. A-1."""

import numpy as np

from ..customary import HOUR, INCH, PSI
from ..declare import Array, Quantity, Values, model
from ..properties.water import FREEZING_POINT
from . import drafting
from .wall import INPUTS, PARAMETERS, SOURCE


@model(
    "frost.heat_balance_1982",
    inputs={
        "air_temperature": INPUTS["air_temperature"],
        "vapor_pressure": Quantity("Pa", "of water in the air", bounds=(0, 2e4), valid=(600, 1850)),
        "foam_thickness": INPUTS["foam_thickness"],
    },
    parameters={"emissivity": PARAMETERS["emissivity"]},
    outputs={
        "surface_temperature": Quantity("K", "of the foam", valid=(255, FREEZING_POINT)),
        "frost_mass_rate": Quantity("kg/(m^2*s)", "negative where the air is too dry", valid=(0, np.inf)),
    },
    equation="ΔT = (39/Δx − 54.4 ΔT^¼ Δp) / (0.46 ΔT^¼ + 7.2e-8 ε Ta³ (1 − 1.5 ΔT/Ta)), in K, inches and psi",
    source=f"{SOURCE}, Fig. A-1",
    limits=(
        "Kept to reproduce the report; use frost.heat_balance for design. It takes the heat through the "
        "foam as fixed and the surface as frosting, and stops iterating at a step under 0.01 K. "
        "Where twenty steps do not settle, it gives no result."
    ),
    drafting=drafting.HEAT_BALANCE_1982,
)
def heat_balance_1982(
    air_temperature: Array, vapor_pressure: Array, foam_thickness: Array, emissivity: Array
) -> Values:
    """The report's own linearised heat balance.

    The sample case of the report's Fig. A-1 prints −8.290808793 °C and 8.936020393e-3 g/(cm² h):

    >>> found = heat_balance_1982(air_temperature=287.15, vapor_pressure=0.2317 * 6894.757, foam_thickness=0.0127)
    >>> print(f"{found['surface_temperature'] - 273.15:.2f} °C, {found['frost_mass_rate'] * 360:.2e} g/(cm² h)")
    -8.29 °C, 8.94e-03 g/(cm² h)
    """
    air = air_temperature - FREEZING_POINT + 273  # the 1982 form takes 0 °C as 273 K
    conducted = 39 / (foam_thickness / INCH)
    radiative = 7.2e-8 * emissivity * air**3

    def step(drop: Array) -> tuple[Array, Array]:
        excess = vapor_pressure / PSI - 0.0886 * np.exp(22.46 - 6131 / (air - drop))
        latent = 54.4 * excess * drop**0.25
        return (conducted - latent) / (0.46 * drop**0.25 + radiative * (1 - 1.5 * drop / air)), excess

    # The printed result pairs the last ΔT with the surface pressure of the iterate before it.
    guess = np.asarray(20.0)
    drop, excess = step(guess)
    for _ in range(19):
        guess = np.where(np.abs(drop - guess) < 0.01, guess, drop)
        drop, excess = step(guess)
    drop = np.where(np.abs(drop - guess) < 0.01, drop, np.nan)
    grams_per_square_centimetre_hour = 0.0219 * drop**0.25 * excess
    return {
        "surface_temperature": air_temperature - drop,
        "frost_mass_rate": grams_per_square_centimetre_hour * 10 / HOUR,
    }
