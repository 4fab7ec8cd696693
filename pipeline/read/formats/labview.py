"""LabVIEW's .lvm: a file header, then segments, each with its channels' settings above its rows."""

import re
from dataclasses import dataclass, field

from ...base.amounts import parse_cell
from ..grid import Sheet
from ..text import Text, TextRecord
from .sheets import text_sheet, with_unit

SIGNATURE = r"\ALabVIEW Measurement"
END = "***End_of_Header***"


def _unescaped(cell: str) -> str:
    """A separator or a line end within a name is written as a backslash and its code."""
    return re.sub(r"\\(2C|09|0A|0D|5C)", lambda match: chr(int(match[1], 16)), cell).strip()


@dataclass
class _Segment:
    """Each channel's settings stand under its own column, or under its X column where it has one."""

    settings: dict[str, list[str]]
    names: list[str]
    line: int
    rows: list[TextRecord] = field(default_factory=list)

    def setting(self, key: str, place: int = 1) -> str:
        return _unescaped("".join(self.settings.get(key, [])[place : place + 1]))

    @property
    def decimal(self) -> str:
        stated = self.setting("Decimal_Separator")
        return stated or ("," if "," in self.setting("Delta_X") else ".")

    def number(self, key: str, place: int) -> float:
        return parse_cell(self.setting(key, place) or self.setting(key), self.decimal).value

    def heading(self, place: int) -> str:
        name = self.names[place]
        if name != "X_Value":
            return with_unit(name, self.setting("Y_Unit_Label", place))
        unit = self.setting("X_Unit_Label", place + 1)
        unit = unit or ("s" if self.setting("X_Dimension", place + 1) in ("Time", "") else "")
        return with_unit(f"{name} {self.names[place + 1]}" if self.names.count(name) > 1 else name, unit)

    def time_bases(self) -> list[list[int]]:
        """The columns of each set of channels that are read at the same moments."""
        if self.names.count("X_Value") > 1:
            return [list(range(1, len(self.names)))]
        bases: list[list[int]] = []
        for place in range(1, len(self.names)):
            start, step = self.number("X0", place), self.number("Delta_X", place)
            is_empty = not any("".join(cells[place : place + 1]) for _, cells in self.rows)
            for base in bases:
                is_apart = abs(self.number("X0", base[0]) - start) > step / 2
                if (
                    is_empty
                    or self.names[place] == "Comment"
                    or not (is_apart or abs(self.number("Delta_X", base[0]) - step) > 0)
                ):
                    base.append(place)
                    break
            else:
                bases.append([place])
        return bases

    def rows_of(self, places: list[int]) -> list[TextRecord]:
        """LabVIEW drops empty cells at the end, and its one X column is that of the first channel."""
        start, step, rows = self.number("X0", places[0]), self.number("Delta_X", places[0]), []
        is_counted = self.setting("X_Columns") == "No" or places[0] > 1
        for count, (line, cells) in enumerate(self.rows):
            padded = cells + [""] * (len(self.names) - len(cells))
            moment = f"{start + count * step:.15g}".replace(".", self.decimal) if is_counted else cells[0]
            own = [_unescaped(padded[place]) for place in places]
            if any(own) or len(places) == len(self.names) - 1:
                rows.append(TextRecord(line, [moment, *own, *cells[len(self.names) :]]))
        return rows


def _segments(records: list[TextRecord]) -> list[_Segment]:
    """A later segment may have its settings and no row of names."""
    segments: list[_Segment] = []
    settings: dict[str, list[str]] = {}
    in_header, in_special = True, False
    for record in records:
        first = record.cells[0]
        if in_special or first == "***Start_Special***":
            in_special = first != "***End_Special***"
        elif first == "X_Value":
            names, in_header = [_unescaped(name) for name in record.cells if name], False
            segments.append(_Segment(dict(settings), names, record.line))
        elif (
            in_header
            or first in ("Channels", "Notes", "Test_Name", "LabVIEW Measurement")
            or first in settings
        ):
            settings[first], in_header = record.cells, first != END or not segments
            if not in_header:
                segments.append(_Segment(dict(settings), segments[-1].names, record.line))
        else:
            segments[-1].rows.append(record)
    return [segment for segment in segments if segment.rows]


def read(text: Text) -> list[Sheet]:
    """Segments with the same channels follow each other in one table."""
    has_tabs = re.search(r"^Separator\tTab", text.content, re.MULTILINE) or "\t" in text.content[:40]
    tables: dict[tuple[str, ...], Sheet] = {}
    for segment in _segments(text.records("\t" if has_tabs else ",")):
        for places in segment.time_bases():
            header = [segment.heading(place) for place in (0, *places)]
            sheet = text_sheet(
                text, header, [], segment.line, [], segment.decimal, f"segment {len(tables) + 1}"
            )
            if grid := tables.setdefault(tuple(header), sheet).grid:
                grid.rows.extend(segment.rows_of(places))
    return list(tables.values())
