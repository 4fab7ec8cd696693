"""Units as engineers write them, resolved to a factor and an offset that give SI.

pint knows the units themselves. The grammar is ours, because pint reads "Btu/hr-ft2-F" as a
subtraction of farads.
"""

import functools
import math
import re
from dataclasses import dataclass, replace
from typing import Any, Literal

from .vocabulary import SLIPS, WORDS, in_other_capitals

BASES = {
    "[mass]": "kg",
    "[length]": "m",
    "[time]": "s",
    "[temperature]": "K",
    "[current]": "A",
    "[substance]": "mol",
}
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−", "0123456789-+-")
SCALES = {"K": (1.0, 0.0), "C": (1.0, 273.15), "F": (5 / 9, 459.67 * 5 / 9), "R": (5 / 9, 0.0)}
SCALE_WORDS = {"kelvin": "K", "celsius": "C", "fahrenheit": "F", "rankine": "R"}
REFUSED = {
    "micron": "may be a length or a pressure. Write um or mtorr",
    "microns": "may be a length or a pressure. Write um or mtorr",
    "mb": "may be a millibar or a millibarn. Write mbar",
}
# What pint makes of a unit typed in the wrong case: S, M, MM, G, H, PA, pa, c and k.
MISCASED = re.compile(r"siemens|.*molar|gauss|henry|peta.*|.+year|speed_of_light|boltzmann_constant")
GAUGE = re.compile(r"(psi|m?bar|[kM]?Pa|inHg|mmHg|inH2O)[ _-]?(?:g|\(g\)|\(?gau?ge\)?|rel\.?)", re.IGNORECASE)
# Spellings whose digits, blanks or brackets the grammar would take apart.
RESPELLED = (
    (r"\b(in|mm|cm)(?:ch(?:es)?)?\.? ?(?:H2O|H₂O|h2o|w\.?c\.?)", r"\1WC"),
    (r"\b(in|mm)\.? Hg\b", r"\1Hg"),
    (r"\b[NS](m\^?3|m³|[Ll])(?=/(?:h|min|s))", r"\1"),  # normal or standard volumes of gas
    (r"\b(?:[NSns](m[Ll])|(m?[Ll])[ns]|s(L))(?=/(?:h|min|s))", r"\1\2\3"),
    (r"\bS(?=/c?m\b)", "siemens"),
    (r"% (?:RH|rh|r\.?[HhF]\.?)|RH %", "%RH"),
    (r"\b(wt|vol|at|mol|mass)\.?[ -]?%", "%"),
    (r"\b(?i:(psi|m?bar|[kM]?Pa))[ _](?:abs\.?|absolute)|\b(psi|m?bar|[kM]?Pa) ?\((?:a|abs)\)", r"\1\2"),
)
PREFERRED = (
    "m", "kg", "s", "K", "Pa", "W", "J", "N", "V", "A", "ohm", "W/m^2", "J/m^2", "J/kg", "W/(m*K)", "W/(m^2*K)",
    "J/(kg*K)", "W/K", "K/W", "W/m", "W/kg", "Pa/s", "Pa*s", "J/K",
)  # fmt: skip
TEMPERATURE = re.compile(
    r"(delta_?|Δ)?(?:°|o(?=[CF])|DEG|[dD]eg(?:ree)?s?_?)?([KCFR]|(?i:kelvin|celsius|fahrenheit|rankine))"
)
TOKEN = re.compile(r"\^\(-?[\d.]+(?:/\d+)?\)|\^-?\d+(?:\.\d+)?|[()/*·]|1|(?:[^\W\d]|[°%])+")

