"""The search for plateaus: a run as a list of steps that covers every reading. docs/steady.md describes it.

`steps` cuts the log, and `settling` judges each part. Here the parts on either side of a disturbance are joined
again, and each is given its role and its number.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..declare import Array
from .cool_down import with_cool_down
from .settling import Disturbance, Judge, Role, Step, levels_off
from .steadiness import FEWEST, Tolerance, about_trend, disturbances, pieces
from .steps import KICK, LARGE_STEP, Channel, Log, last_third

NEAR = 0.05  # of a channel's range; a step that ends so near to where the log began is at rest
LONG_ENOUGH = 24  # readings, for a part that never settles to be taken for a hold
LONGEST_LEAD_IN = 300  # readings; a longer one is a rest, which may get a finding
SCRAP = 0.2  # of a plateau's length; a shorter part that follows at the same level is no step
PARTS_OF_A_DISTURBANCE = 12  # at the most


def _length(log: Log, step: Step) -> float:
    return log.clock[step.stop - 1] - log.clock[step.start]


def _levels(log: Log, step: Step) -> Array:
    return np.array([values[max(step.stop - FEWEST, step.start) : step.stop].mean() for values in log.values])


def _is_at(log: Log, step: Step, levels: Array) -> bool:
    """Whether the step ends with every channel near these levels."""
    return bool((np.abs(_levels(log, step) - levels) <= log.least(step.readings, log.noise, NEAR)).all())


def _is_at_rest(log: Log, step: Step) -> bool:
    return _is_at(log, step, np.array([values[0] for values in log.values]))


def _is_returning(log: Log, step: Step, left: float = 1.0) -> bool:
    """Whether the log ends on its way back to where it began, as when it runs on after the heater is off.

    Under the share `left` of the way must remain.
    """
    if not step.channel or step.stop < len(log.time):
        return False
    values = log.values[[channel.name for channel in log.channels].index(step.channel)]
    return abs(values[-1] - values[0]) < left * abs(values[step.start] - values[0])


def _rests(log: Log, steps: list[Step], at_rest: list[Step]) -> dict[int, Role]:
    """By their start, the steps in which whatever was set for the run was not in force."""
    away = [step for step in steps if step not in at_rest]
    found: dict[int, Role] = {}
    if len(away) > 1 and _is_returning(log, away[-1]):
        found[away.pop().start] = "return"
    if away and all(_is_at(log, step, _levels(log, away[0])) for step in away):
        found |= {step.start: "rest" for step in at_rest}
    return found


def _former_points(judge: Judge, edges: list[int]) -> list[Step]:
    """The points that release 0.2 gave: of the large steps, those not far shorter than the others.

    They are needed only so that a name such as "D (2)" goes on meaning the same plateau.
    """
    log = judge.log
    lengths = np.array([log.clock[stop - 1] - log.clock[start] for start, stop in pairwise(edges)])
    # Half of the log is in steps at least this long.
    typical = np.sort(lengths)[np.searchsorted(np.cumsum(np.sort(lengths)), lengths.sum() / 2)]
    steps: list[Step] = []
    for (start, stop), length in zip(pairwise(edges), lengths, strict=True):
        if stop - start >= 2 * FEWEST and length >= typical / 8:
            step = judge.judged(Step(steps[-1].stop if steps else 0, start, stop))
            is_lead_in = not start and _is_at_rest(log, step)
            if length >= typical * (1 / 2 if is_lead_in else 1 / 5 if step.settled is None else 1 / 8):
                steps.append(step)
    rests = _rests(log, steps, [step for step in steps if _is_at_rest(log, step)])
    return [step for step in steps if step.settled is not None and step.start not in rests]


def _parts(judge: Judge, start: int, stop: int) -> list[Step]:
    """A large step, cut again after each plateau that gives way to a small step."""
    edges = [start]
    for edge in judge.log.small_edges(start, stop):
        part = judge.judged(Step(edges[-1], edges[-1], edge))
        if part.settled is not None or (part.readings >= LONG_ENOUGH and levels_off(judge.log, part)):
            edges.append(edge)
    if len(edges) > 1:
        parts = [part for first, last in pairwise([*edges, stop]) for part in _parts(judge, first, last)]
        if any(part.settled is not None for part in parts):
            return parts
    return [judge.judged(Step(start, start, stop))]


def _is_same(first: Array, second: Array, least: float) -> bool:
    first, second = first[~np.isnan(first)], second[~np.isnan(second)]
    if not (len(first) and len(second)):
        return True
    spread = max(min(np.std(first), np.std(second)), 1e-9 * abs(first[0]))
    return bool(abs(np.median(first) - np.median(second)) <= max(4 * spread, least))


def _joined(judge: Judge, parts: list[Step], settings: list[Array]) -> Step | None:
    """These parts as one step, if the last comes back to the level of the first after a short excursion.

    It is no disturbance if it settles at another setting, or settles and lasts about as long as its neighbours.
    """
    log, (first, *between, last) = judge.log, parts
    if last.settled is None or first.readings < FEWEST:
        return None
    before, after = last_third(first.start, first.stop), slice(last.settled, last.stop)
    before = slice(max(before.start, first.stop - (after.stop - after.start)), first.stop)
    least = [size / 2 for size in log.least(1, log.noise_in(first.start, last.stop))]
    if not all(_is_same(x[before], x[after], size) for x, size in zip(log.values, least, strict=True)):
        return None
    others = [before, *(slice(x.settled, x.stop) for x in between if x.settled is not None)]
    if not all(_is_same(values[other], values[after], 0.0) for values in settings for other in others):
        return None
    calm = slice(before.start if first.settled is None else min(first.settled, before.start), last.stop)
    held = _length(log, first) + _length(log, last)
    shortest = min(held / 8, _length(log, first) / 2, _length(log, last) / 2)
    if any(x.settled is not None and _length(log, x) >= shortest for x in between):
        return None
    is_cut, found = _excursions(log, calm)
    found = [x for x in found if x[1] > first.stop - FEWEST and x[0] < last.settled]
    if between and not is_cut[first.stop - calm.start : last.start - calm.start].mean() > 0.5:
        if log.clock[last.start] - log.clock[first.stop] >= held / 8:
            return None
        found = [(first.stop, last.start, between[0].channel or log.channels[0].name), *found]
    if not found and log.is_new_level(
        first.start, last.start, last.stop, log.noise_in(first.start, last.stop)
    ):
        return None
    return _settled_without(judge, replace(first, stop=last.stop), found, after)


def _excursions(log: Log, calm: slice) -> tuple[Array, list[Disturbance]]:
    """Which readings of this stretch are disturbed, and the same as a list."""
    cuts = []
    for channel, values, count, still in zip(log.channels, log.values, log.counts, log.still, strict=True):
        tolerance = Tolerance(still, count=count, may_pulse=channel.is_setting)
        cuts.append(disturbances(about_trend(log.clock[calm], values[calm]), tolerance))
    is_cut, found = np.any(cuts, axis=0), []
    for start, stop in pieces(is_cut):
        channel = log.channels[int(np.argmax([cut[start:stop].sum() for cut in cuts]))]
        found.append((calm.start + start, calm.start + stop, channel.name))
    return is_cut, found


def _settled_without(judge: Judge, step: Step, found: list[Disturbance], calm: slice) -> Step | None:
    """The step, if it settles once these disturbances are replaced in the log's `values` by the calm level."""
    log, whole = judge.log, slice(step.start, step.stop)
    saved = [values[whole].copy() for values in log.values]
    for values in log.values:
        level = np.median(values[calm])
        for start, stop, _ in found:
            values[start:stop] = level
    step = judge.judged(replace(step, disturbances=(*step.disturbances, *found)))
    if step.settled is not None:
        return step
    for values, original in zip(log.values, saved, strict=True):
        values[whole] = original
    return None


