"""Keysight's BenchLink export: a table of channel settings, then a row for each scan."""

import re

from ..grid import Grid, Sheet
from ..text import Text

SIGNATURE = r"^Total Channels(?s:.*)\nScan[,;\t](?:Time|\d)"


def read(text: Text) -> list[Sheet]:
    line = text.content.count("\n", 0, text.content.index("\nScan" + (separator := _after_scan(text)))) + 2
    heading, *rows = (record for record in text.records(separator) if record.line >= line)
    notes = [record for record in text.records(separator, line) if record.line < line]
    return [Sheet(text.path, grid=Grid(separator, heading.cells, rows, notes, header_line=line))]


def _after_scan(text: Text) -> str:
    return re.findall(r"\nScan([,;\t])(?:Time|\d)", text.content)[0]
