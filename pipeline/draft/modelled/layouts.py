"""The ways in which a file or a folder can be read as one table, with a run sheet or without."""

import copy
import posixpath
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...base.errors import InputError
from ...read.kinds import number_in
from ..alike import DataFile, data_file, data_files, is_time
from ..campaign import Campaign
from ..folder import drafted_groups, opened_folder
from ..guesses import Column, drafted_columns, unique, words_of
from ..logs import RUN_WORDS, SHORTEST_LOG, Logs, RunSheetFile, best_sheet, cells_of, clock_of
from ..manifest import KEY
from ..peek import Settings, has_several_sheets
from ..run_sheet import Values

MOST_TABLES = 20  # unlike tables of a folder that are tried
SHORTEST_RUN = 3  # rows, on average, of runs that lie one below another
FEWEST_READINGS = 50  # of a single file, for it to be taken for a log of steady points


@dataclass(frozen=True)
class Layout:
    """`rows` are the columns in the rows of the `files`, and `labels` those from their names and headers.

    A log has a `clock`. One that is `averaged` gives only each run's means, and its sheet has the results.
    `runs` are the names of the runs, where there are several rows to a run. `prefix` leads to the files' copies.
    """

    files: list[DataFile]
    rows: list[Column]
    labels: list[Column] = field(default_factory=list)
    key: list[Column] = field(default_factory=list)
    clock: Column | None = None
    runs: list[str] = field(default_factory=list)
    sheet: RunSheetFile | None = None
    logs: Logs | None = None
    prefix: str = ""
    averaged: bool = False

    @property
    def per_run(self) -> list[Column]:
        """The columns with one value for each run."""
        return [*(self.sheet.columns if self.sheet else []), *self.labels]

    @property
    def all_files(self) -> list[DataFile]:
        return [*self.files, *([self.sheet.file] if self.sheet else [])]

    @property
    def is_long(self) -> bool:
        """Whether it is surely a log, and no list of tests in order of time."""
        fewest = 0 if self.logs else max(FEWEST_READINGS, SHORTEST_LOG * len(self.runs))
        return bool(self.clock) and self.files[0].entry.table.rows >= fewest

    def place_of(self, file: DataFile) -> str:
        return posixpath.normpath(self.prefix + file.name)

    def cells(self, column: Column) -> list[str]:
        if self.sheet and any(column is other for other in self.sheet.columns):
            return self.sheet.entry.cells(column.found)
        if any(column is other for other in self.rows):
            return [cell for file in self.files for cell in cells_of(file, column)]
        return column.found.texts or [str(value) for value in column.found.values]

    def is_channel(self, column: Column) -> bool:
        """Whether a column is a number that changes within a run of a log."""
        if not self.clock or column.found.kind == "text" or not any(column is other for other in self.rows):
            return False
        if self.logs:
            return any(len(set(cells_of(file, column))) > 1 for file in self.files)
        cells = self.cells(column)
        runs = self.cells(self.key[0]) if self.runs else [""] * len(cells)
        return len(set(zip(runs, cells, strict=True))) > len(set(runs))

    def afresh(self) -> "Layout":
        """Give a copy whose columns can be renamed. The files are shared."""
        shared = [*self.files, *([self.sheet.file, self.sheet.entry] if self.sheet else [])]
        return copy.deepcopy(self, {id(item): item for item in shared})


def sheet_key(file: DataFile) -> dict[str, object]:
    """Give the manifest's key for the sheet of a workbook, where that must be named."""
    is_needed = file.entry.sheet.name and has_several_sheets(file.entries, file.warnings)
    return {"sheet": file.entry.sheet.name} if is_needed else {}


def _with_runs_in_rows(file: DataFile) -> DataFile:
    """Runs that have the same times look like channels in rows, but for the heading of their names."""
    if KEY.fullmatch("_".join(words_of(file.channels.get("names", "")))):
        return replace(file, entry=max(file.entries, key=lambda entry: entry.table.rows), channels={})
    return file


def _is_label(column: Column) -> bool:
    return bool(KEY.fullmatch(column.name)) and not column.found.unit


def _rises_in_runs(runs: list[str], cells: list[str]) -> bool:
    """Whether the runs lie one below another, each with its own rising times."""
    is_same = np.array(runs[1:]) == np.array(runs[:-1])
    steps = np.diff([number_in(cell) for cell in cells])[is_same]
    is_stacked = (~is_same).sum() + 1 == len(set(runs)) <= len(runs) / SHORTEST_RUN
    is_unique = len(set(zip(runs, cells, strict=True))) == len(runs)
    return bool(is_stacked and is_unique and all(runs) and not (steps < 0).any())


