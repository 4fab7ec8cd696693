"""Columns carried from one abscissa to another: channels at other rates, digitized curves, calibration tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...models.declare import Array, Quantity
from ...models.signals.holes import (
    FEWEST_SCANS,
    FEWEST_STEPS,
    LONG_STEP,
    bridge,
    holes_in,
    is_evenly_spaced,
    is_not_a_hold,
)
from ...models.signals.noise import noise_in
from ..base.account import balanced
from ..base.amounts import amount_in_si, split_amount
from ..base.errors import nearest
from ..base.units import spread_unit, unit_for
from ..base.wording import count
from ..store.binding import quantities_of, require_same_kind
from ..store.effects import Effect, Effects, Source, scaled, summed, taken
from ..store.records import ColumnInfo
from ..store.starts import counted_from
from ..store.table import Table
from ..workspace.derived import JoinSpec
from .labels import matching_labels
from .one_run import LARGE_SHARE

APART = 0.05  # of a curve's height, between two branches
NO_RUN = "{other} has no such run"
NO_VALUE = "{other} has no value of it"
NO_PLACE = "there is no value to join by"
BEYOND = "beyond the ends of {other}"
IN_A_GAP = "in a gap of {other} that is longer than max_gap"
TOO_FAR = "no row of {other} is within the tolerance"
EXCLUDED = "the reading in force may lie in a range that is excluded from {other}"
REMEDIES = {
    EXCLUDED: "Exclude these rows too, or acknowledge this",
    NO_RUN: "Give the run the same name in both tables, or exclude it",
    NO_VALUE: "Add the values, or exclude these rows",
    BEYOND: "A join never extrapolates. Check the units and the clocks, or exclude these rows",
    IN_A_GAP: "Exclude these rows, or acknowledge this",
    TOO_FAR: "If one clock is ahead of the other, give the join a shift",
}


def _loop(x: Array, y: Array) -> int | None:
    """Where a curve turns back along another branch, as with hysteresis. Points that are merely unsorted do not."""
    signs = np.sign(np.diff(x))
    turns = np.flatnonzero(signs[1:] * signs[:-1] < 0) + 1
    if not 0 < len(turns) <= (len(x) - 2) // 3:
        return None
    back = slice(turns[0] + 1, turns[1] + 1 if len(turns) > 1 else None)
    out = np.argsort(x[: turns[0] + 1])
    gaps = y[back] - np.interp(x[back], x[out], y[out], np.nan, np.nan)
    gaps = gaps[~np.isnan(gaps)]
    # Sorted, the points of one sparse curve still lie along it, and those of two branches zigzag.
    zigzag = np.diff(np.sign(np.diff(y[np.argsort(x)]))) != 0
    is_apart = len(gaps) > 1 and np.median(np.abs(gaps)) > APART * np.ptp(y)
    return int(turns[0]) + 1 if is_apart and zigzag.sum() > 1 else None


@dataclass(frozen=True)
class _Reach:
    """How a join finds its rows: its `method`, and its limits in the SI unit of the column that it goes by."""

    method: str
    max_gap: float
    tolerance: float | None
    is_time: bool

    @property
    def logs(self) -> tuple[bool, bool]:
        """Whether x and y are taken in logarithms."""
        return self.method in ("log_x", "log_log"), self.method in ("log_y", "log_log")


@dataclass(frozen=True)
class _Partners:
    """For each row: the other table's rows on either side, the upper one's share, and the slope there.

    The share is NaN where a row has no partner, and `causes` then says why. `is_expected` marks the rows of which
    that is no surprise.
    """

    lower: Array
    upper: Array
    share: Array
    slope: Array
    causes: Array
    is_expected: Array


def _neighbours(at: Array, known: Array, reach: _Reach) -> tuple[Array, Array, Array, Array]:
    """For each place, the known points on either side, the upper one's share, and why it has none, or ""."""
    upper = np.clip(np.searchsorted(known, at), 0, len(known) - 1)
    lower = np.where(known[upper] <= at, upper, np.maximum(upper - 1, 0))
    gap, scale = known[upper] - known[lower], np.log if reach.logs[0] else np.asarray
    with np.errstate(all="ignore"):
        share = np.where(
            gap > 0, (scale(at) - scale(known[lower])) / (scale(known[upper]) - scale(known[lower])), 0
        )
    share = {"previous": 0 * share, "nearest": np.round(share)}.get(reach.method, share)
    distance = np.abs(at - known[lower])
    distance = distance if reach.method == "previous" else np.minimum(distance, np.abs(known[upper] - at))
    is_before, is_after = at < known[0], at > known[-1]
    if reach.tolerance is not None:  # a reading that is near enough then serves beyond the ends, too
        is_before &= reach.method != "nearest"
        is_after &= reach.method not in ("nearest", "previous")
    is_far = distance > (np.inf if reach.tolerance is None else reach.tolerance * (1 + 1e-9))
    causes = np.select([is_before | is_after, gap > reach.max_gap, is_far], [BEYOND, IN_A_GAP, TOO_FAR], "")
    return lower, upper, np.where(causes == "", share, np.nan), causes


