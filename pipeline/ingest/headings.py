"""A column's unit, held against what its heading says."""

import re
from contextlib import suppress
from dataclasses import replace

from ..base.amounts import amount_in_si
from ..base.units import GAUGE, Unit, parse_unit, unit_for
from ..read.header import split_heading
from ..workspace.campaign import ColumnSpec

POWER_OF_TEN = re.compile(r"(?<![\d.])10\s*(?:\^|\*\*|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹])|[x×*]\s*10+\b|\b1[eE][-+]?\d")
DIFFERENCE = re.compile(
    r"Δ|∆|\bdelta|\bdT\b|\bdiff|\bdrop\b|\brise\b|(?-i:^T[ \d]\w* ?[-−] ?T[ \d])"
    r"|^[±σ]|^u ?\(|\buncert|\bst(?:andar)?d?\.? ?dev",
    re.IGNORECASE,
)
ALSO_WORDS = re.compile(r"min|in|lb|[^\W\d]")  # "(min)" and "(A)" may be no unit, and "(lb)" a force
SUFFIX = re.compile(
    r"(?:deg|°)?[KCFR]|[kM]?Pa|psi[ag]?|m?bar|m?[tT]orr|[mk]?W|k?J|Btu|m?V|m?A|[ck]?m[23]?|mm|in|ft[23]?|[mk]?g|lbm?"
    r"|m?s|sec|min|hr?|%|sccm|slpm"
)
NO_SUFFIX = re.compile(r"(?:T|[pP]|(?i:temp|press)[a-z]*)\d*[_ ](?:in|min)")  # an inlet, and a minimum
OVERRIDE = "If the heading means something else, set ignore_heading = true."


def unit_in(heading: str) -> tuple[str, str, bool]:
    """A heading's name, its unit or "", and whether that is beyond doubt: "T (°F)" is, and "T_F" is not."""
    name, bracketed = split_heading(heading)
    endings = [(name, bracketed)] + [
        (heading[: m.start()], heading[m.end() :]) for m in re.finditer(r" ?/ ?|, | in ", heading)
    ][:1]
    for before, unit in endings:
        with suppress(ValueError):
            parse_unit("Pa" if unit in (*GAUGE, "micron", "microns") else unit)
            is_ratio = unit != bracketed and len(before) < 2 and len(unit) < 2 and before.islower()  # "k/T"
            if (
                unit.strip("- ")
                and before
                and not is_ratio
                and (unit == bracketed or SUFFIX.fullmatch(unit) or "°" in unit)
            ):
                return before, unit, unit == bracketed or not ALSO_WORDS.fullmatch(unit)
    if NO_SUFFIX.fullmatch(heading):
        return heading, "", False
    if ending := re.search(rf"(?:_|(?<!\d) )({SUFFIX.pattern})(?:_({SUFFIX.pattern}))?(?:_(K))?$", heading):
        above, below = ending[1], "-".join(filter(None, ending.groups()[1:]))
        return heading, f"{above}/{below}" if below else above, not below and not ALSO_WORDS.fullmatch(above)
    return heading, "", False


def _declared(spec: ColumnSpec, target: str | None) -> Unit:
    if spec.unit is None and target:
        raise ValueError(f'the column needs a unit that converts to {target}. Add unit = "…".')
    if spec.barometer is not None:
        unit_for("Pa", target or "Pa")
        gauge = unit_for(GAUGE.get(spec.unit or "", spec.unit or ""), "Pa")
        return replace(gauge, offset=amount_in_si(spec.barometer.value, "Pa", strict=True))
    unit = parse_unit(spec.unit or "") if target is None else unit_for(spec.unit or "", target)
    if unit.offset and (spec.relative_uncertainty or spec.relative_systematic_uncertainty):
        raise ValueError(f"a percentage of a temperature in {spec.unit} has no meaning. Give it in degrees.")
    return unit


def _contradiction(spec: ColumnSpec, unit: Unit, heading: str, has_schema: bool) -> str:
    name, printed, sure = unit_in(heading)
    printed = printed if sure else ""
    if POWER_OF_TEN.search(heading) and "scale" not in spec.model_fields_set:
        return "has a power of ten. Say what the figures are to be multiplied by, as in scale = 1e-5."
    if unit.kind and unit.offset and not has_schema and DIFFERENCE.search(name.replace("_", " ")):
        return "names a difference. Write the unit as delta_degC or delta_degF."
    if printed in GAUGE and spec.barometer is None:
        return 'is a gauge pressure. Give the column a barometer, such as "14.7 psi".'
    try:
        stated = parse_unit(GAUGE.get(printed, printed))
    except ValueError:
        return ""  # a micron, which may be a length or a pressure
    if not printed or spec.part == 1 or (spec.unit == "1" and not stated.same_as(parse_unit("%"))):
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


def column_unit(spec: ColumnSpec, heading: str, target: str | None) -> Unit:
    """`target` is the schema's SI unit, if it names the column. Raises ValueError."""
    unit = _declared(spec, target)
    if not spec.ignore_heading and (fault := _contradiction(spec, unit, heading, target is not None)):
        raise ValueError(f"the heading '{heading}' {fault} {OVERRIDE}")
    return unit
