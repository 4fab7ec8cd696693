"""The steady windows of each run of a log: found or set by hand, tested, and named."""

from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

import numpy as np

from ....models.declare import Array
from ....models.signals.levels import (
    approach_in,
    before_any_jump,
    dropouts,
    is_dead,
    is_too_short_for_wander,
    long_blanks,
)
from ....models.signals.plateaus import Search
from ....models.signals.settling import SLOWED, Step
from ....models.signals.steadiness import (
    FEWEST,
    Tolerance,
    Verdict,
    about_trend,
    disturbances,
    examine,
    is_pulsed,
    pieces,
)
from ....models.signals.steps import Channel, last_third
from ...base.account import LeftOut, Stretch, balanced
from ...base.amounts import amount_in_si
from ...base.errors import nearest
from ...base.units import spread_unit
from ...store.binding import require_numeric
from ...store.table import Table
from ...workspace.derived import SteadySpec
from ..moments import Moments
from ..summaries import Runs
from .by_hand import set_by_hand, unshared
from .channels import channels_of, clock_of, count_of, criteria_of, is_setting
from .doubts import LONE, Cuts, Doubts
from .exclusions import untouched, with_points
from .labels import DISTURBED, SETTLING, TOO_SHORT, Labels, Mark
from .names import numbered_as_before, shorter_logs
from .records import Plateau, Settings
from .remarks import Remarks, seconds

NOT_A_POINT = {
    "step": "settled, but outside the window",
    "change": "settled for a moment within a change",
    "rest": "at rest before or after the test",
    "lead-in": "at rest before the first step",
    "return": "on the way back to rest",
}


