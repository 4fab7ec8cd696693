"""New raw data that give a study no row, such as a log that never settles. The gate cannot test those."""

from collections.abc import Iterable

from ..base.findings import Finding
from .records import Accepted, Change

GIVING_NO_ROW = ("different_file", "unmatched_file", "unsettled", "dropout", "no_data")


def giving_no_row(findings: Iterable[Finding]) -> list[Finding]:
    """Pick the findings that may stand for a lost file or point, and that nobody has acknowledged."""
    return [x for x in findings if x.check in GIVING_NO_ROW and not x.acknowledged]


def with_lost_data(change: Change, accepted: Accepted, findings: list[Finding]) -> Change:
    """Findings are counted and not matched, so that renaming a file or a run raises no alarm.

    As with blank cells, a loss is only a warning where other new rows were tested.
    """
    if accepted.lost_data is None or sum(x.count for x in findings) <= accepted.lost_data:
        return change
    checks = ", ".join(dict.fromkeys(x.check for x in findings))
    said = (
        f"Some new raw data may have given no row, and so were not tested ({checks}). Run `cryoval check` to see "
        "which, and correct them or acknowledge the findings."
    )
    if change.gate != "nothing new":
        return change.model_copy(update={"warnings": [*change.warnings, said]})
    return change.model_copy(update={"gate": "not judged", "failures": [said]})
