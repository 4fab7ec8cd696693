"""The weight of a skin that soaks up a heat load: bare metal, or metal under an overcoat."""

import math
from typing import Any

import numpy as np

from ..declare import Array, Impossible, Quantity, Values, model
from . import POSITIVE, SOURCE, drafting
from .conduction import HOTTEST, Faces, Layer, PropertyCurve, Solution, solve
from .wax import fahrenheit

INPUTS = {
    "maximum_temperature": Quantity("K", "that the metal may reach", bounds=(1, HOTTEST)),
    "initial_temperature": Quantity("K", "at lift-off", bounds=(1, HOTTEST), valid=(277, 334)),
}
PARAMETERS = {
    "heat_load": Quantity("J/m^2", "absorbed over the flight", bounds=(0, np.inf)),
    "specific_heat": Quantity("J/(kg*K)", "of the metal, as a mean", bounds=POSITIVE),
    "carry_over": Quantity(
        "", "share of a change at lift-off that reaches the peak", default=0.4, bounds=(0, 1)
    ),
    "reference_temperature": Quantity(
        "K", "of a lift-off that ascent leaves unchanged", default=fahrenheit(90), bounds=(1, HOTTEST)
    ),
}
TYPICAL = {"maximum_temperature": 422, "initial_temperature": 300, "heat_load": 9e5, "specific_heat": 900}
CARRY_OVER = (
    "The carry-over is that of a booster's skin away from the tanks; set it to 1 for any other start, such as "
    "a cold tank wall."
)
PULSE = np.linspace(0, 1, 81)
SOAK = np.geomspace(1e-4, 1, 60)


def _start(
    maximum_temperature: Array, initial_temperature: Array, carry_over: Array, reference_temperature: Array
) -> Array:
    """The temperature when heating begins: the air of early ascent takes out much of the day's difference."""
    start = reference_temperature + carry_over * (initial_temperature - reference_temperature)
    if (maximum_temperature <= np.maximum(start, initial_temperature)).any():
        raise Impossible(
            "maximum_temperature must be above the initial temperature, and that after early ascent."
        )
    return start


@model(
    "structure.heat_sink",
    inputs=INPUTS,
    parameters=PARAMETERS,
    outputs={"unit_weight": Quantity("kg/m^2", "of metal")},
    equation="w = Q / (c_p (T_max − T_eff)),  T_eff = 90 °F + f (T_liftoff − 90 °F)",
    source=f"{SOURCE}, section 4.5.3 and Fig. 85",
    limits=f"The metal is at one temperature and does not re-radiate. {CARRY_OVER}",
    typical=TYPICAL,
    drafting=drafting.HEAT_SINK,
)
def heat_sink(heat_load: Array, specific_heat: Array, **temperatures: Any) -> Values:
    """Weight of bare metal that a heat load needs.

    By hand: lift-off at 130 °F counts as 90 + 0.4 × 40 = 106 °F, so a limit of 286 °F leaves 100 K. Then
    900 kJ/m² needs 10 kg/m² of a metal of 900 J/(kg K).

    >>> limit, lift_off = (286 + 459.67) / 1.8, (130 + 459.67) / 1.8
    >>> found = heat_sink(heat_load=9e5, specific_heat=900, maximum_temperature=limit, initial_temperature=lift_off)
    >>> print(f"{found['unit_weight']:.2f} kg/m²")
    10.00 kg/m²
    """
    rise = temperatures["maximum_temperature"] - _start(**temperatures)
    return {"unit_weight": heat_load / (specific_heat * rise)}


