"""From one raw file and its manifest to its own columns in SI, with uncertainties and provenance."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.account import Account, LeftOut, combined
from ..base.amounts import COVERAGE, SET_DECIMAL, decimal_mark, parse_cell
from ..base.errors import InputError, nearest
from ..read.arrays import holds, pc, telling_cells
from ..read.times import Clock
from ..reduce.constants import schema_quantities
from ..store.records import Remark, TableInfo
from ..store.table import Table
from ..workspace.campaign import TableSource
from ..workspace.pattern import RawFile
from ..workspace.schema import QuantitySpec
from ..workspace.sources import NamedSources
from ..workspace.workspace import Workspace
from .columns import add_number, add_text, add_time, bare_cells, clock_for, take_uncertainty
from .days import DailyLabels
from .errors import add_errors
from .lines import ANOTHER_TABLE, NO_CELLS, STAGE, empty_rows, lines_account
from .order import READ_WHOLE, order_of_log
from .rows import Layout, read_layouts, read_second


def _is_text(name: str, source: TableSource, layout: Layout, quantity: QuantitySpec | None) -> bool:
    spec = source.spec.columns[name]
    if spec.text or quantity:
        return spec.text or bool(quantity and quantity.text)
    if spec.unit is not None or spec.timestamp:
        return False
    if source.spec.files:  # one file's cells must not decide for all
        return name in source.spec.key and source.spec.field_of(name) != "line"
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
            if name in layout.places and holds(layout.readings[name], open_marks)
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


def _mark_rows(source: TableSource, file: RawFile, layout: Layout, used: set[int]) -> dict[str, Any]:
    """`used` collects the exclusions that pick a row."""
    excluded, is_total = pa.repeat("", len(layout.lines)), np.zeros(len(layout.lines), dtype=bool)
    for number, exclusion in enumerate(source.spec.exclusions):
        if (
            exclusion.is_for(file.name)
            and not exclusion.is_range
            and (picked := layout.picked(exclusion)).any()
        ):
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


def _assumptions(source: TableSource, layout: Layout) -> list[Remark]:
    remarks = []
    if encoding := layout.source.assumed_encoding:
        message = f'the file is not UTF-8 and was read as {encoding}; confirm it with encoding = "{encoding}"'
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


def _describe(
    workspace: Workspace, source: TableSource, file: RawFile, layout: Layout, second_sha256: str
) -> TableInfo:
    spec, campaign, sha256 = source.spec, source.campaign_spec, layout.source.sha256
    return TableInfo(
        key=workspace.keys.part(source.ref, file.name, sha256)
        if spec.files
        else workspace.keys.table(source.ref, [sha256, *filter(None, [second_sha256])]),
        campaign=source.campaign,
        table=source.name,
        title=spec.title,
        source=spec.source or campaign.source,
        evidence=spec.evidence or campaign.evidence,
        file=workspace.shown(file.path),
        sha256=sha256,
        second_file=workspace.shown(source.files[1]) if second_sha256 else "",
        second_sha256=second_sha256,
        sheet=layout.sheet,
        key_columns=spec.key,
        decimal=".",
        notes=[],
        corrections=[],
        remarks=_assumptions(source, layout),
        columns={},
        accounts=[],
        excluded=[],
    )


def _add_columns(
    source: TableSource,
    named: NamedSources,
    table: Table,
    layout: Layout,
    numeric: dict[str, str | None],
    clocks: dict[str, Clock],
    order: Array | None = None,
) -> None:
    """`numeric` gives the schema's unit, if any, for each column that is not text. Stamps are read in this `order`."""
    spec, noise = source.spec, {}
    for name, column in spec.columns.items():
        with source.at("columns", name):
            if name not in numeric:
                add_text(table, name, column, layout)
            elif column.timestamp:
                clock = clocks.setdefault(name, clock_for(column))
                noise[name] = add_time(table, name, column, layout, numeric[name], clock, order)
            else:
                noise[name] = add_number(table, name, spec, layout, numeric[name])
        if name in layout.fields or layout.grid.cell_lines:
            table.put(name, table.info.columns[name], table.arrays[name], lines=layout.cell_lines(name))
    for name, own in noise.items():
        with source.at("columns", name):
            if other := spec.columns[name].uncertainty_column:
                own = take_uncertainty(table, name, other, COVERAGE[spec.plus_minus], own)
            add_errors(source, named, table, name, own)


