"""Real-fluid properties from CoolProp, which takes seconds to import and so waits until it is needed."""

import functools
from dataclasses import dataclass

import numpy as np

from ..declare import Array, Impossible
from ..physical import GAS_CONSTANT

COOLPROP_NAMES = {
    "oxygen": "Oxygen",
    "nitrogen": "Nitrogen",
    "helium": "Helium",
    "hydrogen": "Hydrogen",
    "parahydrogen": "ParaHydrogen",
    "argon": "Argon",
    "methane": "Methane",
}
FLUIDS = tuple(COOLPROP_NAMES)
# J/mol, at the triple point; handbook values, second-hand. Helium does not freeze at these pressures.
HEAT_OF_FUSION = {
    "oxygen": 444,
    "nitrogen": 720,
    "hydrogen": 117,
    "parahydrogen": 117,
    "argon": 1185,
    "methane": 940,
}
DILUTE = 100.0  # Pa: the conductivity and viscosity of a gas no longer depend on its pressure


def lookup(output: str, first: str, a: Array | float, second: str, b: Array | float, fluid: str) -> Array:
    """CoolProp's PropsSI on arrays of any shape, with NaN for a state that it cannot give."""
    from CoolProp.CoolProp import PropsSI

    a, b = np.broadcast_arrays(a, b)
    # Rows often repeat a state, and each one costs up to 100 µs.
    states, places = np.unique(a.ravel() + 1j * b.ravel(), return_inverse=True)
    try:
        values = np.asarray(
            PropsSI(output, first, states.real.copy(), second, states.imag.copy(), COOLPROP_NAMES[fluid])
        )
    except ValueError:  # raised where no state at all is valid
        return np.full(a.shape, np.nan)
    return np.where(np.isfinite(values), values, np.nan).reshape(-1)[places].reshape(a.shape)


@functools.cache
def constant(name: str, fluid: str) -> float:
    """A property of the fluid alone, such as "Pcrit", "ptriple" or "molar_mass"."""
    from CoolProp.CoolProp import PropsSI

    return PropsSI(name, COOLPROP_NAMES[fluid])


def gas_constant(fluid: str) -> float:
    """In J/(kg K)."""
    return GAS_CONSTANT / constant("molar_mass", fluid)


def dilute(output: str, temperature: Array | float, fluid: str) -> Array:
    """A property of the thin gas. CoolProp stops at the triple point, so below it the power law there goes on."""
    lowest = 1.001 * constant("Tmin", fluid)
    values = lookup(output, "T", np.maximum(temperature, lowest), "P", DILUTE, fluid)
    if not np.any(temperature < lowest):
        return values
    first, second = lookup(output, "T", lowest * np.array([1, 1.1]), "P", DILUTE, fluid)
    return values * np.minimum(temperature / lowest, 1) ** (np.log(second / first) / np.log(1.1))


def condensing_pressure(temperature: Array | float, fluid: str) -> Array:
    """Above which the gas turns liquid or solid; NaN past the critical point. Over the solid, by Clapeyron."""
    triple = constant("Tmin", fluid) * (1 + 1e-9)
    pressure = lookup("P", "T", np.maximum(temperature, triple), "Q", 1, fluid)
    if not np.any(temperature < triple):
        return pressure
    liquid, vapor = lookup("HMOLAR", "T", triple, "Q", np.array([0, 1]), fluid)
    heat = vapor - liquid + HEAT_OF_FUSION.get(fluid, 0)
    return pressure * np.exp(heat / GAS_CONSTANT * (1 / triple - 1 / np.minimum(temperature, triple)))


@dataclass(frozen=True)
class Saturation:
    temperature: Array
    liquid_density: Array
    vapor_density: Array
    liquid_enthalpy: Array
    vapor_enthalpy: Array

    @property
    def latent_heat(self) -> Array:
        return self.vapor_enthalpy - self.liquid_enthalpy


def saturation(fluid: str, pressure: Array | float) -> Saturation:
    low, high = constant("ptriple", fluid), constant("Pcrit", fluid)
    if np.any((pressure < low) | (pressure >= high)):
        raise Impossible(
            f"{fluid} boils only at a pressure from {low:.5g} Pa to its critical point, {high:.5g} Pa."
        )
    wanted = (("T", 0), ("D", 0), ("D", 1), ("H", 0), ("H", 1))
    return Saturation(*(lookup(output, "P", pressure, "Q", quality, fluid) for output, quality in wanted))