Dimensions = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Unit:
    """value in SI = value × scale + offset. `kind` tells a temperature from a difference of two."""

    scale: float = 1.0
    dimensions: Dimensions = ()
    offset: float = 0.0
    kind: Literal["", "temperature", "difference"] = ""

    def times(self, other: "Unit", power: float = 1) -> "Unit":
        exponents = dict(self.dimensions)
        for base, exponent in other.dimensions:
            exponents[base] = exponents.get(base, 0) + exponent * power
        kept = tuple(
            (base, round(exponents[base], 9)) for base in BASES.values() if abs(exponents.get(base, 0)) > 1e-8
        )
        return Unit(self.scale * other.scale**power, kept, kind="difference" if kept == (("K", 1),) else "")

    def as_difference(self) -> "Unit":
        return replace(self, offset=0.0, kind="difference") if self.kind else self

    def same_as(self, other: "Unit") -> bool:
        same_size = math.isclose(self.scale, other.scale, rel_tol=1e-6)
        return same_size and self.dimensions == other.dimensions and self.offset == other.offset

    def to_si(self, value: Any) -> Any:
        return value * self.scale + self.offset

    def from_si(self, value: Any) -> Any:
        return (value - self.offset) / self.scale

    @property
    def si(self) -> str:
        """The name of the SI unit of the same kind."""
        if self.kind == "difference":
            return "delta_K"
        if not self.dimensions:
            return ""
        for name in PREFERRED:
            if parse_unit(name).dimensions == self.dimensions:
                return name
        above = [
            base + (f"^{power:.10g}" if power != 1 else "") for base, power in self.dimensions if power > 0
        ]
        below = [
            base + (f"^{-power:.10g}" if power != -1 else "") for base, power in self.dimensions if power < 0
        ]
        divisor = "" if not below else f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        return ("*".join(above) or "1") + divisor


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def listed(word: str) -> str:
    """As the vocabulary spells it, where its capitals cannot matter: "HOURS", but not "MBAR" or "MM"."""
    if (
        word in WORDS
        or word in SLIPS
        or len(word) < 2
        or (word[0] in "mM" and word[1:].lower() in map(str.lower, WORDS))
    ):
        return word
    alike = in_other_capitals(word)
    return alike[0] if len(alike) == 1 and (len(word) > 2 or word.lower() == "hr") else word


def gauge_of(text: str) -> str:
    """The unit of which this is a gauge pressure, or ""."""
    match = GAUGE.fullmatch(text)
    return listed(match[1]) if match else ""


def _word(word: str) -> Unit:
    if match := TEMPERATURE.fullmatch(word):
        scale, offset = SCALES[SCALE_WORDS.get(match[2].lower(), match[2])]
        unit = Unit(scale, (("K", 1),), offset, "temperature")
        return unit.as_difference() if match[1] else unit
    if word in REFUSED:
        raise ValueError(f"'{word}' {REFUSED[word]}")
    if word in BASES.values():
        return Unit(1.0, ((word, 1),))
    meaning = WORDS.get(listed(word), word)
    try:
        if meaning == word and _registry().Quantity(0.0, word).to_base_units().magnitude != 0:
            raise KeyError(word)  # a logarithmic or shifted scale
        quantity = _registry().Quantity(1.0) * _registry()(meaning)
        meant, quantity = str(quantity.units), quantity.to_base_units()
        dimensions = tuple((BASES[name], power) for name, power in quantity.dimensionality.items())
    except Exception:  # pint raises many unrelated types for a word that it cannot read
        raise ValueError(f"'{word}' is not a known unit") from None
    if len(word) < 4 and word not in WORDS and MISCASED.fullmatch(meant):
        raise ValueError(f"'{word}' would be {meant}. Check its capitals, or write that in full")
    unit = Unit().times(Unit(float(quantity.magnitude), dimensions))
    return replace(unit, kind="temperature") if unit.kind else unit


def with_carets(text: str) -> str:
    """Raised figures as a power: m⁻² becomes m^-2."""
    return re.sub(r"[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+", lambda match: "^" + match[0], text).translate(SUPERSCRIPTS)


def tokens_of(text: str) -> list[str]:
    """Words, powers and operators. Raises ValueError."""
    for pattern, spelling in RESPELLED:
        text = re.sub(pattern, spelling, text)
    text = text.replace("º", "°").replace("˚", "°").replace("℃", "°C").replace("℉", "°F").replace("**", "^")
    text = with_carets(text)
    text = re.sub(r"(°|\bDEG|\b[dD]eg(?:ree)?s?\.?)\s+(?=[KCFR])", "°", text)
    text = re.sub(r"(?<=[^\W\d])\.(?=$|[\s/)-])", "", text)  # "in." is an inch
    text = re.sub(r"(m|ft|in)\^?(\d)(?=[KFCR°sh])", r"\1^\2·", text)  # "m2K"
    text = re.sub(r"(?<=[^\W\d])(-?\d)(?!\w)", r"^\1", text)  # "ft2" and "m-2"
    text = re.sub(r"\s*([/*^])\s*", r"\1", text)
    text = re.sub(r"(?<=\()\s+|\s+(?=\))", "", text)
    text = re.sub(r"(?<=[\w)%])(?:\s*[-.·⋅]\s*|\s+)(?=[^\W\d]|[°(])", "·", text)
    tokens = TOKEN.findall(text)
    if "".join(tokens) != text:
        raise ValueError("it is not written like a unit, such as W/(m^2*K) or Btu/hr-ft2-F")
    return tokens


