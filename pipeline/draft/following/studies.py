"""Put new tables into a study, so that what the study says of its earlier tables keeps its meaning."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...base.errors import InputError
from ...base.wording import listing
from ...edit.toml import Changes, edited
from ...workspace.contents import matches
from ...workspace.document import Key
from ...workspace.study import Study
from ..campaign import Campaign

if TYPE_CHECKING:
    from ...store.parquet import TableFile

Stored = Callable[[str], "TableFile"]  # gives a table of the workspace, up to date


def words_in(text: str) -> set[str]:
    """The words of a formula or a condition, some of which are columns."""
    return set(re.findall(r"[^\W\d]\w*", text))


def grouping_columns(study: Study) -> set[str]:
    """The columns by which the study groups its rows."""
    spec = study.spec
    fits = [free for candidate in (spec, *spec.rivals.values()) for free in candidate.fit.values()]
    named = (spec.group, spec.hold_out, *(free.per for free in fits))
    return {name for name in named if name and name not in ("table", "campaign")}


def require_unread(campaign: Campaign, paths: list[str], sheet: str, cells: str | None) -> None:
    """Refuse files that a table of the campaign reads already, unless it reads another sheet or range of `cells`.

    The paths are from its manifest.
    """
    for name, table in campaign.tables.items():
        is_among = table.files and any(table.pattern.match(path) is not None for path in paths)
        is_apart = (table.sheet and sheet and table.sheet != sheet) or (
            table.range and cells and table.range != cells
        )
        if not is_apart and (is_among or (table.file in paths and (table.sheet or "") == sheet)):
            raise InputError(
                f"{campaign.name}/{name} reads {paths[0]} already. To change a fact, edit the manifest. To copy "
                "new logs, add them with --campaign alone. To have a study use the table, name it in its data.",
                campaign.manifest,
            )


def _pinned_exclusions(campaign: Campaign, study: Study, stored: Stored, absent: Collection[str]) -> Changes:
    """Name the tables of each exclusion that is not for the new data.

    A new row may have the key of an excluded one, and a condition may name columns that are `absent`.
    """
    refs, changes, copies = campaign.workspace.tables_of(study, "data"), {}, []
    written = tomllib.loads(study.document.text).get("exclude", [])
    for number, exclusion in enumerate(study.spec.exclude):
        if exclusion.table is not None:
            continue
        if exclusion.where is None:
            own = [ref for ref in refs if len(refs) == 1 or len(stored(ref).find("_row", [exclusion.row]))]
        else:
            own = refs if words_in(exclusion.where).intersection(absent) else []
        if own:
            changes["exclude", number, "table"] = own[0]
            copies += [written[number] | {"table": ref} for ref in own[1:]]
            what = exclusion.where or f"row {exclusion.row}"
            campaign.notes.append(f"{study.name}: the exclusion of {what} now names {listing(own)}.")
        elif exclusion.where:
            campaign.guesses.append(f"{study.name}: that new rows with {exclusion.where} are left out too")
    appended: dict[tuple[Key, ...], Any] = {("exclude",): written + copies} if copies else {}
    return appended | changes


def with_tables(
    campaign: Campaign,
    study: Study,
    refs: Mapping[str, list[str]],
    stored: Stored,
    absent: Collection[str] = (),
) -> dict[Path, bytes]:
    """Give the study's file with new tables, which `refs` lists under "data" and "join". Nothing is written."""
    changes = dict(_pinned_exclusions(campaign, study, stored, absent))
    for key, own in refs.items():
        patterns: list[str] = getattr(study.spec, key)
        if new := [ref for ref in own if not any(matches(ref, pattern) for pattern in patterns)]:
            changes[(key,)] = [*patterns, *new]
    campaign.notes.append(f"{study.name}: the study now has {listing(refs['data'])}.")
    return {study.document.path: edited(study.document.path, changes)} if changes else {}
