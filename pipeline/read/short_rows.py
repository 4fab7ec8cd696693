"""Rows that lack cells. Many programs drop the empty ones at the end, but a cell may also be lost from the middle."""

import math

from .kinds import is_value, number_in
from .text import TextRecord


def _ends_in_place(cells: list[str], others: list[list[str]]) -> bool:
    """Whether the row's last cell suits its own column, and not the next, where it would belong if one were lost."""
    place = max(place for place, cell in enumerate(cells) if cell)
    own, following = ([row[column] for row in others] for column in (place, place + 1))
    if not is_value(cells[place]):
        return place > 0 and not any(map(is_value, own)) and is_value(cells[0])
    if not any(map(is_value, following)):
        return any(map(is_value, own))
    here, there = (
        min(
            (gap for cell in column if (gap := abs(number_in(cell) - number_in(cells[place]))) >= 0),
            default=math.inf,
        )
        for column in (own, following)
    )
    return here < there / 4 and there < math.inf


def pad_short_rows(rows: list[TextRecord], width: int) -> None:
    """In place, and only those of which it is plain that nothing has shifted."""
    widths = [len(row.cells) for row in rows]
    is_cut = len(rows) > 1 and widths[-1] < min(widths[:-1])  # the last line may still be being written
    widest = max(widths)
    full, nearest = [index for index, own in enumerate(widths) if own >= min(width, widest)], 0
    for index, (_, cells) in enumerate(rows[:-1] if is_cut else rows):
        while nearest + 1 < len(full) and full[nearest + 1] < index:
            nearest += 1
        if len(cells) >= width:
            continue
        around = [rows[other].cells for other in full[max(nearest - 2, 0) : nearest + 4]]
        # Columns that end for good, as the shorter of two curves does, show it by two rows or more.
        has_ended = index > full[-1] and len(rows) - full[-1] > 2 and is_value(cells[0]) and len(cells) > 1
        if (len(cells) == widest > 1 and len(rows) > 1) or (
            len(cells) < widest and (has_ended or _ends_in_place(cells, around))
        ):
            cells.extend([""] * (width - len(cells)))
