"""Raw files, and parts of them, that have arrived or changed since acceptance and that no table reads.

`accept` records every file of raw_data by its content, so a file that is only moved or copied is not new.
"""

import functools
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..base.wording import listing
from ..store.records import TableInfo
from ..workspace.campaign import FileSpec
from ..workspace.contents import matches
from ..workspace.study import Study
from ..workspace.workspace import Workspace
from .arrivals import HASH_LENGTH
from .records import Accepted, HeldFile

if TYPE_CHECKING:
    from ..fit.setup.dataset import Dataset
    from ..fit.setup.setup import Setup
    from ..read.text import TextRecord
    from .parts import Part, Reach

MANIFEST = "campaign.toml"
MOST_NAMED = 8  # things in one warning


@dataclass(frozen=True)
class Arrived:
    """A file by its path from raw_data. If a table reads some of it, `parts` are the new ones that none does.

    `columns` has the headings that no table reads in one of the study's files, and `new_columns` those that are new.
    """

    name: str
    parts: list["Part"] = field(default_factory=list)
    is_own: bool = False
    is_too_large: bool = False  # a table reads it, and it was not searched for parts that none does
    columns: list[str] = field(default_factory=list)
    new_columns: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Undecided:
    """Data that the gate should have seen. `pattern` is what the study would decline."""

    place: str
    cause: str
    remedy: str
    pattern: str


