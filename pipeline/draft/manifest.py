"""A drafted table, and a first study of it, as TOML."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ...models.declare import Model
from ..base.errors import InputError
from ..read.find import find_by_header, find_by_line
from ..read.formats.workbook import column_letters
from ..read.grid import CELLS
from ..read.header import positions
from ..read.lines import summaries
from ..workspace.schema import SchemaSpec
from ..workspace.workspace import Workspace
from .guesses import BLANK, PLAIN_NAME, RATIO, Column
from .matching import match_columns, quantities_in
from .peek import Found, Settings
from .words import words_in

PLAIN_FIT = "offsets = false  # plain least squares; true lets each trace or group have an offset\n"
Schema = tuple[str, SchemaSpec] | None  # with its name
KEY = re.compile(r"(?:test|run|point|no|id|sample|specimen|case)(?:_?(?:no|nr|id|number|name|label))?")


def as_toml(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(entries(value))} }}" if value else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _is_key(entry: Found, column: Column) -> bool:
    cells = entry.cells(column.found)
    is_label = column.found.kind == "text" or all(re.fullmatch(r"\d+\D*", cell) for cell in cells)
    return (
        bool(KEY.fullmatch(column.name))
        and not column.found.unit
        and is_label
        and all(cells)
        and len(set(cells)) == len(cells)
    )


def _runs_and_clock(entry: Found, columns: list[Column]) -> list[str] | None:
    """The key of logs that lie one below another: a column that names the run, and a time that begins again in each."""
    own = {column.name: column for column in columns if "from" not in column.settings}
    run = next(
        (column for name, column in own.items() if KEY.fullmatch(name) and not column.found.unit), None
    )
    if run is None or "time" not in own or not own["time"].found.unit:
        return None
    places = (run.found.position - 1, own["time"].found.position - 1)
    pairs = [
        tuple(row.cells[place].strip() for place in places)
        for row in entry.grid.rows
        if len(row.cells) > max(places)
    ]
    runs, times = ({pair[part] for pair in pairs} for part in (0, 1))
    is_key = len(set(pairs)) == len(entry.grid.rows) and "" not in runs | times
    return [run.name, "time"] if is_key and max(len(runs), len(times)) < len(pairs) else None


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


def entries(keys: Mapping[str, object]) -> list[str]:
    return [
        f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else as_toml(key)} = {as_toml(value)}"
        for key, value in keys.items()
    ]


def table_text(
    name: str,
    place: Mapping[str, object],
    entry: Found,
    columns: list[Column],
    schema: Schema,
    settings: Settings,
    totals: Mapping[str, Found] | None = None,
) -> str:
    """`place` holds the keys that say where the table is. One of several files has `totals` to be sought in each."""
    title, (picks, form) = f"tables.{name}", _pinned(entry, [c for c in columns if "from" not in c.settings])
    if "channels" in place:  # its columns are not the file's own
        picks, form = {column.name: column.found.heading for column in columns}, {}
    table = dict(place) | {
        key: value for key, value in vars(settings).items() if value and key != "date_order"
    }
    table |= form | ({"schema": schema[0]} if schema else {})
    if totals and "range" in form:  # the other files may be longer
        table["range"] = str(form["range"]).rstrip("0123456789")
    if codes := list(dict.fromkeys(code for column in columns for code in column.found.codes)):
        table["missing"] = codes
    if "key" not in table and _is_key(entry, columns[0]):
        table["key"], columns[0].settings, columns[0].guesses = columns[0].name, {}, []
    elif "key" not in table and (stacked := _runs_and_clock(entry, columns)):
        table["key"] = stacked
    lines = [f"\n[{title}]", *entries(table), f"\n[{title}.columns]"]
    for column in columns:
        keys = {"from": picks.get(column.name)} | column.settings
        lines += entries(
            {column.name: keys | ({"guessed": "; ".join(column.guesses)} if column.guesses else {})}
        )
    for file, found in (totals or {"": entry}).items():
        for line, _ in summaries(found.grid):
            keys = ({"file": file} if file else {}) | {
                "line": line,
                "reason": "Guessed to be a total or a statistic",
            }
            lines += [f"\n[[{title}.exclusions]]", *entries(keys)]
    if missing := list(missing_from(columns, schema[1] if schema else None)):
        lines += [
            f"\n[{title}.constants]",
            *(f'{name} = "{BLANK}"  # {_why_blank(name, columns, schema)}' for name in missing),
        ]
    return "\n".join(lines) + "\n"


def _why_blank(name: str, columns: list[Column], schema: Schema) -> str:
    """Say that a required quantity is not in the file only if no column could be it."""
    own = {column.found.position: column for column in columns if "from" not in column.settings}
    matches = match_columns([column.found for column in own.values()], quantities_in(schema and schema[1]))
    if places := matches.questions.get(name) or matches.near.get(name):
        names = " or ".join(own[place].name for place in places)
        return f"required. If it is the column {names}, rename that column and delete this line"
    return "required, and not in the file"


def missing_from(columns: list[Column], schema: SchemaSpec | None) -> Iterator[str]:
    names = {column.name for column in columns}
    return (
        name
        for name, quantity in (schema.quantities if schema else {}).items()
        if quantity.required and name not in names
    )


def _fit_lines(model: Model, fit: Sequence[str]) -> list[str]:
    """A constant with no default starts from the model's typical case."""
    starts = {name: float(model.typical[name]) for name in fit if name in model.typical}
    defaults = {name for name, quantity in model.parameters.items() if quantity.default is not None}
    return entries({x: {"start": starts[x]} if x in starts.keys() - defaults else {} for x in fit})


