"""A run of a table whose readings are those of another run, as when a log was saved under a second name."""

import numpy as np
import pandas as pd

from ...models.declare import Array
from ..store.records import Remark
from ..store.repeats import repeats
from ..store.starts import for_finding_copies
from ..store.table import Table
from ..workspace.campaign import TableSpec

# Where the clocks differ, a short stretch of coarse readings can agree by chance, so a copy must show more.
SHIFTED_SHARE = 0.9  # of the shorter of the two runs
FEWEST_SHIFTED = 10  # rows


def _places_in_runs(table: Table) -> Array:
    """How many rows of its run come before each row, which a shift of the clock does not change."""
    return pd.Series(table.runs).groupby(table.runs).cumcount().to_numpy(dtype=float)


def repeated_runs(spec: TableSpec, table: Table) -> list[Remark]:
    """What a file's name or header says is passed over, since a copy may have been given another name."""
    if len(spec.key) < 2 or table.continues.all():
        return []
    names = [
        name for name in spec.in_the_rows if name not in spec.key[:-1] and not table.info.columns[name].text
    ]
    places = [
        name for name in names if name in (spec.key[-1], table.clock) or table.info.columns[name].is_stamped
    ]
    rows, columns = np.flatnonzero(table.is_data), table.info.columns
    parts, runs = pd.factorize(table.runs[rows])
    settings = [table.column(name)[rows] for name in places]
    readings = [table.column(name)[rows] for name in names if name not in places]
    found = {repeat.part: repeat for repeat in repeats(parts, settings, readings)}
    if table.info.files and any(columns[name].start for name in places):
        dates = [for_finding_copies(table, name, columns[name].start)[rows] for name in places]
        found |= {repeat.part: repeat for repeat in repeats(parts, dates, readings)}
    if table.clock in places:
        others = [table.column(name)[rows] for name in places if table.info.columns[name].unit != "s"]
        shifted = repeats(parts, [_places_in_runs(table)[rows], *others], readings)
        sizes = np.bincount(parts)
        for repeat in shifted:
            shorter = min(sizes[repeat.part], sizes[repeat.original])
            if len(repeat.rows) >= max(SHIFTED_SHARE * shorter, FEWEST_SHIFTED):
                found.setdefault(repeat.part, repeat)
    remarks = []
    for _, repeat in sorted(found.items()):
        run, original = runs[repeat.part], runs[repeat.original]
        message = (
            f"{len(repeat.rows)} rows of run {run} have the same values as rows of run {original}, so the same data "
            f'would count twice. If it is a copy, write exclusions = [{{ run = "{run}", reason = "A copy" }}]'
        )
        remarks.append(table.remark("duplicate", rows.item(repeat.rows[0]), message, label=run))
    return remarks
