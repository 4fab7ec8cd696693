"""The same data read twice: a run, a file or a table whose values repeat those of another."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...models.declare import Array
from .hashes import rounded_hashes

BITS = 30  # of a value that count, since a conversion of units may have changed the last ones
FEWEST_IN_WHOLE = 3  # different values that show a whole part to be a copy, and no coincidence
FEWEST_IN_STRETCH = 8  # the same, for consecutive rows within a part


@dataclass(frozen=True)
class Repeat:
    """These `rows` of one `part` have the values of rows in the `original`."""

    part: int
    original: int
    rows: Array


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
