"""From a manifest to a table: the columns of its raw files, and all that is calculated from them."""

from collections.abc import Iterator, Mapping, Sequence

from ...models.declare import Array
from ..base.errors import nearest
from ..base.limits import limits_in_si, outside
from ..reduce.constants import add_constants, add_rig_facts, schema_quantities
from ..reduce.join import join
from ..reduce.moments import is_relative
from ..reduce.reduction import follows_runs, reduce
from ..reduce.run_sheet import add_run_sheet
from ..store.binding import quantities_of
from ..store.budget import note_budgets
from ..store.records import TableInfo
from ..store.table import Table
from ..workspace.campaign import TableSource
from ..workspace.schema import QuantitySpec
from ..workspace.workspace import Workspace
from .errors import restore_errors
from .exclusions import exclude_ranges, require_ranges
from .file import read_file
from .folder import excluded_logs, read_folder
from .repeats import repeated_runs

BLOCK = 200_000  # rows


def _require_names(source: TableSource, quantities: dict[str, QuantitySpec]) -> None:
    spec = source.spec
    for name in (name for name in spec.key if name not in spec.columns):
        raise source.error(
            ["key"], f"'{name}' is not among the table's columns. {nearest(name, spec.columns)}"
        )
    for name, column in spec.columns.items():
        if column.same_as is not None and column.same_as not in spec.columns.keys() - {name}:
            raise source.error(
                ["columns", name],
                f"same_as must name another column. {nearest(column.same_as, spec.columns)}",
            )
    given = {*spec.columns, *spec.constants, *(source.rig.facts if source.rig else ())}
    for name, quantity in quantities.items():
        if quantity.required and name not in given:
            remedy = f'Add it as a column or a constant: constants.{name} = "… {quantity.unit}".'
            message = f"schema {spec.schema_name} requires '{name}'. {remedy}"
            raise source.error(["columns"], message)


def _why_whole(workspace: Workspace, source: TableSource) -> str:
    """What in the manifest needs all rows at once, if anything."""
    spec, schema = source.spec, workspace.schema(source)
    checks = [*spec.checks, *(schema[0].checks if schema else ())]
    needs = {
        "totals": spec.totals,
        "a second reading": spec.second_reading,
        "joins": spec.joins or spec.run_sheet,
        "an exclusion that counts from an event": any(
            is_relative(end) for exclusion in spec.exclusions for end in (exclusion.since, exclusion.until)
        ),
        "channels in rows": spec.channels,
        "a check that all rows agree": any(check.same for check in checks),
        "a reduction of histories": any(follows_runs(reduction, workspace) for reduction in spec.reductions),
    }
    return next((f"a table with {need} is read whole" for need, has in needs.items() if has), "")


def _calculate(
    workspace: Workspace, source: TableSource, table: Table, joined: Mapping[str, Table], for_fits: bool
) -> None:
    """Add all that does not come from the file."""
    add_constants(workspace, source, table)
    if sheet := source.spec.run_sheet:
        with source.at("run_sheet"):
            add_run_sheet(table, joined[sheet.table], sheet, excluded_logs(source, table))
    add_rig_facts(workspace, source, table)
    for number, wanted in enumerate(source.spec.joins):
        with source.at("joins", number):
            if wanted.table:
                join(table, joined[wanted.table], wanted)
            else:
                join(table, table, wanted, _unsound(workspace, source, table))
    for number, reduction in enumerate(source.spec.reductions):
        with source.at("reductions", number):
            reduce(table, reduction, workspace, for_fits, _unsound(workspace, source, table))


def with_sources(workspace: Workspace, stored: Table, joined: Mapping[str, Table]) -> Table:
    """A stored table with its error sources, which are worked out again from its file's columns and its manifest.

    So a long log takes no more room for them, and a table of format 1 has them too.
    """
    source = workspace.tables[stored.info.ref]
    read = {name: column for name, column in stored.info.columns.items() if column.origin == "file"}
    kept = {
        label: x
        for label, x in stored.arrays.items()
        if label.startswith("_") or label.partition("__")[0] in read
    }
    afresh = {"columns": read, "remarks": [], "windows": [], "spans": [], "accounts": []}
    table = Table(stored.info.model_copy(update=afresh), kept)
    for name in (name for name, column in read.items() if not column.text):
        restore_errors(source, workspace.sources_of(source), table, name)
    _calculate(workspace, source, table, joined, for_fits=True)
    return Table(stored.info, stored.arrays, table.effects)


def ingest(
    workspace: Workspace, ref: str, joined: Mapping[str, Table], rejected: Sequence[int] = ()
) -> Iterator[Table]:
    """The table, or a long one in blocks, of which the last has the description of the whole.

    `joined` holds the sound rows of the tables that this one takes columns from, by their names. The `rejected`
    rows are known to fail a check, and are kept from reaching the others.
    """
    source = workspace.tables[ref]
    _require_names(source, schema_quantities(workspace, source))
    if source.spec.files:
        blocks = [read_folder(workspace, source)]
    else:
        blocks = read_file(workspace, source, source.raw(source.spec.file), _why_whole(workspace, source))
    ranges, runs = set[int](), dict[str, None]()
    for table in blocks:
        table.info.rejected[:] = rejected
        exclude_ranges(source, table, ranges)
        table.info.remarks.extend(repeated_runs(source.spec, table))
        if any(exclusion.run for exclusion in source.spec.exclusions):
            runs |= dict.fromkeys(table.runs)
        _calculate(workspace, source, table, joined, for_fits=False)
        note_budgets(table)
        table.effects.clear()  # or they would wait in memory while the block is written
        yield from _in_blocks(table) if source.spec.files else [table]
    require_ranges(source, ranges, list(runs))


def _in_blocks(table: Table) -> Iterator[Table]:
    """So that a long table of several files is checked as a long log is."""
    for start in range(0, len(table), BLOCK):
        yield Table(
            table.info, {label: array[start : start + BLOCK] for label, array in table.arrays.items()}
        )


def rejected_inputs(workspace: Workspace, info: TableInfo, failures: Mapping[str, list[int]]) -> list[int]:
    """Give the rows whose failing values may have reached other rows, through a history or a join that fills gaps.

    `failures` holds the rows that each column's checks keep out. A column that is calculated from other rows does
    not count, since it may fail only because of them.
    """
    spec = workspace.tables[info.ref].spec
    if workspace.tables[info.ref].parent or not failures:
        return []
    histories = [reduction for reduction in spec.reductions if follows_runs(reduction, workspace)]
    across = {name for wanted in spec.joins if not wanted.table for name in wanted.columns}
    across |= {reduction.column for reduction in histories if reduction.column}
    for name, column in info.columns.items():
        if across.intersection(column.inputs) or any(column.model == x.model for x in histories):
            across.add(name)
    return sorted({row for name, rows in failures.items() if across and name not in across for row in rows})


def _unsound(workspace: Workspace, source: TableSource, table: Table) -> Array:
    """Rows that must not reach their neighbours through a history: excluded, rejected, or out of range."""
    unsound = ~table.is_data
    unsound[table.info.rejected] = True
    schema, document = workspace.schema(source) or (None, None)
    for name, quantity in schema.quantities.items() if schema else ():
        if document and name in quantities_of(table):
            with document.at("quantities", name):
                unsound |= outside(
                    table.column(name), limits_in_si(quantity.min, quantity.max, quantity.unit)
                )
    return unsound