@dataclass(frozen=True)
class _PairedRuns:
    """The run of each of our rows and of each of theirs, and their name for each of our runs that they have."""

    ours: Array
    theirs: Array
    same: dict[str, str]

    @staticmethod
    def of(table: Table, other: Table) -> "_PairedRuns":
        ours, theirs = table.runs, other.runs
        return _PairedRuns(ours, theirs, _same_runs(list(dict.fromkeys(ours)), list(dict.fromkeys(theirs))))


def _same_runs(ours: list[str], theirs: list[str]) -> dict[str, str]:
    """Their name for each of our runs that they have: the same one, or else the only one that is spelled alike."""
    found = {run: run for run in ours if run in theirs}
    if theirs == [""]:
        return dict.fromkeys(ours, "")
    own_labels, their_labels = matching_labels(ours, theirs)
    for run, label in zip(ours, own_labels, strict=True):
        if run not in found and own_labels.count(label) == their_labels.count(label) == 1:
            found[run] = theirs[their_labels.index(label)]
    return found


def _in_order(other: Table, rows: Array, known: Array, values: Array, theirs: str, reach: _Reach) -> Array:
    """The rows of one curve, sorted. Raises ValueError if it is no function of `theirs`."""
    if (turn := _loop(known[rows], values[rows])) is not None:
        file, line = other.place(rows[turn])
        cause = f"{file}, line {line}, turns back in {theirs}"
        raise ValueError(f"{cause}, and the curve has two branches. Exclude one, or give each a table.")
    rows = rows[np.argsort(known[rows], kind="stable")]
    if len(twice := rows[1:][np.diff(known[rows]) == 0]):
        file, line = other.place(twice[0])
        raise ValueError(f"{file}, line {line}, repeats a value of {theirs}. Exclude it.")
    for column in (column for column, is_log in zip((known, values), reach.logs, strict=True) if is_log):
        if len(unfit := rows[column[rows] <= 0]):
            file, line = other.place(unfit[0])
            raise ValueError(
                f"{file}, line {line}, has a value with no logarithm. Exclude it, or use another method."
            )
    return rows


def _partners(
    table: Table,
    other: Table,
    runs: _PairedRuns,
    at: Array,
    known: Array,
    values: Array,
    theirs: str,
    reach: _Reach,
) -> _Partners:
    lower, upper = np.zeros((2, len(table)), dtype=np.int64)
    share, slope = np.full(len(table), np.nan), np.zeros(len(table))
    causes, is_expected = np.full(len(table), NO_RUN, dtype=object), np.isnan(at) | ~table.is_data
    for run, their_run in runs.same.items():
        rows = np.flatnonzero(
            np.isin(runs.theirs, [their_run, ""]) & np.isfinite(known) & np.isfinite(values)
        )
        rows, here = _in_order(other, rows, known, values, theirs, reach), runs.ours == run
        causes[here] = NO_VALUE
        if not len(rows):
            continue
        x, y = known[rows], values[rows]
        below, above, share[here], causes[here] = _neighbours(at[here], x, reach)
        lower[here], upper[here] = rows[below], rows[above]
        if len(rows) > 1 and reach.method not in ("previous", "nearest"):
            u, v = (np.log(own) if is_log else own for own, is_log in zip((x, y), reach.logs, strict=True))
            slope[here] = (np.diff(v) / np.diff(u))[np.minimum(below, len(rows) - 2)]
        if len(rows) > 1 and reach.is_time:  # two loggers seldom start and stop within the same step
            beyond = np.maximum(x[0] - at[here], at[here] - x[-1])
            is_expected[here] |= (beyond > 0) & (beyond <= np.median(np.diff(x)))
    causes[np.isnan(at)], share[np.isnan(at)] = NO_PLACE, np.nan
    return _Partners(lower, upper, share, slope, causes, is_expected)


