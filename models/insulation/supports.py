"""Conduction along struts, pipes and feed lines."""

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..properties import solids
from . import drafting
from .common import BOUNDARIES, POSITIVE, ROOM_TO_NITROGEN, drop, factor

MATERIAL = tuple(solids.CONDUCTIVITY)
LENGTH = Quantity("m", "between the two temperatures", bounds=(1e-4, 1e3))
FACTOR = {"conductivity_factor": factor("times NIST's conductivity")}
HEAT = Quantity("W", "along one member", bounds=POSITIVE)
LIMITS = (
    "Conduction alone, up to 300 K, with insulated sides. No radiation inside a tube, or contact resistance."
)


def _integral(material: str, warm: Array, cold: Array) -> Array:
    drop(warm, cold)
    solids.require_fitted(material, warm_temperature=warm, cold_temperature=cold)
    return solids.CONDUCTIVITY[material].integral(cold, warm)


@model(
    "insulation.strut",
    inputs={
        "material": Quantity(choices=MATERIAL),
        **BOUNDARIES,
        "area": Quantity("m^2", "of the solid cross-section", bounds=POSITIVE),
        "length": LENGTH,
    },
    parameters=FACTOR,
    outputs={"heat_leak": HEAT, "conductivity_integral": Quantity("W/m", "∫ k dT")},
    equation="Q = (A/L) ∫ k dT",
    source=solids.SOURCE,
    limits=LIMITS,
    typical=ROOM_TO_NITROGEN | {"material": "ss304", "area": 1e-4, "length": 0.5},
    drafting=drafting.SUPPORT,
)
def strut(
    material: str,
    warm_temperature: Array,
    cold_temperature: Array,
    area: Array,
    length: Array,
    conductivity_factor: Array,
) -> Values:
    """Heat conducted along a strut of constant section."""
    integral = conductivity_factor * _integral(material, warm_temperature, cold_temperature)
    return {"heat_leak": area / length * integral, "conductivity_integral": integral}


@model(
    "insulation.pipe",
    inputs={
        "material": Quantity(about="of the wall or liner", choices=MATERIAL),
        **BOUNDARIES,
        "diameter": Quantity("m", "outside the wall, under any overwrap", bounds=(1e-4, 10)),
        "wall_thickness": Quantity("m", bounds=(1e-6, 1)),
        "length": LENGTH,
        "overwrap": Quantity(about="of a composite feed line", default="g10_warp", choices=MATERIAL),
        "overwrap_thickness": Quantity("m", default=0, bounds=(0, 1)),
    },
    parameters=FACTOR,
    outputs={"heat_leak": HEAT},
    equation="Q = Σ (A/L) ∫ k dT over the wall and its overwrap",
    source=solids.SOURCE,
    limits=f"{LIMITS} The fluid in the line is left out.",
    typical=ROOM_TO_NITROGEN | {"material": "ss304", "diameter": 0.05, "wall_thickness": 1e-3, "length": 0.5},
    drafting=drafting.SUPPORT,
)
def pipe(
    material: str,
    warm_temperature: Array,
    cold_temperature: Array,
    diameter: Array,
    wall_thickness: Array,
    length: Array,
    overwrap: str,
    overwrap_thickness: Array,
    conductivity_factor: Array,
) -> Values:
    """Heat conducted along a pipe, a tubular strut or a composite feed line."""
    if np.any(2 * wall_thickness > diameter):
        raise Impossible("wall_thickness is more than half the diameter.")
    heat = (
        np.pi
        * (diameter - wall_thickness)
        * wall_thickness
        * _integral(material, warm_temperature, cold_temperature)
    )
    if overwrap_thickness.any():
        section = np.pi * (diameter + overwrap_thickness) * overwrap_thickness
        heat = heat + section * _integral(overwrap, warm_temperature, cold_temperature)
    return {"heat_leak": conductivity_factor * heat / length}
