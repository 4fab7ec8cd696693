"""An earlier table's part of the manifest, written again for new files."""

import copy
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...base.errors import InputError
from ...base.wording import listing, number
from ...read.header import positions
from ...read.kinds import is_value, number_in
from ...workspace.campaign import TableSource
from ...workspace.stated import ConstantSpec
from ..alike import DataFile
from ..campaign import Campaign
from ..guesses import BLANK, Column, unique
from ..manifest import as_toml, entries, table_text
from ..peek import Settings
from .columns import Keys, carried, columns_in, date_order_of, keep_accuracy, label_of, same_words, scale_of
from .files import Earlier
from .other_words import chosen, for_constants, is_something_else, renamed

OF_THE_FILE = (
    "file",
    "files",
    "sheet",
    "range",
    "encoding",
    "separator",
    "decimal",
    "first_line",
    "channels",
)
OF_THE_DATA = ("corrections", "exclusions", "acknowledged", "second_reading")
NUMBER_KEYS = ("scale", "relative_uncertainty")
SET_KEYS = ("unit", "barometer", "accuracy", "full_scale", "uncertainty", "clock", *NUMBER_KEYS)
NAME_A_COLUMN = ("same_as", "uncertainty_column", "date_column", "millisecond_column")


@dataclass
class NewTable:
    """`missing` are the earlier columns that the new files lack, and `spare` what they have besides."""

    source: TableSource
    name: str
    keys: Keys
    files: list[DataFile] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    spare: list[Column] = field(default_factory=list)
    columns: dict[str, Column] = field(default_factory=dict)
    is_by_number: bool = False  # the earlier header was of no use, and the new one is the same
    scales: dict[str, str] = field(default_factory=dict)  # of the earlier readings, by their error sources


def without_its_data(campaign: Campaign, source: TableSource, name: str) -> NewTable:
    """The earlier table, less all that was true only of its own files."""
    keys = copy.deepcopy(tomllib.loads(source.document.text)["tables"][source.name])
    dropped = [key for key in OF_THE_DATA if keys.pop(key, None)]
    if keys.get("steady", {}).pop("windows", None):
        dropped.append("steady windows")
    if [join.pop("shift") for join in keys.get("joins", []) if "shift" in join]:
        dropped.append("the shift of a join")
    if any("origin" in column for column in keys.get("columns", {}).values()):
        dropped.append("the origin of its times")
    for key in (*OF_THE_FILE, "title", "source"):
        keys.pop(key, None)
    if dropped:
        campaign.notes.append(
            f"{name}: not taken over, as they belong to the earlier data: {listing(dropped)}."
        )
    return NewTable(source, name, keys)


def _span(column: Column) -> str:
    return " to ".join(number(end, 4) for end in column.found.range or ())


def _say_what_differs(campaign: Campaign, table: NewTable, old: Column, new: Column) -> None:
    place = f"{table.name}.{new.name}"
    if old.found.heading != new.found.heading or old.found.unit != new.found.unit:
        unit = f", in {new.settings['unit']}" if new.settings.get("unit", BLANK) != BLANK else ""
        campaign.notes.append(f"{place}: read from {label_of(new)}{unit}. It was {label_of(old)}.")
    is_unseen = not new.found.unit or "scale" in new.settings or "ignore_heading" in new.settings
    if is_unseen and new.found.range and new.settings.get("unit", "1") not in ("1", BLANK):
        scale = f" with scale = {new.settings['scale']}" if "scale" in new.settings else ""
        before = (
            "" if new.settings.get("scale") != table.keys["columns"][new.name].get("scale") else ", as before"
        )
        campaign.guesses.append(
            f"{place}: that it is in {new.settings['unit']}{scale}{before}, which the file does not say. "
            f"It reads {_span(new)}, and read {_span(old)}"
        )
    campaign.guesses += [f"{place}: {guess}" for guess in new.guesses]


