"""Heat flow along the shields of multilayer insulation."""

from ..declare import Array, Quantity, Values, model
from . import drafting
from .common import BOUNDARIES, POSITIVE, ROOM_TO_NITROGEN, SURVEY, drop


@model(
    "insulation.lateral",
    inputs={
        **BOUNDARIES,
        "shield_conductivity": Quantity("W/(m*K)", "along the shield alone", bounds=POSITIVE),
        "radiation_number": Quantity(
            "", "Tien's N: radiation over conduction", bounds=POSITIVE, valid=(0.04, 4.6)
        ),
    },
    parameters={"tunnelling_factor": Quantity("", "c: 1 in Tien's own tests", default=1, bounds=POSITIVE)},
    outputs={"lateral_conductivity": Quantity("W/(m*K)", "with the radiation that tunnels between shields")},
    equation="k_e = k [1 + c N (1 + θ)(1 + θ²)], with θ = Tc/Th",
    source=f"Tien et al., Advances in Cryogenic Engineering 18 (1972); the form reproduces Table 1 in {SURVEY}",
    limits="c depends on the spacer and the gap, and the survey does not give Tien's expression for it.",
    typical=ROOM_TO_NITROGEN | {"shield_conductivity": 1, "radiation_number": 1},
    drafting=drafting.LATERAL,
)
def lateral(
    warm_temperature: Array,
    cold_temperature: Array,
    shield_conductivity: Array,
    radiation_number: Array,
    tunnelling_factor: Array,
) -> Values:
    """Effective conductivity along the shields."""
    theta = 1 - drop(warm_temperature, cold_temperature) / warm_temperature
    tunnelling = tunnelling_factor * radiation_number * (1 + theta) * (1 + theta**2)
    return {"lateral_conductivity": shield_conductivity * (1 + tunnelling)}
