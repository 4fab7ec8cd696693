"""TA Instruments' text export: a Sig line for each heading, and rows below StartOfData."""

import re

from ..grid import Sheet
from ..text import Text
from .sheets import text_sheet

SIGNATURE = r"^Sig1\t(?s:.*)^StartOfData\s*$"


def read(text: Text) -> list[Sheet]:
    """Rows with a negative time mark the start of a segment, and are no readings."""
    records = text.records("\t")
    start = next(index for index, record in enumerate(records) if record.cells[0] == "StartOfData")
    # The degree sign is from the DOS code page.
    header = [
        cells[-1].replace("(ø", "(°") for _, cells in records[:start] if re.fullmatch(r"Sig\d+", cells[0])
    ]
    is_marker = [
        record.cells[0].startswith("-") and header[0].startswith("Time") for record in records[start + 1 :]
    ]
    rows, markers = (
        [r for r, marker in zip(records[start + 1 :], is_marker, strict=True) if marker == wanted]
        for wanted in (False, True)
    )
    return [text_sheet(text, header, rows, records[start].line, records[:start] + markers)]
