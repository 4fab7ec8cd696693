"""What heats the front of a wall, and what cools its back."""

import numpy as np

from ..declare import Impossible, Quantity, Values
from ..signals.history import is_given
from .conduction import HOTTEST, REFERENCE, Faces

TEMPERATURES = (1, HOTTEST)
DRIVERS = (("heat_flux", "front_temperature", "gas_temperature"),)
INPUTS = {
    "time": Quantity("s", "the wall is uniform at the first row", history=True),
    "heat_flux": Quantity("W/m^2", "before re-radiation and convection", history=True, optional=True),
    "flux": Quantity(
        about="what heat_flux is; a gauge reads the incident one",
        default="absorbed",
        choices=("absorbed", "incident"),
    ),
    "front_temperature": Quantity(
        "K", "in place of a flux", history=True, optional=True, bounds=TEMPERATURES
    ),
    "gas_temperature": Quantity(
        "K",
        "before the front; in a fast flow, its recovery temperature",
        history=True,
        optional=True,
        bounds=(1, 3e4),
        adds=True,
    ),
    "front_coefficient": Quantity(
        "W/(m^2*K)", "of convection to that gas", history=True, optional=True, bounds=(0, 1e7)
    ),
    "initial_temperature": Quantity("K", bounds=TEMPERATURES),
    "surroundings_temperature": Quantity(
        "K", "radiant; else the initial one", optional=True, bounds=(0, HOTTEST)
    ),
    "pore_pressure": Quantity("Pa", "of air in the insulation", history=True, optional=True, bounds=(0, 1e7)),
    "back": Quantity(
        about="a thermostat starts to cool at set_temperature, and holds it",
        default="adiabatic",
        choices=("adiabatic", "convective", "cooled", "thermostat"),
    ),
    "coolant_temperature": Quantity("K", "behind the wall", history=True, optional=True, bounds=TEMPERATURES),
    "set_temperature": Quantity("K", "of a thermostat", optional=True, bounds=TEMPERATURES),
}
PARAMETERS = {
    "heat_flux_factor": Quantity("", "times heat_flux", default=1, bounds=(0, np.inf)),
    "emissivity": Quantity("", "of the front", default=0.8, origin="assumed", bounds=(0, 1)),
    "absorptivity": Quantity("", "of an incident flux; else the emissivity", optional=True, bounds=(0, 1)),
    "free_convection": Quantity(
        "W/(m^2*K^(4/3))",
        "adds h = this × ΔT^⅓; in still air, 1.52 facing up and 1.31 upright",
        optional=True,
        bounds=(0, 100),
    ),
    "back_coefficient": Quantity("W/(m^2*K)", "of a convective back", optional=True, bounds=(0, np.inf)),
}
BACKS = {
    "adiabatic": set(),
    "convective": {"coolant_temperature", "back_coefficient"},
    "cooled": {"coolant_temperature"},
    "thermostat": {"set_temperature"},
}


def _front(given: Values) -> Values:
    has_film = is_given(given["front_coefficient"]) or is_given(given["free_convection"])
    if has_film != is_given(given["gas_temperature"]):
        raise Impossible(
            "gas_temperature goes with front_coefficient or free_convection. Give both or neither."
        )
    if is_given(given["absorptivity"]) and given["flux"] != "incident":
        raise Impossible(
            'absorptivity has no effect on an absorbed flux. Set flux = "incident", or leave it out.'
        )
    if is_given(given["front_temperature"]) and not is_given(given["heat_flux"]):
        if has_film:
            raise Impossible(
                "convection has no effect on a front held at front_temperature. Leave out one of them."
            )
        return {"front": given["front_temperature"], "front_held": True}
    if not (has_film or is_given(given["heat_flux"])):
        raise Impossible("the front needs heat_flux, front_temperature or gas_temperature.")
    absorbed = given["heat_flux_factor"] * np.nan_to_num(given["heat_flux"])
    if given["flux"] == "incident":
        absorbed = absorbed * given["absorptivity" if is_given(given["absorptivity"]) else "emissivity"]
    around = (
        "surroundings_temperature" if is_given(given["surroundings_temperature"]) else "initial_temperature"
    )
    front = {"front": absorbed, "emissivity": given["emissivity"], "surroundings": given[around]}
    if not has_film:
        return front
    return front | {
        "gas": given["gas_temperature"],
        "coefficient": np.nan_to_num(given["front_coefficient"]),
        "free_convection": np.nan_to_num(given["free_convection"]),
    }


def _back(given: Values) -> Values:
    back = given["back"]
    if {name for name in set().union(*BACKS.values()) if is_given(given[name])} != BACKS[back]:
        raise Impossible(
            f"back is {back}. A cooled back takes coolant_temperature, a convective one that and "
            "back_coefficient, a thermostat set_temperature, and an adiabatic one none of them."
        )
    if back == "thermostat":
        if given["set_temperature"] < given["initial_temperature"]:
            raise Impossible("set_temperature is below initial_temperature. Use a cooled back for that.")
        return {"back": given["set_temperature"], "back_limited": True}
    if back == "adiabatic":
        return {}
    coefficient = given["back_coefficient"] if back == "convective" else np.inf
    return {"back": given["coolant_temperature"], "back_coefficient": coefficient}


def faces_of(given: Values) -> Faces:
    for name in (name for name, quantity in INPUTS.items() if quantity.history):
        if is_given(given[name]) and np.isnan(given[name]).any():
            raise Impossible(f"{name} is missing in some rows of a run. Exclude those rows in the manifest.")
    if is_given(given["pore_pressure"]) != is_given(given["half_pressure"]):
        raise Impossible("pore_pressure and half_pressure go together. Give both or neither.")
    pores = {}
    if is_given(given["half_pressure"]):
        pores["denseness"] = REFERENCE * np.maximum(given["pore_pressure"], 1e-12) / given["half_pressure"]
    return Faces(**_front(given), **_back(given), **pores)
