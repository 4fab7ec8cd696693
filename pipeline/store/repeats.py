"""The same data read twice: a run, a file or a table whose values repeat those of another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.declare import Array, rows_of_runs
from ..base.files import digest
from .hashes import rounded_hashes
from .table import Table

BITS = 30  # of a value that count, since a conversion of units may have changed the last ones
FEWEST_IN_WHOLE = 3  # different values that show a whole part to be a copy, and no coincidence
MOST_HASHED = 10_000  # rows, evenly spread, that stand for a longer file
FEWEST_IN_STRETCH = 8  # as FEWEST_IN_WHOLE, for consecutive rows within a part


@dataclass(frozen=True)
class Repeat:
    """These `rows` of one `part` have the values of rows in the `original`."""

    part: int
    original: int
    rows: Array


def contents_of(table: Table) -> dict[str, str]:
    """For each raw file, a hash of the numbers read from its rows, whatever their units and spelling."""
    if table.info.contents:
        return table.info.contents
    names = [n for n, x in table.info.columns.items() if x.origin == "file" and not (x.text or x.field)]
    if not (names and len(table)):
        return {}
    by_file = rows_of_runs(pd.factorize(table.files)[0]) if table.info.files else [np.arange(len(table))]
    columns, contents = list(map(table.column, names)), {}
    for rows in by_file:
        some = rows[:: len(rows) // MOST_HASHED + 1]
        sums = (str(rounded_hashes([column[some]], len(some), BITS).sum()) for column in columns)
        contents[table.place(rows[0])[0]] = digest(*sorted(sums))
    return contents


def repeats(
    parts: Array, settings: Sequence[Array], readings: Sequence[Array], files: Sequence[str] = ()
) -> Iterator[Repeat]:
    """`parts` numbers each row's part. Two rows are the same if all their columns are.

    Only the `readings` are evidence, since `settings`, such as times, are often the same by design. `files` may give
    a hash of each part's file: if that is the same too, the part is a copy however few its values are.
    """
    if not (readings and len(parts)) or parts.min() == parts.max():
        return
    codes = pd.factorize(rounded_hashes([*settings, *readings], len(parts), BITS))[0]
    first = np.zeros(codes.max() + 1, dtype=np.int64)
    first[codes[::-1]] = np.arange(len(codes))[::-1]
    origins, sizes = parts[first[codes]], np.bincount(parts)
    copies = np.flatnonzero(origins != parts)
    copies = copies[np.argsort(parts[copies], kind="stable")]
    for rows in np.split(copies, np.flatnonzero(np.diff(parts[copies])) + 1) if len(copies) else ():
        if len(rows) < (1 if files else FEWEST_IN_WHOLE):
            continue
        part, original = int(parts[rows[0]]), int(np.bincount(origins[rows]).argmax())
        values = rounded_hashes([column[rows] for column in readings], len(rows), BITS)
        if len(rows) == sizes[part] or (origins[rows] == original).sum() == sizes[original]:
            is_same_file = bool(files) and files[part] == files[original]
            if is_same_file or len(np.unique(values)) >= FEWEST_IN_WHOLE:
                yield Repeat(part, original, rows)
                continue
        stretches = np.split(np.arange(len(rows)), np.flatnonzero(np.diff(rows) > 1) + 1)
        longest = max(stretches, key=len)
        if len(np.unique(values[longest])) >= FEWEST_IN_STRETCH:
            yield Repeat(part, int(np.bincount(origins[rows[longest]]).argmax()), rows[longest])