def _settle_dates(campaign: Campaign, table: NewTable, earlier: Earlier, pairs: dict[str, Column]) -> None:
    """The order of day and month is the one given, else the one that the new dates show, else the earlier one."""
    for name in (name for name in pairs if table.columns[name].settings.get("timestamp")):
        keys, given = table.columns[name].settings, pairs[name].settings.get("date_order")
        before = table.keys["columns"][name].get("date_order")
        dates = str(keys.get("date_column", name))
        new = table.columns.get(dates, table.columns[name])
        shown = before != "ymd" and date_order_of([file.entry for file in table.files], new)
        if given and given != BLANK:
            keys["date_order"] = given
        elif shown and (given or before or len(table.files) > 1):
            keys["date_order"] = shown
        elif before or given:
            old = earlier.columns.get(dates, earlier.columns[name])
            keys["date_order"] = order = before or date_order_of([earlier.entry], old) or BLANK
            doubt = "fill in date_order" if order == BLANK else f"that the dates are {order}, as before"
            campaign.guesses.append(f"{table.name}.{name}: {doubt}")


def _mend_references(table: NewTable, pairs: dict[str, Column], shown: list[Column]) -> None:
    """A time that now stands in two columns needs both, and a repeat of an absent column stands alone."""
    for name, column in list(table.columns.items()):
        if column.settings.get("same_as") in table.missing:
            del column.settings["same_as"]
        for key in ("date_column", "millisecond_column"):
            drafted = next((x for x in shown if x.name == pairs[name].settings.get(key)), None)
            if not drafted or key not in column.settings:
                continue
            other = next((other for other, x in pairs.items() if x is drafted), None)
            if other is None:
                other = unique(drafted.name, set(table.keys["columns"]))
                table.columns[other] = Column(other, drafted.found, drafted.settings)
                table.spare.remove(drafted)
            column.settings[key] = other


def _set_keys(column: Column, facts: Mapping[str, str]) -> None:
    """Apply what --set says of a column, as in hot.unit="degF"."""
    for key in (key for key in SET_KEYS if f"{column.name}.{key}" in facts):
        text = facts[f"{column.name}.{key}"]
        column.settings[key] = number_in(text) if key in NUMBER_KEYS and is_value(text) else text
        column.guesses = [guess for guess in column.guesses if not guess.startswith("fill in")]
    if column.settings.get("barometer") == "none":
        del column.settings["barometer"]


def _require_settled(table: NewTable) -> None:
    """A blank in the manifest would stop the studies that the table joins, so it is asked for now."""
    for name, column in table.columns.items():
        for key in (key for key, value in column.settings.items() if value == BLANK):
            option = "--date-order" if key == "date_order" else f'--set {name}.{key}="…"'
            option += ', or "none" if the pressure is absolute' if key == "barometer" else ""
            raise InputError(
                f"the {key} of {label_of(column)} cannot be told from this file, and may not be that of "
                f"{table.source.ref}. Give it with {option}.",
                table.files[0].path,
                table.files[0].entry.grid.header_line,
            )


def read_constants(
    campaign: Campaign, table: NewTable, earlier: Earlier, constants: Mapping[str, ConstantSpec]
) -> None:
    """Read from the new files what were constants of the earlier tables, where they now give that."""
    for name, column in for_constants(campaign.workspace, earlier, constants, table.spare).items():
        if name not in table.keys["columns"] and BLANK not in column.settings.values():
            table.columns[name] = column
            table.spare = [other for other in table.spare if other.found is not column.found]
            campaign.guesses.append(
                f"{table.name}.{name}: that it is {label_of(column)}. It was {constants[name].value}"
            )


