"""Campbell Scientific's TOA5: a line about the logger, then names, units, processing and rows."""

from ...base.errors import InputError
from ..grid import Sheet
from ..text import Text, TextRecord
from .sheets import text_sheet, with_unit

SIGNATURE = r'\A"?TOA5"?,'


def read(text: Text) -> list[Sheet]:
    if len(records := text.records(",")) < 2:
        raise InputError("this TOA5 file ends before its header.", text.path)
    by_line = {record.line: record.cells for record in records}
    if not by_line.keys() >= {1, 2}:
        raise InputError("a TOA5 file has its column names here. Remove the blank line.", text.path, 2)
    units = ["" if unit in ("TS", "RN") else unit for unit in by_line.get(3, [])] + [""] * len(by_line[2])
    header = list(map(with_unit, by_line[2], units))
    over_range = {"INF", "-INF", "7999", "-7999", "-6999"}
    rows = [
        TextRecord(
            line,
            [
                "OVER" if cell in over_range and name != "RECORD" else cell
                for name, cell in zip(header + cells, cells, strict=False)
            ],
        )
        for line, cells in records
        if line > 4
    ]
    return [text_sheet(text, header, rows, 2, records[:1], name=by_line[1][-1])]
