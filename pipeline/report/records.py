"""What the report shows of each study, and the summary of a whole run."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..accept.records import Change
from ..base.account import Account
from ..base.findings import Finding
from ..base.records import Evidence, Number, Record, as_frame, as_html
from ..base.stored import Stored
from ..base.wording import listing
from ..fit.records import Fit
from ..score.records import Score

FEW = 4  # studies, or tables of results, that are given in full


class Figures(Stored):
    """`opens` gives the output that each of the opening figures is of. `si` has the units of the points' inputs."""

    captions: dict[str, str]
    opens: dict[str, str]
    thumbnail: str
    si: dict[str, str]
    files: dict[str, str]


class NotRun(Record):
    """A campaign, table or study that could not be run."""

    subject: str
    message: str
    status: int


class Ledger(Record):
    """The accounts of the `stages` behind a table or a study, from the raw files on, and a `summary` of one line."""

    summary: str
    stages: list[Account]


class ReducedColumn(Record):
    """A result and its standard uncertainty in each row, in SI. `shown` has the first rows in the report's unit."""

    unit: str
    values: list[Number]
    uncertainties: list[Number]
    shown_unit: str
    shown: list[str]


class ReducedTable(Record):
    """Results that need no fit. `rows` holds each row's `key`, and `shown` names the columns that are printed."""

    table: str
    evidence: Evidence
    key: str
    rows: list[str]
    columns: dict[str, ReducedColumn]
    shown: list[str]
    notes: list[str]

    @property
    def title(self) -> str:
        return f"Results of {self.table}" + (
            "" if self.evidence == "measured" else f" ({self.evidence} data)"
        )

    @property
    def grid(self) -> list[list[str]]:
        """The headings, and then the lines to print. A single row is turned on its side."""
        columns = {name: self.columns[name] for name in self.shown}
        if len(self.rows) == 1:
            return [
                ["result", "value", "unit"],
                *([name, *x.shown, x.shown_unit] for name, x in columns.items()),
            ]
        headings = [f"{name} ({x.shown_unit})" if x.shown_unit else name for name, x in columns.items()]
        lines = zip(self.rows, *(x.shown for x in columns.values()), strict=False)
        return [[self.key or "row", *headings], *map(list, lines)]


def in_brief(results: Sequence[ReducedTable], studies: int) -> tuple[Sequence[ReducedTable], str]:
    """Those that a short summary gives in full, and a sentence that names the others, if there are any."""
    in_full = results[:FEW] if studies <= FEW else []
    others = listing([result.table for result in results[len(in_full) :]])
    return in_full, others and f"The report also has the results of {others}."


class Summary(Stored):
    """A whole run. `files` holds the hash of everything that it wrote, so that damage is noticed."""

    format: int = 1
    report: str
    studies: list[Score]
    changes: list[Change]
    findings: list[Finding]
    problems: list[NotRun]
    warnings: list[str]
    versions: dict[str, str]
    files: dict[str, str]
    accounts: dict[str, Ledger] = {}
    results: list[ReducedTable] = []

    def status(self, gate: bool = False) -> int:
        """The exit status of the run."""
        judged = (*self.findings, *self.studies, *(self.changes if gate else ()))
        return max([int(any(item.fails for item in judged)), *(problem.status for problem in self.problems)])

    def _repr_html_(self) -> str:
        rows = {
            study.name: {"validity": study.validity, "verdict": study.verdict, "summary": study.summary}
            for study in self.studies
        }
        return as_html(
            as_frame(rows, "study"),
            [f"{len(self.findings)} findings. The report is {self.report}.", *self.warnings],
        )


@dataclass(frozen=True)
class StudyResults:
    """All that the report shows of a study."""

    fit: Fit
    score: Score
    change: Change | None
    figures: Figures
    points: Path
