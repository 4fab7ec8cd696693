"""Excel and OpenDocument workbooks. Stored values are read, and not their formatting."""

import io
import re
import zipfile
from datetime import date, datetime, time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...base.errors import InputError
from ..grid import CELLS, Sheet
from ..text import SPELLINGS, TextRecord
from .sheets import as_text, require_small

MAX_UNPACKED = 256 * 2**20
FORMULA = rb"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)"
FAULTY_CELL = re.compile(
    rb'<c r="([A-Z]{1,3})(\d{1,8})"(?:[^>]* t="e"[^>]*>%s?<v>([^<]*)</v>'
    rb'|(?![^>]*t="str")[^>]*>%s(?:<v ?/>|<v></v>)?</c>)' % (FORMULA, FORMULA)
)


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def column_letters(number: int) -> str:
    return column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def _require_small_archive(path: Path, data: bytes) -> None:
    """Before the workbook is opened, since its reader fills in every cell up to the furthest one."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
            raise InputError(
                f"the workbook unpacks to over {MAX_UNPACKED // 2**20} MiB. Save the table alone.", path
            )
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]*\.xml", name)):
            filled = re.findall(rb'<c r="([A-Z]{1,3})(\d{1,8})"[^>/]*>', archive.read(name))
            columns = max(map(column_number, {letters.decode() for letters, _ in filled}), default=0)
            require_small(max((int(row) for _, row in filled), default=0), columns, path)


def _faults(data: bytes) -> dict[str, dict[tuple[int, int], str]]:
    """By sheet, row and column: errors, and formulas that were never calculated. calamine gives them as empty."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
            return {}
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{n}"))
            for n in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        files = {link.get("Id"): f"xl/{link.get('Target', '').removeprefix('/xl/')}" for link in links}
        found = {}
        for sheet in book.iterfind(".//{*}sheet"):
            file = files.get(next((value for key, value in sheet.items() if key.endswith("}id")), ""))
            cells = FAULTY_CELL.findall(archive.read(file)) if file and file in archive.namelist() else []
            found[sheet.get("name", "")] = {
                (int(row), column_number(letters.decode())): error.decode() or "#UNCALCULATED!"
                for letters, row, error in cells
            }
    return found


def _text(value: Any) -> str:
    """A day or more that is shown as a time of day comes as a date in 1900, and is a duration."""
    if isinstance(value, date) and value.year == 1900:
        moment = value if isinstance(value, datetime) else datetime.combine(value, time())
        # Excel counts a 29 February in that year.
        return as_text(moment - datetime(1899, 12, 31 if value.month < 3 else 30))
    return as_text(value).translate(SPELLINGS)


def read(path: Path, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    faults = {}
    if data.startswith(b"PK"):
        _require_small_archive(path, data)
        faults = _faults(data)
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        require_small(sheet.height, sheet.width, path)
        rows = [[_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False)]
        for (line, column), fault in faults.get(name, {}).items():
            rows += [[] for _ in range(line - len(rows))]
            rows[line - 1] += [""] * (max(column, sheet.width) - len(rows[line - 1]))
            rows[line - 1][column - 1] = fault
        if records := [TextRecord(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]:
            sheets.append(
                Sheet(path, name, separators=[CELLS], records=lambda _, limit, all_=records: all_[:limit])
            )
    return sheets
