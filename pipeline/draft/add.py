"""Copy a file into a campaign, and draft its manifest and a first study. Every guess is marked."""

import difflib
import json
import keyword
import re
import shutil
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import InputError
from ..base.files import file_digest, replacing, write_text
from ..base.limits import limits_in_si, units_that_fit
from ..base.units import GAUGE, parse_unit, unit_for
from ..ingest.headings import DIFFERENCE, POWER_OF_TEN, unit_in
from ..read.find import find_by_line
from ..read.header import positions, split_heading
from ..read.lines import summaries
from ..read.times import STAMP
from ..workspace.campaign import CampaignSpec
from ..workspace.document import checked_name, load
from ..workspace.schema import QuantitySpec, SchemaSpec
from ..workspace.workspace import Workspace
from .peek import Found, Settings, tables_in
from .records import Draft, PeekedColumn

BLANK = "?"  # in a manifest it stops the run until it is filled in


@dataclass
class Column:
    name: str
    found: PeekedColumn
    settings: dict[str, object] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z0-9]+", unicodedata.normalize("NFKD", text.replace("Δ", "delta ")).lower())


def _unique(name: str, taken: set[str], joint: str = "_") -> str:
    found = next(
        option
        for n in range(1, len(taken) + 2)
        if (option := f"{name}{joint}{n}" if n > 1 else name) not in taken
    )
    taken.add(found)
    return found


def _likeness(column: PeekedColumn, name: str, quantity: QuantitySpec) -> float:
    """Zero if the column cannot be this quantity; else the more alike their names, the nearer to one."""
    if (column.kind == "text" and not quantity.text) or (column.kind == "time" and quantity.unit != "s"):
        return 0
    try:
        unit_for(GAUGE.get(column.unit or "", column.unit or quantity.unit), quantity.unit)
    except ValueError:
        return 0
    own, best = (
        [word for word in _words(column.name) if word not in _words(column.unit or "")]
        or _words(column.name),
        0.0,
    )
    for words in map(_words, (name, *quantity.aliases)):
        begun = sum(any(other.startswith(word) for other in words) for word in own if len(word) > 2)
        similar = difflib.SequenceMatcher(None, "".join(own), "".join(words)).ratio()
        best = max(
            best,
            similar if similar > 0.8 else 0,
            0.5 * begun / max(len(own), 1) + 0.3 * similar if begun else 0,
        )
    return best


def _named(columns: list[PeekedColumn], schema: SchemaSpec | None) -> list[Column]:
    quantities = schema.quantities if schema else {}
    pairs = sorted(
        (-_likeness(c, name, q), c.position, name) for c in columns for name, q in quantities.items()
    )
    names: dict[int, str] = {}
    for likeness, position, name in pairs:
        if -likeness > 0.5 and position not in names and name not in names.values():
            names[position] = name
    taken, drafted = set(quantities), []
    for found in columns:
        plain = "_".join(_words(found.name))[:60].strip("_") or "column"
        plain = (
            plain if plain[0].isalpha() and not keyword.iskeyword(plain) and plain != "pi" else f"c_{plain}"
        )
        column = Column(names.get(found.position) or _unique(plain, taken), found)
        if found.position in names and column.name != plain:
            column.guesses.append(f"that this is {column.name}")
        drafted.append(column)
    return drafted


def _number_settings(column: Column, quantity: QuantitySpec | None) -> None:
    found, (_, _, sure) = column.found, unit_in(column.found.heading)
    unit = found.unit
    if unit and not sure:
        column.guesses.append("the unit, from the heading's ending")
    if unit is None and quantity and not quantity.text and found.range:
        fitting = units_that_fit(
            found.range, limits_in_si(quantity.min, quantity.max, quantity.unit), quantity.unit
        )
        unit = fitting[0] if len(fitting) == 1 else BLANK
        column.guesses.append(
            "the unit, from the size of the values" if len(fitting) == 1 else "fill in the unit"
        )
    elif unit is None and not quantity and re.search("[/°]", printed := split_heading(found.heading)[1]):
        unit = BLANK
        column.guesses.append(f"fill in the unit, since '{printed}' could not be read")
    elif unit is None and not (quantity and quantity.text):
        column.guesses.append("that this is a plain number")
    if unit in GAUGE:
        column.settings["barometer"] = BLANK
        column.guesses.append("fill in the barometer")
    elif unit and unit != BLANK and not quantity:
        if "micron" in unit:
            unit = BLANK
            column.guesses.append("fill in mtorr or um for the microns")
        elif unit == "g" and "acc" in found.name.lower():
            unit = "standard_gravity"
            column.guesses.append("that g is not grams")
        elif parse_unit(unit).offset and DIFFERENCE.search(found.name.replace("_", " ")):
            unit = "delta_degC" if parse_unit(unit).scale == 1 else "delta_degF"
            column.guesses.append("that this is a difference")
    if POWER_OF_TEN.search(found.heading):
        column.settings["scale"] = BLANK
        column.guesses.append("fill in what the figures are to be multiplied by")
    column.settings = ({"unit": unit} if unit else {}) | column.settings


