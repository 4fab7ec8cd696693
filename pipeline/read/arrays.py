"""Whole columns of cells at once. What is plain is left to Arrow, and the rest goes cell by cell."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute

from ...models.declare import Array
from ..base.amounts import NINES, parse_cell
from .times import Clock, StampError

pc: Any = pyarrow.compute  # its functions are made at import, so a type checker cannot see them
Strings = Any  # an Arrow array of text, with no nulls
PLAIN = r"^[-+]?([0-9]+{0}?[0-9]*|{0}[0-9]+)([eE][-+]?[0-9]{{1,3}})?$"
SECONDS = r"^(?P<minute>(?:[^:]*[T ])?(?:[01]?\d|2[0-3]):\d\d:)(?P<second>[0-5]\d(?:\.\d{1,6})?)(?P<rest>[^\d.,:].*|)$"
LARGEST = 1e30  # an open sensor is logged as 1e30 or 9.9e37
LONGEST = 40
HALF_DIGITS = np.array([float(f"0.5e{power}") for power in range(-1100, 1000)])


def strings(cells: list[str]) -> Strings:
    return pa.array(cells, pa.string())


def in_one_piece(column: pa.ChunkedArray) -> Any:
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()  # which would copy it


def longest(column: Strings) -> int:
    """The bytes in the longest cell."""
    return pc.max(pc.binary_length(column)).as_py() or 0


def holds(column: Strings, characters: str) -> bool:
    """Whether any cell may hold one of these. A false alarm costs only time."""
    data = column.buffers()[2]
    raw = data.to_pybytes() if data else b""
    return any(character.encode()[:1] in raw for character in characters)


def mapped(column: Strings, change: Callable[[str], str]) -> Strings:
    """`change` is called once for each distinct cell."""
    coded = column.dictionary_encode()
    return strings(list(map(change, coded.dictionary.to_pylist()))).take(coded.indices)


def telling_cells(column: Strings) -> list[str]:
    """The distinct cells, but only one of those like 80.017, which all leave the decimal mark open."""
    column = column.unique()
    is_open = pc.match_substring_regex(column, r"^[-+]?(?:[1-9]\d{0,2}\.\d{3}|\d+)$")
    pointed = column.filter(pc.and_(is_open, pc.match_substring(column, ".")))
    return pointed[:1].to_pylist() + column.filter(pc.invert(is_open)).to_pylist()


class Numbers(NamedTuple):
    """The parts of a `Cell`, by row. One that is alike in all rows may be a single value."""

    value: Array
    flag: Any
    plus_minus: Any
    rounding: Array
    low: Any
    high: Any


def _has_nines(column: Strings) -> Array:
    return pc.match_substring_regex(column, r"^[-+]?9{9,10}([.,][09]*)?$").to_numpy(False)


def _places(column: Strings) -> Array:
    """How many characters follow each cell's point. A logger writes the same number in all, which is quickly seen."""
    if len(column) and (first := column[0].as_py()).count(".") and column.type == pa.string():
        places, (_, offsets, data) = len(first.partition(".")[2]), column.buffers()
        ends = np.frombuffer(offsets, np.int32, len(column) + 1, 4 * column.offset)
        points = ends[1:] - (places + 1)
        if (points >= ends[:-1]).all() and (np.frombuffer(data, np.uint8).take(points) == ord(".")).all():
            return np.array([places])
    point, length = pc.find_substring(column, ".").to_numpy(), pc.binary_length(column).to_numpy()
    return (length - point - 1) * (point >= 0)


def _plain(column: Strings) -> tuple[Array, Array]:
    """Values and rounding of numbers with a decimal point. Raises ValueError if any cell is something else."""
    values, power = pc.cast(column, pa.float64()).to_numpy(), 0
    largest = np.abs(values).max(initial=0)
    if not largest < LARGEST or longest(column) > LONGEST or (largest >= NINES and _has_nines(column).any()):
        raise ValueError
    if holds(column, "eE"):
        parts = pc.split_pattern(pc.binary_join_element_wise(pc.ascii_lower(column), "0", "e"), "e")
        column, exponents = pc.list_element(parts, 0), pc.ascii_ltrim(pc.list_element(parts, 1), "+")
        if longest(pc.ascii_ltrim(exponents, "-")) > 3:
            raise ValueError
        power = pc.cast(exponents, pa.int32()).to_numpy()
    return values, np.broadcast_to(HALF_DIGITS[1100 + power - _places(column)], len(values))


def parse_column(column: Strings, decimal: str) -> Numbers:
    """As `parse_cell` on every cell."""
    pointed = column if decimal == "." else pc.replace_substring(column, ",", ".")
    if decimal == "." or not holds(column, "."):
        try:
            value, rounding = _plain(pointed)
            return Numbers(value, "", np.nan, rounding, np.nan, np.nan)
        except ValueError:
            pass
    is_plain = pc.match_substring_regex(column, PLAIN.format(f"[{decimal}]"))
    size = pc.abs(pc.cast(pc.if_else(is_plain, pointed, "inf"), pa.float64())).to_numpy()
    plain = (size < LARGEST) & (pc.binary_length(column).to_numpy() <= LONGEST) & ~_has_nines(column)
    coded = column.filter(~plain).dictionary_encode()
    cells, codes = (
        [parse_cell(text, decimal) for text in coded.dictionary.to_pylist()],
        coded.indices.to_numpy(),
    )
    parts = {name: np.full(len(column), np.nan) for name in Numbers._fields if name != "flag"}
    for name, part in parts.items():
        part[~plain] = np.array([getattr(cell, name) for cell in cells])[codes]
    parts["value"][plain], parts["rounding"][plain] = _plain(pointed.filter(plain))
    flags = np.zeros(len(column), dtype=np.int32)
    flags[~plain] = codes + 1
    return Numbers(flag=strings(["", *(cell.flag for cell in cells)]).take(flags), **parts)


def parse_times(column: Strings, clock: Clock) -> Array:
    """As `clock.read`, which is spared each stamp that differs from the one above only by more seconds."""
    parts = pc.extract_regex(column, SECONDS)
    minute, second, rest = parts.flatten()
    second = pc.cast(second, pa.float64()).to_numpy(False)
    is_alike = pc.and_(pc.equal(minute[1:], minute[:-1]), pc.equal(rest[1:], rest[:-1]))
    follows = np.append(False, pc.fill_null(is_alike, False).to_numpy(False) & (np.diff(second) > 0))
    leaders, leader = np.flatnonzero(~follows), np.cumsum(~follows) - 1
    try:
        seconds = np.array(clock.read(column.take(leaders).to_pylist()))[leader]
    except StampError as error:
        raise StampError(str(error), int(leaders[error.row])) from None
    return np.where(follows, np.round(seconds + (second - second[leaders][leader]), 6), seconds)
