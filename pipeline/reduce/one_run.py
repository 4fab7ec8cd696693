"""One summary of one run: the figure, what the ends of its window do to it, and what holes in the log could."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...models.declare import Array
from ...models.signals import summaries
from ...models.signals.holes import QUIET, Hole, fillings, holes_in
from ...models.signals.noise import Wander, noise_in
from ...models.signals.summaries import LogSummary
from ..base.amounts import amount_in_si
from ..base.units import pretty
from ..store.table import Table
from ..workspace.derived import ReductionSpec
from .moments import Moment, Moments, NotInRun, Stretch

OF_READINGS = (
    "first",
    "last",
    "min",
    "max",
    "mean",
    "slope",
    "std",
)  # the others go by the line through them
PASS_OVER_EXCLUSIONS = ("mean", "slope", "std")  # for the others an excluded range is a hole
ONE_READING = ("first", "last", "min", "max")
AT_ONE_PLACE = (*ONE_READING, "value_at", "time_to")
SET_A_WINDOW = "Set a window that has data, with from and to"
LARGE_SHARE = 0.1  # of a window; holes that cover more are a finding, however quiet the signal is beside them
NOTABLE = (
    0.002  # of a figure's scale; a hole that could move it by more, and by more than noise, is a finding
)
FATAL = 0.1  # of a figure's scale; a hole that could move it by more leaves no result
LEAST_FATAL = 0.001  # of the figure itself, which matters where the signal is all but constant
LEAST_SCALE = 30  # standard deviations of noise
TRIED_PLACES = 16  # in a hole, at which an event that it hides is supposed to have happened


@dataclass(frozen=True)
class RunSummary:
    """`rows` are the readings that the summary saw, and `by_markers` its slopes in those that mark its events.

    `timing` is its uncertainty from when the events happened, and `holes` that from missing readings. `doubt` says
    what holes it has, if they could matter. `spikes` names the stray readings that decide it.
    """

    summary: LogSummary
    rows: Array
    stretch: Stretch
    by_markers: list[tuple[str, Array, Array]] = field(default_factory=list)
    timing: float = 0.0
    holes: float = 0.0
    doubt: str = ""
    spikes: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Request:
    """All that a figure needs beside the readings. `at` is a place for value_at, and `level` a value for time_to."""

    spec: ReductionSpec
    start: Moment
    end: Moment
    at: Moment
    level: float
    noise: Wander


def _seen(request: _Request, x: Array, inside: Array) -> Array:
    """The places of the readings in the window, and of those beyond its ends that a line through them needs."""
    places, start, end = np.flatnonzero(inside), request.start, request.end
    if request.spec.summary in OF_READINGS or not summaries.is_monotonic(x):
        return places
    sign = 1 if x[-1] >= x[0] else -1
    before = np.flatnonzero(~inside & (sign * x < sign * start.value))[-1:]
    after = np.flatnonzero(~inside & (sign * x > sign * end.value))[:1]
    is_held = request.spec.method == "previous"
    # What lies across an event may be on the other side of a switch, so nothing is interpolated to one.
    if (start.is_event and not is_held) or (len(places) and np.isclose(x[places[0]], start.value, 1e-12, 0)):
        before = before[:0]
    if end.is_event or is_held or (len(places) and np.isclose(x[places[-1]], end.value, 1e-12, 0)):
        after = after[:0]
    return np.concatenate([before, places, after])


def _of_readings(kind: str, x: Array, y: Array, noise: Wander) -> LogSummary:
    if kind in ("first", "last"):
        return summaries.reading(y, 0 if kind == "first" else -1, noise)
    if kind in ("min", "max"):
        return summaries.extreme(y, 1 if kind == "max" else -1, noise)
    found = (
        summaries.mean(y)
        if kind == "mean"
        else summaries.slope(x, y)
        if kind == "slope"
        else summaries.std(y)
    )
    if found is None:
        raise NotInRun(f"a {kind} needs readings at two places")
    return found


def _of_line(request: _Request, x: Array, y: Array) -> LogSummary:
    spec, noise, start, end = request.spec, request.noise, request.start.value, request.end.value
    is_held = spec.method == "previous"
    if spec.summary in ("integral", "time_mean"):
        area = (summaries.held_integral if is_held else summaries.integral)(x, y, start, end, noise)
        if spec.summary == "time_mean" and start == end:
            raise NotInRun("the window has no length")
        return area if spec.summary == "integral" else area.times(1 / (end - start))
    if spec.summary == "value_at":
        at = request.at.value
        is_in_window = (spec.since, spec.until) == (None, None) or min(start, end) <= at <= max(start, end)
        if is_held:
            found = summaries.held_value(x, y, at, noise) if at <= end else None
        else:
            found = summaries.value_at(x, y, at, noise)
        if found is None or not is_in_window:
            raise NotInRun(f"the readings of {spec.of} do not reach {spec.at}")
        return found
    if (found := summaries.place_of(x, y, request.level, noise)) is None:
        raise NotInRun(f"{spec.of} never reaches {spec.value}")
    return replace(found, value=found.value - start, by_x=found.by_x - (np.arange(len(x)) == 0))


def _figure(request: _Request, x: Array, y: Array, inside: Array) -> tuple[LogSummary, Array]:
    """From all of a run's readings, of which some are `inside` the window. It gives the places of those it used."""
    kind, places = request.spec.summary or "", _seen(request, x, inside)
    is_held = request.spec.method == "previous"
    is_reached = inside.any() or len(places) == (1 if is_held else 2)
    if not (len(places) and is_reached):
        raise NotInRun(f"{request.spec.of} has no reading in the window")
    x, y, is_beyond = x[places], y[places], ~inside[places[[0, -1]]]
    if kind in OF_READINGS:
        found = _of_readings(kind, x, y, request.noise)
    elif is_held or not is_beyond.any():
        found = _of_line(request, x, y)
    else:
        ends = np.where(is_beyond, [request.start.value, request.end.value], x[[0, -1]])
        cut = summaries.Cut.of(x, y, *ends)
        x, y = cut.x, cut.y
        found = cut.on_readings(_of_line(request, x, y))
    length = request.end.value - request.start.value
    return replace(found, by_ends=summaries.end_slopes(kind, x, y, found, length, request.noise)), places


