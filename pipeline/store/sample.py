"""A sample of a very long log, for work that would otherwise hold all of it."""

import numpy as np

from ...models.declare import Array
from ..base.account import Account, LeftOut, balanced
from ..read.arrays import pc
from .parquet import TableFile
from .table import Table

MOST_ROWS = 200_000
LEAST_OF_A_RUN = 5_000


def _run_edges(file: TableFile) -> Array:
    edges, above = [0], None
    for name in file.info.key_columns[:-1][:1]:
        for start, block in zip(file.starts, file.blocks([name]), strict=False):
            runs = block[name]
            edges += [start] * (above is not None and runs[0] != above)
            edges += (
                start + 1 + np.flatnonzero(pc.fill_null(pc.not_equal(runs[1:], runs[:-1]), False))
            ).tolist()
            above = runs[-1]
    return np.array([*edges, len(file)])


def sampled_rows(file: TableFile) -> Array | None:
    """None if all rows can be held. Else each long run's ends, and one row by lot from each equal part of it.

    Rows at equal steps could fall in with a heater's or a cooler's cycle. Readings are not averaged, so their noise,
    resolution and dropouts stay what they were.
    """
    if len(file) <= 2 * MOST_ROWS:
        return None
    edges, lots, picked = _run_edges(file), np.random.default_rng(0), []
    if (count := max(MOST_ROWS // (len(edges) - 1), LEAST_OF_A_RUN)) >= np.diff(edges).max():
        return None
    for start, stop in zip(edges[:-1], edges[1:], strict=True):
        parts = np.linspace(start, stop, min(count, stop - start) + 1).round().astype(int)
        picked += [lots.integers(parts[:-1], parts[1:]), [start, stop - 1]]
    return np.unique(np.concatenate(picked))


def sample_account(sample: Table, sound: int) -> Account:
    """The `sample` is of a log that has so many `sound` readings."""
    rest = LeftOut(
        cause="not in the sample of a very long log", count=sound - len(sample), file=sample.info.file
    )
    return balanced("sampling the log", "reading", sound, len(sample), [rest])
