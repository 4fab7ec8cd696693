"""The standard tolerance classes of thermocouples and platinum resistance sensors.

Thermocouples have the classes of IEC 60584-1 and the limits of ASTM E230, and platinum sensors the classes of
IEC 60751. The figures are second-hand, from makers' tables. Temperatures here are in °C, as in the standards.
"""

import re
from dataclasses import dataclass

import numpy as np

from .declare import Array

ICE_POINT = 273.15


@dataclass(frozen=True)
class ToleranceClass:
    """The limit is `least` or a share of |t|, whichever is more; or their sum, if they are `added`.

    It holds from `low` to `high`. Some classes have another least and share `below_zero`.
    """

    least: float
    share: float
    low: float
    high: float
    added: bool = False
    below_zero: tuple[float, float] | None = None

    def limit(self, temperature: Array) -> Array:
        """In kelvin, for temperatures in kelvin.

        IEC 60751 gives class A 0.15 + 0.002 |t|, and IEC 60584-1 gives type K of class 1 0.004 |t| above 375 °C:

        >>> print(f"{tolerance_class('Pt100 class A').limit(np.array(373.15)):.2f}")
        0.35
        >>> print(f"{tolerance_class('type K class 1').limit(np.array(773.15)):.2f}")
        2.00
        """
        t = temperature - ICE_POINT
        if self.added:
            return self.least + self.share * np.abs(t)
        least, share = self.below_zero or (self.least, self.share)
        return np.where(t < 0, np.maximum(least, share * -t), np.maximum(self.least, self.share * t))

    def is_outside(self, temperature: Array) -> Array:
        return (temperature - ICE_POINT < self.low - 1e-6) | (temperature - ICE_POINT > self.high + 1e-6)


THERMOCOUPLES = {
    ("T", "class 1"): ToleranceClass(0.5, 0.004, -40, 350),
    ("T", "class 2"): ToleranceClass(1.0, 0.0075, -40, 350),
    ("T", "class 3"): ToleranceClass(1.0, 0.015, -200, 40),
    ("E", "class 1"): ToleranceClass(1.5, 0.004, -40, 800),
    ("E", "class 2"): ToleranceClass(2.5, 0.0075, -40, 900),
    ("E", "class 3"): ToleranceClass(2.5, 0.015, -200, 40),
    ("J", "class 1"): ToleranceClass(1.5, 0.004, -40, 750),
    ("J", "class 2"): ToleranceClass(2.5, 0.0075, -40, 750),
    **{(kind, "class 1"): ToleranceClass(1.5, 0.004, -40, 1000) for kind in "KN"},
    **{(kind, "class 2"): ToleranceClass(2.5, 0.0075, -40, 1200) for kind in "KN"},
    **{(kind, "class 3"): ToleranceClass(2.5, 0.015, -200, 40) for kind in "KN"},
    **{(kind, "class 2"): ToleranceClass(1.5, 0.0025, 0, 1600) for kind in "RS"},
    ("T", "standard limits"): ToleranceClass(1.0, 0.0075, -200, 370, below_zero=(1.0, 0.015)),
    ("T", "special limits"): ToleranceClass(0.5, 0.004, 0, 370),
    ("E", "standard limits"): ToleranceClass(1.7, 0.005, -200, 870, below_zero=(1.7, 0.01)),
    ("E", "special limits"): ToleranceClass(1.0, 0.004, 0, 870),
    ("J", "standard limits"): ToleranceClass(2.2, 0.0075, 0, 760),
    ("J", "special limits"): ToleranceClass(1.1, 0.004, 0, 760),
    ("K", "standard limits"): ToleranceClass(2.2, 0.0075, -200, 1260, below_zero=(2.2, 0.02)),
    ("N", "standard limits"): ToleranceClass(2.2, 0.0075, 0, 1260),
    **{(kind, "special limits"): ToleranceClass(1.1, 0.004, 0, 1260) for kind in "KN"},
    **{(kind, "standard limits"): ToleranceClass(1.5, 0.0025, 0, 1480) for kind in "RS"},
    **{(kind, "special limits"): ToleranceClass(0.6, 0.001, 0, 1480) for kind in "RS"},
}
PLATINUM = {  # the ranges are those of wire-wound sensors
    "AA": ToleranceClass(0.1, 0.0017, -50, 250, added=True),
    "A": ToleranceClass(0.15, 0.002, -100, 450, added=True),
    "B": ToleranceClass(0.3, 0.005, -196, 600, added=True),
    "C": ToleranceClass(0.6, 0.01, -196, 600, added=True),
}


def tolerance_class(text: str) -> ToleranceClass:
    """From "type K class 1", "type T special limits" or "Pt100 class A". Raises ValueError."""
    words = " ".join(text.replace(",", " ").split())
    platinum = re.fullmatch(r"(?:pt ?\d*|platinum|rtd|prt) class (\w+)", words, re.IGNORECASE)
    if platinum and platinum[1].upper() in PLATINUM:
        return PLATINUM[platinum[1].upper()]
    couple = re.fullmatch(r"(?:type )?(\w) (class \d|\w+ limits)", words, re.IGNORECASE)
    if couple and (found := THERMOCOUPLES.get((couple[1].upper(), couple[2].lower()))):
        return found
    known = [name for kind, name in THERMOCOUPLES if couple and kind == couple[1].upper()]
    choices = f" That type has {', '.join(known)}." if known else ""
    raise ValueError(
        f'\'{text}\' is no known tolerance class. Write it like "type K class 1", "type T special limits" '
        f'or "Pt100 class A".{choices}'
    )
