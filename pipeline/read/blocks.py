"""The rows of a long file after its first lines. A block in which every line is plainly a row is split by Arrow."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.csv

from ..base.amounts import MARKS
from .arrays import Strings, holds, in_one_piece, longest, pc
from .grid import Grid
from .lines import NOTE, SUMMARY, sort_lines
from .text import MAX_LINE, Text

BLANKS = " \t\v\f\x1c\x1d\x1e\x1f\x85\u1680\u2000\u3000"  # by their first bytes, all that strip() removes


def _split(text: Text, separator: str, width: int) -> list[Strings] | None:
    names = list(map(str, range(width)))
    data = text.content.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except ValueError:
        return None
    columns = list(map(in_one_piece, table.columns))
    length = sum(longest(column) + 3 for column in columns)
    if len(table) != text.line_count or length > MAX_LINE or any(holds(column, '"') for column in columns):
        return None
    return [pc.utf8_trim_whitespace(column) if holds(column, BLANKS) else column for column in columns]


def _are_rows(columns: list[Strings], header: list[str]) -> bool:
    """Every line has a number, and none starts like a note, a total or a header."""
    first = columns[0]
    words = first.filter(
        pc.invert(pc.ascii_is_decimal(pc.utf8_slice_codeunits(pc.ascii_ltrim(first, "+-"), 0, 1)))
    )
    for word in words.unique().to_pylist():
        if not word or NOTE.match(word) or SUMMARY.fullmatch(word):
            return False
    if header[:1] and pc.any(pc.equal(first, header[0])).as_py():
        return False
    unshown = pa.repeat(True, len(first))
    for column in columns:
        unshown = pc.and_not(
            unshown, pc.match_substring_regex(column, r"^[-+]?\d{1,20}([.,]\d{1,20})?([eE][-+]?\d\d?)?$")
        )
        if not pc.any(unshown).as_py():
            return True
    return False


@dataclass(frozen=True)
class Block:
    """`columns` holds the cells of every line, if each is plainly a row. Either way, `grid` reads it line by line."""

    text: Text
    head: Grid
    columns: list[Strings] | None

    @functools.cached_property
    def grid(self) -> Grid:
        self.text.require_short_lines()
        sparse = len(self.head.header or self.head.rows[0].cells) == 1
        text, unfinished = self.text.finished()
        records = text.records(self.head.separator)
        grid = replace(self.bare, skipped=unfinished, entered=len(records) + len(unfinished))
        return sort_lines(grid, records, text.path, sparse)

    @property
    def bare(self) -> Grid:
        return replace(
            self.head, rows=[], notes=[], skipped=[], heading_lines=[], entered=self.text.line_count
        )


def blocks_below(head: Grid, rest: Iterator[Text], width: int) -> Iterator[Block]:
    """The blocks of the table that starts with `head`, whose rows have `width` cells and perhaps empty ones after."""
    count = len(head.rows[-1].cells)
    may_split = count >= width and head.separator != " " and head.separator.isascii()
    for text in () if head.closed_at else rest:
        is_plain = (
            may_split and text.content.endswith("\n") and not any(mark in text.content for mark in MARKS)
        )
        columns = _split(text, head.separator, count) if is_plain else None
        if columns:
            beyond = columns[max(width, len(head.header)) :]
            is_plain = _are_rows(columns, head.header) and not any(
                pc.any(pc.not_equal(c, "")).as_py() for c in beyond
            )
        yield (block := Block(text, head, columns if is_plain else None))
        if block.columns is None and block.grid.closed_at:
            return
