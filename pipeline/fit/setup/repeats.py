"""Rows that a study has twice, as when a campaign was copied, or an export repeats an earlier one."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from ....models.declare import Array
from ...store.repeats import contents_of, repeats
from ...store.starts import for_finding_copies
from .dataset import Dataset


def _by_date(data: Dataset, column: str) -> Array | None:
    """A column of dated times on one clock for all tables, since each file counts from its own first row."""
    columns = [table.info.columns.get(column) for table in data.tables]
    if not (origin := next((about.start for about in columns if about and about.start), "")):
        return None
    times = [
        for_finding_copies(table, column, origin) if about else np.full(len(table), np.nan)
        for table, about in zip(data.tables, columns, strict=True)
    ]
    return np.concatenate(times)


def _partitions(data: Dataset, rows: pd.DataFrame) -> Iterator[tuple[Array, list[str], list[str]]]:
    """Ways to part the rows: the part of each row, and the table of each part, with any hash of its file.

    A table of summaries has a row or a few from each file, so it shows as a copy only when taken whole.
    """
    parts, names = pd.factorize(pd.MultiIndex.from_arrays([rows["table"], rows["file"]]))
    refs, infos = [ref for ref, _ in names], {table.info.ref: table.info for table in data.tables}
    hashes = [infos[ref].files.get(file, infos[ref]).sha256 for ref, file in names]
    yield parts, refs, hashes
    contents = {table.info.ref: contents_of(table) for table in data.tables}
    yield parts, refs, [contents[ref].get(file, own) for (ref, file), own in zip(names, hashes, strict=True)]
    if len(set(refs)) < len(refs):
        parts, tables = pd.factorize(rows["table"])
        yield parts, list(tables), []


def repeated_data(
    data: Dataset, inputs: Mapping[str, Array], columns: Mapping[str, str], measured: Array, is_used: Array
) -> list[str]:
    """Warnings. `columns` names the column of each input. Runs of one table that repeat each other are its finding."""
    if len(data.tables) < 2:
        return []
    rows, readings = data.rows.loc[is_used], list(measured[is_used].T)
    numeric = {name: values for name, values in inputs.items() if values.dtype.kind == "f"}
    dated = {name: times for name in numeric if (times := _by_date(data, columns[name])) is not None}
    clocks = [numeric, numeric | dated] if dated else [numeric]
    found: dict[tuple[str, str], list[Array]] = {}
    for (parts, refs, files), settings in itertools.product(_partitions(data, rows), clocks):
        for repeat in repeats(parts, [values[is_used] for values in settings.values()], readings, files):
            found.setdefault((refs[repeat.part], refs[repeat.original]), []).append(repeat.rows)
    warnings = []
    for (ref, original), stretches in found.items():
        if ref != original:
            copies = np.unique(np.concatenate(stretches))
            first = rows.iloc[copies[0]]
            warnings.append(
                f"{len(copies)} row(s) of {ref} have the same values as rows of {original}, from {first['file']}, "
                f"line {first['line']}. The same data count twice, so the intervals and the held-out error are too "
                "small. Remove the copy from data, or exclude those rows."
            )
    return warnings
