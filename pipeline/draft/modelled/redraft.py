"""A note of each campaign's latest draft, so that `add --model` can replace a draft that nobody has edited."""

import json
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from ...base.errors import InputError
from ...base.files import file_digest, write_bytes, write_text
from ...base.records import Record
from ..campaign import Campaign
from ..peek import Settings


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
    return note if is_same and is_own and not is_accepted and note.source == _source(path, settings) else None


def take_back(campaign: Campaign, path: Path, settings: Settings, places: Collection[str]) -> bool:
    """Undo the latest draft if it was of these files, and tell whether there was one.

    `places` are the paths from the manifest of the files to be read. If they are read by a draft that must be
    kept, this raises InputError. A copy of a raw file is removed only while its original is the same.
    """
    root = campaign.workspace.root
    if note := _untouched(campaign, path, settings):
        for name, original in note.copies.items():
            if (root / name).is_file() and file_digest(root / name) == file_digest(Path(original)):
                (root / name).unlink()
        for name in note.written:
            (root / name).unlink()
        if note.before is not None:
            write_bytes(campaign.manifest, note.before.encode())
        return True
    for name, table in campaign.tables.items():
        is_same_part = settings.sheet in (None, table.sheet) and settings.range in (None, table.range)
        if is_same_part and any(
            table.pattern.match(place) is not None if table.files else table.file == place for place in places
        ):
            raise InputError(
                f"{path.name} is read by the table {name} already. That draft is kept, since it may have been "
                f"edited or accepted. Write any new fact under [tables.{name}.constants], or use another "
                "campaign's name. To copy new logs, add the folder without --model.",
                campaign.manifest,
            )
    return False
