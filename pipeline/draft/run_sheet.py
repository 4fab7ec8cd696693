"""Whether a table is the run sheet of some logs, and by which columns its rows go with them."""

import itertools
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np

from ..base.units import parse_unit
from ..read.kinds import number_in
from ..reduce.labels import as_label, matching_labels
from ..reduce.run_sheet import as_figure
from .guesses import Column, words_of

ENOUGH = 0.5  # of the logs must have their row
MOST_PAIRS = 12  # that are tried together


@dataclass(frozen=True)
class Values:
    """A drafted column, with its cell for each log or each row of the sheet. `words` stand beside it in the files."""

    column: Column
    cells: list[str]
    words: str = ""

    @property
    def is_text(self) -> bool:
        return self.column.found.kind != "number" or bool(self.column.settings.get("text"))

    @property
    def kind(self) -> object:
        try:
            return parse_unit(str(self.column.settings.get("unit", ""))).dimensions
        except ValueError:
            return self  # like no other

    def keys(self, as_text: bool) -> list[Hashable]:
        if as_text:
            return [as_label(cell) or None for cell in self.cells]
        unit = parse_unit(str(self.column.settings.get("unit", "")))
        return [as_figure(unit.to_si(number_in(cell))) for cell in self.cells]


@dataclass(frozen=True)
class Pair:
    ours: Values
    theirs: Values
    our_keys: list[Hashable]
    their_keys: list[Hashable]
    same: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Match:
    """`rows` has the sheet's row for each log, or None. `repeated` are other columns that both have.

    A `rival` column of the sheet fits as well, and would give some logs another row.
    """

    pairs: list[Pair]
    rows: list[int | None]
    repeated: list[Pair] = field(default_factory=list)
    rival: Column | None = None

    @property
    def count(self) -> int:
        return len(set(self.rows) - {None})

    @property
    def merit(self) -> tuple[int, bool, bool]:
        """The logs that have a row; that no date is used, since plans slip; that the names say what the label is."""
        is_dated = any(
            pair.theirs.column.found.kind == "time" or pair.ours.column.name == "date" for pair in self.pairs
        )
        is_said = any(
            set(words_of(pair.ours.words)) & set(words_of(pair.theirs.column.name)) for pair in self.pairs
        )
        return sum(row is not None for row in self.rows), not is_dated, is_said

    @property
    def is_by_name(self) -> bool:
        return all(pair.ours.is_text and not pair.same for pair in self.pairs) and self.merit[1]


def _pairs(ours: list[Values], theirs: list[Values]) -> list[Pair]:
    """Columns that have most of their values in common, those with the most first."""
    found = []
    for own, other in itertools.product(ours, theirs):
        as_text = own.is_text or other.is_text
        has_unit = bool(own.kind or other.kind)
        if (as_text and has_unit) or (not as_text and (own.kind != other.kind or own.kind is own)):
            continue
        if as_text:
            keys: list[list[Hashable]] = [
                [x or None for x in side] for side in matching_labels(own.cells, other.cells)
            ]
            pair = Pair(own, other, keys[0], keys[1])
        else:
            pair = Pair(own, other, own.keys(as_text), other.keys(as_text))
        known = set(pair.their_keys) - {None}
        if sum(key in known for key in pair.our_keys) >= ENOUGH * len(own.cells):
            found.append(pair)
    return sorted(found, key=lambda pair: -len(set(pair.our_keys) & set(pair.their_keys)))[:MOST_PAIRS]


def _rows(pairs: list[Pair]) -> tuple[list[int | None], bool]:
    """The one row that each log matches, and whether the pairs tell all of the sheet's rows apart."""
    keys = list(zip(*(pair.their_keys for pair in pairs), strict=True))
    counts = Counter(key for key in keys if None not in key)
    rows = {key: row for row, key in enumerate(keys) if counts[key] == 1}
    return [rows.get(key) for key in zip(*(pair.our_keys for pair in pairs), strict=True)], len(rows) == len(
        counts
    )


def _by_other_words(pairs: list[Pair], ours: list[Values], theirs: list[Values]) -> Pair | None:
    """Where the pairs leave some logs open: a field that always goes with one word of the sheet in the others."""
    rows = _rows(pairs)[0]
    used = [values for pair in pairs for values in (pair.ours, pair.theirs)]
    for own, other in itertools.product(ours, theirs):
        if any(values is x for x in used for values in (own, other)) or not other.is_text:
            continue
        seen = Counter(
            (cell, other.cells[row]) for cell, row in zip(own.cells, rows, strict=True) if row is not None
        )
        same = dict(seen.keys())
        if 1 < len(seen) == len(same) == len(set(same.values())) and min(seen.values()) > 2:
            pair = Pair(
                own, other, [as_label(same.get(cell, cell)) for cell in own.cells], other.keys(True), same
            )
            if _rows([*pairs, pair])[1]:
                return pair
    return None


def _is_repeated(pair: Pair, rows: list[int | None]) -> bool:
    agree = [
        key == pair.their_keys[row] for key, row in zip(pair.our_keys, rows, strict=True) if row is not None
    ]
    return bool(pair.ours.kind) and not pair.ours.is_text and bool(np.mean(agree) > 0.7)


def match(ours: list[Values], theirs: list[Values]) -> Match | None:
    """The fewest columns that give the most logs a row of their own."""
    pairs, found = _pairs(ours, theirs), []
    for size in range(1, 5):
        for chosen in map(list, itertools.combinations(pairs, size)):
            if (
                len({tuple(pair.our_keys) for pair in chosen})
                == size
                == len({id(pair.theirs) for pair in chosen})
            ):
                found.append((Match(chosen, (rows := _rows(chosen))[0]), rows[1]))
    whole = [option for option, is_unique in found if is_unique and set(option.rows) != {None}]
    if found and not whole:
        nearest = max((option for option, _ in found), key=lambda option: option.count).pairs
        if more := _by_other_words(nearest, ours, theirs):
            whole = [Match([*nearest, more], _rows([*nearest, more])[0])]
    best = max(whole, key=lambda x: (*x.merit, x.is_by_name, -len(x.pairs)), default=None)
    if best is None or best.merit[0] < ENOUGH * len(best.rows):
        return None
    rivals = (
        x for x in whole if x.merit == best.merit and x.rows != best.rows and len(x.pairs) == len(best.pairs)
    )
    rival = next((x.pairs[0].theirs.column for x in rivals), None)
    others = [pair for pair in pairs if not any(pair.ours is used.ours for used in best.pairs)]
    return Match(best.pairs, best.rows, [pair for pair in others if _is_repeated(pair, best.rows)], rival)
