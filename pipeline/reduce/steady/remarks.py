"""What the search and the test of steadiness have to say about one run, in the user's units."""

from dataclasses import dataclass

import numpy as np

from ....models.declare import Array
from ....models.signals.faults import may_be_a_code
from ....models.signals.settling import Step
from ...base import wording
from ...base.units import pretty
from ...store.table import Table, source_unit

LISTED = 4  # stretches that one message names


def seconds(time: Array | float) -> str:
    """A time as a message or a name gives it: to the second, or to four digits if it is under 1000 s."""
    return f"{time:.0f}" if abs(time) >= 1000 else f"{time:.4g}"


@dataclass(frozen=True)
class Remarks:
    """Adds remarks to the table. Every place counts along `rows`, and `label` is the name of the run."""

    table: Table
    label: str
    clock: str
    rows: Array

    def add(self, check: str, place: int, message: str, column: str | None = None, row: str = "") -> None:
        remark = self.table.remark(check, self.rows[place], message, column, row or self.label)
        self.table.info.remarks.append(remark)

    def _time(self, place: int) -> str:
        return seconds(self.table.column(self.clock)[self.rows[place]])

    def during(self, stretches: list[tuple[int, int]]) -> str:
        """Such as "from 60 to 120 s and from 300 to 360 s"."""
        time = self.table.column(self.clock)
        parts = [
            f"from {seconds(time[self.rows[a]])} to {seconds(time[self.rows[b - 1]])} s"
            for a, b in stretches[:LISTED]
        ]
        more = [wording.count(len(stretches) - LISTED, "more time")] if len(stretches) > LISTED else []
        return wording.listing(parts + more)

    def size(self, name: str, change: float) -> str:
        column = self.table.info.columns[name]
        number = wording.number(change / source_unit(column).scale, 2)
        return f"{number} {pretty(column.source_unit or column.unit)}".strip()

    def unsettled(self, steps: list[Step], is_alone: bool) -> None:
        """Of steps that follow each other, and all still move at their ends."""
        last, during = steps[-1], self.during([(steps[0].start, steps[-1].stop)])
        what = f"{self.label} never settles, and gives"
        if len(steps) > 1:
            what = f"in {self.label}, each of the {len(steps)} steps {during} never settles, and gives"
        elif not is_alone:
            what = f"in {self.label}, the step {during} never settles, and gives"
        cause = "it is too short, or never holds still"
        if last.channel:
            cause = f"at its end {last.channel} still moves, by {self.size(last.channel, 3600 * last.drift)} an hour"
        remedy = 'Log for longer, or set a window or a drift, as in steady = { drift = "0.5 K/h" }'
        self.add("unsettled", last.stop - 1, f"{what} no point: {cause}. {remedy}")

    def at_rest(self, step: Step) -> None:
        message = (
            f"in {self.label}, the plateau {self.during([(step.start, step.stop)])} gives no point, because it "
            "looks like the rest before or after the test. If it is a test point, set its window by hand"
        )
        self.add("at_rest", step.start, message)

    def blank(self, name: str, stretches: list[tuple[int, int]]) -> None:
        message = (
            f"in {self.label}, {name} has no readings {self.during(stretches)}, so a step or a drift there "
            "cannot be seen. Look at the windows in the report"
        )
        self.add("no_data", stretches[0][0], message, name)

    def unread(self, name: str) -> None:
        message = (
            f"in {self.label}, {name} has no readings at all, so it is not known to be steady and the run's points "
            "have no value of it. Check its column in the file, or exclude the run"
        )
        self.add("no_data", 0, message, name)

    def thin(self, point: str, name: str, window: Array, readings: int) -> None:
        """Of a channel that is blank in much of a window."""
        during = self.during([(window[0], window[-1] + 1)])
        message = (
            f"{point} has no value of {name}, which has no readings in its window, {during}. If it is logged only "
            "when it changes, repeat its value in every row"
        )
        if readings:
            message = (
                f"{name} has a reading in only {readings} of the {len(window)} rows in the window of {point}, "
                f"{during}, so its mean may not be that of the window. Set a window that has data, or exclude the point"
            )
        self.add("no_data", window[0], message, name, point)

    def stopped(self, point: str, name: str, place: int, is_used: bool) -> None:
        text = self.table.take([self.rows[place]]).reading(name)[0]
        value = f"at {text}" if text else "still"
        result = f"Its mean in {point} may be wrong. Check the sensor and its range, or exclude the point"
        if not is_used:
            result = f"So there is no point {point}. If the reading is true, set the window by hand"
        message = (
            f"in {self.label}, {name} stands {value} from {self._time(place)} s on, as a sensor would that is "
            f"frozen or at the end of its range. {result}"
        )
        self.add("dropout", place, message, name, point if is_used else "")

    def broken(self, point: str, name: str, found: list[tuple[int, float]]) -> None:
        """Of a channel that is not judged. `found` holds the place and the height of each jump."""
        jumps = [f"by {self.size(name, height)} at {self._time(place)} s" for place, height in found[:LISTED]]
        more = [wording.count(len(found) - LISTED, "more time")] if len(found) > LISTED else []
        message = (
            f"{name} jumps {wording.listing(jumps + more)}, within the window of {point}, so its mean mixes "
            f"different levels. Add {name} to the channels in of, move the window, or exclude those readings"
        )
        self.add("unsteady_window", found[0][0], message, name, point)

    def ramped(self, point: str, name: str, window: Array, change: float) -> None:
        """Of a heater that is not judged."""
        message = (
            f"{name} {'rises' if change > 0 else 'falls'} by {self.size(name, abs(change))} across the window of "
            f"{point}, {self.during([(window[0], window[-1] + 1)])}, so its mean is not a steady value. Add {name} "
            "to the channels in of, move the window, or exclude the point"
        )
        self.add("unsteady_window", window[0], message, name, point)

    def uneven(self, point: str, name: str, place: int, reach: float) -> None:
        message = (
            f"in the window of {point}, {name} is pulsed, and is logged at a rate that changes with its pulses. Its "
            f"mean is taken over time, and may be off by {self.size(name, reach)}, since the log does not show just "
            "when it switches. Log it at an even rate, or log its mean"
        )
        self.add("uneven_readings", place, message, name, point)

    def dead(self, name: str, window: Array) -> None:
        place: int = window.item(0)
        during = self.during([(place, window[-1] + 1)])
        text = self.table.take([self.rows[place]]).reading(name)[0]
        message = (
            f"in {self.label}, {name} reads {text} {during}, as a dead sensor would, so that stretch is not used. "
            f'If that is its code for no reading, give the log missing = ["{text}"]'
        )
        self.add("dropout", place, message, name)

    def dropouts(self, name: str, place: int, count: int) -> None:
        text = self.table.take([self.rows[place]]).reading(name)[0]
        values = self.table.column(name)[self.rows]
        remedy = "Exclude them, or move the window if they belong to another step"
        if text and may_be_a_code(values[place], values[~np.isnan(values)]):
            remedy = f'Exclude them, or give the log missing = ["{text}"]'
        message = (
            f"a steady window of {self.label} leaves out {wording.count(count, 'row')}, where {name} lies far "
            f"from the rest. {remedy}"
        )
        self.add("dropout", place, message, name)

    def disturbed(self, point: str, what: str, stretches: list[tuple[int, int]], column: str | None) -> None:
        message = (
            f"{what} is disturbed {self.during(stretches)}, as by a refill or an open door. Those readings are "
            f"left out of {point}. If they are a test point, set their window by hand"
        )
        self.add("disturbance", stretches[0][0], message, column, point)

    def unsteady(self, point: str, place: int, fault: str, column: str | None) -> None:
        """Of a window that is used although it fails the test."""
        message = (
            f"the window of {point} is not steady: {fault}. Its result is not a steady value. Move the window, "
            "or exclude the point"
        )
        self.add("unsteady_window", place, message, column, point)

    def jumped(self, point: str, name: str, place: int, height: float) -> None:
        message = (
            f"{name} jumps by {self.size(name, height)} at {self._time(place)} s, "
            f"within the plateau of {point}. Only the longer side of the jump is used"
        )
        self.add("disturbance", place, message, name, point)

    def too_short(self, point: str, window: Array, doubt: str, column: str | None) -> None:
        during = self.during([(window[0], window[-1] + 1)])
        message = f"the window of {point}, {during}, is too short to know {doubt}. Hold the level for longer"
        self.add("short_window", window[0], message, column, point)

    def shared(self, point: str, other: str, places: Array, is_lost: bool, is_found: bool) -> None:
        """Of a window that is set by hand. The `other` was set before it, or `is_found` by the search."""
        windows, loser = "two windows that are set by hand", "the later window"
        remedy = "Move or remove one of the windows"
        if is_found:
            windows, loser = "a window that is set by hand and one that was found", "the one set by hand"
            remedy = "Keep the window within its own step, or set both windows by hand"
        result = f"{loser} gives no point" if is_lost else f"they are left out of {point}"
        message = (
            f"{windows} share the {wording.count(len(places), 'reading')} "
            f"{self.during([(places[0], places[-1] + 1)])}. They are used in {other}, so {result}. {remedy}"
        )
        self.add("duplicate", places[0], message, None, "" if is_lost else point)

    def renamed(self, point: str, step: Step, earlier: tuple[float, float], log_end: float) -> None:
        """Of an excluded point, whose name was that of the `earlier` window while the log ended at `log_end`."""
        first = step.settled or step.start
        message = (
            f"the exclusion of {point} takes out the plateau {self.during([(first, step.stop)])}. While the log "
            f"ended at {seconds(log_end)} s, that name meant the plateau from {seconds(earlier[0])} to "
            f"{seconds(earlier[1])} s. Check which one you mean. Then acknowledge this, or exclude its readings "
            "from the log with from and to, which cannot move"
        )
        self.add("renamed_point", first, message, None, point)

    def beyond_log(self, point: str, missing: float) -> None:
        message = (
            f"the window that is set for {point} reaches {seconds(missing)} s beyond its log, which runs "
            f"{self.during([(0, len(self.rows))])}. Only the part within the log is used. Correct the window, or "
            "check that the log is whole"
        )
        self.add("short_window", len(self.rows) - 1, message, None, point)

    def replaced(self, steps: list[Step]) -> None:
        during = self.during([(step.start, step.stop) for step in steps])
        message = (
            f"the windows that are set by hand replace the search in {self.label}, so the settled readings {during} "
            "give no point. To change only the plateau that a window lies in, add by_step = true to steady, and "
            "check the names in your exclusions. To keep this, acknowledge the finding"
        )
        self.add("plateau_left_out", steps[0].start, message)
