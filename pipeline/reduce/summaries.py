"""One figure for each run of a log, by name: its mean, its peak, the time to reach a value, and the like."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models.declare import Array, rows_of_runs
from ...models.signals import summaries
from ...models.signals.noise import FEWEST, block_means, block_numbers, noise_in
from ..base.amounts import amount_in_si
from ..base.units import parse_unit, spread_unit
from ..store.binding import require_numeric
from ..store.effects import Effect, Effects, Source, noise_of, summed, variance
from ..store.records import ColumnInfo, Remark, Span
from ..store.table import Table
from ..workspace.derived import ReductionSpec
from .moments import NO_CLOCK, Moments, NotInRun, Stretch
from .weighted import weighted

STRETCHES = FEWEST - 1  # few, so that they show how the slow part of the noise goes together


@dataclass(frozen=True)
class Runs:
    """A log's runs in their order: the name and the usable rows of each, and the run of every row."""

    names: list[str]
    rows: list[Array]
    of_row: Array

    @staticmethod
    def of(table: Table, unsound: Array | None = None) -> "Runs":
        numbers, names = pd.factorize(table.runs)
        rows = [rows if unsound is None else rows[~unsound[rows]] for rows in rows_of_runs(numbers)]
        return Runs(list(names), rows, numbers)


@dataclass(frozen=True)
class PerRun:
    """A column that has one value for each run, with the effects on those."""

    column: ColumnInfo
    values: Array
    effects: Effects


@dataclass(frozen=True)
class _Found:
    """`rows` are the readings that the summary saw. `timing` is its uncertainty from when its events happened."""

    summary: summaries.LogSummary
    rows: Array
    stretch: Stretch
    timing: float = 0.0


def _in_one_run(table: Table, spec: ReductionSpec, moments: Moments, rows: Array) -> _Found:
    """Raises NotInRun, or ValueError."""
    of, x = spec.of or "", moments.x
    y, stretch = table.column(of), moments.stretch(spec, rows)
    if not len(inside := stretch.rows[~np.isnan(y[stretch.rows])]):
        raise NotInRun(f"{of} has no reading in the window")
    if spec.summary == "mean":
        return _Found(summaries.mean(y[inside]), inside, stretch)
    if spec.summary == "slope":
        if (found := summaries.slope(x[inside], y[inside])) is None:
            raise NotInRun("a slope needs readings at two places")
        return _Found(found, inside, stretch)
    known = rows[~np.isnan(y[rows])]
    wander, start, end, timing = noise_in(y[known], x[known]), stretch.start, stretch.end, 0.0
    if spec.summary in ("first", "last"):
        found = summaries.reading(y[inside], 0 if spec.summary == "first" else -1, wander)
    elif spec.summary in ("min", "max"):
        found = summaries.extreme(y[inside], 1 if spec.summary == "max" else -1, wander)
    elif spec.summary == "integral":
        step = np.abs(np.diff(x[known])).max(initial=0)
        if max(abs(x[inside[0]] - start.value), abs(x[inside[-1]] - end.value)) > 1.01 * step:
            raise NotInRun(f"{of} has no readings at one end of the window")
        found = summaries.integral(x[inside], y[inside], start.value, end.value, wander)
        timing = np.hypot(start.gap * y[inside[0]], end.gap * y[inside[-1]])
    elif spec.summary == "value_at":
        at = moments.moment(0.0 if spec.at is None else spec.at, rows)
        if (found := summaries.value_at(x[inside], y[inside], at.value, wander)) is None:
            raise NotInRun(f"the readings of {of} do not reach {spec.at}")
        timing, stretch = at.gap * abs(found.by_x.sum()), Stretch(inside, at, at)
    else:
        level = amount_in_si(spec.value or 0.0, table.info.columns[of].unit, strict=True)
        if (found := summaries.place_of(x[inside], y[inside], level, wander)) is None:
            raise NotInRun(f"{of} never reaches {spec.value}")
        by_x = found.by_x - (np.arange(len(inside)) == 0)
        stretch, timing = replace(stretch, end=replace(end, value=found.value)), start.gap
        found = replace(found, value=found.value - start.value, by_x=by_x)
    # An event happened at any time up to a gap before it was seen.
    return _Found(found, inside, stretch, timing / np.sqrt(3))


def _unit(table: Table, spec: ReductionSpec, along: str | None) -> str:
    """Raises ValueError."""
    unit = table.info.columns[spec.of or ""].unit
    if spec.summary in ("first", "last", "mean", "min", "max"):
        return unit
    if along is None:
        raise ValueError(NO_CLOCK)
    own = spread_unit(table.info.columns[along].unit)
    if spec.summary in ("slope", "integral"):
        return parse_unit(spread_unit(unit)).times(parse_unit(own), -1 if spec.summary == "slope" else 1).si
    return own if spec.summary == "time_to" else unit


