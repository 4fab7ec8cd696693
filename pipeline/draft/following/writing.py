"""Write a campaign and its studies together, so that a failure, or the same command with more facts, can undo that."""

import tomllib
from collections.abc import Callable, Generator, Iterable, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from ...base.errors import InputError
from ...base.files import digest, file_digest, write_bytes, write_text
from ...base.records import Record
from ...base.wording import listing
from ...workspace.workspace import Workspace
from ..campaign import Campaign
from ..request import Request

Contents = Mapping[Path, bytes | None]  # None for a file that does not exist


class Addition(Record):
    """What the latest addition to a campaign changed. The paths are from the workspace's root.

    `before` has each file's earlier bytes in hexadecimal. `hashes` are those of the files as they were left, and
    of the accepted constants.
    """

    before: dict[str, str | None]
    hashes: dict[str, str]


def _note_path(workspace: Workspace, path: Path, request: Request) -> Path:
    source = (
        request.campaign,
        str(path.resolve()),
        request.settings.sheet or "",
        request.settings.range or "",
    )
    return workspace.results / "drafts" / f"following-{digest(*source)[:16]}.json"


def _contents(paths: Iterable[Path]) -> Contents:
    return {path: path.read_bytes() if path.exists() else None for path in paths}


def _put_back(contents: Contents) -> None:
    for path, content in contents.items():
        if content is None:
            path.unlink(missing_ok=True)
        else:
            write_bytes(path, content)


def _say_unchanged(campaign: Campaign, studies: Mapping[str, list[str]]) -> None:
    for name, refs in studies.items():
        campaign.notes = [note for note in campaign.notes if not note.startswith(f"{name}: ")]
        campaign.warnings.append(
            f"{name} is unchanged, since the new tables cannot be used yet. Edit {campaign.manifest}, "
            f"and then add {listing(refs)} to the study."
        )


def write_all(
    campaign: Campaign,
    edits: Mapping[Path, bytes],
    studies: Mapping[str, list[str]],
    path: Path,
    request: Request,
    read_back: Callable[[], bool],
) -> None:
    """Write the campaign and the `edits` of its `studies`.

    If one cannot be written, or `read_back` refuses the new tables, all is put back. If `read_back` gives False,
    the manifest must first be edited, and the studies stay without the new tables that are listed for them.
    """
    try:
        tomllib.loads(campaign.text)
    except tomllib.TOMLDecodeError:
        raise InputError(
            "nothing can be appended to this. Choose a new campaign.", campaign.manifest
        ) from None
    before = _contents([campaign.manifest, *edits])
    copies = dict.fromkeys(copy for copy in campaign.copies if not copy.exists())
    folders = {folder for file in (*before, *copies) for folder in file.parents if not folder.exists()}
    try:
        campaign.write()
        for file, content in edits.items():
            write_bytes(file, content)
        if not read_back():
            _put_back({file: before[file] for file in edits})
            _say_unchanged(campaign, studies)
    except BaseException:
        _put_back({**before, **copies})
        for folder in sorted(folders, reverse=True):
            with suppress(OSError):
                folder.rmdir()
        raise
    workspace = campaign.workspace
    note = Addition(
        before={
            workspace.shown(file): None if content is None else content.hex()
            for file, content in before.items()
        },
        hashes={
            workspace.shown(x): file_digest(x) for x in (*before, *map(workspace.accepted_path, studies))
        },
    )
    with suppress(InputError):  # without the note, the addition only cannot be given again
        write_text(_note_path(workspace, path, request), note.model_dump_json())


def _earlier_contents(workspace: Workspace, path: Path, request: Request) -> Contents:
    """The files as they were before these data were added, unless one has since been edited or accepted."""
    root = workspace.root
    try:
        note = Addition.model_validate_json(_note_path(workspace, path, request).read_bytes())
        before = {root / name: None if x is None else bytes.fromhex(x) for name, x in note.before.items()}
    except (OSError, ValueError):
        return {}
    is_same = all(file_digest(root / name) == sha256 for name, sha256 in note.hashes.items())
    is_own = all(file.suffix == ".toml" and file.resolve().is_relative_to(root.resolve()) for file in before)
    return before if is_same and is_own and note.before.keys() <= note.hashes.keys() else {}


@contextmanager
def in_place_of_the_last(workspace: Workspace, path: Path, request: Request) -> Generator[list[str]]:
    """Undo an untouched addition of the same files, and restore it if the block fails. Gives a note of that.

    The workspace must not have been read yet.
    """
    before = _earlier_contents(workspace, path, request)
    now = _contents(before)
    try:
        _put_back(before)
        yield ["This replaces the earlier draft, which had not been edited."] if before else []
    except BaseException:
        _put_back(now)
        raise
