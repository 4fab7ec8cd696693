"""The transient layered wall, as a study sees it."""

from typing import Any

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from ..signals.history import is_given
from . import SOURCE, drafting, faces, kernel, layers
from .conduction import Solution, solve

SENSORS = range(1, 5)
PCM_MATERIAL = Quantity(
    about="fills in the melting constants", default="other", choices=("other", "shellwax_700")
)
SOAK_BACK = Quantity(
    "delta_K", "the most that the peak could still rise with no more heating", valid=(0, 0.5)
)
TILE = {  # made up
    "time": np.array([0, 300, 900, 1200, 2e4]),
    "heat_flux": np.array([0, 1e5, 1e5, 0, 0]),
    "initial_temperature": 310,
    "insulation_density": 240,
    "insulation_specific_heat": 1000,
    "insulation_conductivity": 0.08,
    "structure_thickness": 2e-3,
    "structure_density": 2700,
    "structure_specific_heat": 900,
    "structure_conductivity": 150,
}


def _sensors(solution: Solution, given: Values) -> dict[str, Array | float]:
    readings = {}
    for sensor in SENSORS:
        if (depth := given[f"depth_{sensor}"]) > solution.depths[-1] * (1 + 1e-9):
            raise Impossible(
                f"depth_{sensor} is {depth:g} m, and the wall is {solution.depths[-1]:g} m thick."
            )
        readings[f"temperature_{sensor}"] = solution.at(depth) if is_given(depth) else np.nan
    return readings


def _temperature(about: str) -> Quantity:
    return Quantity("K", about, numerical=5e-4)


def _heat(about: str) -> Quantity:
    return Quantity("J/m^2", about, numerical=2e-3)


def _conserves_energy(v: Values) -> Array:
    flows = (
        np.abs(v["heat_entered"]).max() + np.abs(v["heat_removed"]).max() + np.abs(v["heat_radiated"]).max()
    )
    return np.abs(v["heat_entered"] - v["heat_stored"] - v["heat_removed"]) <= 1e-3 * flows + 1


@model(
    "structure.wall",
    inputs={
        **faces.INPUTS,
        "pcm_material": PCM_MATERIAL,
        **{
            f"depth_{n}": Quantity("m", "of a sensor, from the front", optional=True, bounds=(0, 50))
            for n in SENSORS
        },
        "refinement": Quantity(
            "", "times the cells and the steps, rounded", default=1, bounds=(1, 32), count=True, method=True
        ),
    },
    parameters=layers.PARAMETERS | faces.PARAMETERS,
    curves=layers.CURVES,
    one_of=faces.DRIVERS,
    outputs={
        **{
            f"temperature_{n}": Quantity("K", f"at depth_{n}", optional=True, numerical=1.5e-3)
            for n in SENSORS
        },
        "surface_temperature": _temperature("of the front"),
        "bond_temperature": _temperature(
            "of the insulation's back, else the front; with only a table, of its last layer's front"
        ),
        "back_temperature": _temperature("of the back"),
        "peak_surface_temperature": _temperature("over the whole history"),
        "peak_bond_temperature": _temperature("over the whole history"),
        "soak_back": SOAK_BACK,
        "latent_fraction": Quantity("", "of the pcm's phase-change heat that is taken up", numerical=5e-3),
        "heat_entered": _heat("through the front, net of re-radiation and convection"),
        "heat_radiated": _heat("from a front that is not held"),
        "heat_convected": _heat("from the front to the gas"),
        "heat_stored": _heat("in the wall"),
        "heat_removed": _heat("through the back"),
        "removal_flux": Quantity("W/m^2", "through the back", numerical=2e-3),
        "peak_removal_flux": Quantity("W/m^2", "over the whole history", numerical=2e-3),
    },
    equation=(
        "ρ ∂h/∂t = ∂/∂x (k ∂T/∂x) in each layer, and q = ΔT/R at a joint;  "
        "front: α q − εσ(T⁴ − T∞⁴) − (h + C |T − T_gas|^⅓)(T − T_gas), or T;  "
        "insulation: k = f [k₀ + k₁ (T − 300) + k₃ (T³ − 300³) + φ k_air(T) / (1 + p½ T / (300 p))]"
    ),
    source=f"{SOURCE}, sections 3.1.3, 3.2.2, 4.4.2 and 5.3 to 5.5; the gas term is Kaganer's form, second-hand",
    limits=(
        "Heat flows in one dimension, and nothing decomposes. There is no convection unless it is given. The peaks "
        "are those up to the last row, so carry the history on until soak_back is near zero."
    ),
    laws={"The heat that enters is stored or removed.": _conserves_energy},
    typical=TILE | {"insulation_thickness": 0.05, "gas_temperature": 300, "front_coefficient": 10},
    drafting=drafting.WALL,
)
def wall(time: Array, refinement: float, **given: Any) -> Values:
    """Temperatures and heat flows in a layered wall under a history of heating.

    By hand: gas at 1000 K, a film of 0.1, a board of 0.2 and a joint of 0.05 m² K/W pass 2000 W/m² to a plate
    at 300 K, and the board's back is 100 K above the plate.

    >>> board = dict(insulation_thickness=0.02, insulation_conductivity=0.1, insulation_contact_resistance=0.05)
    >>> board.update(insulation_density=200, insulation_specific_heat=1000, emissivity=0, initial_temperature=300)
    >>> plate = dict(structure_thickness=1e-3, structure_conductivity=400)
    >>> plate.update(structure_density=9000, structure_specific_heat=400)
    >>> sides = dict(gas_temperature=1000, front_coefficient=10, back="cooled", coolant_temperature=300)
    >>> found = wall(time=[0, 1e5], **board, **plate, **sides)
    >>> print(f"{found['removal_flux'][-1]:.0f} W/m², {found['bond_temperature'][-1]:.0f} K")
    2000 W/m², 400 K
    """
    stack, sides = layers.layers_of(given), faces.faces_of(given | {"time": time})
    solution = solve(stack, time, given["initial_temperature"], sides, round(refinement))
    bond = solution.faces[0, 1] if stack[0].name == "insulation" else 0
    if stack[0].name not in layers.LAYERS:
        bond = solution.faces[-1, 0]
    latent = sum(
        one.thickness * one.density * np.trapezoid(one.latent.values, one.latent.knots) for one in stack
    )
    heats = solution.heats.T
    return {
        **_sensors(solution, given),
        "surface_temperature": solution.temperatures[:, 0],
        "bond_temperature": solution.temperatures[:, bond],
        "back_temperature": solution.temperatures[:, -1],
        "peak_surface_temperature": solution.highest[0],
        "peak_bond_temperature": solution.highest[bond],
        "soak_back": max(solution.temperatures[-1].max() - solution.highest[bond], 0),
        "latent_fraction": heats[kernel.LATENT] / latent if latent > 0 else 0.0,
        "heat_entered": heats[kernel.ENTERED],
        "heat_radiated": heats[kernel.RADIATED],
        "heat_convected": heats[kernel.CONVECTED],
        "heat_stored": heats[kernel.STORED],
        "heat_removed": heats[kernel.REMOVED],
        "removal_flux": heats[kernel.REMOVAL_FLUX],
        "peak_removal_flux": heats[kernel.PEAK_REMOVAL_FLUX, -1],
    }
