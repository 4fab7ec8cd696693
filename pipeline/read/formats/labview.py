"""LabVIEW's .lvm: a file header, then segments, each with its channels' settings above its rows."""

import re

from ...base.amounts import parse_cell
from ...base.errors import InputError
from ..grid import Sheet
from ..text import Record, Text
from .sheets import text_sheet, with_unit

SIGNATURE = r"\ALabVIEW Measurement"


def _labview_columns(names: list[str], settings: dict[str, list[str]]) -> list[str]:
    """Each channel's settings stand under its own column, or under its X column where it has one."""
    paired, header = names.count("X_Value") > 1, []

    def setting(key: str, place: int) -> str:
        return "".join(settings.get(key, [])[place : place + 1])

    for place, name in enumerate(names):
        if name == "X_Value":
            unit = setting("X_Unit_Label", place + 1) or (
                "s" if setting("X_Dimension", place + 1) in ("Time", "") else ""
            )
            header.append(with_unit(f"{name} {names[place + 1]}" if paired else name, unit))
        else:
            header.append(with_unit(name, setting("Y_Unit_Label", place)))
    return header


def read(text: Text) -> list[Sheet]:
    """Segments with the same channels follow each other in one table."""
    records = text.records(
        "\t"
        if re.search(r"^Separator\tTab", text.content, re.MULTILINE) or "\t" in text.content[:40]
        else ","
    )
    settings: dict[str, list[str]] = {}
    tables: dict[tuple[str, ...], Sheet] = {}
    grid, names, count, special = None, [], 0, False
    for record in records:
        first = record.cells[0]
        decimal = "".join(settings.get("Decimal_Separator", ["", "."])[1:2]) or "."
        if special or first == "***Start_Special***":
            special = first != "***End_Special***"
        elif first == "X_Value":
            names, count = [name for name in record.cells if name], 0
            header = _labview_columns(names, settings)
            sheet = text_sheet(text, header, [], record.line, [], decimal, f"segment {len(tables) + 1}")
            grid = tables.setdefault(tuple(header), sheet).grid
        elif grid is None or (first and parse_cell(first, decimal).flag == "unreadable"):
            settings[first], grid = record.cells, None
        else:
            cells = record.cells + [""] * (
                len(names) - len(record.cells)
            )  # LabVIEW drops empty cells at the end
            if settings.get("X_Columns", [])[1:2] == ["No"]:
                start, step = (
                    parse_cell("".join(settings.get(key, [])[1:2]), decimal).value
                    for key in ("X0", "Delta_X")
                )
                if len(set(filter(None, settings.get("Delta_X", [])[1:]))) > 1:
                    raise InputError(
                        "the channels have different rates and no X column. Save one for each.", text.path
                    )
                cells[0] = f"{start + count * step:.15g}".replace(".", decimal)
            grid.rows.append(Record(record.line, cells))
            count += 1
    return list(tables.values())
