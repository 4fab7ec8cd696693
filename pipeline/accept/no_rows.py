"""New raw data that give a study no row, such as a log that never settles. The gate cannot test those."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..base.account import Account
from ..base.findings import Finding
from ..workspace.workspace import Workspace
from .arrivals import HASH_LENGTH
from .records import Accepted, Change, LostData

GIVING_NO_ROW = ("different_file", "unmatched_file", "unsettled")
OF_READINGS = ("dropout", "no_data")  # these may cost only a few readings of a point that is still tested
DEAD_SENSOR = "a sensor is dead"  # the cause for which a step is left out after a dropout
MOST_NAMED = 8


@dataclass(frozen=True)
class Loss:
    """The findings of one check in one file, and the `first` of them. It `is_whole` if it costs a file or a step."""

    record: LostData
    first: Finding
    is_whole: bool


def _record(workspace: Workspace, findings: list[Finding]) -> LostData:
    check, file = findings[0].check, findings[0].file
    content, lines = "", 0
    if (path := workspace.root / file).is_file():
        content = workspace.keys.raw_file(path)[:HASH_LENGTH]
        with path.open("rb") as stream:
            lines = sum(1 for line in stream if line.strip())
    return LostData(
        check=check, file=file, content=content, lines=lines, count=sum(x.count for x in findings)
    )


def losses(workspace: Workspace, findings: Iterable[Finding], accounts: list[Account]) -> list[Loss]:
    """Gather the findings that may stand for a lost file or point, and that nobody has acknowledged."""
    alike: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        if finding.check in (*GIVING_NO_ROW, *OF_READINGS) and not finding.acknowledged:
            alike.setdefault((finding.check, finding.file), []).append(finding)
    stretches = [stretch for account in accounts for stretch in account.stretches]
    without_point = {x.run for x in stretches} - {x.run for x in stretches if x.point}
    with_dead_sensor = {x.file for account in accounts for x in account.left_out if x.cause == DEAD_SENSOR}
    return [
        Loss(
            _record(workspace, own),
            own[0],
            is_whole=check in GIVING_NO_ROW or file in with_dead_sensor or own[0].row in without_point,
        )
        for (check, file), own in alike.items()
    ]


def _was_known(loss: Loss, earlier: list[LostData]) -> bool:
    """A file is known by its content, or by its name unless it has grown, so renaming or editing it is no alarm."""
    now = loss.record
    return any(
        was.check == now.check
        and was.count >= now.count
        and (
            (bool(now.content) and was.content == now.content)
            or (was.file == now.file and (now.lines <= was.lines or not loss.is_whole))
        )
        for was in earlier
    )


def _sentences(found: list[Loss]) -> list[str]:
    said = []
    for loss in found[:MOST_NAMED]:
        first = loss.first
        place = first.file + (f", line {first.line}," if first.line else "")
        what = "has new data that gave no row and were" if loss.is_whole else "has new readings that were"
        said.append(
            f"{place} {what} not tested ({first.check}). `cryoval check` gives the cause. Correct or exclude "
            "them, or acknowledge the finding in the manifest."
        )
    return said + [f"There are {len(found) - MOST_NAMED} more like these."] * (len(found) > MOST_NAMED)


def with_lost_data(change: Change, accepted: Accepted, found: list[Loss]) -> Change:
    """As with blank cells, a few lost readings are only a warning where other new rows were tested."""
    if accepted.lost_data is None:
        return change
    new = [loss for loss in found if not _was_known(loss, accepted.lost_data)]
    grave = [loss for loss in new if loss.is_whole or change.gate == "nothing new"]
    return change.with_more(_sentences(grave), _sentences([loss for loss in new if loss not in grave]))
