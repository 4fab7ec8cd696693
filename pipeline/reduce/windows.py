"""The windows in which each run of a log has settled, found by a criterion or set by hand."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...models.declare import Array
from ...models.signals.plateaus import (
    Channel,
    Step,
    before_any_jump,
    dropouts,
    find_steps,
    is_dead,
    one_count,
)
from ..base import wording
from ..base.amounts import amount_in_si, split_amount
from ..base.errors import nearest
from ..base.units import parse_unit, pretty, spread_unit
from ..store.binding import require_numeric
from ..store.records import Remark
from ..store.table import Table, source_unit
from ..workspace.derived import SteadySpec
from .moments import Moments, NotInRun
from .propagate import is_steady
from .summaries import Runs


@dataclass(frozen=True)
class Plateau:
    """The `rows` of one window in a run, and those of the approach to it."""

    run: str
    rows: Array
    approach: Array


def clock_of(table: Table) -> str:
    """Raises ValueError."""
    if (clock := table.clock) is None:
        raise ValueError("steady points need a log. Call its column of times `time`, and give that a unit.")
    return clock


def channels_of(table: Table, runs: Runs) -> list[str]:
    """The readings that change within a run."""
    return [
        name
        for name, column in table.info.columns.items()
        if not (column.text or column.is_stamped or name in (*table.info.key_columns, table.clock))
        and not is_steady(table.column(name), runs.of_row)
    ]


def _digit(table: Table, name: str) -> float:
    """The largest change that may be one count: the last printed digit, and for a thermometer up to a degree."""
    printed = 2 * float(np.nanmax(table.part(name, "rounding"), initial=0))
    return max(printed, 1.0) if table.info.columns[name].unit == "K" else printed


def count_of(table: Table, name: str, rows: Array) -> float:
    """The step in which a coarse channel moves in these rows, or zero."""
    values = table.column(name)[rows]
    return one_count(values[~np.isnan(values)], _digit(table, name)) if not np.isnan(values).all() else 0.0


def _criteria(table: Table, spec: SteadySpec, names: list[str]) -> dict[str, dict[str, Any]]:
    """For each channel, the limit on its drift or the share of its step. Raises ValueError."""
    units = {
        name: parse_unit(spread_unit(table.info.columns[name].unit)).times(parse_unit("s"), -1)
        for name in names
    }
    stated = spec.drift if isinstance(spec.drift, dict) else {}
    if isinstance(spec.drift, str):
        unit = split_amount(spec.drift)[1]
        stated = {
            n: spec.drift for n in names if unit == "%" or parse_unit(unit).dimensions == units[n].dimensions
        }
        if not stated:
            raise ValueError(
                f'no channel drifts in {unit or "plain numbers"}. Write a rate, such as "0.1 K/h", or "0.5 %".'
            )
    criteria: dict[str, dict[str, Any]] = {name: {"digit": _digit(table, name)} for name in names}
    for name, given in stated.items():
        if name not in names:
            raise ValueError(
                f"drift names '{name}', which is not among the channels in of. {nearest(name, names)}"
            )
        is_share = split_amount(given)[1] == "%"
        if not (size := amount_in_si(given, "" if is_share else units[name].si, strict=True)) > 0:
            raise ValueError(f"a limit on drift must be above zero, and this is {given}.")
        criteria[name] |= {"share" if is_share else "limit": size}
    return criteria


def _unsettled(table: Table, rows: Array, step: Step, is_alone: bool, label: str) -> Remark:
    time = table.column(clock_of(table))[rows]
    what = (
        label if is_alone else f"in {label}, the step from {time[step.start]:g} to {time[step.stop - 1]:g} s"
    )
    cause = "it is too short, or never holds still"
    if column := table.info.columns.get(step.channel):
        rate = wording.number(3600 * step.drift / source_unit(column).scale, 2)
        cause = f"at its end {step.channel} still moves, by {rate} {pretty(column.source_unit or column.unit)} an hour"
    remedy = 'Log for longer, or set a window or a drift, as in steady = { drift = "0.5 K/h" }'
    message = f"{what} never settles, and gives no point: {cause}. {remedy}"
    return table.remark("unsettled", rows[step.stop - 1], message, label=label)


def _cleaned(table: Table, window: Array, run: Array, label: str, channels: list[str]) -> Array:
    """The window without the start of the next step, and without dropouts. It has no rows if a sensor is dead."""
    window = window[: before_any_jump([table.column(name)[window] for name in channels])]
    for name in (name for name in channels if not np.isnan(table.column(name)[window]).all()):
        values, count = table.column(name), count_of(table, name, run)
        inside, whole = (values[rows][~np.isnan(values[rows])] for rows in (window, run))
        if table.info.columns[name].unit == "K" and is_dead(inside, whole, count):
            message = (
                f"{label} gives no point here, since {name} reads {table.reading(name)[window[0]]} throughout, "
                "as a dead sensor would. If that is its code for no reading, give the log "
                f'missing = ["{table.reading(name)[window[0]]}"]'
            )
            table.info.remarks.append(table.remark("dropout", window[0], message, name, label))
            return window[:0]
        if (is_far := dropouts(values[window], count)).any():
            first = window[is_far][0]
            message = (
                f"a steady window of {label} leaves out {wording.count(is_far.sum(), 'row')}, where {name} lies "
                "far from the rest. Exclude them, or give the log "
                f'missing = ["{table.reading(name)[first]}"]'
            )
            table.info.remarks.append(table.remark("dropout", first, message, name, label))
            window = window[~is_far]
    return window


def _found(
    table: Table, rows: Array, run: str, criteria: dict[str, dict[str, Any]], lasting: float, every: list[str]
) -> Iterator[Plateau]:
    """`every` names all the channels. One that was read at other times is filled in for the search."""
    time = table.column(clock_of(table))[rows]
    rows, time = rows[(order := np.argsort(time, kind="stable"))], time[order]
    channels = []
    for name, criterion in criteria.items():
        if (is_known := ~np.isnan(values := table.column(name)[rows])).any():
            filled = np.where(is_known, values, np.interp(time, time[is_known], values[is_known]))
            channels.append(Channel(name, filled, spread_unit(table.info.columns[name].unit), **criterion))
    steps = find_steps(time, channels, lasting) if channels else [Step(0, len(rows), None)]
    for step in steps:
        if step.settled is None:
            table.info.remarks.append(_unsettled(table, rows, step, len(steps) == 1, run or table.info.table))
        elif len(
            window := _cleaned(
                table, rows[step.settled : step.stop], rows, run or table.info.table, every or list(criteria)
            )
        ):
            yield Plateau(run, window, rows[step.start : step.settled])


def _plateaus(table: Table, spec: SteadySpec, runs: Runs, events: dict[str, str]) -> Iterator[Plateau]:
    moments = Moments(table, clock_of(table), events)
    require_numeric(table, *spec.of)
    for run in (window.run for window in spec.windows if window.run not in (None, *runs.names)):
        raise ValueError(f"the log has no run '{run}'. {nearest(run or '', filter(None, runs.names))}")
    every = channels_of(table, runs)
    criteria = _criteria(table, spec, spec.of or every)
    lasting = 0.0 if spec.lasting is None else amount_in_si(spec.lasting, "s", strict=True)
    for run, rows in zip(runs.names, runs.rows, strict=True):
        if not len(rows := rows[~np.isnan(moments.x[rows])]):
            continue
        label = run or table.info.table
        by_hand = [x for x in spec.windows if x.run == run] or [x for x in spec.windows if x.run is None]
        if not by_hand:
            yield from _found(table, rows, run, criteria, lasting, every)
        for window in by_hand:
            try:
                yield Plateau(run, moments.stretch(window, rows).rows, rows[:0])
            except NotInRun as cause:
                message = f"{label} gives no point for a window that is set by hand: {cause}"
                remark = Remark(
                    check="no_result", file=table.place(rows[0])[0], line=None, row=label, message=message
                )
                table.info.remarks.append(remark)


def plateaus_of(table: Table, spec: SteadySpec, events: dict[str, str]) -> list[Plateau]:
    """What never settles gets a remark. Raises ValueError."""
    return list(_plateaus(table, spec, Runs.of(table), events))
