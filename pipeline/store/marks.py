"""Writing into a stored table what its checks found: the rows that are kept out, and the columns of its suite."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...models.declare import Array
from ..base.files import replacing
from .parquet import KEPT_OUT, TableFile, kept_out_by_manifest, row_groups, writer_for

Stretches = Sequence[tuple[int, int, str]]


def _kept_out(block: pa.Table, first: int, failed: Stretches) -> pa.Array:
    reasons = kept_out_by_manifest(block).to_numpy(False).copy()
    for start, stop, why in failed:
        if start < first + len(block) and stop > first:
            part = reasons[max(start - first, 0) : stop - first]
            part[np.equal(part, np.array(None))] = why
    return pa.array(reasons, pa.string())


def _part(rows: Array, values: Array, first: int, length: int) -> pa.Array:
    is_text = values.dtype.kind in "OU"
    column = np.full(length, None, dtype=object) if is_text else np.full(length, np.nan)
    inside = (rows >= first) & (rows < first + length)
    column[rows[inside] - first] = values[inside]
    return pa.array(column, pa.string() if is_text else pa.float64(), from_pandas=True)


def mark(file: TableFile, failed: Stretches, columns: Mapping[str, tuple[Array, Array]]) -> None:
    """`failed` lists the stretches of rows that a check keeps out. A column is given as rows and their values."""
    if not (failed or columns):
        return
    with replacing(file.path) as temporary:
        writer: pq.ParquetWriter | None = None
        try:
            for first, block in zip(file.starts, row_groups(file.path, file.labels), strict=False):
                block = block.append_column(KEPT_OUT, _kept_out(block, first, failed))
                for label, (rows, values) in columns.items():
                    block = block.append_column(label, _part(rows, values, first, len(block)))
                writer = writer or writer_for(temporary, block.schema, file.info, file.is_long)
                writer.write_table(block, max(len(block), 1))
            assert writer
            writer.add_key_value_metadata({"cryoval": file.info.model_dump_json()})
        finally:
            if writer:
                writer.close()
