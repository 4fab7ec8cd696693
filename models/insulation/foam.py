"""Closed-cell foam."""

from ..declare import Array, Quantity, Values, model
from ..frost.wall import FOAM_K0, FOAM_K1, SOURCE
from . import drafting
from .common import FLUX_AND_CONDUCTIVITY, POSITIVE, ROOM_TO_NITROGEN, TESTED_BOUNDARIES, THICKNESS, drop

ROOM = 300.0  # K


@model(
    "insulation.foam",
    inputs={**TESTED_BOUNDARIES, "thickness": THICKNESS},
    parameters={
        "room_conductivity": Quantity(
            "W/(m*K)", "at 300 K", default=FOAM_K0 + FOAM_K1 * ROOM, bounds=POSITIVE
        ),
        "conductivity_slope": Quantity("W/(m*K^2)", default=FOAM_K1),
    },
    outputs=FLUX_AND_CONDUCTIVITY,
    equation="k = k₃₀₀ + b (Tm − 300 K)",
    source=f"The published constants are those of sprayed-on CPR 488 in {SOURCE}, equation (A-2)",
    limits="Another foam needs its own constants. A line misses the bend where the blowing agent condenses.",
    typical=ROOM_TO_NITROGEN | {"thickness": 0.025},
    drafting=drafting.FOAM,
)
def foam(
    warm_temperature: Array,
    cold_temperature: Array,
    thickness: Array,
    room_conductivity: Array,
    conductivity_slope: Array,
) -> Values:
    """Foam conductivity as a straight line in temperature."""
    conductivity = room_conductivity + conductivity_slope * ((warm_temperature + cold_temperature) / 2 - ROOM)
    return {
        "conductivity": conductivity,
        "heat_flux": conductivity * drop(warm_temperature, cold_temperature) / thickness,
    }
