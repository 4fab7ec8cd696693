"""One figure for each run of a log, by name: its mean, its peak, the time to reach a value, and the like."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.declare import Array, rows_of_runs
from ...models.signals.noise import FEWEST, block_means, block_numbers
from ...models.signals.summaries import is_monotonic
from ..base.account import Account, balanced
from ..base.units import parse_unit, spread_unit
from ..store.binding import require_numeric
from ..store.effects import Effect, Effects, Source, noise_of, summed, variance
from ..store.order import UnknownOrder, rising
from ..store.records import ColumnInfo, Remark, Span
from ..store.table import Table
from ..workspace.derived import ReductionSpec
from .moments import NO_CLOCK, Moments, NotInRun
from .one_run import RunSummary, in_one_run
from .type_a import estimated_by_row, summary_freedom
from .weighted import weighted

STRETCHES = FEWEST - 1  # few, so that they show how the slow part of the noise goes together
OF_ANY_ORDER = ("mean", "std", "min", "max")  # if they are of the whole run
POWERS_OF_THE_CLOCK = {"slope": -1, "integral": 1, "time_to": 1}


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


def _unit(table: Table, spec: ReductionSpec, along: str | None) -> str:
    """Raises ValueError."""
    unit = table.info.columns[spec.of or ""].unit
    if spec.summary in ("first", "last", "mean", "min", "max"):
        return unit
    if spec.summary == "std":
        return spread_unit(unit)
    if along is None:
        raise ValueError(NO_CLOCK)
    own = spread_unit(table.info.columns[along].unit)
    if spec.summary in ("slope", "integral"):
        return parse_unit(spread_unit(unit)).times(parse_unit(own), -1 if spec.summary == "slope" else 1).si
    return own if spec.summary == "time_to" else unit


def _type_a_from_log(
    table: Table, spec: ReductionSpec, found: dict[int, RunSummary], type_b: Effects, runs: Runs
) -> Effects:
    """The noise that the log shows beyond what was stated.

    That of a mean or a slope is spread over the pattern of its residuals, so that two of one window have the
    correlation that their readings show (JCGM 100, 5.2.3).
    """
    count = len(runs.rows)
    has_pattern = spec.summary in ("mean", "slope")
    width = STRETCHES if has_pattern else 1
    size, carried = np.zeros((count, width)), variance(noise_of(type_b)) + np.zeros(count)
    freedom = np.full(count, np.inf)
    for run, own in found.items():
        freedom[run] = summary_freedom(spec.summary or "", len(own.rows), len(runs.rows[run]))
        pattern = np.ones(1)
        if (residuals := own.summary.residuals) is not None:
            pattern = block_means(residuals, block_numbers(len(residuals), STRETCHES))
            pattern = pattern / np.linalg.norm(pattern) if pattern.any() else np.ones(1)
        size[run, : len(pattern)] = pattern * np.sqrt(max(own.summary.uncertainty**2 - carried[run], 0))
    key = f"a {spec.summary} from {spec.since} to {spec.until}" if has_pattern else spec.column
    source = Source(f"scatter in the log behind {spec.column}", f"scatter about {key}", table.info.ref)
    draws = np.arange(size.size).reshape(size.shape)
    return estimated_by_row(source, Effect(size, 0 * size, draws, "noise"), freedom)


def _for_each_run(name: str, sizes: Array, table: Table) -> Effects:
    """An error that each run has by itself."""
    return {Source(name, name, table.info.ref): Effect.each_row(len(sizes), sizes)} if sizes.any() else {}


def _log_run(table: Table, runs: Runs, run: int) -> str:
    """The run of the log, which is not the summary's own where that is a steady point."""
    return table.arrays["_run"][runs.rows[run][0]].as_py() if "_run" in table.arrays else runs.names[run]


def _account(
    table: Table, spec: ReductionSpec, runs: Runs, x: Array, found: dict[int, RunSummary]
) -> Account:
    """Of the log's readings, in this one summary."""
    y, left_out = table.column(spec.of or ""), []
    for run, every in enumerate(rows_of_runs(runs.of_row)):
        rows = runs.rows[run]
        placed = rows[~np.isnan(x[rows])]
        causes = {
            "excluded, or out of range": np.setdiff1d(every, rows),
            "has no time": rows[np.isnan(x[rows])],
        }
        if (own := found.get(run)) is None:
            causes["its run gave no result"] = placed
        else:
            inside = own.stretch.rows
            causes[f"in the window, with no value of {spec.of}"] = inside[np.isnan(y[inside])]
            causes["outside the window"] = np.setdiff1d(placed, np.append(inside, own.rows))
        for cause, lost in causes.items():
            left_out += table.left_out(lost, cause, runs.names[run]) if len(lost) else []
    stage, used = f"the {spec.summary} of {spec.of}", sum(len(own.rows) for own in found.values())
    return balanced(
        f"{stage}, for {spec.column}", "reading", len(table), used, left_out, column=spec.column or ""
    )


