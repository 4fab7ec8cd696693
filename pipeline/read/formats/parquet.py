"""Parquet, in which a field's `unit` metadata is its unit."""

import io
from pathlib import Path
from typing import Any

from ..grid import Sheet
from .sheets import as_text, require_small, sheet_of_columns, texts_of, with_unit


def _texts(column: Any) -> list[str]:
    return (
        texts_of(column.to_numpy()) if str(column.type) == "float" else list(map(as_text, column.to_pylist()))
    )


def read(path: Path, data: bytes) -> list[Sheet]:
    import pyarrow.parquet as pq

    file = pq.ParquetFile(io.BytesIO(data))
    require_small(file.metadata.num_rows, file.metadata.num_columns, path)
    table = file.read()
    header = [
        with_unit(field.name, (field.metadata or {}).get(b"unit", b"").decode()) for field in table.schema
    ]
    return [sheet_of_columns(path, "", header, map(_texts, table.columns))]
