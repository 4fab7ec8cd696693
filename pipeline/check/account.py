"""The account of a table's rows: which are sound, and why the others are kept out."""

import numpy as np

from ..base.account import Account, LeftOut, balanced, tallied
from ..store.parquet import TableFile
from ..store.table import Table
from ..workspace.campaign import TableSource
from .records import CheckResult
from .sound import why_kept_out

TOTAL = "a total of other rows"


def _row_word(source: TableSource, file: TableFile) -> str:
    if source.spec.summarises:
        return "point" if source.spec.steady else "run"
    return "reading" if Table(file.info, {}).clock and not source.spec.reshapes else "row"


def rows_account(source: TableSource, file: TableFile, checked: CheckResult) -> Account:
    """The checks have counted the sound rows. The others are counted here, from what is stored."""
    labels = [label for label in ("_line", "_file", "_excluded", "_total") if label in file.labels]
    left_out: list[LeftOut] = []
    for start, block in zip(file.starts, map(file.table, file.blocks(labels)), strict=False):
        is_out = ~block.is_data
        for first, stop, _ in checked.kept_out:
            if stop > start:
                is_out[max(first - start, 0) : stop - start] = True
        rows = np.flatnonzero(is_out)
        out = block.take(rows)
        causes = np.where(out.column("_total"), TOTAL, why_kept_out(checked, start + rows))
        causes = np.where(out.is_excluded, "excluded: " + out.column("_excluded"), causes)
        for cause in dict.fromkeys(causes):
            left_out += out.left_out(np.flatnonzero(causes == cause), cause)
    stage = f"checking the {_row_word(source, file)}s"
    return balanced(stage, _row_word(source, file), len(file), checked.sound, tallied(left_out))
