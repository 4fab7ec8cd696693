"""A column's unit, held against what its heading says."""

import re
from dataclasses import replace

from ..base.amounts import amount_in_si
from ..base.units import Unit, gauge_of, parse_unit, unit_for
from ..read.printed_units import ALSO_WORDS, DIFFERENCE, MAY_BE_DIFFERENCE, MICRONS, Printed, unit_in
from ..workspace.campaign import ColumnSpec

POWER_OF_TEN = re.compile(r"(?<![\d.])10\s*(?:\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])|[x×*]\s*10+\b|\b1[eE][-+]?\d")
# A column that states no unit, under one of these, is refused. Under a rarer spelling it gets a warning.
COMMON = re.compile(
    r"(?:deg|°)[KCFR]|[CFR]|[kM]Pa|psia?|m?bar|m?[tT]orr|[mk]W|kJ|Btu|m[VA]|[ckm]m|in|ft|m?g|lbm?|ms|min|hr?|%|sccm|slpm"
)
NAMES_A_DIFFERENCE = "names a difference. Write the unit as delta_degC or delta_degF."
OVERRIDE = "If the heading means something else, set ignore_heading = true"


def _declared(spec: ColumnSpec, target: str | None) -> Unit:
    if spec.unit is None and target:
        raise ValueError(f'the column needs a unit that converts to {target}. Add unit = "…".')
    if spec.barometer is not None:
        unit_for("Pa", target or "Pa")
        gauge = unit_for(gauge_of(spec.unit or "") or spec.unit or "", "Pa")
        return replace(gauge, offset=amount_in_si(spec.barometer.value, "Pa", strict=True))
    unit = parse_unit(spec.unit or "") if target is None else unit_for(spec.unit or "", target)
    if unit.offset and (spec.relative_uncertainty or spec.relative_systematic_uncertainty):
        raise ValueError(f"a percentage of a temperature in {spec.unit} has no meaning. Give it in degrees.")
    return unit


def _other_unit(spec: ColumnSpec, unit: Unit, printed: str) -> str:
    """How the unit that the heading shows differs from the manifest's, if it does."""
    stated = parse_unit(gauge_of(printed) or printed)
    if spec.part == 1 or (spec.unit == "1" and not stated.same_as(parse_unit("%"))):
        return ""
    if spec.unit is None:
        is_si = stated.same_as(Unit(dimensions=stated.dimensions))
        return "" if is_si else f'shows a unit. Add unit = "{printed}", or "1" if it is none.'
    stated = stated.as_difference() if unit.kind == "difference" else stated
    unit = replace(unit, offset=0.0) if spec.barometer is not None and printed != "psia" else unit
    if stated.same_as(unit) or stated.same_as(replace(unit, scale=unit.scale * spec.scale)):
        return ""
    if stated.dimensions != unit.dimensions and ALSO_WORDS.fullmatch(printed):
        return ""
    return f"contradicts the unit {spec.unit}. Correct one of them."


def _fault(
    spec: ColumnSpec, unit: Unit, heading: str, printed: Printed, has_schema: bool
) -> tuple[str, bool]:
    """What is wrong with the manifest's unit, if anything, and whether that is beyond doubt."""
    if POWER_OF_TEN.search(heading) and "scale" not in spec.model_fields_set:
        return "has a power of ten. Say what the figures are to be multiplied by, as in scale = 1e-5.", True
    is_temperature = unit.kind and unit.offset and not has_schema
    if is_temperature and DIFFERENCE.search(printed.name.replace("_", " ")):
        return NAMES_A_DIFFERENCE, True
    if gauge_of(printed.unit) and spec.barometer is None:
        return 'is a gauge pressure. Give the column a barometer, such as "14.7 psi".', True
    is_sure = printed.unit and not printed.guess and printed.unit not in MICRONS
    if is_sure and (fault := _other_unit(spec, unit, printed.unit)):
        return fault, printed.is_plain and (spec.unit is not None or bool(COMMON.fullmatch(printed.unit)))
    may_be_difference = DIFFERENCE.search(printed.words) or MAY_BE_DIFFERENCE.search(printed.words)
    return NAMES_A_DIFFERENCE if is_temperature and may_be_difference else "", False


def column_unit(spec: ColumnSpec, heading: str, target: str | None) -> tuple[Unit, str]:
    """With a doubt about it, if any. `target` is the schema's SI unit, if it names the column. Raises ValueError."""
    unit = _declared(spec, target)
    fault, is_sure = _fault(spec, unit, heading, unit_in(heading), target is not None)
    if spec.ignore_heading or not fault:
        return unit, ""
    if is_sure:
        raise ValueError(f"the heading '{heading}' {fault} {OVERRIDE}.")
    return unit, f"the heading '{heading}' {fault} {OVERRIDE}"
