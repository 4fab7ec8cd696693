"""A note of each campaign's latest draft, so that `add --model` can replace a draft that nobody has edited."""

import json
import re
import tomllib
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ...base.errors import InputError
from ...base.files import file_digest, write_text
from ...base.records import Record
from ...base.wording import listing
from ...workspace.pattern import Pattern
from ..campaign import Campaign
from ..guesses import BLANK
from ..manifest import as_toml
from ..peek import Settings
from ..records import Draft, Fact


class DraftNote(Record):
    """`before` is the manifest as it was, if there was one. `written` has the hash of each file, by its path.

    The paths are from the workspace's root. `copies` gives the original of each raw file that was copied.
    """

    source: list[str | None]
    before: str | None
    written: dict[str, str]
    copies: dict[str, str]


def _note_path(campaign: Campaign) -> Path:
    return campaign.workspace.results / "drafts" / f"{campaign.name}.json"


def _source(path: Path, settings: Settings) -> list[str | None]:
    return [path.resolve().name, settings.sheet, settings.range]


def write_note(campaign: Campaign, path: Path, settings: Settings) -> None:
    """The campaign must have been written."""
    shown = campaign.workspace.shown
    note = DraftNote(
        source=_source(path, settings),
        before=campaign.before,
        written={shown(file): file_digest(file) for file in (campaign.manifest, *campaign.studies)},
        copies={shown(copy): str(original.resolve()) for copy, original in campaign.copied.items()},
    )
    with suppress(InputError):  # without the note, the draft is only kept
        write_text(_note_path(campaign), note.model_dump_json())


def _holds_the_same(note: DraftNote, campaign: Campaign, path: Path) -> bool:
    """Whether each file that was copied is among those that are given now. Its name alone does not show that."""
    for name in note.copies:
        copy = campaign.workspace.root / name
        place = copy.resolve().relative_to(campaign.folder.resolve())
        given = path.resolve().parent / place if path.is_dir() else path
        if copy.exists() and file_digest(copy) != file_digest(given):
            return False
    return True


def require_same_files(campaign: Campaign, files: Mapping[str, Path]) -> None:
    """Refuse a file whose place in the campaign is taken by another. `files` are given by their places."""
    for place, path in files.items():
        copy = campaign.folder / place
        if copy.exists() and file_digest(copy) != file_digest(path):
            raise InputError(
                f"the campaign already has another file of this name, {copy}. If this one holds other tests, "
                "rename it or use another campaign's name. If it corrects that file, copy it there, and give "
                "the command again.",
                path,
            )


def _untouched(campaign: Campaign, path: Path, settings: Settings) -> DraftNote | None:
    """Give the note of the latest draft, if that was of these files, and is neither edited nor accepted."""
    root = campaign.workspace.root
    try:
        note = DraftNote.model_validate(json.loads(_note_path(campaign).read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return None
    is_same = all(file_digest(root / name) == sha256 for name, sha256 in note.written.items())
    is_accepted = any((root / "accepted" / f"{Path(name).stem}.json").exists() for name in note.written)
    is_own = all(
        (root / name).resolve().is_relative_to(folder.resolve())
        for names, folder in ((note.copies, campaign.folder), (note.written, root))
        for name in names
    )
    is_untouched = is_same and is_own and not is_accepted and note.source == _source(path, settings)
    return note if is_untouched and _holds_the_same(note, campaign, path) else None


def take_back(campaign: Campaign, path: Path, settings: Settings) -> bool:
    """Undo the latest draft if it was of these files and is untouched, and tell whether it was undone.

    A copy of a raw file is removed only while its original is the same.
    """
    root, note = campaign.workspace.root, _untouched(campaign, path, settings)
    if note is None:
        return False
    for name, original in note.copies.items():
        if (root / name).is_file() and file_digest(root / name) == file_digest(Path(original)):
            (root / name).unlink()
    for name in note.written:
        if root / name != campaign.manifest or note.before is None:
            (root / name).unlink()
    if note.before is not None:
        write_text(campaign.manifest, note.before)
    return True


def _tables_as_written(campaign: Campaign) -> dict[str, dict[str, Any]]:
    """They are not checked, since they may have blanks. A manifest that is no TOML is reported when it is opened."""
    try:
        tables = tomllib.loads(campaign.manifest.read_text(encoding="utf-8-sig")).get("tables")
    except (OSError, ValueError):
        return {}
    return {name: x for name, x in tables.items() if isinstance(x, dict)} if isinstance(tables, dict) else {}


def reader_of(campaign: Campaign, settings: Settings, places: Collection[str]) -> str | None:
    """Give the table that reads any of these files already. `places` are their paths from the manifest."""
    for name, table in _tables_as_written(campaign).items():
        if any(getattr(settings, key) not in (None, table.get(key)) for key in ("sheet", "range")):
            continue
        pattern = Pattern(str(table["files"])) if "files" in table else None
        if any(pattern.match(x) is not None if pattern else table.get("file") == x for x in places):
            return name
    return None


def completed(
    campaign: Campaign, table: str, given: Collection[str], values: Mapping[str, str], needs: list[Fact]
) -> Draft:
    """Fill in the blanks of a draft that has been edited, and change nothing else.

    `given` names all that `--set` says. Anything that is no blank, and not there already, raises InputError.
    """
    tables = _tables_as_written(campaign)
    written = {name: x for own in tables.values() for name, x in own.get("constants", {}).items()}
    text, filled = campaign.manifest.read_bytes().decode(), []
    for name, value in values.items():
        line = f"{name} = {as_toml(value)}"
        text, count = re.subn(rf'(?m)^{name} = "\?"', line.replace("\\", "\\\\"), text)
        filled += [name] if count else []
    others = [x for x in given if x not in filled and (x not in values or written.get(x) != values[x])]
    if others or not filled:
        remedy = f"Write {listing(others)} in the manifest yourself" if others else "Edit the manifest"
        raise InputError(
            f"the table {table} reads these files already. That draft is kept, since it may have been edited or "
            f"accepted. {remedy}, or use another campaign's name. To copy new logs, add their folder without "
            "--model.",
            campaign.manifest,
        )
    write_text(campaign.manifest, text)
    note = f"The earlier draft had been edited, so only its blanks were filled in: {listing(filled)}."
    left = [need for need in needs if written.get(need.name, BLANK) == BLANK]
    manifest = str(campaign.manifest)
    return Draft(manifest=manifest, tables=[], studies=[], guesses=[], warnings=[], notes=[note], needs=left)
