"""The accounts of all the stages behind a table or a study, from the raw files on."""

from collections.abc import Iterable, Mapping

from ..base.account import Account, combined, in_one_line
from ..check.records import CheckResult
from ..score.records import Score
from ..store.parquet import TableFile
from ..workspace.workspace import Workspace
from .records import Ledger

Tables = Mapping[str, tuple[TableFile, CheckResult]]


def _lineage(workspace: Workspace, ref: str) -> list[str]:
    """The table, after those that it is made from."""
    parent = workspace.tables[ref].parent
    return [*(_lineage(workspace, parent) if parent else []), ref]


def _stages(workspace: Workspace, tables: Tables, refs: Iterable[str]) -> list[Account]:
    """The same stage of several tables is one account. A log that feeds two of them is counted once."""
    by_depth: dict[int, list[Account]] = {}
    for ref in dict.fromkeys(behind for own in refs for behind in _lineage(workspace, own)):
        if ref in tables:
            file, checked = tables[ref]
            own = [*file.info.accounts, *filter(None, [checked.account])]
            by_depth.setdefault(len(_lineage(workspace, ref)), []).extend(own)
    return [account for depth in sorted(by_depth) for account in combined(by_depth[depth])]


def ledgers(
    workspace: Workspace, checked: Iterable[tuple[TableFile, CheckResult]], scores: Iterable[Score]
) -> dict[str, Ledger]:
    """By "campaign/table", and by the name of each study."""
    tables = {file.info.ref: (file, result) for file, result in checked}
    stages = {ref: _stages(workspace, tables, [ref]) for ref in tables}
    for score in scores:
        refs = workspace.tables_of(workspace.studies[score.name], "data")
        stages[score.name] = [*_stages(workspace, tables, refs), *filter(None, [score.account])]
    return {name: Ledger(summary=in_one_line(own), stages=own) for name, own in stages.items()}
