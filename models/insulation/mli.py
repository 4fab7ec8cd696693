"""Multilayer insulation (MLI) as solid conduction, radiation and gas conduction side by side."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..declare import Array, Quantity, Values, model
from ..physical import TORR
from ..properties import air
from ..roots import falling_root
from . import drafting
from .common import (
    FLUX_AND_CONDUCTIVITY,
    LAYER_DENSITY,
    POSITIVE,
    ROOM_TO_NITROGEN,
    TESTED_BOUNDARIES,
    drop,
    factor,
    mean_between,
)

SOURCE = (
    "Keller, Cunnington and Glassford, NASA CR-134477 (1974); modified in NASA/TM-2004-213175. Second-hand"
)
LIMITS = "For an ideal blanket of aluminized Mylar, with no seams, and nitrogen below about 1e-3 torr."
REFERENCE_TEMPERATURE = 300.0  # K
REFERENCE_DENSITY = 3000.0  # layers/m

# The ranges are those of the bundled tank and calorimeter tests.
DENSITY = replace(LAYER_DENSITY, valid=(700, 8000))
SHIELDS = Quantity("", "how many radiation shields", bounds=(1, 1e4), valid=(5, 100))
GAS = Quantity("Pa", "between the shields", default=0, bounds=POSITIVE, valid=(0, 1e-3 * TORR))
GAS_FORM = Quantity(
    about="bounded: by what dense nitrogen conducts; molecular: in proportion to the pressure, as published",
    default="bounded",
    former="molecular",
    choices=("bounded", "molecular"),
    method=True,
)
GASES = {"gas_pressure": GAS, "gas_form": GAS_FORM}
BLANKET = ROOM_TO_NITROGEN | {"layer_density": 2000, "shields": 30}
FORM = Quantity(
    about="later: silk net; modified: Dacron net, perforated shields",
    choices=("later", "modified"),
    method=True,
)
FACTORS = {
    "emissivity": Quantity("", "of the shields at room temperature", default=0.031, bounds=(1e-3, 1)),
    "conduction_factor": factor("times the conduction term"),
    "radiation_factor": factor("times the radiation term"),
    "gas_factor": factor("times the gas term"),
}
OUTPUTS = FLUX_AND_CONDUCTIVITY | {
    "conduction_flux": Quantity("W/m^2", "through the spacers"),
    "radiation_flux": Quantity("W/m^2", "between the shields"),
    "gas_flux": Quantity("W/m^2", "through the residual gas"),
}
Terms = tuple[Array, Array, Array]


def _terms(
    form: str,
    warm: Array,
    cold: Array,
    density: Array,
    gas_pressure: Array,
    emissivity: Array,
    conduction_factor: Array,
    radiation_factor: Array,
    gas_factor: Array,
) -> Terms:
    """Conduction, radiation and gas flux in W/m², each times the number of shields."""
    mean, per_cm = (warm + cold) / 2, density / 100
    if form == "later":
        conductance, radiance = 8.95e-8 * per_cm**2.56 * mean, 5.39e-10
    else:
        conductance = 2.4e-4 * (0.017 + 7e-6 * (800 - mean) + 0.0228 * np.log(mean)) * per_cm**2.63
        radiance = 4.944e-10
    return (
        conduction_factor * conductance * (warm - cold),
        radiation_factor * radiance * emissivity * (warm**4.67 - cold**4.67),
        gas_factor * 1.46e4 * gas_pressure / TORR * (warm**0.52 - cold**0.52),
    )


def _bounded(molecular: Array, gas_form: str, warm: Array, cold: Array, thickness: Array) -> Array:
    """Sherman's rule. Nitrogen conducts within 3 % of air."""
    if gas_form == "molecular" or not np.any(molecular):
        return molecular
    dense = mean_between(air.conductivity, cold, warm, points=4) * (warm - cold) / thickness
    return np.where(dense != 0, molecular * dense / (molecular + dense), 0)


def _outputs(
    terms: Terms, resistance: Array, thickness: Array, warm: Array, cold: Array, gas_form: str
) -> Values:
    conduction, radiation, gas = (term / resistance for term in terms)
    gas, difference = _bounded(gas, gas_form, warm, cold, thickness), drop(warm, cold)
    flux = conduction + radiation + gas
    parts = {"conduction_flux": conduction, "radiation_flux": radiation, "gas_flux": gas}
    return {"heat_flux": flux, "conductivity": flux * thickness / difference, **parts}


@model(
    "insulation.lockheed",
    inputs={
        "form": FORM,
        **TESTED_BOUNDARIES,
        "layer_density": DENSITY,
        "shields": SHIELDS,
        **GASES,
    },
    parameters=FACTORS,
    outputs=OUTPUTS,
    equation=(
        "q = [8.95e-8 n^2.56 Tm (Th − Tc) + 5.39e-10 ε (Th^4.67 − Tc^4.67) + 1.46e4 P (Th^0.52 − Tc^0.52)] / N, "
        "in layers/cm and torr. "
        "Modified: 2.4e-4 (0.017 + 7e-6 (800 − Tm) + 0.0228 ln Tm) n^2.63 (Th − Tc), and 4.944e-10. "
        "The gas term is in series with nitrogen's own conduction"
    ),
    source=SOURCE,
    limits=LIMITS,
    typical=BLANKET | {"form": "later"},
    drafting=drafting.BLANKET,
)
def lockheed(
    form: str,
    warm_temperature: Array,
    cold_temperature: Array,
    layer_density: Array,
    shields: Array,
    gas_form: str,
    **rest: Array,
) -> Values:
    """Heat flux through MLI, by the later or the modified Lockheed equation."""
    terms = _terms(form, warm_temperature, cold_temperature, layer_density, **rest)
    return _outputs(terms, shields, shields / layer_density, warm_temperature, cold_temperature, gas_form)


