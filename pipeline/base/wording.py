"""Numbers for people to read, in the report and on the terminal alike."""

import math

from .budget import Budget
from .records import Interval
from .units import pretty

NOTHING = "–"
MANY = 100  # degrees of freedom; more are not worth a mention


def count(how_many: int, one: str, several: str = "") -> str:
    return f"{how_many} {one if how_many == 1 else several or one + 's'}"


def listing(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def span(low: float, high: float) -> str:
    """With enough digits to tell its ends apart."""
    digits = max(3, 2 + math.ceil(math.log10(max(abs(low), abs(high)) / (high - low)))) if high > low else 3
    return " to ".join(f"{float(f'{end:.{digits}g}'):.12g}".replace("e-0", "e-") for end in (low, high))


def number(value: float | None, digits: int = 3) -> str:
    if value is None or math.isnan(value):
        return NOTHING
    if value and math.isfinite(value) and not 1e-3 <= abs(value) < 1e6:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa}e{int(exponent)}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:.0f}"
    return f"{value:#.{digits}g}".rstrip(".") if value else "0"


def to_match(value: float | None, uncertainty: float | None) -> str:
    """A value with the digits that two digits of its uncertainty justify."""
    if not value or not uncertainty:
        return number(value, 4)
    return number(
        value, min(max(2 + math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)), 2), 12)
    )


def plus_minus(value: float | None, stderr: float | None) -> str:
    return to_match(value, stderr) + (f" ± {number(stderr, 2)}" if stderr else "")


def interval(ends: Interval | None, uncertainty: float | None = None) -> str:
    if ends is None:
        return NOTHING
    if uncertainty is None and ends[0] is not None and ends[1] is not None:
        uncertainty = (ends[1] - ends[0]) / 4
    return " to ".join("no limit" if end is None else to_match(end, uncertainty) for end in ends)


def with_unit(text: str, unit: str) -> str:
    return text if text == NOTHING else f"{text} {pretty(unit)}".strip()


def percent(value: float | None, decimals: int = 1) -> str:
    return NOTHING if value is None else f"{value:.{decimals}f} %"


def chance(probability: float | None) -> str:
    """Rounding must not turn a likelihood into a certainty."""
    if probability is None or 0.001 <= probability <= 0.999:
        return percent(probability and 100 * probability)
    return "< 0.1 %" if probability < 0.5 else "> 99.9 %"


def budget(found: Budget) -> str:
    value = to_match(found.value, found.uncertainty)
    if found.uncertainty is None:
        return f"{found.name} = {with_unit(value, found.unit)}, with no known uncertainty"
    said = f"{found.name} = {with_unit(f'{value} ± {number(found.uncertainty, 2)}', found.unit)}"
    if found.degrees_of_freedom is None or found.degrees_of_freedom > MANY:
        return said
    return f"{said}, with {count(math.floor(round(found.degrees_of_freedom, 6)), 'degree')} of freedom"