def _require_both_ends(request: _Request, x: Array, seen: Array) -> None:
    """An integral may hold its first and last readings out to the window's ends for one step, and no further."""
    start, end, step = request.start.value, request.end.value, np.abs(np.diff(x)).max(initial=0)
    sign = 1 if end >= start else -1
    late, early = sign * (x[seen[0]] - start), sign * (end - x[seen[-1]])
    if request.spec.method == "previous":
        if late > 1e-9 * abs(end - start):
            raise NotInRun(f"{request.spec.of} has no reading at or before the start of the window")
    elif max(late, early) > 1.01 * step:
        raise NotInRun(
            f"{request.spec.of} has no readings at one end of the window, or they are excluded. {SET_A_WINDOW}"
        )


def _holes(moments: Moments, spec: ReductionSpec, x: Array, rows: Array) -> list[Hole]:
    """Among a channel's readings at `x`, in the run of these rows."""
    whole, excluded = moments.x[rows], moments.excluded
    if not len(x) or (np.diff(x) < 0).any() or not np.ptp(whole):
        return []
    first, last = moments.ends(rows)
    first, last = min(first, whole.min()), max(last, whole.max())
    step = float(np.median(np.diff(np.unique(whole))))
    if spec.method == "previous":
        # A change may have been logged in an excluded range, so the value is unknown until the next reading.
        starts = {
            int(np.searchsorted(x, own.end)): own.start
            for own in sorted(excluded, key=lambda own: -own.start)
            if first <= own.start < last
        }
        edges = np.append(x, last)
        return [Hole(place, starts[place], float(edges[place]), step) for place in sorted(starts)]
    holes = holes_in(x, first, last, step)
    if spec.summary in PASS_OVER_EXCLUSIONS:
        return [
            hole
            for hole in holes
            if hole.length - sum(hole.overlap(own.start, own.end) for own in excluded) > 3 * hole.step
            or not any(hole.overlap(own.start, own.end) for own in excluded)
        ]
    return holes


def _share(
    request: _Request, holes: list[Hole], found: LogSummary, run_length: float
) -> tuple[float, list[Hole]]:
    """The share of its window that a figure lacks, or of the run for a figure at one place, and those holes."""
    kind, start, end = request.spec.summary, request.start.value, request.end.value
    if kind in ("first", "last", "value_at"):
        at = {"first": start, "last": end, "value_at": request.at.value}[kind]
        read = request.spec.summary != "value_at"
        own = [
            h
            for h in holes
            if h.start < at < h.end or (read and at in (h.start, h.end) and h.overlap(start, end))
        ]
        return sum(hole.length for hole in own) / run_length, own
    end = start + found.value if kind == "time_to" else end
    own = [hole for hole in holes if hole.overlap(start, end) > 0]
    missing = sum(max(hole.overlap(start, end) - hole.step, 0) for hole in own)
    return (missing / (end - start) if own else 0.0), own


