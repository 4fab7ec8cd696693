"""Bring data in, and look at them."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...pipeline import steps
from ...pipeline.base.findings import Finding
from ...pipeline.draft.records import Draft, Peek
from ...pipeline.store.records import TableSummary, Trace
from ...pipeline.workspace.create import create
from ...pipeline.workspace.rig_names import unused_instruments
from ...pipeline.workspace.workspace import Workspace

if TYPE_CHECKING:
    import pandas as pd

Folder = str | PathLike[str]


def _frame(records: Sequence[Any], kind: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame([record.model_dump() for record in records], columns=list(kind.model_fields))


def stored_tables(workspace: Folder) -> list[TableSummary]:
    with Workspace(workspace).locked() as opened:
        return opened.each_table(lambda ref: steps.ingest_table(opened, ref))


def findings(workspace: Folder, studies: Sequence[str] | None = None) -> list[Finding]:
    """Of every table, or of those behind the given studies."""
    with Workspace(workspace).locked() as opened:
        if studies is None:
            results = opened.each_table(lambda ref: steps.check_table(opened, ref))
        else:
            refs = dict.fromkeys(
                ref for name in studies for ref in opened.tables_behind(opened.studies[name])
            )
            results = [steps.check_table(opened, ref) for ref in refs]
    return [finding for result in results for finding in result.findings]


def findings_of_sources(workspace: Folder, studies: Sequence[str]) -> list[Finding]:
    """Of the logs, run sheets and other tables from which the tables of these studies are made."""
    with Workspace(workspace).locked() as opened:
        own = [ref for name in studies for ref in opened.tables_behind(opened.studies[name])]
        sources = [ref for ref in opened.with_their_sources(own) if ref not in own]
        return [finding for ref in sources for finding in steps.check_table(opened, ref).findings]


def init(folder: Folder, *, examples: bool = False) -> Path:
    """Make a workspace. No existing file is replaced.

    Args:
        folder: Where to make it.
        examples: Also copy in the bundled campaigns and studies.

    Returns:
        The path of the workspace.
    """
    create(Path(folder), examples)
    return Path(folder)


def peek(file: Folder, **settings: str | None) -> Peek:
    """Show how a raw file would be read, without storing anything.

    Args:
        file: The path of the file.
        **settings: How to read a file that could be read in two ways. They are `sheet`, `range` (cells
            such as "B3:F20"), `encoding`, `separator`, `decimal` and `date_order` ("dmy", "mdy" or
            "ymd").

    Returns:
        The `tables` that were found, and any `warnings`. Each table has its `columns`, with a name, a
            unit and the first 20 values. These values are in the file's own unit, and not in SI.
    """
    from ...pipeline.draft.peek import Settings, peek

    return peek(Path(file), Settings(**settings))


def add(
    file: Folder,
    campaign: str,
    *,
    schema: str | None = None,
    model: str | None = None,
    like: str | None = None,
    study: str | None = None,
    rig: str | None = None,
    set: Mapping[str, str | float] | None = None,
    workspace: Folder = ".",
    **settings: str | None,
) -> Draft:
    """Copy a file or a folder of logs into a campaign, and draft its manifest and a first study.

    Args:
        file: The path of a file, or of a folder of logs.
        campaign: The name of a new or an existing campaign.
        schema: The kind of test, such as "frost_chamber". The columns are matched to its quantities.
        model: The model to draft for, such as "frost.heat_balance". The columns are matched to its inputs
            and outputs, and the reductions that lead to them are drafted.
        like: An earlier campaign. The files are read as its files were, and go into the same studies.
        rig: The rig that the data are from. The tables get the facts and accuracies in `rigs/<rig>.toml`.
        study: An existing study. The files, which may have other headings, are drafted for it and added to it.
        set: Facts that the files do not hold, by the name of a model's or a reduction's input, such as
            {"diameter": "167 mm", "fluid": "nitrogen"}.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.
        **settings: How to read a file that could be read in two ways. They are `sheet`, `range` (cells
            such as "B3:F20"), `encoding`, `separator`, `decimal` and `date_order` ("dmy", "mdy" or
            "ymd").

    Returns:
        The path of the `manifest`, the `tables` and `studies` that were drafted, and the `guesses` that
            you should confirm.
    """
    from ...pipeline.draft.add import add
    from ...pipeline.draft.peek import Settings
    from ...pipeline.draft.request import Request

    request = Request(
        campaign=campaign,
        settings=Settings(**settings),
        schema=schema,
        model=model,
        rig=rig,
        facts={name: str(value) for name, value in (set or {}).items()},
    )
    opened = Workspace(workspace)
    if like is None and study is None:
        draft = add(opened, Path(file), request)
    else:
        from ...pipeline.draft.following.stage import add_following

        draft = add_following(opened, Path(file), request, like, study, steps.stored_table)
    unused = [] if draft.needs else unused_instruments(Workspace(workspace), campaign)
    return draft.model_copy(update={"warnings": [*draft.warnings, *unused]})


def trace(table: str, row: str | int, column: str, *, workspace: Folder = ".") -> Trace:
    """Follow a stored value back to where it came from.

    Args:
        table: The table, as "campaign/table".
        row: The key of the row, or else its number, counted from 1.
        column: The name of the column.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        The `value` in SI, with its `file`, `line` and `text`. A calculated value lists the values that it
            was made from in `sources`.
    """
    from ...pipeline.store.trace import trace

    with Workspace(workspace).locked() as opened:
        return trace(
            opened, lambda ref: steps.stored_table(opened, ref), opened.choose_table(table), str(row), column
        )


def ingest(*, workspace: Folder = ".") -> "pd.DataFrame":
    """Store every table as Parquet, in SI. A table that has not changed is not read again.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A DataFrame with a row for each table, which gives its `campaign`, `table`, `rows` and `path`.
    """
    return _frame(stored_tables(workspace), TableSummary)


def table(
    name: str, *, values_only: bool = False, units: Mapping[str, str] | None = None, workspace: Folder = "."
) -> "pd.DataFrame":
    """Load a stored table, and store it first if it is out of date.

    Args:
        name: The table, as "campaign/table".
        values_only: Give only the values and the rows that a fit would use. By default every row is
            given, with the columns of uncertainties, flags and raw text.
        units: The unit in which to give some columns, such as {"hot": "degC"}. This implies
            `values_only`.
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A DataFrame. Its values are in SI, except for the columns that `units` names.
    """
    with Workspace(workspace).locked() as opened:
        ref = opened.choose_table(name)
        if values_only or units:
            return steps.table_values(opened, ref, units or {})
        return steps.stored_table(opened, ref).as_frame()


def check(*, workspace: Folder = ".") -> "pd.DataFrame":
    """Run the checks of every table.

    Args:
        workspace: The folder of the workspace, which holds `raw_data/` and `models/`.

    Returns:
        A DataFrame with a row for each finding. It gives the `severity`, the `check`, the `message`, and
            the `file` and `line`. A failed check is a row here, and raises no exception.
    """
    return _frame(findings(workspace), Finding)
