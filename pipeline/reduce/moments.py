"""The part of a run that a summary covers, between times or events."""

import itertools
import re
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from ...models.declare import Array
from ...models.signals.holes import NEIGHBOURS, holes_in
from ...models.signals.noise import noise_in
from ...models.signals.steadiness import pieces
from ...models.signals.summaries import LONGEST_BURST, Burst, burst_at, local_slope
from ..base.amounts import amount_in_si
from ..base.errors import nearest
from ..base.slopes import slope
from ..base.units import pretty, spread_unit
from ..base.wording import count
from ..store.conditions import Condition
from ..store.records import ExcludedRange, Remark
from ..store.table import Table
from ..workspace.derived import Interval

NAMED = re.compile(r"\s*([^\W\d]\w*)\s*(?:([-+])\s*(.+))?")
DATED = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d.*")
NO_CLOCK = 'the table has no column of times. Name the one to go by, as in against = "depth".'


def is_relative(given: str | float | None) -> bool:
    """Whether a moment counts from an event or from an end of the run, so that the whole run is needed to place it."""
    return isinstance(given, str) and bool(re.search("[<>=]", given) or NAMED.fullmatch(given))


class NotInRun(Exception):
    """A run lacks what a summary needs. The message says what."""


@dataclass(frozen=True)
class Moment:
    """A place along the run. An event is seen at a reading, and may have happened up to a `gap` before it.

    `by_readings` gives, for each column that marks an event, the slopes of its place in the readings of two `rows`.
    `noise` is its uncertainty from the noise that those columns show. `doubt` says why it may be the wrong event, and
    `spike` names the few stray readings that mark it, if they do.
    """

    value: float
    gap: float = 0.0
    is_event: bool = False
    is_in_hole: bool = False
    rows: Array = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    by_readings: Mapping[str, Array] = field(default_factory=dict)
    noise: float = 0.0
    doubt: str = ""
    spike: str = ""


@dataclass(frozen=True)
class Stretch:
    rows: Array
    start: Moment
    end: Moment


def _follows_hole(x: Array, place: int, first: float) -> bool:
    """Whether there is a hole just before this one of the readings at `x`, in a run that starts at `first`."""
    if len(x) <= NEIGHBOURS:
        return False
    travelled = np.cumsum(np.abs(np.diff(x, prepend=first)))
    return any(hole.place == place for hole in holes_in(travelled, 0.0, travelled[-1], np.inf))


