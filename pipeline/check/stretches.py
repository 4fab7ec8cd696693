"""A stored table in overlapping stretches, so that a long one is checked without being held."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pandas.core.util.hashing import hash_array

from ...models.declare import Array
from ..base.prefetch import ahead
from ..read.arrays import pc
from ..store.parquet import TableFile
from ..store.table import Table

ROWS = 40_000  # in a stretch, at the least
MARGIN = 1_000  # rows on either side, which are seen but judged with their own stretch
MAX_REPEATED = 100


@dataclass(frozen=True)
class TablePart:
    """`table` starts at the file's row `first`. Of a long table it has only the columns that checks look at."""

    table: Table
    first: int
    own: slice


def stretches(file: TableFile, with_text: list[str]) -> Iterator[TablePart]:
    if not file.is_long:
        yield TablePart(file.whole(), 0, slice(0, len(file)))
        return
    texts = [f"{name}__text" for name in file.info.key_columns[:-1] + with_text]
    unused = ("__text", "__u", "__u_shared", "__u_monte_carlo")
    labels = [x for x in file.labels if x in texts or not (x.endswith(unused) or x in ("_row", "_note"))]
    held, first, start = None, 0, 0
    for block in ahead(file.blocks(labels)):
        held = block if held is None else pa.concat_tables([held, block])
        if first + len(held) == len(file):
            yield TablePart(file.table(held), first, slice(start, len(held)))
        elif len(held) >= ROWS + 2 * MARGIN:
            yield TablePart(file.table(held), first, slice(start, len(held) - MARGIN))
            held, first, start = held[-2 * MARGIN :], first + len(held) - 2 * MARGIN, MARGIN


def _keys_rise(file: TableFile) -> bool:
    """Whether the key's last part rises throughout each run, and no run comes back. No key can then repeat."""
    *runs, last = file.info.key_columns
    column = file.info.columns[last]
    # A stamp comes round again after midnight if it has no date, and when the clocks go back.
    if column.text or (column.is_stamped and (not column.start or column.start.endswith("+00:00"))):
        return False
    seen, above = set(), None
    for block in file.blocks([*runs, last]):
        block = pa.concat_tables([above, block]) if above else block
        turns = np.zeros(len(block) - 1, dtype=bool)
        for name in runs:
            turns |= pc.fill_null(pc.not_equal(block[name][1:], block[name][:-1]), True).to_numpy()
        starts = np.flatnonzero(np.concatenate([[above is None], turns]))
        names = [tuple(row.values()) for row in block.select(runs).take(starts).to_pylist()] if runs else []
        if not (turns | (np.diff(block[last].to_numpy()) > 0)).all() or len(seen) + len(names) > len(
            seen | set(names)
        ):
            return False
        seen, above = seen | set(names), block[-1:]
    return True


def repeated_keys(file: TableFile) -> Array:
    """The rows that may share a key with another, for the first few such keys."""
    if not file.info.key_columns or (file.is_long and _keys_rise(file)):
        return np.array([], dtype=int)

    def hashes() -> Iterator[tuple[Array, Array]]:
        for start, block in zip(file.starts, file.blocks(["_row", "_excluded"]), strict=False):
            rows = np.flatnonzero(pc.equal(block["_excluded"], ""))
            yield start + rows, hash_array(block["_row"].to_numpy()[rows], categorize=False)

    every = np.concatenate([found for _, found in hashes()])
    every.sort()
    repeated = np.unique(every[1:][every[1:] == every[:-1]])[:MAX_REPEATED]
    if not len(repeated):
        return np.array([], dtype=int)
    return np.concatenate([rows[np.isin(found, repeated)] for rows, found in hashes()])
