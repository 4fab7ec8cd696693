"""Rows that a study has twice, as when a campaign was copied, or an export repeats an earlier one."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ....models.declare import Array
from ...store.repeats import repeats
from .dataset import Dataset


def repeated_data(data: Dataset, inputs: Mapping[str, Array], measured: Array, is_used: Array) -> list[str]:
    """Warnings. Runs of one table that repeat each other are a finding of that table."""
    if len(data.tables) < 2:
        return []
    rows = data.rows[is_used]
    parts, names = pd.factorize(pd.MultiIndex.from_arrays([rows["table"], rows["file"]]))
    infos = {table.info.ref: table.info for table in data.tables}
    files = [infos[ref].files.get(file, infos[ref]).sha256 for ref, file in names]
    settings = [values[is_used] for values in inputs.values() if values.dtype.kind == "f"]
    found: dict[tuple[str, str], list[Array]] = {}
    for repeat in repeats(parts, settings, list(measured[is_used].T), files):
        found.setdefault((names[repeat.part][0], names[repeat.original][0]), []).append(repeat.rows)
    warnings = []
    for (ref, original), stretches in found.items():
        if ref != original:
            copies = np.concatenate(stretches)
            first = rows.iloc[copies[0]]
            warnings.append(
                f"{len(copies)} row(s) of {ref} have the same values as rows of {original}, from {first['file']}, "
                f"line {first['line']}. The same data count twice, so the intervals and the held-out error are too "
                "small. Remove the copy from data, or exclude those rows."
            )
    return warnings
