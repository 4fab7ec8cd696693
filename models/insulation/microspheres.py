"""A bed of hollow glass spheres, in vacuum or with gas between them."""

from dataclasses import replace

import numpy as np

from ..declare import Array, Quantity, Values, model
from ..physical import ATMOSPHERE, STEFAN_BOLTZMANN
from . import drafting
from .common import (
    BOUNDARIES,
    FLUX_AND_CONDUCTIVITY,
    POSITIVE,
    ROOM_TO_NITROGEN,
    SURVEY,
    THICKNESS,
    drop,
    mean_between,
)
from .gas import ACCOMMODATION, GAS, ThinGas, require_gas


def _assumed(unit: str, about: str, value: float, bounds: tuple[float, float]) -> Quantity:
    return Quantity(unit, about, default=value, origin="assumed", bounds=bounds)


@model(
    "insulation.microspheres",
    inputs={
        **BOUNDARIES,
        "thickness": THICKNESS,
        "gas": replace(GAS, default="nitrogen"),
        "gas_pressure": Quantity("Pa", "between the spheres", default=0, bounds=(0, 2 * ATMOSPHERE)),
    },
    parameters={
        "contact_conductivity": _assumed(
            "W/(m*K)", "through the contacts, at 300 K; a load raises it", 4e-4, POSITIVE
        ),
        "extinction": _assumed("1/m", "of heat radiation; a metal coat raises it", 8000, (1, np.inf)),
        "pore_size": _assumed("m", "the gap that the gas must cross, in effect", 1e-4, (1e-8, 0.01)),
        "continuum_factor": _assumed("", "times the conductivity of the free gas", 1.3, POSITIVE),
        "accommodation": ACCOMMODATION,
    },
    outputs=FLUX_AND_CONDUCTIVITY
    | {
        "radiation_share": Quantity("", "of the heat flux", bounds=(0, 1)),
        "gas_share": Quantity("", bounds=(0, 1)),
    },
    equation="k(T) = k_c T/300 K + 4 σ T³/(¾ β + 1/t) + the gas as in insulation.gas_pressure, averaged over T",
    source=f"Conduction beside radiation, after Cunnington and Tien in {SURVEY}, which keeps none of their constants",
    limits=(
        "Every default is assumed, and gives only an order of magnitude: fit them to a calorimeter test. The survey "
        "puts microspheres at two to four times the heat of installed multilayer insulation."
    ),
    typical=ROOM_TO_NITROGEN | {"thickness": 0.03},
    drafting=drafting.MICROSPHERES,
)
def microspheres(
    warm_temperature: Array,
    cold_temperature: Array,
    thickness: Array,
    gas: str,
    gas_pressure: Array,
    contact_conductivity: Array,
    extinction: Array,
    pore_size: Array,
    continuum_factor: Array,
    accommodation: Array,
) -> Values:
    """Effective conductivity of microsphere insulation.

    By hand, from 300 to 100 K through 0.1 m: the contacts give 0.4 × 200/300 = 0.267 mW/(m K), and radiation
    σ (300⁴ − 100⁴)/(200 × 6010) = 0.377.

    >>> found = microspheres(warm_temperature=300, cold_temperature=100, thickness=0.1)
    >>> print(f"{found['conductivity'] * 1000:.3f} mW/(m K)")
    0.644 mW/(m K)
    """
    warm, cold, difference = warm_temperature, cold_temperature, drop(warm_temperature, cold_temperature)
    contacts = contact_conductivity * (warm + cold) / 600
    radiation = STEFAN_BOLTZMANN * (warm**4 - cold**4) / (difference * (0.75 * extinction + 1 / thickness))

    def of_gas(temperature: Array) -> Array:
        between = ThinGas.at(gas, temperature, accommodation[..., None])
        return between.conductivity(
            gas_pressure[..., None], pore_size[..., None], continuum_factor[..., None]
        )

    through_gas = 0 * gas_pressure
    if gas_pressure.any():
        require_gas(gas, gas_pressure, "cold_temperature", cold + 1)  # a wall at the boiling point is allowed
        through_gas = mean_between(of_gas, cold, warm, points=8)
    conductivity = contacts + radiation + through_gas
    return {
        "conductivity": conductivity,
        "heat_flux": conductivity * difference / thickness,
        "radiation_share": radiation / conductivity,
        "gas_share": through_gas / conductivity,
    }
