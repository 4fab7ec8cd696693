"""What each channel's own readings say against its mean in a window, whether or not the channel is judged."""

from dataclasses import dataclass

import numpy as np

from ....models.declare import Array
from ....models.signals.faults import breaks, ramp_of, stopped_at, uneven_pulses
from ....models.signals.levels import long_blanks
from ....models.signals.steadiness import pieces
from .channels import count_of, is_setting
from .remarks import Remarks

MOST_BLANK = 0.25  # of a window, in long stretches without a reading of one channel
LONE = 3  # readings, at the most, in a dropout
Cuts = dict[str, Array]  # for each channel, which of a run's readings it has had cut out


@dataclass(frozen=True)
class Doubts:
    """For the run that `say` speaks of. A window holds places along its rows."""

    say: Remarks
    every: list[str]
    judged: list[str]

    def _values(self, name: str) -> Array:
        return self.say.table.column(name)[self.say.rows]

    def _is_thermometer(self, name: str) -> bool:
        return self.say.table.info.columns[name].unit == "K"

    def _stopped_at(self, name: str, window: Array) -> int | None:
        values = self._values(name)
        places = np.flatnonzero(~np.isnan(values))
        start, stop = np.searchsorted(places, [window[0], window[-1] + 1]).tolist()
        if start == stop or is_setting(self.say.table, name):
            return None
        found = stopped_at(self._values(self.say.clock)[places], values[places], slice(start, stop))
        is_switched_off = found is not None and values[places[found]] == 0
        return None if found is None or is_switched_off else int(places[found])

    def has_stopped_thermometer(self, point: str, window: Array) -> bool:
        """Whether a thermometer that is judged is frozen or saturated, so that the window only seems steady."""
        for name in filter(self._is_thermometer, self.judged):
            if (place := self._stopped_at(name, window)) is not None:
                self.say.stopped(point, name, place, is_used=False)
                return True
        return False

    def _note_blanks(self, point: str, name: str, window: Array) -> None:
        values = self._values(name)
        readings = int((~np.isnan(values[window])).sum())
        share = float(long_blanks(values)[window].mean())
        if name in self.judged and share:  # the run has a remark for each of its blank stretches
            return
        if readings < min(2, len(window)) or share > MOST_BLANK:
            self.say.thin(point, name, window, readings)

    def _note_changes(self, point: str, name: str, places: Array) -> None:
        values, count = self._values(name), count_of(self.say.table, name, self.say.rows)
        if found := breaks(values[places], count):
            self.say.broken(point, name, [(places[place], height) for place, height in found])
        elif is_setting(self.say.table, name):
            time = self._values(self.say.clock)[places]
            if change := ramp_of(time, values[places], count, float(np.nanmax(np.abs(values)))):
                self.say.ramped(point, name, places, change)

    def note_cuts(self, point: str, window: Array, cuts: Cuts) -> None:
        """Name what was cut out of a window that gives a point. Lone readings elsewhere in its step do not matter."""
        is_spanned = np.any([*cuts.values(), np.zeros(len(self.say.rows), dtype=bool)], axis=0)
        is_spanned[window[0] : window[-1] + 1] = True
        first, end = next(piece for piece in pieces(is_spanned) if piece[1] > window[0])
        for name, is_cut in cuts.items():
            found = pieces(is_cut)
            if lone := [
                (start, stop) for start, stop in found if stop - start <= LONE and first <= start < end
            ]:
                self.say.dropouts(name, lone[0][0], sum(stop - start for start, stop in lone))
            if longer := [(start, stop) for start, stop in found if stop - start > LONE]:
                self.say.disturbed(point, name, longer, name)

    def note(self, point: str, window: Array) -> None:
        """Add the remarks about a window that gives a point."""
        time = self._values(self.say.clock)
        for name in self.every:
            values = self._values(name)
            if np.isnan(values).all():  # this run does not log the channel
                continue
            self._note_blanks(point, name, window)
            if not len(places := window[~np.isnan(values[window])]):
                continue
            is_watched = name in self.judged or self._is_thermometer(name)
            if is_watched and (place := self._stopped_at(name, window)) is not None:
                self.say.stopped(point, name, place, is_used=True)
            elif mean := uneven_pulses(time[places], values[places]):
                if mean.is_in_doubt:
                    self.say.uneven(point, name, window[0], mean.reach)
            elif name not in self.judged:
                self._note_changes(point, name, places)
