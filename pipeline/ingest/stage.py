"""From a raw file and its manifest to a table in SI, with uncertainties and provenance."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.amounts import COVERAGE, SET_DECIMAL, decimal_mark, parse_cell
from ..base.errors import InputError, nearest
from ..base.limits import limits_in_si, outside
from ..read.arrays import holds, pc, telling_cells
from ..read.times import Clock
from ..reduce.constants import add_constants, schema_quantities
from ..reduce.join import join
from ..reduce.reduction import follows_runs, reduce
from ..store.binding import quantities_of
from ..store.budget import note_budgets
from ..store.records import Remark, TableInfo
from ..store.table import Table
from ..workspace.campaign import TableSource
from ..workspace.schema import QuantitySpec
from ..workspace.sources import NamedSources
from ..workspace.workspace import Workspace
from .columns import add_number, add_text, add_time, bare_cells, clock_for, take_uncertainty
from .errors import add_errors, restore_errors
from .rows import Layout, read_layouts, read_second


def _is_text(name: str, source: TableSource, layout: Layout, quantity: QuantitySpec | None) -> bool:
    spec = source.spec.columns[name]
    if spec.text or quantity:
        return spec.text or bool(quantity and quantity.text)
    if spec.unit is not None or spec.timestamp:
        return False
    flags = {
        parse_cell(text, mark).flag for text in layout.readings[name].unique().to_pylist() for mark in ".,"
    }
    return name in source.spec.key or flags - {"missing"} == {"unreadable"}


class _DecimalMark:
    """Found from the cells, one block after another."""

    def __init__(self, source: TableSource, numeric: list[str]) -> None:
        self.stated, self.columns = source.spec.decimal, source.spec.columns
        self.names = [name for name in numeric if not source.spec.columns[name].timestamp]
        self.evidence: dict[str, str] = {}
        self.has_read_points = False

    def of(self, layout: Layout) -> str:
        if stated := self.stated or layout.grid.decimal:
            return stated
        open_marks = "".join(mark for mark in ".," if mark not in self.evidence)
        columns = [
            bare_cells(layout.readings[name], self.columns[name])
            for name in self.names
            if holds(layout.readings[name], open_marks)
        ]
        if self.has_read_points and not any(holds(column, ",") for column in columns):
            return "."
        cells = (cell for column in columns for cell in telling_cells(column))
        try:
            mark = decimal_mark(cells, layout.grid.separator, self.evidence)
            if mark == "," and self.has_read_points:
                cause = f"'{self.evidence[mark]}' has a decimal comma, and rows far above have points"
                raise ValueError(f"{cause}. {SET_DECIMAL}", self.evidence[mark])
        except ValueError as error:
            message, cell = error.args
            row = min(row for column in columns if (row := column.index(cell).as_py()) >= 0)
            raise InputError(message, layout.source.path, int(layout.lines[row])) from None
        self.has_read_points |= mark == "." and any(holds(column, ".") for column in columns)
        return mark


def _mark_rows(source: TableSource, layout: Layout, used: set[int]) -> dict[str, Any]:
    """`used` collects the exclusions that pick a row."""
    excluded, is_total = pa.repeat("", len(layout.lines)), np.zeros(len(layout.lines), dtype=bool)
    for number, exclusion in enumerate(source.spec.exclusions):
        if (picked := layout.picked(exclusion)).any():
            excluded = pc.if_else(picked, exclusion.reason, excluded)
            used.add(number)
    for number, total in enumerate(source.spec.totals):
        labels = layout.labels.to_pylist()
        for label in (label for label in (total.row, *(total.of or ())) if label not in labels):
            raise source.error(["totals", number], f"there is no row '{label}'. {nearest(label, labels)}")
        is_total |= np.array(labels) == total.row
    return {
        "_row": layout.labels,
        "_line": layout.lines,
        "_note": layout.footnotes(),
        "_excluded": excluded,
        "_total": is_total,
    }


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
    for name, quantity in quantities.items():
        if quantity.required and name not in spec.columns and name not in spec.constants:
            message = f"schema {spec.schema_name} requires '{name}'. Add it as a column or a constant."
            raise source.error(["columns"], message)


def _assumptions(source: TableSource, layout: Layout) -> list[Remark]:
    remarks = []
    if encoding := layout.source.assumed_encoding:
        message = f"the file is not UTF-8 and was read as {encoding}; set the table's encoding to confirm it"
        remarks.append(Remark(check="encoding", line=None, message=message))
    by_guess: dict[str, list[str]] = {}
    for name, column in source.spec.columns.items():
        if column.guessed:
            by_guess.setdefault(column.guessed, []).append(name)
    for guess, names in by_guess.items():
        holders = (
            [f"column {name} holds" for name in names]
            if len(names) < 4
            else [f"columns {', '.join(names)} hold"]
        )
        for holder in holders:
            message = f"{holder} a guess ({guess}); check it, and delete `guessed`"
            remarks.append(Remark(check="guessed", line=None, message=message))
    return remarks


def _why_whole(workspace: Workspace, source: TableSource) -> str:
    """What in the manifest needs all rows at once, if anything."""
    spec, schema = source.spec, workspace.schema(source)
    checks = [*spec.checks, *(schema[0].checks if schema else ())]
    needs = {
        "totals": spec.totals,
        "a second reading": spec.second_reading,
        "joins": spec.joins,
        "a check that all rows agree": any(check.same for check in checks),
        "a reduction of histories": any(follows_runs(reduction, workspace) for reduction in spec.reductions),
    }
    return next((f"a table with {need} is read whole" for need, has in needs.items() if has), "")


def _describe(workspace: Workspace, source: TableSource, layout: Layout, second_sha256: str) -> TableInfo:
    spec, campaign = source.spec, source.campaign_spec
    return TableInfo(
        key=workspace.keys.table(source.ref, [layout.source.sha256, *filter(None, [second_sha256])]),
        campaign=source.campaign,
        table=source.name,
        title=spec.title,
        source=spec.source or campaign.source,
        evidence=spec.evidence or campaign.evidence,
        file=workspace.shown(source.files[0]),
        sha256=layout.source.sha256,
        second_file=workspace.shown(source.files[1]) if second_sha256 else "",
        second_sha256=second_sha256,
        sheet=layout.sheet,
        key_columns=spec.key,
        decimal=".",
        notes=[],
        corrections=[],
        remarks=_assumptions(source, layout),
        columns={},
    )


def _add_columns(
    source: TableSource,
    named: NamedSources,
    table: Table,
    layout: Layout,
    numeric: dict[str, str | None],
    clocks: dict[str, Clock],
) -> None:
    """`numeric` gives the schema's unit, if any, for each column that is not text."""
    spec, noise = source.spec, {}
    for name, column in spec.columns.items():
        with source.at("columns", name):
            if name not in numeric:
                add_text(table, name, column, layout)
            elif column.timestamp:
                noise[name] = add_time(
                    table, name, column, layout, numeric[name], clocks.setdefault(name, clock_for(column))
                )
            else:
                noise[name] = add_number(table, name, spec, layout, numeric[name])
    for name, own in noise.items():
        with source.at("columns", name):
            if other := spec.columns[name].uncertainty_column:
                own = take_uncertainty(table, name, other, COVERAGE[spec.plus_minus], own)
            add_errors(source, named, table, name, own)


