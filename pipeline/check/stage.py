"""The checks of one stored table, from running them to what is kept of them."""

import json
from pathlib import Path

from ..base.errors import InputError
from ..base.files import file_digest, write_text
from ..store.marks import mark
from ..store.parquet import TableFile
from ..workspace.workspace import Workspace
from .records import CheckResult
from .saved import Outcomes
from .suite import check


def check_and_mark(workspace: Workspace, file: TableFile, in_full: bool) -> tuple[CheckResult, Outcomes]:
    """Check the table, and write into it which rows are kept out and what its suite needs."""
    result, outcomes = check(workspace, file, in_full)
    mark(file, result.kept_out, outcomes.columns())
    return result, outcomes


def refuse_if_unusable(workspace: Workspace, file: TableFile, result: CheckResult, keys_only: bool) -> None:
    """A table whose rows cannot be told apart, or all fail, is refused, so the last good one stays stored."""
    failing = [finding for finding in result.findings if finding.fails]
    if any(finding.check == "unique_key" for finding in failing):
        cause = 'two rows have the same key. Rename one, or write exclusions = [{ line = …, reason = "…" }]'
    elif failing and not result.sound and not keys_only:
        cause = "every row fails a check. Look for a wrong unit or column in the manifest"
    else:
        return
    error = InputError(f"{cause}. The table was not stored.", workspace.root / file.info.file, status=1)
    error.findings = result.findings
    raise error


def with_suite_saved(
    workspace: Workspace, result: CheckResult, outcomes: Outcomes, suite_path: Path, validation_path: Path
) -> CheckResult:
    suite, validation = outcomes.as_json()
    contents = {suite_path: suite, validation_path: validation}
    for path, content in contents.items():
        write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")
    files = {workspace.shown(path): file_digest(path) for path in contents}
    return result.model_copy(update={"suite": suite, "files": files})
