"""A column of an earlier table, as a new file has it: perhaps in another place, or in another unit."""

import re
from collections.abc import Mapping
from typing import Any

from ...base.accuracy import on_scale
from ...base.units import gauge_of, parse_unit
from ...ingest.headings import POWER_OF_TEN
from ...read.header import positions, split_heading
from ...read.kinds import is_value, number_in
from ...read.preamble import settings_above
from ...read.printed_units import unit_in
from ...workspace.campaign import ColumnSpec
from ..guesses import BLANK, Column, drafted_columns
from ..peek import Found, Settings
from ..records import PeekedColumn

Keys = dict[str, Any]  # a part of a manifest, as it is written
OF_A_TIME = ("timestamp", "date_column", "millisecond_column", "serial", "date_order", "clock")
OF_A_UNIT = ("unit", "scale", "ignore_heading", "barometer", "axis")
IN_THE_UNIT = ("uncertainty", "systematic_uncertainty", "accuracy", "full_scale")  # if they are bare numbers
DAY_AND_MONTH = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]")
BARE_TERM = re.compile(r"(?:^|(?<=[^eE]\+))\s*(\d[\d.]*(?:[eE][-+]?\d+)?)\s*(?=\+|$)")


def columns_in(entry: Found, settings: Settings) -> list[Column]:
    """The columns of a table, and then the settings above its header."""
    columns = drafted_columns(entry, None, settings)
    for setting in settings_above(entry.grid):
        printed = unit_in(setting.heading)
        is_number = is_value(setting.cell)
        found = PeekedColumn(
            name=printed.name,
            unit=printed.unit or None,
            values=[number_in(setting.cell) if is_number else setting.cell],
            kind="number" if is_number else "text",
            heading=setting.heading,
            position=0,
        )
        keys = {"from": split_heading(setting.heading)[0], "above": True}
        keys |= {"unit": found.unit} if found.unit else {}
        columns.append(Column(printed.name, found, keys))
    return columns


def earlier_column(spec: ColumnSpec, entry: Found, shown: list[Column]) -> Column | None:
    """What a manifest's column picks in its own file."""
    shown = [column for column in shown if spec.above == ("above" in column.settings)]
    if spec.above:
        places = positions([column.found.heading for column in shown], str(spec.source))
        return shown[places[0]] if places else None
    places = [spec.source - 1] if isinstance(spec.source, int) else positions(entry.grid.header, spec.source)
    empty = [Column(found.name, found) for found in entry.table.columns]
    return next((column for column in shown + empty if column.found.position - 1 in places[:1]), None)


def label_of(column: Column) -> str:
    return f"'{column.found.heading}'" if column.found.heading else f"column {column.found.position}"


def dimensions(unit: object) -> object:
    """None for a unit that is not known."""
    try:
        return parse_unit(gauge_of(str(unit)) or str(unit)).dimensions if unit and unit != BLANK else None
    except ValueError:
        return None


def printed_dimensions(keys: Keys, old: Column) -> object:
    """Those of the numbers in the earlier file. A scale may have turned a signal into another quantity."""
    is_signal = "scale" in keys and keys.get("ignore_heading")
    return (is_signal and dimensions(old.found.unit)) or dimensions(keys.get("unit"))


def same_words(earlier: Mapping[str, Column], keys: Keys, shown: list[Column]) -> dict[str, Column]:
    """Pair the columns whose headings are the same, or else differ only in their units."""

    def is_same(name: str, new: Column) -> bool:
        old = earlier[name].found
        if not old.heading:
            return not new.found.heading and old.position == new.found.position
        return bool(positions([new.found.heading], old.heading))

    def is_in_its_place(name: str, new: Column) -> bool:
        return is_same(name, new) and earlier[name].found.position == new.found.position

    def has_its_words(name: str, new: Column) -> bool:
        kinds = {printed_dimensions(keys[name], earlier[name]), dimensions(new.found.unit)} - {None}
        return bool(positions([new.found.name], earlier[name].found.name)) and len(kinds) < 2

    def place(name: str) -> tuple[str, int]:
        return earlier[name].found.heading, earlier[name].found.position

    pairs: dict[str, Column] = {}
    for is_repeat in (False, True):  # a column that only repeats another in a second unit chooses last
        names = [name for name in earlier if is_repeat == ("same_as" in keys[name])]
        for fits in (is_in_its_place, is_same, has_its_words):
            for name in (name for name in names if name not in pairs):
                taken = [new for other, new in pairs.items() if place(other) != place(name)]
                found = [new for new in shown if fits(name, new) and new not in taken]
                if len(found) == 1:
                    pairs[name] = found[0]
    return pairs


def _is_read_alike(old: PeekedColumn, new: PeekedColumn) -> bool:
    if (old.kind == "time") != (new.kind == "time") or old.settings.get("serial") != new.settings.get(
        "serial"
    ):
        return False
    if old.unit == new.unit and positions([new.heading], old.heading):
        return True
    if not (old.unit and new.unit):
        return not (old.heading or new.heading) and old.unit == new.unit
    has_power = any(POWER_OF_TEN.search(column.heading) for column in (old, new))
    return old.unit == new.unit and not has_power


