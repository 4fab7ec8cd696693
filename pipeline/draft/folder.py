"""A folder as a drafted campaign: a table for the files that are alike, their run sheet, and their steady points."""

import posixpath
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ..base.errors import InputError
from ..base.files import file_digest
from ..base.wording import count
from ..read.header import positions
from .alike import DataFile, data_file, data_files, decimal_key, files_in, groups_of
from .campaign import Campaign
from .logs import Logs, RunSheetFile, drafted_logs
from .manifest import first_study, table_text
from .peek import Found, Settings
from .points import add_points

SHEETS = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")
BESIDE = 20  # files beside the folder that are looked at for a run sheet
LARGEST_SHEET = 2_000_000  # bytes
MOST_NAMED = 10
NO_USE = "it is not like the others, and no run sheet with one row for each of them. If you need it, add it by itself."


@dataclass(frozen=True)
class Folder:
    """`prefix` is the path from the manifest to its copy, with a closing /."""

    path: Path
    prefix: str
    names: list[str]


def opened_folder(campaign: Campaign, path: Path) -> Folder:
    path, own, root = path.resolve(), campaign.folder.resolve(), campaign.workspace.root.resolve()
    inside = path.relative_to(own).as_posix() if path.is_relative_to(own) else path.name
    passed_over = [root, *(root / name for name in ("raw_data", "models", "schemas", "accepted", "results"))]
    return Folder(path, "" if inside == "." else f"{inside}/", files_in(path, passed_over))


def _beside(folder: Folder, settings: Settings) -> list[DataFile]:
    """The tables in the folder above, where a run sheet often lies."""
    found = []
    with suppress(OSError):
        paths = [x for x in folder.path.parent.iterdir() if x.suffix.lower() in SHEETS and x.is_file()]
        for path in sorted(paths) if len(paths) <= BESIDE and folder.prefix else []:
            with suppress(InputError):
                found += (
                    [data_file(path, f"../{path.name}", settings)]
                    if path.stat().st_size <= LARGEST_SHEET
                    else []
                )
    return found


def _place(folder: Folder, file: DataFile) -> str:
    """The path from the manifest to a file's copy."""
    return posixpath.normpath(folder.prefix + file.name)


def _bring_up_to_date(campaign: Campaign, folder: Folder) -> bool:
    """Copy what is new in a folder that has been added before, and what has only grown. False if it has not been."""
    patterns = [table.pattern for table in campaign.tables.values() if table.files]
    if not any(
        pattern.match(folder.prefix + name) is not None for pattern in patterns for name in folder.names
    ):
        return False
    read = {table.file for table in campaign.tables.values()}
    places = {folder.prefix + name: folder.path / name for name in folder.names}
    places |= {
        name: path
        for name in read
        if name and (path := folder.path.parent / name).is_file() and name not in places
    }
    for name, path in places.items():
        copy = campaign.folder / name
        if not copy.exists() or (file_digest(copy) != file_digest(path) and _starts_with(path, copy)):
            campaign.copies[copy] = path
        elif file_digest(copy) != file_digest(path):
            campaign.warnings.append(
                f"{path} differs from {copy}, which is kept. If it is the right one, copy it there."
            )
    campaign.notes.append(
        f"The folder was added before. {count(len(campaign.copies), 'new or longer file')} copied."
    )
    return True


def _starts_with(path: Path, start: Path) -> bool:
    with path.open("rb") as whole, start.open("rb") as part:
        return all(whole.read(len(block)) == block for block in iter(lambda: part.read(2**20), b""))


def place_among_others(campaign: Campaign, path: Path, found: list[Found]) -> bool:
    """Copy a lone file to the files of a table, if it has their columns and its name follows their pattern."""
    for name, table in campaign.tables.items():
        place = posixpath.join(posixpath.dirname(table.files), path.name)
        headings = [x for x in table.in_the_rows.values() if isinstance(x, str)]
        headings = [table.channels.names, table.channels.values] if table.channels else headings
        has_columns = any(all(positions(entry.grid.header, x) for x in headings) for entry in found)
        if (
            table.files
            and has_columns
            and "{" not in place.removesuffix(path.name)
            and "*" not in place
            and table.pattern.match(place) is not None
        ):
            campaign.copy(path, place)
            campaign.notes.append(
                f"{path.name} is one more file of {campaign.name}/{name}, so the manifest is as it was."
            )
            return True
    return False


