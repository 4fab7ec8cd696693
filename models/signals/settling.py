"""Whether one step of a log has settled, and from when.

A step has settled if, over its last third, each channel drifts by under a share of the step, or by no more than its
noise explains. The window then reaches back to well after the approach was lost in the noise.
"""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..declare import Array
from . import noise
from .steadiness import FEWEST, Tolerance
from .steps import KICK, SHARE, Log, NoiseByLength, last_third, slope_of

CORNER = 10  # times the fastest drift of a short hold, at which the ramp before it must have moved
SLOWED = 3  # times, by which a window must have slowed if it may be only a pause
PAUSE = 0.25  # of the time for which the log never settled before it; a shorter window may be only a pause
Disturbance = tuple[int, int, str]
Role = Literal["step", "change", "rest", "lead-in", "return"]


@dataclass(frozen=True)
class Step:
    """Readings `start` to `stop`, less one.

    Attributes:
        origin: The reading from which its size counts. That may lie before parts too short to settle.
        climb: The first reading of the steps just before it that never settle, or None if there are none.
        settled: The reading from which it is steady, or None.
        channel: Of a step that has not settled, a channel that still moves. There is none if it is too short.
        drift: The rate at which that channel moves.
        role: Only a "step" gives a point. The others are part of a change, the rest before or after a single
            step, a short lead-in, and the return at the end of a log.
        number: Its place among the run's steps, from 1, whether or not they settle.
        former_number: Its place among the points that release 0.2 found in the run, or zero if it was not one.
        disturbances: The start, the stop and the channel of each excursion from which the level came back.
    """

    origin: int
    start: int
    stop: int
    climb: int | None = None
    settled: int | None = None
    channel: str = ""
    drift: float = 0.0
    role: Role = "step"
    number: int = 0
    former_number: int = 0
    disturbances: tuple[Disturbance, ...] = ()

    @property
    def readings(self) -> int:
        return self.stop - self.start