def _scale(request: _Request, y: Array, noise: float) -> float:
    """The figure that the whole range of these readings would give."""
    height, length = max(np.ptp(y), LEAST_SCALE * noise), request.end.value - request.start.value
    scales = {"integral": height * abs(length), "slope": height / abs(length or 1), "time_to": abs(length)}
    return scales.get(request.spec.summary or "", height)


def _with_holes(
    found: RunSummary,
    request: _Request,
    readings: tuple[Array, Array, Array],
    holes: list[Hole],
    unit: str,
    noise: float,
) -> RunSummary:
    """Work the figure out again with the holes filled low, level and high. Raises NotInRun if that moves it far."""
    (x, y, inside), spec, value = readings, request.spec, found.summary.value
    start, end = request.start.value, request.end.value
    share, holes = _share(request, holes, found.summary, max(x[-1], end) - min(x[0], start))
    if spec.summary in ("first", "last") and x[found.summary.by_y.argmax() + inside.argmax()] in (start, end):
        holes = []
    if not holes:
        return found
    places, along, filled = fillings(x, y, holes, noise)
    more_x, more_inside = (
        np.insert(x, places, along),
        np.insert(inside, places, (along >= start) & (along <= end)),
    )
    moved = 0.0
    for values in filled:
        try:
            moved = max(
                moved,
                abs(_figure(request, more_x, np.insert(y, places, values), more_inside)[0].value - value),
            )
        except NotInRun:
            moved = np.inf
    scale = _scale(request, y[inside] if inside.any() else y, noise)
    is_moved = moved > max(3 * found.summary.uncertainty, NOTABLE * scale, 1e-9 * abs(value))
    if not is_moved and share <= LARGE_SHARE:
        return found
    longest = max(holes, key=lambda hole: hole.length)
    doubt = f"{spec.of} has no readings from {longest.start:g} to {longest.end:g} {unit}".strip()
    doubt += f", and in {len(holes) - 1} shorter holes" if len(holes) > 1 else ""
    if spec.summary not in ("first", "last", "value_at"):
        doubt += f", so {100 * (1 - share):.0f} % of the window has data"
    if is_moved and moved > max(FATAL * scale, LEAST_FATAL * abs(value)):
        remedy = SET_A_WINDOW
        if spec.summary in ("integral", "time_mean", "value_at") and spec.method != "previous":
            remedy += '. If the channel is logged only when it changes, write method = "previous"'
        raise NotInRun(f"{doubt}, and what it did there could change the result greatly. {remedy}")
    return replace(found, holes=moved / np.sqrt(3), doubt=doubt)


def _if_earlier(request: _Request, role: str, x: Array, y: Array) -> Iterator[float]:
    """The figure for each of several places in its hole at which the event in this `role` may have happened."""
    event: Moment = getattr(request, role)
    for place in np.linspace(event.value - event.gap, event.value, TRIED_PLACES, endpoint=False):
        trial = replace(request, **{role: Moment(place)})
        low, high = sorted((trial.start.value, trial.end.value))
        inside = (x >= low) & (x <= high) & ~(trial.end.is_event & (x == trial.end.value))
        if (trial.end.value - trial.start.value) * (request.end.value - request.start.value) >= 0:
            with suppress(NotInRun):
                yield _figure(trial, x, y, inside)[0].value


def _moved_by_hidden_events(
    summary: LogSummary, request: _Request, x: Array, y: Array, holes: list[Hole], noise: float
) -> dict[str, float]:
    """How far the figure could move for each event that lies in a hole, where that is more than noise.

    A slope cannot tell this: the highest reading of a window does not move with its start, until a higher one enters.
    """
    found = {}
    for role in ("start", "end", "at"):
        event: Moment = getattr(request, role)
        if not event.is_in_hole:
            continue
        logs = [(x, y)]
        if own := [hole for hole in holes if hole.overlap(event.value - event.gap, event.value)]:
            places, along, filled = fillings(x, y, own, noise)
            logs = [(np.insert(x, places, along), np.insert(y, places, values)) for values in filled]
        figures = np.array([figure for log in logs for figure in _if_earlier(request, role, *log)])
        moved = np.abs(figures - summary.value).max(initial=0)
        if moved > max(
            QUIET * summary.uncertainty, NOTABLE * _scale(request, y, noise), 1e-9 * abs(summary.value)
        ):
            found[role] = float(moved)
    return found


