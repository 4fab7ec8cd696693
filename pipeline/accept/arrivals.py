"""Tables that have come into the workspace since acceptance, and that no study uses."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...models.declare import Array
from ..base.errors import InputError
from ..base.files import digest, file_digest
from ..store.records import ColumnInfo, TableInfo
from ..workspace.contents import matches
from ..workspace.study import Study
from ..workspace.workspace import Workspace
from .records import Accepted, OtherTable

if TYPE_CHECKING:
    from ..fit.setup.dataset import Dataset
    from ..fit.setup.setup import Setup
    from ..store.table import Table

HASH_LENGTH = 16
DRAFTED = "# A first study"  # the comment with which `add` marks a study
UNREADABLE = "campaign "  # how `Workspace.unreadable` begins the subject of a manifest

HOLDS = "holds this study's inputs and outputs"
RESEMBLES = "has columns with the dimensions and the sizes of this study's inputs and outputs"
# A column is of a like size if its median is within this factor of the study's range. Absolute temperatures differ
# little, and a plain number has no dimension to go by.
LIKE_SIZE = {"K": 1.5, "": 1.0}
OTHER_LIKE_SIZE = 3.0
# Beside a narrow range it must lie closer: within so many widths of the range, or this share of its size.
LIKE_WIDTHS = 10
LIKE_SHARE = 0.25

Columns = Mapping[str, ColumnInfo]
Values = Callable[[str, str], Array]  # gives a numeric column from the names of its table and itself


@dataclass(frozen=True)
class Arrivals:
    """New tables that no gate examines: those that were read, and the names of those that cannot be.

    `elsewhere` gives the study for each one that the user has put into a study that is not accepted.
    """

    tables: list[TableInfo]
    unreadable: list[str]
    elsewhere: dict[str, str]


def _settings(workspace: Workspace, ref: str) -> str:
    settings = workspace.tables[ref].spec.model_dump_json(
        exclude={"file", "files", "title", "summarises"}, exclude_defaults=True
    )
    return digest(settings)[:HASH_LENGTH]


def _described(workspace: Workspace, ref: str) -> OtherTable:
    files = []
    with suppress(InputError):
        files = [file for other in workspace.made_from(ref) for file in workspace.tables[other].files]
    return OtherTable(
        table=ref,
        files=digest(*sorted(map(file_digest, files)))[:HASH_LENGTH],
        settings=_settings(workspace, ref),
    )


def _unreadable_campaigns(workspace: Workspace) -> list[str]:
    return [name.removeprefix(UNREADABLE) for name in workspace.unreadable if name.startswith(UNREADABLE)]


def other_tables(workspace: Workspace, study: Study) -> list[OtherTable]:
    """What the workspace holds beside the study's own tables. A campaign that cannot be read has only its name."""
    own = workspace.tables_behind(study)
    return [_described(workspace, ref) for ref in workspace.tables if ref not in own] + [
        OtherTable(table=name, files="", settings="") for name in _unreadable_campaigns(workspace)
    ]


def _is_drafted(study: Study) -> bool:
    return DRAFTED in study.document.text


def _named_elsewhere(workspace: Workspace) -> dict[str, str]:
    """Give the tables that the user has written by name into a study that is not accepted, each with that study.

    Neither a pattern that takes several tables nor the study that `add` drafts is a decision about a table.
    """
    named = {}
    for other in workspace.studies.values():
        if _is_drafted(other) or workspace.accepted_path(other.name).exists():
            continue
        with suppress(InputError):  # a study that cannot find its tables uses none
            matched = list(map(workspace.matching, [*other.spec.data, *other.spec.join]))
            by_pattern = {ref for refs in matched for ref in refs if [ref] not in matched}
            named |= {ref: other.name for ref in workspace.tables_behind(other) if ref not in by_pattern}
    return named


def _examined_or_declined(workspace: Workspace, study: Study) -> list[str]:
    """Give the tables that this study uses or declines, and those of the other studies that have a gate."""
    refs = [ref for x in study.spec.decline if x.output is None for ref in workspace.matching(x.table)]
    for other in workspace.studies.values():
        if other is study or workspace.accepted_path(other.name).exists():
            with suppress(InputError):
                refs += workspace.tables_behind(other)
    return refs


