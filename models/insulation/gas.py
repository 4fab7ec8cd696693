"""Conduction through gas: between shields at any pressure, and across a still layer."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..physical import ATMOSPHERE
from ..properties import fluids
from . import drafting
from .common import (
    BOUNDARIES,
    FLUX_AND_CONDUCTIVITY,
    LAYER_DENSITY,
    POSITIVE,
    ROOM_TO_NITROGEN,
    THICKNESS,
    drop,
    factor,
    mean_between,
)

GAS = Quantity(about="what fills the gaps", choices=fluids.FLUIDS)
ACCOMMODATION = Quantity("", "of each wall", default=0.9, origin="assumed", bounds=(1e-4, 1))


@dataclass(frozen=True)
class ThinGas:
    """`free` is its conductivity in the continuum, and `molecular` its conductance per pascal between two walls."""

    free: Array
    molecular: Array

    @classmethod
    def at(cls, gas: str, temperature: Array, accommodation: Array) -> Self:
        free, cv = (fluids.dilute(name, temperature, gas) for name in ("L", "CVMASS"))
        r = fluids.gas_constant(gas)
        return cls(
            free, accommodation / (2 - accommodation) * (cv + r / 2) / np.sqrt(2 * np.pi * r * temperature)
        )

    def conductivity(
        self, pressure: Array | float, gap: Array, continuum_factor: Array | float = 1.0
    ) -> Array:
        """Across gaps of this width, by Sherman's rule."""
        rarefied, dense = self.molecular * pressure * gap, continuum_factor * self.free
        return rarefied * dense / (rarefied + dense + 1e-300)


def require_gas(gas: str, pressure: Array, name: str, temperature: Array) -> None:
    if np.any(pressure > fluids.condensing_pressure(temperature, gas)):
        raise Impossible(f"{gas} condenses at this {name} and pressure.")


@model(
    "insulation.gas_pressure",
    inputs={
        "gas": GAS,
        "gas_pressure": Quantity(
            "Pa", "between the shields", bounds=(0, 2 * ATMOSPHERE), valid=(0, ATMOSPHERE)
        ),
        "mean_temperature": Quantity("K", bounds=(4, 1000), valid=(225, 365)),
        "layer_density": LAYER_DENSITY,
    },
    parameters={
        "vacuum_conductivity": Quantity("W/(m*K)", "of the blanket with no gas, at 300 K", bounds=POSITIVE),
        "vacuum_exponent": Quantity("", "of its rise with the mean temperature", default=0, bounds=(0, 10)),
        "accommodation": ACCOMMODATION,
        "continuum_factor": factor("times the conductivity of the free gas"),
    },
    outputs={"conductivity": FLUX_AND_CONDUCTIVITY["conductivity"]},
    equation=(
        "k = k₀ (T/300 K)ᵐ + 1 / (1/k_gas + n/h), with h = α/(2 − α) · (cv + R/2) p / √(2π R T) and R per unit mass"
    ),
    source="Knudsen's conduction, joined to the continuum by Sherman's rule, both second-hand; CoolProp's properties",
    limits=(
        "The pressure between the shields can differ widely from the chamber's. There is no convection. Below a "
        "gas's triple point its properties are extrapolated."
    ),
    typical={
        "gas": "helium",
        "gas_pressure": 1,
        "mean_temperature": 297,
        "layer_density": 1200,
        "vacuum_conductivity": 1e-4,
    },
    drafting=drafting.GAS_PRESSURE,
)
def gas_pressure(
    gas: str,
    gas_pressure: Array,
    mean_temperature: Array,
    layer_density: Array,
    vacuum_conductivity: Array,
    vacuum_exponent: Array,
    accommodation: Array,
    continuum_factor: Array,
) -> Values:
    """Effective conductivity of a blanket, from vacuum to one atmosphere."""
    require_gas(gas, gas_pressure, "mean_temperature", mean_temperature)
    between = ThinGas.at(gas, mean_temperature, accommodation)
    empty = vacuum_conductivity * (mean_temperature / 300) ** vacuum_exponent
    return {"conductivity": empty + between.conductivity(gas_pressure, 1 / layer_density, continuum_factor)}


@model(
    "insulation.gas_layer",
    inputs={
        "gas": GAS,
        "warm_temperature": BOUNDARIES["warm_temperature"],
        "cold_temperature": replace(BOUNDARIES["cold_temperature"], bounds=(2.2, 1000)),
        "thickness": THICKNESS,
        "pressure": Quantity("Pa", "of the gas", default=ATMOSPHERE, bounds=(1e3, 1e7)),
    },
    parameters={"gas_factor": factor("times the gas alone; it takes in the cell walls and the filler")},
    outputs=FLUX_AND_CONDUCTIVITY,
    equation="q = f/t ∫ k_gas dT",
    source="Fourier's law, with the gas's conductivity from CoolProp",
    limits="For cells or a filler fine enough to stop convection. It is the least that such a layer can conduct.",
    typical=ROOM_TO_NITROGEN | {"gas": "helium", "thickness": 0.03},
    drafting=drafting.GAS_LAYER,
)
def gas_layer(
    gas: str,
    warm_temperature: Array,
    cold_temperature: Array,
    thickness: Array,
    pressure: Array,
    gas_factor: Array,
) -> Values:
    """Heat flux across still gas, as in a purged blanket or an internal honeycomb."""
    difference = drop(warm_temperature, cold_temperature)

    def local(temperature: Array) -> Array:
        require_gas(gas, pressure[..., None], "cold_temperature", temperature)
        dense = fluids.lookup("L", "T", temperature, "P", pressure[..., None], gas)
        is_thin = temperature < fluids.constant("Tmin", gas)
        return np.where(is_thin, fluids.dilute("L", temperature, gas), dense) if is_thin.any() else dense

    conductivity = gas_factor * mean_between(local, cold_temperature, warm_temperature)
    return {"conductivity": conductivity, "heat_flux": conductivity * difference / thickness}
