"""The part of a run that a summary covers, between times or events."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ..base.amounts import amount_in_si
from ..base.errors import nearest
from ..base.formula import Formula
from ..base.units import pretty, spread_unit
from ..store.table import Table
from ..workspace.derived import Interval

NAMED = re.compile(r"\s*([^\W\d]\w*)\s*(?:([-+])\s*(.+))?")
NO_CLOCK = 'the table has no column of times. Name the one to go by, as in against = "depth".'


def is_relative(given: str | float | None) -> bool:
    """Whether a moment counts from an event or from an end of the run, so that the whole run is needed to place it."""
    return isinstance(given, str) and bool(re.search("[<>=]", given) or NAMED.fullmatch(given))


class NotInRun(Exception):
    """A run lacks what a summary needs. The message says what."""


@dataclass(frozen=True)
class Moment:
    """A place along the run. An event is seen at a reading, and may have happened up to a `gap` before it."""

    value: float
    gap: float = 0.0
    is_event: bool = False


@dataclass(frozen=True)
class Stretch:
    rows: Array
    start: Moment
    end: Moment


class Moments:
    """Along the column `along` of a table. Any method may raise ValueError for a fault of the manifest."""

    def __init__(self, table: Table, along: str | None, events: Mapping[str, str]) -> None:
        self.table, self.events = table, events
        self.x = np.arange(float(len(table))) if along is None else table.column(along)
        self.unit = None if along is None else table.info.columns[along].unit
        self._holds: dict[str, tuple[Array, Array]] = {}

    def _condition(self, text: str) -> tuple[Array, Array]:
        """Where it holds, and where the readings that it needs are there."""
        if text not in self._holds:
            condition, columns = Formula(text, condition=True), self.table.info.columns
            for name in (name for name in condition.names if name not in columns):
                raise ValueError(f"'{text}' needs a column '{name}'. {nearest(name, columns)}")
            values = {
                n: self.table.column(n).astype(str if columns[n].text else float) for n in condition.names
            }
            is_known = np.ones(len(self.table), dtype=bool)
            for name in (name for name in values if not columns[name].text):
                is_known &= ~np.isnan(values[name])
            try:
                self._holds[text] = np.broadcast_to(condition(values), len(self.table)), is_known
            except TypeError:
                raise ValueError(f"'{text}' compares text with a number. Put text in quotes.") from None
        return self._holds[text]

    def _event(self, name: str, condition: str, rows: Array, after: float) -> Moment:
        """Where it first comes true. One that is true from the outset, and never comes true again, is at the outset."""
        holds, is_known = self._condition(condition)
        rows = rows[is_known[rows]]
        x, holds = self.x[rows], holds[rows]
        if len(turns := np.flatnonzero(holds[1:] & ~holds[:-1] & (x[1:] > after)) + 1):
            before, at = x[turns[0] - 1 : turns[0] + 1].tolist()
            return Moment(at, at - before, is_event=True)
        if len(rows) and holds[0] and x[0] > after:
            return Moment(x[0], is_event=True)
        raise NotInRun(f"{name} never comes true" + (" after the window's start" if after > -np.inf else ""))

    def moment(self, given: str | float, rows: Array, after: float = -np.inf) -> Moment:
        """In the run of these rows. An event is sought beyond the place `after`."""
        if self.unit is None:
            raise ValueError(NO_CLOCK)
        if isinstance(given, str) and re.search("[<>=]", given):
            return self._event(f"'{given}'", given, rows, after)
        if not (named := NAMED.fullmatch(str(given))):
            return Moment(amount_in_si(given, self.unit, strict=True))
        name, sign, delay = named.groups()
        shift = float(f"{sign}1") * amount_in_si(delay, spread_unit(self.unit), strict=True) if delay else 0.0
        if name in self.events:
            found = self._event(name, self.events[name], rows, after - shift)
            return Moment(found.value + shift, found.gap, is_event=not shift)
        if name not in ("start", "end"):
            raise ValueError(
                f"'{name}' is not among the table's events. {nearest(name, ['start', 'end', *self.events])}"
            )
        return Moment(self.x.item(rows[0 if name == "start" else -1]) + shift)

    def stretch(self, interval: Interval, rows: Array) -> Stretch:
        """The reading at which an event ends the stretch is not in it. A stretch is never cut short to fit the log."""
        x = self.x[rows]
        start = Moment(x[0]) if interval.since is None else self.moment(interval.since, rows)
        end = Moment(x[-1]) if interval.until is None else self.moment(interval.until, rows, start.value)
        if interval.since is None and interval.until is None:
            return Stretch(rows, start, end)
        low, high = sorted((start.value, end.value))
        hair, step = 1e-9 * np.ptp(x), np.median(np.abs(np.diff(x))) if len(x) > 1 else 0.0
        inside = (x >= low - hair) & (x <= high + hair) & ~(end.is_event & (np.abs(x - end.value) <= hair))
        is_reversed = (end.value - start.value) * (x[-1] - x[0]) < 0
        if low < x.min() - 1.01 * step or high > x.max() + 1.01 * step or is_reversed or not inside.any():
            unit = pretty(self.unit or "")
            raise NotInRun(
                f"the window is from {start.value:g} to {end.value:g} {unit}, "
                f"and the log from {x[0]:g} to {x[-1]:g} {unit}. "
                'A time may also count from its ends, as in "start + 60 s"'
            )
        return Stretch(rows[inside], start, end)
