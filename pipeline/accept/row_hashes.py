"""Which rows the accepted constants have seen, told by short hashes of their keys, inputs and outputs."""

import math

import numpy as np

from ...models.declare import Array
from ..base.files import digest
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from .records import AcceptedData

MAX_HASHES = 500  # of a table, give or take


def _row_hashes(data: Dataset, setup: Setup) -> tuple[Array, Array]:
    """Each row's table, and its hash."""
    rows, problem = data.rows.iloc[setup.rows], setup.problem
    columns = [rows["row"], *problem.measured.T, *(problem.arguments[name] for name in sorted(setup.columns))]
    hashes = [
        digest(" ".join(x if isinstance(x, str) else f"{x:.7g}" for x in row))[:10]
        for row in zip(*columns, strict=True)
    ]
    return rows["table"].to_numpy(), np.array(hashes, dtype=object)


def _chunk_hashes(hashes: Array, chunk: int) -> Array:
    """For each row, the hash of its chunk.

    Where a chunk ends depends on the row alone, so an insertion spoils only its own chunk. The rows after the
    last end keep their own hashes, so rows that are appended spoil none.
    """
    found, start = hashes.copy(), 0
    for end in (row + 1 for row, row_hash in enumerate(hashes) if int(row_hash, 16) % chunk == 0):
        found[start:end], start = digest(*hashes[start:end])[:10], end
    return found


def fingerprints(data: Dataset, setup: Setup) -> list[AcceptedData]:
    (refs, hashes), found = _row_hashes(data, setup), []
    for ref, table in data.sources.items():
        chunk = max(math.ceil(len(own := hashes[refs == ref]) / MAX_HASHES), 1)
        text = " ".join(dict.fromkeys(_chunk_hashes(own, chunk)))
        found.append(
            AcceptedData(table=ref, file=table.info.file, sha256=table.info.sha256, marks=text, chunk=chunk)
        )
    return found


def new_rows(data: Dataset, setup: Setup, accepted: list[AcceptedData]) -> Array:
    """For each row of the study's problem, whether it has been added or changed since."""
    refs, hashes = _row_hashes(data, setup)
    is_new = np.ones(len(hashes), dtype=bool)
    for table in accepted:
        known, own = set(table.marks.split()), hashes[refs == table.table]
        pairs = zip(own, _chunk_hashes(own, table.chunk), strict=True)
        is_new[refs == table.table] = [known.isdisjoint(pair) for pair in pairs]
    return is_new
