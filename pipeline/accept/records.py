"""Accepted constants, and how a later fit differs from them."""

from typing import TYPE_CHECKING, Literal

from ..base.records import Number, Record, as_frame, as_html
from ..base.stored import Stored
from ..fit.records import Calibrated
from ..score.records import Scores, Verdict

if TYPE_CHECKING:
    import pandas as pd


class AcceptedData(Record):
    """`marks` holds short hashes of the rows, about `chunk` rows to each, by which later rows are known to be new."""

    table: str
    file: str
    sha256: str
    marks: str
    chunk: int


class ReferenceOutputs(Record):
    """What the model gave for a few rows of the data, with the accepted constants."""

    inputs: dict[str, list[float | str | None]]
    outputs: dict[str, list[Number]]


class Accepted(Calibrated):
    version: int
    date: str
    note: str
    software: str
    verdict: Verdict
    scores: dict[str, Scores | None]
    data: list[AcceptedData]
    probe: ReferenceOutputs | None


class Move(Record):
    accepted: Number
    current: float
    unit: str
    standard_errors: Number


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
    name: str
    version: int
    date: str
    summary: str
    parameters: dict[str, Move]
    scores: list[ScoreChange]
    blind: Blind | None
    failures: list[str]
    warnings: list[str] = []

    @property
    def fails(self) -> bool:
        return bool(self.failures)

    def to_frame(self) -> "pd.DataFrame":
        return as_frame({name: move.model_dump() for name, move in self.parameters.items()}, "constant")

    def _repr_html_(self) -> str:
        return as_html(self.to_frame(), [self.summary, *self.failures, *self.warnings])
