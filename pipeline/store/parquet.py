"""Tables as plain Parquet files. A long one is written and read a block at a time.

docs/results.md describes the format.
"""

import itertools
import json
from collections.abc import Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import ValidationError

from ...models.declare import Array
from ..base.errors import InputError
from ..base.units import spread_unit
from ..read.arrays import in_one_piece, longest, pc
from .implied import may_be_implied, needed_for, with_implied, without_implied
from .records import TableInfo
from .table import SPREAD_PARTS, TEXT_PARTS, Table

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 2  # that of a long table. A short one leaves nothing out, and is of format 1
KEPT_OUT = "_kept_out"
WORKED_OUT = "_check_"  # starts the label of a column that is stored for the table's suite


def _field(field: pa.Field, info: TableInfo) -> pa.Field:
    name, _, part = field.name.partition("__")
    if name not in info.columns or part in TEXT_PARTS:
        return field
    column = info.columns[name]
    if part:
        return field.with_metadata(
            {"unit": spread_unit(column.unit) if part in SPREAD_PARTS else column.unit}
        )
    metadata = {key: str(value) for key, value in column.model_dump(exclude_defaults=True).items()}
    origin = {"file": info.file, "sha256": info.sha256} if column.position else {}
    return field.with_metadata({"unit": column.unit, **metadata, **origin})


def _as_arrow(table: Table, is_long: bool = False) -> pa.Table:
    columns = {
        label: array
        if isinstance(array, pa.Array)
        else pa.array(array, from_pandas=bool(np.isnan(array).any()))
        for label, array in table.arrays.items()
    }
    fields = []
    for label, column in columns.items():
        may_be_null = pa.types.is_floating(column.type) or (is_long and may_be_implied(label, table.info))
        fields.append(_field(pa.field(label, column.type, may_be_null), table.info))
    return pa.table(
        list(columns.values()), schema=pa.schema(fields, {"cryoval_format": str(FORMAT if is_long else 1)})
    )


def _filled(block: pa.Table, schema: pa.Schema) -> pa.Table:
    """With the companions that only other blocks have."""
    has = set(block.column_names)
    columns = [
        block[field.name]
        if field.name in has
        else pa.repeat(pa.scalar(None if pa.types.is_floating(field.type) else "", field.type), len(block))
        for field in schema
    ]
    return pa.table(columns, schema=schema)


def writer_for(path: Path, schema: pa.Schema, info: TableInfo, is_long: bool) -> pq.ParquetWriter:
    # A dictionary of what differs in every row only costs time, and so does one of what is mostly the same.
    texts = ("__text", "__flag", "__rounding", "_note", KEPT_OUT) if is_long else "__text"
    plain = [
        "_row",
        "_line",
        *info.key_columns[-1:],
        *(name for name in schema.names if name.endswith(texts)),
    ]
    settings: Any = {
        "use_dictionary": [name for name in schema.names if name not in plain],
        "write_statistics": False,
    }
    if is_long:
        rising = {name: "BYTE_STREAM_SPLIT" for name in info.key_columns[-1:] if not info.columns[name].text}
        encodings = rising | {"_line": "DELTA_BINARY_PACKED"}
        settings |= {"compression": "zstd", "compression_level": 1, "column_encoding": encodings}
    return pq.ParquetWriter(path, schema, write_page_checksum=True, write_batch_size=2**14, **settings)


def kept_out_by_manifest(block: pa.Table) -> pa.Array:
    """Say why each row is not used, before any check has been run: it is excluded, or it is a total."""
    excluded, is_total = in_one_piece(block["_excluded"]), in_one_piece(block["_total"])
    nothing = pa.nulls(len(block), pa.string())
    if not (longest(excluded) or is_total.true_count):
        return nothing
    return pc.if_else(pc.equal(excluded, ""), pc.if_else(is_total, "is a total", nothing), excluded)


def _write(writer: pq.ParquetWriter, block: pa.Table, info: TableInfo, is_long: bool) -> None:
    block = _filled(block, writer.schema)
    writer.write_table(without_implied(block, info) if is_long else block, max(len(block), 1))


def _and_whether_several(blocks: Iterable[Table]) -> tuple[Iterator[Table], bool]:
    first = list(itertools.islice(rest := iter(blocks), 2))
    return itertools.chain(first, rest), len(first) > 1


def write_table(blocks: Iterable[Table], path: Path) -> None:
    """A file has one schema, so a block with a new companion starts a new piece, and the pieces are then joined."""
    pieces: list[Path] = []
    writer, writing, info = None, None, None
    blocks, is_long = _and_whether_several(blocks)
    try:
        with ThreadPoolExecutor(1) as thread:  # one block is written while the next is read
            for table in blocks:
                block, info = _as_arrow(table, is_long), table.info
                block = block.append_column(KEPT_OUT, kept_out_by_manifest(block))
                if writing:
                    writing.result()
                if writer is None or set(block.column_names) - set(writer.schema.names):
                    schema = pa.unify_schemas([writer.schema, block.schema]) if writer else block.schema
                    if writer:
                        writer.close()
                    pieces.append(path.with_name(f"{path.stem}.{len(pieces)}{path.suffix}"))
                    writer = writer_for(pieces[-1], schema, info, is_long)
                writing = thread.submit(_write, writer, block, info, is_long)
        assert writer and writing and info
        writing.result()
        if len(pieces) > 1:
            writer.close()
            writer = writer_for(path, writer.schema, info, is_long)
            for block in (block for piece in pieces for block in row_groups(piece)):
                writer.write_table(_filled(block, writer.schema), len(block))
        writer.add_key_value_metadata({"cryoval": info.model_dump_json()})
        writer.close()
        if len(pieces) == 1:
            pieces[0].replace(path)
    finally:
        if writer:
            with suppress(OSError):
                writer.close()
        for piece in pieces:
            piece.unlink(missing_ok=True)
        pa.default_memory_pool().release_unused()


