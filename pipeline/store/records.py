"""What is said of a stored table and its columns, and where a value came from."""

from typing import Literal

from ..base.account import Account
from ..base.budget import Budget
from ..base.records import Evidence, Number, Record


class ColumnInfo(Record):
    origin: Literal["file", "constant", "reduction"]
    text: bool = False
    unit: str = ""
    source_unit: str = ""
    scale: float = 1.0
    zero: float = 0.0  # the barometer, for a gauge pressure
    heading: str = ""
    position: int | None = None
    part: int | None = None
    field: Literal["", "name", "above"] = ""  # one value for a file, from its name or from above its header
    relative: bool = False
    start: str = ""  # the moment from which stamped times count
    model: str = ""
    joined: str = ""
    rig: str = ""  # the rig of which this constant is a fact
    inputs: list[str] = []
    is_partial: bool = False  # a result that is not meant to have a number in every row
    assumed: str = ""
    note: str = ""

    @property
    def is_stamped(self) -> bool:
        return self.unit == "s" and not self.source_unit  # seconds that no unit was given for


class Correction(Record):
    file: str = ""
    row: str
    line: int
    column: str
    was: str | None
    value: str
    reason: str


class Remark(Record):
    """It is about the table's own file, unless it names another."""

    check: str
    line: int | None
    message: str
    column: str | None = None
    file: str = ""
    row: str | None = None


class Span(Record):
    """The stretch of one run, along `x`, from which the `columns` of a `row` were worked out."""

    run: str
    row: str
    x: str
    y: list[str]
    start: float
    end: float
    columns: list[str]


class ExcludedRange(Record):
    """The times of the first and the last reading that an exclusion takes from a run."""

    run: str
    start: float
    end: float


class FileInfo(Record):
    """One of a table's several files: where its columns are, and the moment from which each stamped one counts."""

    sha256: str
    sheet: str
    positions: dict[str, int]
    starts: dict[str, str]


class Window(Record):
    """A stretch of a log that a reduction used: the columns of its ends, and those of the log to draw."""

    start: str
    end: str
    x: str
    y: list[str]


class TableInfo(Record):
    """For a table of several `files`, `file` is their pattern and `sha256` a hash of their hashes.

    `accounts` holds those of the stages that made this table, in order. The table that it is made from has its own.
    """

    key: str
    campaign: str
    table: str
    title: str
    source: str
    evidence: Evidence
    file: str
    sha256: str
    sheet: str = ""
    files: dict[str, FileInfo] = {}
    second_file: str
    second_sha256: str
    key_columns: list[str]
    decimal: str
    notes: list[str]
    corrections: list[Correction]
    remarks: list[Remark]
    windows: list[Window] = []
    spans: list[Span] = []
    budgets: dict[str, Budget] = {}
    accounts: list[Account] = []
    sampled: list[str] = []  # columns whose uncertainty was raised to that of their Monte Carlo samples
    excluded: list[ExcludedRange] = []
    rejected: list[int] = []  # rows that fail a check, and were kept out of what is calculated across rows
    contents: dict[str, str] = {}  # of a table that summarises a log, a hash of the readings in each file
    columns: dict[str, ColumnInfo]

    @property
    def ref(self) -> str:
        return f"{self.campaign}/{self.table}"


class TableSummary(Record):
    campaign: str
    table: str
    rows: int
    path: str


class Trace(Record):
    """A value, and where it was read or the `sources` that it was calculated from."""

    table: str
    row: str
    column: str
    origin: str
    value: Number | str = None
    uncertainty: Number = None
    unit: str
    file: str | None = None
    sha256: str | None = None
    sheet: str = ""
    line: int | None = None
    last_line: int | None = None
    position: int | None = None
    text: str | None = None
    source_unit: str = ""
    note: str = ""
    sources: list["Trace"] = []
