"""Acceptance limits: is each met, is that beyond doubt, and what would put it so?"""

from collections.abc import Iterator

import numpy as np

from ..base.amounts import amount_in_si, split_amount
from ..base.units import gauge_of, parse_unit, spread_unit
from ..base.wording import count, span, with_unit
from ..read.printed_units import DIFFERENCE, MAY_BE_DIFFERENCE
from ..workspace.study import LimitsSpec
from .left_out import Omitted
from .metrics import Measured
from .records import Limit, Validity
from .score_interval import OutputValues, Scored

MORE = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000)  # tests


def _side(scored: Scored, limit: float, tests: float | None = None) -> Validity:
    ends = scored.interval(tests)
    is_inside = ends >= limit if scored.score == "coverage" else ends <= limit
    if np.isnan(ends).any() or is_inside.any() != is_inside.all():
        return "cannot tell"
    return "meets" if is_inside.all() else "fails"


def _to_settle(scored: Scored, limit: float) -> tuple[int | None, str]:
    """How many more tests like these, or else the source without which the interval would be narrowest."""
    compared = scored.compared
    if np.isnan(scored.interval()).any():
        return None, ""
    if more := next((n for n in MORE if _side(scored, limit, compared.count + n) != "cannot tell"), None):
        return more, ""
    widths = {
        name: np.ptp(Scored(scored.score, compared.without(name), scored.is_ratio).interval(MORE[-1]))
        for name in dict.fromkeys(name for name, _ in compared.shared)
    }
    source = min(widths, key=lambda name: widths[name], default="")
    return None, source if source and widths[source] < 0.99 * np.ptp(scored.interval(MORE[-1])) else ""


def _read(score: str, given: str | float, output: Measured) -> tuple[float, str | None, str]:
    """Return a limit, its SI unit, and the unit in which it was written. Raises ValueError.

    The SI unit is None for a percentage of the measured values, which the limit is then in.
    """
    written = split_amount(given)[1]
    if difference := gauge_of(written):
        raise ValueError(f"a limit is a difference, and {written} is a gauge pressure. Write {difference}.")
    # A bare bias is in the output's unit wherever its values reach zero, as those of a rise may.
    is_plain = output.has_one_sign
    if written:
        is_plain = written not in ("micron", "microns") and not parse_unit(written).dimensions
    if score in ("mape", "coverage") or (score == "bias" and output.has_ratios and is_plain):
        return amount_in_si(given, "") * (100 if written else 1), None, ""
    if written == "%" and parse_unit(output.unit).dimensions:
        remedy = "Give it a unit" + (", or limit the mape." if output.has_ratios else ".")
        raise ValueError(f"the {score} of this output is no percentage. {remedy}")
    unit = spread_unit(output.unit)
    return amount_in_si(given, unit), unit, written


def _assumed(name: str, score: str, given: str | float, output: Measured) -> str:
    """Say how a bare bias on a temperature difference was read, since that depends on how its unit is spelt.

    Studies rely on both readings, so neither can be changed to the other.
    """
    cell, written = split_amount(given)
    words = name.replace("_", " ")
    is_named_so = output.unit == "K" and (DIFFERENCE.search(words) or MAY_BE_DIFFERENCE.search(words))
    if score != "bias" or written or not (output.unit == "delta_K" or is_named_so):
        return ""
    size = f"{abs(cell.value):g}"
    if output.has_ratios and output.has_one_sign:
        return f'The limit has no unit, and was read as a percentage. Write "{size} %" or "{size} K" to say which.'
    remedy = " For a percentage, give the column the unit delta_K." if is_named_so else ""
    return f'The limit has no unit, and was read in kelvins. Write "{size} K" to confirm that.{remedy}'


def limits(
    name: str, spec: LimitsSpec, output: Measured, compared: OutputValues, others: Omitted
) -> Iterator[Limit]:
    """A limit on a score that could not be had is not met. Raises ValueError."""
    if spec.mape is not None and not output.has_ratios:
        cause = "it is a temperature"
        if output.unit != "K":
            values = span(np.nanmin(output.values), np.nanmax(output.values))
            cause = f"its values reach or cross zero ({with_unit(values, output.unit)})"
        raise ValueError(f"{name} has no percentage error, because {cause}. Limit its rmse.")
    for score, given in vars(spec).items():
        if given is None:
            continue
        limit, unit, written = _read(score, given, output)
        limit = abs(limit)  # a limit is on the size of an error, whichever its sign
        is_ratio = unit is None
        side, scored = -1 if score == "coverage" else 1, Scored(score, compared, is_ratio)
        with np.errstate(all="ignore"):
            whole, validity = Scored(score, compared.and_also(others), is_ratio).value, _side(scored, limit)
            more, source = _to_settle(scored, limit) if validity == "cannot tell" else (None, "")
            low, high = scored.interval()
        is_inside = side * scored.value <= side * limit
        is_helped = is_inside and not side * whole <= side * limit
        outcome = "may not be" if np.isnan(whole) else "would not be"
        yield Limit(
            output=name,
            score=score,
            unit="%" if unit is None else unit,
            written_unit=written,
            limit=limit,
            value=scored.value,
            met=is_inside and not (is_helped and others.is_refused.any()),
            interval=None if np.isnan(low + high) else (low, high),
            validity="cannot tell" if is_helped else validity,
            note=f"With the {count(len(others.measured), 'value')} left out it {outcome} met."
            if is_helped
            else "",
            more_tests=more,
            source=source,
            assumed=_assumed(name, score, given, output),
        )
