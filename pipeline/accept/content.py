"""What a study reads in each of its rows, and how an accepted file records that."""

import base64
import zlib
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ..base.files import digest
from ..base.records import listed
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..store.hashes import rounded_hashes
from ..store.table import Table
from .records import HASH_BYTES, AcceptedData, AcceptedRows

MOST_VALUES = 1000  # rows; a longer study is recorded by hashes, which take about two bytes a row
SPARSENESS = 4096  # possible hashes for each row of a long study
BITS = 24  # values are hashed to about seven digits, so that a conversion of units does not show


@dataclass(frozen=True)
class Content:
    """For every row of a dataset: the numbers that the study uses, half of their last printed digit, and the labels.

    The numbers go by the model's names for its outputs and inputs. The labels are the inputs that are text, and
    the columns that `group` and `per` name. A point that is averaged from a log has in `of_mean` the standard
    uncertainty that its readings give each number. For other rows that is zero.
    """

    numbers: dict[str, Array]
    rounding: dict[str, Array]
    labels: dict[str, Array]
    is_fitted: Array
    of_mean: dict[str, Array]

    @staticmethod
    def of(data: Dataset, setup: Setup) -> "Content":
        problem, spec = setup.everything, data.study.spec
        columns = {target.name: data.measured_column(target.name) for target in problem.targets}
        numbers = {name: data.numbers(column) for name, column in columns.items()}
        labels = {}
        for name, column in sorted(setup.columns.items()):
            if problem.model.arguments[name].choices:
                labels[name] = problem.arguments[name].astype(object)
            else:
                numbers[name] = problem.arguments[name]
                columns[name] = column
        for column in filter(None, [spec.group, *(free.per for free in spec.fit.values())]):
            labels[column] = data.labels(column)
        rounding = {
            name: np.concatenate([table.part(column, "rounding") for table in data.tables])
            for name, column in columns.items()
        }
        of_mean = {
            name: np.concatenate([_of_mean(table, column) for table in data.tables])
            for name, column in columns.items()
        }
        return Content(numbers, rounding, labels, setup.reasons == "", of_mean)


def _of_mean(table: Table, column: str) -> Array:
    if not (table.info.contents and table.info.spans):
        return np.zeros(len(table))
    total, shared = (np.nan_to_num(table.part(column, part)) for part in ("u", "u_shared"))
    return np.sqrt((total**2 - shared**2).clip(0))


def row_hashes(values: Array) -> Array:
    """A hash for each row of (rows, columns)."""
    return rounded_hashes(values.T, len(values), BITS) >> np.uint64(16)


def shortened(hashes: Array, count: int) -> Array:
    """The hashes as a long study of `count` rows keeps them."""
    return hashes % np.uint64(count * SPARSENESS)


def _packed(hashes: Array) -> str:
    """Sorted hashes differ little, so the higher bytes of their differences compress to nothing."""
    steps = np.diff(np.sort(hashes), prepend=np.uint64(0)).astype("<u8")
    planes = steps.view(np.uint8).reshape(-1, HASH_BYTES).T
    packer = zlib.compressobj(9, memLevel=5, strategy=zlib.Z_RLE)
    return base64.b64encode(packer.compress(planes.tobytes()) + packer.flush()).decode()


def unpacked(rows: AcceptedRows) -> Array:
    planes = np.frombuffer(rows.hash_bytes, np.uint8).reshape(HASH_BYTES, -1)
    return np.cumsum(planes.T.copy().view("<u8").ravel())


def recorded(data: Dataset, setup: Setup) -> tuple[list[str], list[AcceptedData]]:
    """The names of the numeric columns, and each table with its rows."""
    content = Content.of(data, setup)
    values = np.column_stack(list(content.numbers.values()))
    hashes, refs = row_hashes(values), data.rows["table"].to_numpy()
    alike: dict[tuple, list[int]] = defaultdict(list)
    for row, key in enumerate(zip(refs, content.is_fitted.tolist(), *content.labels.values(), strict=True)):
        alike[key].append(row)
    parts: dict[str, list[AcceptedRows]] = defaultdict(list)
    for (ref, is_fitted, *labels), rows in alike.items():
        if len(values) <= MOST_VALUES:
            kept = {
                "values": [listed(np.char.mod("%.10g", column).astype(float)) for column in values[rows].T]
            }
        else:
            kept = {"hashes": _packed(shortened(hashes[rows], len(values)))}
        named = dict(zip(content.labels, labels, strict=True))
        parts[ref].append(AcceptedRows.model_validate({"labels": named, "fitted": is_fitted, **kept}))
    tables = [
        AcceptedData(
            table=ref,
            file=table.info.file,
            sha256=table.info.sha256,
            marks=digest(*map(str, hashes[refs == ref]))[:10] if parts[ref] else "",
            chunk=max(int((refs == ref).sum()), 1),
            rows=parts[ref],
        )
        for ref, table in data.sources.items()
    ]
    return list(content.numbers), tables