def _in_order(table: Table, spec: ReductionSpec, moments: Moments, rows: Array) -> Array:
    """A run's rows in the order of time. Raises UnknownOrder, unless the summary does not depend on that order.

    Against something else than time, rows that do not simply rise or fall follow the clock, if that shows their order.
    """
    is_along_time = moments.unit == "s"
    clock = moments.along if is_along_time else table.clock
    if clock is None or (not is_along_time and moments.along and is_monotonic(moments.x[rows])):
        return rows
    try:
        return rising(table, clock, rows)
    except UnknownOrder:
        is_whole = (spec.since, spec.until) == (None, None)
        is_of_any_order = spec.summary in OF_ANY_ORDER or (spec.summary == "slope" and spec.against)
        if is_along_time and not (is_whole and is_of_any_order):
            raise
        return rows


def _in_each_run(
    table: Table, spec: ReductionSpec, runs: Runs, moments: Moments, is_asked_for: bool
) -> dict[int, RunSummary]:
    """A run that gives no result, or one in doubt, gets a remark."""
    name, of, found = spec.column or "", spec.of or "", {}
    for run, every in enumerate(runs.rows):
        rows, label = every[~np.isnan(moments.x[every])], runs.names[run] or table.info.table
        check, message = "no_result", ""
        if not np.isnan(table.column(of)[rows]).all():
            try:
                log_run = _log_run(table, runs, run) if is_asked_for else None
                found[run] = in_one_run(table, spec, moments, _in_order(table, spec, moments, rows), log_run)
            except (NotInRun, UnknownOrder) as cause:
                message = f"{label} has no {name}: {cause}"
        elif len(every) and is_asked_for and not table.info.columns[of].joined:  # a join names its own gaps
            message = f"{label} has no {name}: {of if len(rows) else moments.along} has no value in this run"
        if run in found and (doubt := found[run].doubt):
            check = "hole"
            message = (
                f"in {label}, {doubt}. The uncertainty of {name} allows for what the readings on either side "
                "suggest, and not for anything that left no trace in them"
            )
        messages = {check: message} if message else {}
        if run in found and (spikes := found[run].spikes):
            messages["spike"] = (
                f"in {label}, {name} is decided by {' and '.join(spikes)}, where the signal jumps away and at once "
                "comes back. If that is a fault of the sensor, exclude those readings"
            )
        for check, message in messages.items():
            file = table.place(every[0])[0]
            table.info.remarks.append(
                Remark(check=check, file=file, line=None, row=label, column=name, message=message)
            )
    return found


def summarised(
    table: Table, spec: ReductionSpec, runs: Runs, events: dict[str, str], is_drawn: bool = True
) -> PerRun:
    """One that is not `is_drawn` serves a steady point, which has its own window and account. Raises ValueError."""
    name, of, along = spec.column or "", spec.of or "", spec.against or table.clock
    require_numeric(table, of, *filter(None, [along]))
    unit, moments = _unit(table, spec, along), Moments(table, along, events)
    found = _in_each_run(table, spec, runs, moments, is_drawn)
    values = np.full(len(runs.rows), np.nan)
    timing, holes = np.zeros((2, len(runs.rows)))
    by_x = np.zeros(len(table))
    slopes = defaultdict[str, Array](lambda: np.zeros(len(table)))
    for run, own in found.items():
        values[run], timing[run], holes[run] = own.summary.value, own.timing, own.holes
        by_x[own.rows] = own.summary.by_x
        for column, rows, weights in ((of, own.rows, own.summary.by_y), *own.by_markers):
            slopes[column][rows] += weights
        if along and is_drawn:
            label, ends = (
                runs.names[run] or table.info.table,
                {"start": own.stretch.start.value, "end": own.stretch.end.value},
            )
            table.info.spans.append(
                Span(run=_log_run(table, runs, run), row=label, x=along, y=[of], columns=[name], **ends)
            )
    if is_drawn:
        table.info.accounts.append(_account(table, spec, runs, moments.x, found))
    slopes[along or ""] += by_x
    powers = {along: POWERS_OF_THE_CLOCK.get(spec.summary or "", 0), of: int(spec.summary != "time_to")}
    type_b = summed(
        weighted(table.effects_on(column), weights, runs.rows, powers.get(column, 0))
        for column, weights in slopes.items()
    )
    scatter = _type_a_from_log(table, spec, found, type_b, runs)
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
    of_events = _for_each_run(f"timing of the events behind {name}", timing, table)
    of_holes = _for_each_run(f"holes in the log behind {name}", holes, table)
    return PerRun(column, values, summed([type_b, scatter, of_events, of_holes]))
