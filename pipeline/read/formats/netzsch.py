"""Netzsch's text export: settings after #, headings after ## as name/unit, then rows."""

import re

from ...base.errors import InputError
from ..grid import Sheet
from ..text import SEPARATORS, Text
from .sheets import text_sheet, with_unit

SIGNATURE = r"^#FORMAT *:NETZSCH"


def read(text: Text) -> list[Sheet]:
    settings = {
        key.upper(): value.strip() for key, value in re.findall(r"^#(\w+) *:(.*)", text.content, re.MULTILINE)
    }
    # From the headings, since a spreadsheet that saves the file again leaves #SEPARATOR as it was.
    headings = "".join(re.findall(r'^"?##.*', text.content, re.MULTILINE)[:1])
    separator = next((mark for mark in SEPARATORS if mark in headings), ";")
    records = text.records(separator)
    heading = next((record for record in records if record.cells[0].startswith("##")), None)
    if heading is None:
        raise InputError("this Netzsch export has no line of headings that starts with ##.", text.path)
    parts = [cell.lstrip("#").partition("/") for cell in heading.cells]
    header = [
        with_unit(name, unit[1:-1] if re.fullmatch(r"\([^()]*\)", unit) else unit) for name, _, unit in parts
    ]
    rows, notes = (
        [r for r in records if (r.line > heading.line) == below and r != heading] for below in (True, False)
    )
    return [
        text_sheet(
            text, header, rows, heading.line, notes, "," if settings.get("DECIMAL") == "COMMA" else "."
        )
    ]