def _date_and_clock(entry: Found, columns: list[Column]) -> tuple[Column | None, Column | None]:
    """The two columns that make one stamp, if one has only dates and another only times of day."""
    dates, clocks = [], []
    for column in (column for column in columns if column.found.kind == "time"):
        cells = (row.cells[column.found.position - 1].removesuffix("T00:00:00") for row in entry.grid.rows)
        stamps = [stamp for cell in cells if cell and (stamp := STAMP.fullmatch(cell))]
        dates += [] if any(stamp["hour"] for stamp in stamps) else [column]
        clocks += [] if any(stamp["date"] for stamp in stamps) else [column]
    return (dates[0], clocks[0]) if dates and clocks else (None, None)


def _columns(entry: Found, schema: SchemaSpec | None, settings: Settings) -> list[Column]:
    is_whole = entry.table.rows == len(entry.grid.rows)  # or an empty column may fill further down
    filled = [c for c in entry.table.columns if c.kind != "number" or c.range or not is_whole]
    columns = _named(filled, schema)
    date, clock = _date_and_clock(entry, columns)
    for column in columns:
        if column.found.kind == "number":
            _number_settings(column, schema.quantities.get(column.name) if schema else None)
        elif column.found.kind == "text" or column is date:
            column.settings["text"] = True
            column.guesses += ["that this is text, though it has a unit"] if column.found.unit else []
        else:
            column.settings["timestamp"], doubt = True, column.found.doubt
            if date and column is clock:
                column.settings["date_column"], doubt = date.name, date.found.doubt
            for key in (key for key in ("date_order", "clock") if key in doubt):
                column.settings[key] = BLANK
                column.guesses.append(f"fill in {key}")
            column.settings |= {"date_order": settings.date_order} if settings.date_order else {}
    return columns


def _manifest(
    name: str,
    file: str,
    entry: Found,
    columns: list[Column],
    schema: tuple[str, SchemaSpec] | None,
    settings: Settings,
    several: bool,
) -> str:
    header, title = entry.grid.header, f"tables.{name}"
    by_name = {c.name: positions(header, c.found.heading) == [c.found.position - 1] for c in columns}
    table: dict[str, object] = {"file": file}
    table |= {"sheet": entry.sheet.name} if several and entry.sheet.name else {}
    table |= {key: value for key, value in vars(settings).items() if value and key != "date_order"}
    if not any(by_name.values()):
        table["first_line"] = line = entry.grid.rows[0].line
        if find_by_line(entry.sheet, line).separator != entry.grid.separator:
            table["separator"] = entry.grid.separator
    table |= {"schema": schema[0]} if schema else {}
    first = [row.cells[columns[0].found.position - 1] for row in entry.grid.rows]
    if re.fullmatch(r"(test|run|point|no|id|sample|specimen|case)\w*", columns[0].name) and len(
        set(first)
    ) == len(first):
        table["key"], columns[0].settings = columns[0].name, {}
        columns[0].guesses = []
    lines = [
        f"\n[{title}]",
        *(f"{key} = {_toml(value)}" for key, value in table.items()),
        f"\n[{title}.columns]",
    ]
    for column in columns:
        keys = {
            "from": column.found.heading if by_name[column.name] else column.found.position
        } | column.settings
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
        name = _unique(
            "-".join(_words(entry.table.name if len(found) > 1 else path.stem))[:60].strip("-") or "data",
            taken,
            "-",
        )
        if not (columns := _columns(entry, schema and schema[1], settings)):
            continue
        several = len({other.sheet.name for other in found}) > 1 or any(
            "holds no rows" in warning for warning in warnings
        )
        text += _manifest(name, path.name, entry, columns, schema, settings, several)
        refs.append(f"{campaign}/{name}")
        drafted = {column.found.position for column in columns}
        warnings += [
            f"{column.name} has no numbers, and was left out."
            for column in entry.table.columns
            if column.position not in drafted
        ]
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
