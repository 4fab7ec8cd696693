"""Which of a study's rows were there at acceptance. A row is known by its content, wherever it now stands."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...models.declare import Array
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..store.repeats import FEWEST_IN_STRETCH, FEWEST_IN_WHOLE
from .content import Content, row_hashes, shortened, unpacked
from .records import Accepted
from .row_hashes import accepted_in

# How far a value may be from an accepted one, and be that value written in another unit.
LEAST_ROUNDING = 2e-7  # of the value: what a hash does not see
MOST_ROUNDING = 5e-3  # of the value: three significant digits
UNPRINTED_ROUNDING = 1e-4  # of a calculated value, or of the range of its column if that is less
RECOMPUTED = 3  # standard uncertainties of a mean: further than more readings of the same test move it
MOSTLY_DISTINCT = 0.95  # of the accepted rows; where fewer differ, rows often repeat each other by chance


@dataclass(frozen=True)
class Recognised:
    """For each row of a dataset, whether it `was_fitted` at acceptance, and whether it `was_there` at all.

    `lost` counts the fitted rows that are no longer used, and `gone` those of them that are not there at all.
    `tables` and `labels` give the name at acceptance of
    what has been renamed since, the labels by their column. `allows_rounding` is false if a row that was
    converted and rounded cannot be recognised. `copies` counts the rows that repeat accepted ones, and
    `recomputed` the accepted points that have been averaged again from their logs. Neither is new.
    """

    was_fitted: Array
    was_there: Array
    lost: int
    tables: dict[str, str]
    labels: dict[str, dict[str, str]] = field(default_factory=dict)
    allows_rounding: bool = False
    gone: int = 0
    copies: int = 0
    recomputed: int = 0


@dataclass(frozen=True)
class AcceptedContent:
    """The accepted rows end to end. A long study has no `values`."""

    tables: Array
    labels: dict[str, Array]
    is_fitted: Array
    hashes: Array
    values: Array | None

    @staticmethod
    def of(accepted: Accepted) -> "AcceptedContent":
        parts = [(table.table, rows) for table in accepted.data for rows in table.rows]
        if all(rows.values for _, rows in parts):
            blocks = [np.array(rows.values, dtype=float).T for _, rows in parts]
            values = np.concatenate(blocks)
            hashes = row_hashes(values)
        else:
            blocks = [unpacked(rows) for _, rows in parts]
            values = None
            hashes = np.concatenate(blocks)

        def by_row(each_part: list) -> Array:
            return np.repeat(np.array(each_part, dtype=object), [len(block) for block in blocks])

        return AcceptedContent(
            tables=by_row([ref for ref, _ in parts]),
            labels={
                name: by_row([rows.labels.get(name) for _, rows in parts]) for name in parts[0][1].labels
            },
            is_fitted=by_row([rows.fitted for _, rows in parts]).astype(bool),
            hashes=hashes,
            values=values,
        )

    def hashes_of(self, values: Array) -> Array:
        """Of other rows, in the form of its own."""
        hashes = row_hashes(values)
        return hashes if self.values is not None else shortened(hashes, len(self.hashes))


def _pair_equal(partner: Array, order: Array, keys: list[tuple], accepted_keys: list[tuple]) -> None:
    """Give rows without a partner an accepted row with their key. Each serves once, so a repeat has none."""
    waiting: dict[tuple, deque[int]] = defaultdict(deque)
    for old in np.setdiff1d(np.arange(len(accepted_keys)), partner).tolist():
        waiting[accepted_keys[old]].append(old)
    for row in order[partner[order] < 0].tolist():
        if same := waiting.get(keys[row]):
            partner[row] = same.popleft()


def _by_rounding(values: Array, rounding: Array, accepted: Array) -> Array:
    """Give how far each value may be from an accepted one, and be the same to within its printed digits."""
    size = np.abs(values)
    extent = np.fmax.reduce(accepted) - np.fmin.reduce(accepted)
    allowed = np.where(
        rounding > 0, np.minimum(rounding, MOST_ROUNDING * size), UNPRINTED_ROUNDING * np.fmin(size, extent)
    )
    return allowed + LEAST_ROUNDING * (size + np.nan_to_num(extent)) + np.finfo(float).tiny


def _pair_near(partner: Array, values: Array, allowed: Array, accepted: Array) -> None:
    """Give each accepted row that is left the nearest row which differs from it by no more than is `allowed`."""
    rows = np.flatnonzero(partner < 0)
    values, allowed = values[rows], allowed[rows]
    for old in np.setdiff1d(np.arange(len(accepted)), partner) if len(rows) else ():
        with np.errstate(all="ignore"):
            gaps = np.abs(values - accepted[old]) / allowed
        gaps[np.isnan(values) & np.isnan(accepted[old])] = 0
        distance = np.where(partner[rows] < 0, np.nan_to_num(gaps, nan=np.inf).max(axis=1), np.inf)
        if distance.min() <= 1:
            partner[rows[distance.argmin()]] = old


def _former_names(now: Array, then: Array, sizes: Mapping[str, int]) -> dict[str, str]:
    """For each name, the one under which most of its rows were accepted. `then` is "" for a new row.

    A name passes on only if half of its `sizes` rows are still to be found, since a few may match by chance.
    """
    found = Counter(then.tolist())
    former: dict[str, str] = {}
    for (name, was), _ in Counter(zip(now.tolist(), then.tolist(), strict=True)).most_common():
        if was and 2 * found[was] >= sizes.get(was, 0):
            former.setdefault(name, was)
    # New data may have taken a name that the accepted data have given up.
    taken = (set(now.tolist()) - former.keys()) & set(former.values())
    return former | {name: f"{name} (new)" for name in taken}


def _keys(*columns: Array) -> list[tuple]:
    return list(zip(*(column.tolist() for column in columns), strict=True))


def _partners(
    rows: Array, refs: Array, content: Content, values: Array, allowed: Array, old: AcceptedContent
) -> Array:
    """For each of these `rows`, the place of the accepted row that has its numbers, or -1."""
    refs, values, is_fitted = refs[rows], values[rows], content.is_fitted[rows]
    hashes = old.hashes_of(values)
    names = [name for name in old.labels if name in content.labels]
    labels = [content.labels[name][rows] for name in names]
    old_labels = [old.labels[name] for name in names]
    # Of equal rows, the accepted one is that in the table which is most like the accepted data.
    tables, place = np.unique(refs, return_inverse=True)
    share = np.bincount(place, np.isin(hashes, old.hashes)) / np.bincount(place)
    order = np.lexsort((~np.isin(tables, old.tables)[place], -share[place]))
    partner = np.full(len(refs), -1)
    for own, theirs in (
        ([*labels, is_fitted], [*old_labels, old.is_fitted]),
        ([is_fitted], [old.is_fitted]),
        ([], []),
    ):
        _pair_equal(partner, order, _keys(hashes, *own), _keys(old.hashes, *theirs))
    if old.values is not None:
        _pair_near(partner, values, allowed[rows], old.values)
    return partner


def _are_copies(
    places: Array, twins: Array, refs: Array, outputs: Array, is_averaged: Array, old: AcceptedContent
) -> Array:
    """Whether each of the rows at these `places`, which has the numbers of its accepted twin, is a copy of that.

    A coarse reading may come again by chance, though the mean of a log does not. A copy of readings repeats a
    whole accepted table, or many rows on end.
    """
    is_copy, sizes = is_averaged[places], Counter(old.tables.tolist())
    is_distinct = len(np.unique(old.hashes)) >= MOSTLY_DISTINCT * len(old.hashes)
    values = row_hashes(outputs[places])
    for ref in dict.fromkeys(refs[places]):
        own = np.flatnonzero(refs[places] == ref)
        for was, found in Counter(old.tables[twins[own]].tolist()).items():
            whole = own[old.tables[twins[own]] == was]
            is_copy[whole] |= found == sizes[was] and len(np.unique(values[whole])) >= FEWEST_IN_WHOLE
        for stretch in np.split(own, np.flatnonzero(np.diff(places[own]) > 1) + 1) if is_distinct else ():
            is_copy[stretch] |= len(np.unique(values[stretch])) >= FEWEST_IN_STRETCH
    return is_copy


def _names_members(column: str, data: Dataset) -> bool:
    return any(free.per == column for free in data.study.spec.fit.values())


def _is_column(name: str, data: Dataset) -> bool:
    return any(name in table.info.columns for table in data.tables)


def _renamed(column: str, data: Dataset, former: dict[str, str], accepted: Iterable[str]) -> dict[str, str]:
    """Those of the former names that stand for a mere change of name.

    A name that `per` uses says which constant is the rows' own, so one that was accepted cannot pass to other
    rows. That is so for a table or a campaign too, but these may be split, and each part keeps the constant.
    """
    if not _names_members(column, data):
        return former
    accepted = set(accepted)
    in_use = set(data.labels(column)) if _is_column(column, data) else set()
    return {name: was for name, was in former.items() if name not in accepted and was not in in_use}


def _in_older_format(data: Dataset, setup: Setup, accepted: Accepted) -> Recognised:
    former, lost = accepted_in(data, setup, accepted.data)
    refs = data.rows["table"].to_numpy()
    files = {table.sha256 for table in accepted.data}
    unchanged = [table.info.ref for table in data.tables if table.info.sha256 in files]
    was_fitted = former != ""
    labels = {
        "table": _former_names(refs, former, {}),
        "campaign": _former_names(
            data.labels("campaign"), np.array([ref.partition("/")[0] for ref in former]), {}
        ),
    }
    return Recognised(was_fitted, was_fitted | np.isin(refs, unchanged), lost, labels["table"], labels)


def recognise(data: Dataset, setup: Setup, accepted: Accepted) -> Recognised:
    if not any(table.rows for table in accepted.data):
        return _in_older_format(data, setup, accepted)
    content, old = Content.of(data, setup), AcceptedContent.of(accepted)
    refs, arguments = data.rows["table"].to_numpy(), setup.everything.model.arguments

    def omitted(name: str) -> Array:
        """What the model takes where the data have no such column."""
        return np.full(len(refs), arguments[name].when_omitted if name in arguments else np.nan)

    values = np.column_stack([content.numbers.get(name, omitted(name)) for name in accepted.columns])
    values = values.astype(float)

    def by_column(sizes: Mapping[str, Array]) -> Array:
        return np.column_stack([sizes.get(name, np.zeros(len(refs))) for name in accepted.columns])

    allowed = np.zeros(values.shape)
    if old.values is not None:
        allowed = _by_rounding(values, by_column(content.rounding), old.values)

    def pair(rows: Array) -> Array:
        return _partners(rows, refs, content, values, allowed, old)

    original = pair(np.arange(len(refs)))
    is_same = original >= 0
    of_mean = by_column(content.of_mean)
    if old.values is not None and of_mean.any():
        _pair_near(original, values, allowed + RECOMPUTED * of_mean, old.values)
    is_found = original >= 0
    # Each accepted row then serves again, for its copies.
    partner, outputs = original.copy(), setup.everything.measured
    while len(rows := np.flatnonzero(partner < 0)):
        twins = pair(rows)
        rows, twins = rows[twins >= 0], twins[twins >= 0]
        if not (
            len(rows)
            and (is_copy := _are_copies(rows, twins, refs, outputs, of_mean.sum(axis=1) > 0, old)).any()
        ):
            break
        partner[rows[is_copy]] = twins[is_copy]

    def former_names(now: Array, then: Array) -> dict[str, str]:
        return _former_names(now, np.where(is_found, then[partner], ""), Counter(then.tolist()))

    was_there, labels = partner >= 0, {}
    for name in content.numbers.keys() - accepted.columns:
        was_there &= np.isclose(content.numbers[name], omitted(name), LEAST_ROUNDING, 0, equal_nan=True)
    for name, now in content.labels.items():
        is_input = name in setup.columns and bool(arguments[name].choices)
        if is_input:
            was_there &= now == (old.labels[name][partner] if name in old.labels else omitted(name))
        elif name in old.labels:
            labels[name] = _renamed(name, data, former_names(now, old.labels[name]), old.labels[name])
            as_accepted = np.array([labels[name].get(label, label) for label in now], dtype=object)
            is_alike = as_accepted == old.labels[name][partner]
            if _is_column(name, data) and _names_members(name, data):
                was_there &= is_alike
            elif _is_column(name, data) or _names_members(name, data):
                was_there &= is_alike | ~is_found  # a copy is no new evidence under the name of another run
    was_fitted = was_there & old.is_fitted[partner]
    return Recognised(
        was_fitted=was_fitted,
        was_there=was_there,
        lost=int(old.is_fitted.sum() - (was_fitted & is_found & content.is_fitted).sum()),
        tables=former_names(refs, old.tables),
        labels=labels,
        allows_rounding=old.values is not None,
        gone=int(old.is_fitted.sum() - (was_fitted & is_found).sum()),
        copies=int((was_fitted & ~is_found & content.is_fitted).sum()),
        recomputed=int((was_fitted & is_found & ~is_same).sum()),
    )
