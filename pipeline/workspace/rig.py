"""A rig: a tank, a calorimeter or a chamber that is described once, with its facts and its instruments."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict, model_validator

from ..base.errors import InputError, nearest
from .document import ColumnName, Document, Key, Label, Names, Versioned, load
from .stated import Constant, ConstantSpec, ErrorSourceSpec

HEADINGS = ("constants", "geometry", "materials")  # a fact means the same under each, or under none


class InstrumentSpec(ErrorSourceSpec):
    """An instrument `measures` some columns, or else the column of its own name. It may state no error."""

    measures: Names = []
    model: str = ""
    serial: Label = ""
    calibrated: str | datetime.date = ""
    across_campaigns: bool = False

    @property
    def has_error(self) -> bool:
        return (self.accuracy, self.uncertainty, self.relative_uncertainty) != (None, None, None)

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if self.accuracy is not None and (self.uncertainty, self.relative_uncertainty) != (None, None):
            raise ValueError("give either accuracy, or uncertainty and relative_uncertainty (one or both)")
        return self


class RigSpec(Versioned):
    """Any other key at the top of the file is a fact."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[ColumnName, Constant]  # pyright: ignore[reportIncompatibleVariableOverride]

    title: str = ""
    source: str = ""
    note: str = ""
    serial: Label = ""
    constants: dict[ColumnName, Constant] = {}
    geometry: dict[ColumnName, Constant] = {}
    materials: dict[ColumnName, Constant] = {}
    instruments: dict[str, InstrumentSpec] = {}

    @model_validator(mode="before")
    @classmethod
    def _has_known_headings(cls, given: dict[str, Any]) -> dict[str, Any]:
        for key, value in given.items():
            if key not in cls.model_fields and isinstance(value, dict) and "value" not in value:
                raise ValueError(
                    f"[{key}] is no heading of a rig, and no fact with a value. "
                    + nearest(key, [*HEADINGS, "instruments"])
                )
        return given


@dataclass(frozen=True)
class Rig:
    """`facts` go by the name of a model's or a reduction's input. `keys` says where in the file each one is."""

    name: str
    spec: RigSpec
    document: Document
    facts: dict[str, ConstantSpec]
    keys: dict[str, list[Key]]

    @property
    def file(self) -> str:
        return f"rigs/{self.document.path.name}"

    @property
    def texts(self) -> dict[str, str]:
        """The value of each fact as it was written, such as "167 mm"."""
        return {name: str(fact.value) for name, fact in self.facts.items()}

    @property
    def measured(self) -> dict[str, list[str]]:
        """The columns that each instrument measures."""
        return {name: its.measures or [name] for name, its in self.spec.instruments.items()}

    def instruments_of(self, column: str) -> list[str]:
        """Those that measure this column and state an error."""
        return [
            name
            for name, columns in self.measured.items()
            if column in columns and self.spec.instruments[name].has_error
        ]

    def line_of(self, fact: str) -> int | None:
        return self.document.line_of(self.keys[fact])


def rig_files(root: Path) -> dict[str, Path]:
    paths = sorted((root / "rigs").glob("*.toml"))
    return {path.stem: path for path in paths if not path.name.startswith((".", "_", "~"))}


def require_rig(root: Path, name: str) -> Path:
    """Give the rig's file. Raises ValueError."""
    if name not in (paths := rig_files(root)):
        remedy = nearest(name, paths) if paths else f"Describe it in rigs/{name}.toml."
        raise ValueError(f"there is no rig '{name}'. {remedy}")
    return paths[name]


def load_rig(root: Path, name: str) -> Rig:
    try:
        spec, document = load(require_rig(root, name), RigSpec)
    except ValueError as error:
        raise InputError(str(error)) from None
    facts: dict[str, ConstantSpec] = dict(spec.model_extra or {})
    keys: dict[str, list[Key]] = {fact: [fact] for fact in facts}
    for heading in HEADINGS:
        for fact, constant in getattr(spec, heading).items():
            if fact in facts:
                raise document.error([heading, fact], "this fact is given twice. Remove one.")
            facts[fact] = constant
            keys[fact] = [heading, fact]
    for fact in (fact for fact, constant in facts.items() if constant.error_source):
        raise document.error(keys[fact], "a rig's fact is an error source of its own. Remove error_source.")
    return Rig(name, spec, document, facts, keys)
