"""An instrument's accuracy as its data sheet gives it: "0.5 % of reading + 0.1 % of full scale"."""

import re
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ...models.tolerances import ToleranceClass, tolerance_class
from .amounts import split_amount, uncertainty_in_si
from .units import Unit, gauge_of, unit_for

SHARE = re.compile(r"([\d.]+(?:[eE]-?\d+)?)\s*(%|ppm)\s*(?:of\b)?\s*(?:the\b)?\s*(.*)", re.IGNORECASE)
READING = re.compile(
    r"(?:reading|rdg?\.?|(?:measured )?value|o\.?r\.?)(?:\s+in\s+(?P<scale>.+))?", re.IGNORECASE
)
FULL_SCALE = re.compile(r"full[ -]scale|f\.?s\.?o?\.?|range|span", re.IGNORECASE)
EXAMPLES = '"0.5 % of reading + 0.1 % of full scale", "0.2 % of reading + 2 mV" or "type K class 1"'


@dataclass(frozen=True)
class Accuracy:
    """The limit of error is `fixed` + `share` × |reading|, in SI, or else that of a sensor's class.

    The reading counts from `zero` if the accuracy names a scale, and otherwise from the zero of the column's unit.
    """

    fixed: float = 0.0
    share: float = 0.0
    sensor: ToleranceClass | None = None
    zero: float | None = None

    def parts(self, values: Array, zero: float) -> dict[str, tuple[Array | float, Array | float]]:
        """Independent errors, each with its size and growth, that add in quadrature to the limit.

        A data sheet does not say what shape the error has. As a single source it would have a known one, and a
        fit could work out the gain from the offset. So gain and offset stand apart, and a third takes the rest.
        """
        if self.sensor:
            least, limit = self.sensor.least, self.sensor.limit(values)
            size = np.sqrt(np.maximum(limit**2 - least**2, 0))
            # This is its slope, but no more than twice the limit's, since it has no bound where the curve begins.
            rise = self.sensor.limit(values + 0.5) - self.sensor.limit(values - 0.5)
            return {"offset": (least, 0.0), "curve": (size, rise * limit / np.maximum(size, limit / 2))}
        parts: dict[str, tuple[Array | float, Array | float]] = {}
        zero = zero if self.zero is None else self.zero
        if self.share:
            parts["gain"] = (self.share * (values - zero), self.share)
        if self.fixed:
            parts["offset"] = (self.fixed, 0.0)
        if self.share and self.fixed:
            size = np.sqrt(2 * self.fixed * self.share * np.abs(values - zero))
            # This is its slope, but no more than the gain's, since it has no bound at a reading of zero.
            growth = np.sign(values - zero) * self.share * self.fixed / np.maximum(size, self.fixed)
            parts["curve"] = (size, growth)
        return parts


def _span(given: str | float, unit: Unit, plain: float) -> float:
    if isinstance(given, str):
        if re.search(r"\d\s*(?:to|\.\.|-)\s*[-+]?\d|±", re.sub(r"[eE]-", "", given)):
            raise ValueError(
                f"full_scale is one figure. For '{given}', give the one that the data sheet's share is of."
            )
        written = split_amount(given)[1]
        given = given.removesuffix(written) + (gauge_of(written) or written)
    return uncertainty_in_si(given, unit.si, plain)


def _zero_of(scale: str, unit: Unit) -> float:
    """Give the SI value at which a reading on this scale is zero. Raises ValueError."""
    try:
        named = unit_for(gauge_of(scale) or scale, unit.si)
    except ValueError as error:
        raise ValueError(f"in the accuracy, {error}") from None
    if not gauge_of(scale):
        return named.offset
    if not unit.offset:
        raise ValueError(
            f"a share of the reading in {scale} needs a column of gauge pressures, with its barometer. "
            "For this column, give the accuracy as a pressure or as a share of full scale."
        )
    return unit.offset


def parse_accuracy(text: str | float, full_scale: str | float | None, unit: Unit, plain: float) -> Accuracy:
    """For a quantity of this unit, in which a bare number is worth `plain`. Raises ValueError."""
    if not isinstance(text, str):
        return Accuracy(fixed=uncertainty_in_si(text, unit.si, plain))
    if re.search(r"class|limits|\bDIN\b", text, re.IGNORECASE):
        if unit.si != "K":
            raise ValueError("a tolerance class is for a temperature. Put it on the column that holds one.")
        return Accuracy(sensor=tolerance_class(text))
    fixed = share = 0.0
    zeros: set[float | None] = set()
    inner = re.sub(r"^\s*(?:±|\+/?-)\s*", "", text).strip()
    inner = inner[1:-1] if inner.startswith("(") and inner.endswith(")") else inner
    for term in (term.strip() for term in re.split(r"(?<![eE])\+|(?<=[a-z][eE])\+", inner)):
        if not (match := SHARE.fullmatch(term)):
            try:
                fixed += uncertainty_in_si(term, unit.si, plain)
            except ValueError as error:
                raise ValueError(f"in the accuracy, {error} It is written like {EXAMPLES}.") from None
            continue
        fraction, basis = float(match[1]) / (100 if match[2] == "%" else 1e6), match[3]
        if reading := READING.fullmatch(basis):
            share += fraction
            zeros.add(_zero_of(reading["scale"], unit) if reading["scale"] else None)
        elif FULL_SCALE.fullmatch(basis):
            if full_scale is None:
                raise ValueError(f"'{term}' needs the instrument's span, as in full_scale = \"700 kPa\".")
            fixed += fraction * _span(full_scale, unit, plain)
        elif basis[:1].isdigit() and split_amount(basis):
            fixed += fraction * uncertainty_in_si(basis, unit.si, plain)
        else:
            raise ValueError(
                f"'{term}' may be a share of the reading or of full scale. Say which, as in {EXAMPLES}. "
                "For percentage points, give the bare number."
            )
    if len(zeros) > 1:
        raise ValueError("the shares of the reading are on different scales. Name the same scale in each.")
    return Accuracy(fixed, share, zero=zeros.pop() if zeros else None)


def on_scale(text: str, scale: str) -> str:
    """Name this scale, such as "degC", in each share of the reading that names none."""

    def named(term: re.Match[str]) -> str:
        share = SHARE.search(term[0])
        reading = READING.fullmatch(share[3]) if share else None
        return f"{term[0]} in {scale}" if reading and not reading["scale"] else term[0]

    return re.sub(r"[^+()]*[^+()\s]", named, text)


def require_one_meaning(text: str | float, full_scale: str | float | None, unit: Unit) -> None:
    """An instrument's accuracy must not depend on the unit in which a file gives its readings. Raises ValueError."""
    accuracy = parse_accuracy(text, full_scale, unit, 1.0)
    if unit.dimensions and accuracy != parse_accuracy(text, full_scale, unit, 2.0):
        raise ValueError(
            "the accuracy has a bare number, whose size would depend on the file. Give it a unit."
        )
    if accuracy.share and accuracy.zero is None and (unit.kind == "temperature" or unit.offset):
        first, second = (on_scale(str(text), x) for x in (("degC", "K") if unit.kind else ("psig", "psia")))
        raise ValueError(
            "a share of this reading depends on where its scale has its zero. Name the scale that the data "
            f'sheet uses: accuracy = "{first}", or "{second}".'
        )
