"""Excel and OpenDocument workbooks. Stored values are read, and not their formatting."""

import io
import re
import zipfile
from pathlib import Path

from ...base.errors import InputError
from ..grid import CELLS, Sheet
from ..text import Record
from .sheets import as_text, require_small

MAX_UNPACKED = 256 * 2**20


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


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


def read(path: Path, data: bytes) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    if data.startswith(b"PK"):
        _require_small_archive(path, data)
    book, sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)), []
    for name in book.sheet_names:
        sheet = book.get_sheet_by_name(name)
        require_small(sheet.height, sheet.width, path)
        rows = ([as_text(value) for value in row] for row in sheet.to_python(skip_empty_area=False))
        if records := [Record(line, cells) for line, cells in enumerate(rows, 1) if any(cells)]:
            sheets.append(
                Sheet(path, name, separators=[CELLS], records=lambda _, limit, all_=records: all_[:limit])
            )
    return sheets