class Moments:
    """Along the column `along` of a table. Any method may raise ValueError for a fault of the manifest."""

    def __init__(self, table: Table, along: str | None, events: Mapping[str, str]) -> None:
        self.table, self.along, self.events = table, along, events
        self.x = np.arange(float(len(table))) if along is None else table.column(along)
        self.unit = None if along is None else table.info.columns[along].unit
        self.excluded: list[ExcludedRange] = []
        self._conditions: dict[str, Condition] = {}

    def of_run(self, run: str) -> "Moments":
        """The same for one run of the log, with the ranges of time that were excluded from it."""
        own = copy(self)
        if self.along == self.table.clock:
            own.excluded = [excluded for excluded in self.table.info.excluded if excluded.run == run]
        return own

    def ends(self, rows: Array) -> tuple[float, float]:
        """Where the run of these rows starts and ends. An exclusion leaves a hole in a run, and does not shorten it."""
        first, last = self.x.item(rows[0]), self.x.item(rows[-1])
        if "_point" in self.table.arrays or last < first:  # a steady point has the ends of its own window
            return first, last
        return (
            min([first, *(excluded.start for excluded in self.excluded)]),
            max([last, *(excluded.end for excluded in self.excluded)]),
        )

    def _condition(self, text: str) -> Condition:
        if text not in self._conditions:
            self._conditions[text] = Condition(text, self.table)
            remarks = self.table.info.remarks
            for doubt in self._conditions[text].doubts():
                remark = Remark(check="bare_number", line=None, message=doubt)
                remarks += [] if remark in remarks else [remark]
        return self._conditions[text]

    def _marked(self, condition: Condition, rows: Array, turn: int) -> Moment:
        """The event between the readings `turn` − 1 and `turn` of these rows, with what the sensors do to it.

        A reading that is too high by δ brings a rising signal to its threshold sooner, by δ over its rate.
        """
        x, pair = self.x[rows], rows[turn - 1 : turn + 1]
        is_in_hole = _follows_hole(x, turn, x[0])
        moment = Moment(x[turn], x[turn] - x[turn - 1], is_event=True, is_in_hole=is_in_hole, rows=pair)
        values = {name: column[rows] for name, column in condition.values.items()}
        for margin in condition.formula.margins:
            with np.errstate(all="ignore"):
                try:
                    margins = np.broadcast_to(margin(values), len(rows)).astype(float)
                except TypeError:  # it compares text
                    continue
            before, after = margins[turn - 1 : turn + 1]
            if np.sign(before) == np.sign(after) or not np.isfinite(margins).all():
                continue
            weights, noise = np.zeros(len(rows)), noise_in(margins, x)
            weights[turn - 1 : turn + 1] = np.array([after, -before]) / (after - before)
            if not (rate := local_slope(x, margins, 1.0 * np.isin(rows, pair), noise)):
                continue
            there = {name: column[turn - 1 : turn + 1] for name, column in values.items()}
            by_readings = {
                name: -weights[turn - 1 : turn + 1]
                / rate
                * slope(margin, there, name, np.abs(there[name]) + 1e-9)
                for name in condition.numeric
            }
            return replace(moment, by_readings=by_readings, noise=noise.uncertainty(weights) / abs(rate))
        return moment

    def described(self, column: str, x: Array, burst: Burst) -> str:
        """A burst among the readings of a column at `x`, in words."""
        readings = count(burst.stop - burst.start, "reading")
        return f"{readings} of {column} at {x[burst.start]:g} {pretty(self.unit or '')}".strip()

    def _spike(self, condition: Condition, rows: Array, turn: int) -> str:
        """The burst of readings that makes a condition come true at `turn`, by its start or by its end.

        A short pulse from zero is taken to be meant, unless the condition holds for longer at a later time.
        """
        holds = condition.holds[rows]
        for column, place in itertools.product(condition.numeric, (turn, turn - 1)):
            burst = burst_at(condition.values[column][rows], place)
            if burst is None or holds[burst.start - 1] != holds[burst.stop]:
                continue
            holds_longer = any(
                stop - start > 2 * LONGEST_BURST for start, stop in pieces(holds[burst.stop :])
            )
            if not burst.is_pulse or (place == turn and holds_longer):
                return self.described(column, self.x[rows], burst)
        return ""

    def _event(self, name: str, text: str, rows: Array, after: float) -> Moment:
        """Where it first comes true. One that is true from the outset, and never comes true again, is at the outset.

        If the run starts before its readings do, that event may have happened at any time between the two.
        """
        condition = self._condition(text)
        first, first_row = self.ends(rows)[0], self.x.item(rows[0])
        rows = rows[condition.is_known[rows]]
        x, holds = self.x[rows], condition.holds[rows]
        if len(turns := np.flatnonzero(holds[1:] & ~holds[:-1] & (x[1:] > after)) + 1):
            found = replace(
                self._marked(condition, rows, turns[0]), spike=self._spike(condition, rows, turns[0])
            )
            if holds[0] and after == -np.inf and _follows_hole(x, 0, first_row):
                doubt = (
                    f"{name} is already true after a hole at the start, so it may first have come true there"
                )
                return replace(found, doubt=doubt)
            return found
        if len(rows) and holds[0] and x[0] > after:
            return Moment(x[0], x[0] - first, is_event=True, is_in_hole=_follows_hole(x, 0, first))
        raise NotInRun(f"{name} never comes true" + (" after the window's start" if after > -np.inf else ""))

    def _dated(self, given: str, row: int) -> float:
        """A date and time, as a log of dated readings counts it in this row's file."""
        info = self.table.info
        starts = info.files[self.table.place(row)[0]].starts if info.files else {}
        if not (start := starts.get(self.along or "", info.columns[self.along or ""].start)):
            raise ValueError(
                f"'{given}' is a date, and the log's times have none. Write a time, such as \"90 min\"."
            )
        moment, origin = datetime.fromisoformat(given), datetime.fromisoformat(start)
        if (moment.tzinfo is None) != (origin.tzinfo is None):
            remedy = "Add its offset, as in +01:00" if origin.tzinfo else "Remove its offset"
            raise ValueError(
                f"'{given}' and the log's times must both have a time zone, or neither. {remedy}."
            )
        return (moment - origin).total_seconds()

    def moment(self, given: str | float, rows: Array, after: float = -np.inf) -> Moment:
        """In the run of these rows. An event is sought beyond the place `after`."""
        if self.unit is None:
            raise ValueError(NO_CLOCK)
        if isinstance(given, str) and re.search("[<>=]", given):
            return self._event(f"'{given}'", given, rows, after)
        if isinstance(given, str) and DATED.fullmatch(given):
            return Moment(self._dated(given, rows[0]))
        if not (named := NAMED.fullmatch(str(given))):
            return Moment(amount_in_si(given, self.unit, strict=True))
        name, sign, delay = named.groups()
        shift = float(f"{sign}1") * amount_in_si(delay, spread_unit(self.unit), strict=True) if delay else 0.0
        if name in self.events:
            found = self._event(name, self.events[name], rows, after - shift)
            return replace(found, value=found.value + shift, is_event=not shift)
        if name not in ("start", "end"):
            raise ValueError(
                f"'{name}' is not among the table's events. {nearest(name, ['start', 'end', *self.events])}"
            )
        return Moment(self.ends(rows)[0 if name == "start" else 1] + shift)

    def stretch(self, interval: Interval, rows: Array, may_be_empty: bool = False) -> Stretch:
        """The reading at which an event ends the stretch is not in it. A stretch is never cut short to fit the log."""
        x = self.x[rows]
        first, last = self.ends(rows)
        start = Moment(first) if interval.since is None else self.moment(interval.since, rows)
        end = Moment(last) if interval.until is None else self.moment(interval.until, rows, start.value)
        if interval.since is None and interval.until is None:
            return Stretch(rows, start, end)
        low, high = sorted((start.value, end.value))
        hair, step = 1e-9 * np.ptp(x), np.median(np.abs(np.diff(x))) if len(x) > 1 else 0.0
        inside = (x >= low - hair) & (x <= high + hair) & ~(end.is_event & (np.abs(x - end.value) <= hair))
        is_reversed = (end.value - start.value) * (x[-1] - x[0]) < 0
        is_empty = not (inside.any() or may_be_empty)
        is_beyond = low < min(x.min(), first) - 1.01 * step or high > max(x.max(), last) + 1.01 * step
        if is_beyond or is_reversed or is_empty:
            unit = pretty(self.unit or "")
            raise NotInRun(
                f"the window is from {start.value:g} to {end.value:g} {unit}, "
                f"and the log from {x[0]:g} to {x[-1]:g} {unit}. "
                'A time may also count from its ends, as in "start + 60 s"'
            )
        return Stretch(rows[inside], start, end)
