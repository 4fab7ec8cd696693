"""Tables that have come into the workspace since acceptance, and that no study uses."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..base.files import digest, file_digest
from ..store.records import ColumnInfo, TableInfo
from ..workspace.study import Study
from ..workspace.workspace import Workspace
from .records import Accepted, OtherTable

if TYPE_CHECKING:
    from ..fit.setup.dataset import Dataset
    from ..fit.setup.setup import Setup

HASH_LENGTH = 16
GUESSED = "# A first study, guessed"  # the comment with which `add` marks a study
UNREADABLE = "campaign "  # how `Workspace.unreadable` begins the subject of a manifest

Columns = Mapping[str, ColumnInfo]


@dataclass(frozen=True)
class Arrivals:
    """New tables that are in no study: those that were read, and the names of those that cannot be."""

    tables: list[TableInfo]
    unreadable: list[str]


def _described(workspace: Workspace, ref: str) -> OtherTable:
    files = []
    with suppress(InputError):
        files = [file for other in workspace.made_from(ref) for file in workspace.tables[other].files]
    settings = workspace.tables[ref].spec.model_dump_json(
        exclude={"file", "files", "title", "summarises"}, exclude_defaults=True
    )
    return OtherTable(
        table=ref,
        files=digest(*sorted(map(file_digest, files)))[:HASH_LENGTH],
        settings=digest(settings)[:HASH_LENGTH],
    )


def _unreadable_campaigns(workspace: Workspace) -> list[str]:
    return [name.removeprefix(UNREADABLE) for name in workspace.unreadable if name.startswith(UNREADABLE)]


def other_tables(workspace: Workspace, study: Study) -> list[OtherTable]:
    """What the workspace holds beside the study's own tables. A campaign that cannot be read has only its name."""
    own = workspace.tables_behind(study)
    return [_described(workspace, ref) for ref in workspace.tables if ref not in own] + [
        OtherTable(table=name, files="", settings="") for name in _unreadable_campaigns(workspace)
    ]


def _is_guessed(study: Study) -> bool:
    return GUESSED in study.document.text


def _accounted_for(workspace: Workspace, study: Study) -> set[str]:
    """The tables that any study uses or this one declines, and those from which they are made.

    `add` guesses a study for each new table. That is no decision of the user's, unless they have accepted it.
    """
    refs = [ref for declined in study.spec.decline for ref in workspace.matching(declined.table)]
    for other in workspace.studies.values():
        if _is_guessed(other) and other is not study and not workspace.accepted_path(other.name).exists():
            continue
        with suppress(InputError):  # a study that cannot find its tables uses none
            refs += workspace.tables_behind(other)
    return set(workspace.with_their_sources(refs))


def _was_there(table: OtherTable, earlier: list[OtherTable]) -> bool:
    """It has the same raw data as one that was, and either that one's name or its settings."""
    name = table.table.partition("/")[2]
    return any(
        was.files == table.files and (was.table.partition("/")[2] == name or was.settings == table.settings)
        for was in earlier
    )


def arrivals(
    workspace: Workspace, study: Study, accepted: Accepted, read: Callable[[str], TableInfo]
) -> Arrivals:
    """For a file of format 1 or 2, which does not say what was there, every table that is in no study."""
    accounted = _accounted_for(workspace, study)
    earlier = accepted.other_tables or []
    campaigns = {was.table.partition("/")[0] for was in [*earlier, *accepted.data]}
    tables = []
    unreadable = [name for name in _unreadable_campaigns(workspace) if name not in campaigns]
    for ref in workspace.tables:
        if ref in accounted or (earlier and _was_there(_described(workspace, ref), earlier)):
            continue
        try:
            tables.append(read(ref))
        except InputError:
            unreadable.append(ref)
    return Arrivals(tables, unreadable)