def _note_losses(table: Table, other: Table, name: str, found: Array, partners: _Partners) -> None:
    """The join's account, and a remark for each run that has rows with no partner."""
    runs, left_out, lost = table.runs, [], np.flatnonzero(partners.causes != "")
    for run, cause in dict.fromkeys(zip(runs[lost], partners.causes[lost], strict=True)):
        rows = lost[(runs[lost] == run) & (partners.causes[lost] == cause)]
        left_out += table.left_out(rows, cause.format(other=other.info.table), run)
        if len(rows := rows[~partners.is_expected[rows]]):
            lines = table.column("_line")[rows]
            message = (
                f"{count(len(rows), 'row')}{f' of run {run}' if run else ''}, "
                f"{f'up to line {lines[-1]}, have' if len(rows) > 1 else 'on this line, has'} no {name}: "
                f"{cause.format(other=other.info.table)}. {REMEDIES[cause]}"
            )
            label = run or str(table.column("_row")[rows[0]])
            table.info.remarks.append(table.remark("no_partner", rows[0], message, name, label))
    stage, used = f"joining {name} from {other.info.table}", int(np.isfinite(found).sum())
    table.info.accounts.append(balanced(stage, "row", len(table), used, left_out, column=name))


def _readings_of(runs: _PairedRuns, their_run: str, known: Array, values: Array) -> Array:
    """The rows of one of their runs that have a value, in order."""
    rows = np.flatnonzero((runs.theirs == their_run) & np.isfinite(known) & np.isfinite(values))
    return rows[np.argsort(known[rows])]


def _fixed_step(x: Array) -> float:
    """The time between readings that come at a fixed rate, and otherwise zero."""
    steps = np.diff(x)
    return float(np.median(steps)) if len(x) >= FEWEST_SCANS and is_evenly_spaced(steps) else 0.0


def _end_holds_at_exclusions(
    other: Table, runs: _PairedRuns, at: Array, known: Array, values: Array, partners: _Partners
) -> None:
    """Take their partners from the rows that lie between the start of an excluded range and the next reading.

    A change may have been logged in that range. `known` is the other table's time as `at` counts it.
    """
    for run, their_run in runs.same.items():
        if not len(rows := _readings_of(runs, their_run, known, values)):
            continue
        own_time, is_joined = other.column(other.clock or ""), (runs.ours == run) & (partners.causes == "")
        shift, step = known[rows[0]] - own_time[rows[0]], _fixed_step(known[rows])
        for excluded in (x for x in other.info.excluded if x.run == their_run):
            start, end = excluded.start + shift, excluded.end + shift
            is_lost = is_joined & (at >= start) & (own_time[partners.lower] <= excluded.end)
            partners.share[is_lost], partners.causes[is_lost] = np.nan, EXCLUDED
            partners.is_expected[is_lost & (at >= end) & (at < end + step)] = True


def _lost_readings(other: Table, source: str, theirs: str, origin: str) -> Iterator[tuple[float, str, str]]:
    """The time, the run and the place of each reading that was logged, and is excluded, rejected or unreadable."""
    for part in (other,) if other.unsound is None else (other, other.unsound):
        is_blank = np.isnan(part.column(source))
        is_lost = is_blank & (part.part(source, "flag") != "") & ~part.is_flagged(source, "missing")
        if len(rows := np.flatnonzero(is_lost if part is other else is_lost | ~is_blank)):
            times, runs = counted_from(part, theirs, origin), part.runs
            yield from (
                (times[row], runs[row], "{}, line {}".format(*part.place(row))) for row in rows.tolist()
            )