def _with_relatives(workspace: Workspace, refs: Collection[str], earlier: list[OtherTable]) -> set[str]:
    """Give these tables, those from which they are made, and the summaries that add no data to them.

    Another summary of the same log may take other parts of it, so that counts only if its like was there before.
    """
    behind, known = set(workspace.with_their_sources(refs)), {was.settings for was in earlier}

    def adds_nothing(ref: str) -> bool:
        table = workspace.tables[ref]
        if not table.parent or not behind.issuperset(table.joined.values()):
            return False
        is_familiar = table.parent in behind and _settings(workspace, ref) in known
        return table.parent in refs or is_familiar or adds_nothing(table.parent)

    return behind | set(filter(adds_nothing, workspace.tables))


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
    earlier, elsewhere = accepted.other_tables or [], _named_elsewhere(workspace)
    decided = _examined_or_declined(workspace, study)
    accounted = _with_relatives(workspace, [*decided, *elsewhere], earlier)
    if accepted.other_tables is not None:
        accounted -= elsewhere.keys() - _with_relatives(workspace, decided, earlier)
    campaigns = {was.table.partition("/")[0] for was in [*earlier, *accepted.data]}
    tables = []
    declined = [x.table.removeprefix("raw_data/") for x in study.spec.decline if x.output is None]
    unreadable = [
        name
        for name in _unreadable_campaigns(workspace)
        if name not in campaigns and not any(matches(f"{name}/*", pattern) for pattern in declined)
    ]
    for ref in workspace.tables:
        if ref in accounted or (earlier and _was_there(_described(workspace, ref), earlier)):
            continue
        try:
            tables.append(read(ref))
        except InputError:
            unreadable += [] if ref in elsewhere else [ref]
    return Arrivals(tables, unreadable, elsewhere)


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


def _measured_inputs(own: Columns, setup: "Setup") -> dict[str, str]:
    """Give the column of each input that the model needs and that one of the study's tables measures.

    An input that it takes from a constant or from a joined table does not count, since a manifest that has just
    been drafted lacks it.
    """
    model = setup.everything.model
    return {
        name: column
        for name, column in setup.columns.items()
        if column in own
        and own[column].origin != "constant"
        and not own[column].joined
        and (model.arguments[name].required or any(name in group for group in model.one_of))
    }


def _could_use(columns: Columns, data: "Dataset", setup: "Setup") -> bool:
    """Whether the columns hold one of the study's outputs, and every input that the study's tables measure."""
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
            for name, column in _measured_inputs(own, setup).items()
        ]
        if any(is_measured) and all(is_given):
            return True
    return False


def _without_copies(found: Arrivals, data: "Dataset") -> list[TableInfo]:
    """A copy of one of the study's own tables is no new table."""
    own = {(table.info.sha256, table.info.table) for table in data.sources.values()}
    return [table for table in found.tables if (table.sha256, table.table) not in own]


def _columns_by_size(table: TableInfo, own: "Table", column: str, values: Values) -> list[str]:
    """Give the table's columns that have the dimension of the study's `column`, and values of a like size."""
    unit, sizes = own.info.columns[column].unit, np.abs(own.column(column))
    if not len(sizes := sizes[np.isfinite(sizes)]):
        return []
    factor = LIKE_SIZE.get(unit, OTHER_LIKE_SIZE)
    margin = max(LIKE_WIDTHS * np.ptp(sizes), LIKE_SHARE * sizes.max())
    least = max(sizes.min() / factor, sizes.min() - margin)
    most = min(sizes.max() * factor, sizes.max() + margin)
    found = []
    for name, about in table.columns.items():
        if about.text or about.unit.removeprefix("delta_") != unit.removeprefix("delta_"):
            continue
        theirs = np.abs(values(table.ref, name))
        is_counter = (
            not unit and name != column and (name in table.key_columns or (np.diff(theirs) == 1).all())
        )
        if not is_counter and len(theirs := theirs[np.isfinite(theirs)]):
            found += [name] if least <= np.median(theirs) <= most else []
    return found


