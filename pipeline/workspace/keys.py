"""The keys that tell what has changed: hashes of all that a result is made from."""

import functools
import importlib.metadata
from collections.abc import Iterable, Sequence
from pathlib import Path

from ...version import __version__
from ..base.files import digest, file_digest
from .contents import PACKAGE, Contents, visible_below
from .derived import ReductionSpec
from .pattern import Listing
from .schema import CheckSpec
from .study import CandidateSpec

LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "pint",
    "lmfit",
    "emcee",
    "CoolProp",
    "great-expectations",
    "prefect",
)


@functools.cache
def versions() -> dict[str, str]:
    return {"cryoval": __version__} | {name: importlib.metadata.version(name) for name in LIBRARIES}


@functools.cache
def _code_key() -> str:
    patterns = ("models/**/*.py", "pipeline/**/*.py", "pipeline/report/templates/*")
    paths = sorted(path for pattern in patterns for path in PACKAGE.glob(pattern))
    libraries = [version for name, version in versions().items() if name != "prefect"]  # it computes nothing
    return digest(*map(file_digest, paths), *libraries)


class Keys:
    def __init__(self, contents: Contents) -> None:
        self._contents = contents
        self._tables: dict[str, str] = {}
        self._files: dict[Path, str] = {}

    @functools.cached_property
    def _models_key(self) -> str:
        """A user's model may read any file beside it, and others that it has been seen to."""
        contents = self._contents
        if not contents.model_files:
            return digest(_code_key())
        beside = visible_below(contents.root / "models", "*")
        files = [path for path in beside if path.is_file() and path.suffix not in (".toml", ".pyc")]
        return digest(_code_key(), *map(file_digest, files + contents.side_files.paths))

    def _code_behind(self, users: Iterable[CandidateSpec | CheckSpec | ReductionSpec]) -> str:
        return self._models_key if any(user.model for user in users) else _code_key()

    def table(self, ref: str, file_hashes: Sequence[str] | None = None) -> str:
        """Changes when anything that the stored table depends on does.

        Give the hashes of the bytes that were really read, and later keys follow those.
        """
        if file_hashes is not None or ref not in self._tables:
            table = self._contents.tables[ref]
            schema = self._contents.schema(table)
            hashes = file_hashes or (
                [self.table(table.parent)] if table.parent else map(file_digest, table.files)
            )
            listing = table.listing if table.spec.files else Listing([], [])
            settings = table.campaign_spec.model_dump_json(exclude={"tables"}) + table.spec.model_dump_json()
            self._tables[ref] = digest(
                ref,
                self._code_behind(
                    [*table.spec.reductions, *table.spec.checks, *(schema[0].checks if schema else ())]
                ),
                settings,
                repr(self._contents.sources_of(table)),
                schema[1].text if schema else "",
                table.rig.document.text if table.rig else "",
                *hashes,
                *(file_digest(path) for path, _ in self._contents.suites(table)),
                *(file.name for file in listing.files),
                *listing.strays,
                *table.taken_by_others,
                *map(self.table, table.joined.values()),
            )
        return self._tables[ref]

    def part(self, ref: str, file: str, sha256: str) -> str:
        """Of what is read from one of a table's files. The other files do not change it, nor what is calculated."""
        table = self._contents.tables[ref]
        schema = self._contents.schema(table)
        calculated = {
            "constants",
            "run_sheet",
            "joins",
            "reductions",
            "events",
            "checks",
            "suite",
            "acknowledged",
        }
        picks = [repr(x) for x in (*table.spec.corrections, *table.spec.exclusions) if x.is_for(file)]
        return digest(
            file,
            sha256,
            _code_key(),
            table.campaign_spec.model_dump_json(exclude={"tables"}),
            table.spec.model_dump_json(exclude=calculated | {"corrections", "exclusions"}),
            repr(self._contents.sources_of(table)),
            schema[1].text if schema else "",
            table.rig.spec.model_dump_json(include={"instruments"}) if table.rig else "",
            *picks,
        )

    def study(self, name: str) -> str:
        study = self._contents.studies[name]
        code = self._code_behind([study.spec, *study.spec.rivals.values()])
        code += repr(self._contents.named_sources(study.spec.named_sources))
        return digest(
            name, code, study.spec.model_dump_json(), *map(self.table, self._contents.tables_behind(study))
        )

    def raw_file(self, path: Path) -> str:
        """Its hash, which is worked out once for all the studies that ask."""
        if path not in self._files:
            self._files[path] = file_digest(path)
        return self._files[path]

    def _unread_files(self) -> list[str]:
        """No result is made from these, but the gate names them."""
        contents = self._contents
        if not any(contents.root.glob("accepted/*.json")):
            return []
        read = {path for table in contents.tables.values() for path in table.files}
        return [
            ascii(name) + self.raw_file(path) for name, path in contents.raw_files.items() if path not in read
        ]

    def whole(self) -> str:
        keys = [*map(self.table, self._contents.tables), *map(self.study, self._contents.studies)]
        keys += self._unread_files()
        return digest(*keys, *map(file_digest, self._contents.settings_files), *self._contents.warnings)
