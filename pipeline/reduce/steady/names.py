"""The numbers of a run's steps, which an excluded range of time must not change, and a growing log may."""

from dataclasses import replace

import numpy as np

from ....models.declare import Array
from ....models.signals.settling import Step

LENGTHS = 12  # into which a log is divided, to see what its points were called while it grew


def shorter_logs(rows: Array) -> list[Array]:
    """The rows that a run had at several times while it grew, the longest first."""
    counts = {len(rows) * part // LENGTHS for part in range(1, LENGTHS)} - {0}
    return [rows[:count] for count in sorted(counts, reverse=True)]


def numbered_as_before(steps: list[Step], time: Array, before: list[Step], time_before: Array) -> list[Step]:
    """Each step with the numbers of the one in which most of its window lay `before` the exclusions.

    The places of `steps` count along `time`, and those of `before` along `time_before`. Of several steps that lay
    in one, that with the longest window takes its numbers. The others have none, and are named by their time.
    """
    starts = time_before[[step.start for step in before]]
    claims = []
    for place, step in enumerate(steps):
        if step.role == "step":
            window = time[step.start if step.settled is None else step.settled : step.stop]
            readings = np.bincount((np.searchsorted(starts, window, side="right") - 1).clip(0))
            claims.append((step.settled is not None, int(readings.max()), place, int(readings.argmax())))
    heirs = {home: place for _, _, place, home in sorted(claims)}
    found = [replace(step, number=0, former_number=0) for step in steps]
    for home, place in heirs.items():
        found[place] = replace(
            steps[place], number=before[home].number, former_number=before[home].former_number
        )
    return found
