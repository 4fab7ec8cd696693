"""Values against the limits of a model's declared quantities."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...models.declare import Array, Model
from .amounts import amount_in_si
from .errors import nearest
from .units import parse_unit, pretty, unit_for

USUAL_UNITS = {
    "": ["1", "%"],
    "K": ["K", "degC", "degF", "degR"],
    "m": ["m", "cm", "mm", "in", "ft"],
    "Pa": ["Pa", "kPa", "bar", "mbar", "psia", "torr"],
    "kg/m^3": ["kg/m^3", "g/cm^3", "lb/ft^3"],
    "W/m^2": ["W/m^2", "Btu/hr-ft2"],
    "W/(m*K)": ["W/(m*K)", "mW/(m*K)", "Btu/hr-ft-F"],
}

# The words by which laboratories write the choices of a text input.
SPELLINGS = {
    "nitrogen": "n2 ln2 gn2 lin gan liquidnitrogen",
    "oxygen": "o2 lo2 go2 lox gox liquidoxygen",
    "hydrogen": "h2 lh2 gh2 liquidhydrogen",
    "parahydrogen": "ph2 parah2",
    "helium": "he lhe ghe liquidhelium",
    "argon": "ar lar gar liquidargon",
    "methane": "ch4 lch4 gch4 liquidmethane",
    "spheroid": "sphere spherical",
    "sphere": "spherical",
    "cylinder": "cylindrical",
    "flat": "flatplate",
    "ss304": "304 304l 304ss 304lss ss304l 304stainless 304stainlesssteel",
    "ss316": "316 316l 316ss 316lss ss316l 316stainless 316stainlesssteel",
    "al6061": "6061 6061t6 al6061t6 6061al",
    "al5083": "5083 5083al",
    "al2219": "2219 2219t87 al2219t87 2219al",
    "copper": "cu",
}


def span(low: float, high: float, unit: str) -> str:
    unit = f" {pretty(unit)}".rstrip()
    if low == high:
        return f"{low:g}{unit}"
    if np.isinf(low) or np.isinf(high):
        return f"at least {low:g}{unit}" if np.isinf(high) else f"at most {high:g}{unit}"
    return f"{low:g} to {high:g}{unit}"


def limits_in_si(low: str | float | None, high: str | float | None, unit: str) -> tuple[float, float]:
    """A bare number is in `unit`, and a missing end is infinite. Raises ValueError."""

    def in_si(given: str | float) -> float:
        return amount_in_si(given, unit) if isinstance(given, str) else parse_unit(unit).to_si(given)

    limits = -np.inf if low is None else in_si(low), np.inf if high is None else in_si(high)
    if limits[0] > limits[1]:
        raise ValueError(f"min ({low}) is above max ({high}), so no value could pass. Swap them.")
    return limits


def units_that_fit(ends: tuple[float, float], limits: tuple[float, float], unit: str) -> list[str]:
    """The usual units in which figures between these ends would lie within the limits."""
    return [
        text
        for text in USUAL_UNITS.get(unit, [])
        if not outside(unit_for(text, unit).to_si(np.array(ends)), limits).any()
    ]


def outside(values: Any, limits: tuple[float, float]) -> Array:
    """Where values lie outside the limits by more than the error of a unit conversion."""
    low, high = limits
    return np.asarray((values < low - 1e-9 * abs(low)) | (values > high + 1e-9 * abs(high)))


def argument_value(model: Model, name: str, given: str | float) -> float | str:
    """A value written by a user, in SI and within what the model accepts. Raises ValueError."""
    if name not in model.arguments:
        raise ValueError(f"{model.name} takes no '{name}'. {nearest(name, model.arguments)}")
    quantity = model.arguments[name]
    if quantity.choices:
        if given not in quantity.choices:
            raise ValueError(f"{name} cannot be '{given}'. {nearest(str(given), quantity.choices)}")
        return given
    value = amount_in_si(given, quantity.unit, strict=True)
    if outside(value, quantity.bounds):
        hint = "" if quantity.unit else " A plain number is a fraction; add % for a percentage."
        raise ValueError(f"{name} is {given}, and must be {span(*quantity.bounds, quantity.unit)}.{hint}")
    return value


def choice_named(text: str, choices: Iterable[str]) -> str | None:
    """Give the choice that a text names, as "LN2" does nitrogen. Capitals, blanks and hyphens do not matter."""
    by_word = {choice.lower(): choice for choice in choices}
    if text.strip().lower() in by_word:
        return by_word[text.strip().lower()]
    word = re.sub(r"[\s-]", "", text.lower().replace("₂", "2").replace("₄", "4"))
    return next(
        (choice for own, choice in by_word.items() if word in (own, *SPELLINGS.get(own, "").split())), None
    )
