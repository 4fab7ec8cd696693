"""A label for every reading of a run, from which come the stored stretches and the account."""

from dataclasses import dataclass

import numpy as np

from ....models.declare import Array
from ....models.signals.steps import long_pauses
from ...base.account import Label, LeftOut, Stretch
from ...store.table import Table


@dataclass(frozen=True)
class Mark:
    """A label, with the `point` that the readings went into, or else the `cause` for which they went into none."""

    label: Label
    cause: str = ""
    point: str = ""


SETTLING = Mark("still settling", "still settling")
TOO_SHORT = Mark("too short", "in a step that is too short")
DISTURBED = Mark("a disturbance", "in a disturbance")
NO_DATA = Mark("no data", "no reading of the channels that are judged")


class Labels:
    """The marks of one run. `rows` are its rows in the table, in order of the column `clock`."""

    def __init__(self, table: Table, clock: str, run: str, rows: Array) -> None:
        self.table, self.clock, self.run, self.rows = table, clock, run, rows
        self.time = table.column(clock)[rows]
        self.marks = [NO_DATA]
        self.codes = np.zeros(len(rows), dtype=int)

    def put(self, places: Array | slice, mark: Mark) -> None:
        """`places` count along `rows`. A later mark replaces an earlier one."""
        if mark not in self.marks:
            self.marks.append(mark)
        self.codes[places] = self.marks.index(mark)

    def left_out(self) -> list[LeftOut]:
        return [
            entry
            for code, mark in enumerate(self.marks)
            if mark.cause
            for entry in self.table.left_out(self.rows[self.codes == code], mark.cause, self.run)
        ]

    def stretches(self) -> list[Stretch]:
        """Each ends where the next begins, so that they cover the run. A hole in time is a stretch with no readings."""
        is_hole = np.append(long_pauses(self.time), False)
        is_last = is_hole | (np.diff(self.codes, append=-1) != 0)
        found, start = [], 0
        for last in np.flatnonzero(is_last).tolist():
            following = self.time[min(last + 1, len(self.time) - 1)]
            end = self.time[last] if is_hole[last] else following
            found.append(self._stretch(self.marks[self.codes[last]], self.time[start], end, last + 1 - start))
            if is_hole[last]:
                found.append(self._stretch(Mark("no data", "a hole in the log"), end, following, 0))
            start = last + 1
        return found

    def _stretch(self, mark: Mark, start: float, end: float, readings: int) -> Stretch:
        return Stretch(
            run=self.run,
            label=mark.label,
            x=self.clock,
            start=start,
            end=end,
            readings=readings,
            point=mark.point,
            cause=mark.cause,
        )