def _note_lost_changes(
    table: Table,
    runs: _PairedRuns,
    name: str,
    at: Array,
    known: Array,
    partners: _Partners,
    lost: list[tuple[float, str, str]],
) -> None:
    """A remark for each run in which a value is held past a `lost` reading, unless another is due at once."""
    for run, their_run in runs.same.items():
        own = sorted(reading for reading in lost if reading[1] == their_run and np.isfinite(reading[0]))
        rows = np.flatnonzero((runs.ours == run) & (partners.causes == "") & table.is_data)
        if not (own and len(rows)):
            continue
        times, since = np.array([reading[0] for reading in own]), known[partners.lower[rows]]
        last = np.searchsorted(times, at[rows], side="right") - 1
        step = _fixed_step(np.unique(known[(runs.theirs == their_run) & np.isfinite(known)]))
        is_past = (last >= 0) & (times[last] > since) & (at[rows] - times[last] >= LONG_STEP * step)
        if is_past.any():
            message = (
                f"{name} is carried forward in {count(is_past.sum(), 'row')} past a reading that cannot be used, at "
                f"{own[last[is_past][0]][2]}, where it may have changed. Correct that reading, or exclude these rows"
            )
            table.info.remarks.append(table.remark("hole", rows[is_past][0], message, name, run or None))


def _note_holes(
    table: Table,
    other: Table,
    runs: _PairedRuns,
    name: str,
    known: Array,
    values: Array,
    partners: _Partners,
    is_held: bool,
) -> None:
    """A remark for each run in which rows were interpolated, or a value `is_held`, across a hole that could matter."""
    for run, their_run in runs.same.items():
        rows = _readings_of(runs, their_run, known, values)
        if len(rows) <= FEWEST_STEPS or not (holes := holes_in(x := known[rows], x[0], x[-1], np.inf)):
            continue
        y, noise = values[rows], noise_in(values[rows], x)
        scatter = max(np.sqrt(noise.white + noise.wandering), np.nanmax(np.abs(y)) * 1e-9)
        holes = [
            hole
            for hole, is_real in zip(holes, is_not_a_hold(x, y, holes), strict=True)
            if is_real or not is_held
        ]
        for hole in sorted(holes, key=lambda hole: -hole.length):
            is_across = (partners.lower == rows[hole.place - 1]) & (partners.upper == rows[hole.place])
            bridged = np.flatnonzero(is_across & (runs.ours == run) & (partners.causes == "") & table.is_data)
            if not len(bridged):
                continue
            _, slope, swing = bridge(x, y, hole, scatter)
            reach = swing + (abs(slope) * hole.length if is_held else 0.0)
            if hole.length > LARGE_SHARE * np.ptp(x) or reach > LARGE_SHARE * np.ptp(y):
                message = (
                    f"{name} is {'carried forward' if is_held else 'interpolated'} in {count(len(bridged), 'row')} "
                    f"across a hole of {hole.length:g} s in {other.info.table}. "
                    f'To leave them empty, give the join max_gap = "{3 * hole.step:g} s"'
                )
                table.info.remarks.append(table.remark("hole", bridged[0], message, name, run or None))
                break


def _note_spare_runs(table: Table, other: Table, runs: _PairedRuns) -> None:
    matched = set(runs.same.values())
    for run in (run for run in dict.fromkeys(runs.theirs) if run and run not in matched):
        message = (
            f"run {run} is joined to nothing, since {table.info.table} has no such run. Rename or exclude it"
        )
        remark = other.remark("no_partner", int(np.argmax(runs.theirs == run)), message, label=run)
        table.info.remarks.extend([] if remark in table.info.remarks else [remark])


def _clock_shift(table: Table, spec: JoinSpec, unit: str) -> tuple[float, Effects]:
    """What is added to their abscissa, and the effect of its error on ours. Raises ValueError."""
    if spec.shift is None:
        return 0.0, {}
    cell, written = split_amount(spec.shift)
    shift, label = amount_in_si(spec.shift, unit, strict=True), f"shift of {spec.table} in {spec.on}"
    if not cell.plus_minus > 0:
        return shift, {}
    size = cell.plus_minus * unit_for(written, unit).scale
    return shift, {Source(label, label, table.info.ref): Effect.once(len(table), -size)}