class RunWindows:
    """Finds the `plateaus` of one run, labels its readings, and lists the steps that are `lost` with the cause.

    Places count along `rows`, which are the run's rows that have data, in order of time. Where ranges of time are
    excluded from the run, its steps keep the numbers that they have in `before`, which is the run with those ranges,
    and the points whose windows are `untouched` stay points. `points` has the step of each plateau, by its name.
    """

    def __init__(
        self, table: Table, run: str, rows: Array, settings: Settings, before: "RunWindows | None" = None
    ) -> None:
        self.table, self.run, self.settings = table, run, settings
        self.label = run or table.info.table
        clock = clock_of(table)
        rows = rows[np.argsort(table.column(clock)[rows], kind="stable")]
        self.labels = Labels(table, clock, run, rows)
        self.judged = [name for name in settings.criteria if not np.isnan(table.column(name)[rows]).all()]
        is_blank = {name: long_blanks(table.column(name)[rows]) for name in self.judged}
        for name in (name for name in self.judged if is_blank[name].any()):
            Remarks(table, self.label, clock, rows).blank(name, pieces(is_blank[name]))
        for name in (name for name in settings.required if name not in self.judged):
            Remarks(table, self.label, clock, rows).unread(name)
        self.kept = (
            np.flatnonzero(~np.all(list(is_blank.values()), axis=0)) if self.judged else np.arange(len(rows))
        )
        self.rows, self.time = rows[self.kept], self.labels.time[self.kept]
        self.say = Remarks(table, self.label, clock, self.rows)
        self.doubts = Doubts(self.say, settings.every, self.judged)
        channels = [
            Channel(
                name,
                self._values(name),
                spread_unit(table.info.columns[name].unit),
                **settings.criteria[name],
            )
            for name in self.judged
        ]
        self.driving = [self._values(name) for name in settings.every if is_setting(table, name)]
        self.search = Search(self.time, channels, settings.lasting, self.driving, settings.by_step)
        self.is_cut = before is not None
        self.untouched: list[Step] = []
        if before is not None:
            before.survey([])
            self.untouched = untouched(list(before.points.values()), before.time, self.time)
            steps = with_points(self.search.steps, self.untouched)
            self.search.steps = numbered_as_before(steps, self.time, before.search.steps, before.time)
        self.points: dict[str, Step] = {}
        self.plateaus: list[Plateau] = []
        self.lost: list[LeftOut] = []
        for step in self.search.steps:
            self._label_step(step)

    def _values(self, name: str) -> Array:
        return self.table.column(name)[self.rows]

    def _mark(self, places: Array | slice, mark: Mark) -> None:
        self.labels.put(self.kept[places], mark)

    def _label_step(self, step: Step) -> None:
        is_short = step.readings < 2 * FEWEST and (step.role != "change" or step.stop == len(self.rows))
        self._mark(slice(step.start, step.stop), TOO_SHORT if is_short else SETTLING)
        if step.settled is not None:
            self._mark(slice(step.settled, step.stop), Mark("settled", NOT_A_POINT[step.role]))
        for start, stop, _ in step.disturbances:
            self._mark(slice(start, stop), DISTURBED)

    def _lose(self, step: Step, cause: str) -> None:
        (file, line), (_, last_line) = (self.table.place(self.rows[n]) for n in (step.start, step.stop - 1))
        self.lost.append(LeftOut(cause=cause, file=file, line=line, last_line=last_line, run=self.run))

    def _name(self, step: Step) -> str:
        """One that no other window, found or set by hand, can change."""
        number = step.number if self.settings.by_step else step.former_number
        if (
            not (number or self.is_cut)
            and sum(other.role == "step" for other in self.search.steps) == 1
            and step.role == "step"
        ):
            number = 1
        return (
            _numbered(self.label, number)
            if number
            else f"{self.label} from {seconds(self.time[step.start])} s"
        )

    def _tolerances(self, step: Step, window: Array) -> dict[str, Tolerance]:
        return dict(zip(self.judged, self.search.judge.tolerances(step, len(window)), strict=True))

    def _known(self, name: str, window: Array) -> tuple[Array, Array]:
        """The places in the window at which a channel was read, and its readings."""
        values = self.table.column(name)[self.rows[window]]
        return window[~np.isnan(values)], values[~np.isnan(values)]

    def _undisturbed(self, step: Step, window: Array, is_by_hand: bool) -> tuple[Array, Cuts]:
        """The window without its disturbances, and the readings that each channel has had cut out."""
        cuts = {
            channel: np.zeros(len(self.rows), dtype=bool) for channel in self.settings.every + self.judged
        }
        for start, stop, channel in step.disturbances:
            if not is_by_hand or (window[0] < start and stop <= window[-1]):
                cuts[channel][start:stop] = True
        tolerances = self._tolerances(step, window)
        for channel, is_cut in cuts.items():
            places, values = self._known(channel, window[~np.any(list(cuts.values()), axis=0)[window]])
            if len(places) < FEWEST:
                continue
            is_far = dropouts(values, count_of(self.table, channel, self.rows))
            if channel in tolerances:
                is_far |= disturbances(about_trend(self.time[places], values), tolerances[channel])
            if is_pulsed(is_far, is_setting(self.table, channel)):
                continue
            for start, stop in pieces(is_far):
                cut = slice(places[start], places[stop - 1] + 1)
                is_edge = (not start and step.start < places[0]) or (
                    stop == len(places) and step.stop < len(self.rows)
                )
                if is_edge and not is_by_hand:  # the end of the approach, or the start of the next step
                    self._mark(cut, SETTLING)
                    window = window[(window < cut.start) | (window >= cut.stop)]
                elif start or stop <= LONE or not is_by_hand:  # else it is the approach, and a drift
                    is_cut[cut] = True
        for is_cut in cuts.values():
            self._mark(window[is_cut[window]], DISTURBED)
            window = window[~is_cut[window]]
        return window, cuts

    def _verdicts(self, window: Array, tolerances: dict[str, Tolerance]) -> dict[str, tuple[Verdict, Array]]:
        """With the places of each channel's readings. One that is read too seldom is left to the others."""
        known = {name: self._known(name, window) for name in self.judged}
        enough = min(FEWEST, max((len(places) for places, _ in known.values()), default=0))
        return {
            name: (examine(self.time[places], values, tolerances[name]), places)
            for name, (places, values) in known.items()
            if len(places) >= enough
        }

    def _has_dead_sensor(self, window: Array) -> bool:
        for name in (x for x in self.settings.every or self.judged if self.table.info.columns[x].unit == "K"):
            inside, whole = self._known(name, window)[1], self._known(name, np.arange(len(self.rows)))[1]
            if len(inside) and is_dead(inside, whole, count_of(self.table, name, self.rows)):
                self.say.dead(name, window)
                return True
        return False

    def _warn_of_wander(self, name: str, step: Step, window: Array) -> None:
        others = [
            self.rows[x.settled : x.stop] for x in self.search.steps if x.settled is not None and x != step
        ]
        for channel, tolerance in self._tolerances(step, window).items():
            if is_too_short_for_wander(
                self._known(channel, window)[1], tolerance, [self.table.column(channel)[x] for x in others]
            ):
                doubt = f"the mean of {channel}, which wanders more slowly than that. Its uncertainty may be too small"
                self.say.too_short(name, window, doubt, channel)
                break

    def _accept(self, name: str, step: Step, window: Array, mark: Mark) -> None:
        approach = np.arange(step.start, window[0])
        for start, stop, _ in step.disturbances:
            approach = approach[(approach < start) | (approach >= stop)]
        self._mark(window, mark)
        self.doubts.note(name, window)
        self.points[name] = step
        self.plateaus.append(Plateau(self.run, name, self.rows[window], self.rows[approach]))

    def _after_approach(self, step: Step, window: Array) -> Array:
        """The window without the first readings, if they are plainly still on their way to its level."""
        first = window[0]
        for channel, tolerance in self._tolerances(step, window).items():
            places, values = self._known(channel, window)
            if count := approach_in(values, tolerance):
                first = max(first, places[count])
        if self.time[window[-1]] - self.time[first] < self.settings.lasting:
            return window
        self._mark(window[window < first], SETTLING)
        return window[window >= first]

    def _found(self, step: Step) -> Step | None:
        """Make a point of the step, if its window passes the test. Returns the step if it is unsettled after all."""
        if step.settled is None:
            return step
        name, window = self._name(step), np.arange(step.settled, step.stop)
        channels = [self._values(x)[window] for x in self.settings.every or self.judged]
        calm = before_any_jump(channels, is_followed=step.stop < len(self.rows))
        self._mark(window[calm:], SETTLING)
        if self._has_dead_sensor(window[:calm]) or self.doubts.has_stopped_thermometer(name, window[:calm]):
            self._mark(slice(step.start, step.stop), Mark("no data", "a sensor is dead"))
            self._lose(step, "a sensor is dead")
            return None
        window, cuts = self._undisturbed(step, window[:calm], is_by_hand=False)
        tried, jumps = np.arange(step.settled, step.settled + calm), []
        while True:
            verdicts = self._verdicts(window, self._tolerances(step, window))
            channel = next((x for x, (verdict, _) in verdicts.items() if verdict.jump), None)
            if channel is None:
                break
            verdict, places = verdicts[channel]
            jumps.append((channel, places[verdict.jump_at], verdict.jump))
            other, window = sorted(
                np.split(window, [np.searchsorted(window, places[verdict.jump_at])]), key=len
            )
            self._mark(other, DISTURBED)
        # The approach, which shows that the channel has slowed, may lie in an excluded range.
        has_slowed = len(window) >= FEWEST and any(
            (x.settled or 0) <= window[len(window) // 2] < x.stop for x in self.untouched
        )
        for channel, (verdict, _) in verdicts.items():
            if verdict.drift or (verdict.is_too_short and not has_slowed):
                self._mark(tried, SETTLING if verdict.drift or len(window) >= 2 * FEWEST else TOO_SHORT)
                return replace(
                    step, settled=None, channel=channel if verdict.drift else "", drift=verdict.drift
                )
        window = self._after_approach(step, window)
        self.doubts.note_cuts(name, window, cuts)
        for jump in jumps:
            self.say.jumped(name, *jump)
        self._warn_of_wander(name, step, window)
        self._accept(name, step, window, Mark("settled", point=name))
        return None

    def _by_hand(self, name: str, step: Step, window: Array) -> None:
        """The user's window gives its point whatever the test says, but not in silence."""
        calm, cuts = self._undisturbed(step, window, is_by_hand=True)
        if len(calm):
            self.doubts.note_cuts(name, window, cuts)
            window = calm
        is_on_plateau = step.settled is not None and window[-1] >= step.settled
        tolerances = {
            channel: replace(own, pace=np.inf if is_on_plateau else own.pace / SLOWED)
            for channel, own in self._tolerances(step, window).items()
        }
        said = len(self.table.info.remarks)
        for channel, (verdict, places) in self._verdicts(window, tolerances).items():
            if verdict.jump:
                fault = f"{channel} jumps by {self.say.size(channel, verdict.jump)}"
                self.say.unsteady(name, places[verdict.jump_at], fault, channel)
            elif verdict.drift:
                fault = f"{channel} drifts by {self.say.size(channel, 3600 * verdict.drift)} an hour"
                self.say.unsteady(name, window[0], fault, channel)
            elif verdict.is_too_short:
                self.say.too_short(name, window, f"whether {channel} is steady", channel)
        if len(self.table.info.remarks) == said:
            self._warn_of_wander(name, step, window)
        self._accept(name, step, window, Mark("set by hand", point=name))

    def _needs_a_word(self, rest: Step) -> bool:
        """A rest is plainly no test point if the run has settings of its own, or if the heater is off in it."""
        if rest.settled is None and rest.stop == len(self.rows):
            return False
        has_settings = any(x.unit and (x.field or x.joined) for x in self.table.info.columns.values())
        shares = [np.nan_to_num(np.abs(values)) for values in self.driving]
        # The heater may be on already in the last few readings.
        late = last_third(rest.start, rest.stop - rest.readings // 10)
        return not (has_settings or any(x[late].mean() < 0.01 * x.mean() for x in shares))

    def survey(self, by_hand: list[Array]) -> int:
        """Find the plateaus, given the table's rows in each window that is set by hand. Returns the number of steps.

        A window that is not the first in its step counts as one more step.
        """
        steps = self.search.steps
        windows = [np.flatnonzero(np.isin(self.rows, rows)) for rows in by_hand if len(rows)]
        homes = [max(steps, key=lambda x: ((own >= x.start) & (own < x.stop)).sum()) for own in windows]
        others = [step for step in steps if step.role == "step" and step not in homes]
        count = len(others) + len(windows)
        if by_hand and not self.settings.by_step:
            is_taken = np.isin(self.rows, np.concatenate(by_hand))
            if unused := [
                x for x in others if x.settled is not None and not is_taken[x.settled : x.stop].any()
            ]:
                self.say.replaced(unused)
            for step in others:
                self._lose(step, "windows that are set by hand replace the search")
        else:
            self._search(others)
            for rest in (x for x in steps if x.role == "rest" and x not in homes and self._needs_a_word(x)):
                self.say.at_rest(rest)
        searched = {plateau.name for plateau in self.plateaus}
        for number, (window, home) in enumerate(zip(windows, homes, strict=True)):
            name = self._name(home) if self.settings.by_step else _numbered(self.label, number + 1)
            if self.settings.by_step and home in homes[:number]:
                name = f"{name} from {seconds(self.time[window[0]])} s"
            if len(window := unshared(self.say, name, window, self.plateaus, searched)):
                self._by_hand(name, home, window)
            else:
                self._lose(home, "its window lies within another")
        if self.settings.by_step:
            self.plateaus.sort(key=lambda x: self.table.column(self.labels.clock)[x.rows[0]])
        return count

    def _search(self, steps: list[Step]) -> None:
        outcomes = [self._found(step) for step in steps]
        for is_unsettled, group in groupby(outcomes, key=lambda step: step is not None):
            if is_unsettled:
                unsettled = [step for step in group if step]
                self.say.unsettled(unsettled, sum(x.role == "step" for x in self.search.steps) == 1)
                for step in unsettled:
                    self._lose(step, "never settles" if step.readings >= 2 * FEWEST else "too short")


def _numbered(label: str, number: int) -> str:
    return label if number == 1 else f"{label} ({number})"


def _before_exclusions(uncut: Table, settings: Settings) -> dict[str, RunWindows]:
    """The runs from which ranges of time are excluded, searched with those ranges. Their remarks are dropped."""
    uncut = replace(uncut, info=uncut.info.model_copy(update={"remarks": []}))
    runs, time = Runs.of(uncut), uncut.column(clock_of(uncut))
    criteria = {name: own for name, own in settings.criteria.items() if name in uncut.arrays}
    cut = {excluded.run for excluded in uncut.info.excluded}
    return {
        run: RunWindows(uncut, run, rows[~np.isnan(time[rows])], replace(settings, criteria=criteria))
        for run, rows in zip(runs.names, runs.rows, strict=True)
        if run in cut
    }


def _question_names(found: RunWindows, whole: RunWindows, excluded: Collection[str]) -> None:
    """Warn of each excluded name that meant another plateau while the log was shorter. `whole` numbered the steps."""
    names = [x for x in excluded if x in found.points]
    if not found.settings.by_step:  # windows that are set by hand are then numbered by their order
        names = [x for x in names if Mark("set by hand", point=x) not in found.labels.marks]
    table = replace(whole.table, info=whole.table.info.model_copy(update={"remarks": []}))
    # Until its first step begins, a run's only point is its rest. That is too early for anyone to exclude it.
    first = whole.search.steps[0]
    begun = whole.time[first.stop - 1] if first.role in ("rest", "lead-in") else -np.inf
    for rows in shorter_logs(whole.labels.rows):
        if not names:
            break
        earlier = RunWindows(table, found.run, rows, whole.settings)
        earlier.survey([])
        for name in [x for x in names if x in earlier.points]:
            now, then = found.points[name], earlier.points[name]
            start, end = earlier.time[[then.settled or then.start, then.stop - 1]]
            if start > begun and (end < found.time[now.start] or start > found.time[now.stop - 1]):
                found.say.renamed(name, now, (start, end), earlier.time[-1])
                names.remove(name)


def plateaus_of(
    table: Table,
    spec: SteadySpec,
    events: dict[str, str],
    uncut: Table | None = None,
    excluded: Collection[str] = (),
) -> list[Plateau]:
    """The windows of every run. The table gets their remarks, their labels and their account. Raises ValueError.

    `uncut` is the log with the ranges of time that are excluded from it, if there are any. `excluded` names the
    points that the manifest excludes.
    """
    runs, moments = Runs.of(table), Moments(table, clock_of(table), events)
    require_numeric(table, *spec.of)
    for run in (window.run for window in spec.windows if window.run not in (None, *runs.names)):
        raise ValueError(f"the log has no run '{run}'. {nearest(run or '', filter(None, runs.names))}")
    every = channels_of(table, runs)
    lasting = 0.0 if spec.lasting is None else amount_in_si(spec.lasting, "s", strict=True)
    settings = Settings(criteria_of(table, spec, spec.of or every), every, lasting, spec.by_step, spec.of)
    plateaus, lost, steps = list[Plateau](), list[LeftOut](), 0
    before = {} if uncut is None else _before_exclusions(uncut, settings)
    stretches = list[Stretch]()
    left_out = table.left_out(np.flatnonzero(np.isnan(moments.x)), "no time")
    for run, rows in zip(runs.names, runs.rows, strict=True):
        if len(rows := rows[~np.isnan(moments.x[rows])]):
            found = RunWindows(table, run, rows, settings, before.get(run))
            steps += found.survey(set_by_hand(found.say, run, spec, moments, rows))
            _question_names(found, before.get(run, found), excluded)
            plateaus += found.plateaus
            lost += found.lost
            left_out += found.labels.left_out()
            stretches += found.labels.stretches()
    used = len(np.unique(np.concatenate([[], *(plateau.rows for plateau in plateaus)])))
    table.info.accounts.append(
        balanced("steady windows", "reading", len(table), used, left_out, stretches=stretches)
    )
    table.info.accounts.append(balanced("steady points", "step", steps, len(plateaus), lost, gives="point"))
    return plateaus
