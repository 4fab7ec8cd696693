"""The campaign that is being added to. Nothing in it is replaced, and what is drafted waits here for `write`."""

import shutil
from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import InputError
from ..base.files import file_digest, replacing, write_text
from ..read.lines import summaries
from ..workspace.campaign import CampaignSpec, TableSpec
from ..workspace.document import is_reserved, load, name_among
from ..workspace.rig import Rig
from ..workspace.workspace import Workspace
from .guesses import BLANK, Column, unique, words_of
from .manifest import Schema, as_toml, missing_from
from .peek import Found
from .records import Draft


@dataclass
class Campaign:
    workspace: Workspace
    name: str
    schema: Schema
    text: str
    tables: dict[str, TableSpec]
    taken: set[str]
    before: str | None = None  # the manifest as it was, if there was one
    copied: dict[Path, Path] = field(default_factory=dict)  # the copies that have been made
    copies: dict[Path, Path] = field(default_factory=dict)  # from each copy to its original
    sheets: dict[str, Path] = field(default_factory=dict)  # the run sheets that are drafted, by table
    studies: dict[Path, str] = field(default_factory=dict)
    refs: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seen: list[list[Column]] = field(
        default_factory=list
    )  # the columns of each table that is read from files
    is_study_doubtful: bool = False  # its straight line is one of several that were as likely
    rig: Rig | None = None  # if set, every table that is added names it

    @staticmethod
    def open(workspace: Workspace, name: str, schema_name: str | None) -> "Campaign":
        try:
            campaigns = workspace.root / "raw_data"
            manifest = campaigns / name_among(name, campaigns) / "campaign.toml"
            schema = (schema_name, workspace.schema_named(schema_name)[0]) if schema_name else None
        except ValueError as error:
            raise InputError(str(error)) from None
        if not manifest.exists():
            text = f"title = {as_toml(name)}\n# Check each column that has a `guessed` key, then delete the key.\n"
            return Campaign(workspace, name, schema, text, {}, set())
        spec, document = load(manifest, CampaignSpec)
        taken = set(map(str.lower, spec.tables))
        return Campaign(workspace, name, schema, document.text, spec.tables, taken, document.text)

    @property
    def folder(self) -> Path:
        return self.workspace.root / "raw_data" / self.name

    @property
    def manifest(self) -> Path:
        return self.folder / "campaign.toml"

    def copy(self, path: Path, name: str) -> None:
        copy = self.folder / name
        if copy == self.manifest or (copy.exists() and file_digest(copy) != file_digest(path)):
            raise InputError("the campaign already has another file of this name. Rename the new one.", copy)
        if not copy.exists():
            self.copies[copy] = path

    def new_name(self, words: str) -> str:
        name = "-".join(words_of(words))[:60].strip("-") or "data"
        return unique(f"{name}-data" if is_reserved(name) else name, self.taken, "-")

    def add_table(self, name: str, text: str) -> None:
        if self.rig:
            text = text.replace(f"[tables.{name}]\n", f"[tables.{name}]\nrig = {as_toml(self.rig.name)}\n", 1)
            blanks = tuple(f'{fact} = "{BLANK}"' for fact in self.rig.facts)
            text = "".join(line for line in text.splitlines(keepends=True) if not line.startswith(blanks))
        self.text += text
        self.refs.append(f"{self.name}/{name}")

    def note_guesses(self, name: str, entry: Found, columns: list[Column], schema: Schema) -> None:
        self.seen.append([column for column in columns if "from" not in column.settings])
        drafted = {column.found.position for column in columns if "from" not in column.settings}
        if empty := [
            c.name for c in entry.table.columns if c.position not in drafted and c.name != "Comment"
        ]:
            self.warnings.append(f"With no numbers, and left out: {', '.join(empty)}.")
        self.guesses += [f"{name}.{column.name}: {guess}" for column in columns for guess in column.guesses]
        self.guesses += [
            f"{name}.{x}: fill in this constant"
            for x in missing_from(columns, schema and schema[1])
            if not (self.rig and x in self.rig.facts)
        ]
        self.guesses += [f"{name}: that line {line} is no measurement" for line, _ in summaries(entry.grid)]

    def add_study(self, table: str, text: str | None) -> None:
        """Only the first that is offered."""
        path = self.workspace.root / "models" / f"{self.name}-{table}.toml"
        if text and not self.studies and not path.exists():
            self.studies[path] = text

    def write(self) -> Draft:
        while self.copies:
            copy, original = self.copies.popitem()
            with replacing(copy) as temporary:
                shutil.copyfile(original, temporary)
            self.copied[copy] = original
        for path, content in {self.manifest: self.text, **self.studies}.items():
            if path != self.manifest or self.refs:
                write_text(path, content)
        return Draft(
            manifest=str(self.manifest),
            tables=self.refs,
            studies=list(map(str, self.studies)),
            guesses=self.guesses,
            warnings=self.warnings,
            notes=self.notes,
        )