def _sized(start: float, given: Values) -> tuple[float, float]:
    """The metal's weight, and the overcoat's greatest temperature."""
    from scipy.optimize import brentq

    thickness, density, c, k = (
        given[f"overcoat_{name}"] for name in ("thickness", "density", "specific_heat", "conductivity")
    )
    load, duration, limit = given["heat_load"], given["duration"], given["maximum_temperature"]
    bare = load / (given["specific_heat"] * (limit - start))
    if load == 0:
        return 0.0, start
    # Ten of the overcoat's own time constants pass every peak, however light or heavy the metal.
    time = np.append(duration * PULSE, duration + SOAK * (10 * thickness**2 * density * c / k + duration))
    shape = np.append(np.sin(np.pi * PULSE), 0 * SOAK)
    faces = Faces(
        load * shape / np.trapezoid(shape, time), emissivity=given["emissivity"], surroundings=start
    )
    overcoat = (
        [Layer("overcoat", thickness, density, PropertyCurve.line(c), PropertyCurve.line(k), 32)]
        if thickness
        else []
    )

    def heated(weight: float) -> Solution:
        # Only its weight counts: a metal is at one temperature beside an overcoat.
        metal = Layer(
            "metal",
            1e-3,
            weight / 1e-3,
            PropertyCurve.line(given["specific_heat"]),
            PropertyCurve.line(1e3),
            2,
        )
        return solve([*overcoat, metal], time, start, faces, steps=1)

    def excess(log_weight: float) -> float:
        return heated(math.exp(log_weight)).highest[-1] - limit

    # Go down from the bare weight, since a far lighter skin may be too hot to solve.
    high = math.log(1.01 * bare)
    while excess(low := high - math.log(2)) < 0:
        if (high := low) < math.log(1e-5 * bare):
            return 0.0, heated(math.exp(low)).highest[0]
    weight = math.exp(brentq(excess, low, high, xtol=1e-11))  # pyright: ignore[reportArgumentType]
    return weight, heated(weight).highest[0]


@model(
    "structure.overcoat",
    inputs={
        **INPUTS,
        "duration": Quantity("s", "of the heating, which is taken as half a sine", bounds=(1e-3, 1e6)),
        "overcoat_thickness": Quantity("m", bounds=(0, 0.5)),
    },
    parameters={
        **PARAMETERS,
        "overcoat_density": Quantity("kg/m^3", bounds=POSITIVE),
        "overcoat_specific_heat": Quantity("J/(kg*K)", bounds=POSITIVE),
        "overcoat_conductivity": Quantity("W/(m*K)", bounds=POSITIVE),
        "emissivity": Quantity("", "of the outer face", default=0.8, origin="assumed", bounds=(0, 1)),
    },
    outputs={
        "unit_weight": Quantity("kg/m^2", "of metal and overcoat", numerical=2e-3),
        "metal_weight": Quantity("kg/m^2", "zero where the overcoat alone is enough", numerical=2e-3),
        "peak_surface_temperature": Quantity("K", "of the overcoat, which must stand it", numerical=2e-3),
    },
    equation="The least metal whose peak in structure.wall, soak-back included, is T_max; it starts from T_eff",
    source=f"{SOURCE}, section 4.4.2",
    limits=(
        "The load does not fall as the surface warms, so under convective heating the weight is too high. "
        "The metal that strength needs is not checked. The report's overcoat curves are not in its text. "
        f"{CARRY_OVER}"
    ),
    typical=TYPICAL
    | {"duration": 100, "overcoat_thickness": 5e-4, "overcoat_density": 500}
    | {"overcoat_specific_heat": 1200, "overcoat_conductivity": 0.1},
)
def overcoat(
    initial_temperature: Array, carry_over: Array, reference_temperature: Array, **given: Any
) -> Values:
    """Weight of a heat sink under a non-metallic overcoat."""
    start = _start(given["maximum_temperature"], initial_temperature, carry_over, reference_temperature)

    def one(start: float, *values: float) -> tuple[float, float]:
        return (
            (np.nan, np.nan)
            if np.isnan([start, *values]).any()
            else _sized(start, dict(zip(given, values, strict=True)))
        )

    metal, surface = np.vectorize(one, otypes="dd")(start, *given.values())
    return {
        "unit_weight": metal + given["overcoat_thickness"] * given["overcoat_density"],
        "metal_weight": metal,
        "peak_surface_temperature": surface,
    }
