"""A test of the search's answer: a run's last step may be only the cool-down after its test.

That happens where the test's step is small beside the noise. The cool-down then passes for a step, and the test
for a rest or an approach. The levels here rest on many readings, and so tell apart what single readings cannot.
"""

from dataclasses import replace

import numpy as np

from ..declare import Array
from .settling import Step
from .steadiness import CLEAR, FEWEST, robust_spread
from .steps import Log, last_third

HELD = 4 * FEWEST + 1  # readings, whose median is a level
SHORTEST = 1 / 3  # of the time that follows it, for which such a level is held
SAME_SETTING = 0.05  # of a setting's largest value


def _is_driven(setting: Array, window: slice) -> bool:
    """Whether a heater is on in the window, and not as it was when the log began."""
    known, inside = (x[~np.isnan(x)] for x in (setting, setting[window]))
    if not len(inside):
        return False
    least = SAME_SETTING * np.abs(known).max()
    return bool(min(abs(inside.mean()), abs(inside.mean() - known[0])) > least)


def _held_before(log: Log, window: slice) -> Array | None:
    """The readings at the level farthest from the log's first, if the window has come over halfway back from it.

    Every channel that moved must have come back. The level must have been held, as the peak of a transient is not.
    """
    from scipy.ndimage import median_filter

    found = None
    for values, size, seen in zip(log.values, log.ranges, log.noise, strict=True):
        first, last = np.median(values[:FEWEST]), values[window].mean()
        levels = median_filter(values[: window.start], HELD, mode="nearest")
        far = levels[np.argmax(np.abs(levels - first))]
        least = max(CLEAR * np.std(values[window]), CLEAR * seen(len(values[window])), size / 2)
        if max(abs(far - first), abs(last - first)) <= least:
            continue
        if abs(far - last) <= max(abs(last - first), least / 2, CLEAR * np.std(values[window])):
            return None
        held = np.flatnonzero(np.abs(levels - far) < np.abs(levels - last))
        if np.gradient(log.clock)[held].sum() < SHORTEST * (log.clock[-1] - log.clock[held[-1]]):
            return None
        found = held if found is None else found
    return found


def _is_sudden(values: Array, edge: int) -> bool:
    """Whether the level changes at this reading by far more than it usually does in a few readings."""
    means = np.convolve(values, np.ones(FEWEST) / FEWEST, "valid")
    changes = means[FEWEST:] - means[:-FEWEST]
    place = int(np.clip(edge - FEWEST, 0, len(changes) - 1))
    return bool(abs(changes[place]) > CLEAR * robust_spread(changes))


def with_cool_down(log: Log, steps: list[Step], settings: list[Array], at_rest: list[Step]) -> list[Step]:
    """The steps. If the last is such a cool-down it becomes a rest, and the level before it is a step.

    Those that are `at_rest` end so near to the log's first reading that the search cannot tell them from it.
    """
    last = steps[-1]
    first = last_third(last.start, last.stop).start if last.settled is None else last.settled
    # The fall may lie within the window that the search proposes, so only the end of that is taken.
    window = slice(max(last_third(first, last.stop).start, last.stop - 2 * HELD), last.stop)
    if last.role != "step" or window.start < HELD or any(_is_driven(x, window) for x in settings):
        return steps
    if (held := _held_before(log, window)) is None:
        return steps
    middle, edge = int(held[len(held) // 2]), int(held[-1]) + 1
    home = next(step for step in steps if middle < step.stop)
    if home is last:
        if last.settled is None or not any(_is_sudden(values, edge) for values in log.values):
            return steps  # it has a finding, or only wanders
        before = tuple(x for x in last.disturbances if x[1] <= edge)
        after = tuple(x for x in last.disturbances if x[0] >= edge)
        test = replace(last, stop=edge, former_number=0, disturbances=before)
        return [*steps[:-1], test, Step(edge, edge, last.stop, role="rest", disturbances=after)]
    rests = [x for x in (steps[0], last) if x in at_rest and x is not home and x.role == "step"]
    if last not in rests or any(x.role == "step" and x not in (home, *rests) for x in steps):
        return steps  # it is one of several test points
    changed = {x: replace(x, role="rest", number=0) for x in rests}
    changed[home] = replace(home, role="step", number=1)
    return [changed.get(step, step) for step in steps]