def _readings_behind(column: str, own: Columns) -> list[str]:
    """Give the columns from which this one is calculated, or itself if it was read."""
    others = {name: about for name, about in own.items() if name != column}
    sources = [x for x in own[column].inputs if x in others and others[x].origin != "constant"]
    return [x for source in sources for x in _readings_behind(source, others)] or [column]


def _has_one_for_each(options: list[list[str]]) -> bool:
    """Whether a different column can be taken from each of these lists."""
    from scipy.optimize import linear_sum_assignment

    names = list(dict.fromkeys(name for own in options for name in own))
    if len(names) < len(options):
        return False
    fits = np.array([[name in own for name in names] for own in options])
    return bool(fits[linear_sum_assignment(fits, maximize=True)].all())


def _resembles(table: TableInfo, data: "Dataset", setup: "Setup", values: Values) -> bool:
    """Whether distinct columns could be an output and every measured input, to go by their dimensions and sizes."""
    outputs = [data.measured_column(target.name) for target in setup.everything.targets]
    for used in data.tables:
        own = used.info.columns
        inputs = list(_measured_inputs(data.sources[used.info.ref].info.columns, setup).values())
        for output in (output for output in outputs if output in own):
            stored = [*inputs, output]
            for needed in (stored, [x for column in stored for x in _readings_behind(column, own)]):
                numeric = [x for x in dict.fromkeys(needed) if not (own[x].text or own[x].joined)]
                options = [_columns_by_size(table, used, column, values) for column in numeric]
                if len(options) > 1 and _has_one_for_each(options):
                    return True
    return False


def sorted_out(
    found: Arrivals, data: "Dataset", setup: "Setup", values: Values
) -> tuple[dict[str, str], list[str]]:
    """Give the new tables that the study could use, each with what shows that, and the names of the rest.

    A table may serve alone, or joined to others of its campaign that have its key.
    """
    tables = _without_copies(found, data)
    usable = {table.ref: HOLDS for table in tables if _could_use(table.columns, data, setup)}
    by_key: dict[tuple[str, ...], list[TableInfo]] = {}
    for table in tables:
        if table.key_columns and table.ref not in usable:
            by_key.setdefault((table.campaign, *table.key_columns), []).append(table)
    for halves in by_key.values():
        if _could_use({name: x for table in halves for name, x in table.columns.items()}, data, setup):
            usable |= {table.ref: f"{HOLDS}, with another of the same key" for table in halves}
    for table in tables:
        if table.ref not in usable and _resembles(table, data, setup, values):
            usable[table.ref] = RESEMBLES
    return usable, [table.ref for table in tables if table.ref not in usable]


def on_table_elsewhere(ref: str, sign: str, other: str, study: Study) -> str:
    return (
        f"The new table {ref} {sign}, but no gate examined it, since its study {other} is not accepted. "
        f"If it is data for this study, add it to data in {study.document.path.name}. Otherwise decline it there."
    )


def sentences(
    usable: Mapping[str, str], unreadable: list[str], study: Study, accepted: Accepted
) -> Iterator[str]:
    """What the user must decide. They are warnings for an older file, which cannot tell whether a table is new."""
    file, is_known = study.document.path.name, accepted.other_tables is not None
    age = (
        ""
        if is_known
        else " The accepted file is of an older format, which does not record whether it is new."
    )
    for ref, sign in usable.items():
        first = " Give its columns the study's names in its manifest, if they are the same." * (
            sign == RESEMBLES
        )
        yield (
            f"The {'new ' * is_known}table {ref} {sign}, and is in no study of yours.{age}{first} "
            f'In {file}, add it to data, or write decline = [{{ table = "{ref}", reason = "…" }}]. '
            "Next time, `cryoval add` with --like or --study puts the new table into the study for you."
        )
    for name in unreadable:
        yield (
            f"{name} cannot be read, so it may hold {'new ' * is_known}data for this study. "
            "Run `cryoval check` to see why, and correct it."
        )
