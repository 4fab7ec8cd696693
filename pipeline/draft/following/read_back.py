"""Read the tables that have just been drafted. Refuse those that cannot serve, and point out repeated rows."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

import numpy as np

from ....models.declare import Array
from ...base.errors import InputError
from ...base.wording import count, listing
from ...workspace.workspace import Workspace
from ..campaign import Campaign
from ..points import NAMED

if TYPE_CHECKING:
    from ...store.parquet import TableFile
    from ...store.table import Table

Store = Callable[[Workspace, str], "TableFile"]  # gives a table of that workspace, up to date
NEARLY_ALL = 0.9  # of a run's rows; fewer may agree by chance in the coarse readings of a steady log
FEWEST_ROWS = 3  # that show a repeat where rows have no names
HASH_FACTOR = np.uint64(0x9E3779B97F4A7C15)  # any large odd number spreads the bits
FAILED_CHECK = 1  # the status of such an error
MOST_RUNS = 5  # that a warning names


def stored_in(workspace: Workspace, store: Store) -> Callable[[str], "TableFile"]:
    """Give the tables of the workspace as it was before the addition."""

    def stored(ref: str) -> "TableFile":
        with workspace.locked():
            return store(workspace, ref)

    return stored


def _refusal(campaign: Campaign, ref: str, error: InputError) -> InputError:
    """The new manifest and the copies are about to be removed, so the message points to the original files."""
    is_in_manifest = str(error.file) == str(campaign.manifest)
    cause = error.cause if is_in_manifest else str(error)
    for copy, original in campaign.copied.items():
        cause = cause.replace(str(copy), str(original))
    remedy = ' Give what the files lack with --set NAME="…".' if is_in_manifest else ""
    return InputError(f"nothing was added, since {ref} could not be read: {cause}{remedy}")


def _require_joined_logs(workspace: Workspace, file: "TableFile") -> None:
    source = workspace.tables[file.info.ref]
    lost = [remark for remark in file.info.remarks if remark.check == "no_run"]
    if source.spec.files and lost and len({remark.file for remark in lost}) >= len(source.files):
        raise InputError(
            "no log joins the run sheet. Name the logs in one pattern, with the sheet's name for each run."
        )


def _readings(file: "TableFile") -> set[str]:
    columns = file.info.columns.items()
    return {name for name, x in columns if x.origin == "file" and not (x.text or x.field or x.joined)}


def _row_hashes(table: "Table", names: list[str]) -> Array:
    """Single precision forgives the rounding of a conversion of units."""
    hashes = np.zeros(len(table.column(names[0])), np.uint64)
    for name in names:
        bits = np.nan_to_num(table.column(name), nan=np.inf).astype(np.float32).view(np.uint32)
        hashes = (hashes ^ bits) * HASH_FACTOR
    return hashes


def _say_repeats(campaign: Campaign, new: "TableFile", old: "TableFile") -> None:
    """Warn of new rows whose readings are those of earlier rows, under any names."""
    names = sorted(_readings(new) & _readings(old))
    if len(names) < 2 or not (len(new) and len(old)):
        return
    is_log = len(new.info.key_columns) > 1 or new.is_long or old.is_long
    ours, theirs = (file.channels(names) if is_log else file.whole() for file in (new, old))
    hashes, earlier = _row_hashes(ours, names), _row_hashes(theirs, names)
    is_known = np.isin(hashes, earlier) & np.isfinite([ours.column(name) for name in names]).any(axis=0)
    is_repeat, runs = np.zeros(len(hashes), bool), []
    if not is_log and new.info.key_columns:
        named = set(zip(theirs.column("_row"), earlier, strict=True))
        is_repeat = is_known & [row in named for row in zip(ours.column("_row"), hashes, strict=True)]
    labels = ours.runs if is_log else np.zeros(len(hashes))
    shortest = min(np.unique(theirs.runs, return_counts=True)[1]) if is_log else len(earlier)
    for run in dict.fromkeys(labels):
        rows = labels == run
        known = rows & is_known
        if len(np.unique(hashes[known])) >= FEWEST_ROWS and known.sum() >= NEARLY_ALL * min(
            rows.sum(), shortest
        ):
            is_repeat |= known
            runs += [str(run)] if run else []
    if is_repeat.any():
        where = f" (in {listing(runs[:MOST_RUNS] + ['others'] * (len(runs) > MOST_RUNS))})" if runs else ""
        campaign.warnings.append(
            f"{new.info.ref} repeats {count(int(is_repeat.sum()), 'row')} of {old.info.ref}{where}. A study with "
            "both would count them twice. Exclude them from the new table, or add a file with only the new tests."
        )


def _others(workspace: Workspace, ref: str, earlier: Collection[str]) -> list[str]:
    """The other tables of tests that are read from files. A run sheet may well plan the same tests again."""
    tables = workspace.tables
    joined = {other for table in tables.values() for other in table.joined.values()}
    behind = workspace.with_their_sources(list(earlier))
    return [
        x for x in behind if x != ref and not ({x, ref} & joined or tables[x].parent or tables[ref].parent)
    ]


def read_back(campaign: Campaign, store: Store, earlier: Collection[str]) -> bool:
    """Tell whether the tables can be used. `earlier` are those whose rows the new ones should not repeat.

    A failed check is no cause for a refusal, since its remedy is an exclusion or a correction in the new manifest.
    """
    files: list[TableFile] = []
    with Workspace(campaign.workspace.root).locked() as workspace:
        for ref in campaign.refs:
            try:
                files.append(store(workspace, workspace.choose_table(ref)))
                _require_joined_logs(workspace, files[-1])
            except InputError as error:
                if error.status == FAILED_CHECK:
                    campaign.warnings.append(str(error))
                    return False
                for file in files:
                    file.path.unlink(missing_ok=True)
                raise _refusal(campaign, ref, error) from None
        said = (
            f"{x.file or file.info.file}{f', line {x.line}' if x.line else ''}: {x.message}."
            for file in files
            for x in file.info.remarks
            if x.check in NAMED
        )
        campaign.warnings += dict.fromkeys(said)
        for file in files:
            for other in _others(workspace, file.info.ref, earlier):
                try:
                    _say_repeats(campaign, file, store(workspace, other))
                except InputError as error:
                    campaign.warnings.append(
                        f"{other} cannot be read, to compare the new rows with it. {error}"
                    )
    return True
