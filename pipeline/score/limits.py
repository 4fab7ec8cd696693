"""Acceptance limits: is each met, is that beyond doubt, and what would put it so?"""

from collections.abc import Iterator

import numpy as np

from ..base.amounts import amount_in_si
from ..base.units import spread_unit
from ..base.wording import count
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


def limits(
    name: str, spec: LimitsSpec, output: Measured, compared: OutputValues, others: Omitted
) -> Iterator[Limit]:
    """A limit on a score that could not be had is not met. Raises ValueError."""
    is_ratio = output.has_ratios
    if spec.mape is not None and not is_ratio:
        raise ValueError(f"{name} has no percentage error. Limit its rmse.")
    for score, given in vars(spec).items():
        if given is None:
            continue
        has_unit = score == "rmse" or (score == "bias" and not is_ratio)
        unit = spread_unit(output.unit) if has_unit else ""
        limit = amount_in_si(given, unit) * (100 if isinstance(given, str) and "%" in given else 1)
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
            unit=unit if has_unit else "%",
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
        )
