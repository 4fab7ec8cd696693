"""Epstein and Anderson's correlation for the pressurant of an expulsion."""

from dataclasses import replace

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..properties.fluids import lookup, saturation
from . import drafting
from .geometry import shape_of
from .quantities import CONDITIONS, DRAIN, SCHEDULE, SHAPE, TANK, TANK_C
from .simulation import require_gas
from .tables import wall_curve

_HYDROGEN = (0.330, 0.281, 4.26, 0.857, 1.50, 0.312, 0.160, 0.986)
_OXYGEN = (0.775, 0.209, 3.57, 0.790, 0.755, 0.271, 0.236, 0.895)
CONSTANTS = {"hydrogen": _HYDROGEN, "parahydrogen": _HYDROGEN, "oxygen": _OXYGEN, "nitrogen": _OXYGEN}
WALL_AT = 273.15  # K, at which the wall's heat capacity is taken


def _wall_area(shape: str, diameter: float, volume: float, dome_ratio: float) -> float:
    if not np.isfinite([diameter, volume, dome_ratio]).all():
        return np.nan
    return shape_of(shape, diameter, volume, dome_ratio).areas[-1]


@model(
    "tank.epstein",
    inputs={
        "propellant": replace(TANK["propellant"], choices=tuple(CONSTANTS)),
        **{name: TANK[name] for name in ("pressurant", *SHAPE, "wall_material", "wall_thickness")},
        **{
            name: CONDITIONS[name]
            for name in ("pressure", "inlet_temperature", "acceleration", "outside_heat_flux")
        },
        **{name: SCHEDULE[name] for name in ("initial_ullage", "final_ullage", "duration")},
    },
    outputs={
        "pressurant_mass": Quantity("kg", "during the drain"),
        "collapse_factor": Quantity("", "that mass over the displaced volume of inlet gas"),
    },
    equation="m/m₀ = [(T₀/Ts − 1)(1 − e^(−p₁C^p₂))(1 − e^(−p₃S^p₄)) + 1] exp[−p₅ (1 + C)^(−p₆) (S/(1 + S))^p₇ Q^p₈]",
    source="Epstein and Anderson, Advances in Cryogenic Engineering 13 (1968); second-hand",
    limits=(
        "For the drain alone. The swept wall is the tank's area times the share drained, and h is Nu = 0.021 Ra^0.4. "
        "Those are the choices of the CryoFM library; a sphere's true swept area triples the error."
    ),
    typical=TANK_C | DRAIN,
    drafting=drafting.EPSTEIN,
)
def epstein(propellant: str, pressurant: str, shape: str, wall_material: str, **given: Array) -> Values:
    """Pressurant needed to expel a cryogenic liquid, by a correlation."""
    pressure, inlet, time = given["pressure"], given["inlet_temperature"], given["duration"]
    drained = given["final_ullage"] - given["initial_ullage"]
    if ((drained <= 0) | (given["final_ullage"] > 1)).any():
        raise Impossible("final_ullage must be above initial_ullage, and at most 1.")
    require_gas("inlet_temperature", pressurant, pressure, inlet)
    cold = saturation(propellant, pressure).temperature
    if (inlet <= cold).any():
        raise Impossible(
            f"inlet_temperature must be above the boiling point of {propellant} at this pressure."
        )
    area = np.vectorize(_wall_area, otypes=[float])(
        shape, given["diameter"], given["volume"], given["dome_ratio"]
    )
    width, film = 4 * given["volume"] / area, (inlet + cold) / 2
    height = drained * area / (np.pi * width)
    rho, cp, k, mu = (lookup(name, "P", pressure, "T", film, pressurant) for name in "DCLV")
    rayleigh = given["acceleration"] * (inlet - cold) / film * height**3 * rho**2 * cp / (mu * k)
    density, specific_heat = (lookup(name, "P", pressure, "T", inlet, pressurant) for name in "DC")
    gas, metal = density * specific_heat * width * inlet, wall_curve(wall_material)
    c = np.interp(WALL_AT, metal[0], metal[1]) * given["wall_thickness"] * cold / gas
    s = 0.021 * rayleigh**0.4 * k / height * time * cold / gas
    q = given["outside_heat_flux"] / drained * time / gas
    p = CONSTANTS[propellant]
    factor = (inlet / cold - 1) * np.expm1(-p[0] * c ** p[1]) * np.expm1(-p[2] * s ** p[3]) + 1
    factor = factor * np.exp(-p[4] * (1 + c) ** -p[5] * (s / (1 + s)) ** p[6] * q ** p[7])
    return {"pressurant_mass": factor * density * drained * given["volume"], "collapse_factor": factor}
