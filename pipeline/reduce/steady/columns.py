"""Steady points: each channel's mean and drift in the windows where a log has settled."""

from dataclasses import replace

import numpy as np

from ....models.declare import Array
from ....models.signals import noise
from ....models.signals.faults import uneven_pulses
from ....models.signals.levels import pulsed_uncertainty, shortfall
from ...base import wording
from ...base.account import LabelledLog, NoSteadyPoint, stretches_of
from ...store.effects import Effect, Effects, Source
from ...store.records import ColumnInfo, Span
from ...store.table import Table
from ...workspace.campaign import TableSource
from ...workspace.derived import ReductionSpec, SteadySpec, SummaryKind
from ..summaries import PerRun, Runs, summarised
from .channels import channels_of, clock_of, count_of, is_setting
from .records import Plateau
from .remarks import LISTED

CAUSES = ("unsettled", "dropout", "no_result", "at_rest")  # of a run without a point, the most telling first


def _why_no_point(table: Table) -> str:
    """A cause for each of the first few runs, and the names of the others."""
    runs = [name or table.info.table for name in Runs.of(table).names]
    remarks = [x for check in CAUSES for x in table.info.remarks if x.check == check] + table.info.remarks
    causes = [
        next((x.message for x in remarks if x.row == run), f"{run} has no step that could give one")
        for run in runs[:LISTED]
    ]
    if others := runs[LISTED:]:
        causes.append(f"There is none in {wording.listing(others)} either")
    return "no run has a steady point." + "".join(f" {cause}." for cause in causes)


def no_point_error(source: TableSource, table: Table, spec: SteadySpec) -> NoSteadyPoint:
    """For a log that has been searched, and has no plateau."""
    placed = source.error(["steady"], f"{_why_no_point(table)} The report draws each run with its labels.")
    error = NoSteadyPoint(placed.cause, placed.file, placed.line)
    error.labelled = LabelledLog(
        table=source.ref,
        log=source.parent or "",
        channels=spec.of or channels_of(table, Runs.of(table)),
        stretches=stretches_of(table.info.accounts),
    )
    return error


def in_windows(table: Table, plateaus: list[Plateau], spec: SteadySpec) -> Table:
    """The rows in the windows, each of which is a run from here on: "A1", and then "A1 (2)". Raises ValueError."""
    clock, channels = clock_of(table), channels_of(table, Runs.of(table))
    columns = [*channels, *(f"{name}_drift" for name in channels), "window_start", "window_end"]
    for plateau in plateaus:
        start, end = table.column(clock)[plateau.rows[[0, -1]]]
        table.info.spans.append(
            Span(
                run=plateau.run,
                row=plateau.name,
                x=clock,
                y=spec.of or channels,
                start=start,
                end=end,
                columns=columns,
            )
        )
    inside, sizes = table.take(np.concatenate([x.rows for x in plateaus])), [len(x.rows) for x in plateaus]
    inside.set("_point", np.repeat(np.array([x.name for x in plateaus], dtype=object), sizes))
    inside.set("_run", np.repeat(np.array([x.run for x in plateaus], dtype=object), sizes))
    return inside


def _shortfall(log: Table, name: str, plateau: Plateau) -> float:
    time, values = log.column(clock_of(log)), log.column(name)
    before, inside = (rows[~np.isnan(values[rows])] for rows in (plateau.approach, plateau.rows))
    rows = np.append(before, inside)
    return shortfall(time[rows], values[rows], len(before)) if len(np.unique(time[inside])) > 2 else 0.0


def _resolution(log: Table, name: str, plateaus: list[Plateau]) -> Array:
    """A count's standard uncertainty, where the noise is too small to average it out (JCGM 100, F.2.2.1)."""
    counts = np.array([count_of(log, name, np.append(x.approach, x.rows)) for x in plateaus])
    spreads = np.array(
        [np.ma.masked_invalid(log.column(name)[x.rows]).std() or 0.0 for x in plateaus], dtype=float
    )
    return np.where(spreads < 0.4 * counts, counts / np.sqrt(12), 0.0)


