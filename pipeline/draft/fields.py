"""Drafted columns for what each file has one value of: the fields of its name, and the settings above its header."""

from collections.abc import Container, Mapping
from pathlib import Path

from ..read.grid import Grid, Sheet
from ..read.header import positions, split_heading
from ..read.preamble import settings_above
from ..read.text import TextRecord
from ..workspace.schema import QuantitySpec, SchemaSpec
from .alike import DataFile
from .guesses import Column, drafted_columns
from .matching import Fit, match_columns, quantities_in
from .names import NameField, Naming
from .peek import Found, Settings, peeked_table
from .records import PeekedColumn
from .run_sheet import Values

MOST_SETTINGS = 30
POINT = Settings(decimal=".")


def label_column(name: str, source: str, **settings: object) -> Column:
    found = PeekedColumn(name=name, unit=None, values=[], kind="text", heading="", position=0)
    return Column(name, found, {"from": source, **settings})


def _table(headings: list[str], rows: list[list[str]]) -> Found:
    records = [
        TextRecord(line, [cell.replace(",", ".") if cell.count(",") == 1 else cell for cell in cells])
        for line, cells in enumerate(rows, 2)
    ]
    sheet, grid = Sheet(Path()), Grid(";", headings, records)
    return Found(sheet, grid, peeked_table(sheet, grid, False, POINT))


def peeked_setting(heading: str, cell: str) -> PeekedColumn | None:
    columns = _table([heading], [[cell]]).table.columns
    return columns[0] if columns else None


def _drafted(heading: str, cells: list[str], schema: SchemaSpec | None) -> Column | None:
    """As it would be if it stood in a table with a row for each file."""
    columns = drafted_columns(_table([heading], [[cell] for cell in cells]), schema, POINT, Fit.PARTIAL)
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


def facts_above(
    grid: Grid, wanted: Mapping[str, QuantitySpec], labels: Container[str] | None = None
) -> dict[str, Column]:
    """Give a column for each wanted quantity that one line above the header states, under one of any `labels`.

    An instrument writes many such lines, so a label must have one of the quantity's names. The time at which
    a file was begun is no fact of the test.
    """
    settings = settings_above(grid)
    headings = [setting.heading for setting in settings]
    own = [s for s in settings if len(positions(headings, split_heading(s.heading)[0])) == 1]
    own = [s for s in own if labels is None or split_heading(s.heading)[0] in labels]
    peeked = [
        column.model_copy(update={"position": place})
        for place, setting in enumerate(own)
        for column in _table([setting.heading], [[setting.cell]]).table.columns
        if column.kind != "time"
    ]
    found, matches = {}, match_columns(peeked, wanted, Fit.PARTIAL)
    for name, place in matches.found.items():
        setting = own[place]
        schema = SchemaSpec(quantities={name: wanted[name]})
        column = _drafted(setting.heading, [setting.cell], schema)
        if column and column.name == name and (name != "time" or column.found.unit):
            column.settings = {"from": split_heading(setting.heading)[0], "above": True} | column.settings
            found[name] = column
    return found


def required_from_above(grid: Grid, columns: list[Column], schema: SchemaSpec | None) -> list[Column]:
    """Columns for what the schema requires and the rows lack, where one line above the header gives it."""
    names = {column.name for column in columns}
    wanted = {name: q for name, q in quantities_in(schema).items() if q.required and name not in names}
    return list(facts_above(grid, wanted).values()) if wanted else []


def from_above(files: list[DataFile], schema: SchemaSpec | None) -> list[Values]:
    """The settings that every file has once: those with a unit, those that differ, and those that are required."""
    each, found = [settings_above(file.entry.grid) for file in files], []
    required = {name for name, quantity in quantities_in(schema).items() if quantity.required}
    for setting in each[0]:
        label = split_heading(setting.heading)[0]
        places = [positions([other.heading for other in own], label) for own in each]
        if any(len(own) != 1 for own in places):
            continue
        cells = [own[place].cell for own, (place,) in zip(each, places, strict=True)]
        column = _drafted(setting.heading, cells, schema)
        if column is None or not (column.found.unit or len(set(cells)) > 1 or column.name in required):
            continue
        if column.found.kind != "number" or not (
            column.found.unit or any("." in cell or "," in cell for cell in cells)
        ):
            column = label_column(column.name, label, text=True)
        column.settings = {"from": label, "above": True} | column.settings
        found.append(Values(column, cells, label))
    return found[:MOST_SETTINGS]