def _holds(columns: Columns, name: str, own: Columns, alias: str = "") -> bool:
    """Whether there is a column like the study's `own`, or the readings from which that is calculated.

    It may have the same name, the same heading, or the model's name for it, which is `alias`.
    """
    heading = own[name].heading
    alike = [x for key, x in columns.items() if key in (name, alias) or (heading and x.heading == heading)]
    if alike:
        return any(
            len({x.unit.removeprefix("delta_") for x in (column, own[name])} - {""}) < 2 for column in alike
        )
    others = {other: info for other, info in own.items() if other != name}
    sources = [x for x in own[name].inputs if x in others and others[x].origin != "constant"]
    return bool(sources) and all(_holds(columns, source, others) for source in sources)


def _could_use(columns: Columns, data: "Dataset", setup: "Setup") -> bool:
    """Whether the columns hold one of the study's outputs, and every input that the study's tables measure.

    An input that they take from a constant or from a joined table does not count, since a manifest that has just
    been drafted lacks it.
    """
    model = setup.everything.model
    measured = {name: column for name, column in columns.items() if column.model != model.name}
    outputs = {target.name: data.measured_column(target.name) for target in setup.everything.targets}
    for used in data.tables:
        own = data.sources[used.info.ref].info.columns
        is_measured = [
            _holds(measured, column, used.info.columns, name)
            for name, column in outputs.items()
            if column in used.info.columns and (column in measured or column not in columns)
        ]
        alternatives = {name: group for group in model.one_of for name in group}
        is_given = [
            _holds(columns, column, own, name)
            or any(other in columns for other in alternatives.get(name, ()))
            for name, column in setup.columns.items()
            if column in own
            and own[column].origin != "constant"
            and not own[column].joined
            and (model.arguments[name].required or name in alternatives)
        ]
        if any(is_measured) and all(is_given):
            return True
    return False


def _without_copies(found: Arrivals, data: "Dataset") -> list[TableInfo]:
    """A copy of one of the study's own tables is no new table."""
    own = {(table.info.sha256, table.info.table) for table in data.sources.values()}
    return [table for table in found.tables if (table.sha256, table.table) not in own]


def overlooked(found: Arrivals, data: "Dataset", setup: "Setup") -> list[str]:
    """The new tables that the study could use, alone or joined to others of their campaign that have their key."""
    tables = _without_copies(found, data)
    whole = [table.ref for table in tables if _could_use(table.columns, data, setup)]
    by_key: dict[tuple[str, ...], list[TableInfo]] = {}
    for table in tables:
        if table.key_columns and table.ref not in whole:
            by_key.setdefault((table.campaign, *table.key_columns), []).append(table)
    for halves in by_key.values():
        if _could_use({name: x for table in halves for name, x in table.columns.items()}, data, setup):
            whole += [table.ref for table in halves]
    return whole


def of_other_things(found: Arrivals, data: "Dataset", setup: "Setup") -> list[str]:
    """The rest of the new tables. One may still be the study's, under other headings."""
    usable = overlooked(found, data, setup)
    return [table.ref for table in _without_copies(found, data) if table.ref not in usable]


def sentences(found: Arrivals, data: "Dataset", setup: "Setup", accepted: Accepted) -> Iterator[str]:
    """What the user must decide. They are warnings for an older file, which cannot tell whether a table is new."""
    file, is_known = data.study.document.path.name, accepted.other_tables is not None
    age = (
        ""
        if is_known
        else " The accepted file is of an older format, which does not record whether it is new."
    )
    usable = overlooked(found, data, setup)
    for table in (table for table in found.tables if table.ref in usable):
        ref = table.ref
        joined = "" if _could_use(table.columns, data, setup) else ", with another of the same key,"
        yield (
            f"The {'new ' * is_known}table {ref}{joined} holds this study's inputs and outputs, and is in no study of "
            f'yours.{age} In {file}, add it to data, or write decline = [{{ table = "{ref}", reason = "…" }}].'
        )
    for name in found.unreadable:
        yield (
            f"{name} cannot be read, so it may hold {'new ' * is_known}data for this study. "
            "Run `cryoval check` to see why, and correct it."
        )
