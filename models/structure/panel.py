"""The lightest insulation and wax that keep a bond line under its limit."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..declare import Impossible, Quantity, Values, model
from . import SOURCE, faces, layers
from .conduction import HOTTEST
from .wall import PCM_MATERIAL, SENSORS, SOAK_BACK, TILE, wall

THINNEST, THICKEST = 1e-4, 2.0  # m, of insulation
UNSENSED = {"refinement": 1} | {f"depth_{n}": np.nan for n in SENSORS}
SIZED = ("insulation_thickness", "pcm_thickness")


def _least(excess: Callable[[float], float], guess: float) -> float:
    """The thickness of insulation at which the excess falls to zero. It starts near a guess, to spare solutions."""
    from scipy.optimize import brentq

    low = high = guess
    while excess(high) > 0:
        if high == THICKEST:
            raise Impossible(f"{THICKEST:g} m of insulation does not keep the bond line under bond_limit.")
        low, high = high, min(1.3 * high, THICKEST)
    while low == high or excess(low) < 0:
        if low == THINNEST:
            return low
        low, high = max(low / 1.3, THINNEST), low
    return brentq(excess, low, high, rtol=1e-6)  # pyright: ignore[reportReturnType, reportArgumentType]


@model(
    "structure.lightest_panel",
    inputs={
        **faces.INPUTS,
        "bond_limit": Quantity("K", "that the back of the insulation may reach", bounds=(1, HOTTEST)),
        "pcm_material": PCM_MATERIAL,
    },
    parameters={
        **{name: quantity for name, quantity in layers.PARAMETERS.items() if name not in SIZED},
        **faces.PARAMETERS,
        "container_share": Quantity(
            "", "mass that holds the wax, over the wax's own", default=0, bounds=(0, 100)
        ),
    },
    curves=layers.CURVES,
    one_of=faces.DRIVERS,
    outputs={
        "insulation_thickness": Quantity("m", "of the lightest panel", numerical=0.01),
        "pcm_thickness": Quantity("m", "zero where wax saves nothing", numerical=0.02),
        "pcm_weight": Quantity("kg/m^2", "of wax alone", numerical=0.02),
        "unit_weight": Quantity("kg/m^2", "of insulation, wax and its container", numerical=2e-3),
        "plain_thickness": Quantity("m", "of the insulation that is needed with no wax", numerical=2e-3),
        "plain_weight": Quantity("kg/m^2", "of that", numerical=2e-3),
        "soak_back": SOAK_BACK,
    },
    equation="The least ρ_i t_i + (1 + c) ρ_w t_w at which peak_bond_temperature of structure.wall is bond_limit",
    source=f"The trade of {SOURCE}, section 5.3 and Figs. 89, 90 and 105",
    limits=(
        "The other layers are as given, and are not weighed. The sizing sees only the history, so carry it on "
        "until soak_back is near zero. The least weight is flat: a tenth more or less wax changes it little."
    ),
    laws={"Wax is used only where it saves weight.": lambda v: v["unit_weight"] <= v["plain_weight"]},
    typical=TILE
    | {"bond_limit": 422, "pcm_material": "shellwax_700"}
    | {"pcm_density": 800, "pcm_specific_heat": 2019, "pcm_conductivity": 2},
)
def lightest_panel(bond_limit: float, container_share: float, **given: Any) -> Values:
    """The lightest insulation and wax for a limit on the bond line.

    By hand, for an insulation that stores nothing: 1000 K across k = 0.05 W/(m K) for 1000 s, into a wax that takes
    200 kJ/kg, weighs ρ t + k ΔT τ/(h t). At 200 kg/m³ the least is 2 √(ρ k ΔT τ/h) = 14.1 kg/m², half of it wax.

    >>> tile = dict(insulation_density=200, insulation_specific_heat=0.01, insulation_conductivity=0.05)
    >>> skin = dict(structure_thickness=0.01, structure_density=100, structure_specific_heat=500)
    >>> wax = dict(pcm_density=800, pcm_specific_heat=1, pcm_conductivity=1e3, structure_conductivity=1e3)
    >>> wax.update(latent_heat=2e5, melting_start=300, melting_end=301, initial_temperature=300)
    >>> found = lightest_panel(time=[0, 1000], front_temperature=1300.5, bond_limit=400, **tile, **skin, **wax)
    >>> print(f"{found['unit_weight'][0]:.0f} kg/m², {found['pcm_weight'][0]:.0f} of wax")
    14 kg/m², 7 of wax
    """
    from scipy.optimize import minimize_scalar

    if bond_limit <= given["initial_temperature"]:
        raise Impossible("bond_limit must be above initial_temperature.")
    if np.isnan([given["insulation_density"], given["pcm_density"]]).any():
        raise Impossible("insulation_density and pcm_density are needed, to weigh those layers.")
    density, wax_density = given["insulation_density"], given["pcm_density"] * (1 + container_share)
    sized: dict[float, float] = {}

    def heated(thickness: float, wax: float) -> Values:
        return wall.function(**given, **UNSENSED, insulation_thickness=thickness, pcm_thickness=wax)

    def weight(wax: float) -> float:
        guess = sized[min(sized, key=lambda tried: abs(tried - wax))] if sized else 0.05
        excess = functools.cache(lambda t: heated(t, wax)["peak_bond_temperature"] - bond_limit)
        sized[wax] = _least(excess, guess)
        return density * sized[wax] + wax_density * wax

    plain = weight(0.0)
    most = plain / wax_density
    best = minimize_scalar(weight, bounds=(0, most), method="bounded", options={"xatol": 2e-3 * most})
    wax = float(best.x) if best.fun < plain else 0.0  # pyright: ignore[reportAttributeAccessIssue]
    return {
        "insulation_thickness": sized[wax],
        "pcm_thickness": wax,
        "pcm_weight": wax * given["pcm_density"],
        "unit_weight": density * sized[wax] + wax_density * wax,
        "plain_thickness": sized[0.0],
        "plain_weight": plain,
        "soak_back": max(heated(sized[each], each)["soak_back"] for each in {0.0, wax}),
    }