def _of_table(file: DataFile, prefix: str, settings: Settings) -> Layout:
    """One table is a list of tests, one log, or several logs one below another."""
    columns = drafted_columns(file.entry, None, settings)
    layout = Layout([file], columns, prefix=prefix)
    if not columns:
        return layout
    labels = sorted((c for c in columns if _is_label(c) or c is columns[0]), key=lambda c: not _is_label(c))
    labels = [c for c in labels if _is_label(c) or c.found.kind == "text"]
    times = [c for c in columns if is_time(c.found) and not c.settings.get("text")]
    is_long = file.entry.table.rows >= SHORTEST_LOG
    for label in labels:
        runs = layout.cells(label)
        may_count_readings = (
            is_long and label.found.kind == "number" and not RUN_WORDS & set(words_of(label.name))
        )
        if len(set(runs)) == len(runs) and all(runs) and not may_count_readings:
            label.settings = {"text": True}
            return replace(layout, key=[label])
        for time in times if len(runs) >= SHORTEST_RUN else ():
            is_named = _is_label(label) or len(runs) >= SHORTEST_LOG * len(set(runs)) > SHORTEST_LOG
            if is_named and _rises_in_runs(runs, layout.cells(time)):
                label.settings = {"text": True}
                return replace(layout, key=[label, time], clock=time, runs=list(dict.fromkeys(runs)))
    clock = clock_of(file, columns) if is_long else None
    if clock and clock.found.kind == "time" and not any(":" in cell for cell in layout.cells(clock)):
        clock = None  # the dates of tests
    return replace(layout, clock=clock)


def _with_sheet(layout: Layout, others: list[DataFile], settings: Settings) -> Layout | None:
    """Join the table that has one row for each of this table's runs."""
    if not layout.key:
        return None
    label = layout.key[0]
    own = [Values(label, list(dict.fromkeys(layout.cells(label))), label.name)]
    if (sheet := best_sheet(own, layout.files[0], others, settings)) is None:
        return None
    taken = {column.name for column in layout.rows}
    for column in sheet.columns:
        if column is not sheet.match.pairs[0].theirs.column or column.name != label.name:
            column.name = unique(f"{column.name}_in_sheet" if column.name in taken else column.name, taken)
    return replace(layout, sheet=sheet)


def _of_logs(logs: Logs, prefix: str) -> Layout:
    by_name = {column.name: column for column in logs.columns}
    runs = [logs.naming.pattern.match(prefix + file.name) or {} for file in logs.files]
    return Layout(
        logs.files,
        logs.measured,
        labels=[column for column in logs.columns if "from" in column.settings],
        key=[by_name[name] for name in logs.key],
        clock=by_name["time"] if logs.is_log else None,
        runs=[fields.get("run", fields["file"]) for fields in runs],
        sheet=logs.sheet,
        logs=logs,
        prefix=prefix,
    )


def _of_tables(files: list[DataFile], prefix: str, settings: Settings) -> Iterator[Layout]:
    """Each table by itself, and then each with its run sheet. A workbook may hold several."""
    tables = [
        file if file.channels else replace(file, entry=entry)
        for file in files
        for entry in ([file.entry] if file.channels else file.entries)
    ][:MOST_TABLES]
    layouts = [_of_table(table, prefix, settings) for table in tables]
    yield from (layout for layout in layouts if layout.rows)
    for table, layout in zip(tables, layouts, strict=True):
        for other in (other for other in tables if other is not table):
            if joined := _with_sheet(layout, [replace(other, entries=[other.entry])], settings):
                assert joined.sheet is not None
                yield replace(joined, sheet=replace(joined.sheet, file=other))


def layouts_of(campaign: Campaign, path: Path, settings: Settings) -> tuple[list[Layout], dict[str, str]]:
    """Give the layouts, the simplest first, and each file's name with the reason why it cannot be read, or ""."""
    if not path.is_dir():
        found = list(_of_tables([_with_runs_in_rows(data_file(path, path.name, settings))], "", settings))
        names = {path.name: ""}
    else:
        folder = opened_folder(campaign, path)
        files, errors = data_files(folder.path, folder.names, settings)
        files = list(map(_with_runs_in_rows, files))
        names = {name: errors[name].cause if name in errors else "" for name in folder.names}
        groups = drafted_groups(campaign, folder, files, settings) if files else []
        groups = [logs for logs in groups if len(logs.files) > 1 or (logs.sheet and logs.is_log)]
        grouped = [file for logs in groups if len(logs.files) > 1 for file in logs.files]
        alone = [file for file in files if not any(file is other for other in grouped)]
        found = [*_of_tables(alone, folder.prefix, settings), *(_of_logs(x, folder.prefix) for x in groups)]
    if not found:
        causes = "".join(f" {name}: {cause}" for name, cause in list(names.items())[:1] if cause)
        raise InputError(f"this holds no table of data.{causes}", path)
    return found + [replace(x, averaged=True) for x in found if x.clock and x.sheet], names
