"""An expulsion fed from a storage bottle, through a valve and perhaps a heat exchanger."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..declare import Array, Drafting, Impossible, Quantity, Values, model
from ..nozzle import orifice_flux
from ..properties.fluids import FLUIDS, constant, lookup
from . import drafting, expulsion
from .march import Supply
from .quantities import DRAIN, EQUATION, LIMITS, PARAMETERS, POSITIVE, SOURCE, TANK_C
from .simulation import NONE, require_gas, simulate
from .tables import boiling_point

STEPS = 48


@dataclass(frozen=True)
class Blowdown:
    """A bottle's state against the mass drawn from it, for as long as it stays a gas."""

    drawn: Array
    pressure: Array
    temperature: Array
    density: Array


@functools.lru_cache(maxsize=64)
def blowdown(
    gas: str, volume: float, pressure: float, temperature: float, heat_capacity: float, lowest: float
) -> Blowdown:
    """(m cv + C) dT = (T/ρ) (∂p/∂T) dm, by the midpoint rule, to below the pressure `lowest`."""

    def slope(density: float, t: float) -> float:
        cv, rise = (float(lookup(name, "D", density, "T", t, gas)) for name in ("Cvmass", "d(P)/d(T)|Dmass"))
        return volume * rise / (density * volume * cv + heat_capacity)  # d ln T / d ln ρ

    first, last = lookup("D", "P", np.array([pressure, lowest]), "T", temperature, gas)
    densities, step = np.geomspace(first, 0.99 * last, STEPS + 1), np.log(0.99 * last / first) / STEPS
    temperatures = [temperature]
    for density in densities[:-1]:
        half = temperatures[-1] * np.exp(step / 2 * slope(density, temperatures[-1]))
        temperatures.append(temperatures[-1] * np.exp(step * slope(density * np.exp(step / 2), half)))
    t = np.array(temperatures)
    p, saturated = lookup("P", "D", densities, "T", t, gas), lookup("D", "T", t, "Q", 1, gas)
    dry = np.logical_and.accumulate(np.isfinite(p) & ((t > constant("Tcrit", gas)) | (densities < saturated)))
    return Blowdown(volume * (first - densities[dry]), p[dry], t[dry], densities[dry])


def _solve(row: dict[str, Any], flows: Array, outlets: Array) -> dict[str, float]:
    gas, pressure, full, warm = (
        row["pressurant"],
        row["pressure"],
        row["bottle_pressure"],
        row["bottle_temperature"],
    )
    if full <= pressure:
        raise Impossible("bottle_pressure must be above the tank's pressure.")
    require_gas("bottle_temperature", gas, full, warm)
    bottle = blowdown(gas, row["bottle_volume"], full, warm, row["bottle_heat_capacity"], pressure)
    cp = float(lookup("Cp0molar", "P", 1e3, "T", warm, gas))
    gamma = cp / (cp - constant("gas_constant", gas))
    limits = np.fmin(
        row["valve_area"] * orifice_flux(bottle.pressure, bottle.density, pressure, gamma), row["max_flow"]
    )
    inlet, throttled = row["inlet_temperature"], NONE
    if len(flows):
        inlet = outlets.min()
    elif np.isnan(inlet):
        enthalpy = lookup("H", "D", bottle.density, "T", bottle.temperature, gas)
        throttled = lookup("T", "P", pressure, "H", enthalpy, gas)
        inlet = throttled[0]
    row = row | {"prepressurant": "same", "inlet_temperature": inlet}
    run = simulate(
        expulsion.schedule_of(row), row, supply=Supply(bottle.drawn, limits, throttled, flows, outlets)
    )
    used, inlets = run.ledgers["admitted"][-1], run.ledgers["inlet_temperature"][1:]
    if (used > bottle.drawn[-1] and limits[-1] > 0) or not inlets.min() > boiling_point(gas, pressure) + 1e-3:
        raise Impossible(
            f"the {gas} condenses as the bottle empties. Raise bottle_volume or bottle_temperature."
        )
    found = expulsion.summary(run)
    if len(flows) and (peak := found["peak_flow"]) > flows[-1]:
        raise Impossible(
            f"the flow reaches {peak:.3g} kg/s, and exchanger_flow ends at {flows[-1]:.3g} kg/s."
        )
    return found | {
        "final_bottle_pressure": float(np.interp(used, bottle.drawn, bottle.pressure)),
        "final_bottle_temperature": float(np.interp(used, bottle.drawn, bottle.temperature)),
        "final_inlet_temperature": inlets[-1],
    }


