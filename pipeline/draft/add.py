"""Copy a file into a campaign, and draft its manifest and a first study. Every guess is marked."""

import json
import re
import shutil
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..base.errors import InputError
from ..base.files import file_digest, replacing, write_text
from ..read.find import find_by_header, find_by_line
from ..read.formats.workbook import column_letters
from ..read.grid import CELLS
from ..read.header import positions
from ..read.lines import summaries
from ..workspace.campaign import CampaignSpec
from ..workspace.document import checked_name, load
from ..workspace.schema import SchemaSpec
from ..workspace.workspace import Workspace
from .guesses import BLANK, Column, drafted_columns, unique, words_of
from .peek import Found, Settings, tables_in
from .records import Draft

KEY = re.compile(r"(?:test|run|point|no|id|sample|specimen|case)(?:_?(?:no|nr|id|number|name|label))?")


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _is_key(entry: Found, column: Column) -> bool:
    cells = [row.cells[column.found.position - 1] for row in entry.grid.rows]
    is_label = column.found.kind == "text" or all(re.fullmatch(r"\d+\D*", cell) for cell in cells)
    return (
        bool(KEY.fullmatch(column.name))
        and not column.found.unit
        and is_label
        and all(cells)
        and len(set(cells)) == len(cells)
    )


def _pinned(entry: Found, columns: list[Column]) -> tuple[dict[str, str | int], dict[str, object]]:
    """How to pick each column, and the fewest keys with which the table is found again just as it was seen."""
    grid, sheet = entry.grid, entry.sheet
    places: dict[str, str | int] = {column.name: column.found.position for column in columns}
    names = {
        c.name: c.found.heading
        for c in columns
        if positions(grid.header, c.found.heading) == [c.found.position - 1]
    }
    separator: dict[str, object] = (
        {} if sheet.grid or grid.separator == CELLS else {"separator": grid.separator}
    )
    from_line: dict[str, object] = {"first_line": grid.rows[0].line}

    def is_found(form: dict[str, object]) -> bool:
        own = replace(sheet, separators=[grid.separator]) if "separator" in form else sheet
        try:
            found = (
                find_by_line(own, grid.rows[0].line)
                if "first_line" in form
                else find_by_header(own, list(names.values()))
            )
        except InputError:
            return False
        is_same = found.separator == grid.separator and found.header in ([], grid.header)
        return is_same and [row.line for row in found.rows] == [row.line for row in grid.rows]

    for form in ({}, separator) if names else ():
        if is_found(form):
            return places | names, form
    for form in (from_line, from_line | separator):
        if is_found(form):
            return places, form
    if grid.separator == CELLS or not sheet.grid:
        last = column_letters(max(len(row.cells) for row in grid.rows))
        return places, from_line | separator | {"range": f"A{grid.rows[0].line}:{last}{grid.rows[-1].line}"}
    return places, from_line


def _manifest(
    name: str,
    file: str,
    entry: Found,
    columns: list[Column],
    schema: tuple[str, SchemaSpec] | None,
    settings: Settings,
    several: bool,
) -> str:
    title, (picks, form) = f"tables.{name}", _pinned(entry, columns)
    table: dict[str, object] = {"file": file}
    table |= {"sheet": entry.sheet.name} if several and entry.sheet.name else {}
    table |= {key: value for key, value in vars(settings).items() if value and key != "date_order"}
    table |= form | ({"schema": schema[0]} if schema else {})
    if codes := list(dict.fromkeys(code for column in columns for code in column.found.codes)):
        table["missing"] = codes
    if _is_key(entry, columns[0]):
        table["key"], columns[0].settings, columns[0].guesses = columns[0].name, {}, []
    lines = [
        f"\n[{title}]",
        *(f"{key} = {_toml(value)}" for key, value in table.items()),
        f"\n[{title}.columns]",
    ]
    for column in columns:
        keys = {"from": picks[column.name]} | column.settings
        keys |= {"guessed": "; ".join(column.guesses)} if column.guesses else {}
        pairs = ", ".join(f"{key} = {_toml(value)}" for key, value in keys.items())
        lines.append(f"{column.name} = {{ {pairs} }}")
    for line, _ in summaries(entry.grid):
        lines += [
            f"\n[[{title}.exclusions]]",
            f"line = {line}",
            'reason = "Guessed to be a total or a statistic"',
        ]
    if missing := list(_missing(columns, schema[1] if schema else None)):
        lines += [
            f"\n[{title}.constants]",
            *(f'{name} = "{BLANK}"  # required, and not in the file' for name in missing),
        ]
    return "\n".join(lines) + "\n"