def _quotient(tokens: list[str]) -> Unit:
    """Consume a chain of products joined by / and *. A hyphen, dot or space binds tighter than /."""
    unit, divided = _product(tokens), False
    while tokens and tokens[0] in "/*":
        dividing = tokens.pop(0) == "/"
        if divided and not dividing:
            raise ValueError("a * after a / can be read two ways. Add parentheses, as in W/(m*K)")
        unit, divided = unit.times(_product(tokens), -1 if dividing else 1), divided or dividing
    return unit


def _product(tokens: list[str]) -> Unit:
    unit = _factor(tokens)
    while tokens[:1] == ["·"]:
        tokens.pop(0)
        unit = unit.times(_factor(tokens))
    return unit


def _factor(tokens: list[str]) -> Unit:
    token = tokens.pop(0) if tokens else ")"
    if token == "(":
        unit = _quotient(tokens)
        if not tokens or tokens.pop(0) != ")":
            raise ValueError("a parenthesis is not closed")
    elif token[0] in ")/*·^":
        raise ValueError("a unit is missing beside an operator")
    else:
        unit = Unit() if token == "1" else _word(token)
    if tokens and tokens[0].startswith("^"):
        top, _, bottom = tokens.pop(0).strip("^()").partition("/")
        unit = Unit().times(unit, float(top) / float(bottom or 1))
    return unit


@functools.cache
def parse_unit(text: str) -> Unit:
    """Raises ValueError with a message for the user. Within a compound unit a degree is a difference."""
    if text.strip() in ("", "-"):
        return Unit()
    try:
        if len(text) > 100:
            raise ValueError("it is longer than 100 characters")
        if gauge_of(text):
            raise ValueError('it is a gauge pressure. Give the column a barometer, such as "14.7 psi"')
        tokens = tokens_of(text.strip())
        if "mK" in tokens[1:]:
            raise ValueError("mK here may be metre·kelvin or millikelvin. Write (m*K) or millikelvin")
        unit = _quotient(tokens)
        if tokens:
            raise ValueError(f"'{tokens[0]}' is out of place")
    except (ValueError, ArithmeticError) as error:
        raise ValueError(f"cannot read the unit '{text[:100]}': {error}.") from None
    return unit


def unit_for(text: str, target: str) -> Unit:
    """The unit `text` as a measure of a quantity whose SI unit is `target`. Raises ValueError if it is none."""
    wanted = parse_unit(target)
    if text in ("micron", "microns") and target in ("Pa", "m"):
        text = "mtorr" if target == "Pa" else "um"
    unit = parse_unit(text)
    if unit.dimensions != wanted.dimensions:
        given = f"'{text}' is not" if text else "a plain number is not"
        raise ValueError(
            f"{given} a unit of the right kind: it must convert to {target or 'a plain number'}."
        )
    if wanted.kind == "temperature" and unit.kind == "difference":
        raise ValueError(f"'{text}' is a temperature difference, and a temperature is needed.")
    return unit.as_difference() if wanted.kind == "difference" else unit


def spread_unit(unit: str) -> str:
    """The SI unit of an uncertainty in a quantity measured in `unit`."""
    return "delta_K" if unit == "K" else unit


def pretty(unit: str) -> str:
    """A unit for people to read."""
    unit = ("K" if unit == "kelvin" else unit).replace("delta_", "").replace("deg", "°").replace("*", "·")
    digits = str.maketrans("234", "²³⁴")
    return (
        "" if unit == "1" else re.sub(r"\^([234])(?![\d.])", lambda match: match[1].translate(digits), unit)
    )
