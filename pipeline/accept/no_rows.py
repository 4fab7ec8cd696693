"""New raw data that give a study no row, such as a log that never settles. The gate cannot test those."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...models.declare import Array
from ..base.account import Account, stretches_of
from ..base.findings import Finding
from ..store.records import Span
from ..workspace.workspace import Workspace
from .arrivals import HASH_LENGTH
from .records import Accepted, Change, LostData

if TYPE_CHECKING:
    from ..store.parquet import TableFile
    from ..store.table import Table

GIVING_NO_ROW = ("different_file", "unmatched_file", "unsettled")
OF_READINGS = ("dropout", "no_data")  # these may cost only a few readings of a point that is still tested
DEAD_SENSOR = "a sensor is dead"  # the cause for which a step is left out after a dropout
MOST_NAMED = 8
LEFT_STEADY = "left_steady_state"  # no check of the manifest's, but recorded like one
FEW_READINGS = 3  # whose median shows where a stretch starts or ends
FAR = 10  # standard deviations of the steady readings
UNSEEN_NOISE = 5e-4  # of its value, for a channel that is too coarse to show any
JUMP = 0.1  # of a change; a channel that comes so near to its last value at once has jumped
HEATER_UNITS = ("W", "A", "V")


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


def _shift(values: Array, steady: Array, rows: Array) -> float:
    """Give how far these rows lie from the steady ones, or zero if that is within the noise."""
    before, after = (x[np.isfinite(x)] for x in (values[steady], values[rows]))
    if not (len(before) and len(after)):
        return 0.0
    level, moved = np.median(before), np.median(after) - np.median(before)
    noise = before.std() or UNSEEN_NOISE * abs(level)
    return float(moved) if abs(moved) > FAR * noise else 0.0


def _departed(log: "Table", run: Array, point: Span, channels: list[str]) -> str | None:
    """Name a channel that ends far from the `point`, unless a new step or a cool-down explains that."""
    times = log.column(point.x)[run]
    steady, after = run[(times >= point.start) & (times <= point.end)], run[times > point.end]
    at_start, at_once, at_end = (
        {name: _shift(log.column(name), steady, rows) for name in channels}
        for rows in (run[:FEW_READINGS], after[:FEW_READINGS], after[-FEW_READINGS:])
    )
    # A setting is a channel that need not settle. If all must, it is one that jumps.
    settings = [x for x in channels if x not in point.y] or [
        x for x in channels if at_end[x] and abs(at_once[x] - at_end[x]) < JUMP * abs(at_end[x])
    ]
    if any(at_end[name] for name in settings):
        return None
    has_heater = any(log.info.columns[name].unit in HEATER_UNITS for name in settings)
    if not has_heater and any(at_end[name] * at_start[name] > 0 for name in channels):
        return None  # it goes back towards its start, and nothing shows that the heater is still on
    return next((name for name in channels if at_end[name]), None)


def departures(workspace: Workspace, ref: str, stored: Callable[[str], "TableFile"]) -> Iterator[Loss]:
    """Find the runs of a table of steady points that leave their last point though no setting has changed."""
    points, parent = stored(ref).info, workspace.tables[ref].parent
    stretches = stretches_of(points.accounts)
    last = {x.run: x for x in stretches}
    names = {x.run: x.point for x in stretches if x.point and x.label == "settled" and not last[x.run].point}
    spans = [x for x in points.spans if names.get(x.run) == x.row and "window_start" in x.columns]
    if not (spans and parent):
        return
    import pandas as pd

    source = stored(parent)
    channels = [
        name
        for name, about in source.info.columns.items()
        if name in spans[0].y
        or (about.origin == "file" and not (about.text or about.field or about.unit == "s"))
    ]
    log = source.channels([*channels, spans[0].x])
    runs = pd.DataFrame({"run": log.runs}).groupby("run").indices
    for span in (span for span in spans if span.run in runs and span.x in log.arrays):
        run = np.asarray(runs[span.run])
        run = run[log.column(span.x)[run] <= last[span.run].end]
        if channel := _departed(log, run, span, [name for name in channels if name in log.arrays]):
            after = run[log.column(span.x)[run] > span.end]
            file, line = log.place(after[0])
            first = Finding(
                campaign=points.campaign,
                table=points.table,
                severity="warning",
                check=LEFT_STEADY,
                file=file,
                line=line,
                count=len(after),
                message=(
                    f"{file}, line {line}, has new readings in which {channel} leaves its steady value, though no "
                    "setting changes. They gave no row and were not tested. Look at the log, and exclude them "
                    "or accept the study again."
                ),
            )
            yield Loss(_record(workspace, [first]), first, is_whole=False)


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
    change = change.with_more(
        [], [x.first.message for x in new if x.record.check == LEFT_STEADY][:MOST_NAMED]
    )
    new = [loss for loss in new if loss.record.check != LEFT_STEADY]
    grave = [loss for loss in new if loss.is_whole or change.gate == "nothing new"]
    return change.with_more(_sentences(grave), _sentences([loss for loss in new if loss not in grave]))