def _past_small_disturbances(judge: Judge, step: Step) -> Step:
    """One that is too small to start a step can still pass for the approach, or keep the step from settling."""
    log, calm = judge.log, slice(step.start + step.readings // 4, step.stop)
    if step.readings < 8 * FEWEST or (step.settled is not None and step.settled <= calm.start):
        return step
    names = [channel.name for channel in log.channels]
    tolerances = dict(zip(names, judge.tolerances(step, calm.stop - calm.start), strict=True))
    found = []
    for start, stop, name in _excursions(log, calm)[1]:
        values = log.values[names.index(name)]
        before, after = values[max(2 * start - stop - FEWEST, step.start) : start], values[stop : step.stop]
        height = np.abs(values[start:stop] - np.median(values[calm])).max()
        is_isolated = start - calm.start > FEWEST and len(after) >= FEWEST and _is_same(before, after, 0.0)
        if is_isolated and height > max(tolerances[name].least, KICK * np.std(before)):
            found.append((start, stop, name))
    return (_settled_without(judge, step, found, calm) if found else None) or step


def _across_disturbances(judge: Judge, parts: list[Step], settings: list[Array]) -> list[Step]:
    found: list[Step] = []
    for part in parts:
        found.append(part)
        count = 2
        while count <= min(len(found), PARTS_OF_A_DISTURBANCE):
            if whole := _joined(judge, found[-count:], settings):
                found[-count:] = [whole]
                count = 1
            count += 1
    return [_past_small_disturbances(judge, step) for step in found]


def _has_own_step(log: Log, step: Step) -> bool:
    """Whether a channel moves to a new level and stays there, however small that is beside the other steps."""
    end = last_third(step.start, step.stop)
    return levels_off(log, step) and any(
        abs(np.median(values[end]) - np.median(values[step.start : step.start + 2]))
        > KICK * np.std(values[end])
        for values in log.values
    )


def _hardly_moves(log: Log, step: Step) -> bool:
    pairs = zip(log.values, log.ranges, strict=True)
    return all(np.ptp(values[step.start : step.stop]) <= LARGE_STEP * size for values, size in pairs)


def _is_scrap(log: Log, before: Step, part: Step) -> bool:
    """Whether a short part is only the end of the plateau before it, as when a slow ramp's start is put too early."""
    if before.settled is None or part.settled is None or _length(log, part) >= SCRAP * _length(log, before):
        return False
    seen = log.noise_in(before.start, part.stop)
    pairs = zip(log.values, log.least(1, seen), strict=True)
    stays = all(np.ptp(values[part.start - 1 : part.stop]) <= least for values, least in pairs)
    return stays and not log.is_new_level(before.start, part.start, part.stop, seen)


def _with_roles(judge: Judge, parts: list[Step]) -> list[Step]:
    """A part that neither settles nor levels off, and is far shorter than those that do, is part of a change."""
    log = judge.log
    scraps = [part for before, part in pairwise(parts) if _is_scrap(log, before, part)]
    lengths = [_length(log, x) for x in parts if x.settled is not None and x.start and x not in scraps]
    usual = min(lengths) if lengths else max(_length(log, part) for part in parts)
    found: list[Step] = []
    origin, climb = 0, None
    for part in parts:
        part = replace(part, climb=climb)
        if origin < part.start or climb is not None:
            part = judge.judged(replace(part, origin=origin))
        is_long = part.readings >= 2 * FEWEST and _length(log, part) >= usual / 5
        is_long |= (
            part.readings >= LONG_ENOUGH and _length(log, part) >= usual / 50 and _hardly_moves(log, part)
        )
        is_step = part.settled is not None or is_long or levels_off(log, part) or len(parts) == 1
        if is_step and part not in scraps:
            climb = None if part.settled is not None else origin if climb is None else climb
            origin = part.stop
        else:
            part = replace(part, role="change")
        found.append(part)
    steps = [step for step in found if step.role == "step"]
    at_rest = [x for x in steps if _is_at_rest(log, x) and (x.start or not _has_own_step(log, x))]
    # A step of its own between the first level and a large one is near the first, but is not a rest.
    at_rest = [x for x in at_rest if not (x.start and _is_small_step(log, x))]
    roles = _rests(log, steps, at_rest)
    last = steps[-1] if steps else found[-1]
    if roles.get(last.start) == "return" and levels_off(log, last) and not _is_returning(log, last, left=0.2):
        del roles[last.start]  # it is heading for a level of its own
    if len(steps) > 1 and steps[0] in at_rest and not steps[0].start:
        first = _length(log, steps[0])
        others = [_length(log, step) for step in steps[1:] if step.settled is not None]
        others = others or [sum(_length(log, step) for step in steps[1:])]
        # A fault may cut a later step short, which does not make the lead-in a step like the others.
        if first < max(min(others) / 2, _length(log, steps[1]) / 6):
            usual = max(float(np.median(others)), _length(log, steps[1]))
            is_brief = first < usual / 6 and steps[0].readings <= LONGEST_LEAD_IN
            roles[0] = "lead-in" if is_brief else "rest"
    return [replace(step, role=roles.get(step.start, step.role)) for step in found]


def _is_small_step(log: Log, step: Step) -> bool:
    before = np.array([values[max(step.origin - 1, 0)] for values in log.values])
    return _is_at(log, step, before)


class Search:
    """The `steps` of one run, whose readings are in order of time. A window is at least `lasting` long.

    The cuts, the roles and the numbers do not depend on `lasting` or on the channels' limits. `settings` holds
    the channels that drive the rig, whether or not they are judged. Whatever release 0.2 took for a point is a
    step, except that with `by_step` a lead-in stays one.
    """

    def __init__(
        self,
        time: Array,
        channels: list[Channel],
        lasting: float,
        settings: list[Array],
        by_step: bool = False,
    ) -> None:
        log = Log(time, channels)
        self.judge = Judge(log, lasting)
        self.steps = [Step(0, 0, len(time), number=1)]
        if len(time) < 2 * FEWEST or not channels:
            return
        edges = log.large_edges()
        former = _former_points(replace(self.judge, is_former=True), edges)
        if log.remove_bursts():
            edges = log.large_edges()
        default = Judge(log, is_default=True)
        parts = [part for start, stop in pairwise(edges) for part in _parts(default, start, stop)]
        steps = []
        number = 0
        for step in _with_roles(default, _across_disturbances(default, parts, settings)):
            number += step.role == "step"
            places = [n for n, point in enumerate(former, 1) if step.start < point.stop <= step.stop]
            step = replace(step, number=number * (step.role == "step"), former_number=min(places, default=0))
            is_lead_in = by_step and not step.start and step.role in ("lead-in", "rest")
            is_former = bool(places) and not is_lead_in
            steps.append(replace(step, role="step") if is_former else step)
        at_rest = [x for x in steps if _is_at_rest(log, x) and (x.start or not _has_own_step(log, x))]
        self.steps = [self.judge.judged(step) for step in with_cool_down(log, steps, settings, at_rest)]
