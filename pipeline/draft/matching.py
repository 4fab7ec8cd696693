"""Which column of a file is which quantity, judged by dimension, by the words of its heading and by its range."""

import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from enum import IntEnum

import numpy as np

from ...models.declare import Model, Quantity
from ..base.limits import choice_named, limits_in_si, outside, units_that_fit
from ..base.units import gauge_of, unit_for
from ..read.printed_units import MICRONS
from ..workspace.schema import QuantitySpec, SchemaSpec
from ..workspace.workspace import Workspace
from .records import PeekedColumn
from .words import (
    Word,
    aliases_in,
    aliases_of,
    implied_by,
    is_known,
    marks,
    neutral_words,
    never_said_of,
    places,
    unlike,
    word_list,
    words_in,
)

COMMON_UNITS = ("", "K", "delta_K", "Pa", "s", "m", "kg", "W")  # too common to tell a quantity without a word
NEVER_USUAL = {"difference", "initial", "final"}  # one alias with such a word does not excuse it in another
LABEL_WORDS = frozenset({"number", "name", "type"})  # which the heading of any text may have
REMEMBERED = 4096  # answers, since many models share a quantity
ATMOSPHERE = 101325.0  # Pa, added to a gauge pressure to judge its range
LONGEST_STEP = 3600.0  # s between the stamps of a log; stamps further apart are the dates of tests
SAME_VALUES = 0.02  # the relative rounding within which two columns are one quantity in two units


class Fit(IntEnum):
    """How well a heading's words fit a quantity."""

    NONE = 0
    LOOSE = 1  # it says too little, as "Thickness" does of foam_thickness, or it is an alias with a ?
    PARTIAL = 2  # it has a name of the quantity, and other words too
    ALIAS = 3
    NAME = 4


class Choice(QuantitySpec):
    """A model's text input."""

    choices: list[str] = []


