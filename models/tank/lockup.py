"""Pressure rise in a closed tank that takes in heat."""

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..properties.fluids import FLUIDS, Saturation, constant, saturation
from ..roots import falling_root
from . import drafting
from .quantities import POSITIVE
from .tables import NEAR_CRITICAL

INPUTS = {
    "propellant": Quantity(choices=FLUIDS),
    "volume": Quantity("m^3", "of the whole tank", bounds=(1e-9, np.inf)),
    "fill_fraction": Quantity("", "of the volume that is liquid", bounds=(1e-3, 0.999), valid=(0.25, 0.9)),
    "initial_pressure": Quantity("Pa", "absolute, with the contents saturated", bounds=POSITIVE),
    "heat_leak": Quantity("W", bounds=POSITIVE),
    "time": Quantity("s", "since the vent was closed", bounds=POSITIVE),
}
OUTPUTS = {
    "pressure": Quantity("Pa"),
    "pressure_rise": Quantity("Pa"),
    "surface_temperature": Quantity("K", "of the liquid"),
}
TYPICAL = {
    "propellant": "parahydrogen",
    "volume": 18,
    "fill_fraction": 0.9,
    "initial_pressure": 1.1e5,
    "heat_leak": 54,
}
SOURCE = "The first law for a closed, rigid vessel, with CoolProp's saturation properties"


def _energy(state: Saturation, pressure: Array, density: Array) -> tuple[Array, Array]:
    """Internal energy and quality of a saturated mixture."""
    quality = (1 / density - 1 / state.liquid_density) / (1 / state.vapor_density - 1 / state.liquid_density)
    return state.liquid_enthalpy + quality * state.latent_heat - pressure / density, quality


@model(
    "tank.pressure_rise",
    inputs=INPUTS,
    parameters={
        "warm_fraction": Quantity("", "of the liquid that follows the surface; 1 is mixed", bounds=(1e-3, 1))
    },
    outputs=OUTPUTS,
    equation="Q̇ t = Δ(m u) of the vapour and the warm fraction of the liquid, which stay saturated",
    source=SOURCE,
    limits=(
        "warm_fraction has no published value and belongs to one tank. The rise is nearly linear in time, so the "
        "fast start of a real tank is missed. The wall's heat capacity and the vapour's superheat are left out."
    ),
    typical=TYPICAL | {"time": 2e4, "warm_fraction": 0.1},
    drafting=drafting.LOCKUP,
)
def pressure_rise(
    propellant: str,
    volume: Array,
    fill_fraction: Array,
    initial_pressure: Array,
    heat_leak: Array,
    time: Array,
    warm_fraction: Array,
) -> Values:
    """Pressure rise in a closed tank whose heat gathers in a layer at the surface."""
    start = saturation(propellant, initial_pressure)
    liquid, vapor = warm_fraction * fill_fraction, 1 - fill_fraction
    mass = liquid * start.liquid_density + vapor * start.vapor_density  # in each m³ of tank
    density = mass / (liquid + vapor)
    energy = _energy(start, initial_pressure, density)[0] + heat_leak * time / (volume * mass)

    def unspent(pressure: Array) -> Array:
        return energy - _energy(saturation(propellant, pressure), pressure, density)[0]

    highest = np.full(energy.shape, NEAR_CRITICAL * constant("Pcrit", propellant))
    pressure = falling_root(unspent, initial_pressure, highest)
    end = saturation(propellant, pressure)
    quality = _energy(end, pressure, density)[1]
    if (np.isfinite(energy) & ~((quality >= 0) & (quality <= 1))).any():
        raise Impossible(
            "heat_leak over this time leaves no surface: the liquid fills the tank, the warm layer evaporates, "
            f"or the {propellant} reaches its critical point."
        )
    return {
        "pressure": pressure,
        "pressure_rise": pressure - initial_pressure,
        "surface_temperature": end.temperature,
    }


@model(
    "tank.pressure_rise_mixed",
    inputs=INPUTS,
    outputs=OUTPUTS,
    equation="Q̇ t = Δ(m u) of all the contents, which stay saturated",
    source=SOURCE,
    limits="A lower bound. A still tank stratifies, and its pressure has been seen to rise nine times as fast.",
    typical=TYPICAL | {"time": 2e4},
    drafting=drafting.MIXED_LOCKUP,
)
def pressure_rise_mixed(**given: Array) -> Values:
    """Pressure rise in a closed, fully mixed tank: a lower bound.

    Hastings' hydrogen tank (2003) takes 54.1 W for 19,591 s. CoolProp's own flash, at the density and energy
    that the contents then have, gives a rise of 3.0 kPa:

    >>> tank = dict(propellant="parahydrogen", volume=18.09, fill_fraction=0.9, initial_pressure=111500)
    >>> print(f"{pressure_rise_mixed(**tank, heat_leak=54.1, time=19591)['pressure_rise'] / 1000:.1f} kPa")
    3.0 kPa
    """
    return pressure_rise(**given, warm_fraction=1.0)
