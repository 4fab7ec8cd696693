"""Fluid and wall properties, tabulated once so that the solver never waits for CoolProp."""

import functools
from typing import NamedTuple

import numpy as np

from ..declare import Array
from ..properties.fluids import constant, lookup
from ..properties.solids import CONDUCTIVITY, SPECIFIC_HEAT
from ..signals.history import running_integral
from .convection import fuller

NEAR_CRITICAL = 0.95  # of the critical pressure, where the tables end
PRESSURES, SUPERHEATS = 40, 96
SPACING = 0.048  # in (1 + superheat/K)^¼, which crowds the nodes near saturation and reaches 950 K above it

# Nominal density at room temperature in kg/m³, and whose specific heat and conductivity stand for the alloy's.
WALLS = {
    "ss304": (7900.0, "ss304", "ss304"),
    "ss316": (8000.0, "ss304", "ss316"),
    "al6061": (2700.0, "al6061", "al6061"),
    "al5083": (2660.0, "al6061", "al5083"),
    "al2219": (2840.0, "al6061", "al6061"),
    "copper": (8960.0, "copper", "copper_rrr50"),
}


class Gases(NamedTuple):
    """The propellant's vapour, then the other gas. Amounts are in moles.

    `states` is (gas, pressure, superheat over `floors`, [enthalpy, cp, Z, conductivity, viscosity]).
    `boiling` has the rows temperature, ln pressure, liquid enthalpy and vapour enthalpy.
    """

    states: Array
    floors: Array
    boiling: Array
    highest_pressure: float
    vapor_mass: float
    other_mass: float
    diffusion: float
    two: bool


@functools.cache
def boiling_curve(fluid: str) -> Array:
    pressure = np.geomspace(1.001 * constant("ptriple", fluid), NEAR_CRITICAL * constant("Pcrit", fluid), 600)
    temperature, liquid, vapor = (
        lookup(output, "P", pressure, "Q", quality, fluid)
        for output, quality in (("T", 0), ("Hmolar", 0), ("Hmolar", 1))
    )
    return np.array([temperature, np.log(pressure), liquid, vapor])


def boiling_point(fluid: str, pressure: Array | float) -> Array:
    """Held at the ends of the curve."""
    curve = boiling_curve(fluid)
    return np.interp(np.log(pressure), curve[1], curve[0])


@functools.cache
def _gas(fluid: str, propellant: str) -> tuple[Array, Array]:
    highest = NEAR_CRITICAL * constant("Pcrit", propellant)
    pressure = np.maximum(highest * np.linspace(0, 1, PRESSURES) ** 2, 1.0)
    floor = np.maximum(boiling_point(fluid, pressure), boiling_curve(propellant)[0, 0]) + 0.01
    temperature = floor[:, None] + (1 + SPACING * np.arange(SUPERHEATS)) ** 4 - 1
    outputs = ("Hmolar", "Cpmolar", "Z", "L", "V")
    return np.stack([lookup(o, "P", pressure[:, None], "T", temperature, fluid) for o in outputs], -1), floor


@functools.cache
def gases(propellant: str, other: str) -> Gases:
    """`other` is the propellant again where there is one gas only."""
    states, floors = zip(_gas(propellant, propellant), _gas(other, propellant), strict=True)
    masses = constant("molar_mass", propellant), constant("molar_mass", other)
    return Gases(
        np.array(states),
        np.array(floors),
        boiling_curve(propellant),
        NEAR_CRITICAL * constant("Pcrit", propellant),
        *masses,
        fuller(propellant, other, masses),
        other != propellant,
    )


@functools.cache
def wall_curve(material: str) -> Array:
    """The rows temperature, heat capacity and enthalpy by volume, and conductivity.

    Above 300 K each property keeps its value there.
    """
    density, holds_like, conducts_like = WALLS[material]
    temperature = np.geomspace(4, 2000, 512)
    fitted = np.minimum(temperature, 300.0)
    capacity = density * SPECIFIC_HEAT[holds_like](fitted)
    enthalpy = running_integral(capacity, temperature)
    return np.array([temperature, capacity, enthalpy, CONDUCTIVITY[conducts_like](fitted)])


def interpolate(x: float, xs: Array, ys: Array) -> float:
    """NumPy's interp for one number, without the arrays that it would allocate in compiled code."""
    low, high = 0, len(xs) - 1
    if x <= xs[low]:
        return ys[low]
    if x >= xs[high]:
        return ys[high]
    while high - low > 1:
        middle = (low + high) // 2
        if xs[middle] <= x:
            low = middle
        else:
            high = middle
    return ys[low] + (ys[high] - ys[low]) * (x - xs[low]) / (xs[high] - xs[low])


def gas_diffusivity(table: Gases, pressure: float, temperature: float) -> float:
    """Of the vapour in the other gas, in m²/s."""
    return table.diffusion * temperature**1.75 / pressure


def gas_state(
    table: Gases, gas: np.integer, pressure: float, temperature: float
) -> tuple[float, float, float, float, float]:
    """Molar enthalpy and cp, Z, conductivity and viscosity. Supercooled vapour keeps its saturated cp and Z."""
    place = max(pressure / table.highest_pressure, 0.0) * (PRESSURES - 1) ** 2
    i = max(min(int(np.sqrt(place)), PRESSURES - 2), 0)
    a = min((place - i * i) / (2 * i + 1), 1.0)
    superheat = temperature - (1 - a) * table.floors[gas, i] - a * table.floors[gas, i + 1]
    j = max(min(int((np.sqrt(np.sqrt(1 + max(superheat, 0.0))) - 1) / SPACING), SUPERHEATS - 2), 0)
    below, above = (1 + SPACING * j) ** 4 - 1, (1 + SPACING * (j + 1)) ** 4 - 1
    inside = min(max(superheat, below), above)
    b, s = (inside - below) / (above - below), table.states

    def blend(k: int) -> float:
        low = (1 - b) * s[gas, i, j, k] + b * s[gas, i, j + 1, k]
        return (1 - a) * low + a * ((1 - b) * s[gas, i + 1, j, k] + b * s[gas, i + 1, j + 1, k])

    cp = blend(1)
    return blend(0) + cp * (superheat - inside), cp, blend(2), blend(3), blend(4)