def _of_level(table: Table, name: str, runs: Runs, effects: Effects) -> Effects:
    """The effects on a window's mean, with its scatter made that of the level about which the channel moves.

    Wander that is slower than the window makes that larger, and a heater's regular pulses make it smaller. The
    scatter keeps its pattern, so that channels which wander together stay correlated.
    """
    found = dict(effects)
    for source in (x for x in effects if x.key.startswith("scatter about")):
        factors, sizes = np.ones(len(runs.rows)), np.linalg.norm(effects[source].size, axis=1)
        for run in np.flatnonzero(sizes > 0):
            values = table.column(name)[runs.rows[run]]
            values = values[~np.isnan(values)]
            seen = noise.mean(values)[1]
            level = pulsed_uncertainty(values) if is_setting(table, name) else None
            level = max(noise.level_uncertainty(values), seen) if level is None else level
            factors[run] = np.sqrt(max(sizes[run] ** 2 + level**2 - seen**2, 0)) / sizes[run]
        found[source] = effects[source].times(factors)
    return found


def _over_time(table: Table, name: str, runs: Runs, mean: PerRun) -> PerRun:
    """The means, with those of pulses that are logged unevenly taken over time and not over the readings."""
    time, readings = table.column(clock_of(table)), table.column(name)
    values, sizes = mean.values.copy(), np.zeros(len(runs.rows))
    for run, rows in enumerate(runs.rows):
        rows = rows[~np.isnan(readings[rows])]
        if len(rows) and (found := uneven_pulses(time[rows], readings[rows])):
            values[run] = found.value
            sizes[run] = found.reach / np.sqrt(3)
    source = Source(f"timing of the pulses of {name}", f"timing of the pulses of {name}", table.info.ref)
    timing = {source: Effect.each_row(len(sizes), sizes)} if sizes.any() else {}
    return replace(mean, values=values, effects=mean.effects | timing)


def steady_columns(log: Table, plateaus: list[Plateau], table: Table) -> dict[str, PerRun]:
    """Each channel's mean under its own name and its drift, and the windows' ends. `table` holds the windows."""
    clock, runs, found = clock_of(table), Runs.of(table), {}
    # Every point falls short of its final value, so that does not average out among them.
    unsettled = Source("approach to the steady value", "approach", table.info.ref)
    moving, everything = channels_of(table, runs), np.arange(len(log))
    # A coarse thermometer may not move in any window, and is still no exact setting.
    coarse = [
        x
        for x in channels_of(log, Runs.of(log))
        if log.info.columns[x].unit == "K" and count_of(log, x, everything)
    ]
    for name in dict.fromkeys([*moving, *coarse]):
        kinds: list[tuple[SummaryKind, str]] = [("mean", name), ("slope", f"{name}_drift")]
        mean, drift = (
            summarised(table, ReductionSpec(summary=kind, of=name, column=column), runs, {}, is_drawn=False)
            for kind, column in kinds
        )
        mean = _over_time(table, name, runs, mean)
        effects = _of_level(table, name, runs, mean.effects)
        if name in log.arrays and any(short := [_shortfall(log, name, plateau) for plateau in plateaus]):
            effects = effects | {unsettled: Effect.once(len(short), short)}
        if name in log.arrays and (digits := _resolution(log, name, plateaus)).any():
            source = Source(f"resolution of {name}", f"resolution of {name}", table.info.ref)
            effects = effects | {source: Effect.each_row(len(digits), digits)}
        column = mean.column.model_copy(update={"note": f"mean of {name} over the steady window"})
        found |= {name: replace(mean, column=column, effects=effects), f"{name}_drift": drift}
    ends = np.array([table.column(clock)[rows[[0, -1]]] for rows in runs.rows]).T
    for name, values in zip(("window_start", "window_end"), ends, strict=True):
        found[name] = PerRun(
            ColumnInfo(origin="reduction", unit="s", inputs=[clock], note="of the steady window"), values, {}
        )
    return found
