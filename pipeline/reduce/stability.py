"""Rows at which rounding decides a reduction's result, as where it divides nothing by nothing."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...models.declare import Array, Model
from ..base.wording import count
from ..store.binding import Binding
from ..store.records import Remark
from ..store.table import Table

NUDGE = 1e-7  # of each input: far above rounding, and far below what anyone measures
SUSPECT = 1e-4  # a result that the nudge moves by more than this share is looked at closely
APART = 100  # times the differences among its neighbours, beyond which a result stands alone
NAMED = 8  # lines in a message


def _nudged(model: Model, binding: Binding, outputs: list[str], size: float) -> Array:
    """The outputs when each input has grown by its own multiple of `size`, so that no two differences stay equal."""
    values = dict(binding.values)
    for place, (name, value) in enumerate(binding.values.items()):
        if value.dtype.kind == "f" and not model.arguments[name].count:
            values[name] = value * (1 + size * np.sqrt(place + 2))
    return binding.evaluator(model, outputs)(values)


def _unstable_rows(model: Model, binding: Binding, results: Mapping[str, Array], outputs: list[str]) -> Array:
    """(outputs, rows): where the results on either side of a row agree with each other, and not with its own.

    A step or a corner of the model is not found, since its two sides differ, or close in on the row's own result.
    """
    centre = np.array([results[output] for output in outputs])
    is_unstable = np.zeros(centre.shape, dtype=bool)
    if model.by_run:
        return is_unstable
    with np.errstate(all="ignore"):
        above = _nudged(model, binding, outputs, NUDGE)
        if not len(rows := np.flatnonzero((np.abs(above - centre) > SUSPECT * np.abs(above)).any(axis=0))):
            return is_unstable
        values = {name: value[rows] for name, value in binding.values.items()}
        some = replace(binding, values=values, faults=binding.faults[rows], runs=binding.runs[rows])
        below, far_above, far_below = (_nudged(model, some, outputs, size * NUDGE) for size in (-1, 10, -10))
        near, far = (above[:, rows] + below) / 2, (far_above + far_below) / 2
        spread = np.abs(above[:, rows] - below) + np.abs(far - near)
        is_unstable[:, rows] = np.abs(centre[:, rows] - near) > APART * spread + SUSPECT * np.abs(near)
    return is_unstable


def _remark(table: Table, name: str, rows: Array) -> Remark:
    lines = ", ".join(map(str, table.column("_line")[rows[:NAMED]])) + (
        " and others" if len(rows) > NAMED else ""
    )
    message = (
        f"{name} has no value in {count(len(rows), 'row')} (line{'s' * (len(rows) > 1)} {lines}), because rounding "
        "decides the result there, as it does in 0/0. Write the reduction in a form that holds at that limit, "
        "or exclude these rows"
    )
    return table.remark("unstable", rows[0], message, name, str(table.column("_row")[rows[0]]))


def remove_unstable(
    table: Table, model: Model, binding: Binding, results: Mapping[str, Array], wanted: Mapping[str, str]
) -> list[str]:
    """Blank such results, with a remark. Gives the new columns whose every blank is explained by that remark."""
    explained, unstable = [], _unstable_rows(model, binding, results, list(wanted.values()))
    for (name, output), is_unstable in zip(wanted.items(), unstable, strict=True):
        if is_unstable.any():
            explained += [name] if np.isfinite(results[output][binding.faults == ""]).all() else []
            results[output][is_unstable] = np.nan
        if len(rows := np.flatnonzero(is_unstable & table.is_data)):
            table.info.remarks.append(_remark(table, name, rows))
    return explained
