"""Whether a cell or a line holds values."""

import functools
import re

from ..base.amounts import is_missing, parse_cell
from .printed_units import read_unit
from .text import TextRecord
from .times import is_stamp

FORMULA_ERROR = re.compile(r"#(?:N/A|DIV/0!|VALUE!|REF!|NUM!|NULL!|NAME\?|SPILL!|CALC!|UNCALCULATED!)")
IN_BRACKETS = re.compile(r"\((\d[\d.,]*)\)")
WITH_A_UNIT = re.compile(r"([-+]?\d[\d.,]*(?:[eE][-+]?\d+)?) ?([^\d\s.,+-].{0,12})")
FAULT = re.compile(r"ERR(?:OR)?|FAIL(?:ED)?|(?i:[-+]?inf(?:inity)?)")


def undressed(cell: str, unit: str, brackets: str | None) -> str:
    """Without the column's unit, which a cell may repeat, and with a number in brackets as the manifest says."""
    if unit and (match := WITH_A_UNIT.fullmatch(cell)) and match[2] == unit:
        return match[1]
    if brackets and (match := IN_BRACKETS.fullmatch(cell)):
        return f"-{match[1]}" if brackets == "negative" else match[1]
    return cell.removesuffix("%") if unit == "%" else cell


def unit_of(cell: str) -> str:
    """That of a cell such as "20.5 °C", or "". A lone letter must stand apart, since "2A" may be a name."""
    match = WITH_A_UNIT.fullmatch(cell)
    if not match or (match[2].isalpha() and len(match[2]) == 1 and not re.search(r"[ .,]", cell)):
        return ""
    return match[2] if read_unit(match[2]) == (match[2], True) else ""


@functools.lru_cache(maxsize=4096)
def is_value(cell: str) -> bool:
    if any(parse_cell(cell, mark).flag not in ("missing", "unreadable") for mark in ".,"):
        return True
    return is_stamp(cell) or bool(IN_BRACKETS.fullmatch(cell) and not cell[1:-1].isdigit())


def number_in(cell: str) -> float:
    """With either decimal mark. NaN if there is none."""
    return parse_cell(cell.replace(",", ".")).value


def has_number(record: TextRecord) -> bool:
    return any(map(is_value, record.cells))


def is_blank(cell: str) -> bool:
    """It says nothing about what its column holds."""
    return is_missing(cell) or bool(FORMULA_ERROR.fullmatch(cell) or FAULT.fullmatch(cell))


def filled_cells(record: TextRecord) -> list[str]:
    return list(filter(None, record.cells))


def is_readings(record: TextRecord) -> bool:
    """Several values with no label before them, unlike a line of a preamble."""
    return is_value(filled_cells(record)[0]) and sum(map(is_value, record.cells)) > 1
