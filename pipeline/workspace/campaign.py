"""A campaign's manifest: where each column is, its unit and uncertainty, and what was corrected."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ..base.errors import InputError
from ..base.records import Evidence
from .derived import Interval, JoinSpec, ReductionSpec, RunSheetSpec, SteadySpec, ToRowsSpec
from .document import (
    ColumnName,
    Document,
    Fraction,
    Key,
    Label,
    Name,
    Names,
    Reason,
    Strict,
    Versioned,
)
from .pattern import Listing, Pattern, RawFile, field_in
from .rig import Rig
from .schema import CheckSpec
from .stated import Constant, CorrelationSpec, ErrorSourceSpec, PlusMinus, SharedErrors, Uncertainties


class AxisSpec(Strict):
    """An axis of a digitized plot: its ends in the column's unit, and its length in the image."""

    min: float
    max: float
    pixels: float = Field(gt=0)
    log: bool = False


class ColumnSpec(Uncertainties, SharedErrors):
    source: str | int = Field(alias="from")
    above: bool = False
    unit: str | None = None
    scale: float = Field(default=1.0, gt=0)
    text: bool = False
    part: Literal[1, 2] | None = None
    brackets: Literal["negative", "plain"] | None = None
    exact: bool | None = None
    barometer: Constant | None = None
    ignore_heading: bool = False
    axis: AxisSpec | None = None
    timestamp: bool = False
    date_column: str | None = None
    millisecond_column: str | None = None
    serial: Literal["excel", "unix", "unix_ms"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    clock: Literal["h:m", "m:s"] | None = None
    timezone: str | None = None
    origin: str | None = None
    guessed: str = ""
    fill_down: bool = False
    uncertainty_column: str | None = None
    same_as: str | None = None
    note: str = ""


class RowSpec(Strict):
    """Picks a row by its key or by its line in the file. In a table of several files, `file` says which."""

    file: str | None = None
    row: Label | None = None
    line: int | None = None
    reason: Reason

    def is_for(self, file: str) -> bool:
        return self.file is None or f"/{file}".endswith("/" + self.file.replace("\\", "/"))

    @property
    def is_whole_file(self) -> bool:
        return self.row is None and self.line is None

    def picks(self, row: str | None, line: int | None) -> bool:
        return self.row in (None, row) and self.line in (None, line)


class ExclusionSpec(RowSpec, Interval):
    """In place of a row it may name a `run` of a log, a range of time, or a range of time in one run."""

    run: Label | None = None

    @property
    def is_range(self) -> bool:
        return (self.run, self.since, self.until) != (None, None, None)

    @property
    def is_whole_file(self) -> bool:
        return super().is_whole_file and not self.is_range

    @model_validator(mode="after")
    def _names_a_row(self) -> Self:
        if self.is_whole_file and self.file is None:
            raise ValueError(
                "say which row, with row (its key) or line; or which readings, with run, from and to"
            )
        if self.is_range and (self.row, self.line) != (None, None):
            raise ValueError("give either row or line, or else run, from and to")
        return self


class CorrectionSpec(RowSpec):
    column: str
    was: str | None = None
    value: str | None = None
    insert: str | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.is_whole_file and self.file is None:
            raise ValueError("say which row, with row (its key) or line")
        replaces = self.was is not None and self.value is not None and self.insert is None
        if not replaces and (self.was, self.value, self.insert is None) != (None, None, False):
            raise ValueError("give was and value to replace a cell, or insert to supply one that was dropped")
        return self


class AcknowledgementSpec(RowSpec):
    check: str
    column: str | None = None
    keep_row: bool = False


class TotalSpec(Strict):
    """A row that sums or averages other rows: `of`, or else those between it and the total before."""

    row: Label
    kind: Literal["sum", "mean"] = "sum"
    of: list[Label] | None = None
    columns: Names | None = None


class ChannelsSpec(Strict):
    """The headings of a file that has a row for each reading of each channel."""

    names: str
    values: str
    units: str | None = None


class FileSpec(Strict):
    file: str
    sheet: str | None = None
    range: str | None = None
    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    first_line: Annotated[int, Field(ge=1)] | None = None


class TableSpec(FileSpec):
    """A table that is read from a `file` or from several `files`, or that `summarises` or `reshapes` another."""

    file: str = ""
    files: str = ""
    channels: ChannelsSpec | None = None
    run_sheet: RunSheetSpec | None = None
    summarises: str | None = None
    steady: SteadySpec | None = None
    reshapes: str | None = None
    to_rows: ToRowsSpec | None = None
    events: dict[ColumnName, str] = {}
    title: str = ""
    source: str = ""
    evidence: Evidence | None = None
    schema_name: Name | None = Field(default=None, alias="schema")
    rig: str | None = None
    key: Names = []
    decimal: Literal[".", ","] | None = None
    plus_minus: PlusMinus = "standard"
    missing: Names = []
    tolerance: Fraction | None = None
    columns: dict[ColumnName, ColumnSpec] = {}
    constants: dict[ColumnName, Constant] = {}
    second_reading: FileSpec | None = None
    corrections: list[CorrectionSpec] = []
    exclusions: list[ExclusionSpec] = []
    acknowledged: list[AcknowledgementSpec] = []
    totals: list[TotalSpec] = []
    joins: list[JoinSpec] = []
    reductions: list[ReductionSpec] = []
    checks: list[CheckSpec] = []
    suite: str = ""

    @property
    def named_sources(self) -> list[str]:
        holders: list[SharedErrors] = [*self.columns.values(), *self.constants.values(), *self.reductions]
        holders += [column.barometer for column in self.columns.values() if column.barometer]
        holders += [constant for reduction in self.reductions for constant in reduction.constants.values()]
        holders += self.to_rows.of.values() if self.to_rows else []
        return [name for holder in holders for name in holder.error_source]

    @property
    def parent(self) -> str | None:
        """The table that this one is made from."""
        return self.summarises or self.reshapes

    @property
    def takes_from(self) -> list[str]:
        """The other tables that this one takes columns from."""
        return [
            *(join.table for join in self.joins if join.table),
            *([self.run_sheet.table] if self.run_sheet else []),
        ]

    def field_of(self, name: str) -> str | None:
        """The field of the files' names that a column is read from, if it is."""
        return field_in(self.columns[name].source) if self.files else None

    @property
    def in_the_rows(self) -> dict[str, str | int]:
        """The heading or number of each column that is no field of a file's name, and no setting above its header."""
        return {name: x.source for name, x in self.columns.items() if not x.above and not self.field_of(name)}

    @property
    def pattern(self) -> Pattern:
        numeric = (self.field_of(name) for name, column in self.columns.items() if column.unit is not None)
        return Pattern(self.files, frozenset(filter(None, numeric)))

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.parent is None and not (bool(self.file) != bool(self.files) and self.columns):
            raise ValueError("a table needs columns, and either file or files")
        own = {
            "title",
            "source",
            "schema_name",
            "rig",
            "constants",
            "reductions",
            "checks",
            "suite",
            "acknowledged",
            "events",
            "exclusions",
        }
        own |= {"summarises", "steady"} if self.summarises else {"reshapes", "to_rows"}
        if self.parent is not None and (extra := sorted(self.model_fields_set - own)):
            verb = "summarises" if self.summarises else "reshapes"
            raise ValueError(f"{', '.join(extra)} belongs to the table that this one {verb}")
        if self.parent is not None and any(x.row is None or x.file or x.line for x in self.exclusions):
            raise ValueError(
                "an exclusion here names one of this table's rows, with row. "
                f"A file, a line or a range of time is excluded in tables.{self.parent}"
            )
        if (self.steady and not self.summarises) or bool(self.to_rows) != bool(self.reshapes):
            raise ValueError("steady goes with summarises, and to_rows and reshapes go together")
        return self

    @model_validator(mode="after")
    def _suits_its_files(self) -> Self:
        picks = [*self.corrections, *(x for x in self.exclusions if not x.is_range)]
        if not self.files:
            if any(pick.is_whole_file for pick in picks):
                raise ValueError(
                    "a correction or an exclusion must say which row, with row (its key) or line"
                )
            return self
        if self.second_reading or self.totals:
            raise ValueError("second_reading and totals are for a table of one file")
        if any(pick.file is None for pick in picks):
            raise ValueError("each correction and exclusion must say which file it is for, with file")
        if len(self.key) < 2:
            raise ValueError(
                'a table of several files needs a key of a run and a row, such as ["run", "time"]'
            )
        fields = Pattern(self.files).fields
        for name in self.columns:
            if (field := self.field_of(name)) and field not in (*fields, "file", "line"):
                raise ValueError(f"column {name} is from {{{field}}}, which is not in files = '{self.files}'")
        return self


class CampaignSpec(Versioned):
    title: str = ""
    source: str = ""
    note: str = ""
    evidence: Evidence = "measured"
    error_sources: dict[str, ErrorSourceSpec] = {}
    correlations: list[CorrelationSpec] = []
    tables: dict[Name, TableSpec] = Field(min_length=1)

    @model_validator(mode="after")
    def _sources_exist(self) -> Self:
        for name, table in self.tables.items():
            chain = [name]
            while parent := self.tables[chain[-1]].parent:
                if parent not in self.tables or parent in chain:
                    verb = "summarises" if self.tables[chain[-1]].summarises else "reshapes"
                    raise ValueError(f"tables.{chain[-1]} {verb} '{parent}', which is no table with a file")
                chain.append(parent)
            for wanted in table.takes_from:
                if (other := self.tables.get(wanted)) is None or other.parent or other.takes_from:
                    raise ValueError(
                        f"tables.{name} joins '{wanted}', which must have a file and join no other table"
                    )
        return self

    def _behind(self, name: str) -> list[str]:
        """The table, the logs that it is made from, and their run sheet, the nearest first."""
        table = self.tables[name]
        earlier = table.parent or (table.run_sheet and table.run_sheet.table)
        return [name, *(self._behind(earlier) if earlier else ())]

    def rig_of(self, name: str) -> str | None:
        """A log, its run sheet and its summaries are from one rig, which any of them may name."""
        for other in self._behind(name):
            if self.tables[other].rig:
                return self.tables[other].rig
        later = {
            table.rig for other, table in self.tables.items() if table.rig and name in self._behind(other)
        }
        return later.pop() if len(later) == 1 else None


@dataclass(frozen=True)
class TableSource:
    """One table of a campaign, as its manifest describes it."""

    campaign: str
    name: str
    campaign_spec: CampaignSpec
    document: Document
    rig: Rig | None = None

    @property
    def ref(self) -> str:
        return f"{self.campaign}/{self.name}"

    @property
    def spec(self) -> TableSpec:
        return self.campaign_spec.tables[self.name]

    @property
    def parent(self) -> str | None:
        """The table that this one summarises or reshapes."""
        return self.spec.parent and f"{self.campaign}/{self.spec.parent}"

    @property
    def joined(self) -> dict[str, str]:
        """The other tables that this one takes columns from, by their names in the manifest."""
        return {name: f"{self.campaign}/{name}" for name in self.spec.takes_from}

    @property
    def events(self) -> dict[str, str]:
        """Its own, and those of the table that it is made from."""
        return self.campaign_spec.tables[self.spec.parent or self.name].events | self.spec.events

    def raw(self, file: str) -> RawFile:
        name = file.replace("\\", "/")
        return RawFile(self.document.path.parent / name, name, {})

    @functools.cached_property
    def claimed(self) -> set[str]:
        """The manifest, its suites, and the files that its other tables name."""
        others = [table for table in self.campaign_spec.tables.values() if table is not self.spec]
        suites = {self.raw(table.suite).name for table in self.campaign_spec.tables.values()}
        return {self.raw(table.file).name for table in others} | suites | {self.document.path.name}

    @property
    def taken_by_others(self) -> list[str]:
        """The files that match its pattern, but that another table names and reads for the same columns."""
        own = {x.source for x in self.spec.columns.values() if "{" not in str(x.source)}
        return [
            name
            for other in self.campaign_spec.tables.values()
            if self.spec.files and other.file and own <= {x.source for x in other.columns.values()}
            if self.spec.pattern.match(name := self.raw(other.file).name) is not None
            and not any(x.is_whole_file and x.is_for(name) for x in self.spec.exclusions)
        ]

    @functools.cached_property
    def listing(self) -> Listing:
        """Of a table of several files. One that is excluded, or that another table reads, is no stray."""
        spec, folder = self.spec, self.document.path.parent
        found = spec.pattern.listing(folder)
        others = [table for table in self.campaign_spec.tables.values() if table is not spec]
        patterns = [table.pattern for table in others if table.files]

        def is_wanted(name: str) -> bool:
            return name not in self.claimed and not any(
                x.is_whole_file and x.is_for(name) for x in spec.exclusions
            )

        return Listing(
            [file for file in found.files if is_wanted(file.name)],
            [
                name
                for name in found.strays
                if is_wanted(name) and all(p.match(name) is None for p in patterns)
            ],
        )

    @property
    def files(self) -> list[Path]:
        """Those that match its pattern; or the raw file, then its second reading if there is one."""
        if self.spec.files:
            return [file.path for file in self.listing.files]
        return [
            self.raw(spec.file).path for spec in (self.spec, self.spec.second_reading) if spec and spec.file
        ]

    def at(self, *keys: Key) -> Any:
        return self.document.at("tables", self.name, *keys)

    def error(self, keys: list[Key], message: str) -> InputError:
        return self.document.error(["tables", self.name, *keys], message)
