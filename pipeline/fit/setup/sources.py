"""From the effects on a study's columns to the errors of its fit: those of one row, and those that rows share."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ....models.declare import Array
from ...reduce.propagate import directions, first_of_run
from ...store.effects import (
    Effect,
    Effects,
    Source,
    by_variable,
    effective_degrees_of_freedom,
    noise_of,
    shared_of,
    taken,
    variance,
)
from ..solver.problem import ErrorSource, Shift

MOST_DRAWS = 100  # of one source, that rows may share; more are taken in stretches
CURVE_PROBES, CURVE_STRETCHES = 24, 8
Variable = tuple[Literal["argument", "output"], str]


@dataclass(frozen=True)
class SparseEffect:
    """An `Effect` on one variable of a study, as a list of its entries that are not zero."""

    source: Source
    variable: Variable
    is_shared: bool
    rows: Array
    draws: Array
    size: Array
    proportional_part: Array

    def take(self, which: Array) -> "SparseEffect":
        return replace(
            self,
            **{name: getattr(self, name)[which] for name in ("rows", "draws", "size", "proportional_part")},
        )


def _entries(source: Source, variable: Variable, effect: Effect, first_row: int) -> SparseEffect:
    if effect.kind == "smeared":
        # Taken at its word, a filter's covariance would have the fit trust whatever the filter removed.
        source = source._replace(key=f"{source.key}/{variable}")
        effect = Effect.each_row(len(effect.size), np.linalg.norm(effect.size, axis=1))
    size, proportional_part = np.nan_to_num(effect.size), np.nan_to_num(effect.proportional_part)
    at = np.nonzero((size != 0) | (proportional_part != 0))
    return SparseEffect(
        source,
        variable,
        effect.kind == "shared",
        first_row + at[0],
        effect.draws[at],
        size[at],
        proportional_part[at],
    )


def _errors(parts: Sequence[SparseEffect], key: str, is_shared: bool, count: int) -> Iterator[ErrorSource]:
    """One for each name among these entries of a single random variable."""
    shifts: dict[tuple[str, float, bool], dict[Variable, Shift]] = {}
    for part in (part for part in parts if len(part.rows)):
        name = part.source.label if is_shared else part.source.name
        kind = (name, part.source.degrees_of_freedom, part.source.is_estimated_by_row and not is_shared)
        shift = shifts.setdefault(kind, {}).setdefault(part.variable, Shift(np.zeros(count), np.zeros(count)))
        np.add.at(shift.size, part.rows, part.size)
        np.add.at(shift.proportional_part, part.rows, part.proportional_part)
    for (name, degrees_of_freedom, by_row), on in shifts.items():
        arguments, outputs = (
            {v[1]: s for v, s in on.items() if v[0] == kind} for kind in ("argument", "output")
        )
        yield ErrorSource(
            name,
            key,
            is_shared,
            arguments,
            outputs,
            is_noise=not any(part.is_shared for part in parts),
            degrees_of_freedom=degrees_of_freedom,
            is_estimated_by_row=by_row,
        )


def _shared(parts: list[SparseEffect], count: int) -> Iterator[ErrorSource]:
    """An error for each draw. Many draws are projected on stretches of them, and what that leaves is noise."""
    drawn, name = (
        np.unique(np.concatenate([part.draws for part in parts])),
        "|".join(parts[0].source.variable),
    )
    if len(drawn) <= MOST_DRAWS:
        for draw in drawn:
            yield from _errors(
                [part.take(part.draws == draw) for part in parts], f"{name}|{draw}", True, count
            )
        return
    stretches = np.arange(len(drawn)) * MOST_DRAWS // len(drawn)
    weights, within = (
        np.bincount(stretches) ** -0.5,
        [stretches[np.searchsorted(drawn, p.draws)] for p in parts],
    )
    for stretch, weight in enumerate(weights):
        members = [part.take(own == stretch) for part, own in zip(parts, within, strict=True)]
        members = [
            replace(part, size=weight * part.size, proportional_part=weight * part.proportional_part)
            for part in members
        ]
        yield from _errors(members, f"{name}|stretch {stretch}", True, count)
    for number, (part, own) in enumerate(zip(parts, within, strict=True)):
        left = np.sqrt(np.bincount(part.rows, part.size**2 * (1 - weights[own] ** 2), count))
        rest = replace(part, rows=np.arange(count), size=left, proportional_part=np.zeros(count))
        yield from _errors([rest], f"{name}|rest {number}", False, count)


def _of_rows(parts: list[SparseEffect], key: str, count: int) -> Iterator[ErrorSource]:
    """Draws that reach one row each. Those of different tables can stand in one error, since the rows differ."""
    tables = {table: number for number, table in enumerate({part.source.table: None for part in parts})}
    marks = np.concatenate(
        [np.column_stack([p.rows, np.full(len(p.rows), tables[p.source.table]), p.draws]) for p in parts]
    )
    if len(parts) == 1 and (np.diff(parts[0].rows) > 0).all():
        yield from _errors(parts, key, False, count)
        return
    distinct, which = np.unique(marks, axis=0, return_inverse=True)
    slots = (np.arange(len(distinct)) - np.searchsorted(distinct[:, 0], distinct[:, 0]))[which]
    by_part = np.split(slots, np.cumsum([len(part.rows) for part in parts])[:-1])
    errors = [
        error
        for slot in range(slots.max(initial=-1) + 1)
        for error in _errors(
            [p.take(own == slot) for p, own in zip(parts, by_part, strict=True)],
            f"{key}|{slot}",
            False,
            count,
        )
    ]
    if len(errors) < 2 or len({(p.source.name, p.source.degrees_of_freedom, p.variable) for p in parts}) > 1:
        yield from errors
        return
    # Many draws on one variable alone, as behind a mean, act as one.
    shifts = [shift for error in errors for shift in (*error.arguments.values(), *error.outputs.values())]
    size = np.sqrt(sum(shift.size**2 for shift in shifts))
    proportional_part = sum(shift.size * shift.proportional_part for shift in shifts) / np.where(
        size > 0, size, 1
    )
    yield from _errors(
        [replace(parts[0], rows=np.arange(count), size=size, proportional_part=proportional_part)],
        key,
        False,
        count,
    )


def study_errors(on: Mapping[Variable, Sequence[Effects]], lengths: Sequence[int]) -> list[ErrorSource]:
    """`on` holds the effects on each variable in each table, and `lengths` the tables' numbers of rows."""
    count, starts, errors = sum(lengths), np.cumsum([0, *lengths]), []
    entries_of: dict[tuple[str, str], list[SparseEffect]] = {}
    for variable, tables in on.items():
        for effects, start in zip(tables, starts, strict=False):
            for source, effect in effects.items():
                if len((entries := _entries(source, variable, effect, start)).rows):
                    entries_of.setdefault(entries.source.variable, []).append(entries)
    alone: dict[str, list[SparseEffect]] = {}
    for (_, key), parts in entries_of.items():
        draws, rows = (np.concatenate([getattr(part, name) for part in parts]) for name in ("draws", "rows"))
        order = np.lexsort((rows, draws))
        again = (np.diff(draws[order]) == 0) & (np.diff(rows[order]) != 0)
        common = np.unique(draws if any(part.is_shared for part in parts) else draws[order][1:][again])
        if len(common):
            errors += _shared([part.take(np.isin(part.draws, common)) for part in parts], count)
        rest = (part.take(~np.isin(part.draws, common)) for part in parts)
        alone.setdefault(key, []).extend(part for part in rest if len(part.rows))
    return errors + [error for key, parts in alone.items() if parts for error in _of_rows(parts, key, count)]


