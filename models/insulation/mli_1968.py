"""Lockheed's nine equations of 1968 for multilayer insulation (MLI)."""

import numpy as np

from ..customary import BTU_PER_HOUR_FOOT_RANKINE, INCH, RANKINE
from ..declare import Array, Quantity, Values, model
from ..physical import STEFAN_BOLTZMANN
from . import drafting
from .common import (
    FLUX_AND_CONDUCTIVITY,
    ROOM_TO_NITROGEN,
    SURVEY,
    TESTED_BOUNDARIES,
    THICKNESS,
    drop,
    factor,
)
from .mli import DENSITY

# The conduction coefficient, in Btu/(h ft °R) with layers/in and °R; its density exponent; the radiation
# multiplier; and the layers/in of the material in Leonhard and Hyde's Table 1.
SYSTEMS = {
    "silk_net": (1.13e-9, 1, 1, 60),
    "nrc2": (5.90e-12, 2, 1, 40),
    "superfloc": (3.23e-11, 2, 1, 30),
    "nylon_net": (6.0e-11, 1.4, 1, 80),
    "dexiglas": (4.58e-12, 2, 2.7, 60),
    "tissuglas": (1.83e-12, 2, 1.7, 100),
    "crinkled_tissuglas": (4.6e-12, 2, 1.7, 60),
    "open_cell_foam": (1.26e-14, 5.1, 1, 22),
    "closed_cell_foam": (3.5e-15, 5.7, 1, 21),
}
PIVOT = 100  # layers/in, at which a change of exponent changes nothing


@model(
    "insulation.lockheed_1968",
    inputs={
        "system": Quantity(about="the spacer, or the trade name", choices=tuple(SYSTEMS)),
        **TESTED_BOUNDARIES,
        "layer_density": DENSITY,
        "thickness": THICKNESS,
    },
    parameters={
        "emissivity": Quantity("", "of a metallized face", default=0.03, origin="assumed", bounds=(1e-3, 1)),
        "back_emissivity": Quantity(
            "", "of NRC-2's bare face", default=0.4, origin="assumed", bounds=(1e-3, 1)
        ),
        "conduction_factor": factor("times the conduction term"),
        "radiation_factor": factor("times the radiation term"),
        "exponent_shift": Quantity("", "added to the density exponent, about 100 layers/in", default=0),
    },
    outputs=FLUX_AND_CONDUCTIVITY
    | {"compression": Quantity("", "layer_density over the system's usual one", valid=(0, 1.5))},
    equation="k = a n^b Tm + c σ (Th² + Tc²)(Th + Tc) t / [(N − 1)(1/ε₁ + 1/ε₂ − 1)], with N = n t",
    source=f"Lockheed report K-17-68-5 (1968), as given by {SURVEY}",
    limits=(
        "For lightly loaded blankets in a hard vacuum. On compressed Superfloc it is up to 14 times too high. "
        "The limit on compression is assumed: the survey gives no range."
    ),
    typical=ROOM_TO_NITROGEN | {"system": "superfloc", "layer_density": 1200, "thickness": 0.025},
    cautions={
        "layer_density × thickness is one shield or less, which is no blanket.": lambda v: (
            v["layer_density"] * v["thickness"] <= 1
        )
    },
    drafting=drafting.BLANKET_1968,
)
def lockheed_1968(
    system: str,
    warm_temperature: Array,
    cold_temperature: Array,
    layer_density: Array,
    thickness: Array,
    emissivity: Array,
    back_emissivity: Array,
    conduction_factor: Array,
    radiation_factor: Array,
    exponent_shift: Array,
) -> Values:
    """Effective conductivity of nine MLI systems, by Lockheed's 1968 equations.

    An inch of Superfloc at 30 layers/in, from 540 to 140 °R, is 2.6e-5 Btu/(h ft °R) by hand in the equation's
    own units. Leonhard and Hyde's table has 2.5e-5.

    >>> blanket = dict(system="superfloc", layer_density=30 / 0.0254, thickness=0.0254)
    >>> found = lockheed_1968(**blanket, warm_temperature=540 / 1.8, cold_temperature=140 / 1.8)
    >>> print(f"{found['conductivity'] / 1.73073:.1e}")
    2.6e-05
    """
    coefficient, exponent, multiplier, usual = SYSTEMS[system]
    warm, cold, per_inch = warm_temperature, cold_temperature, layer_density * INCH
    conduction = coefficient * per_inch**exponent * (warm + cold) / 2 / RANKINE * BTU_PER_HOUR_FOOT_RANKINE
    conduction = conduction * (per_inch / PIVOT) ** exponent_shift
    resistance = 1 / emissivity + 1 / (back_emissivity if system == "nrc2" else emissivity) - 1
    gaps = np.where(layer_density * thickness > 1, layer_density * thickness - 1, np.nan)
    radiation = (
        multiplier * STEFAN_BOLTZMANN * (warm**2 + cold**2) * (warm + cold) * thickness / (gaps * resistance)
    )
    conductivity = conduction_factor * conduction + radiation_factor * radiation
    return {
        "conductivity": conductivity,
        "heat_flux": conductivity * drop(warm, cold) / thickness,
        "compression": per_inch / usual,
    }