def _missing(columns: list[Column], schema: SchemaSpec | None) -> Iterator[str]:
    names = {column.name for column in columns}
    return (
        name
        for name, quantity in (schema.quantities if schema else {}).items()
        if quantity.required and name not in names
    )


def _study(workspace: Workspace, ref: str, columns: list[Column], schema: SchemaSpec | None) -> str | None:
    """The schema's own model if the table can feed it, or else a straight line."""
    names = {column.name for column in columns} | set(_missing(columns, schema))
    if schema and schema.starter and (model := workspace.models.get(schema.starter.model)):
        fed = all(name in names for name, q in model.inputs.items() if q.required) and all(
            names & set(g) for g in model.one_of
        )
        if fed and names & model.outputs.keys():
            fit = "".join(f"{name} = {{}}\n" for name in schema.starter.fit)
            return f'# A first study, guessed.\nmodel = "{model.name}"\ndata = [{_toml(ref)}]\n\n[fit]\n{fit}'
    numeric = [
        c.name
        for c in columns
        if c.settings.get("timestamp") or (c.found.kind == "number" and (c.settings or c.guesses))
    ]
    measured = [c.name for c in columns if c.name in numeric and (c.found.unit or c.found.kind == "time")]
    numeric = measured if len(measured) > 1 else numeric
    if len(numeric) < 2:
        return None
    return (
        "# A first study, guessed: the last column as a straight line in the first, in SI.\n"
        f'formula = "intercept + slope * {numeric[0]}"\noutput = "{numeric[-1]}"\ndata = [{_toml(ref)}]\n\n'
        "[fit]\nintercept = { start = 0 }\nslope = { start = 1 }\n"
    )


def add(
    workspace: Workspace, path: Path, campaign: str, schema_name: str | None, settings: Settings
) -> Draft:
    """Nothing that is already in the workspace is replaced."""
    try:
        folder = workspace.root / "raw_data" / checked_name(campaign)
        schema = (schema_name, workspace.schema_named(schema_name)[0]) if schema_name else None
    except ValueError as error:
        raise InputError(str(error)) from None
    found, warnings = tables_in(path, settings)
    manifest, copy = folder / "campaign.toml", folder / path.name
    if copy == manifest or (copy.exists() and file_digest(copy) != file_digest(path)):
        raise InputError("the campaign already has another file of this name. Rename the new one.", copy)
    text, taken = (
        f"title = {_toml(campaign)}\n# Check each column that has a `guessed` key, then delete the key.\n",
        set(),
    )
    if manifest.exists():
        spec, document = load(manifest, CampaignSpec)
        text, taken = document.text, {name.lower() for name in spec.tables}
        if any(
            (table.file, table.sheet, table.range) == (path.name, settings.sheet, settings.range)
            for table in spec.tables.values()
        ):
            raise InputError(f"{path.name} has been added already.", manifest)
    refs, guesses, studies = [], [], {}
    for entry in found:
        name = unique(
            "-".join(words_of(entry.table.name if len(found) > 1 else path.stem))[:60].strip("-") or "data",
            taken,
            "-",
        )
        if not (columns := drafted_columns(entry, schema and schema[1], settings)):
            continue
        several = len({other.sheet.name for other in found}) > 1 or any(
            "holds no rows" in warning or "is passed over" in warning for warning in warnings
        )
        text += _manifest(name, path.name, entry, columns, schema, settings, several)
        refs.append(f"{campaign}/{name}")
        drafted = {column.found.position for column in columns}
        if empty := [
            column.name
            for column in entry.table.columns
            if column.position not in drafted and column.name != "Comment"
        ]:
            warnings.append(f"With no numbers, and left out: {', '.join(empty)}.")
        guesses += [f"{name}.{column.name}: {guess}" for column in columns for guess in column.guesses]
        guesses += [
            f"{name}.{missing}: fill in this constant" for missing in _missing(columns, schema and schema[1])
        ]
        guesses += [f"{name}: that line {line} is no measurement" for line, _ in summaries(entry.grid)]
        target = workspace.root / "models" / f"{campaign}-{name}.toml"
        if (
            not studies
            and not target.exists()
            and (study := _study(workspace, refs[-1], columns, schema and schema[1]))
        ):
            studies[target] = study
    if not copy.exists():
        with replacing(copy) as temporary:
            shutil.copyfile(path, temporary)
    for target, content in {manifest: text, **studies}.items():
        write_text(target, content)
    return Draft(
        manifest=str(manifest),
        tables=refs,
        studies=list(map(str, studies)),
        guesses=guesses,
        warnings=warnings,
    )
