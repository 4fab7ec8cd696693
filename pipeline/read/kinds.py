"""Whether a cell or a line holds values."""

import re

from ..base.amounts import parse_cell
from .text import Record
from .times import is_stamp

FORMULA_ERROR = re.compile(r"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NAME\?)")
FAULT = re.compile(r"ERR(?:OR)?|FAIL(?:ED)?|(?i:[-+]?inf(?:inity)?)")


def is_value(cell: str) -> bool:
    return is_stamp(cell) or any(
        parse_cell(cell, mark).flag not in ("missing", "unreadable") for mark in ".,"
    )


def has_number(record: Record) -> bool:
    return any(map(is_value, record.cells))


def is_blank(cell: str) -> bool:
    """It says nothing about what its column holds."""
    return parse_cell(cell).flag == "missing" or bool(FORMULA_ERROR.fullmatch(cell) or FAULT.fullmatch(cell))


def filled_cells(record: Record) -> list[str]:
    return list(filter(None, record.cells))


def is_readings(record: Record) -> bool:
    """Several values with no label before them, unlike a line of a preamble."""
    return is_value(filled_cells(record)[0]) and sum(map(is_value, record.cells)) > 1
