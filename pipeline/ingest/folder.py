"""A table of several files. Each is stored by itself when it is first read, so a new one costs only its own reading."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa

from ..base.account import Account, LeftOut, balanced, combined
from ..base.amounts import amount_in_si
from ..base.errors import InputError
from ..base.files import digest, file_digest, replacing
from ..read.arrays import pc, strings
from ..read.header import positions
from ..read.kinds import number_in
from ..store.parquet import TableFile, end_to_end, open_table, write_table
from ..store.records import ColumnInfo, FileInfo, Remark, TableInfo
from ..store.table import Table, source_unit
from ..workspace.campaign import TableSource
from ..workspace.pattern import NUMBER, RawFile
from ..workspace.workspace import Workspace
from .errors import restore_errors
from .file import read_file

SAID_ONCE = (
    "guessed",
    "encoding",
    "heading",
    "tolerance_class",
    "rig",
)  # checks whose remedy lies in the manifest


def _part(workspace: Workspace, source: TableSource, file: RawFile, sha256: str) -> TableFile:
    path = workspace.part_path(source.ref, file.name)
    stored = open_table(path)
    if (
        stored
        and stored.info.key == workspace.keys.part(source.ref, file.name, sha256)
        and stored.is_intact()
    ):
        return stored
    why_whole = "a file with channels in rows is read whole" if source.spec.channels else ""
    with replacing(path) as temporary:
        write_table(read_file(workspace, source, file, why_whole), temporary)
        stored = open_table(temporary)
    assert stored is not None
    return replace(stored, path=path)


def _require_own_rows(part: TableFile, path: Path, runs: dict[str, str]) -> None:
    """Or the whole table would be refused for one file. `runs` holds the file that each run's rows are in."""
    rows = part.whole(["_row", "_line", "_excluded"])
    labels = rows.arrays["_row"].filter(pa.array(~rows.is_excluded))
    own = pc.unique(pc.list_element(pc.split_pattern(labels, " / "), 0)).to_pylist()
    if twin := next((run for run in own if run in runs), None):
        cause = f"{runs[twin]} holds run {twin} too"
        raise InputError(f'{cause}. Rename one, or name the runs by a column that is from "{{file}}".', path)
    counts = pc.value_counts(labels)
    if len(repeated := counts.filter(pc.greater(counts.field("counts"), 1))):
        label = repeated[0]["values"].as_py()
        first, second = rows.column("_line")[rows.is_one_of("_row", label)][:2]
        remedy = 'Exclude one, or end the key with a column that is from "{line}".'
        raise InputError(f"this row has the key {label}, as line {first} has. {remedy}", path, second)
    runs.update(dict.fromkeys(own, path.name))


def _require_same_headings(source: TableSource, part: TableFile, first: TableFile, path: Path) -> None:
    """A column that is picked by its number would otherwise be whatever stands there."""
    for name in (name for name, column in source.spec.columns.items() if isinstance(column.source, int)):
        own, usual = (file.info.columns[name].heading for file in (part, first))
        if own != usual and not positions([own], usual):
            cause = f"column {source.spec.columns[name].source} is '{own}', and in {first.info.file} it is '{usual}'"
            raise InputError(f"{cause}. Pick it by its heading, or mend the file.", path)


def _left_out(workspace: Workspace, file: RawFile, error: InputError) -> Remark:
    cause = error.cause if error.file == file.path else workspace.shortened(str(error))
    return Remark(
        check="different_file",
        file=workspace.shown(file.path),
        line=error.line if error.file == file.path else None,
        message=f"this file was left out: {cause.rstrip('.')}",
    )


def _described(parts: list[TableFile], key: str, pattern: str, remarks: list[Remark]) -> TableInfo:
    infos, said = [part.info for part in parts], set()
    if not all(any(remark.check == "encoding" for remark in info.remarks) for info in infos):
        said.add(("encoding", None))  # the headings came out as those of a file that is UTF-8
    for info in infos:
        for remark in info.remarks:
            cause = (remark.check, remark.message if remark.check == "guessed" else remark.column)
            if remark.check not in SAID_ONCE or cause not in said:
                file = {"guessed": pattern, "rig": remark.file}.get(remark.check, info.file)
                remarks.append(remark.model_copy(update={"file": file}))
            said.add(cause)
    files = {
        info.file: FileInfo(
            sha256=info.sha256,
            sheet=info.sheet,
            positions={name: column.position for name, column in info.columns.items() if column.position},
            starts={name: column.start for name, column in info.columns.items() if column.start},
        )
        for info in infos
    }
    return infos[0].model_copy(
        update={
            "key": key,
            "file": pattern,
            "sha256": digest(*(info.sha256 for info in infos)),
            "files": files,
            "notes": [],
            "corrections": [
                fix.model_copy(update={"file": info.file}) for info in infos for fix in info.corrections
            ],
            "remarks": remarks,
            "columns": dict(infos[0].columns),
            "accounts": combined(account for info in infos for account in info.accounts),
            "excluded": [],
        }
    )


