"""The steady heat balance of the wall's outer face, equation (A-1) of the report."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declare import Array, Quantity, Values, model
from ..properties import air, water
from ..roots import root_between
from . import drafting
from .wall import HUMIDITY, INPUTS, PARAMETERS, SOURCE, TEST_12, Wall

LIMITS = (
    "Tested only in still air on a 3 ft panel, where the flow is laminar; a launch tank is turbulent. "
    "Turbulent and forced convection, sun and sky use textbook forms that no bundled measurement checks."
)


AIR_LIQUEFIES = (
    "The surface is cold enough to liquefy air, which this model leaves out. Perkins measured 12 to 26 kW/m² "
    "on a bare hydrogen tank, and the liquid is rich in oxygen."
)


@dataclass(frozen=True)
class Surface:
    temperature: Array
    coefficient: Array
    pressure_difference: Array
    frost_rate: Array
    condensation_rate: Array


def settle(wall: Wall, resistance: Array | float = 0.0) -> Surface:
    """The surface at which the heat flows balance, over a frost layer of the given resistance.

    Water that freezes gives up more heat than water that only condenses. So between the frosting and
    the condensing surface lies a band of conditions that hold it at 0 °C with part of the water freezing.
    A surface too warm for the vapour to settle on is dry, and nothing evaporates from it.
    """

    def deposit(surface: Array, frozen: Array) -> tuple[Array, Array, Array]:
        h = wall.coefficient(surface)
        saturated = water.pressure_over_ice(surface)
        if not frozen.all():
            saturated = np.where(frozen, saturated, water.pressure_over_water(surface))
        return h, saturated, np.maximum(wall.vapor_flux(h, saturated), 0)

    def gain(surface: Array, frozen: Array, latent_heat: Array | float) -> Array:
        h, _, rate = deposit(surface, frozen)
        return wall.sensible_gain(surface, h, resistance) + rate * latent_heat

    melting = np.asarray(water.FREEZING_POINT)
    gain_frozen = gain(melting, np.asarray(True), water.HEAT_OF_SUBLIMATION)
    gain_wet = gain(melting, np.asarray(False), water.HEAT_OF_VAPORIZATION)
    frozen = np.asarray(gain_frozen <= 0)
    slush = ~frozen & (gain_wet <= 0)
    latent_heat = np.where(frozen, water.HEAT_OF_SUBLIMATION, water.HEAT_OF_VAPORIZATION)
    warmest = np.maximum(wall.air_temperature, wall.sky_temperature) + 5 + wall.solar_flux / 4
    far = np.where(frozen, wall.cryogen_temperature, np.maximum(warmest, melting))
    at_melting = np.where(frozen, gain_frozen, np.maximum(gain_wet, 0))  # slush has its root there
    temperature = root_between(lambda t: gain(t, frozen, latent_heat), far, melting, at_melting)
    h, saturated, rate = deposit(temperature, frozen)
    freezing = np.where(slush, np.minimum(-gain_wet / water.HEAT_OF_FUSION, rate), rate * frozen)
    return Surface(temperature, h, wall.vapor_pressure - saturated, freezing, rate - freezing)


@model(
    "frost.heat_balance",
    inputs=INPUTS,
    parameters=PARAMETERS,
    one_of=HUMIDITY,
    outputs={
        "surface_temperature": Quantity("K", "of the foam, before frost insulates it"),
        "frost_mass_rate": Quantity("kg/(m^2*s)", "water that settles and freezes", bounds=(0, np.inf)),
        "condensation_rate": Quantity(
            "kg/(m^2*s)", "water that settles and stays liquid", bounds=(0, np.inf)
        ),
        "conduction_flux": Quantity("W/m^2", "through the foam; the sum of the next three"),
        "convection_flux": Quantity("W/m^2", "from the air"),
        "radiation_flux": Quantity("W/m^2", "from surroundings, sky and sun"),
        "latent_flux": Quantity("W/m^2", "from the water that settles"),
        "heat_transfer_coefficient": Quantity("W/(m^2*K)", "of convection"),
        "vapor_pressure_difference": Quantity("Pa", "ambient less saturation at the surface", signed=True),
    },
    equation="k (Ts − Tc)/Δx = h (Ta − Ts) + ε σ (Ta⁴ − Ts⁴) + α q_sun + ṁ h_fg;  ṁ = f (h/cp) (Wa − Ws)",
    source=f"{SOURCE}, equations (A-1) to (A-6)",
    limits=LIMITS,
    cautions={AIR_LIQUEFIES: lambda v: v["surface_temperature"] < air.dew_point(v["pressure"])},
    laws={
        "What reaches the surface is conducted through the foam.": lambda v: np.isclose(
            v["convection_flux"] + v["radiation_flux"] + v["latent_flux"], v["conduction_flux"], 1e-6, 1e-6
        ),
        "Water freezes only at or below 0 °C.": lambda v: (
            (v["frost_mass_rate"] == 0) | (v["surface_temperature"] <= water.FREEZING_POINT)
        ),
    },
    typical=TEST_12,
    drafting=drafting.HEAT_BALANCE,
)
def heat_balance(**arguments: Any) -> Values:
    """Surface temperature and frost rate of a foam-insulated cryogenic wall."""
    wall = Wall.of(**arguments)
    surface = settle(wall)
    return {
        "surface_temperature": surface.temperature,
        "frost_mass_rate": surface.frost_rate,
        "condensation_rate": surface.condensation_rate,
        "conduction_flux": wall.conduction(surface.temperature),
        "convection_flux": surface.coefficient * (wall.air_temperature - surface.temperature),
        "radiation_flux": wall.radiation(surface.temperature),
        "latent_flux": surface.frost_rate * water.HEAT_OF_SUBLIMATION
        + surface.condensation_rate * water.HEAT_OF_VAPORIZATION,
        "heat_transfer_coefficient": surface.coefficient,
        "vapor_pressure_difference": surface.pressure_difference,
    }
