"""The heat that a phase-change material takes up, as peaks in its specific heat."""

from typing import Any

import numpy as np

from ..customary import BTU, POUND, RANKINE
from ..declare import Array, Impossible, Quantity, Values, model
from . import SOURCE, drafting
from .conduction import HOTTEST, PropertyCurve

NARROWEST = 0.01  # K, of a melting range


def fahrenheit(degrees: float) -> float:
    return (degrees + 459.67) * RANKINE


# Shellwax 700, from sections 5.1 and 5.3.
SHELLWAX = {
    "latent_heat": Quantity("J/kg", "of fusion", default=82 * BTU / POUND, bounds=(0, np.inf)),
    "melting_start": Quantity("K", "where fusion begins", default=fahrenheit(140), bounds=(1, HOTTEST)),
    "melting_peak": Quantity("K", "of greatest specific heat", default=fahrenheit(170), bounds=(1, HOTTEST)),
    "melting_end": Quantity("K", "where all is liquid", default=fahrenheit(183), bounds=(1, HOTTEST)),
    "transition_heat": Quantity("J/kg", "of solid transitions", default=25 * BTU / POUND, bounds=(0, np.inf)),
    "transition_start": Quantity(
        "K", "they end where fusion begins", default=fahrenheit(110), bounds=(1, HOTTEST)
    ),
}
SPECIFIC_HEAT = 2019.0  # J/(kg K), where Fig. 86's ranges for solid and liquid waxes meet


def _triangle(heat: float, start: float, peak: float, end: float) -> PropertyCurve:
    return PropertyCurve(np.array([start, peak, end]), np.array([0, 2 * heat / (end - start), 0]))


def excess_specific_heat(
    latent_heat: float,
    melting_start: float,
    melting_peak: float,
    melting_end: float,
    transition_heat: float,
    transition_start: float,
) -> PropertyCurve:
    """A triangle for fusion, and one before it for the solid transitions. A NaN peak is in the middle."""
    if not melting_end - melting_start >= 0.999 * NARROWEST:
        raise Impossible(f"melting_end must be given, at least {NARROWEST:g} K above melting_start.")
    peak = (melting_start + melting_end) / 2 if np.isnan(melting_peak) else melting_peak
    if not melting_start < peak < melting_end:
        raise Impossible("melting_peak must lie between melting_start and melting_end.")
    fusion = _triangle(latent_heat, melting_start, peak, melting_end)
    if not transition_heat > 0:
        return fusion
    if not melting_start - transition_start >= 0.999 * NARROWEST:
        raise Impossible("transition_heat needs a transition_start below melting_start.")
    middle = (transition_start + melting_start) / 2
    return fusion + _triangle(transition_heat, transition_start, middle, melting_start)


@model(
    "structure.wax",
    inputs={
        "temperature": Quantity("K", bounds=(1, HOTTEST), valid=(250, fahrenheit(400))),
        "initial_temperature": Quantity("K", default=fahrenheit(100), bounds=(1, HOTTEST)),
    },
    parameters={
        "specific_heat": Quantity(
            "J/(kg*K)", "of solid and liquid", default=SPECIFIC_HEAT, origin="assumed", bounds=(1, np.inf)
        ),
        **SHELLWAX,
    },
    outputs={
        "heat_absorbed": Quantity("J/kg", "since the initial temperature"),
        "effective_specific_heat": Quantity("J/(kg*K)", "with the phase changes"),
    },
    equation="c_eff = c + a triangle of area h_transition + a triangle of area h_fusion;  Δh = ∫ c_eff dT",
    source=f"{SOURCE}, sections 5.1 to 5.3 and Fig. 86",
    limits="The heats and temperatures are the report's. The triangles are assumed, and hold for freezing too.",
    laws={
        "Warming takes heat.": lambda v: (
            v["heat_absorbed"] * (v["temperature"] - v["initial_temperature"]) >= 0
        )
    },
    drafting=drafting.WAX,
)
def wax(temperature: Array, initial_temperature: Array, specific_heat: Array, **peaks: Any) -> Values:
    """Heat taken up by a wax: Shellwax 700 by default."""

    def one(end: Array, start: Array, *values: float) -> tuple[Array, Array]:
        excess = excess_specific_heat(**dict(zip(peaks, values, strict=True)))
        return excess.integral(end) - excess.integral(start), excess(end)

    latent, excess = np.vectorize(one, otypes="dd")(temperature, initial_temperature, *peaks.values())
    return {
        "heat_absorbed": specific_heat * (temperature - initial_temperature) + latent,
        "effective_specific_heat": specific_heat + excess,
    }