def join(table: Table, other: Table, spec: JoinSpec, unsound: Array | None = None) -> None:
    """Add columns of `other`, interpolated run by run and never extrapolated. Raises ValueError.

    Where a table fills its own gaps, the values in its `unsound` rows are gaps too.
    """
    theirs = spec.their or spec.on
    for name, holder in ((spec.on, table), *((name, other) for name in (theirs, *spec.columns.values()))):
        if name not in quantities_of(holder):
            raise ValueError(
                f"{holder.info.ref} has no numeric column '{name}'. {nearest(name, quantities_of(holder))}"
            )
    if not len(other):
        raise ValueError(f"{other.info.ref} has no sound row to join.")
    unit = table.info.columns[spec.on].unit
    require_same_kind(theirs, other.info.columns[theirs], Quantity(unit))
    max_gap, tolerance = (
        None if given is None else amount_in_si(given, spread_unit(unit), strict=True)
        for given in (spec.max_gap, spec.tolerance)
    )
    reach = _Reach(spec.method, np.inf if max_gap is None else max_gap, tolerance, is_time=unit == "s")
    origin, (shift, on_shift) = (
        table.info.columns[spec.on].start,
        _clock_shift(table, spec, spread_unit(unit)),
    )
    at = counted_from(table, spec.on, origin)
    known = counted_from(other, theirs, origin) + shift
    runs, is_held = _PairedRuns.of(table, other), spec.method == "previous"
    _note_spare_runs(table, other, runs)

    def points_of(column: str) -> Effects:
        """The points of a curve are each drawn once, for all who read it. Those of another log stay its noise."""
        effects = other.effects_on(column)
        is_curve = other is not table and unit != "s"
        return (
            {key: replace(effect, kind="shared") for key, effect in effects.items()} if is_curve else effects
        )

    for name, source in spec.columns.items():
        if name in table.info.columns:
            raise ValueError(f"there is already a column '{name}'. Give the joined one another name.")
        values = other.column(source) if unsound is None else np.where(unsound, np.nan, other.column(source))
        is_log_x, is_log_y = reach.logs
        partners = _partners(table, other, runs, at, known, values, theirs, reach)
        if is_held and theirs == other.clock:
            _end_holds_at_exclusions(other, runs, at, known, values, partners)
        lower, upper, share = partners.lower, partners.upper, partners.share
        with np.errstate(all="ignore"):
            if is_log_y:
                found = values[lower] * np.exp(share * np.log(values[upper] / values[lower]))
            else:
                found = values[lower] * (1 - share) + values[upper] * share
            # The slope in the logarithm of x, or in x itself, and from that the slope at each x.
            rise = partners.slope * (found if is_log_y else 1)
            # A gain in x grows with the joined value too. A clock's does not, since time is not what is measured.
            growth = (not is_log_x) + is_log_y * partners.slope * (1 if is_log_x else at)
            growth = growth * (not reach.is_time)
            effects = [
                scaled(
                    summed([table.effects_on(spec.on), on_shift]),
                    _known(rise / (at if is_log_x else 1), found),
                    _known(growth * (rise != 0), found),
                )
            ]
            for rows, weight in ((lower, 1 - share), (upper, share)):
                by_value = _known(weight * (found / values[rows] if is_log_y else 1), found)
                effects.append(scaled(taken(points_of(source), rows), by_value, _known(weight, found)))
                # A point that lies further along than it says lowers a rising curve.
                by_place = _known(-rise * weight / (known[rows] if is_log_x else 1), found)
                effects.append(scaled(taken(points_of(theirs), rows), by_place))
        pairs = zip(other.column("_line")[lower], other.column("_line")[upper], np.isnan(found), strict=True)
        lines = np.array(
            ["" if lost else f"{a}" if a == b else f"{a} {b}" for a, b, lost in pairs], dtype=object
        )
        _note_losses(table, other, name, found, partners)
        if reach.is_time and (max_gap, tolerance) == (None, None):
            _note_holes(table, other, runs, name, known, values, partners, is_held)
        if is_held and reach.is_time:
            lost = [
                (time + shift, run, place)
                for time, run, place in _lost_readings(other, source, theirs, origin)
            ]
            _note_lost_changes(table, runs, name, at, known, partners, lost)
        info = other.info.columns[source]
        note = f"{source} of {other.info.ref}, {spec.method} in {spec.on}"
        column = ColumnInfo(
            origin="reduction",
            unit=info.unit,
            inputs=[spec.on],
            joined=f"{other.info.ref}/{source}",
            note=note,
        )
        table.put(name, column, found, lines=lines)
        table.put_effects(name, summed(effects))


def _known(slopes: Array, found: Array) -> Array:
    """Zero in the rows that have no value."""
    return np.where(np.isnan(found), 0.0, slopes)
