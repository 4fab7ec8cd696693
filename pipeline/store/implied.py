"""What a long table leaves out of its file, since the rest implies it. Such a cell is null until it is read.

That is the text of a number that is typed in the plain way, such as -12.50, and a row's label that is its key's text.
"""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..read.arrays import Strings, in_one_piece, pc
from .records import ColumnInfo, TableInfo
from .table import source_unit

POWERS = 10.0 ** np.arange(16)
MOST_DIGITS = 1e13  # a value's size over its last digit, up to which that digit is safe from rounding errors


def may_be_implied(label: str, info: TableInfo) -> bool:
    name, _, part = label.partition("__")
    if label == "_row":
        return len(info.key_columns) == 1
    return part == "text" and (column := info.columns[name]).origin == "file" and not column.text


def _values(block: pa.Table, name: str) -> tuple[Array, Array]:
    """With their rounding, which is a single value if all have the same."""
    value, rounding = (in_one_piece(block[label]).to_numpy(False) for label in (name, f"{name}__rounding"))
    return value, rounding[:1] if (rounding == rounding[:1]).all() else rounding


def _digits(value: Array, rounding: Array, column: ColumnInfo) -> tuple[Array, Array]:
    """Each value as a count of its last printed digit, and its decimal places. NaN if the count is not sure."""
    unit = source_unit(column)
    with np.errstate(all="ignore"):
        places = np.rint(-np.log10(2 * rounding / (unit.scale * column.scale)))
        digit = np.where((places >= 0) & (places < len(POWERS)), 2 * rounding, np.nan)
        count = np.rint((value - unit.offset) / digit)
        count[~(np.abs(count) + abs(unit.offset / digit) < MOST_DIGITS)] = np.nan
    return count, places


def _plain_length(count: Array, places: Array) -> Array:
    """NaN for zero too, since -.0 is as long as 0.0."""
    figures = np.searchsorted(POWERS, np.abs(count), side="right")
    return np.where(np.abs(count) > 0, np.maximum(figures, places + 1) + (places > 0) + (count < 0), np.nan)


def _may_hold_more_than_numbers(text: Strings) -> bool:
    """Than digits, points and a leading minus. This is far quicker than a pattern."""
    characters = np.frombuffer(text.buffers()[2] or b"0", np.uint8)
    if characters.min() < ord("-") or characters.max() > ord("9") or (characters == ord("/")).any():
        return True
    minuses = np.count_nonzero(characters == ord("-"))
    return bool(minuses) and minuses != pc.sum(pc.starts_with(text, "-")).as_py()


def _is_plain(block: pa.Table, name: str, column: ColumnInfo) -> Array:
    """Among texts of digits, a point and a leading minus, only the plain one has the plain one's length."""
    text, (value, rounding) = in_one_piece(block[f"{name}__text"]), _values(block, name)
    ends, places = _digits(np.array([value.min(), value.max()]), rounding[:1], column)
    length, of_highest = _plain_length(ends, places)
    if len(rounding) > 1 or not (length == of_highest and ends.prod() > 0):  # else all are as long as these
        length = _plain_length(*_digits(value, rounding, column))
    is_plain = pc.binary_length(text).to_numpy() == length
    if _may_hold_more_than_numbers(text):
        is_plain &= pc.match_substring_regex(text, r"^-?[0-9.]*$").to_numpy(False)
    if f"{name}__corrected" in block.column_names:
        is_plain &= pc.equal(block[f"{name}__corrected"], "").to_numpy()
    return is_plain


def _without(text: Strings, is_implied: Array) -> Strings:
    return pa.nulls(len(text), pa.string()) if is_implied.all() else pc.if_else(is_implied, None, text)


def _with(block: pa.Table, label: str, cells: Strings) -> pa.Table:
    place = block.schema.get_field_index(label)
    return block.set_column(place, block.field(place), cells)


def without_implied(block: pa.Table, info: TableInfo) -> pa.Table:
    labels = [label for label in block.column_names if may_be_implied(label, info)]
    if "_row" in labels and (key := f"{info.key_columns[0]}__text") in block.column_names:
        block = _with(block, "_row", _without(block["_row"], pc.equal(block["_row"], block[key]).to_numpy()))
    for name in (label.partition("__")[0] for label in labels if label != "_row"):
        if f"{name}__rounding" in block.column_names:
            block = _with(
                block,
                f"{name}__text",
                _without(block[f"{name}__text"], _is_plain(block, name, info.columns[name])),
            )
    return block


def needed_for(labels: Sequence[str], stored: Sequence[str], info: TableInfo) -> list[str]:
    """With the columns that imply their empty cells."""
    wanted = set(labels)
    if "_row" in wanted and may_be_implied("_row", info):
        wanted.add(f"{info.key_columns[0]}__text")
    names = [label.removesuffix("__text") for label in wanted if label.endswith("__text")]
    wanted.update(names, (f"{name}__rounding" for name in names))
    return [label for label in stored if label in wanted]


def _typed(count: Array, places: Array) -> Strings:
    count, text = np.nan_to_num(count), pa.nulls(len(count), pa.string())
    figures, signs = (
        pa.array(np.abs(count).astype(np.int64)).cast(pa.string()),
        pc.if_else(count < 0, "-", ""),
    )
    for decimals in (int(x) for x in np.unique(places) if 0 <= x < len(POWERS)):
        own = pc.ascii_lpad(figures, decimals + 1, "0")
        own = pc.binary_replace_slice(own, -decimals, -decimals, ".") if decimals else own
        text = pc.if_else(np.broadcast_to(places == decimals, len(count)).copy(), own, text)
    return pc.binary_join_element_wise(signs, text, "")


def with_implied(block: pa.Table, info: TableInfo) -> pa.Table:
    for label in (x for x in block.column_names if x.endswith("__text") and block[x].null_count):
        name = label.removesuffix("__text")
        typed = _typed(*_digits(*_values(block, name), info.columns[name]))
        block = _with(block, label, pc.coalesce(block[label], typed))
    if "_row" in block.column_names and block["_row"].null_count:
        block = _with(block, "_row", pc.coalesce(block["_row"], block[f"{info.key_columns[0]}__text"]))
    return block