def _shown(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return name.encode(errors="replace").decode()


def _place(name: str, part: "Part") -> str:
    place = f"raw_data/{_shown(name)}" + (f", sheet '{part.sheet}'" if part.sheet else "")
    if not part.is_whole_sheet:
        return f"{place}, from line {part.records[0].line},"
    return place + "," * bool(part.sheet)


def _is_read_whole(reaches: list["Reach"]) -> bool:
    return any(reach.is_whole_sheet and reach.sheet is None for reach in reaches)


def _skipped_folder(name: str) -> str | None:
    """The folder above a file whose name starts with _, if there is one."""
    return next((f"{x}" for x in reversed(PurePosixPath(name).parents) if x.name.startswith("_")), None)


@dataclass(frozen=True)
class RawData:
    """The workspace's raw files as one study sees them. `read` describes a table, and may raise InputError."""

    workspace: Workspace
    study: Study
    read: Callable[[str], TableInfo]

    @functools.cached_property
    def _own_tables(self) -> list[str]:
        return self.workspace.with_their_sources(self.workspace.tables_behind(self.study))

    @functools.cached_property
    def _readers(self) -> dict[Path, list[tuple[str, FileSpec]]]:
        """For each file that is read, the tables that do, each with its settings for that file."""
        readers: dict[Path, list[tuple[str, FileSpec]]] = {}
        for ref, table in self.workspace.tables.items():
            for place, path in enumerate(table.files):
                spec = table.spec.second_reading if place and table.spec.second_reading else table.spec
                readers.setdefault(path.resolve(), []).append((ref, spec))
        return readers

    @functools.cached_property
    def _accounted_for(self) -> set[Path]:
        """Manifests and suites, and the logs that a manifest excludes or that have a finding of their own."""
        paths = []
        for ref, table in self.workspace.tables.items():
            paths += [table.document.path, table.raw(table.spec.suite).path]
            if table.spec.files:
                found = table.spec.pattern.listing(table.document.path.parent)
                names = {*found.strays, *(file.name for file in found.files)}
                if ref not in self._own_tables:  # another study's findings do not reach this one's gate
                    names -= set(table.listing.strays)
                paths += [table.raw(name).path for name in names]
        return {path.resolve() for path in paths}

    def _content(self, path: Path) -> str:
        return self.workspace.keys.raw_file(path)[:HASH_LENGTH]

    def _reach(self, ref: str, spec: FileSpec, path: Path) -> "Reach":
        from ..ingest.lines import ANOTHER_TABLE
        from .parts import TEXT_SUFFIXES, Reach

        sheet, ends = spec.sheet, []
        may_have_sheets = sheet is None and path.suffix.lower() not in TEXT_SUFFIXES
        if spec is self.workspace.tables[ref].spec and (may_have_sheets or ref in self._own_tables):
            with suppress(InputError):  # the table is then named as one that cannot be read
                info, root = self.read(ref), self.workspace.root
                if info.files:
                    own = info.files.get(self.workspace.shown(path))
                    sheet = (own and own.sheet) or sheet
                else:
                    sheet = info.sheet or sheet
                below = (x for account in info.accounts for x in account.left_out if x.cause == ANOTHER_TABLE)
                ends = [x.line for x in below if x.line and (root / x.file).resolve() == path.resolve()]
        return Reach.of(sheet, spec.range, min(ends, default=None))

    def _opened(self, path: Path) -> tuple[dict[str, list["TextRecord"]], list["Reach"]]:
        """The sheets of a file that is read, and what is read of them. A text that is read whole is not opened."""
        from .parts import sheets_of

        readers = self._readers[path.resolve()]
        reaches = [self._reach(ref, spec, path) for ref, spec in readers]
        if _is_read_whole(reaches):
            return {}, reaches
        return sheets_of(path, readers[0][1].encoding, readers[0][1].separator), reaches

    def _unread_columns(self, path: Path) -> list[str]:
        """Give the headings beside the columns that are read, if one of the study's tables reads this file."""
        from .parts import HEAD, sheets_of, unread_headings

        readers = self._readers.get(path.resolve(), [])
        readers = [(ref, spec) for ref, spec in readers if spec is self.workspace.tables[ref].spec]
        if not any(ref in self._own_tables for ref, _ in readers):
            return []
        places: dict[Reach, set[int]] = {}
        for ref, spec in readers:
            with suppress(InputError):
                info = self.read(ref)
                own = info.files.get(self.workspace.shown(path))
                read = own.positions.values() if own else [x.position for x in info.columns.values()]
                places.setdefault(self._reach(ref, spec, path), set()).update(filter(None, read))
        most = max((reach.top for reach in places), default=0) + HEAD
        sheets = sheets_of(path, readers[0][1].encoding, readers[0][1].separator, most)
        return [
            heading
            for name, records in sheets.items()
            for reach, read in places.items()
            if read and reach.sheet in (None, name)
            for heading in unread_headings(records, reach, read)
        ]

    def held(self) -> list[HeldFile]:
        from .parts import hashes

        return [
            HeldFile(
                file=_shown(name),
                content=self._content(path),
                parts=hashes(*self._opened(path)) if path.resolve() in self._readers else [],
                columns=self._unread_columns(path),
            )
            for name, path in self.workspace.raw_files.items()
            if path.name != MANIFEST
        ]

    def _is_declined(self, name: str, path: Path) -> bool:
        tables = [ref for ref, _ in self._readers.get(path.resolve(), [])]
        patterns = [x.table.removeprefix("raw_data/") for x in self.study.spec.decline if x.output is None]

        def is_named(subject: str) -> bool:
            return any(matches(subject, pattern) for pattern in patterns)

        return is_named(name) or (bool(tables) and all(map(is_named, tables)))

    def arrived(self, accepted: Accepted, unreadable: Collection[str]) -> list[Arrived]:
        """The files of an `unreadable` campaign are left out, since that is named already."""
        files = self.workspace.raw_files
        known = {file.content for file in accepted.raw_files or []}
        known |= {table.sha256[:HASH_LENGTH] for table in accepted.data}
        known_parts = {part for file in accepted.raw_files or [] for part in file.parts}
        known_columns = {heading for file in accepted.raw_files or [] for heading in file.columns}
        read = {self._content(path) for path in files.values() if path.resolve() in self._readers}
        found = []
        for name, path in files.items():
            if path.name == MANIFEST or self._content(path) in known:
                continue
            if name.partition("/")[0] in unreadable or self._is_declined(name, path):
                continue
            if readers := self._readers.get(path.resolve()):
                from .parts import is_too_large, unread_parts

                if columns := self._unread_columns(path):
                    new = [heading for heading in columns if heading not in known_columns]
                    found.append(Arrived(name, columns=columns, new_columns=new))
                sheets, reaches = self._opened(path)
                if is_too_large(path) and not _is_read_whole(reaches):
                    found.append(Arrived(name, is_too_large=True))
                elif parts := [x for x in unread_parts(sheets, reaches) if x.content not in known_parts]:
                    found.append(Arrived(name, parts, any(ref in self._own_tables for ref, _ in readers)))
            elif path.resolve() not in self._accounted_for and self._content(path) not in read:
                found.append(Arrived(name))
        return found

    def _headings(self, data: "Dataset", setup: "Setup") -> list[list[tuple[str, str]]]:
        """For each raw table that measures an output, the heading and the name of each column that is used."""
        infos = [self.read(ref) for ref in self._own_tables]

        def behind(names: Collection[str]) -> set[str]:
            inputs = {
                x
                for info in infos
                for name in names
                if name in info.columns
                for x in info.columns[name].inputs
            }
            return set(names) if inputs <= set(names) else behind({*names, *inputs})

        outputs = behind([data.measured_column(target.name) for target in setup.everything.targets])
        used = outputs | behind(setup.columns.values())
        found = []
        for info in (info for info in infos if not self.workspace.tables[info.ref].parent):
            own = {
                name: column.heading or name
                for name, column in info.columns.items()
                if name in used and column.origin == "file" and not (column.field or column.joined)
            }
            if outputs & own.keys():
                found.append([(heading, name) for name, heading in own.items()])
        return found

    def _unread_campaign(self, name: str, accepted: Accepted) -> Undecided | None:
        """The campaign that a file is meant for, if its manifest lies too deep or its folder is new and has none."""
        folders = [str(folder) for folder in reversed(PurePosixPath(name).parents[:-1])]
        files = self.workspace.raw_files
        if deep := next((x for x in folders[1:] if f"{x}/{MANIFEST}" in files), None):
            remedy = "Move the folder directly into raw_data"
            cause = "is a campaign inside another folder, and was not read"
            return Undecided(f"raw_data/{_shown(deep)}", cause, remedy, f"{_shown(deep)}/*")
        if not folders or f"{folders[0]}/{MANIFEST}" in files:
            return None
        top = _shown(folders[0])
        if any(file.file.startswith(f"{top}/") for file in accepted.raw_files or []):
            return None
        cause = f"holds data but no {MANIFEST}, and was not read"
        remedy = f"Bring its files in with `cryoval add` and --like CAMPAIGN or --study {self.study.name}"
        return Undecided(f"raw_data/{top}", cause, remedy, f"{top}/*")

    @functools.cached_property
    def _own_numbers(self) -> set[tuple[str, ...]]:
        from .parts import numbers_by_line, sheets_of

        files = {path for ref in self._own_tables for path in self.workspace.tables[ref].files}
        return numbers_by_line(x for path in files for lines in sheets_of(path).values() for x in lines)

    def _is_copy(self, part: "Part") -> bool:
        """Whether every line of numbers is also in the study's own files, as when one is saved as a workbook."""
        from .parts import numbers_by_line

        return bool(numbers := numbers_by_line(part.records)) and numbers <= self._own_numbers

    def is_unrelated(self, campaign: str, data: "Dataset", setup: "Setup") -> bool:
        """Whether a campaign that cannot be read has tables, and neither they nor its manifest name a column in use.

        The time does not count, since tests of every kind have it.
        """
        from .parts import HEAD, Part, has_heading, sheets_of

        clocks = {table.clock for table in data.tables} | {"time"}
        used = {(heading, name) for own in self._headings(data, setup) for heading, name in own}
        used = {(heading, name) for heading, name in used if name not in clocks}
        names = {name for _, name in used} | {target.name for target in setup.everything.targets}
        parts, words = [], set()
        for name, path in self.workspace.raw_files.items():
            if name.startswith(f"{campaign}/") and path.name == MANIFEST:
                words |= set(re.findall(r"(\w+)(?:\s*=|[.\]])", path.read_text(errors="replace")))
            elif name.startswith(f"{campaign}/"):
                parts += [Part(*sheet) for sheet in sheets_of(path, most=HEAD).items()]
        is_headed = any(
            has_heading(x.cells, own) for part in parts for x in part.records[:HEAD] for own in used
        )
        return bool(used) and any(part.is_table for part in parts) and not (is_headed or names & words)

    def sorted_out(
        self, files: list[Arrived], accepted: Accepted, data: "Dataset", setup: "Setup"
    ) -> tuple[list[Undecided], list[str]]:
        """Give what is plainly data for the study or a campaign that was not read, and the names of the rest."""
        from .parts import has_heading, sheets_of, unread_parts

        headings, plain, others = self._headings(data, setup), [], []

        def is_for_study(part: "Part") -> bool:
            return any(map(part.has_headings, headings))

        for file in files:
            name, pattern = file.name, _shown(file.name)
            if file.columns:
                is_block = any(
                    all(has_heading(file.columns, x) for x in own) for own in headings if len(own) > 1
                )
                if is_block and file.new_columns:
                    cause = "has a second set of columns with the headings of this study's data, which no table reads"
                    remedy = "Give them a table of their own with a `range`, and add it to the study"
                    plain.append(Undecided(f"raw_data/{pattern}", cause, remedy, pattern))
                elif shown := (file.columns if is_block else file.new_columns):
                    quoted = ", ".join(f"'{heading}'" for heading in shown[:MOST_NAMED])
                    others.append(f"columns of raw_data/{pattern} that no table reads ({quoted})")
                continue
            if file.is_too_large:
                others.append(f"any other sheets or cells of raw_data/{pattern} (too large to search)")
                continue
            if not file.parts and (folder := _skipped_folder(name)):
                others.append(f"the folder raw_data/{_shown(folder)} (skipped, since its name starts with _)")
                continue
            campaign = None if file.parts else self._unread_campaign(name, accepted)
            if campaign in plain:
                continue
            parts = file.parts or list(unread_parts(sheets_of(self.workspace.raw_files[name]), []))
            copies = [] if file.parts else [x for x in parts if is_for_study(x) and self._is_copy(x)]
            if copies and not (parts := [part for part in parts if part not in copies]):
                continue
            if campaign and any(part.is_table or is_for_study(part) for part in parts):
                plain.append(campaign)
                continue
            if not file.parts and not any(map(is_for_study, parts)):
                others.append(f"raw_data/{pattern}")
                continue
            for part in parts:
                if part.continues and file.is_own:
                    cause = "has more rows below the table's range, which were not read"
                    plain.append(
                        Undecided(_place(name, part), cause, "Extend the range in the manifest", pattern)
                    )
                elif is_for_study(part):
                    cause = "has the headings of this study's data, and no table reads it"
                    remedy = "Add it to a manifest and to the study, as `cryoval add --like CAMPAIGN` does"
                    plain.append(Undecided(_place(name, part), cause, remedy, pattern))
                elif file.parts:
                    others.append(_place(name, part).rstrip(","))
        return plain, list(dict.fromkeys(others))


def sentences(found: list[Undecided], study: Study, accepted: Accepted) -> Iterator[str]:
    """What the user must decide."""
    age = " The accepted file is of an older format, which does not record whether it is new."
    for x in found[:MOST_NAMED]:
        yield (
            f"{x.place} {x.cause}.{age * (accepted.other_tables is None)} {x.remedy}, or write "
            f'decline = [{{ table = "{x.pattern}", reason = "…" }}] in {study.document.path.name}.'
        )
    if len(found) > MOST_NAMED:
        yield f"There are {len(found) - MOST_NAMED} more like these."


def notice(names: list[str], study: Study) -> list[str]:
    """The warning for all that has arrived and is not plainly data for the study."""
    if not names:
        return []
    more = [f"{len(names) - MOST_NAMED} more"] if len(names) > MOST_NAMED else []
    return [
        f"The gate did not examine what is new or changed and in no study: {listing(names[:MOST_NAMED] + more)}. "
        f"If any of it is data for this study, add it. Otherwise decline it in {study.document.path.name}, or "
        "accept the study again."
    ]
