"""Many warnings of one cause as one. A page of them would teach people to read none."""

from collections.abc import Callable, Hashable

from ..base.findings import Finding

OF_ONE_CAUSE = {
    "open_sensor",
    "stuck_sensor",
    "spike",
    "gap",
    "skipped_line",
    "summary_row",
    "dropout",
    "no_result",
    "hole",
}
MOST = 3  # that are listed one by one
NAMED = 8


def _some(names: list[str], count: int) -> str:
    return ", ".join(names[:NAMED]) + (" and others" if count > min(len(names), NAMED) else "")


def _merge(
    findings: list[Finding],
    cause: Callable[[Finding], Hashable],
    words: Callable[[Finding, list[Finding], int], str],
) -> list[Finding]:
    groups: dict[Hashable, list[Finding]] = {}
    for number, finding in enumerate(findings):
        is_mergeable = finding.severity == "warning" and finding.check in OF_ONE_CAUSE
        groups.setdefault(
            (finding.check, finding.acknowledged, cause(finding)) if is_mergeable else number, []
        ).append(finding)
    kept = []
    for group in groups.values():
        first, *rest = sorted(group, key=lambda finding: finding.line is None)
        more = sum(finding.count for finding in rest)
        changes = {"message": f"{first.message} {words(first, rest, more)}", "count": first.count + more}
        kept += group if len(group) <= MOST else [first.model_copy(update=changes)]
    return sorted(kept, key=lambda finding: (finding.file, finding.line or 0))


def merged(findings: list[Finding]) -> list[Finding]:
    """Those of one check along a column, and then those that start on one line in several columns."""

    def lines(first: Finding, rest: list[Finding], more: int) -> str:
        placed = [f for f in rest if f.line or f.row]
        if any(f.file != first.file for f in placed):
            files = list(dict.fromkeys(f.file.rpartition("/")[2] for f in placed))
            return f"Likewise {more} more, in {_some(files, len(files))}."
        if placed and not any(f.line for f in placed):
            return f"Likewise {more} more, in {_some([str(f.row) for f in placed], more)}."
        return f"Likewise {more} more, at lines {_some([str(f.line) for f in rest if f.line], more)}."

    def columns(_first: Finding, rest: list[Finding], _more: int) -> str:
        return f"Likewise in {_some([str(finding.column) for finding in rest], len(rest))}."

    return _merge(
        _merge(findings, lambda finding: finding.column, lines),
        lambda f: (f.file, f.line or f.column),
        columns,
    )