def _type_a_from_log(
    table: Table, spec: ReductionSpec, found: dict[int, _Found], type_b: Effects, count: int
) -> Effects:
    """The noise that the log shows beyond what was stated.

    That of a mean or a slope is spread over the pattern of its residuals, so that two of one window have the
    correlation that their readings show (JCGM 100, 5.2.3).
    """
    has_pattern = spec.summary in ("mean", "slope")
    width = STRETCHES if has_pattern else 1
    size, carried = np.zeros((count, width)), variance(noise_of(type_b)) + np.zeros(count)
    for run, own in found.items():
        pattern = np.ones(1)
        if (residuals := own.summary.residuals) is not None:
            pattern = block_means(residuals, block_numbers(len(residuals), STRETCHES))
            pattern = pattern / np.linalg.norm(pattern) if pattern.any() else np.ones(1)
        size[run, : len(pattern)] = pattern * np.sqrt(max(own.summary.uncertainty**2 - carried[run], 0))
    key = f"a {spec.summary} from {spec.since} to {spec.until}" if has_pattern else spec.column
    source = Source(f"scatter in the log behind {spec.column}", f"scatter about {key}", table.info.ref)
    draws = np.arange(size.size).reshape(size.shape)
    return {source: Effect(size, 0 * size, draws, "noise")} if size.any() else {}


def _for_each_run(name: str, sizes: Array, table: Table) -> Effects:
    """An error that each run has by itself."""
    return {Source(name, name, table.info.ref): Effect.each_row(len(sizes), sizes)} if sizes.any() else {}


def _log_run(table: Table, runs: Runs, run: int) -> str:
    """The run of the log, which is not the summary's own where that is a steady point."""
    return table.arrays["_run"][runs.rows[run][0]].as_py() if "_run" in table.arrays else runs.names[run]


def summarised(
    table: Table, spec: ReductionSpec, runs: Runs, events: dict[str, str], is_drawn: bool = True
) -> PerRun:
    """Missing readings are passed over, and a run that gives no result gets a remark. Raises ValueError."""
    name, of, along = spec.column or "", spec.of or "", spec.against or table.clock
    require_numeric(table, of, *filter(None, [along]))
    unit, moments, found = _unit(table, spec, along), Moments(table, along, events), dict[int, _Found]()
    values, timing = np.full(len(runs.rows), np.nan), np.zeros(len(runs.rows))
    by_y, by_x = np.zeros((2, len(table)))
    for run, rows in enumerate(rows[~np.isnan(moments.x[rows])] for rows in runs.rows):
        if np.isnan(table.column(of)[rows]).all():
            continue
        label = runs.names[run] or table.info.table
        try:
            found[run] = own = _in_one_run(table, spec, moments, rows)
        except NotInRun as cause:
            file, message = table.place(rows[0])[0], f"{label} has no {name}: {cause}"
            table.info.remarks.append(
                Remark(check="no_result", file=file, line=None, row=label, column=name, message=message)
            )
            continue
        values[run], timing[run] = own.summary.value, own.timing
        by_y[own.rows], by_x[own.rows] = own.summary.by_y, own.summary.by_x
        if along and is_drawn:
            ends = {"start": own.stretch.start.value, "end": own.stretch.end.value}
            table.info.spans.append(
                Span(run=_log_run(table, runs, run), row=label, x=along, y=[of], columns=[name], **ends)
            )
    type_b = summed(
        weighted(table.effects_on(column), weights, runs.rows, values)
        for column, weights in ((of, by_y), (along or "", by_x))
    )
    scatter = _type_a_from_log(table, spec, found, type_b, len(values))
    inputs = [of, along] if along and (by_x.any() or spec.against) else [of]
    assumed = [column for column in inputs if table.info.columns[column].assumed]
    settings = {"against": spec.against, "at": spec.at, "=": spec.value, "from": spec.since, "to": spec.until}
    column = ColumnInfo(
        origin="reduction",
        unit=unit,
        note=f"{name} = {spec.summary} of {of}"
        + "".join(f" {k} {x}" for k, x in settings.items() if x is not None),
        model=spec.summary or "",
        inputs=inputs,
        is_partial=True,
        assumed=f"rests on assumed {', '.join(assumed)}" if assumed else "",
    )
    return PerRun(
        column,
        values,
        summed([type_b, scatter, _for_each_run(f"timing of the events behind {name}", timing, table)]),
    )