BOTTLE = {
    "bottle_volume": Quantity("m^3", bounds=(1e-9, np.inf)),
    "bottle_pressure": Quantity("Pa", "absolute", bounds=(1, 1e8)),
    "bottle_temperature": Quantity("K", "of the gas", bounds=(4, 900)),
}
INPUTS = {
    **{name: quantity for name, quantity in expulsion.INPUTS.items() if name != "prepressurant"},
    "inlet_temperature": replace(
        expulsion.INPUTS["inlet_temperature"],
        about="from a heater; else the exchanger's curve, else the throttled bottle gas",
        optional=True,
    ),
    **BOTTLE,
    "valve_area": Quantity("m^2", "fully open, times its discharge coefficient", bounds=(1e-12, np.inf)),
}
CONSTANTS = PARAMETERS | {
    "bottle_heat_capacity": Quantity(
        "J/K", "of as much of its wall as keeps up with the gas; 0 is adiabatic", default=0, bounds=POSITIVE
    )
}
OUTPUTS = expulsion.OUTPUTS | {
    "final_bottle_pressure": Quantity("Pa"),
    "final_bottle_temperature": Quantity("K"),
    "final_inlet_temperature": Quantity("K"),
}


@model(
    "tank.supply",
    inputs=INPUTS,
    parameters=CONSTANTS,
    curves={
        "exchanger_flow": Quantity("kg/s", "of the heat exchanger's curve"),
        "exchanger_temperature": Quantity("K", "at its outlet, for each flow"),
    },
    outputs=OUTPUTS,
    equation=f"(m cv + C) dT = (T/ρ) (∂p/∂T) dm in the bottle;  Ṁ ≤ A_valve G(p_bottle, p);  {EQUATION}",
    source=f"{SOURCE}, which names the parts of the supply and gives no equations for them",
    limits=(
        "A pressure_error far from zero means that the valve or bottle could not hold the pressure, and the masses "
        f"are then those of a failed expulsion. The valve's capacity is taken against the set pressure. {LIMITS}"
    ),
    typical=TANK_C
    | DRAIN
    | {
        "pressurant": "helium",
        "bottle_volume": 3,
        "bottle_pressure": 2e7,
        "bottle_temperature": 290,
        "valve_area": 2e-4,
    },
    drafting=drafting.EXPULSION,
)
def supply(exchanger_flow: Array | None, exchanger_temperature: Array | None, **given: Any) -> Values:
    """An expulsion with its storage bottle, valve and heat exchanger."""
    flows, outlets = (NONE if curve is None else curve for curve in (exchanger_flow, exchanger_temperature))
    if len(flows) != len(outlets) or not np.isfinite([flows, outlets]).all():
        raise Impossible("exchanger_flow and exchanger_temperature must have one value each for every point.")
    if len(flows) and np.isfinite(given["inlet_temperature"]).any():
        raise Impossible("give inlet_temperature or the heat exchanger's curve, not both.")
    order = np.argsort(flows)
    curve = flows[order].astype(float), outlets[order].astype(float)
    return expulsion.each_row(lambda row: _solve(row, *curve), given, INPUTS | CONSTANTS, OUTPUTS)


@model(
    "tank.bottle_usage",
    inputs={
        "time": Quantity("s", history=True),
        "pressurant": Quantity(choices=FLUIDS),
        **{name: replace(quantity, history=name != "bottle_volume") for name, quantity in BOTTLE.items()},
    },
    outputs={"bottle_mass_used": Quantity("kg", "since the run's first reading")},
    equation="m = V [ρ(p₀, T₀) − ρ(p, T)], with real-gas densities",
    source=f"{SOURCE}, test 130-15",
    limits="The temperature must be the mean of the gas, which a sensor near the bottle's wall overstates.",
    typical={"time": np.array([0, 60]), "pressurant": "helium", "bottle_volume": 1}
    | {"bottle_pressure": np.array([2e7, 1e7]), "bottle_temperature": np.array([290, 260])},
    cautions={
        "The bottle's state is beyond the gas's equation of state.": lambda v: np.isnan(v["bottle_mass_used"])
    },
    drafting=Drafting(reduces="rows"),
)
def bottle_usage(
    time: Array, pressurant: str, bottle_volume: float, bottle_pressure: Array, bottle_temperature: Array
) -> Values:
    """Pressurant used, from a storage bottle's pressure and temperature.

    By hand, with a second virial coefficient of 11.8 cm³/mol, a cubic metre of helium holds 30.3 kg at 20 MPa
    and 290 K, and 17.6 kg at 10 MPa and 260 K. So about 13 kg was used:

    >>> log = dict(time=[0, 60], bottle_pressure=[2e7, 1e7], bottle_temperature=[290, 260])
    >>> print(f"{bottle_usage(**log, pressurant='helium', bottle_volume=1)['bottle_mass_used'][-1]:.0f} kg")
    13 kg
    """
    require_gas("bottle_temperature", pressurant, bottle_pressure, bottle_temperature)
    density = lookup("D", "P", bottle_pressure, "T", bottle_temperature, pressurant)
    return {"bottle_mass_used": bottle_volume * (density[time.argmin()] - density)}