def _add_sheet(campaign: Campaign, folder: Folder, sheet: RunSheetFile, settings: Settings) -> str:
    if known := next((name for name, place in campaign.sheets.items() if place == sheet.file.path), None):
        return known
    file, name = sheet.file, campaign.new_name(sheet.file.path.stem)
    campaign.sheets[name] = file.path
    place = {"file": _place(folder, file)} | (
        {"sheet": sheet.entry.sheet.name} if len(file.entries) > 1 or file.sheet else {}
    )
    campaign.copy(file.path, place["file"])
    campaign.add_table(
        name, table_text(name, place | decimal_key([file]), sheet.entry, sheet.columns, None, settings)
    )
    campaign.note_guesses(name, sheet.entry, sheet.columns, None)
    campaign.warnings += [f"{file.path.name}: {warning}" for warning in file.warnings]
    return name


def _add_logs(campaign: Campaign, folder: Folder, logs: Logs, settings: Settings) -> str:
    model, pattern = logs.files[0], logs.naming.pattern
    own = Path(folder.prefix, model.name).parent.name
    name = campaign.new_name(own if own and f"{own}/" in pattern.text else "logs")
    place: dict[str, object] = {"files": pattern.text, "key": logs.key}
    place |= {"sheet": model.sheet} if model.sheet and {x.sheet for x in logs.files} == {model.sheet} else {}
    place |= {"channels": model.channels} if model.channels else {}
    place |= decimal_key(logs.files)
    campaign.notes.append(f"{name}: {count(len(logs.files), 'file')} like {pattern.text}.")
    if logs.sheet:
        table = _add_sheet(campaign, folder, logs.sheet, settings)
        place["run_sheet"] = {"table": table} | logs.sheet.keys
        place |= {"checks": logs.sheet.checks} if logs.sheet.checks else {}
        by = " and ".join(pair.theirs.column.name for pair in logs.sheet.match.pairs)
        campaign.notes.append(f"{table}: the run sheet, from {logs.sheet.file.path}, joined by {by}.")
        campaign.guesses += [
            f"{name}.run_sheet: {guess}" for guess in [logs.sheet.keys.get("guessed")] if guess
        ]
    totals = {_place(folder, file): file.entry for file in logs.files}
    campaign.add_table(
        name, table_text(name, place, model.entry, logs.columns, campaign.schema, settings, totals)
    )
    campaign.note_guesses(name, model.entry, logs.columns, campaign.schema)
    campaign.warnings += logs.warnings
    return name


def drafted_groups(
    campaign: Campaign, folder: Folder, files: list[DataFile], settings: Settings
) -> list[Logs]:
    """Files whose names are like those of a larger group differ from it, and make no table of their own."""
    groups, found = groups_of(files), list[Logs]()
    sheets = [group[0] for group in groups[1:] if len(group) == 1]
    for group in (group for number, group in enumerate(groups) if not number or len(group) > 1):
        names = [folder.prefix + file.name for file in group]
        if all(logs.naming.pattern.match(name) is None for logs in found for name in names):
            logs = drafted_logs(folder.prefix, group, sheets, campaign.schema, settings)
            if not (found or logs.sheet) and (beside := _beside(folder, settings)):
                logs = drafted_logs(folder.prefix, group, beside, campaign.schema, settings)
            found.append(logs)
    return found


def add_folder(campaign: Campaign, path: Path, settings: Settings) -> None:
    folder = opened_folder(campaign, path)
    if _bring_up_to_date(campaign, folder):
        return
    files, errors = data_files(folder.path, folder.names, settings)
    if not files:
        raise next(iter(errors.values()), InputError("this folder holds no file of data.", path))
    groups = drafted_groups(campaign, folder, files, settings)
    names = [_add_logs(campaign, folder, logs, settings) for logs in groups]
    sheets = {logs.sheet.file.name for logs in groups if logs.sheet}
    unused = []
    for name in (name for name in folder.names if name not in sheets):
        if any(logs.naming.pattern.is_near(folder.prefix + name) for logs in groups):
            campaign.copy(folder.path / name, folder.prefix + name)
        elif not re.search("readme|licen[cs]e", name, re.IGNORECASE):
            unused.append(name)
    campaign.warnings += [
        f"{name} was left out: " + (errors[name].cause if name in errors else NO_USE)
        for name in unused[:MOST_NAMED]
    ]
    if len(unused) > MOST_NAMED:
        campaign.warnings.append(f"{len(unused) - MOST_NAMED} more files were left out.")
    campaign.write()
    for name, logs in zip(names, groups, strict=True):
        add_points(campaign, name, logs.channels, logs.is_log)
        if not logs.is_log:
            schema = campaign.schema and campaign.schema[1]
            campaign.add_study(
                name, first_study(campaign.workspace, f"{campaign.name}/{name}", logs.measured, schema)
            )