def _exponent(about: str, published: float) -> Quantity:
    return Quantity("", about, default=published, bounds=(-10, 20))


@model(
    "insulation.mli",
    inputs={**TESTED_BOUNDARIES, "layer_density": DENSITY, "shields": SHIELDS, **GASES},
    parameters=FACTORS
    | {
        "density_exponent": _exponent("a: of layer density, in conduction", 2.56),
        "conduction_exponent": _exponent("b: of mean temperature, in conduction", 1),
        "radiation_exponent": _exponent("c: of temperature, in radiation", 4.67),
        "radiation_density_exponent": _exponent("d: of layer density, in radiation", 0),
        "gas_exponent": _exponent("g: of temperature, in gas conduction", 0.52),
        "shield_exponent": _exponent("s: of the number of shields", 1),
    },
    outputs=OUTPUTS,
    equation="q = [A nᵃ Tmᵇ (Th − Tc) + B ε nᵈ (Thᶜ − Tcᶜ) + C P (Thᵍ − Tcᵍ)] / Nˢ, n in 30/cm, T in 300 K",
    source=f"With its published constants it is the later Lockheed equation: {SOURCE}",
    limits="A free exponent describes the blankets that it was fitted to. Do not carry it beyond them.",
    typical=BLANKET,
    drafting=drafting.BLANKET,
)
def mli(
    warm_temperature: Array,
    cold_temperature: Array,
    layer_density: Array,
    shields: Array,
    gas_pressure: Array,
    gas_form: str,
    density_exponent: Array,
    conduction_exponent: Array,
    radiation_exponent: Array,
    radiation_density_exponent: Array,
    gas_exponent: Array,
    shield_exponent: Array,
    **factors: Array,
) -> Values:
    """Heat flux through MLI, with every exponent free."""
    # The later equation between the reference temperature and zero gives the size of each term.
    reference = np.array([REFERENCE_TEMPERATURE, 0, REFERENCE_DENSITY])
    a, b, c = _terms("later", reference[0], reference[1], reference[2], gas_pressure, **factors)
    warm, cold = warm_temperature / REFERENCE_TEMPERATURE, cold_temperature / REFERENCE_TEMPERATURE
    n = layer_density / REFERENCE_DENSITY
    terms = (
        2 * a * n**density_exponent * ((warm + cold) / 2) ** conduction_exponent * (warm - cold),
        b * n**radiation_density_exponent * (warm**radiation_exponent - cold**radiation_exponent),
        c * (warm**gas_exponent - cold**gas_exponent),
    )
    return _outputs(
        terms, shields**shield_exponent, shields / layer_density, warm_temperature, cold_temperature, gas_form
    )


ZONES = ("inner", "middle", "outer")


@model(
    "insulation.variable_density",
    inputs={"form": FORM, **TESTED_BOUNDARIES, **GASES}
    | {f"{zone}_density": DENSITY for zone in ZONES}
    | {f"{zone}_shields": SHIELDS for zone in ZONES},
    parameters=FACTORS,
    outputs=FLUX_AND_CONDUCTIVITY
    | {
        "inner_temperature": Quantity("K", "between the inner and middle zones"),
        "outer_temperature": Quantity("K", "between the middle and outer zones"),
    },
    equation="The same flux passes through three zones in series, each by insulation.lockheed",
    source=SOURCE,
    limits=LIMITS,
    laws={
        "The temperature rises outward.": lambda v: (
            (v["cold_temperature"] <= v["inner_temperature"])
            & (v["inner_temperature"] <= v["outer_temperature"])
            & (v["outer_temperature"] <= v["warm_temperature"])
        )
    },
    typical=ROOM_TO_NITROGEN
    | {"form": "modified", "inner_density": 800, "middle_density": 1200, "outer_density": 1600}
    | {"inner_shields": 10, "middle_shields": 15, "outer_shields": 20},
    drafting=drafting.VARIABLE_DENSITY,
)
def variable_density(
    form: str, warm_temperature: Array, cold_temperature: Array, gas_form: str, **rest: Any
) -> Values:
    """Heat flux through MLI that is packed loosely near the cold wall and densely outside."""
    difference = drop(warm_temperature, cold_temperature)
    zones = [(rest.pop(f"{zone}_density"), rest.pop(f"{zone}_shields")) for zone in ZONES]

    def flux_in(density: Array, shields: Array) -> Callable[[Array, Array], Array]:
        def flux(warm: Array, cold: Array) -> Array:
            conduction, radiation, gas = (
                term / shields for term in _terms(form, warm, cold, density, **rest)
            )
            return conduction + radiation + _bounded(gas, gas_form, warm, cold, shields / density)

        return flux

    inner, middle, outer = (flux_in(*zone) for zone in zones)

    def second_boundary(first: Array) -> Array:
        return falling_root(lambda t: outer(warm_temperature, t) - middle(t, first), first, warm_temperature)

    def surplus(first: Array) -> Array:
        return outer(warm_temperature, second_boundary(first)) - inner(first, cold_temperature)

    first = falling_root(surplus, cold_temperature, warm_temperature)
    flux, thickness = inner(first, cold_temperature), sum(shields / density for density, shields in zones)
    return {
        "heat_flux": flux,
        "conductivity": flux * thickness / difference,
        "inner_temperature": first,
        "outer_temperature": second_boundary(first),
    }
