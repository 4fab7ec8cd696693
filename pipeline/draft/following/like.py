"""Add new files to a campaign, read them as those of an earlier one were read, and put them into its studies."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....models.declare import Model
from ...base.errors import InputError, nearest
from ...base.files import file_digest
from ...base.wording import count, listing
from ...workspace.campaign import TableSource
from ...workspace.pattern import Pattern
from ...workspace.stated import ConstantSpec
from ...workspace.study import Study
from ...workspace.workspace import Workspace
from ..alike import DataFile, files_in
from ..campaign import Campaign
from ..folder import BESIDE, LARGEST_SHEET, MOST_NAMED, SHEETS
from ..guesses import BLANK, Column, unique
from ..peek import Settings
from ..records import Draft
from ..request import Request
from . import constants
from .columns import label_of
from .fields import logs_without_strays, pattern_and_fields
from .files import Earlier, earlier_table, files_by_table, new_file
from .fixed import check_files, check_fixed_values
from .instruments import take_instruments
from .needs import require_columns
from .other_words import defaults_among, new_among
from .read_back import Store, read_back, stored_in
from .sources import own_sources
from .studies import require_unread, with_tables, words_in
from .tables import (
    SET_KEYS,
    NewTable,
    as_text,
    pair_columns,
    place_in_files,
    read_constants,
    without_its_data,
)
from .whole import refusal_of_parts, require_all_read, require_one_block
from .writing import write_all


class Following:
    """The work of one `add --like`. The tables go by their names in the earlier campaign."""

    def __init__(self, workspace: Workspace, request: Request, like: str, study: str | None) -> None:
        self.workspace = workspace
        self.request = request
        self.like = like
        self.sources = {x.name: x for x in workspace.tables.values() if x.campaign == like}
        if not self.sources:
            campaigns = {table.campaign for table in workspace.tables.values()}
            absent = InputError(f"there is no campaign '{like}'. {nearest(like, campaigns)}")
            raise workspace.unreadable.get(f"campaign {like}", absent)
        chosen = [workspace.choose_study(study)] if study else workspace.studies
        self.studies = [workspace.studies[name] for name in chosen]
        self.campaign = Campaign.open(workspace, request.campaign, None)
        self.earlier: dict[str, Earlier] = {}
        self.tables: dict[str, NewTable] = {}
        self.settings: dict[Path, Settings] = {}  # with which each new file was read
        self.left_out: dict[str, str] = {}  # the cause, by the file's place

    def read_earlier(self) -> None:
        errors = []
        for source in (source for source in self.sources.values() if not source.parent):
            try:
                self.earlier[source.name] = earlier_table(source)
            except InputError as error:
                errors.append(error)
                self.campaign.warnings.append(
                    f"{source.ref} cannot be read, so no new file was compared with it. {error}"
                )
        if not self.earlier:
            raise errors[0]

    def _read(self, path: Path, place: str) -> DataFile:
        file, self.settings[path] = new_file(path, place, self.request.settings, [*self.earlier.values()])
        return file

    def read_new(self, path: Path) -> list[DataFile]:
        """Each file's `name` is its path from the new manifest."""
        path, own = path.resolve(), self.campaign.folder.resolve()
        place = path.relative_to(own).as_posix() if path.is_relative_to(own) else path.name
        if not path.is_dir():
            return [self._read(path, place)]
        files, root = [], self.workspace.root.resolve()
        for name in files_in(
            path, [root, *(x for x in root.glob("*/") if x.name in ("raw_data", "results"))]
        ):
            try:
                files.append(self._read(path / name, posixpath.normpath(f"{place}/{name}")))
            except InputError as error:
                self.left_out[f"{place}/{name}"] = error.cause
        return files

    def sheets_beside(self, path: Path, sheet: Earlier) -> list[DataFile]:
        """The files next to the new ones that are like the earlier run sheet, and are not that sheet itself."""
        paths = [x for x in path.resolve().parent.iterdir() if x.suffix.lower() in SHEETS and x.is_file()]
        files, old = [], file_digest(sheet.source.files[0])
        for other in sorted(paths) if len(paths) <= BESIDE else []:
            if other.stat().st_size <= LARGEST_SHEET and file_digest(other) != old:
                with suppress(InputError):
                    files.append(self._read(other, other.name))
        return files_by_table([*self.earlier.values()], files).get(sheet.source.name, [])

    def _start(self, source: TableSource) -> NewTable:
        name = (
            source.name
            if source.name.lower() not in self.campaign.taken
            else unique(source.name.lower(), self.campaign.taken, "-")
        )
        self.campaign.taken.add(name.lower())
        self.tables[source.name] = without_its_data(self.campaign, source, name)
        return self.tables[source.name]

    def add_raw(self, name: str, files: list[DataFile], sheets: list[DataFile]) -> None:
        """A table that is read from files. `sheets` has its run sheet, if it needs one."""
        campaign, spec, settings = self.campaign, self.sources[name].spec, self.settings[files[0].path]
        table = self._start(self.sources[name])
        table.files = (
            list({file.path: file for file in reversed(files)}.values())[::-1] if spec.files else files[:1]
        )
        paths = [file.name for file in table.files]
        require_unread(campaign, paths, files[0].sheet, settings.range)
        require_all_read(campaign, self.earlier[name], files, table.files)
        for file in table.files:
            require_one_block(campaign, self.earlier[name], file)
        pair_columns(campaign, table, self.earlier[name], settings, self.request.facts)
        read_constants(campaign, table, self.earlier[name], self.constants_after(name))
        place, fields = {"file": paths[0]}, {}
        if spec.files:
            folder = posixpath.commonpath([posixpath.dirname(path) for path in paths])
            prefix = folder and f"{folder}/"
            within = [replace(file, name=file.name.removeprefix(prefix)) for file in table.files]
            logs = logs_without_strays(prefix, within, sheets, settings)
            keys = {x: own for x, own in table.keys["columns"].items() if spec.field_of(x)}
            usual = [prefix + file.name for file in logs.files]
            pattern, fields = pattern_and_fields(spec, keys, logs, usual)
            listed = Pattern(pattern)
            if beyond := [file for file in table.files if not listed.is_near(file.name)]:
                raise refusal_of_parts([next(x for x in table.files if x.name in usual), *beyond])
            place = {"files": pattern}
            matching = sum(listed.match(path) is not None for path in paths)
            campaign.notes.append(f"{table.name}: {count(matching, 'file')} like {pattern}.")
        place_in_files(table, place, fields, paths, settings)
        for file in table.files:
            campaign.copy(file.path, file.name)

    def _other_route(self) -> str:
        refs = {source.ref for source in self.sources.values()}
        if names := [x.name for x in self.studies if refs & self.matching(x, "data")]:
            return f"For other headings, use --study {names[0]} in place of --like."
        return "For other headings, add it without --like, and with --model if a bundled model suits it."

    def add_tables(self, path: Path, files: list[DataFile]) -> None:
        found = files_by_table([*self.earlier.values()], files)
        if not found:
            cause = next(iter(self.left_out.values())) if self.left_out and not files else ""
            raise InputError(
                cause or f"this has not the headings of any table of {self.like}. {self._other_route()}", path
            )
        for name in (name for name in self.sources if name in list(found)):
            if (sheet := self.sources[name].spec.run_sheet) and sheet.table in self.earlier:
                options = found.get(sheet.table) or self.sheets_beside(path, self.earlier[sheet.table])
                if len({file.path for file in options}) > 1:
                    names = listing([file.path.name for file in options])
                    raise InputError(
                        f"{names} could each be the run sheet. Keep only one with the logs.", path
                    )
                found |= {sheet.table: options} if options else {}
        for name, source in ((name, source) for name, source in self.sources.items() if name in found):
            for other in (other for other in source.spec.takes_from if other not in found):
                raise InputError(
                    f"{source.ref} takes columns from {self.sources[other].spec.file or other}, and nothing like "
                    "that is among the new files. Put it in one folder with them, and add the folder.",
                    path,
                )
            sheet = source.spec.run_sheet
            self.add_raw(name, found[name], found[sheet.table] if sheet else [])
        for name, source in self.sources.items():
            if source.parent and self.raw_name(name) in found:
                self._start(source)
        used = {file.path for table in self.tables.values() for file in table.files}
        like_one = {file.path for own in found.values() for file in own}
        for file in (file for file in files if file.path not in used):
            cause = (
                "it has only some of the headings"
                if file.path in like_one
                else f"it is like no table of {self.like}"
            )
            self.left_out[file.name] = f"{cause}. If you need it, add it by itself."

    def constants_after(self, name: str) -> dict[str, ConstantSpec]:
        """The constants of an earlier table and of those made from it, unless they are set anew."""
        ref, found = self.sources[name].ref, {}
        for source in (x for x in self.sources.values() if ref in self.workspace.made_from(x.ref)):
            for owner in (*source.spec.reductions, source.spec):
                found |= owner.constants
            found = (source.rig.facts if source.rig else {}) | found
        return {key: constant for key, constant in found.items() if key not in self.request.facts}

    def raw_name(self, name: str) -> str:
        parent = self.sources[name].spec.parent
        return self.raw_name(parent) if parent else name

    def family(self, name: str) -> list[NewTable]:
        """A new table, and those that take rows or columns from it."""
        ref = self.sources[name].ref
        return [x for x in self.tables.values() if ref in self.workspace.made_from(x.source.ref)]

    def matching(self, study: Study, setting: str) -> set[str]:
        return {ref for pattern in getattr(study.spec, setting) for ref in self.workspace.matching(pattern)}

    def new_refs(self, study: Study, setting: str, tables: list[NewTable]) -> list[str]:
        old = self.matching(study, setting)
        return [f"{self.campaign.name}/{table.name}" for table in tables if table.source.ref in old]

    def studies_of(self, tables: list[NewTable]) -> list[Study]:
        return [study for study in self.studies if self.new_refs(study, "data", tables)]

    def _models_on(self, table: NewTable) -> list[Model]:
        """The models of its reductions and of its studies."""
        of_studies = constants.declared(self.campaign, (x.spec.model for x in self.studies_of([table])))
        return constants.models_of(self.campaign, table) + of_studies

    def _require_unfitted(self, fact: str) -> None:
        """A study would ignore the value of a constant that it fits, though a reduction may take it."""
        tables = [*self.tables.values()]
        reduced = {
            name
            for x in tables
            for model in constants.models_of(self.campaign, x)
            for name in model.arguments
        }
        reduced |= {
            name for x in tables for step in x.source.spec.reductions for name in words_in(step.formula or "")
        }
        for study in (x for x in self.studies_of(tables) if fact in x.spec.fit and fact not in reduced):
            raise InputError(f"--set {fact}: {study.name} fits {fact}, so it cannot be set.")

    def _takers(self, fact: str) -> Iterator[NewTable]:
        """The tables in which a reduction's or a study's model would take a fact that was not given before."""
        for table in self.tables.values():
            if any(fact in model.arguments for model in self._models_on(table)):
                yield table

    def settle_constants(self, facts: Mapping[str, str]) -> None:
        campaign, tables = self.campaign, [*self.tables.values()]
        for name, raw in self.tables.items():
            constants.drop_constants(self.family(name), raw.columns.keys() - raw.source.spec.columns.keys())
        for fact in facts:
            self._require_unfitted(fact)
        constants.drop_windows(campaign, tables)
        for table in tables if self.request.rig else ():
            take_instruments(campaign, table, self.workspace.rig(self.request.rig or ""), facts)
        constants.settle_rig(campaign, tables, self.request.rig, facts)
        settled = constants.set_facts(campaign, tables, facts)
        settled |= {
            f"{name}.{key}" for table in tables for name in table.columns for key in ("column", *SET_KEYS)
        }
        fixed = {name for study in self.studies_of(tables) for name in study.spec.constants}
        for fact in (fact for fact in facts if fact not in settled):
            if table := next(self._takers(fact), None):
                table.keys.setdefault("constants", {})[fact] = facts[fact]
                campaign.notes.append(f"{table.name}.{fact}: set to {facts[fact]}.")
            elif fact not in fixed:
                known = [name for table in tables for name, _ in constants.holders(table)]
                known += [name for x in tables for model in self._models_on(x) for name in model.arguments]
                known += [name for x in tables if x.source.rig for name in x.source.rig.facts]
                offer = nearest(fact, dict.fromkeys([*known, *sorted(fixed), *sorted(settled)]))
                if fact.endswith(".column"):
                    offer += f" --like reads only the earlier columns. {self._other_route()}"
                raise InputError(f"--set: nothing in {self.like} takes '{fact}'. {offer}")
        for name, table in self.tables.items():
            raw = self.raw_name(name)
            read = constants.from_the_headers(
                campaign, table, self.tables[raw], self.earlier[raw], set(facts)
            )
            settled = {*facts, *read} | constants.stated_barometer(campaign, table, self.earlier[raw], facts)
            constants.ask_to_confirm(campaign, table, settled)

    def check_against(self, study: Study) -> None:
        """Refuse the facts and the files that contradict the study's own constants."""
        rig = self.workspace.rig(self.request.rig).texts if self.request.rig else {}
        check_fixed_values(self.campaign, study, {**rig, **self.request.facts})
        for name, table in self.tables.items():
            if table.files and self.new_refs(study, "data", self.family(name)) + self.new_refs(
                study, "join", self.family(name)
            ):
                read = {column.found.heading: own for own, column in table.columns.items()}
                check_files(
                    self.campaign, study, table.files, read, self.request.facts, self.earlier[name].entry
                )

    def _warn_of_defaults(self, name: str, unread: list[Column]) -> None:
        """Say what is assumed in place of a new column or line."""
        family = self.family(name)
        studies = self.studies_of(family)
        given = {key for x in family for key in (*x.keys.get("columns", {}), *dict(constants.holders(x)))}
        given |= {key for x in family if x.source.rig for key in x.source.rig.facts}
        given |= set(self.workspace.rig(self.request.rig).facts if self.request.rig else ())
        given |= {key for x in studies for key in (*x.spec.fit, *x.spec.constants, *x.spec.inputs)}
        models = [model for table in family for model in self._models_on(table)]
        route = f", or use --study {studies[0].name} in place of --like" if studies else ""
        for column, quantity, default in defaults_among(self.workspace, models, given, unread):
            self.campaign.warnings.append(
                f"{self.tables[name].name}: {label_of(column)} may give {quantity}, which is left at its default "
                f'of {default}. Add --set {quantity}="…" if it has one value{route}.'
            )

    def say_what_is_unread(self) -> None:
        campaign = self.campaign
        for name, table in ((name, table) for name, table in self.tables.items() if table.files):
            unread = new_among(table.spare, self.earlier[name])
            if extra := [label_of(column) for column in unread]:
                campaign.warnings.append(f"{table.name}: new, and not read: {listing(extra)}.")
                self._warn_of_defaults(name, unread)
            campaign.warnings += [
                f"{table.files[0].path.name}: {x}" for x in table.files[0].warnings if "date_order" not in x
            ]
        unused = [name for name in self.left_out if not re.search("readme|licen[cs]e", name, re.IGNORECASE)]
        campaign.warnings += [f"{name} was left out: {self.left_out[name]}" for name in unused[:MOST_NAMED]]
        if len(unused) > MOST_NAMED:
            campaign.warnings.append(f"{len(unused) - MOST_NAMED} more files were left out.")
        if absent := [name for name in self.sources if name not in self.tables]:
            campaign.notes.append(f"Nothing new is like these tables of {self.like}: {listing(absent)}.")

    def draft_manifest(self) -> None:
        campaign, first = self.campaign, next(iter(self.sources.values()))
        evidence = first.campaign_spec.evidence
        scales = {name: scale for table in self.tables.values() for name, scale in table.scales.items()}
        campaign.text += own_sources(campaign, first, [table.keys for table in self.tables.values()], scales)
        for table in self.tables.values():
            keys = table.keys
            for holder, key in [
                (keys, "summarises"),
                (keys, "reshapes"),
                *((x, "table") for x in [keys.get("run_sheet", {}), *keys.get("joins", [])]),
            ]:
                if key in holder:
                    holder[key] = self.tables[holder[key]].name
            if suite := table.source.spec.suite:
                keys["suite"] = Path(suite.replace("\\", "/")).name
                campaign.copy(table.source.raw(suite).path, keys["suite"])
            if table.files and keys.setdefault("evidence", evidence) == "measured":
                del keys["evidence"]
            elif table.files:
                campaign.notes.append(f"{table.name}: its evidence is {keys['evidence']}, as before.")
            campaign.add_table(table.name, as_text(table.name, keys))


