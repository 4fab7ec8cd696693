"""A table in memory: values in SI, each with its companions, such as its uncertainty and its text as typed.

docs/results.md lists the companions. One that would be empty is left out.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ...models.declare import Array
from ..base.account import LeftOut
from ..base.units import Unit, gauge_of, parse_unit, unit_for
from ..read.arrays import Strings, in_one_piece, longest, pc, strings
from .effects import Effects, shared_of, taken, variance
from .records import ColumnInfo, Remark, TableInfo

if TYPE_CHECKING:
    import pandas as pd
TEXT_PARTS = ("text", "flag", "corrected", "second", "lines")
SHORTEST_STEP = 5  # rows; shorter stretches are channels that take turns
SPREAD_PARTS = ("u", "u_shared", "u_monte_carlo", "rounding")


@dataclass(frozen=True)
class Table:
    """`arrays` holds numbers as NumPy arrays, and text as Arrow arrays, which take far less room and time.

    `effects` holds each column's error sources. They are not stored, since the manifest gives them again.
    `unsound` may hold the rows that were taken out of this table, with the cause of each in `_excluded`.
    """

    info: TableInfo
    arrays: dict[str, Any]
    effects: dict[str, Effects] = field(default_factory=dict)
    unsound: "Table | None" = None

    @staticmethod
    def of(info: TableInfo, data: "pa.Table | pd.DataFrame") -> "Table":
        block = data if isinstance(data, pa.Table) else pa.Table.from_pandas(data, preserve_index=False)
        table = Table(info, {})
        for label, chunks in zip(block.column_names, block.columns, strict=True):
            array = in_one_piece(chunks)
            is_text = pa.types.is_string(array.type) or pa.types.is_large_string(array.type)
            table.arrays[label] = array.cast(pa.string()) if is_text else array.to_numpy(False)
        return table

    def as_frame(self) -> "pd.DataFrame":
        return pa.table(self.arrays).to_pandas()

    def __len__(self) -> int:
        return len(self.arrays["_line"])

    def take(self, rows: Array | list[int]) -> "Table":
        rows = np.asarray(rows, dtype=np.int64)
        arrays = {label: array.take(rows) for label, array in self.arrays.items()}
        return Table(self.info, arrays, {name: taken(its, rows) for name, its in self.effects.items()})

    def column(self, name: str) -> Array:
        array = self.arrays[name]
        return array.to_numpy(False) if isinstance(array, pa.Array) else array

    @property
    def files(self) -> Array:
        """Each row's raw file."""
        return (
            self.column("_file")
            if "_file" in self.arrays
            else np.full(len(self), self.info.file, dtype=object)
        )

    def place(self, row: int, column: str = "") -> tuple[str, int | None]:
        """The file and line of a row, or of one cell that was read. A field of the file's name has no line."""
        file = self.arrays["_file"][row].as_py() if "_file" in self.arrays else self.info.file
        if (about := self.info.columns.get(column)) and about.origin == "file":
            if about.field == "name":
                return file, None
            if f"{column}__lines" in self.arrays and (line := self.arrays[f"{column}__lines"][row].as_py()):
                return file, int(line)
        return file, int(self.arrays["_line"][row])

    def remark(
        self, check: str, row: int, message: str, column: str | None = None, label: str | None = None
    ) -> Remark:
        file, line = self.place(row)
        return Remark(check=check, file=file, line=line, message=message, column=column, row=label)

    def left_out(self, rows: Array | list[int], cause: str, run: str = "") -> list[LeftOut]:
        """These rows as entries of an account, one for each file that they are from."""
        rows = np.asarray(rows, dtype=np.int64)
        lines = self.arrays["_line"][rows]
        by_file = {self.info.file: lines}
        if "_file" in self.arrays:
            files = self.arrays["_file"].take(rows)
            by_file = {x.as_py(): lines[pc.equal(files, x).to_numpy(False)] for x in files.unique()}
        return [
            LeftOut(cause=cause, count=len(own), file=file, line=own.min(), last_line=own.max(), run=run)
            for file, own in by_file.items()
            if len(own)
        ]

    @property
    def clock(self) -> str | None:
        """The column that holds the time of a log."""
        columns = self.info.columns
        stamped = (name for name, column in columns.items() if column.origin == "file" and column.is_stamped)
        options = (*self.info.key_columns[-1:], "time", *stamped)
        return next((name for name in options if name in columns and columns[name].unit == "s"), None)

    def is_one_of(self, label: str, *texts: str) -> Array:
        if label not in self.arrays:
            return np.zeros(len(self), dtype=bool)
        array = self.arrays[label]
        if not longest(array):
            return np.full(len(self), "" in texts)
        return pc.is_in(array, pa.array(texts)).to_numpy(False)

    @property
    def is_excluded(self) -> Array:
        return ~self.is_one_of("_excluded", "")

    @property
    def is_data(self) -> Array:
        """Neither excluded nor a total."""
        return ~self.is_excluded & ~self.column("_total")

    def is_flagged(self, name: str, *flags: str) -> Array:
        return self.is_one_of(f"{name}__flag", *flags)

    @property
    def continues(self) -> Array:
        """For each row but the first, whether it is of the same run as the row before."""
        if (runs := self._runs) is None:
            return np.ones(len(self) - 1, dtype=bool)
        return pc.equal(runs[1:], runs[:-1]).to_numpy(False)

    @property
    def _runs(self) -> Strings | None:
        if "_point" in self.arrays:  # the windows of steady points, while they are reduced
            return self.arrays["_point"]
        if len(self.info.key_columns) < 2:
            return None
        name = self.info.key_columns[0]
        return self.arrays[name] if self.info.columns[name].text else self._reading(name)

    @property
    def runs(self) -> Array:
        """Each row's run: the first part of a key such as (run, time). With any other key the table is one run.

        Where the clock goes on and a setting comes back, as in steps up and down, that is a new run: "20 (2)".
        """
        if (labels := self._runs) is None:
            return np.full(len(self), "", dtype=object)
        runs, clock = labels.to_numpy(False), self.arrays.get("".join(self.info.key_columns[-1:]))
        starts = np.flatnonzero(np.append(len(self) > 0, ~self.continues))
        is_stepped = (
            len(set(runs[starts])) < len(starts)
            and np.median(np.diff(starts, append=len(self))) >= SHORTEST_STEP
        )
        if not (is_stepped and isinstance(clock, np.ndarray) and not (np.diff(clock) <= 0).any()):
            return runs
        visits, names = Counter[str](), []
        for name in runs[starts]:
            visits[name] += 1
            names.append(name if visits[name] == 1 else f"{name} ({visits[name]})")
        return np.repeat(np.array(names, dtype=object), np.diff(starts, append=len(self)))

    def part(self, name: str, part: str) -> Array:
        """A companion of a column, with "" or NaN where there is none."""
        if (label := f"{name}__{part}") in self.arrays:
            return self.column(label)
        return np.full(len(self), "", dtype=object) if part in TEXT_PARTS else np.full(len(self), np.nan)

    def reading(self, name: str) -> Array:
        """The text that each value was read from: its correction, else the cell as typed."""
        return self._reading(name).to_numpy(False)

    def _reading(self, name: str) -> Strings:
        text = self.arrays.get(f"{name}__text", pa.repeat("", len(self)))
        corrected = self.arrays.get(f"{name}__corrected")
        return text if corrected is None else pc.if_else(pc.equal(corrected, ""), text, corrected)

    def effects_on(self, name: str) -> Effects:
        return self.effects.get(name, {})

    def put(self, name: str, column: ColumnInfo, values: Any, **parts: Any) -> None:
        self.info.columns[name] = column
        for label, content in ({name: values} | {f"{name}__{part}": x for part, x in parts.items()}).items():
            if label in (name, f"{name}__text") or _says_something(content):
                self.set(label, content)

    def set(self, label: str, content: Any) -> None:
        """Text or numbers: one for each row, or one for all."""
        if isinstance(content, str):
            content = pa.repeat(content, len(self))
        elif not isinstance(content, pa.Array):
            content = np.asarray(content)
            if content.dtype.kind in "OU":
                content = strings(content.tolist())
            elif not content.ndim:
                content = np.full(len(self), content)
        self.arrays[label] = content

    def put_effects(self, name: str, effects: Effects) -> None:
        """With the totals that are stored: the standard uncertainty, and its part from shared sources."""
        self.effects[name] = effects
        if not effects:
            return
        total = np.sqrt(variance(effects))
        stated = (total > 0) & ~np.isnan(self.column(name))
        for part, u in (("u", total), ("u_shared", np.sqrt(variance(shared_of(effects))))):
            if u.any() and (stated & (u > 0)).any():
                self.set(f"{name}__{part}", u if stated.all() else np.where(stated, u, np.nan))


def _says_something(content: Any) -> bool:
    if isinstance(content, pa.Array):
        return longest(content) > 0
    content = np.asarray(content)
    return bool((content != "").any() if content.dtype.kind in "OU" else (~np.isnan(content)).any())


def source_unit(column: ColumnInfo) -> Unit:
    """The unit in which the column was written."""
    if column.zero:
        return replace(parse_unit(gauge_of(column.source_unit) or column.source_unit), offset=column.zero)
    return unit_for(column.source_unit, column.unit) if column.source_unit else parse_unit(column.unit)
