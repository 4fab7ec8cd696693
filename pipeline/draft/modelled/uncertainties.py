"""The columns that hold the uncertainty of another column, such as "u(T)", "Flux std" or "±"."""

import re
from collections.abc import Iterable, Iterator

from ...base.units import Unit, parse_unit
from ..guesses import Column
from ..words import Word, neutral_words, words_in
from .plan import Plan

QUALIFIERS = frozenset(["uncertainty", "standard", "relative", "rel", "combined", "random", "expanded", "k"])
# An expanded uncertainty, a limit or a shared error is no standard uncertainty of each value.
NOT_STANDARD = re.compile(
    r"(?i:expanded|9[059](?:\.\d+)? ?%|u9[059]|\bk ?= ?[2-9]|[2-9] ?(?:σ|sigma|sd\b)|\bci\b|\btol|accuracy|bias"
    r"|systematic|variance|\brms\b|\bmax)|^U(?=[ _(]+\w)"
)
DEGREES = {1.0: "delta_K", 5 / 9: "delta_degF"}


def _is_among(column: Column, others: Iterable[Column]) -> bool:
    return any(column is other for other in others)


def _words(column: Column) -> list[Word]:
    """Give the words of a heading that say which quantity it is about."""
    return [word for word in words_in(column.found.name) if not word & (QUALIFIERS | neutral_words())]


def _unit(column: Column) -> Unit | None:
    try:
        return parse_unit(str(column.settings.get("unit", "")))
    except ValueError:  # a blank, or a gauge pressure
        return None


def _is_uncertainty(column: Column) -> bool:
    """A column with values below zero holds residuals."""
    is_named = any("uncertainty" in word for word in words_in(column.found.name))
    return is_named and column.found.range is not None and column.found.range[0] >= 0


def _owner(spread: Column, values: list[Column]) -> Column | None:
    """Give the column that the heading names, or the nearest one on its left if it names none."""
    if not (words := _words(spread)):
        left = [column for column in values if column.found.position < spread.found.position]
        return max(left, key=lambda column: column.found.position, default=None)
    named = [x for x in values if all(any(word & other for other in _words(x)) for word in words)]
    named = [x for x in named if len(_words(x)) == len(words)] or named
    beside = [x for x in named if x.found.position == spread.found.position - 1]
    return next(iter(beside or (named if len(named) == 1 else [])), None)


def _unit_beside(spread: Column, owner: Column) -> str | None:
    """Give the unit in which the column can be the other's uncertainty. One that states none has the other's."""
    written = str(spread.settings.get("unit") or owner.settings.get("unit", ""))
    own, theirs = _unit(spread if spread.settings.get("unit") else owner), _unit(owner)
    if own is None or theirs is None or "scale" in owner.settings | spread.settings:
        return None
    if written == "%" and owner.settings.get("unit") != "%":
        return None if theirs.offset else written
    if own.dimensions != theirs.dimensions:
        return None
    if own.kind == "temperature":
        return next((name for scale, name in DEGREES.items() if abs(own.scale - scale) < 1e-9), None)
    return written


def _why_unused(spread: Column, owner: Column, has_another: bool) -> str:
    if has_another or owner.settings.keys() & {"uncertainty", "relative_uncertainty"}:
        return f"{owner.name} has another uncertainty"
    if NOT_STANDARD.search(spread.found.heading):
        return "its heading suggests something other than a standard uncertainty of each value"
    if _unit_beside(spread, owner) is None:
        return f"its unit does not suit {owner.name}"
    return ""


def _pairs(plan: Plan, columns: list[Column]) -> Iterator[tuple[Column, Column | None, str]]:
    """Give each uncertainty, the column in use that it belongs to if that is known, and any cause not to take it."""
    numbers = [x for x in columns if x.found.kind == "number" and "from" not in x.settings]
    used = [x for x in numbers if _is_among(x, plan.columns.values())]
    spreads = [x for x in numbers if _is_uncertainty(x) and not _is_among(x, used)]
    values = [x for x in numbers if not _is_among(x, spreads)]
    paired: list[Column] = []
    for spread in spreads if used else ():
        owner = _owner(spread, values)
        if owner is None and {"uncertainty"} in words_in(spread.found.name):  # "Std" may also mean standard
            yield spread, None, "the heading does not tell which column it belongs to"
        elif owner is not None and _is_among(owner, used):
            cause = _why_unused(spread, owner, _is_among(owner, paired))
            paired += [] if cause else [owner]
            yield spread, owner, cause


def uncertainties_in_use(plan: Plan) -> list[Column]:
    tables = [plan.layout.rows, plan.layout.sheet.columns if plan.layout.sheet else []]
    return [spread for own in tables for spread, _, cause in _pairs(plan, own) if not cause]


def pair_uncertainties(plan: Plan, columns: list[Column]) -> list[str]:
    """Draft `uncertainty_column`, as a guess, for each column in use that has one. Give a warning for the others."""
    warnings = []
    for spread, owner, cause in _pairs(plan, columns):
        heading = spread.found.heading
        if owner is None or cause:
            warnings.append(
                f"The column '{heading}' is not used as an uncertainty, since {cause}. To use it, give "
                f'{owner.name if owner else "that column"} the key uncertainty_column = "{spread.name}" in the '
                "manifest. If it has a coverage factor of 2, also give it scale = 0.5."
            )
            continue
        spread.settings |= {"unit": unit} if (unit := _unit_beside(spread, owner)) else {}
        owner.settings["uncertainty_column"] = spread.name
        owner.guesses.append(f"that '{heading}' is the standard uncertainty of each value")
    return warnings