@dataclass
class Matches:
    """The positions of columns, by the name of the quantity.

    `questions` has the candidates among which the user must choose. One candidate alone could as well be another
    quantity. `near` has, for a quantity with no match, the unmatched columns of its dimension. `doubts` says what
    is odd about the values of a guess.
    """

    certain: dict[str, int] = field(default_factory=dict)
    guessed: dict[str, int] = field(default_factory=dict)
    questions: dict[str, list[int]] = field(default_factory=dict)
    near: dict[str, list[int]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    @property
    def found(self) -> dict[str, int]:
        return self.certain | self.guessed


@dataclass(frozen=True)
class _Candidate:
    name: str
    column: PeekedColumn
    rank: tuple[bool, Fit, bool, int]  # plausible, its fit, not a stamp, and how closely the words agree
    is_certain: bool
    doubt: str


def _declared(quantity: Quantity) -> QuantitySpec:
    if quantity.choices:
        return Choice(text=True, about=quantity.about, choices=list(quantity.choices))
    low, high = (float(end) if math.isfinite(end) else None for end in quantity.bounds)
    return QuantitySpec(unit=quantity.unit, about=quantity.about, min=low, max=high)


def quantities_of(models: Iterable[Model], workspace: Workspace) -> dict[str, QuantitySpec]:
    """Give the inputs and outputs of some models, with their aliases and plausible ranges.

    The range is that of a schema which lists the model, or else the model's own bounds. Where several models
    have one name, the first decides. An input is `required` if that model cannot do without it.
    """
    schemas, found = workspace.schemas.values(), {}
    for model in models:
        for name, quantity in {**model.outputs, **model.inputs}.items():
            if name in found or "__" in name:
                continue
            own = [s.quantities[name] for s in schemas if model.name in s.served and name in s.quantities]
            own = [spec for spec in own if spec.unit == quantity.unit]
            update: dict[str, object] = {
                "aliases": [*aliases_in([model.name], name), *(a for spec in own for a in spec.aliases)],
                "required": name in model.inputs and quantity.required,
            }
            if own:
                update |= own[0].model_dump(include={"min", "max"}, exclude_none=True)
            found[name] = _declared(quantity).model_copy(update=update)
    return found


def quantities_in(schema: SchemaSpec | None) -> dict[str, QuantitySpec]:
    """Give a schema's quantities, with the aliases that they have in the schema's models."""
    return {
        name: spec.model_copy(update={"aliases": [*spec.aliases, *aliases_in(schema.served, name)]})
        for name, spec in (schema.quantities.items() if schema else ())
        if schema
    }


def _spelled_out(unit: str, target: str) -> str:
    """Microns are a pressure or a length, and a gauge pressure has the dimension of any other."""
    if unit in MICRONS:
        return "mtorr" if target == "Pa" else "um"
    return gauge_of(unit) or unit


def _ends_in_si(column: PeekedColumn, unit: str) -> np.ndarray:
    """Give the least and the greatest value of a column that has a unit."""
    gauge = gauge_of(column.unit or "")
    ends = unit_for(_spelled_out(column.unit or "", unit), unit).to_si(np.array(column.range or ()))
    return ends + (ATMOSPHERE if gauge else 0)


def _is_clock(column: PeekedColumn) -> bool:
    """Tell the stamps of a log from the dates on which tests were made."""
    try:
        seconds = [
            (datetime.fromisoformat(value).replace(tzinfo=None) - datetime.min).total_seconds()
            if isinstance(value, str)
            else value
            for value in column.values
            if value is not None
        ]
    except ValueError:  # the order of day and month is still to be given
        return ":" in str(column.values[0])
    has_hours = any(second % 86400 for second in seconds)
    return has_hours and (len(seconds) < 2 or float(np.median(np.abs(np.diff(seconds)))) <= LONGEST_STEP)


@functools.lru_cache(maxsize=REMEMBERED)
def _converts(unit: str, target: str) -> bool:
    try:
        unit_for(_spelled_out(unit, target), target)
    except ValueError:
        return False
    return True


def has_dimension(column: PeekedColumn, quantity: QuantitySpec) -> bool:
    """A column of numbers with no unit may have any."""
    if quantity.text:
        is_label = column.kind == "number" and not column.unit and not isinstance(quantity, Choice)
        return column.kind == "text" or is_label
    if column.kind != "number":
        return column.kind == "time" and quantity.unit == "s"
    return _converts(column.unit or quantity.unit, quantity.unit)


def _share_in_range(column: PeekedColumn, quantity: QuantitySpec) -> float:
    """Give 1 if all the values are plausible, 0 if none is, and a half otherwise."""
    if isinstance(quantity, Choice):
        return 1 if all(choice_named(str(x), quantity.choices) for x in column.values if x) else 0.5
    if quantity.text or not column.range:
        return 1
    try:
        low, high = limits = limits_in_si(quantity.min, quantity.max, quantity.unit)
    except ValueError:  # the checks report a schema's faulty limits
        return 1
    if not column.unit:
        return 1 if quantity.unit or units_that_fit(column.range, limits, "") else 0
    ends = _ends_in_si(column, quantity.unit)
    return 1 if not outside(ends, limits).any() else 0 if ends[1] < low or ends[0] > high else 0.5


@dataclass(frozen=True)
class _Names:
    """The words by which one quantity is known.

    A heading may leave out the `implied` words, and add the `needless` and the `usual` ones. The dimension
    `is_rare` if it tells the quantity even without a word.
    """

    name: str
    aliases: list[str]
    implied: frozenset[str]
    needless: frozenset[str]
    usual: frozenset[str]
    has_dimension: bool
    is_rare: bool


@functools.lru_cache(maxsize=REMEMBERED)
def _names(name: str, aliases: tuple[str, ...], unit: str | None, has_unit: bool) -> _Names:
    """`unit` is None for text. Without a unit in the heading, only a temperature or a plain number is implied."""
    known = [*aliases, *aliases_of(name)]
    implied = frozenset() if unit is None else implied_by(unit)
    return _Names(
        name=name,
        aliases=known if f"{name}?" in known else [*known, name],
        implied=implied if has_unit or unit in ("", "K") else frozenset(),
        needless=implied | neutral_words() | (LABEL_WORDS if unit is None else frozenset()),
        usual=frozenset().union(
            *(x for alias in (*known, name) if "?" not in alias for x in words_in(alias))
        ),
        has_dimension=has_unit and bool(unit),
        is_rare=has_unit and unit not in COMMON_UNITS,
    )


def _fit_to_alias(words: tuple[Word, ...], alias: str, names: _Names) -> tuple[Fit, int]:
    """Give how well a heading's words fit one name of a quantity, and how closely they agree with it."""
    own, is_name = words_in(alias), alias == names.name
    said, meant = frozenset().union(*words), frozenset().union(*own)
    expected = meant | names.needless | (names.usual - NEVER_USUAL)
    others = [word for word in words if not word & expected]
    if any(word & marks() or word & places() for word in others):
        return Fit.NONE, 0
    telling = [word for word in own if not word & names.implied]
    agreeing = sum(bool(word & said) for word in telling)
    closeness = 2 * agreeing + (is_name and agreeing > 0)
    is_named = bool(meant & said) or "measured" in said
    is_strange = not any(map(is_known, others))
    if agreeing < len(telling):  # the heading leaves out a word, as "Thickness" does of foam_thickness
        is_hinted = names.is_rare or (agreeing and names.has_dimension)
        is_vague = (is_named and not others) or (is_strange and is_hinted)
        lacks_a_mark = (meant - said - names.implied) & marks()
        return Fit.LOOSE if is_name and is_vague and not lacks_a_mark else Fit.NONE, closeness
    if not telling and (others or not meant & said):  # the name is no more than a dimension, as "pressure" is
        return Fit.LOOSE if is_strange and (is_named or names.is_rare) else Fit.NONE, closeness
    if "?" in alias:
        return Fit.LOOSE, closeness
    if is_name and words == own:
        return Fit.NAME, closeness
    is_ambiguous = any(word - names.usual and not word & names.needless for word in words)
    return Fit.PARTIAL if others or is_ambiguous else Fit.ALIAS, closeness


@functools.lru_cache(maxsize=REMEMBERED)
def _fit(
    words: tuple[Word, ...], name: str, aliases: tuple[str, ...], unit: str | None, has_unit: bool
) -> tuple[Fit, int]:
    names = _names(name, aliases, unit, has_unit)
    return max(_fit_to_alias(words, alias, names) for alias in names.aliases)


def _without_unit(column: PeekedColumn) -> str:
    """Give a column's name without a unit that ends it, as in "drain_s"."""
    parts = re.split(r"[_ ]+", column.name)
    if column.unit and column.name == column.heading:
        spelled = re.findall(r"[^\W_]+", f"{column.unit} per deg percent pct".lower())
        while len(parts) > 1 and parts[-1].lower() in spelled:
            parts.pop()
    return " ".join(parts)


def _candidate(column: PeekedColumn, name: str, quantity: QuantitySpec) -> _Candidate | None:
    is_stamp = column.kind == "time"
    if not has_dimension(column, quantity) or (is_stamp and not (name == "time" and _is_clock(column))):
        return None
    words = words_in(_without_unit(column))
    if is_stamp:  # whether it is headed Date or Time, it is the log's clock
        words = (*(word for word in words if not word & {"date", "time"}), *words_in("time"))
    has_unit = bool(column.unit) or is_stamp
    fit, closeness = _fit(
        words, name, tuple(quantity.aliases), None if quantity.text else quantity.unit, has_unit
    )
    is_unread = (
        not has_unit and column.name != column.heading
    )  # as the g of "Helium (g)" is, until it is confirmed
    if fit == Fit.NONE or (is_unread and quantity.unit == "K" and "temperature" not in set().union(*words)):
        return None
    if any(word <= never_said_of(name) for word in (*words, *words_in(column.unit or ""))):
        return None
    share = _share_in_range(column, quantity)
    if share == 0 and fit < Fit.ALIAS:
        return None
    is_certain = fit >= Fit.ALIAS and share == 1 and (has_unit or not quantity.unit)
    doubt = "" if share == 1 else f"{'some of ' if share else ''}its values are not plausible for that"
    fit = min(fit, Fit.ALIAS) if is_stamp else fit
    return _Candidate(name, column, (share > 0, fit, not is_stamp, closeness), is_certain, doubt)


def fit_of(column: PeekedColumn, name: str, quantity: QuantitySpec) -> Fit:
    candidate = _candidate(column, name, quantity)
    return candidate.rank[1] if candidate else Fit.NONE


def is_plausible(column: PeekedColumn, quantity: QuantitySpec) -> bool:
    return _share_in_range(column, quantity) > 0


def is_ruled_out(column: PeekedColumn, name: str, quantity: QuantitySpec, strictly: bool = False) -> bool:
    """Tell whether a heading has a word that shows it to be something else, such as "predicted".

    `strictly`, another place or moment does so too. A word for a part of a sum, such as "heater", does not.
    """
    names = _names(name, tuple(quantity.aliases), None if quantity.text else quantity.unit, True)
    own = frozenset().union(*(word for alias in names.aliases for word in words_in(alias)))
    foreign = word_list("apart") | word_list("measures") | never_said_of(name) | unlike(name)
    if strictly:
        foreign |= (marks() | places()) - word_list("parts")
    words = words_in(_without_unit(column))
    is_difference = any("difference" in word for word in words)
    if quantity.unit == "delta_K" and not is_difference and not fit_of(column, name, quantity):
        return True
    return any(word <= foreign and not word & own for word in words)


def _is_repeat(first: PeekedColumn, second: PeekedColumn, quantity: QuantitySpec) -> bool:
    """Tell whether two columns have one name and the same values, in two units."""
    if first.name != second.name or first.unit == second.unit:
        return False
    if not (first.unit and second.unit and first.range and second.range):
        return False
    ends = (_ends_in_si(column, quantity.unit) for column in (first, second))
    return bool(np.allclose(*ends, rtol=SAME_VALUES, atol=0))


def _best_candidates(
    column: PeekedColumn, wanted: Mapping[str, QuantitySpec], least: Fit
) -> list[_Candidate]:
    """Give the quantities that a column fits best. If another column takes those, it is no second-best one."""
    found = [c for name in wanted if (c := _candidate(column, name, wanted[name])) and c.rank[1] >= least]
    return [c for c in found if c.rank == max(other.rank for other in found)]


def match_columns(
    columns: Sequence[PeekedColumn], wanted: Mapping[str, QuantitySpec], least: Fit = Fit.LOOSE
) -> Matches:
    """Match columns to the wanted quantities, one to one and the best fits first.

    Two columns that fit a quantity equally well are a question, and so is a column that fits two quantities
    equally well. A fit that is worse than `least` is no match.
    """
    left = [candidate for column in columns for candidate in _best_candidates(column, wanted, least)]
    matches = Matches()
    while left:
        best = max(left, key=lambda c: c.rank)
        name, column = best.name, best.column
        equals = [c for c in left if c.rank[:3] == best.rank[:3]]
        sharing = {c.name for c in equals if c.column is column}
        tied = [c for c in equals if c.name in sharing and not _is_repeat(column, c.column, wanted[c.name])]
        if len(tied) == 1:
            (matches.certain if best.is_certain else matches.guessed)[name] = column.position
            matches.doubts |= {name: best.doubt} if best.doubt else {}
        else:
            for candidate in tied:
                matches.questions.setdefault(candidate.name, []).append(candidate.column.position)
        left = [c for c in left if c.name not in sharing]
    free = [column for column in columns if column.position not in matches.found.values()]
    for name, quantity in wanted.items():
        near = [column.position for column in free if has_dimension(column, quantity)]
        if near and name not in matches.found and name not in matches.questions:
            matches.near[name] = near
    return matches