def row_groups(
    path: Path, labels: Sequence[str] | None = None, wanted: Iterable[int] | None = None
) -> Iterator[pa.Table]:
    with pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False) as file:
        for group in range(file.num_row_groups) if wanted is None else wanted:
            yield file.read_row_group(group, labels, use_threads=False)


@dataclass(frozen=True)
class TableFile:
    """A stored table. `starts` holds the first row of each block, and then the number of rows.

    `labels` leaves out the columns that only say what the checks found.
    """

    path: Path
    info: TableInfo
    labels: list[str]
    starts: Array

    def __len__(self) -> int:
        return int(self.starts[-1])

    @property
    def is_long(self) -> bool:
        return len(self.starts) > 2

    def table(self, block: pa.Table) -> Table:
        return Table.of(self.info, block)

    def _stored(
        self, labels: Sequence[str] | None, groups: Iterable[int] | None = None
    ) -> Iterator[pa.Table]:
        needed = needed_for(labels, self.labels, self.info) if labels else self.labels
        return row_groups(self.path, needed, groups)

    def _complete(self, block: pa.Table, labels: Sequence[str] | None) -> pa.Table:
        return with_implied(block, self.info).select(labels or self.labels)

    def blocks(self, labels: Sequence[str] | None = None) -> Iterator[pa.Table]:
        return (self._complete(block, labels) for block in self._stored(labels))

    def as_frame(self) -> "pd.DataFrame":
        kept_out = pa.concat_tables(row_groups(self.path, [KEPT_OUT]))[KEPT_OUT]
        return pa.concat_tables(self.blocks()).append_column(KEPT_OUT, kept_out).to_pandas()

    def whole(self, labels: Sequence[str] | None = None) -> Table:
        return self.table(pa.concat_tables(self.blocks(labels)))

    def channels(self, names: Collection[str], rows: Array | None = None) -> Table:
        """Every row, or some, with only its line, its run and these columns' values."""
        wanted, run = {"_line", "_file", *names}, self.info.key_columns[:-1][:1]
        labels = [x for x in self.labels if x in wanted or x.partition("__")[0] in run]
        return self.whole(labels) if rows is None else self.rows(rows, labels)

    def rows(self, rows: Sequence[int] | Array, labels: Sequence[str] | None = None) -> Table:
        """Some rows, which must be in order."""
        rows = np.asarray(rows, dtype=np.int64)
        groups = np.searchsorted(self.starts, rows, side="right") - 1
        wanted = np.unique(groups).tolist() or [0]
        blocks = zip(wanted, self._stored(labels, wanted), strict=True)
        picked = pa.concat_tables(b.take(rows[groups == g] - self.starts[g]) for g, b in blocks)
        return self.table(self._complete(picked, labels))

    def find(self, label: str, values: Sequence[object]) -> Array:
        """The rows in which a column has one of these values."""
        found = [
            start + np.flatnonzero(pc.is_in(block[label], pa.array(values, block[label].type)))
            for start, block in zip(self.starts, self.blocks([label]), strict=False)
        ]
        return np.concatenate(found)

    def is_intact(self) -> bool:
        try:
            return sum(map(len, row_groups(self.path))) == len(self)
        except (OSError, pa.ArrowException):
            return False


def _end_to_end(blocks: Sequence[pa.Table]) -> pa.Table:
    schema = pa.unify_schemas([block.schema for block in blocks])
    return pa.concat_tables(_filled(block, schema) for block in blocks)


def end_to_end(files: Sequence[TableFile]) -> pa.Table:
    """The rows of several stored tables that have the same columns."""
    return _end_to_end([block for file in files for block in file.blocks()])


def joined_blocks(blocks: Sequence[Table]) -> Table:
    """A table from the blocks in which it was read."""
    return Table.of(blocks[-1].info, _end_to_end(list(map(_as_arrow, blocks))))


def open_table(path: Path) -> TableFile | None:
    """None if the file is missing or its description is damaged, so that it is made again."""
    try:
        with pq.ParquetFile(path) as file:
            metadata = file.metadata.metadata or {}
            labels = [x for x in file.schema_arrow.names if x != KEPT_OUT and not x.startswith(WORKED_OUT)]
            sizes = [file.metadata.row_group(group).num_rows for group in range(file.num_row_groups)]
        if int(metadata[b"cryoval_format"]) > FORMAT:
            raise InputError(
                "a newer cryoval wrote this table. Upgrade, or delete results/ to rebuild it.", path
            )
        return TableFile(
            path, TableInfo.model_validate(json.loads(metadata[b"cryoval"])), labels, np.cumsum([0, *sizes])
        )
    except (OSError, KeyError, ValueError, ValidationError, pa.ArrowException):
        return None
