"""Find the table on a sheet: by its headings, by its first line, or with no help."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ..base.amounts import parse_cell
from ..base.errors import InputError, nearest
from .grid import Grid, Sheet
from .header import (
    BLOCK,
    goes_on,
    is_named_row,
    is_unit_row,
    new_header,
    opens_table,
    positions,
    possible_headers,
)
from .kinds import filled_cells, has_number, is_blank, is_readings, is_value
from .lines import NOTE, comments, sort_lines
from .text import TextRecord, empty_file
from .times import is_stamp

HEADER_SEARCH = 500  # lines
MAX_TABLES = 50
PACKED = re.compile(r"[-+.,\deE]*\d(?:\s+[-+.,\deE]*\d)+")  # numbers that another separator would have parted


def find_by_header(sheet: Sheet, names: Sequence[str]) -> Grid:
    """The table under the first header that has all of `names`."""
    best: tuple[tuple[int, int], int | None, list[str]] = ((-1, 0), None, [])
    if sheet.grid:
        if all(positions(sheet.grid.header, name) for name in names):
            return sheet.grid
        best = ((0, 0), sheet.grid.header_line, sheet.grid.header)
    for separator in sheet.separators:
        head = sheet.records(separator, HEADER_SEARCH)
        for start, end, header in possible_headers(head):
            found = sum(bool(positions(header, name)) for name in names)
            if found == len(names):
                return _below(sheet, separator, start, end, header)
            rank = (found, 0 if separator == " " or has_number(head[start]) else len(header))
            best = max(best, (rank, head[start].line, header), key=lambda entry: entry[0])
    (count, _), line, header = best
    if count < 0:
        raise empty_file(sheet.path)
    missing = [name for name in names if not positions(header, name)]
    message = f"there is no column '{missing[0]}'" + "".join(f" or '{name}'" for name in missing[1:])
    hint = nearest(missing[0], filter(None, header))
    raise InputError(
        f"{message}. {hint} Correct `from` in the manifest, or the file's header.", sheet.path, line
    )


def _below(sheet: Sheet, separator: str, start: int, end: int, header: list[str]) -> Grid:
    records = sheet.records(separator, None)
    grid = Grid(
        separator, header, [], records[:start], sheet.unfinished, records[start].line if header else None
    )
    grid = replace(grid, entered=len(records) + len(sheet.unfinished), heading_lines=records[start:end])
    return sort_lines(grid, records[end:], sheet.path, sparse=len(header or records[end].cells) == 1)


def find_by_line(sheet: Sheet, first_line: int) -> Grid:
    """The rows from `first_line` on, for a file whose header is absent or of no use."""
    if sheet.grid:
        above = [row for row in sheet.grid.rows if row.line < first_line]
        rows = [row for row in sheet.grid.rows if row.line >= first_line]
        return replace(sheet.grid, header=[], rows=rows, heading_lines=[*sheet.grid.heading_lines, *above])

    def width(separator: str) -> int:
        rows = sheet.records(separator, first_line + HEADER_SEARCH)
        return next((len(row.cells) for row in rows if row.line >= first_line), 0)

    # In the order of the separators, since a comma may be a decimal mark.
    separator = next(
        (separator for separator in sheet.separators if width(separator) > 1), sheet.separators[0]
    )
    above = sum(record.line < first_line for record in sheet.records(separator, first_line))
    return _below(sheet, separator, above, above, []) if width(separator) else Grid(separator, [], [])


def _last_rows(head: list[TextRecord]) -> tuple[float, int | None]:
    """How much of the last run of rows is numbers, and where it starts."""
    is_comment = comments(head)
    numbered = [index for index, record in enumerate(head) if has_number(record) and not is_comment(record)]
    if not numbered:
        return 0, None
    # Totals and sign-offs below the readings do not show what a row is like.
    plain = [index for index in numbered[-12:] if is_readings(head[index])]
    if len(plain) > 1 and not any(new_header(head, index) for index in range(plain[-1], len(head))):
        numbered = [index for index in numbered if index <= plain[-1]]
    last = head[numbered[-1]].cells
    sample = [head[index].cells for index in numbered[-5:] if len(head[index].cells) == len(last)]
    places = [place for place in range(len(last)) if any(is_value(cells[place]) for cells in sample)]

    def is_row(record: TextRecord) -> bool:
        if is_comment(record) or (len(record.cells) == 1 and len(last) > 2):  # the second may count the rows
            return False
        cells = [record.cells[place] for place in places if place < len(record.cells)]
        if any(cells) and all(map(is_blank, cells)):
            return len(record.cells) == len(last) and not is_unit_row(record)
        cells = [cell for cell in cells if not is_blank(cell)]
        is_alike = len(record.cells) == len(last) and is_value(record.cells[0]) and is_value(last[0])
        if is_alike and len(set(cells)) <= 2 < len(cells):
            return True  # a time, and one fault code for every channel
        return 2 * sum(map(is_value, cells)) > len(cells) and not is_unit_row(record)

    def is_sparse_row(index: int) -> bool:
        """Whether it has a name and few values, and lies below a header or another row."""
        record, above = head[index], head[max(index - 1, 0)]
        if not (index and len(above.cells) == len(record.cells) == len(last)) or is_comment(record):
            return False
        is_under_a_gap = any(own and not upper for own, upper in zip(record.cells, above.cells, strict=True))
        if is_under_a_gap and not (is_unit_row(above) or is_named_row(above, head[index : index + BLOCK])):
            return False  # the lower row of a header
        has_only_ones = all(cell == "1" for cell in record.cells if is_value(cell))  # as a row of units may
        return has_only_ones and is_named_row(record, head[index + 1 : index + 1 + BLOCK])

    start = None
    for index in reversed(range(numbered[-1] + 1)):
        if is_row(head[index]) or index == numbered[-1] or (start == index + 1 and is_sparse_row(index)):
            start = index
        elif len(filled_cells(head[index])) > 1 or len(last) == 1:
            is_amid = any(
                len(above.cells) == len(last)
                and len(filled_cells(above)) >= len(filled_cells(head[index]))
                and is_value(above.cells[0]) == is_value(last[0])
                and is_row(above)
                for above in head[max(index - 3, 0) : index]
            )
            is_amid = is_amid or (start is not None and goes_on(head[max(index - 4, 0) : index], head[start]))
            headings = (new_header(head, place) for place in (index - 1, index) if place > 0)
            if not is_amid or any(headings) or any(opens_table(r, head[index].cells) for r in head[:index]):
                break
    cells = [cell for row in sample for cell in row if cell]
    return sum(map(is_value, cells)) / len(cells), start


def _spans(upper: TextRecord, lower: TextRecord, width: int) -> bool:
    """Of two rows of words, the upper is a preamble unless the lower needs it."""
    if has_number(upper) or upper.line + 1 < lower.line:
        return False
    headings = lower.cells[:width]
    is_complete = all(headings) and len(set(headings)) == width and bool(upper.cells[0])
    return not lower.cells[0] or ("" in upper.cells[1:width] and not is_complete) or is_unit_row(lower)


def _header_above(head: list[TextRecord], row: int, separator: str) -> tuple[int, int, list[str]]:
    width = len(filled_cells(head[row]))
    headers = [
        (start, end, header)
        for start, end, header in possible_headers(head[: row + 1 + BLOCK])
        if end == row and len(header) >= width and (width == 1 or sum(map(bool, head[start].cells)) > 1)
    ]
    for start, end, header in headers:
        is_a_setting = NOTE.match(head[start].cells[0]) and any(map(is_stamp, header))
        if is_a_setting or (separator == " " and len(header) > width > 1):  # a title has any number of words
            continue
        if (
            end - start != 2
            or is_unit_row(head[row - 1], head[row])
            or _spans(head[start], head[row - 1], width)
        ):
            return start, end, header
    if any(
        parse_cell(a).flag == "unreadable" and is_value(b) and not is_value(a)
        for r in head[row + 1 : row + 2]
        for a, b in zip(head[row].cells, r.cells, strict=False)
    ):
        return row, row + 1, head[row].cells  # a header whose other headings are numbers
    if (
        row > 1 and separator != " " and len(head[row - 1].cells) == 1
    ):  # a line such as [Data] below the header
        above = head[row - 2]
        if len(filled_cells(above)) == len(head[row].cells) > 1 and not has_number(above):
            return row - 2, row - 1, above.cells
    return row, row, []


def find_alone(sheet: Sheet) -> list[Grid]:
    """The tables on a sheet, with no manifest to say what their headings are."""
    if sheet.grid:
        return [sheet.grid]
    heads = {separator: sheet.records(separator, HEADER_SEARCH) for separator in sheet.separators}

    def rank(separator: str) -> tuple[bool, bool, bool, float]:
        """A header as wide as the rows counts for more than cells that happen to be numbers."""
        share, row = _last_rows(head := heads[separator])
        if row is None:
            return False, False, False, 0
        cells, header = head[row].cells, _header_above(head, row, separator)[2]
        fits = len(header) == len(cells) > 1 or (separator != " " and len(header) > len(cells) > 2)
        is_split = not any(PACKED.fullmatch(cell) and not is_value(cell) for cell in cells)
        return is_split, fits, fits and separator != " ", share

    separator = max(heads, key=rank)
    grids = _tables(sheet, separator, heads[separator], 0)
    while grids and (line := grids[-1].closed_at) and len(grids) < MAX_TABLES:  # one that starts far down
        records = sheet.records(separator, None)
        start = next(index for index, record in enumerate(records) if record.line >= line)
        if not (
            more := [
                g for g in _tables(sheet, separator, records[start : start + HEADER_SEARCH], start) if g.rows
            ]
        ):
            break
        grids += [replace(grid, notes=[]) for grid in more]
    return grids


def _tables(sheet: Sheet, separator: str, head: list[TextRecord], offset: int) -> list[Grid]:
    """Those whose headers are among these records, which follow `offset` others."""
    found: list[tuple[int, int, list[str]]] = []
    while (row := _last_rows(head)[1]) is not None:
        start, end, header = _header_above(head, row, separator)
        rows = list(filter(is_readings, head[end:]))
        if (
            found
            and len(header) == len(found[0][2])
            and sum(map(is_value, found[0][2])) > max(sum(map(is_value, header)), 1)
        ):
            found = found[1:]  # what was taken for a header of numbers is a row of this table
        if found and not (rows and all(len(cells) == len(header) for _, cells in rows)):
            break  # a preamble
        found, head = [(start, end, header), *(other for other in found if other[2] != header)], head[:start]
    return [_below(sheet, separator, offset + start, offset + end, header) for start, end, header in found]
