"""A raw file laid out as the manifest says: the text of each named column, row by row, corrected."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.amounts import DITTO, DITTO_SIGNS, MARKS, part_of, without_marks
from ..base.errors import InputError, nearest
from ..base.prefetch import ahead
from ..read.arrays import Strings, holds, mapped, pc, strings
from ..read.blocks import Block, blocks_below
from ..read.channels import as_columns
from ..read.find import find_by_header, find_by_line
from ..read.grid import Grid, Sheet, require_whole_rows, why_skipped
from ..read.header import positions
from ..read.lines import summaries
from ..read.source import SourceFile, open_source
from ..read.text import TextRecord
from ..store.records import Correction, Remark
from ..workspace.campaign import ColumnSpec, FileSpec, RowSpec, TableSource, TableSpec
from ..workspace.pattern import RawFile
from .fields import Field, fields_of


@dataclass(frozen=True)
class Layout:
    """A table's rows, or one block of a long table's.

    `typed` is each column's text as it stands in the file, and `corrected` what replaces it, or "".
    `readings` is what is to be read: corrected, with ditto marks filled in, and the wanted part picked out.
    """

    source: SourceFile
    sheet: str
    grid: Grid
    places: dict[str, int]
    fields: dict[str, Field]
    lines: Array
    labels: Strings
    typed: dict[str, Strings]
    corrected: dict[str, Strings]
    readings: dict[str, Strings]
    corrections: list[Correction]
    undeclared_totals: list[int]

    @property
    def entered(self) -> int:
        """The lines of this block that hold anything."""
        assert self.grid.entered is not None
        return self.grid.entered

    def picked(self, spec: RowSpec) -> Array:
        rows = np.full(len(self.lines), True) if spec.line is None else self.lines == spec.line
        return rows if spec.row is None else rows & pc.equal(self.labels, spec.row).to_numpy(False)

    def heading(self, column: str) -> str:
        if (place := self.places.get(column)) is None:
            return self.fields[column].heading if column in self.fields else ""
        return self.grid.header[place] if place < len(self.grid.header) else ""

    def cell_lines(self, column: str) -> Strings:
        """Where they are not those of the rows, and else ""."""
        if lines := self.grid.cell_lines.get(self.places.get(column, -1)):
            return strings(lines)
        return pa.repeat(
            str(self.fields[column].line or "") if column in self.fields else "", len(self.lines)
        )

    def footnotes(self) -> Strings:
        """For each row, the footnotes that its cells point to."""
        if not self.grid.rows:
            return pa.repeat("", len(self.lines))
        by_mark = {}
        for note in self.grid.notes:
            words = " ".join(filter(None, note.cells))
            by_mark[words[: len(words) - len(words.lstrip(MARKS))]] = words.lstrip(MARKS).strip()
        marks = ({without_marks(cell)[1] for cell in row.cells} - {""} for row in self.grid.rows)
        return strings(
            [" ".join(by_mark.get(mark, f"Footnote {mark}") for mark in sorted(row)) for row in marks]
        )

    def remarks(self, is_one_of_several: bool) -> list[Remark]:
        """What the reader passed over. A manifest with several tables of one file expects their headers."""
        remarks = []
        for line, cells in self.grid.skipped:
            if is_one_of_several and line == self.grid.closed_at:
                continue
            message = f"'{' '.join(cells).strip()[:200]}' {why_skipped(line, [self.grid])}"
            remarks.append(Remark(check="skipped_line", line=line, message=message))
        message = (
            "this row looks like a total or a statistic; list it under totals, "
            'or write exclusions = [{{ line = {}, reason = "A total" }}]'
        )
        return remarks + [
            Remark(check="summary_row", line=line, message=message.format(line))
            for line in self.undeclared_totals
        ]


def _by_channel(grid: Grid, spec: TableSpec, path: Path) -> Grid:
    assert spec.channels is not None
    names, values, units = (
        None if heading is None else positions(grid.header, heading)[0]
        for heading in (spec.channels.names, spec.channels.values, spec.channels.units)
    )
    assert names is not None and values is not None
    read = (positions(grid.header, x) if isinstance(x, str) else [] for x in spec.in_the_rows.values())
    by = [place for places in read for place in places if place not in (names, values, units)]
    return as_columns(grid, names, values, units, by, path)


def _find(path: Path, spec: FileSpec, source: TableSource, why_whole: str) -> tuple[SourceFile, Sheet, Grid]:
    names = [heading for heading in source.spec.in_the_rows.values() if isinstance(heading, str)]
    if channels := source.spec.channels:
        names = list(filter(None, (channels.names, channels.values, channels.units)))
        if spec.first_line is not None:
            raise source.error(["first_line"], "channels are found by their headings, so remove this.")

    def find(sheet: Sheet) -> Grid:
        if spec.first_line is not None:
            return find_by_line(sheet, spec.first_line)
        if not names and sheet.grid is None:
            raise source.error(
                ["file"], "no column is picked by name, so say where the rows start, as in first_line = 2."
            )
        return find_by_header(sheet, names)

    opened = open_source(
        path,
        spec.encoding,
        spec.separator,
        spec.sheet,
        spec.range,
        why_whole=why_whole,
        preamble=spec.first_line or 0,
    )
    sheet, grid = opened.pick(find)
    if not grid.rows:
        raise InputError(
            "the table is empty: there is no row under the header. Add the data.", path, grid.header_line
        )
    if (own := sheet.grid) and grid.entered is None:
        grid = replace(grid, entered=len(own.rows) + len(own.notes) + len(own.skipped))
    return opened, sheet, _by_channel(grid, source.spec, path) if channels else grid


def _place(name: str, grid: Grid, opened: SourceFile, source: TableSource) -> int:
    wanted = source.spec.columns[name].source
    if isinstance(wanted, int):
        if not 1 <= wanted <= max(len(record.cells) for record in grid.rows):
            raise source.error(
                ["columns", name], f"{opened.path.name} has no column {wanted}. They count from 1."
            )
        return wanted - 1
    if not grid.header:
        raise source.error(
            ["columns", name], "with first_line no header is read, so pick the column by number."
        )
    if not (places := positions(grid.header, wanted)):
        raise InputError(
            f"there is no channel '{wanted}'. {nearest(wanted, filter(None, grid.header))}", opened.path
        )
    first, *others = places
    if others:
        found = " and ".join(f"{place + 1} ('{grid.header[place]}')" for place in (first, *others))
        remedy = "Give the whole heading, or the column's number, in the manifest."
        raise InputError(f"'{wanted}' could be column {found}. {remedy}", opened.path, grid.header_line)
    return first


def bare(column: Strings) -> Strings:
    """Without footnote marks."""
    if holds(column, MARKS):
        return mapped(column, lambda cell: without_marks(cell)[0])
    return pc.ascii_trim(column, " ") if holds(column, " ") else column


class _Reader:
    """Lays out one block after another, and holds what a block needs to know of those before."""

    def __init__(self, source: TableSource, file: RawFile, why_whole: str) -> None:
        self.source, self.spec = source, source.spec
        self.opened, sheet, self.head = _find(file.path, source.spec, source, why_whole)
        self.sheet = sheet.name
        self.places = {name: _place(name, self.head, self.opened, source) for name in self.spec.in_the_rows}
        self.fields = fields_of(self.spec, file, self.head)
        self.width = max(self.places.values(), default=0) + 1
        self.count = 0
        self.above: dict[str, str] = {}
        self.picks: Counter[int] = Counter()
        own = {number: fix for number, fix in enumerate(self.spec.corrections) if fix.is_for(file.name)}
        self.corrections = {number: fix for number, fix in own.items() if fix.column in self.places}
        self.field_fixes = {fix.column: fix for fix in own.values() if fix.column in self.fields}
        self.exclusions = [x for x in self.spec.exclusions if x.is_for(file.name) and not x.is_range]
        for number, fix in own.items():
            if fix.column not in self.places | self.fields:
                raise source.error(
                    ["corrections", number], f"the table has no column '{fix.column}' to correct."
                )
            if (field := self.fields.get(fix.column)) and field.cell != fix.was:
                message = f"{file.path.name} has '{field.cell}' and not '{fix.was}'. Update this."
                raise source.error(["corrections", number], message)

    def _field(self, name: str, line: int) -> str:
        """What a column that is not in the rows reads on this line."""
        if name in self.field_fixes:
            return self.field_fixes[name].value or "--"
        return self.fields[name].cell if name in self.fields else str(line)

    def _with_fields(self, typed: dict[str, Strings], lines: Array) -> dict[str, Strings]:
        others = {
            name: pa.repeat(self.fields[name].cell, len(lines))
            if name in self.fields
            else pa.array(lines).cast(pa.string())
            for name in self.spec.columns
            if name not in typed
        }
        return typed | others

    def _readings(self, name: str, spec: ColumnSpec, cells: Strings) -> Strings:
        if spec.fill_down or holds(cells, DITTO_SIGNS):
            filled = cells.to_pylist()
            for row, cell in enumerate(filled):
                if name in self.above and (DITTO.fullmatch(cell) or (spec.fill_down and not cell)):
                    filled[row] = self.above[name]
                self.above[name] = filled[row]
            cells = strings(filled)
        elif len(cells):
            self.above[name] = cells[-1].as_py()
        if self.spec.missing:
            cells = pc.if_else(pc.is_in(cells, strings(self.spec.missing)), "", cells)
        return mapped(cells, lambda cell: part_of(cell, spec.part)) if spec.part else cells

    def _labels(self, cells: dict[str, Strings], count: int) -> Strings:
        if not self.spec.key:
            return pa.array(np.arange(self.count + 1, self.count + count + 1)).cast(pa.string())
        return pc.binary_join_element_wise(*(bare(cells[name]) for name in self.spec.key), " / ")

    def _correct(self, rows: list[TextRecord], corrected: dict[str, list[str]]) -> Iterator[Correction]:
        """Fills in `corrected`, and makes room in `rows` for a cell that was dropped."""
        places = self.places

        def label(index: int) -> str:
            cells = rows[index].cells + [""] * max(places.values())
            parts = [
                without_marks(corrected[name][index] or cells[places[name]])[0]
                if name in places
                else self._field(name, rows[index].line)
                for name in self.spec.key
            ]
            return " / ".join(parts) if parts else str(self.count + index + 1)

        for number, correction in self.corrections.items():
            picked = [index for index, row in enumerate(rows) if correction.picks(label(index), row.line)]
            self.picks[number] += len(picked)
            if len(picked) != 1:
                if self.opened.rest is None:
                    self.require_pick(number)
                continue
            (line, cells), place = rows[picked[0]], places[correction.column]
            if correction.insert is not None:
                cells.insert(place, "")
            elif (found := "".join(cells[place : place + 1])) != correction.was:
                name = self.opened.path.name
                message = f"{name}, line {line}, has '{found}' and not '{correction.was}'. Update this."
                raise self.source.error(["corrections", number], message)
            value = corrected[correction.column][picked[0]] = correction.value or correction.insert or "--"
            yield Correction(
                row=label(picked[0]),
                line=line,
                column=correction.column,
                was=correction.was,
                value=value,
                reason=correction.reason,
            )

    def require_pick(self, number: int) -> None:
        if self.picks[number] != 1:
            raise self.source.error(
                ["corrections", number], f"this picks {self.picks[number]} rows, and must pick one."
            )

    def _layout(
        self,
        grid: Grid,
        lines: Array,
        typed: dict[str, Strings],
        corrected: dict[str, Strings],
        fixes: list[Correction],
    ) -> Layout:
        typed, readings = self._with_fields(typed, lines), {}
        corrected = dict.fromkeys(typed, pa.repeat("", len(lines))) | corrected
        for name, fix in self.field_fixes.items():
            corrected[name] = pa.repeat(value := self._field(name, 0), len(lines))
            line = self.fields[name].line or 0
            fixes = [
                *fixes,
                Correction(row="", line=line, column=name, was=fix.was, value=value, reason=fix.reason),
            ]
        for name, cells in typed.items():
            if name in self.fields and (converted := self.fields[name].converted):
                cells = pa.repeat(converted, len(lines))
                corrected[name] = corrected[name] if name in self.field_fixes else cells
            cells = pc.if_else(pc.equal(corrected[name], ""), cells, corrected[name]) if fixes else cells
            readings[name] = self._readings(name, self.spec.columns[name], cells)
        labels = self._labels(readings, len(lines))
        self.count += len(lines)
        totals = [
            line
            for line, _ in summaries(grid)
            for label in labels.filter(lines == line).to_pylist()
            if not any(total.row == label for total in self.spec.totals)
            and not any(exclusion.picks(label, line) for exclusion in self.exclusions)
        ]
        return Layout(
            self.opened,
            self.sheet,
            grid,
            self.places,
            self.fields,
            lines,
            labels,
            typed,
            corrected,
            readings,
            fixes,
            totals,
        )

    def of_grid(self, grid: Grid) -> Layout:
        rows = [TextRecord(line, list(cells)) for line, cells in grid.rows]
        corrected = {name: [""] * len(rows) for name in self.places}
        fixes = list(self._correct(rows, corrected))
        if rows:
            self.width = require_whole_rows(
                rows, grid, self.width, self.opened.path, is_known=bool(self.count)
            )
        typed = {name: strings([row.cells[place] for row in rows]) for name, place in self.places.items()}
        lines = np.array([row.line for row in rows], dtype=np.int64)
        return self._layout(
            grid, lines, typed, {name: strings(cells) for name, cells in corrected.items()}, fixes
        )

    def of_block(self, block: Block) -> Layout:
        if block.columns is None:
            return self.of_grid(block.grid)
        typed = {name: block.columns[place] for name, place in self.places.items()}
        lines = np.arange(len(block.columns[0]), dtype=np.int64) + block.text.first_line
        labels = self._labels(self._with_fields(typed, lines), len(lines)) if self.corrections else None
        for fix in self.corrections.values():
            if lines[0] <= fix.line <= lines[-1] if fix.line else pc.any(pc.equal(labels, fix.row)).as_py():
                return self.of_grid(block.grid)
        return self._layout(block.bare, lines, typed, {}, [])


def read_layouts(source: TableSource, file: RawFile, why_whole: str) -> Iterator[Layout]:
    """The whole table, or the blocks of a long one unless `why_whole` gives a reason against that."""
    reader = _Reader(source, file, why_whole)
    yield reader.of_grid(reader.head)
    if rest := reader.opened.rest:
        yield from map(reader.of_block, ahead(blocks_below(reader.head, rest, reader.width)))
    for number in reader.corrections:
        reader.require_pick(number)


def read_second(source: TableSource, first: Layout) -> tuple[SourceFile, list[int], dict[str, list[str]]]:
    """The second reading's lines and cells. It is matched by position, since its keys may be misread too."""
    spec = source.spec.second_reading
    assert spec is not None
    if spec.first_line is None and source.spec.first_line is not None:
        spec = spec.model_copy(update={"first_line": source.spec.first_line})
    opened, _, grid = _find(source.files[1], spec, source, "a second reading is compared whole")
    if len(grid.rows) != len(first.grid.rows):
        counts = f"{len(grid.rows)} rows and {first.source.path.name} has {len(first.grid.rows)}"
        raise InputError(f"this second reading has {counts}. They are compared row by row.", opened.path)
    places = (
        {name: _place(name, grid, opened, source) for name in first.places} if grid.header else first.places
    )
    cells = {
        name: ["".join(row.cells[place : place + 1]) for row in grid.rows] for name, place in places.items()
    }
    cells |= {name: [field.cell] * len(grid.rows) for name, field in first.fields.items()}
    return opened, [row.line for row in grid.rows], cells
