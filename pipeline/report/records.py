"""What the report shows of each study, and the summary of a whole run."""

from dataclasses import dataclass
from pathlib import Path

from ..accept.records import Change
from ..base.account import Account
from ..base.findings import Finding
from ..base.records import Record, as_frame, as_html
from ..base.stored import Stored
from ..fit.records import Fit
from ..score.records import Score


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
