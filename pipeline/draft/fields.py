"""Drafted columns for what each file has one value of: the fields of its name, and the settings above its header."""

from pathlib import Path

from ..read.grid import Grid, Sheet
from ..read.header import positions, split_heading
from ..read.preamble import settings_above
from ..read.printed_units import unit_in
from ..read.text import TextRecord
from ..workspace.schema import SchemaSpec
from .alike import DataFile
from .guesses import Column, drafted_columns, words_of
from .names import NameField, Naming
from .peek import Found, Settings, peeked_table
from .records import PeekedColumn
from .run_sheet import Values

MOST_SETTINGS = 30


def label_column(name: str, source: str, **settings: object) -> Column:
    found = PeekedColumn(name=name, unit=None, values=[], kind="text", heading="", position=0)
    return Column(name, found, {"from": source, **settings})


def _drafted(heading: str, cells: list[str], schema: SchemaSpec | None) -> Column | None:
    """As it would be if it stood in a table with a row for each file."""
    rows = [
        TextRecord(line, [cell.replace(",", ".") if cell.count(",") == 1 else cell])
        for line, cell in enumerate(cells, 2)
    ]
    sheet, grid, settings = Sheet(Path()), Grid(";", [heading], rows), Settings(decimal=".")
    columns = drafted_columns(
        Found(sheet, grid, peeked_table(sheet, grid, False, settings)), schema, settings
    )
    return columns[0] if columns else None


def from_names(naming: Naming, names: list[str], schema: SchemaSpec | None) -> list[tuple[NameField, Values]]:
    """`names` are the paths from the manifest, of files that match."""
    matches, found = [naming.pattern.match(name) or {} for name in names], []
    for field in naming.fields:
        cells, name = [match[field.name] for match in matches], field.name.rpartition("_")[0]
        column = None
        if field.unit is not None:
            column = _drafted(f"{name} ({field.unit})" if field.unit else name, ["1"], schema)
        if column is None:
            column = label_column(name, "", text=True)
        else:
            column.settings = {"from": ""} | ({"unit": field.unit} if field.unit else {}) | column.settings
            column.guesses += filter(None, [field.guess])
        earlier = naming.parts[max(next(n for n, part in enumerate(naming.parts) if part is field) - 2, 0)]
        words = field.before or (earlier if isinstance(earlier, str) and not earlier.endswith("/") else "")
        found.append((field, Values(column, cells, words)))
    return found


def _required_as(label: str, schema: SchemaSpec | None) -> str | None:
    """The quantity that a schema requires under this very label."""
    words = words_of(unit_in(label).name)
    quantities = schema.quantities if schema else {}
    return next(
        (name for name, q in quantities.items() if q.required and words in map(words_of, (name, *q.aliases))),
        None,
    )


def required_from_above(grid: Grid, columns: list[Column], schema: SchemaSpec | None) -> list[Column]:
    """Columns for what the schema requires and the rows lack, where one line above the header gives it."""
    settings, found = settings_above(grid) if schema else [], {}
    for setting in settings:
        name, label = _required_as(setting.heading, schema), split_heading(setting.heading)[0]
        is_new = name not in (None, *found, *(column.name for column in columns))
        if not is_new or len(positions([other.heading for other in settings], label)) != 1:
            continue
        if (column := _drafted(setting.heading, [setting.cell], schema)) and column.name == name:
            column.settings = {"from": label, "above": True} | column.settings
            found[name] = column
    return list(found.values())


def from_above(files: list[DataFile], schema: SchemaSpec | None) -> list[Values]:
    """The settings that every file has once: those with a unit, those that differ, and those that are required."""
    each, found = [settings_above(file.entry.grid) for file in files], []
    for setting in each[0]:
        label = split_heading(setting.heading)[0]
        places = [positions([other.heading for other in own], label) for own in each]
        if any(len(own) != 1 for own in places):
            continue
        cells = [own[place].cell for own, (place,) in zip(each, places, strict=True)]
        column = _drafted(setting.heading, cells, schema)
        if column is None or not (column.found.unit or len(set(cells)) > 1 or _required_as(label, schema)):
            continue
        if column.found.kind != "number" or not (
            column.found.unit or any("." in cell or "," in cell for cell in cells)
        ):
            column = label_column(column.name, label, text=True)
        column.settings = {"from": label, "above": True} | column.settings
        found.append(Values(column, cells, label))
    return found[:MOST_SETTINGS]
