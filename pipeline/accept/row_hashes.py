"""Which rows were accepted in format 1 or 2, which kept short hashes of their keys, inputs and outputs."""

import numpy as np

from ...models.declare import Array
from ..base.files import digest
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from .records import AcceptedData


def _row_hashes(data: Dataset, setup: Setup) -> Array:
    rows, problem = data.rows.iloc[setup.rows], setup.problem
    columns = [rows["row"], *problem.measured.T, *(problem.arguments[name] for name in sorted(setup.columns))]
    hashes = [
        digest(" ".join(x if isinstance(x, str) else f"{x:.7g}" for x in row))[:10]
        for row in zip(*columns, strict=True)
    ]
    return np.array(hashes, dtype=object)


def _chunk_hashes(hashes: Array, chunk: int) -> Array:
    """For each row, the hash of its chunk.

    Where a chunk ends depends on the row alone, so an insertion spoils only its own chunk. The rows after the
    last end keep their own hashes, so rows that are appended spoil none.
    """
    found, start = hashes.copy(), 0
    for end in (row + 1 for row, row_hash in enumerate(hashes) if int(row_hash, 16) % chunk == 0):
        found[start:end], start = digest(*hashes[start:end])[:10], end
    return found


def accepted_in(data: Dataset, setup: Setup, accepted: list[AcceptedData]) -> tuple[Array, int]:
    """For each row of the dataset, the table in which it was accepted, or "". Also how many hashes found no row."""
    refs = data.rows["table"].to_numpy()[setup.rows]
    hashes = _row_hashes(data, setup)
    former = np.full(len(data.rows), "", dtype=object)
    lost = 0
    for table in accepted:
        marks = set(table.marks.split())
        # A table that has kept its name has the first claim to its rows.
        for ref in sorted(dict.fromkeys(refs), key=lambda ref, name=table.table: ref != name):
            own, rows = hashes[refs == ref], setup.rows[refs == ref]
            found = set()
            for row, *pair in zip(rows, own, _chunk_hashes(own, table.chunk), strict=True):
                if not former[row] and not marks.isdisjoint(pair):
                    former[row] = table.table
                    found.update(pair)
            marks -= found
        lost += len(marks)
    return former, lost