def _require_files(source: TableSource) -> None:
    found = source.spec.pattern.listing(source.document.path.parent)
    names = [*(file.name for file in found.files), *found.strays]
    if not source.listing.files:
        example = f" {found.strays[0]} is there, and does not." if found.strays else ""
        raise source.error(["files"], f"no file matches '{source.spec.files}'.{example} Correct the pattern.")
    for kind, picks in (("corrections", source.spec.corrections), ("exclusions", source.spec.exclusions)):
        for number, pick in enumerate(picks):
            if pick.file is not None and (count := sum(map(pick.is_for, names))) != 1:
                message = f"{count} of the files are called {pick.file}. Give its path, or remove this."
                raise source.error([kind, number], message)


def _files_account(workspace: Workspace, source: TableSource, used: int, remarks: list[Remark]) -> Account:
    """Of the files that match the pattern, and of those among them that do not, unless another table reads them."""
    folder = source.document.path.parent
    names = [file.name for file in source.spec.pattern.listing(folder).files]
    causes = {"different_file": "cannot be read like the others", "unmatched_file": "its name does not match"}
    left_out = [
        LeftOut(cause=causes[x.check], file=x.file, line=x.line) for x in remarks if x.check in causes
    ]
    for name in names:
        reasons = [
            f"excluded: {x.reason}" for x in source.spec.exclusions if x.is_whole_file and x.is_for(name)
        ]
        reasons += ["read by another table"] if name in source.claimed else []
        left_out += [LeftOut(cause=cause, file=workspace.shown(folder / name)) for cause in reasons[:1]]
    return balanced("finding the files", "file", len(names) + len(source.listing.strays), used, left_out)


def _taken_by_others(workspace: Workspace, source: TableSource) -> list[Remark]:
    message = "this file was left out, since another table reads it. Exclude it here, or remove that table"
    return [
        Remark(
            check="different_file", file=workspace.shown(source.raw(name).path), line=None, message=message
        )
        for name in source.taken_by_others
    ]


def _number_in_name(text: str, column: ColumnInfo) -> float:
    """In SI, or NaN. A unit that follows the number is the column's own, unless it can be read as another."""
    if not (number := re.match(NUMBER, text)):
        return np.nan
    with suppress(ValueError):
        if not column.zero and (unit := text[number.end() :]):
            return amount_in_si(f"{number[0]} {unit}", column.unit)
    return source_unit(column).to_si(number_in(number[0]))


def excluded_logs(source: TableSource, table: Table) -> Table:
    """A row for each file that is excluded as a whole and so is not read, with the columns that its name gives."""
    spec = source.spec
    whole = [x for x in spec.exclusions if x.is_whole_file] if spec.files else []
    listed = spec.pattern.listing(source.document.path.parent).files if whole else []
    files = [file for file in listed if any(x.is_for(file.name) for x in whole)]
    logs = Table(
        table.info.model_copy(update={"columns": {}}), {"_line": np.zeros(len(files), dtype=np.int64)}
    )
    logs.set("_file", strings([file.name for file in files]))
    for name in spec.columns if files else ():
        if (field := spec.field_of(name)) and field in files[0].fields:
            texts, column = [file.fields[field] for file in files], table.info.columns[name]
            values = texts if column.text else [_number_in_name(text, column) for text in texts]
            logs.put(name, column, values, text=texts)
    return logs


def read_folder(workspace: Workspace, source: TableSource) -> Table:
    """The files' own columns, end to end. One that cannot be read like the others is named, and left out."""
    _require_files(source)
    folder = source.document.path.parent
    remedy = 'Rename it, or list it as in exclusions = [{ file = "notes.csv", reason = "No log" }]'
    unmatched = f"this file was not read, since its name is not like {source.spec.files}. {remedy}"
    remarks = [
        Remark(check="unmatched_file", file=workspace.shown(folder / name), line=None, message=unmatched)
        for name in source.listing.strays
    ]
    parts, hashes, errors, runs = [], [], [], {}
    for file in source.listing.files:
        hashes.append(file_digest(file.path))
        try:
            part = _part(workspace, source, file, hashes[-1])
            hashes[-1] = part.info.sha256
            _require_same_headings(source, part, parts[0] if parts else part, file.path)
            _require_own_rows(part, file.path, runs)
        except InputError as error:
            if error.file and Path(error.file).is_relative_to(workspace.results):
                raise
            errors.append(error)
            remarks.append(_left_out(workspace, file, error))
        else:
            parts.append(part)
    if not parts:
        raise errors[0]
    key, pattern = (
        workspace.keys.table(source.ref, hashes),
        workspace.shown(source.raw(source.spec.files).path),
    )
    table = Table.of(_described(parts, key, pattern, remarks), end_to_end(parts))
    table.info.accounts.insert(0, _files_account(workspace, source, len(parts), remarks))
    table.info.remarks.extend(_taken_by_others(workspace, source))
    table.set("_file", pa.concat_arrays([pa.repeat(part.info.file, len(part)) for part in parts]))
    for name in (name for name, column in table.info.columns.items() if not column.text):
        restore_errors(source, workspace.sources_of(source), table, name)
    return table
