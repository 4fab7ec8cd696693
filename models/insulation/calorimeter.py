"""From a calorimeter's heat to the figures that describe an insulation."""

from dataclasses import replace

import numpy as np

from ..declare import Array, Drafting, Impossible, Quantity, Values, model
from ..physical import STEFAN_BOLTZMANN
from . import drafting
from .common import (
    BOUNDARIES,
    FLUX_AND_CONDUCTIVITY,
    POSITIVE,
    ROOM_TO_NITROGEN,
    SURVEY,
    THICKNESS,
    drop,
    net_heat,
)

SIZES = {"flat": ("area",), "cylinder": ("diameter", "length"), "sphere": ("diameter",)}


@model(
    "insulation.performance",
    inputs={
        "heat_leak": net_heat("through the specimen"),
        "shape": Quantity(about="flat also serves for a tank of known mean area", choices=tuple(SIZES)),
        "area": Quantity("m^2", "if flat", optional=True, bounds=POSITIVE),
        "diameter": Quantity(
            "m", "of a cylinder or sphere, under the insulation", optional=True, bounds=POSITIVE
        ),
        "length": Quantity("m", "of a cylinder's measuring section", optional=True, bounds=POSITIVE),
        "thickness": THICKNESS,
        **BOUNDARIES,
        "density": Quantity("kg/m^3", "of the insulation, for ρk", optional=True, bounds=POSITIVE),
    },
    outputs=FLUX_AND_CONDUCTIVITY
    | {
        "mean_area": Quantity("m^2", "that the flux refers to"),
        "effective_emittance": Quantity(""),
        "density_conductivity": Quantity("kg*W/(m^4*K)", "ρk"),
    },
    equation=(
        "q = Q/A;  k = q t/ΔT;  ε = q / σ(Th⁴ − Tc⁴). A is the logarithmic mean of the two faces for a "
        "cylinder, and their geometric mean for a sphere"
    ),
    source=f"Steady one-dimensional conduction; ε as Tawil and Caloger define it in {SURVEY}",
    typical=ROOM_TO_NITROGEN
    | {
        "heat_leak": 1,
        "shape": "flat",
        "area": 1,
        "diameter": 0.2,
        "length": 0.6,
        "thickness": 0.02,
        "density": 40,
    },
    cautions={"The specimen has no area.": lambda v: ~(v["mean_area"] > 0)},
    drafting=drafting.PERFORMANCE,
)
def performance(
    heat_leak: Array,
    shape: str,
    thickness: Array,
    warm_temperature: Array,
    cold_temperature: Array,
    density: Array,
    **size: Array,
) -> Values:
    """Heat flux, effective conductivity, effective emittance and ρk from a measured heat leak.

    In NASA CR-134747, Perkins has 156 Btu/(h ft²) through 0.25 in, across 393 °F, as 0.10 Btu in/(h ft² °F):

    >>> slab = dict(shape="flat", area=1, thickness=0.25 * 0.0254, cold_temperature=20)
    >>> found = performance(**slab, heat_leak=156 * 3.15459, warm_temperature=20 + 393 / 1.8)
    >>> print(f"{found['conductivity'] / 0.144228:.2f}")
    0.10
    """
    if any(np.isnan(size[name]).all() for name in SIZES[shape]):
        raise Impossible(f"shape {shape} needs {' and '.join(SIZES[shape])}.")
    inner, outer = size["diameter"], size["diameter"] + 2 * thickness
    cylinder = np.pi * size["length"] * (outer - inner) / np.log(outer / inner)
    area = {"flat": size["area"], "cylinder": cylinder, "sphere": np.pi * inner * outer}[shape]
    flux = heat_leak / area
    conductivity = flux * thickness / drop(warm_temperature, cold_temperature)
    return {
        "heat_flux": flux,
        "conductivity": conductivity,
        "mean_area": area,
        "effective_emittance": flux / (STEFAN_BOLTZMANN * (warm_temperature**4 - cold_temperature**4)),
        "density_conductivity": density * conductivity,
    }


@model(
    "insulation.heated_calorimeter",
    inputs={
        "voltage": Quantity("V", "across the heater and its leads", bounds=POSITIVE),
        "current": Quantity("A", bounds=POSITIVE),
        "lead_resistance": Quantity(
            "ohm", "between the voltage taps and the heater", default=0, bounds=POSITIVE
        ),
        "parasitic_heat": Quantity("W", "lost through ends and wires", default=0),
        "heat_capacity": Quantity("J/K", "of the heated core", default=0, bounds=POSITIVE),
        "temperature_drift": Quantity("K/s", "of the core", default=0),
    },
    outputs={"heater_power": Quantity("W"), "heat_leak": net_heat("through the specimen")},
    equation="Q = V I − I² R − Q_parasitic − C dT/dt",
    source=f"An energy balance on the heated core, as in Hale's cylindrical calorimeter in {SURVEY}",
    typical={"voltage": 10, "current": 0.1},
    drafting=drafting.HEATED_CALORIMETER,
)
def heated_calorimeter(
    voltage: Array,
    current: Array,
    lead_resistance: Array,
    parasitic_heat: Array,
    heat_capacity: Array,
    temperature_drift: Array,
) -> Values:
    """The heat through a specimen in an electrically heated calorimeter."""
    power = (voltage - current * lead_resistance) * current
    return {"heater_power": power, "heat_leak": power - parasitic_heat - heat_capacity * temperature_drift}


@model(
    "insulation.scaled_flux",
    inputs={
        "heat_flux": Quantity("W/m^2", "as measured"),
        **BOUNDARIES,
        "new_warm_temperature": BOUNDARIES["warm_temperature"],
        "new_cold_temperature": replace(
            BOUNDARIES["cold_temperature"], about="else unchanged", optional=True
        ),
        "radiative_share": Quantity("", "of the measured flux; 1 is the customary choice", bounds=(0, 1)),
    },
    parameters={
        "radiation_exponent": Quantity(
            "", "4.67 allows for emissivity rising with T", default=4, bounds=(1, 10)
        )
    },
    outputs={"scaled_heat_flux": Quantity("W/m^2", "between the new boundaries")},
    equation="q' = q [s (Th'⁴ − Tc'⁴)/(Th⁴ − Tc⁴) + (1 − s)(Th' − Tc')/(Th − Tc)]",
    source=f"With s = 1 it gives 11 of the 13 adjusted fluxes of Arthur D. Little, NASA CR-54929 (1966), in {SURVEY}",
    limits="The further the boundaries move, the more the result rests on radiative_share.",
    typical=ROOM_TO_NITROGEN | {"heat_flux": 1, "new_warm_temperature": 350, "radiative_share": 1},
    drafting=Drafting(reduces="rows"),
)
def scaled_flux(
    heat_flux: Array,
    warm_temperature: Array,
    cold_temperature: Array,
    new_warm_temperature: Array,
    new_cold_temperature: Array,
    radiative_share: Array,
    radiation_exponent: Array,
) -> Values:
    """A measured heat flux, carried to other boundary temperatures."""
    warm, cold = (
        new_warm_temperature,
        np.where(np.isnan(new_cold_temperature), cold_temperature, new_cold_temperature),
    )
    conduction = drop(warm, cold) / drop(warm_temperature, cold_temperature)
    n = radiation_exponent
    radiation = (warm**n - cold**n) / (warm_temperature**n - cold_temperature**n)
    return {
        "scaled_heat_flux": heat_flux * (radiative_share * radiation + (1 - radiative_share) * conduction)
    }