def _with_events(found: RunSummary, request: _Request, unit: str, moved: Mapping[str, float]) -> RunSummary:
    """An event is off by the error of the sensor that marks it, and happened up to a gap before it was seen.

    `moved` holds the reach of each event that is hidden in a hole.
    """
    summary, kind = found.summary, request.spec.summary
    slopes: Mapping[str, tuple[Moment, float]] = {
        "start": (request.start, summary.by_ends[0]),
        "end": (request.end, summary.by_ends[1]),
        "at": (request.at, -summary.by_x.sum() if kind == "value_at" else 0.0),
    }
    by_markers, noise, timing, doubts = [], summary.uncertainty**2, 0.0, [found.doubt]
    length = 0.0 if kind == "value_at" else found.stretch.end.value - found.stretch.start.value
    for role, (moment, slope) in slopes.items():
        by_markers += [(column, moment.rows, slope * own) for column, own in moment.by_readings.items()]
        noise += (slope * moment.noise) ** 2
        is_tried = moment.is_in_hole and moment.gap > 0 and kind in ONE_READING  # so it needs no slope
        by_slope = 0.0 if is_tried else abs(slope * moment.gap)
        if kind not in OF_READINGS or moment.is_in_hole:
            timing += max(by_slope, moved.get(role, 0.0)) ** 2 / 3
        doubts.append(moment.doubt)
        least = max(3 * summary.uncertainty, NOTABLE * abs(slope * length))
        if role in moved or (moment.is_in_hole and by_slope > least):
            doubts.append(f"an event lies in a hole of {moment.gap:g} {unit} in the readings that mark it")
    return replace(
        found,
        summary=replace(summary, uncertainty=np.sqrt(noise)),
        by_markers=by_markers,
        timing=np.sqrt(timing),
        doubt=", and ".join(dict.fromkeys(filter(None, doubts))),
    )


def _spikes(found: RunSummary, request: _Request, moments: Moments, known: Array) -> tuple[str, ...]:
    """The bursts that mark a figure's events, or from which it is read. `known` are the rows that have readings."""
    spikes, of = [moment.spike for moment in (request.start, request.end, request.at)], request.spec.of or ""
    if request.spec.summary in AT_ONE_PLACE and request.spec.method != "previous":
        y = moments.table.column(of)[known]
        for place in np.flatnonzero(np.isin(known, found.rows[found.summary.by_y != 0])).tolist():
            if (burst := summaries.burst_at(y, place)) and not burst.is_pulse:
                spikes.append(moments.described(of, moments.x[known], burst))
    return tuple(dict.fromkeys(filter(None, spikes)))


def in_one_run(
    table: Table, spec: ReductionSpec, moments: Moments, rows: Array, run: str | None
) -> RunSummary:
    """`run` is the log's name for the run, or None if holes are not to be sought. Raises NotInRun, or ValueError."""
    of, kind = spec.of or "", spec.summary
    moments = moments if run is None else moments.of_run(run)
    stretch = moments.stretch(spec, rows, may_be_empty=kind not in OF_READINGS)
    known = rows[~np.isnan(table.column(of)[rows])]
    x, y, inside = moments.x[known], table.column(of)[known], np.isin(known, stretch.rows)
    holes = []
    request = _Request(
        spec,
        stretch.start,
        stretch.end,
        moments.moment(spec.at or 0.0, rows) if kind == "value_at" else Moment(np.nan),
        amount_in_si(spec.value or 0.0, table.info.columns[of].unit, strict=True)
        if kind == "time_to"
        else np.nan,
        Wander(0.0, 0.0, 1.0),
    )
    if run is not None and moments.unit is not None:
        holes = _holes(moments, spec, x, rows)
    # A mean or a slope finds its own noise, and needs this only to judge a hole.
    if spec.method != "previous" and (holes or kind not in ("mean", "slope", "std")):
        request = replace(request, noise=noise_in(y, x))
    summary, seen = _figure(request, x, y, inside)
    if kind in ("integral", "time_mean"):
        _require_both_ends(request, x, seen)
    if kind == "value_at":
        stretch = replace(stretch, start=request.at, end=request.at)
    elif kind == "time_to":
        stretch = replace(stretch, end=Moment(stretch.start.value + summary.value))
    found, unit = RunSummary(summary, known[seen], stretch), pretty(moments.unit or "")
    digit = float(np.nanmax(table.part(of, "rounding")[known], initial=0)) if holes else 0.0
    noise = max(np.sqrt(request.noise.white + request.noise.wandering), digit)
    if holes:
        found = _with_holes(found, request, (x, y, inside), holes, unit, noise)
    if run is not None:
        found = replace(found, spikes=_spikes(found, request, moments, known))
    return _with_events(found, request, unit, _moved_by_hidden_events(summary, request, x, y, holes, noise))
