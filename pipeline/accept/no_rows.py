"""New raw data that give a study no row, such as a log that never settles. The gate cannot test those."""

from collections import Counter
from collections.abc import Iterable

from ..base.findings import Finding
from ..workspace.workspace import Workspace
from .arrivals import HASH_LENGTH
from .records import Accepted, Change, LostData

GIVING_NO_ROW = ("different_file", "unmatched_file", "unsettled", "dropout", "no_data")


def lost_data(workspace: Workspace, findings: Iterable[Finding]) -> list[LostData]:
    """Count the findings that may stand for a lost file or point, and that nobody has acknowledged."""
    counts: Counter[tuple[str, str]] = Counter()
    for finding in findings:
        if finding.check in GIVING_NO_ROW and not finding.acknowledged:
            counts[finding.check, finding.file] += finding.count

    def content(file: str) -> str:
        path = workspace.root / file
        return workspace.keys.raw_file(path)[:HASH_LENGTH] if path.is_file() else ""

    return [
        LostData(check=check, file=file, content=content(file), count=count)
        for (check, file), count in counts.items()
    ]


def _was_known(loss: LostData, earlier: list[LostData]) -> bool:
    """A file is known by its name or by its content, so that renaming it or editing it raises no alarm."""
    return any(
        was.check == loss.check
        and was.count >= loss.count
        and (was.file == loss.file or was.content == loss.content)
        for was in earlier
    )


def with_lost_data(change: Change, accepted: Accepted, losses: list[LostData]) -> Change:
    """As with blank cells, a loss is only a warning where other new rows were tested."""
    if accepted.lost_data is None:
        return change
    if not (new := [loss for loss in losses if not _was_known(loss, accepted.lost_data)]):
        return change
    checks = ", ".join(dict.fromkeys(loss.check for loss in new))
    said = (
        f"Some new raw data may have given no row, and so were not tested ({checks}). Run `cryoval check` to see "
        "which, and correct them or acknowledge the findings."
    )
    if change.gate != "nothing new":
        return change.model_copy(update={"warnings": [*change.warnings, said]})
    return change.model_copy(update={"gate": "not judged", "failures": [said]})
