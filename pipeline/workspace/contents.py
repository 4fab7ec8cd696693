"""The campaigns, studies, schemas and models that a workspace holds."""

import fnmatch
import functools
import os
import re
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.errors import InputError, Result, each, nearest
from .campaign import CampaignSpec, TableSource
from .document import Document, is_reserved, load
from .pattern import is_hidden
from .rig import Rig, load_rig, require_rig, rig_files
from .schema import SchemaSpec
from .side_files import SideFiles
from .sources import NamedSources, named_sources
from .study import Study, StudySpec

if TYPE_CHECKING:
    from .catalogue import Catalogue
PACKAGE = Path(__file__).resolve().parents[2]
SYSTEM_FILES = ("thumbs.db", "desktop.ini")  # Windows leaves these in folders


def matches(name: str, pattern: str) -> bool:
    return fnmatch.fnmatchcase(name, pattern.replace("[", "[[]"))


def visible(paths: Iterable[Path]) -> list[Path]:
    return sorted(path for path in paths if not path.name.startswith((".", "_", "~")))


def visible_below(folder: Path, pattern: str) -> list[Path]:
    """At any depth, but not in hidden folders, where editors keep their copies."""
    return [
        path
        for path in visible(folder.rglob(pattern))
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


class Contents:
    """Reads each file once. Make a new one to see later edits."""

    def __init__(self, root: str | PathLike[str]) -> None:
        self.root = Path(root)
        self.side_files = SideFiles(self.root)
        self._unreadable: dict[str, InputError] = {}

    @functools.cached_property
    def tables(self) -> dict[str, TableSource]:
        def read(path: Path) -> list[TableSource]:
            spec, document = load(path, CampaignSpec)
            if len({name.lower() for name in spec.tables}) < len(spec.tables):
                raise document.error(["tables"], "two table names differ only in case. Rename one.")
            rigs: dict[str | None, Rig] = {}
            for name, table in spec.tables.items():
                if table.rig is not None:
                    with document.at("tables", name, "rig"):
                        require_rig(self.root, table.rig)
                    rigs[table.rig] = load_rig(self.root, table.rig)
            return [
                TableSource(path.parent.name, name, spec, document, rigs.get(spec.rig_of(name)))
                for name in spec.tables
            ]

        tables = {}
        for folder in visible((self.root / "raw_data").glob("*/")):
            if (folder / "campaign.toml").exists():
                with self._setting_aside(f"campaign {folder.name}"):
                    tables |= {table.ref: table for table in read(folder / "campaign.toml")}
        return tables

    @property
    def rigs_in_use(self) -> dict[str, Rig]:
        return {table.rig.name: table.rig for table in self.tables.values() if table.rig}

    @functools.cached_property
    def raw_files(self) -> dict[str, Path]:
        """Every file under raw_data, read or not, by its path from there. Hidden files do not count."""
        top, found = self.root / "raw_data", {}
        for parent, folders, files in os.walk(top, followlinks=True):
            here = Path(parent)
            above = {folder.resolve() for folder in (here, *here.parents)}  # a link may lead back to one
            folders[:] = [x for x in folders if not is_hidden(x) and (here / x).resolve() not in above]
            paths = (here / x for x in files if not is_hidden(x) and x.lower() not in SYSTEM_FILES)
            found |= {path.relative_to(top).as_posix(): path for path in paths if path.is_file()}
        return dict(sorted(found.items()))

    @functools.cached_property
    def studies(self) -> dict[str, Study]:
        studies: dict[str, Study] = {}
        paths = visible_below(self.root / "models", "*.toml")
        for path in paths:
            with self._setting_aside(f"study {path.stem}"):
                if twins := [
                    other for other in paths if other != path and other.stem.lower() == path.stem.lower()
                ]:
                    raise InputError(
                        f"{twins[0]} has the same name, and a study is named by its file. Rename one.", path
                    )
                studies[path.stem] = Study(path.stem, *load(path, StudySpec))
        return dict(sorted(studies.items()))

    @contextmanager
    def _setting_aside(self, subject: str) -> Generator[None]:
        try:
            yield
        except InputError as error:
            self._unreadable[subject] = error

    @property
    def unreadable(self) -> dict[str, InputError]:
        """The manifests and studies that cannot be read, by "campaign <name>" or "study <name>"."""
        _ = self.tables, self.studies
        return self._unreadable

    def _broken(self, kind: str, pattern: str = "*") -> list[InputError]:
        return [error for subject, error in self.unreadable.items() if matches(subject, f"{kind} {pattern}")]

    def each_table(self, step: Callable[[str], Result]) -> list[Result]:
        return each(step, self.tables, self._broken("campaign"))

    def each_study(self, step: Callable[[str], Result], names: Sequence[str] = ()) -> list[Result]:
        """On the named studies, or on all."""
        return each(
            step,
            dict.fromkeys(map(self.choose_study, names)) or self.studies,
            [] if names else self._broken("study"),
        )

    @property
    def warnings(self) -> list[str]:
        folders = [
            folder
            for folder in visible((self.root / "raw_data").glob("*/"))
            if not (folder / "campaign.toml").exists()
        ]
        orphans = [
            path for path in visible(self.root.glob("accepted/*.json")) if path.stem not in self.studies
        ]
        return (
            [f"{self.shown(folder)} has no campaign.toml and was not read." for folder in folders]
            + [
                f"{self.shown(path)} belongs to no study that can be read, so nothing is held against it."
                for path in orphans
            ]
            + [
                f"{self.shown(link)} is a link to a folder, whose studies were not read. Link each file instead."
                for link in visible_below(self.root / "models", "*")
                if link.is_symlink() and any(x.name != "pyproject.toml" for x in link.glob("*.toml"))
            ]
            + self._unfit_for_windows()
        )

    def _unfit_for_windows(self) -> list[str]:
        campaigns = sorted({table.campaign for table in self.tables.values()})
        names = dict.fromkeys([*campaigns, *(table.name for table in self.tables.values()), *self.studies])
        first = {name.lower(): name for name in reversed(campaigns)}
        return [
            f"'{name}' cannot name a file on Windows. Rename it." for name in names if is_reserved(name)
        ] + [
            f"The campaigns '{first[name.lower()]}' and '{name}' are one folder on Windows. Rename one."
            for name in campaigns
            if first[name.lower()] != name
        ]

    def accepted_path(self, study: str) -> Path:
        return self.root / "accepted" / f"{study}.json"

    @property
    def settings_files(self) -> list[Path]:
        """Everything that a run reads but the raw data."""

        def matching(*patterns: str) -> list[Path]:
            return [path for pattern in patterns for path in visible(self.root.glob(pattern))]

        studies = visible_below(self.root / "models", "*.toml")
        return (
            matching("raw_data/*/campaign.toml", "schemas/*.toml", "accepted/*.json")
            + studies
            + self.model_files
            + list(rig_files(self.root).values())
        )

    def choose_table(self, ref: str) -> str:
        if ref not in self.tables:
            missing = InputError(f"there is no table '{ref}'. {nearest(ref, self.tables)}")
            raise self.unreadable.get(f"campaign {ref.partition('/')[0]}", missing)
        return ref

    def choose_study(self, name: str) -> str:
        if name not in self.studies:
            missing = InputError(
                f"there is no study '{name}'. {nearest(name, self.studies)}", self.root / "models"
            )
            raise self.unreadable.get(f"study {name}", missing)
        return name

    def matching(self, pattern: str) -> list[str]:
        """The tables that a pattern names, in which a * stands for any text."""
        return [ref for ref in self.tables if matches(ref, pattern)]

    def tables_of(self, study: Study, setting: str) -> list[str]:
        """The tables that a study's `data` or `join` names. A * stands for any text."""
        refs = []
        for pattern in getattr(study.spec, setting):
            for error in self._broken(
                "campaign", pattern.partition("/")[0]
            ):  # or its data would go missing unseen
                raise error
            if not (found := self.matching(pattern)):
                raise study.document.error(
                    [setting], f"there is no table '{pattern}'. {nearest(pattern, self.tables)}"
                )
            refs += found
        return list(dict.fromkeys(refs))

    def made_from(self, ref: str) -> list[str]:
        """The table, and all those that it takes rows or columns from."""
        source = self.tables[ref]
        others = [*filter(None, [source.parent]), *source.joined.values()]
        return list(dict.fromkeys([ref, *(behind for other in others for behind in self.made_from(other))]))

    def with_their_sources(self, refs: Iterable[str]) -> list[str]:
        """These tables and all that they are made from, each once."""
        return list(dict.fromkeys(behind for ref in refs for behind in self.made_from(ref)))

    def tables_behind(self, study: Study) -> list[str]:
        refs = self.tables_of(study, "data") + self.tables_of(study, "join")
        for keys, spec in [
            ((), study.spec),
            *((("rivals", name), rival) for name, rival in study.spec.rivals.items()),
        ]:
            for name, column in spec.curves.items():
                if (ref := column.rpartition("/")[0]) not in self.tables:
                    message = f"a curve is campaign/table/column, and there is no table '{ref}'."
                    raise study.document.error(
                        [*keys, "curves", name], f"{message} {nearest(ref, self.tables)}"
                    )
                refs.append(ref)
        return list(dict.fromkeys(refs))

    @functools.cached_property
    def model_files(self) -> list[Path]:
        # A checkout of cryoval has the shape of a workspace, and its models are the bundled ones.
        is_checkout = (self.root / "models" / "declare.py").exists() and (self.root / "pipeline").is_dir()
        return [] if is_checkout else visible((self.root / "models").glob("*.py"))

    @functools.cached_property
    def models(self) -> "Catalogue":
        from . import catalogue

        return catalogue.load(self.model_files, self.side_files.noting)

    def sources_of(self, table: TableSource) -> NamedSources:
        campaign = table.campaign_spec
        return self.named_sources(
            [*table.spec.named_sources, *campaign.error_sources, *campaign.correlations]
        )

    @functools.cached_property
    def _named_sources(self) -> NamedSources:
        return named_sources(self.tables.values())

    def named_sources(self, names: Sequence[object]) -> NamedSources:
        """Whatever uses no named source does not depend on the other manifests."""
        if not names:
            return NamedSources({}, {})
        for error in self._broken("campaign"):  # it may size or correlate one of these
            raise error
        return self._named_sources

    def schema(self, table: TableSource) -> tuple[SchemaSpec, Document] | None:
        """The table's schema: the workspace's own of that name, else the bundled one."""
        if (name := table.spec.schema_name) is None:
            return None
        with table.at("schema"):
            return self.schema_named(name)

    def suites(self, table: TableSource) -> list[tuple[Path, list[str]]]:
        """Give the user's own suites for a table, each with the quantities that the table need not have."""
        found = [(table.raw(table.spec.suite).path, [])] if table.spec.suite else []
        if (schema := self.schema(table)) and schema[0].suite:
            found.append(
                (schema[1].path.parent / schema[0].suite.replace("\\", "/"), list(schema[0].quantities))
            )
        return found

    def _schema_paths(self) -> dict[str, Path]:
        return {
            path.stem: path for root in (PACKAGE, self.root) for path in visible(root.glob("schemas/*.toml"))
        }

    @functools.cached_property
    def schemas(self) -> dict[str, SchemaSpec]:
        """The bundled schemas and the workspace's own. A faulty one is reported where it is named."""
        found = {}
        for name, path in sorted(self._schema_paths().items()):
            with suppress(InputError):
                found[name] = load(path, SchemaSpec)[0]
        return found

    def schema_named(self, name: str) -> tuple[SchemaSpec, Document]:
        """Raises ValueError."""
        paths = self._schema_paths()
        if name not in paths:
            raise ValueError(f"there is no schema '{name}'. {nearest(name, paths)}")
        return load(paths[name], SchemaSpec)

    def shown(self, path: Path) -> str:
        """A path as results record it: relative to the workspace, so that they can be moved and shared."""
        return path.relative_to(self.root).as_posix() if path.is_relative_to(self.root) else path.as_posix()

    def shortened(self, message: str) -> str:
        """With the paths of the workspace's files as `shown` gives them."""
        roots = "|".join(re.escape(str(root)) for root in (self.root, self.root.resolve()))
        start = rf"(?<![^\s(])(?:{roots})[/\\](?=(?:raw_data|models|schemas|rigs|accepted|results)\b)"
        return re.sub(start, "", message)