def whole_runs(
    effects: Effects, column: str, table: str, runs: Array, usable: Array, is_history: bool
) -> Effects:
    """For an argument of a model that follows runs, whose noise is taken as one error for each run."""
    if not is_history:
        effects = taken(effects, first_of_run(runs, usable))
    size = np.sqrt(variance(noise_of(effects)) + np.zeros(len(runs)))
    freedom = effective_degrees_of_freedom(noise_of(effects)) + np.zeros(len(runs))
    least = float(freedom[size > 0].min(initial=np.inf))
    return shared_of(effects) | {
        Source(f"{column} (random)", f"{column} in run {run}", table, degrees_of_freedom=least): replace(
            Effect.once(len(runs), size * (runs == run)), kind="noise"
        )
        for run in np.unique(runs[size > 0])
    }


def curve_errors(curves: Mapping[str, Effects]) -> Iterator[ErrorSource]:
    """The errors of whole curves. The points of a long one are moved in stretches and at random, not one by one."""
    labels = {source.variable: source.label for effects in curves.values() for source in effects}
    for variable, on in by_variable(curves).items():
        drawn = np.unique(np.concatenate([effect.draws[effect.size != 0] for effect in on.values()]))
        weights = directions(len(drawn), CURVE_PROBES, CURVE_STRETCHES)
        for number, weight in enumerate(weights.T):
            moves = {
                name: np.nan_to_num(
                    e.size * weight[np.searchsorted(drawn, e.draws).clip(max=len(drawn) - 1)]
                ).sum(axis=1)
                for name, e in on.items()
            }
            draw = drawn[number] if len(drawn) <= CURVE_PROBES else f"probe {number}"
            yield ErrorSource(labels[variable], f"{'|'.join(variable)}|{draw}", True, {}, {}, moves)