def add_like(
    workspace: Workspace, path: Path, request: Request, like: str, store: Store, only: str | None = None
) -> Draft:
    """Nothing is written unless all can be. `only` names the one study that is to get the new tables."""
    if request.model or request.schema:
        raise InputError(
            "--like takes the schema and the model from the earlier campaign. Give only one of them."
        )
    work = Following(workspace, request, like, only)
    campaign = work.campaign
    work.read_earlier()
    work.add_tables(path, work.read_new(path))
    work.settle_constants(request.facts)
    for name, table in work.tables.items():
        if table.missing:
            require_columns(campaign, table, work.family(name), work.studies_of(work.family(name)))
    work.say_what_is_unread()
    work.draft_manifest()
    tables, edits = [*work.tables.values()], {}
    studies = work.studies_of(tables)
    if only and not studies:
        raise InputError(f"{only} uses none of these tables of {like}. Give --study without --like.", path)
    has_blanks = any(BLANK in step.values() for table in tables for step in table.keys.get("reductions", []))
    added: dict[str, list[str]] = {}
    for study in studies:
        work.check_against(study)
        refs = {setting: work.new_refs(study, setting, tables) for setting in ("data", "join")}
        edits |= with_tables(campaign, study, refs, stored_in(workspace, store))
        added[study.name] = refs["data"] + refs["join"]
    if not studies and not any(table.source.spec.reductions or table.source.spec.steady for table in tables):
        campaign.notes.append(f"No study uses these tables of {like}, so the new ones are in none.")
    earlier = [table.source.ref for table in tables]
    earlier += [ref for study in studies for ref in sorted(work.matching(study, "data"))]

    write_all(
        campaign, edits, added, path, request, lambda: not has_blanks and read_back(campaign, store, earlier)
    )
    return campaign.write()
