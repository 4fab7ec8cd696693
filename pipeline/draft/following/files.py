"""Which of the new files stands for which table of an earlier campaign."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from ...base.errors import InputError
from ...read.header import positions
from ...workspace.campaign import TableSource
from ..alike import DataFile, data_file
from ..guesses import Column
from ..peek import Found, Settings
from .columns import columns_in, earlier_column

ENOUGH = 0.5  # of a table's columns must be in a file
OF_THE_TEXT = ("encoding", "separator", "decimal")


@dataclass(frozen=True)
class Earlier:
    """A table of the earlier campaign, and how its first file reads.

    `shown` has the file's columns and settings, and `columns` those that the table reads, by their names.
    `sheets` names all the sheets of that file.
    """

    source: TableSource
    entry: Found
    shown: list[Column]
    columns: dict[str, Column]
    sheets: list[str]

    def share_in(self, entry: Found) -> float:
        """The share of its columns that a table of a new file has, in any unit and any order."""
        wanted = [self.columns[name].found for name in self.source.spec.in_the_rows if name in self.columns]
        if not (self.entry.grid.header and entry.grid.header):
            is_alike = entry.grid.header == self.entry.grid.header
            return float(is_alike and len(entry.table.columns) == len(self.entry.table.columns))
        names = [column.name for column in entry.table.columns]
        return sum(bool(positions(names, column.name)) for column in wanted) / max(len(wanted), 1)


def _tables_of(file: DataFile) -> Iterator[DataFile]:
    """The file once for each of its tables, the longest first. Channels in rows are given both ways."""
    yield from [file] if file.channels else []
    entries = sorted(file.entries, key=lambda entry: entry.table.rows, reverse=True)
    yield from (replace(file, entry=entry, channels={}) for entry in entries)


def earlier_table(source: TableSource) -> Earlier:
    spec = source.spec
    if not source.files:
        raise source.error(["files"], "no file follows this pattern, so there is nothing to compare with.")
    settings = Settings(**{key: getattr(spec, key) for key in ("sheet", "range", *OF_THE_TEXT)})
    headings = [heading for heading in spec.in_the_rows.values() if isinstance(heading, str)]
    files = _tables_of(data_file(source.files[0], "", settings))
    entry = max(
        (file.entry for file in files if spec.channels or not file.channels),
        key=lambda entry: sum(bool(positions(entry.grid.header, heading)) for heading in headings),
    )
    shown = columns_in(entry, settings)
    columns = {
        name: earlier_column(column, entry, shown)
        for name, column in spec.columns.items()
        if not spec.field_of(name)
    }
    sheets = [entry.sheet.name]
    if spec.sheet:
        with suppress(InputError):
            entries = data_file(source.files[0], "", replace(settings, sheet=None, range=None)).entries
            sheets = [other.sheet.name for other in entries]
    return Earlier(source, entry, shown, {name: x for name, x in columns.items() if x}, sheets)


def new_file(path: Path, name: str, settings: Settings, earlier: list[Earlier]) -> tuple[DataFile, Settings]:
    """Read a file by itself if that can be done, and else with the settings of an earlier table."""
    try:
        return data_file(path, name, settings), settings
    except InputError:
        for spec in (table.source.spec for table in earlier):
            own = replace(settings, **{x: getattr(settings, x) or getattr(spec, x) for x in OF_THE_TEXT})
            if own != settings:
                with suppress(InputError):
                    return data_file(path, name, own), own
        raise


def files_by_table(earlier: list[Earlier], files: list[DataFile]) -> dict[str, list[DataFile]]:
    """Each table of a new file goes to the earlier table that it is most like. The best of each come first."""
    ranked = []
    for file in (table for whole in files for table in _tables_of(whole)):
        merits = {
            table.source.name: (
                table.share_in(file.entry) * (bool(file.channels) == bool(table.source.spec.channels)),
                file.entry.sheet.name == table.source.spec.sheet,
                file.path.name == Path(table.source.spec.file).name,
                file.entry.grid.header == table.entry.grid.header,
                len(table.columns),
            )
            for table in earlier
        }
        name = max(merits, key=lambda name: merits[name])
        if merits[name][0] >= ENOUGH:
            ranked.append((merits[name], name, file))
    found: dict[str, list[DataFile]] = {}
    for _, name, file in sorted(ranked, key=lambda rank: rank[0], reverse=True):
        found.setdefault(name, []).append(file)
    return found