def _unread(head: Layout, file: str) -> Iterator[Account]:
    """The blocks of a long file that lie below the start of another table."""
    for text in head.source.rest or ():
        last = text.first_line + text.line_count - 1
        below = LeftOut(
            cause=ANOTHER_TABLE, count=text.line_count, file=file, line=text.first_line, last_line=last
        )
        yield Account(stage=STAGE, item="line", entered=below.count, used=0, left_out=[below])


def read_file(workspace: Workspace, source: TableSource, file: RawFile, why_whole: str) -> Iterator[Table]:
    """The file's rows, or a long one's in blocks, of which the last has the description of the whole."""
    spec, quantities = source.spec, schema_quantities(workspace, source)
    head = next(layouts := read_layouts(source, file, why_whole))
    second = read_second(source, head) if spec.second_reading else None
    numeric = {}
    for name, column in spec.columns.items():
        quantity = quantities.get(name) or quantities.get(column.same_as or "")
        if not _is_text(name, source, head, quantity):
            numeric[name] = quantity.unit if quantity else None
    info = _describe(workspace, source, file, head, second[0].sha256 if second else "")
    files = [(table.file, table.sheet) for table in source.campaign_spec.tables.values()]
    is_one_of_several = bool(spec.file) and files.count((spec.file, spec.sheet)) > 1
    decimal, clocks, exclusions = _DecimalMark(source, list(numeric)), {}, set()
    accounts: list[Account] = []
    named, daily = workspace.sources_of(source), DailyLabels()
    for layout in itertools.chain([head], layouts):
        info.notes.extend(" ".join(filter(None, note.cells)) for note in layout.grid.notes)
        info.corrections.extend(fix for fix in layout.corrections if fix not in info.corrections)
        info.remarks.extend(layout.remarks(is_one_of_several))
        if not len(layout.lines):
            accounts.append(lines_account(layout, None, [], info.file))
            continue
        # The copy shares its lists, so every block's description grows with the later ones.
        own = info.model_copy(update={"columns": {}, "decimal": decimal.of(layout)})
        table = Table(own, _mark_rows(source, file, layout, exclusions))
        remarks = list(info.remarks)
        _add_columns(source, named, table, layout, numeric, clocks)
        order = order_of_log(workspace, spec, table) if layout is head else None
        if order is not None and head.source.rest:
            yield from read_file(workspace, source, file, READ_WHOLE)
            return
        if order is not None:
            info.remarks[:] = remarks
            table = Table(own, _mark_rows(source, file, layout, exclusions))
            _add_columns(source, named, table, layout, numeric, {}, order)
        if (labels := daily.of(table, layout.labels)) is not layout.labels:
            table.arrays.update(_mark_rows(source, file, replace(layout, labels=labels), exclusions))
        if head.source.rest:
            # A long log will have a dropped reading somewhere, and a companion that turns up late costs a rewrite.
            for label in (label for name in numeric if (label := f"{name}__flag") not in table.arrays):
                table.set(label, "")
        if second:
            for name, cells in second[2].items():
                table.set(f"{name}__second", cells)
            table.set("_second_line", second[1])
        is_empty, empty = empty_rows(spec, layout) & table.is_data, []
        if order is not None:
            table, is_empty = table.take(order), is_empty[order]
        # A table that has nothing else is left to the checks, which say what is wrong with it.
        if is_empty.any() and (layout is not head or not is_empty.all()):
            empty = table.left_out(np.flatnonzero(is_empty), NO_CELLS)
            table = table.take(np.flatnonzero(~is_empty))
        accounts.append(lines_account(layout, table, empty, info.file))
        if len(table):
            yield table
    info.accounts[:] = combined([*accounts, *_unread(head, info.file), *info.accounts])
    for number, exclusion in enumerate(spec.exclusions):
        if exclusion.is_for(file.name) and not exclusion.is_range and number not in exclusions:
            raise source.error(
                ["exclusions", number], f"{file.path.name} has no such row. Update or remove this."
            )
