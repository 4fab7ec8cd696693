"""Which rows the accepted constants have seen, told by short hashes of their keys, inputs and outputs."""

import math

import numpy as np

from ...models.declare import Array
from ..base.files import digest
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from .records import AcceptedData

MAX_MARKS = 500  # of a table, give or take


def _row_marks(data: Dataset, setup: Setup) -> tuple[Array, Array]:
    """Each row's table, and its mark."""
    rows, problem = data.rows.iloc[setup.rows], setup.problem
    columns = [rows["row"], *problem.measured.T, *(problem.arguments[name] for name in sorted(setup.columns))]
    marks = [
        digest(" ".join(x if isinstance(x, str) else f"{x:.7g}" for x in row))[:10]
        for row in zip(*columns, strict=True)
    ]
    return rows["table"].to_numpy(), np.array(marks, dtype=object)


def _chunk_marks(marks: Array, chunk: int) -> Array:
    """For each row, the mark of its chunk.

    Where a chunk ends depends on the row alone, so an insertion spoils only its own chunk. The rows after the
    last end keep their own marks, so rows that are appended spoil none.
    """
    found, start = marks.copy(), 0
    for end in (row + 1 for row, mark in enumerate(marks) if int(mark, 16) % chunk == 0):
        found[start:end], start = digest(*marks[start:end])[:10], end
    return found


def fingerprints(data: Dataset, setup: Setup) -> list[AcceptedData]:
    (refs, marks), found = _row_marks(data, setup), []
    for ref, table in data.sources.items():
        chunk = max(math.ceil(len(own := marks[refs == ref]) / MAX_MARKS), 1)
        text = " ".join(dict.fromkeys(_chunk_marks(own, chunk)))
        found.append(
            AcceptedData(table=ref, file=table.info.file, sha256=table.info.sha256, marks=text, chunk=chunk)
        )
    return found


def new_rows(data: Dataset, setup: Setup, seen: list[AcceptedData]) -> Array:
    """For each row of the study's problem, whether it has been added or changed since."""
    refs, marks = _row_marks(data, setup)
    is_new = np.ones(len(marks), dtype=bool)
    for table in seen:
        known, own = set(table.marks.split()), marks[refs == table.table]
        pairs = zip(own, _chunk_marks(own, table.chunk), strict=True)
        is_new[refs == table.table] = [known.isdisjoint(pair) for pair in pairs]
    return is_new
