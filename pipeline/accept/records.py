"""Accepted constants, and how a later fit differs from them."""

import base64
import zlib
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from ..base.records import Number, Record, as_frame, as_html
from ..base.stored import Stored
from ..fit.records import Calibrated
from ..score.records import Scores, Verdict

if TYPE_CHECKING:
    import pandas as pd

Gate = Literal["passed", "failed", "not judged", "nothing new"]
ALARM = 0.025  # new data contradict the accepted constants if their chance is below this
HASH_BYTES = 8


class AcceptedRows(Record):
    """The rows of a table that have the same labels, and were all fitted or all left out.

    `values` has a list for each of the accepted `columns`. A long study has packed `hashes` in its place.
    """

    labels: dict[str, str] = {}
    fitted: bool = True
    values: list[list[Number]] = []
    hashes: str = ""

    @property
    def hash_bytes(self) -> bytes:
        """Raises ValueError."""
        try:
            return zlib.decompress(base64.b64decode(self.hashes)) if self.hashes else b""
        except zlib.error as error:
            raise ValueError(str(error)) from None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.hash_bytes) % HASH_BYTES or len(set(map(len, self.values))) > 1:
            raise ValueError("some of the rows are missing")
        return self


class AcceptedData(Record):
    """A table that the study used. `marks` holds short hashes of the rows, about `chunk` rows to each.

    Formats 1 and 2 know their rows by those, and format 3 by `rows`.
    """

    table: str
    file: str
    sha256: str
    marks: str
    chunk: int
    rows: list[AcceptedRows] = []


class OtherTable(Record):
    """A table that the workspace held beside the study's, with hashes of its raw files and of its settings."""

    table: str
    files: str
    settings: str


class HeldFile(Record):
    """A file that raw_data held, with a hash of its bytes.

    If a table read only some of it, `parts` has a hash of each sheet and of each stretch that was not read.
    If one of the study's tables read it, `columns` has the headings of the columns that no table did.
    """

    file: str
    content: str
    parts: list[str] = []
    columns: list[str] = []


class LostData(Record):
    """How many findings of one check stand for a file, run or step that gave no row.

    `content` is the file's hash, and `lines` its length.
    """

    check: str
    file: str
    content: str
    count: int
    lines: int = 0


class ReferenceOutputs(Record):
    """What the model gave for a few rows of the data, with the accepted constants."""

    inputs: dict[str, list[float | str | None]]
    outputs: dict[str, list[Number]]


class Accepted(Calibrated):
    """A version that was accepted in format 1 or 2 has no `columns`, and None for the fields after it.

    `conditions` holds the `where` of each exclusion that the study had.
    """

    version: int
    date: str
    note: str
    software: str
    verdict: Verdict
    scores: dict[str, Scores | None]
    data: list[AcceptedData]
    probe: ReferenceOutputs | None
    columns: list[str] = []
    other_tables: list[OtherTable] | None = None
    lost_data: list[LostData] | None = None
    raw_files: list[HeldFile] | None = None
    conditions: list[str] | None = None

    @model_validator(mode="after")
    def _has_every_column(self) -> Self:
        if any(len(rows.values) not in (0, len(self.columns)) for table in self.data for rows in table.rows):
            raise ValueError("some of the columns are missing")
        return self


class Move(Record):
    """`current` is fitted to all of today's data, and `alone` to the new data alone."""

    accepted: Number
    current: float
    unit: str
    standard_errors: Number
    accepted_stderr: Number = None
    alone: Number = None
    alone_stderr: Number = None


class ScoreChange(Record):
    output: str
    score: Literal["mape", "rmse"]
    unit: str
    accepted: Number
    current: Number
    tolerance: float
    worse: bool


class Blind(Record):
    """The accepted constants on new data. `chance` is how likely such errors are if the constants hold.

    `chance_of_scatter` is how likely they are beside the errors that the earlier data really had.
    """

    tables: list[str]
    outputs: dict[str, Scores]
    chance: Number
    chance_of_scatter: Number = None
    contradiction: str


class Change(Stored):
    """How a study stands against its accepted constants.

    `new_rows` counts those that were not judged too. The new data fail if `chance` is below `threshold`.
    A `gate` of "failed" or "not judged" has its reasons in `failures`.
    """

    name: str
    gate: Gate
    new_rows: int = 0
    chance: Number = None
    threshold: float = ALARM
    version: int
    date: str
    summary: str
    parameters: dict[str, Move]
    scores: list[ScoreChange]
    blind: Blind | None
    failures: list[str]
    warnings: list[str] = []

    @staticmethod
    def not_judged(name: str, accepted: Accepted | None, reason: str) -> "Change":
        """For accepted constants whose study cannot be run. `accepted` is None if its file is damaged."""
        return Change(
            key="",
            name=name,
            gate="not judged",
            version=accepted.version if accepted else 0,
            date=accepted.date if accepted else "",
            summary="The accepted constants were not compared with any data.",
            parameters={},
            scores=[],
            blind=None,
            failures=[reason],
        )

    def with_more(self, unjudged: list[str], warnings: list[str]) -> "Change":
        """Add the reasons for which some data could not be judged, and warnings. A failure stays one."""
        gate = "not judged" if unjudged and self.gate != "failed" else self.gate
        return self.model_copy(
            update={"gate": gate, "failures": self.failures + unjudged, "warnings": self.warnings + warnings}
        )

    @property
    def fails(self) -> bool:
        return bool(self.failures)

    def to_frame(self) -> "pd.DataFrame":
        return as_frame({name: move.model_dump() for name, move in self.parameters.items()}, "constant")

    def _repr_html_(self) -> str:
        return as_html(
            self.to_frame(), [f"Gate: {self.gate}. {self.summary}", *self.failures, *self.warnings]
        )
