"""The data files of a folder, in groups that have the same columns."""

import functools
import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..base.amounts import SET_DECIMAL, decimal_mark
from ..base.errors import InputError
from ..base.units import parse_unit
from ..read.channels import as_columns
from ..read.header import UNITS_LABEL, positions
from ..workspace.pattern import in_natural_order, is_hidden
from .guesses import PLAIN_NAME
from .peek import Found, Settings, has_several_sheets, peeked_table, tables_in
from .records import PeekedColumn

MAX_FILES = 5_000
DEPTH = 3  # folders within the folder
NO_DATA = (
    ".md",
    ".pdf",
    ".png",
    ".jpg",
    ".jpeg",
    ".gif",
    ".svg",
    ".py",
    ".ipynb",
    ".toml",
    ".doc",
    ".docx",
    ".html",
)
MOST_CHANNELS = 200


@dataclass(frozen=True)
class DataFile:
    """`entry` is its longest table, with any `channels` in rows laid out as columns.

    `name` is its path in the folder. It has a `decimal` mark if only the other files show which that is.
    """

    path: Path
    name: str
    entry: Found
    entries: list[Found]
    warnings: list[str]
    channels: dict[str, str] = field(default_factory=dict)
    decimal: str = ""

    @property
    def columns(self) -> list[PeekedColumn]:
        """Those that hold something."""
        return [c for c in self.entry.table.columns if c.kind != "number" or c.range]

    @property
    def sheet(self) -> str:
        """Its name, where that must be given."""
        return self.entry.sheet.name if has_several_sheets(self.entries, self.warnings) else ""


def is_time(column: PeekedColumn) -> bool:
    try:
        return column.kind == "time" or parse_unit(column.unit or "").si == "s"
    except ValueError:
        return False


def _with_channels_as_columns(entry: Found, settings: Settings) -> tuple[Found, dict[str, str]]:
    """If it is a log with one column of values, and one of names that come again and again."""
    columns, grid = entry.table.columns, entry.grid
    times = [c for c in columns if is_time(c)]
    values = [c for c in columns if c.kind == "number" and c not in times and not PLAIN_NAME.search(c.name)]
    units = [c for c in columns if UNITS_LABEL.fullmatch(c.heading)]
    if not times or len(values) != 1 or not grid.header:
        return entry, {}
    for names in (c for c in columns if c.kind == "text" and c not in units):
        cells, moments = entry.cells(names), entry.cells(times[0])
        turns = sum(a != b for a, b in zip(cells, cells[1:], strict=False))
        # A column that says what state the rig is in changes seldom, and has one row for each time.
        takes_turns = 2 * turns > len(cells) or 2 * len(set(moments)) <= len(moments) == len(
            set(zip(cells, moments, strict=True))
        )
        if 1 < len(set(cells)) <= min(MOST_CHANNELS, len(cells) / 2) and takes_turns:
            roles = {"names": names, "values": values[0]} | ({"units": units[0]} if units else {})
            by, unit = [c.position - 1 for c in times], units[0].position - 1 if units else None
            wide = as_columns(grid, names.position - 1, values[0].position - 1, unit, by, entry.sheet.path)
            table = peeked_table(entry.sheet, wide, False, settings)
            kept = [c for c in table.columns if c.position - 1 in (*by, *wide.cell_lines)]
            found = Found(entry.sheet, wide, table.model_copy(update={"columns": kept}))
            return found, {role: column.heading for role, column in roles.items()}
    return entry, {}


def data_file(path: Path, name: str, settings: Settings) -> DataFile:
    entries, warnings = tables_in(path, settings)
    entry, channels = _with_channels_as_columns(max(entries, key=lambda entry: entry.table.rows), settings)
    return DataFile(path, name, entry, entries, warnings, channels)


def _leaves_mark_open(error: InputError) -> bool:
    """A file that has both marks is faulty, and no other file can settle that."""
    return SET_DECIMAL in error.cause and " may be " in error.cause


def _shared_mark(files: list[DataFile]) -> str:
    """Give the decimal mark that the numbers of these files show, or "" if they show none or both."""
    evidence: dict[str, str] = {}
    for file in files:
        numbers = [c for c in file.columns if c.kind == "number"]
        with suppress(ValueError):
            decimal_mark(
                (x for c in numbers for x in file.entry.cells(c)), file.entry.grid.separator, evidence
            )
    return next(iter(evidence)) if len(evidence) == 1 else ""


def data_files(
    folder: Path, names: list[str], settings: Settings
) -> tuple[list[DataFile], dict[str, InputError]]:
    """Give the files that can be read, and the errors of the others.

    A file whose numbers leave the decimal mark open, as 102,086 does, takes that of the files with its separator.
    """
    files, errors = {}, {}
    for name in names:
        try:
            files[name] = data_file(folder / name, name, settings)
        except InputError as error:
            errors[name] = error
    certain = list(files.values())

    @functools.cache
    def mark_with(separator: str) -> str:
        return _shared_mark([file for file in certain if file.entry.grid.separator == separator])

    for name in [name for name, error in errors.items() if _leaves_mark_open(error)]:
        for mark in ",.":
            with suppress(InputError):
                file = data_file(folder / name, name, replace(settings, decimal=mark))
                if mark_with(file.entry.grid.separator) == mark:
                    files[name] = replace(file, decimal=mark)
    return [files[x] for x in names if x in files], {x: errors[x] for x in errors if x not in files}


def decimal_key(files: list[DataFile]) -> dict[str, object]:
    """Give the manifest's key for the decimal mark, where one of a table's files leaves that open."""
    mark = next((file.decimal for file in files if file.decimal), "")
    return {"decimal": mark} if mark else {}


def files_in(folder: Path, passed_over: list[Path]) -> list[str]:
    """The paths within it of the files that may hold data."""
    names = []
    for root, folders, files in os.walk(folder):
        inside = Path(root).relative_to(folder)
        is_deep = len(inside.parts) >= DEPTH
        folders[:] = [
            x for x in folders if not (is_deep or is_hidden(x) or Path(root, x).resolve() in passed_over)
        ]
        names += [
            (inside / x).as_posix() for x in files if not is_hidden(x) and not x.lower().endswith(NO_DATA)
        ]
        if len(names) > MAX_FILES:
            raise InputError(f"this holds over {MAX_FILES} files. Add the folder of one campaign.", folder)
    return sorted(names, key=in_natural_order)


def has_columns_of(file: DataFile, model: DataFile) -> bool:
    header, theirs = file.entry.grid.header, model.entry.grid.header
    if not (header and theirs):
        return header == theirs and len(file.entry.table.columns) == len(model.entry.table.columns)
    return all(positions(header, column.heading) for column in model.columns if column.heading)


def groups_of(files: list[DataFile]) -> list[list[DataFile]]:
    """The largest first. The first file of each is the one that its table is drafted from."""
    groups = []
    while files:
        kinds = [(tuple(sorted(x.entry.grid.header)), len(x.entry.table.columns)) for x in files]
        counts = Counter(kinds)
        ranks = [
            (counts[kind], len(x.columns), x.entry.table.rows)
            if counts[kind] > 1
            else (1, x.entry.table.rows, 0)
            for kind, x in zip(kinds, files, strict=True)
        ]
        model = files[ranks.index(max(ranks))]
        groups.append([model, *(x for x in files if x is not model and has_columns_of(x, model))])
        files = [x for x in files if not any(x is member for member in groups[-1])]
    return groups