@dataclass(frozen=True)
class Judge:
    """Judges the steps of a log. With `is_default` it ignores the channels' own limits and shares.

    With `is_former` it tries only the windows that release 0.2 did, by the noise of the whole run.
    """

    log: Log
    lasting: float = 0.0
    is_default: bool = False
    is_former: bool = False

    def _limits(self) -> list[float | None]:
        return [None if self.is_default else channel.limit for channel in self.log.channels]

    def _allowed(self, step: Step) -> list[float]:
        """The change in each channel that does not matter."""
        log = self.log
        moved = log.widest([np.ptp(values[max(step.origin - 1, 0) : step.stop]) for values in log.values])
        shares = [SHARE if self.is_default else channel.share for channel in log.channels]
        return [still or share * size for share, size, still in zip(shares, moved, log.still, strict=True)]

    def _noise(self, step: Step) -> list[NoiseByLength]:
        """That of the run, unless the step is far noisier or quieter, as a thermometer is at another temperature."""
        if step.readings < 4 * FEWEST or self.is_former:
            return self.log.noise
        pairs = zip(self.log.noise, self.log.noise_in(step.start, step.stop), strict=True)
        return [run if 1 / 3 < own(8) / run(8) < 2 else own for run, own in pairs]

    def _pace(self, values: Array, start: int, stop: int, scatter: float) -> float:
        """The mean rate between two readings. It is infinite if the channel moved by no more than its noise."""
        moved = abs(np.median(values[max(stop - FEWEST, start) : stop]) - values[max(start - 1, 0)])
        duration = self.log.clock[stop - 1] - self.log.clock[start]
        return moved / duration if moved > KICK * scatter and duration else math.inf

    def tolerances(self, step: Step, readings: int) -> list[Tolerance]:
        """For each channel, what it may do in a window of so many readings in this step."""
        log, found = self.log, []
        span = (log.clock[step.stop - 1] - log.clock[step.start]) / 3
        for n, (limit, allowed, seen) in enumerate(
            zip(self._limits(), self._allowed(step), self._noise(step), strict=True)
        ):
            pace = self._pace(log.values[n], step.origin, step.stop, seen(2 * readings))
            if step.climb is not None:  # it may be no more than a pause in that climb
                pace = min(
                    pace, self._pace(log.values[n], step.climb, step.stop, seen(2 * readings)) / SLOWED
                )
            found.append(
                Tolerance(
                    change=allowed if limit is None else limit * span,
                    span=span,
                    count=log.counts[n],
                    white=seen(8),
                    scatter=seen(2 * readings),
                    pace=pace,
                    may_pulse=log.channels[n].is_setting,
                )
            )
        return found

    def _fault(
        self, window: slice, span: float, allowed: list[float], noises: list[NoiseByLength]
    ) -> tuple[str, float] | None:
        """The first channel that is not steady in the window, and its rate."""
        time = self.log.time[window]
        length = np.ptp(self.log.clock[window])
        for channel, values, limit, change, seen in zip(
            self.log.channels, self.log.values, self._limits(), allowed, noises, strict=True
        ):
            rate, spread, scatter = (
                slope_of(time, values[window]),
                np.std(values[window]),
                seen(2 * len(time)),
            )
            change = change if limit is None else limit * span
            if limit is None and length >= 0.7 * span and abs(rate) * span > change:
                # The whole run may show wander that this window alone would take for a drift.
                wander = Tolerance(change, white=seen(8), scatter=scatter).wander
                explained = max(2.5 * noise.slope(time, values[window])[1], 6 * wander / np.ptp(time))
                is_steady = spread <= 3 * scatter and abs(rate) <= explained
            else:
                is_steady = abs(rate) * span <= change and spread <= 3 * scatter + change / 2
            if not is_steady:
                return channel.name, rate
        return None

    def _from(self, moment: float, stop: int) -> int:
        return min(int(np.searchsorted(self.log.clock, moment)), stop - FEWEST)

    def _arrival(self, start: int, window: slice, allowed: list[float], noises: list[NoiseByLength]) -> float:
        """The last time at which any channel was clearly short of its level in the window."""
        is_off = np.zeros(window.start - start + 1, dtype=bool)
        for values, size, seen in zip(self.log.values, allowed, noises, strict=True):
            band = max(4 * seen(2 * len(values[window])), 3 * np.std(values[window]), size / 3)
            is_off |= np.abs(values[start : window.start + 1] - values[window].mean()) > band
        return self.log.clock.item(start + np.flatnonzero(is_off).max(initial=0))

    def _is_hold(self, step: Step, window: slice, allowed: list[float], noises: list[NoiseByLength]) -> bool:
        """Whether a short window is flat, and follows a ramp that is far steeper than its noise could hide."""
        ramp = slice(window.start - 3 * (window.stop - window.start), window.start)
        time = self.log.time
        if window.stop - window.start < 2 * FEWEST or ramp.start < step.start:
            return False
        if self._fault(window, np.ptp(self.log.clock[window]), [x / 3 for x in allowed], noises):
            return False
        for values, count in zip(self.log.values, self.log.counts, strict=True):
            rate, doubt, _ = noise.slope(time[window], values[window])
            doubt += count / np.ptp(time[window])
            if abs(slope_of(time[ramp], values[ramp])) > CORNER * (abs(rate) + 2 * doubt):
                return True
        return False

    def judged(self, step: Step) -> Step:
        """The step with its window, or else with a channel that still moves."""
        step, clock = self._with_window(step), self.log.clock
        if step.settled is None or step.climb is None or any(limit is not None for limit in self._limits()):
            return step
        is_pause = clock[step.stop - 1] - clock[step.settled] < PAUSE * (
            clock[step.start] - clock[step.climb]
        )
        return replace(step, settled=None) if is_pause else step

    def _with_window(self, step: Step) -> Step:
        step = replace(step, settled=None, channel="", drift=0.0)
        if step.readings < 2 * FEWEST:
            return step
        clock, stop = self.log.clock, step.stop
        begun, ended = clock[step.start], clock[stop - 1]
        span = (ended - begun) / 3
        allowed, noises = self._allowed(step), self._noise(step)
        # After a slow ramp the hold may be shorter than a third, and it must then be as flat for its length.
        # Noise alone can tilt the last third, and then the last half decides.
        lengths = [x for x in (self.lasting, span, span / 2, 1.5 * span) if x and x >= self.lasting]
        if self.is_former:
            lengths = lengths[: 1 if self.lasting else 2]
        windows = [slice(self._from(ended - x, stop), stop) for x in lengths if x <= ended - begun]
        faults = []
        for window in (x for x in windows if x.start >= step.start and np.ptp(clock[x])):
            if fault := self._fault(window, span, allowed, noises):
                faults.append(fault)
                continue
            arrival = self._arrival(step.start, window, allowed, noises)
            longer = slice(self._from(begun + 2 * (arrival - begun), stop), stop)
            is_better = longer.start < window.start and not self._fault(longer, span, allowed, noises)
            return replace(step, settled=longer.start if is_better else window.start)
        if not self.is_former and all(limit is None for limit in self._limits()):
            for length in (span / 2**power for power in range(1, 7) if span / 2**power >= self.lasting):
                window = slice(self._from(ended - length, stop), stop)
                if np.ptp(clock[window]) and self._is_hold(step, window, allowed, noises):
                    return replace(step, settled=window.start)
        channel, drift = faults[0] if faults else ("", 0.0)
        return replace(step, channel=channel, drift=drift)


def levels_off(log: Log, step: Step) -> bool:
    """Whether a channel moves in this step and has all but stopped by its end, as after two or three time constants."""
    if step.readings < FEWEST - 1:
        return False
    end = last_third(step.start, step.stop)
    end = slice(max(end.start, step.start + step.readings // 2), step.stop)
    moves = [abs(np.median(values[end]) - values[max(step.start - 1, 0)]) for values in log.values]
    return any(
        moved > max(least, widest / 2)
        and abs(slope_of(log.clock[end], values[end])) * np.ptp(log.clock[step.start : step.stop])
        < 0.4 * moved
        for values, moved, widest, least in zip(
            log.values, moves, log.widest(moves), log.least(1, log.noise), strict=True
        )
    )
