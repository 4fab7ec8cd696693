"""The points of a run that an excluded range of time does not touch, kept although the search then goes otherwise."""

from dataclasses import replace

import numpy as np

from ....models.declare import Array
from ....models.signals.plateaus import LONG_ENOUGH
from ....models.signals.settling import Step


def untouched(points: list[Step], time_before: Array, time: Array) -> list[Step]:
    """Those of these steps whose windows have lost no reading, with their places moved from `time_before` to `time`."""
    places = np.append(np.searchsorted(time, time_before), np.searchsorted(time, time_before[-1], "right"))
    moved = places.tolist()
    return [
        Step(
            origin=moved[step.origin],
            start=moved[step.start],
            stop=moved[step.stop],
            settled=moved[step.settled],
            disturbances=tuple(
                (moved[a], moved[b], x) for a, b, x in step.disturbances if moved[a] < moved[b]
            ),
        )
        for step in points
        if step.settled is not None and moved[step.stop] - moved[step.settled] == step.stop - step.settled
    ]


def _part(step: Step, start: int, stop: int) -> Step:
    """What is left of a step between these places. A scrap that gives no point is only part of a change."""
    if (start, stop) == (step.start, step.stop):
        return step
    settled = max(step.settled, start) if step.settled is not None and step.settled < stop else None
    is_point = step.role == "step" and settled is not None
    return replace(
        step,
        start=start,
        stop=stop,
        settled=settled,
        role=step.role if is_point or stop - start >= LONG_ENOUGH else "change",
        disturbances=tuple(x for x in step.disturbances if start <= x[0] and x[1] <= stop),
    )


def with_points(steps: list[Step], points: list[Step]) -> list[Step]:
    """The steps of a run, with each of `points` put back unless a step has its window there already."""
    for point in points:
        settled = point.settled or 0
        windows = [(x.settled, x.stop) for x in steps if x.role == "step" and x.settled is not None]
        if any(first < point.stop and settled < stop for first, stop in windows):
            continue
        start = max([point.start, *(stop for _, stop in windows if stop <= settled)])
        steps = [
            *(_part(x, x.start, min(x.stop, start)) for x in steps if x.start < start),
            _part(point, start, point.stop),
            *(_part(x, max(x.start, point.stop), x.stop) for x in steps if x.stop > point.stop),
        ]
    return steps
