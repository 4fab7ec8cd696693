"""How far a drain empties a tank."""

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..properties.fluids import saturation
from . import drafting
from .quantities import POSITIVE, SCHEDULE, TANK

OVERRUN = 1.05  # a drain that would end beyond this ullage has a wrong rate, time or volume


@model(
    "tank.ullage_after_drain",
    inputs={
        "outflow": Quantity("kg/s", "of the liquid", bounds=POSITIVE),
        "propellant": TANK["propellant"],
        "volume": TANK["volume"],
        **{name: SCHEDULE[name] for name in ("initial_ullage", "duration", "initial_pressure")},
        "cutoff_ullage": Quantity(
            "", "at which the outflow stops", default=0.99, origin="assumed", bounds=(0.5, 1)
        ),
    },
    outputs={"final_ullage": SCHEDULE["final_ullage"]},
    equation="final_ullage = min(initial_ullage + ṁ t/(ρ V), cutoff_ullage)",
    source="The volume of the liquid that has left, with its density from CoolProp",
    limits="The liquid is saturated at the initial pressure, and none of it evaporates.",
    typical={"outflow": 10, "propellant": "oxygen", "volume": 10, "initial_ullage": 0.05, "duration": 400},
    drafting=drafting.ULLAGE_AFTER_DRAIN,
)
def ullage_after_drain(
    outflow: Array,
    propellant: str,
    volume: Array,
    initial_ullage: Array,
    duration: Array,
    initial_pressure: Array,
    cutoff_ullage: Array,
) -> Values:
    """The ullage at the end of a drain at a steady mass flow.

    Liquid oxygen at one atmosphere has 1141 kg/m³, so 1141 kg are a tenth of a tank of 10 m³:

    >>> tank = dict(propellant="oxygen", volume=10, initial_ullage=0.05)
    >>> print(f"{ullage_after_drain(**tank, outflow=11.41, duration=100)['final_ullage']:.3f}")
    0.150
    """
    density = saturation(propellant, initial_pressure).liquid_density
    ullage = initial_ullage + outflow * duration / (density * volume)
    if np.any(ullage > OVERRUN):
        raise Impossible("outflow and duration drain more liquid than the volume holds. Check all three.")
    if np.any(initial_ullage > cutoff_ullage):
        raise Impossible("initial_ullage is above cutoff_ullage, so nothing can drain.")
    return {"final_ullage": np.minimum(ullage, cutoff_ullage)}
