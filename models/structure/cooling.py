"""Active cooling of a skin by passages in its stringers, with water boiled off to carry the heat away."""

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from . import POSITIVE, SOURCE, drafting

WATER_LATENT_HEAT = 2.4535e6  # J/kg at 20 °C, by IAPWS-95


def _together(**pair: Array) -> None:
    first, second = pair.values()
    if (np.isnan(first) != np.isnan(second)).any():
        raise Impossible(f"{' and '.join(pair)} go together. Give both or neither.")


@model(
    "structure.cooled_skin",
    inputs={
        "heat_flux": Quantity("W/m^2", "into the skin: the wall's greatest removal_flux", bounds=(0, np.inf)),
        "coolant_temperature": Quantity("K", "where it is warmest", bounds=(1, 2000)),
        "spacing": Quantity("m", "of the passages", bounds=POSITIVE),
        "skin_thickness": Quantity("m", bounds=POSITIVE),
        "stringer_height": Quantity(
            "m", "from skin to passage; else it is on the skin", optional=True, bounds=(0, 1)
        ),
        "stringer_thickness": Quantity("m", optional=True, bounds=POSITIVE),
        "passage_diameter": Quantity("m", optional=True, bounds=POSITIVE),
    },
    parameters={
        "conductivity": Quantity("W/(m*K)", "of skin and stringer", bounds=POSITIVE),
        "film_coefficient": Quantity(
            "W/(m^2*K)", "else the passage is at the coolant's temperature", optional=True, bounds=POSITIVE
        ),
    },
    outputs={
        "peak_temperature": Quantity("K", "of the skin midway between passages"),
        "root_temperature": Quantity("K", "of the skin over a passage"),
        "back_coefficient": Quantity("W/(m^2*K)", "from the mean skin to the coolant, for structure.wall"),
    },
    equation="T_peak = T_c + q s [1/(h π d) + H/(k t_stringer) + s/(8 k t_skin)]",
    source=f"A uniformly heated fin, for the arrangement of {SOURCE}, section 3.2.2",
    limits="Steady, so it is an upper bound in a transient. The report used a two-dimensional network.",
    typical={
        "heat_flux": 5e3,
        "coolant_temperature": 330,
        "spacing": 0.1,
        "skin_thickness": 2e-3,
        "conductivity": 150,
    },
    drafting=drafting.COOLED_SKIN,
)
def cooled_skin(
    heat_flux: Array,
    coolant_temperature: Array,
    spacing: Array,
    skin_thickness: Array,
    stringer_height: Array,
    stringer_thickness: Array,
    passage_diameter: Array,
    conductivity: Array,
    film_coefficient: Array,
) -> Values:
    """Peak temperature of a skin between its cooling passages."""
    _together(stringer_height=stringer_height, stringer_thickness=stringer_thickness)
    _together(film_coefficient=film_coefficient, passage_diameter=passage_diameter)
    film = np.nan_to_num(spacing / (film_coefficient * np.pi * passage_diameter))
    root = film + np.nan_to_num(spacing * stringer_height / (conductivity * stringer_thickness))
    skin = spacing**2 / (conductivity * skin_thickness)
    return {
        "peak_temperature": coolant_temperature + heat_flux * (root + skin / 8),
        "root_temperature": coolant_temperature + heat_flux * root,
        "back_coefficient": 1 / (root + skin / 12),
    }


@model(
    "structure.cooling_water",
    inputs={
        "heat_removed": Quantity("J/m^2", "over the flight", bounds=(0, np.inf)),
        "area": Quantity("m^2", "that is cooled", bounds=(0, np.inf)),
    },
    parameters={
        "latent_heat": Quantity("J/kg", "of water at 20 °C", default=WATER_LATENT_HEAT, bounds=POSITIVE),
        "evaporation_efficiency": Quantity("", "the rest is carried over", default=0.98, bounds=(0.01, 1)),
        "reserve": Quantity("", "as a share of the water used", default=0.1, bounds=(0, 2)),
    },
    outputs={"water_used": Quantity("kg"), "water_mass": Quantity("kg", "with the reserve")},
    equation="m = Q A (1 + reserve) / (η h_fg)",
    source=f"{SOURCE}, sections 3.1.3 and 3.2.3",
    limits="The pump's work also ends in the water; add it to heat_removed.",
    typical={"heat_removed": 1e7, "area": 100},
    drafting=drafting.COOLING_WATER,
)
def cooling_water(
    heat_removed: Array, area: Array, latent_heat: Array, evaporation_efficiency: Array, reserve: Array
) -> Values:
    """Expendable water for a heat load.

    By hand, with the report's efficiency and reserve: 1 GJ × 1.1 / (0.98 × 2454 kJ/kg) = 457 kg.

    >>> print(f"{cooling_water(heat_removed=1e7, area=100)['water_mass']:.0f} kg")
    457 kg
    """
    used = heat_removed * area / (evaporation_efficiency * latent_heat)
    return {"water_used": used, "water_mass": used * (1 + reserve)}


@model(
    "structure.cooling_loop",
    inputs={
        "heat_rate": Quantity("W", "the greatest that the loop carries", bounds=(0, np.inf)),
        "temperature_rise": Quantity("delta_K", "of the coolant", bounds=POSITIVE),
        "pressure_drop": Quantity("Pa", "round the loop", bounds=(0, np.inf)),
        "coolant_specific_heat": Quantity("J/(kg*K)", bounds=POSITIVE),
        "coolant_density": Quantity("kg/m^3", bounds=POSITIVE),
    },
    parameters={"pump_efficiency": Quantity("", "hydraulic over supplied power", bounds=(0.01, 1))},
    outputs={"coolant_flow": Quantity("kg/s"), "pump_power": Quantity("W", "supplied")},
    equation="ṁ = Q̇/(c_p ΔT);  P = ṁ Δp/(ρ η)",
    source=f"Balances of heat and work, for the loop of {SOURCE}, section 3.2.3",
    limits="The coolant stays liquid. The report gives neither its properties nor the pump's efficiency.",
    typical={"heat_rate": 8e5, "temperature_rise": 33, "pressure_drop": 9e5, "pump_efficiency": 0.5}
    | {"coolant_specific_heat": 3300, "coolant_density": 1070},
    drafting=drafting.COOLING_LOOP,
)
def cooling_loop(
    heat_rate: Array,
    temperature_rise: Array,
    pressure_drop: Array,
    coolant_specific_heat: Array,
    coolant_density: Array,
    pump_efficiency: Array,
) -> Values:
    """Coolant flow and pump power."""
    flow = heat_rate / (coolant_specific_heat * temperature_rise)
    return {"coolant_flow": flow, "pump_power": flow * pressure_drop / (coolant_density * pump_efficiency)}