def errors_with_units(keys: Keys) -> Keys:
    """Its errors, with the unit written out where a bare number stood for the column's own."""
    if "unit" not in keys:
        return {}

    def amount(term: re.Match[str]) -> str:
        return f" {float(term[1]) * keys.get('scale', 1):.12g} {keys['unit']} "

    return {key: BARE_TERM.sub(amount, str(keys[key])).strip() for key in IN_THE_UNIT if key in keys}


def scale_of(unit: object, is_gauge: bool = False) -> str | None:
    """Name the zero from which a temperature or a pressure counts, as an accuracy names it."""
    if dimensions(unit) == dimensions("Pa"):
        return "psig" if is_gauge or gauge_of(str(unit)) else "psia"
    if dimensions(unit) != dimensions("K") or (own := parse_unit(str(unit))).kind == "difference":
        return None
    return "K" if not own.offset else "degC" if own.scale == 1 else "degF"


def keep_accuracy(keys: Keys, was: str | None, now: str | None) -> str | None:
    """A share of the reading stays one of the reading on the scale that it `was` on. Gives that, if it is another."""
    if not (was and now) or was == now:
        return None
    if isinstance(keys.get("accuracy"), str):
        keys["accuracy"] = on_scale(keys["accuracy"], was)
    return was


def _rescaled(keys: Keys, old: Column, new: Column) -> Keys | None:
    """The keys of a signal, such as a shunt's voltage, that is now written in another unit of the same kind."""
    kind = printed_dimensions(keys, old)
    if kind is None or kind == dimensions(keys.get("unit")) or kind != dimensions(new.found.unit):
        return None
    units = [str(column.found.unit) for column in (old, new)]
    if any(map(gauge_of, units)) or any(POWER_OF_TEN.search(x.found.heading) for x in (old, new)):
        return None
    was, now = map(parse_unit, units)
    if was.offset or now.offset:
        return None
    scale = float(f"{keys['scale'] * now.scale / was.scale:.12g}")
    return {key: keys[key] for key in OF_A_UNIT if key in keys} | {"scale": scale}


def _new_unit(keys: Keys, old: Column, new: Column) -> tuple[Keys, list[str]]:
    """The keys that read a column whose heading has changed, and what is guessed in them."""
    own = {key: new.settings[key] for key in ("unit", "scale", "barometer") if key in new.settings}
    unit = own.get("unit")
    if rescaled := _rescaled(keys, old, new):
        return rescaled, []
    if not unit and not dimensions(keys.get("unit")) and not old.found.unit:
        return {key: keys[key] for key in OF_A_UNIT if key in keys}, []
    if not unit or unit == BLANK or keys.keys() & {"ignore_heading", "axis", "part"}:
        return {"unit": BLANK}, ["fill in the unit, since the heading is not the earlier one"]
    if "unit" in keys and dimensions(unit) == dimensions("K"):
        was = parse_unit(keys["unit"])
        if was.kind == "difference":
            own["unit"] = "delta_degC" if parse_unit(str(unit)).scale == 1 else "delta_degF"
        elif was.offset:
            own["unit"] = new.found.unit
    if "barometer" in keys:
        is_gauge = "barometer" in own or positions([new.found.name], old.found.name)
        if "barometer" in own or (is_gauge and not gauge_of(keys["unit"]) and unit != "psia"):
            return own | {"barometer": keys["barometer"]}, []
        if unit != "psia":
            return own | {"barometer": BLANK}, ["fill in the barometer, or remove it if this is absolute"]
    return own, new.guesses


def date_order_of(entries: list[Found], column: Column) -> str | None:
    """The order of day and month in a column of some files, if its dates allow only one."""
    dates = [
        date
        for entry in entries
        for place in positions(entry.grid.header, column.found.heading)[:1]
        for row in entry.grid.rows
        if (date := DAY_AND_MONTH.match("".join(row.cells[place : place + 1])))
    ]
    orders = [order for order, part in (("dmy", 1), ("mdy", 2)) if any(int(x[part]) > 12 for x in dates)]
    return orders[0] if len(orders) == 1 else None


def carried(name: str, keys: Keys, old: Column, new: Column) -> Column:
    """The earlier column's keys, with those that say where and how it is read taken from the new file."""
    own = {key: value for key, value in keys.items() if key not in ("from", "above", "origin", "guessed")}
    guesses = [keys["guessed"]] if keys.get("guessed") else []
    is_text = keys.get("text") or (old.found.kind == "text" and "unit" not in keys)
    if not is_text and not _is_read_alike(old.found, new.found):
        own = {key: value for key, value in own.items() if key not in (*OF_A_UNIT, *OF_A_TIME)}
        own |= errors_with_units(keys)
        if new.found.kind == "time":
            own |= {key: value for key, value in new.settings.items() if key in OF_A_TIME}
            guesses += [guess for guess in new.guesses if "date_order" not in guess]
        else:
            unit, doubts = _new_unit(keys, old, new)
            own = unit | own
            guesses += doubts
    where = {key: new.settings[key] for key in ("from", "above") if key in new.settings}
    return Column(name, new.found, where | own, guesses)
