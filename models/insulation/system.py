"""A whole insulated tank's heat budget."""

import numpy as np

from ..customary import HOUR
from ..declare import Array, Impossible, Quantity, Values, model
from ..properties import fluids
from . import drafting
from .common import CRYOGEN, POSITIVE, SURVEY, factor

AREA = Quantity("m^2", "of the blanket, at mid-thickness", bounds=POSITIVE)
BOILOFF = Quantity("kg/s", "liquid evaporated")


def zero_or_more(unit: str, about: str) -> Quantity:
    return Quantity(unit, about, default=0, bounds=POSITIVE)


@model(
    "insulation.budget",
    inputs={
        **CRYOGEN,
        "area": AREA,
        "blanket_flux": Quantity("W/m^2", "through the unbroken blanket", bounds=POSITIVE),
        "seam_length": zero_or_more("m", "of all seams"),
        "seam_heat": zero_or_more("W/m", "per unit length"),
        "pins": zero_or_more("", "how many"),
        "pin_heat": zero_or_more("W", "each"),
        "struts": zero_or_more("", "how many"),
        "strut_heat": zero_or_more("W", "each"),
        "penetration_heat": zero_or_more("W", "of all pipes and wires"),
        "other_heat": zero_or_more("W", "such as residual gas"),
        "liquid_mass": Quantity("kg", "for daily_loss", optional=True, bounds=POSITIVE),
    },
    parameters={"workmanship_factor": factor("times blanket, seams and pins")},
    outputs={
        "heat_leak": Quantity("W", "in all"),
        "blanket_share": Quantity("", "of the heat leak"),
        "seam_share": Quantity(""),
        "pin_share": Quantity(""),
        "strut_share": Quantity(""),
        "penetration_share": Quantity(""),
        "boiloff_rate": BOILOFF,
        "boiloff_per_day": Quantity("kg", "evaporated in 24 h"),
        "daily_loss": Quantity("", "the same, as a share of liquid_mass"),
    },
    equation="Q = f (q A + q_seam L + n_pin Q_pin) + n_strut Q_strut + Q_penetrations + Q_other;  ṁ = Q / h_fg",
    source=f"The budgets of Walburn and of Leonhard in {SURVEY}; latent heat from CoolProp",
    limits="The paths are taken as independent. Bundled budgets run from 2 % over the measured heat to 41 % short.",
    laws={
        "The shares come to no more than the whole.": lambda v: (
            sum(v[f"{part}_share"] for part in ("blanket", "seam", "pin", "strut", "penetration")) <= 1 + 1e-9
        )
    },
    typical={
        "fluid": "parahydrogen",
        "pressure": 101325,
        "area": 16,
        "blanket_flux": 0.2,
        "liquid_mass": 350,
    },
    cautions={
        "No heat enters, or there is no liquid, so a share has no value.": lambda v: (
            (v["heat_leak"] == 0) | (v["liquid_mass"] == 0)
        )
    },
    drafting=drafting.BUDGET,
)
def budget(
    fluid: str, pressure: Array, liquid_mass: Array, workmanship_factor: Array, **given: Array
) -> Values:
    """The heat leak of a tank from its parts, and its boil-off per day."""
    for size, heat in (("seam_length", "seam_heat"), ("pins", "pin_heat"), ("struts", "strut_heat")):
        if np.any((given[size] > 0) != (given[heat] > 0)):
            raise Impossible(f"{size} and {heat} go together. Give both, or neither.")
    parts = {
        "blanket": workmanship_factor * given["blanket_flux"] * given["area"],
        "seam": workmanship_factor * given["seam_heat"] * given["seam_length"],
        "pin": workmanship_factor * given["pin_heat"] * given["pins"],
        "strut": given["strut_heat"] * given["struts"],
        "penetration": given["penetration_heat"],
    }
    total = sum(parts.values()) + given["other_heat"]
    rate = total / fluids.saturation(fluid, pressure).latent_heat
    daily = {"boiloff_per_day": rate * 24 * HOUR, "daily_loss": rate * 24 * HOUR / liquid_mass}
    return {"heat_leak": total, "boiloff_rate": rate, **daily} | {
        f"{name}_share": q / total for name, q in parts.items()
    }