def _calculate(
    workspace: Workspace, source: TableSource, table: Table, joined: Mapping[str, Table], for_fits: bool
) -> None:
    """Add all that does not come from the file."""
    add_constants(workspace, source, table)
    for number, wanted in enumerate(source.spec.joins):
        with source.at("joins", number):
            join(table, joined[wanted.table] if wanted.table else table, wanted)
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
    table = Table(stored.info.model_copy(update={"columns": read, "remarks": [], "windows": []}), kept)
    for name in (name for name, column in read.items() if not column.text):
        restore_errors(source, workspace.sources_of(source), table, name)
    _calculate(workspace, source, table, joined, for_fits=True)
    return Table(stored.info, stored.arrays, table.effects)


def ingest(workspace: Workspace, ref: str, joined: Mapping[str, Table]) -> Iterator[Table]:
    """The table, or a long one in blocks, of which the last has the description of the whole.

    `joined` holds the sound rows of the tables that this one takes columns from, by their names.
    """
    source = workspace.tables[ref]
    spec, quantities = source.spec, schema_quantities(workspace, source)
    _require_names(source, quantities)
    head = next(layouts := read_layouts(source, _why_whole(workspace, source)))
    second = read_second(source, head) if spec.second_reading else None
    numeric = {}
    for name, column in spec.columns.items():
        quantity = quantities.get(name) or quantities.get(column.same_as or "")
        if not _is_text(name, source, head, quantity):
            numeric[name] = quantity.unit if quantity else None
    info = _describe(workspace, source, head, second[0].sha256 if second else "")
    files = [(table.file, table.sheet) for table in source.campaign_spec.tables.values()]
    is_one_of_several = files.count((spec.file, spec.sheet)) > 1
    decimal, clocks, exclusions = _DecimalMark(source, list(numeric)), {}, set()
    for layout in itertools.chain([head], layouts):
        info.notes.extend(" ".join(filter(None, note.cells)) for note in layout.grid.notes)
        info.corrections.extend(layout.corrections)
        info.remarks.extend(layout.remarks(is_one_of_several))
        if not len(layout.lines):
            continue
        # The copy shares its lists, so every block's description grows with the later ones.
        own = info.model_copy(update={"columns": {}, "decimal": decimal.of(layout)})
        table = Table(own, _mark_rows(source, layout, exclusions))
        _add_columns(source, workspace.sources_of(source), table, layout, numeric, clocks)
        if head.source.rest:
            # A long log will have a dropped reading somewhere, and a companion that turns up late costs a rewrite.
            for label in (label for name in numeric if (label := f"{name}__flag") not in table.arrays):
                table.set(label, "")
        if second:
            for name, cells in second[2].items():
                table.set(f"{name}__second", cells)
            table.set("_second_line", second[1])
        _calculate(workspace, source, table, joined, for_fits=False)
        note_budgets(table)
        table.effects.clear()  # or they would wait in memory while the block is written
        yield table
    for number in sorted(set(range(len(spec.exclusions))) - exclusions):
        raise source.error(
            ["exclusions", number], f"{head.source.path.name} has no such row. Update or remove this."
        )


def _unsound(workspace: Workspace, source: TableSource, table: Table) -> Array:
    """Rows that must not reach their neighbours through a history: excluded, or outside the schema's ranges."""
    unsound = ~table.is_data
    schema, document = workspace.schema(source) or (None, None)
    for name, quantity in schema.quantities.items() if schema else ():
        if document and name in quantities_of(table):
            with document.at("quantities", name):
                unsound |= outside(
                    table.column(name), limits_in_si(quantity.min, quantity.max, quantity.unit)
                )
    return unsound
