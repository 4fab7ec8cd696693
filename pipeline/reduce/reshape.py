"""Channels in columns turned into rows, such as eight thermocouples at eight depths."""

import numpy as np

from ...models.declare import Array
from ..base.account import balanced
from ..base.amounts import COVERAGE
from ..store.binding import quantities_of, require_numeric, require_same_kind
from ..store.budget import note_budgets
from ..store.effects import Effects, scaled, summed, taken
from ..store.records import ColumnInfo
from ..store.table import Table
from ..workspace.campaign import TableSource
from ..workspace.derived import ToRowsSpec
from ..workspace.workspace import Workspace
from .constants import constant_effects, constant_in_si
from .reduction import reduce
from .summarise import derived_from

CHANNEL = "channel"  # the column that says which channel a row is of


def _only(effects: Effects, is_own: Array) -> Effects:
    return scaled(effects, 1.0 * is_own, 1.0 * is_own)


def _add_places(
    workspace: Workspace, source: TableSource, table: Table, spec: ToRowsSpec, which: Array
) -> None:
    """Each place has one error, in all the rows of its channel. Raises ValueError."""
    coverage, named = COVERAGE[source.spec.plus_minus], workspace.sources_of(source)
    first = constant_in_si(next(iter(spec.of.values())), None)[0]
    found = [constant_in_si(given, None if first.text else first.unit) for given in spec.of.values()]
    if first.text and not all(column.text for column, _, _ in found):
        raise ValueError("give every channel a number, or every channel a word.")
    assumed = "; ".join(dict.fromkeys(filter(None, (given.assumed for given in spec.of.values()))))
    column = ColumnInfo(
        origin="reduction", text=first.text, unit=first.unit, assumed=assumed, note="as to_rows gives it"
    )
    table.put(spec.by, column, np.array([value for _, value, _ in found])[which])
    effects = (
        _only(
            constant_effects(
                given, first.unit, coverage, len(table), f"{spec.by} of {name}", source.ref, named
            ),
            which == place,
        )
        for place, (name, given) in enumerate([] if first.text else spec.of.items())
    )
    table.put_effects(spec.by, summed(effects))


def _in_rows(workspace: Workspace, source: TableSource, wide: Table, spec: ToRowsSpec) -> Table:
    """Raises ValueError."""
    names, numeric = list(spec.of), quantities_of(wide)
    require_numeric(wide, *names)
    for name in names:
        require_same_kind(name, wide.info.columns[name], numeric[names[0]])
    gone = {*names, *(f"{name}_drift" for name in names)}
    kept = {name: column for name, column in wide.info.columns.items() if name not in gone}
    if len({*kept, spec.column, spec.by, CHANNEL}) < len(kept) + 3:
        raise ValueError(f"{spec.column}, {spec.by} and {CHANNEL} must be three new columns. Rename one.")
    rows, which = np.divmod(np.arange(len(wide) * len(names)), len(names))
    # A key of a run and a time stays as it is. Otherwise the channels of one row make up a run, unless it is a log.
    key = wide.info.key_columns
    key = key if len(key) > 1 else [*key, CHANNEL] if key and key != [wide.clock] else []
    long = wide.take(rows)
    table = Table(
        wide.info.model_copy(update={"columns": kept, "key_columns": key}),
        {label: array for label, array in long.arrays.items() if label.partition("__")[0] not in gone},
        {name: effects for name, effects in long.effects.items() if name not in gone},
    )
    channels = np.array(names, dtype=object)[which]
    table.set("_row", table.column("_row") + " / " + channels)
    table.put(
        CHANNEL, ColumnInfo(origin="reduction", text=True, note="the column that the row is from"), channels
    )
    _add_places(workspace, source, table, spec, which)
    column = ColumnInfo(
        origin="reduction", unit=numeric[names[0]].unit, is_partial=True, note=f"of its {CHANNEL}"
    )
    table.put(spec.column, column, np.column_stack([wide.column(name) for name in names]).ravel())
    own = (_only(taken(wide.effects_on(name), rows), which == place) for place, name in enumerate(names))
    table.put_effects(spec.column, summed(own))
    return table


def reshape(workspace: Workspace, ref: str, parent: Table, for_fits: bool = False) -> Table:
    """`parent` holds the sound rows."""
    source = workspace.tables[ref]
    assert source.spec.to_rows is not None
    with source.at("to_rows"):
        table = _in_rows(workspace, source, derived_from(workspace, ref, parent), source.spec.to_rows)
    for number, reduction in enumerate(source.spec.reductions):
        with source.at("reductions", number):
            reduce(table, reduction, workspace, for_fits)
    cells = len(parent) * len(source.spec.to_rows.of)
    table.info.accounts.append(balanced("columns into rows", "value", cells, len(table), gives="row"))
    note_budgets(table)
    return table