def pair_columns(
    campaign: Campaign, table: NewTable, earlier: Earlier, settings: Settings, facts: Mapping[str, str]
) -> None:
    """Find each earlier column in the first of the new files."""
    keys, entry = table.keys["columns"], table.files[0].entry
    shown = columns_in(entry, settings)
    table.is_by_number = bool(table.source.spec.first_line) and entry.grid.header == earlier.entry.grid.header
    named = chosen(earlier, shown, facts)
    for name, column in named.items():
        if is_something_else(campaign.workspace, table.source, name, column):
            campaign.warnings.append(
                f"{table.name}.{name}: {label_of(column)} seems to be another quantity, yet it is read as {name} "
                "with no conversion. If it is another, use --study in place of --like."
            )
    others = {name: column for name, column in earlier.columns.items() if name not in named}
    pairs = named | same_words(others, keys, [column for column in shown if column not in named.values()])
    table.spare = [column for column in shown if column not in pairs.values()]
    table.missing = [x for x in keys if x not in pairs and not table.source.spec.field_of(x)]
    for name in (name for name in table.missing if name in earlier.columns and "same_as" not in keys[name]):
        old = earlier.columns[name]
        for new in (x for x in table.spare if positions([x.found.name], old.found.name)):
            raise InputError(
                f"{label_of(new)} cannot be read as {label_of(old)} of {table.source.ref} was. "
                "Its unit is of another kind, or two columns have these words. Correct the heading.",
                table.files[0].path,
                entry.grid.header_line,
            )
    guessed = renamed(campaign.workspace, earlier, [x for x in table.missing if x not in facts], table.spare)
    pairs |= guessed
    table.spare = [column for column in table.spare if column not in guessed.values()]
    for name in (name for name in keys if name in pairs):
        table.columns[name] = column = carried(name, keys[name], earlier.columns[name], pairs[name])
        _set_keys(column, facts)
        if f"{name}.accuracy" not in facts:
            was, now = (scale_of(x.get("unit"), "barometer" in x) for x in (keys[name], column.settings))
            if scale := keep_accuracy(column.settings, was, now):
                table.scales |= dict.fromkeys(table.source.spec.columns[name].error_source, scale)
        if name in guessed:
            column.guesses = list(dict.fromkeys([*column.guesses, f"that this is {name}"]))
        elif isinstance(keys[name]["from"], int) and entry.grid.header != earlier.entry.grid.header:
            column.guesses.append(f"that this is {name}, which was picked by its number")
        _say_what_differs(campaign, table, earlier.columns[name], column)
    table.missing = [name for name in table.missing if name not in guessed]
    _mend_references(table, pairs, shown)
    _settle_dates(campaign, table, earlier, pairs)
    _require_settled(table)


def place_in_files(
    table: NewTable, place: Keys, fields: dict[str, Keys], paths: list[str], settings: Settings
) -> None:
    """Add the keys with which the table and its columns are found in the new files, which lie at these `paths`."""
    first = table.files[0]
    place = place | {"key": table.keys.get("key", [])}
    place |= {"sheet": first.sheet} if first.sheet and {x.sheet for x in table.files} == {first.sheet} else {}
    place |= {"channels": first.channels} if first.channels else {}
    totals = {path: x.entry for path, x in zip(paths, table.files, strict=True)} if "files" in place else None
    text = table_text("new", place, first.entry, list(table.columns.values()), None, settings, totals)
    drafted = tomllib.loads(text)["tables"]["new"]
    if table.is_by_number:
        drafted["first_line"] = first.entry.grid.rows[0].line
        for name, column in table.columns.items():
            drafted["columns"][name] |= {"from": column.found.position} if column.found.position else {}
    columns = fields | drafted.pop("columns")
    codes = table.source.spec.missing + drafted.pop("missing", [])
    cells = (
        {cell.strip() for row in first.entry.grid.rows for cell in row.cells}
        if table.source.spec.totals
        else set()
    )
    if totals_kept := [
        x for x in table.keys.pop("totals", []) if {str(y) for y in (x["row"], *x.get("of", ()))} <= cells
    ]:
        table.keys["totals"] = totals_kept
    order = [*table.keys["columns"], *columns]
    table.keys = drafted | table.keys | {"columns": {x: columns[x] for x in order if x in columns}}
    table.keys |= {"missing": list(dict.fromkeys(codes))} if codes else {}
    table.missing = [name for name in dict.fromkeys(order) if name not in columns]
    if not table.source.spec.key or (
        len(table.source.spec.key) == 1 and table.source.spec.key[0] in table.missing
    ):
        del table.keys["key"]


def as_text(name: str, keys: dict[str, Any]) -> str:
    """A table as a person would write it, with a line for each column, constant and reduction."""
    title = "tables." + entries({name: 0})[0].removesuffix(" = 0")
    lines = [f"\n[{title}]"]
    for key, value in keys.items():
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            lines += [f"{key} = [", *(f"    {as_toml(item)}," for item in value), "]"]
        elif key not in ("columns", "constants"):
            lines += entries({key: value})
    for key in (key for key in ("columns", "constants") if keys.get(key)):
        lines += [f"\n[{title}.{key}]", *entries(keys[key])]
    return "\n".join(lines) + "\n"
