"""A Lake Shore curve (.340): settings, of which the data format gives the sensor's unit, then its breakpoints."""

import re

from ..grid import Sheet
from ..text import Text, TextRecord
from .sheets import text_sheet

SIGNATURE = r"\ASensor Model:(?s:.*)^Data Format:(?s:.*)^No\.\s+Units\s+Temperature"
UNITS = {"1": "mV", "2": "V", "3": "ohm", "4": "log10 of ohms", "6": "V", "7": "ohm"}


def read(text: Text) -> list[Sheet]:
    lines = [
        TextRecord(number, line.split())
        for number, line in enumerate(text.content.split("\n"), 1)
        if line.strip()
    ]
    start = next(index for index, (_, cells) in enumerate(lines) if cells[:2] == ["No.", "Units"])
    unit = UNITS.get("".join(re.findall(r"^Data Format:\s*(\d*)", text.content, re.MULTILINE)[:1]))
    header = ["No.", f"Units ({unit})" if unit else "Units", "Temperature (K)"]
    return [text_sheet(text, header, lines[start + 1 :], lines[start].line, lines[:start])]