def _defaults_as_rival(model: Model, fit: Sequence[str]) -> list[str]:
    """A study is compared with published constants anyway. Other defaults must be entered as a rival."""
    own = [model.parameters[name] for name in fit if name in model.parameters]
    lacking = [name for name in fit if name in model.parameters and model.parameters[name].default is None]
    if len(lacking) == len(own) or not (lacking or any(quantity.origin == "fitted" for quantity in own)):
        return []
    title = f"The defaults, with only {' and '.join(lacking)} fitted" if lacking else "The defaults"
    lines = [
        f"baseline = {as_toml(title)}",
        "",
        f"[rivals.{as_toml(title)}]",
        f"model = {as_toml(model.name)}",
    ]
    return lines + [f"fit.{line}" for line in _fit_lines(model, lacking)]


def model_study(model: Model, ref: str, fit: Sequence[str], outputs: Sequence[str]) -> str:
    residual = {"residual": model.drafting.residual} if model.drafting.residual else {}
    lines = [
        f"# A first study. `cryoval models {model.name}` lists the constants that can be fitted.",
        f"model = {as_toml(model.name)}",
        f"data = {as_toml([ref])}",
        PLAIN_FIT.rstrip(),
        *_defaults_as_rival(model, fit),
        "",
        "[outputs]",
        *entries(dict.fromkeys(outputs, residual)),
        "",
        "[fit]",
        *_fit_lines(model, fit),
    ]
    return "\n".join(lines) + "\n"


def first_study(
    workspace: Workspace, ref: str, columns: list[Column], schema: SchemaSpec | None
) -> str | None:
    """The schema's own model if the table can feed it, or else a straight line if it has just two quantities."""
    names = {column.name for column in columns} | set(missing_from(columns, schema))
    if schema and schema.starter and (model := workspace.models.get(schema.starter.model)):
        fed = all(name in names for name, q in model.inputs.items() if q.required) and all(
            names & set(g) for g in model.one_of
        )
        measured = [name for group in model.measured for name in [x for x in group if x in names][:1]]
        if fed and (outputs := measured or [name for name in model.outputs if name in names]):
            return model_study(model, ref, schema.starter.fit or model.drafting.fit, outputs)
    varied = varied_quantities(columns)
    if len(varied) != 2:
        return None
    x, y = sorted(varied, key=lambda name: name != "time")
    return straight_line(ref, x, y, f"{y} as a straight line in {x}")


def _is_quantity(column: Column, headings: set[str]) -> bool:
    """Tell a quantity from a date, a run number, an index, an uncertainty, and a quotient of others such as k/T."""
    found = column.found
    if found.kind != "number" or not (column.settings or column.guesses or RATIO.search(found.name)):
        return False
    is_label = KEY.fullmatch(column.name) or PLAIN_NAME.search(column.name.replace("_", " "))
    is_other = any(word in ({"date"}, {"uncertainty"}) for word in words_in(found.name))
    parts = re.split(r" ?[/*×·] ?", found.name)
    is_derived = len(parts) > 1 and headings.issuperset(parts)
    return not (column.settings.get("text") or (is_label and not found.unit) or is_other or is_derived)


def varied_quantities(columns: list[Column]) -> list[str]:
    """Give the names of the quantities that are not the same in every row."""
    headings = {column.found.name for column in columns}
    return [c.name for c in columns if _is_quantity(c, headings) and len(set(c.found.range or ())) != 1]


def straight_line(ref: str, x: str, y: str, about: str) -> str:
    return (
        f"# A first study, guessed: {about}, in SI.\n"
        f'formula = "intercept + slope * {x}"\noutput = "{y}"\ndata = [{as_toml(ref)}]\n{PLAIN_FIT}\n'
        "[fit]\nintercept = { start = 0 }\nslope = { start = 1 }\n"
    )
