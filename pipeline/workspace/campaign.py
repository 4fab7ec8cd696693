"""A campaign's manifest: where each column is, its unit and uncertainty, and what was corrected."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from ..base.errors import InputError
from ..base.records import Evidence
from .document import (
    Amount,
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
from .schema import CheckSpec

PlusMinus = Literal["standard", "95%", "bounds", "probable"]


class Uncertainties(Strict):
    """Standard uncertainties. A systematic one is a single error that many rows share."""

    uncertainty: Amount | None = None
    relative_uncertainty: Fraction | None = None
    systematic_uncertainty: Amount | None = None
    relative_systematic_uncertainty: Fraction | None = None


def _coverage(given: Any) -> Any:
    factor = re.fullmatch(r"k ?= ?([\d.]+)", given) if isinstance(given, str) else None
    given = float(factor[1]) if factor else given
    if given not in get_args(PlusMinus) and not (isinstance(given, int | float) and 1 <= given <= 13):
        raise ValueError('this is "bounds", "95%", "standard", "probable", or a coverage factor such as 2')
    return given


class DataSheet(Strict):
    """An `accuracy` as a data sheet gives it. `coverage` says what kind of limit that is, or is its factor k."""

    accuracy: Amount | None = None
    full_scale: Amount | None = None
    coverage: Annotated[PlusMinus | float, BeforeValidator(_coverage)] = "bounds"

    @model_validator(mode="after")
    def _has_an_accuracy(self) -> Self:
        if self.accuracy is None and (extra := sorted({"full_scale", "coverage"} & self.model_fields_set)):
            raise ValueError(f"{extra[0]} goes with accuracy. Add that, or remove this")
        return self


class SharedErrors(DataSheet):
    """`error_source` names the shared error that is stated here, or else sources that are declared."""

    error_source: Names = []

    @model_validator(mode="after")
    def _names_each_once(self) -> Self:
        if len(set(self.error_source)) < len(self.error_source):
            raise ValueError("error_source names a source twice. Remove one")
        return self


class ErrorSourceSpec(DataSheet):
    """An instrument, or any other cause of error. It is drawn once, unless it is for `each_row`."""

    uncertainty: Amount | None = None
    relative_uncertainty: Fraction | None = None
    each_row: bool = False
    note: str = ""

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.accuracy is None) == (self.uncertainty is None and self.relative_uncertainty is None):
            raise ValueError("give either accuracy, or uncertainty and relative_uncertainty (one or both)")
        return self


class CorrelationSpec(Strict):
    between: list[str]
    coefficient: float = Field(ge=-1, le=1)

    @model_validator(mode="after")
    def _is_a_pair(self) -> Self:
        if len(self.between) != 2 or len(set(self.between)) != 2:
            raise ValueError("between takes the names of two error sources")
        return self


class ConstantSpec(SharedErrors):
    value: Amount
    uncertainty: Amount | None = None
    assumed: str = ""


def _as_constant(given: Any) -> Any:
    return given if isinstance(given, dict) else {"value": given}


Constant = Annotated[ConstantSpec, BeforeValidator(_as_constant)]


class AxisSpec(Strict):
    """An axis of a digitized plot: its ends in the column's unit, and its length in the image."""

    min: float
    max: float
    pixels: float = Field(gt=0)
    log: bool = False


class ColumnSpec(Uncertainties, SharedErrors):
    source: str | int = Field(alias="from")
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
    """Picks a row by its key or by its line in the file."""

    row: Label | None = None
    line: int | None = None
    reason: Reason

    def picks(self, row: str | None, line: int | None) -> bool:
        return self.row in (None, row) and self.line in (None, line)


class ExclusionSpec(RowSpec):
    @model_validator(mode="after")
    def _names_a_row(self) -> Self:
        if self.row is None and self.line is None:
            raise ValueError("say which row, with row (its key) or line")
        return self


class CorrectionSpec(ExclusionSpec):
    column: str
    was: str | None = None
    value: str | None = None
    insert: str | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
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


class ReductionSpec(SharedErrors):
    """Adds columns: a formula's or a summary's result as `column`, or a model's outputs as {new column: output}.

    An accuracy or an error source is that of the method, and is added to its one result.
    """

    model: str | None = None
    inputs: dict[str, str] = {}
    constants: dict[str, Constant] = {}
    outputs: dict[ColumnName, str] | None = None
    formula: str | None = None
    column: ColumnName | None = None
    unit: str | None = None
    summary: Literal["mean", "slope"] | None = None
    of: str | None = None
    against: str | None = None
    draws: int = Field(default=400, ge=0, le=100_000)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        given = self.model_fields_set & {"model", "formula", "summary", "of", "against", "column", "unit"}
        if self.summary == "mean" and given != {"summary", "of", "column"}:
            raise ValueError("a mean takes of (the column to average) and column (a name for the result)")
        if self.summary == "slope" and given != {"summary", "of", "against", "column"}:
            raise ValueError("a slope takes of and against (two columns), and column (a name for the result)")
        if self.summary is None and given not in ({"model"}, {"formula", "column", "unit"}):
            raise ValueError("give either model, or formula with column and unit, or summary")
        return self


def _same_names(given: Any) -> Any:
    return {str(name): name for name in given} if isinstance(given, list) else given


class JoinSpec(Strict):
    """Columns of another table, or of this one, interpolated along `on`. Given as {new column: its column}."""

    table: str | None = None
    on: str
    their: str | None = None
    columns: Annotated[dict[ColumnName, str], BeforeValidator(_same_names)] = Field(min_length=1)
    method: Literal["linear", "previous", "nearest"] = "linear"
    max_gap: Amount | None = None


class FileSpec(Strict):
    file: str
    sheet: str | None = None
    range: str | None = None
    encoding: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    first_line: Annotated[int, Field(ge=1)] | None = None


class TableSpec(FileSpec):
    """A table read from a file, or one that `summarises` another with a row for each of its runs."""

    file: str = ""
    summarises: str | None = None
    title: str = ""
    source: str = ""
    evidence: Evidence | None = None
    schema_name: Name | None = Field(default=None, alias="schema")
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

    @property
    def named_sources(self) -> list[str]:
        holders: list[SharedErrors] = [*self.columns.values(), *self.constants.values(), *self.reductions]
        holders += [column.barometer for column in self.columns.values() if column.barometer]
        holders += [constant for reduction in self.reductions for constant in reduction.constants.values()]
        return [name for holder in holders for name in holder.error_source]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.summarises is None and not (self.file and self.columns):
            raise ValueError("a table needs file and columns")
        own = {
            "summarises",
            "title",
            "source",
            "schema_name",
            "constants",
            "reductions",
            "checks",
            "acknowledged",
        }
        if self.summarises is not None and (extra := sorted(self.model_fields_set - own)):
            raise ValueError(f"{', '.join(extra)} belongs to the table that this one summarises")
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
            if table.summarises is not None and not getattr(self.tables.get(table.summarises), "file", ""):
                raise ValueError(
                    f"tables.{name} summarises '{table.summarises}', which is no table with a file"
                )
            for wanted in filter(None, (join.table for join in table.joins)):
                if (
                    (other := self.tables.get(wanted)) is None
                    or not other.file
                    or any(j.table for j in other.joins)
                ):
                    raise ValueError(
                        f"tables.{name} joins '{wanted}', which must have a file and join no other table"
                    )
        return self


@dataclass(frozen=True)
class TableSource:
    """One table of a campaign, as its manifest describes it."""

    campaign: str
    name: str
    campaign_spec: CampaignSpec
    document: Document

    @property
    def ref(self) -> str:
        return f"{self.campaign}/{self.name}"

    @property
    def spec(self) -> TableSpec:
        return self.campaign_spec.tables[self.name]

    @property
    def log(self) -> str | None:
        """The table that this one summarises."""
        return None if self.spec.summarises is None else f"{self.campaign}/{self.spec.summarises}"

    @property
    def joined(self) -> dict[str, str]:
        """The other tables that this one takes columns from, by their names in the manifest."""
        return {join.table: f"{self.campaign}/{join.table}" for join in self.spec.joins if join.table}

    @property
    def files(self) -> list[Path]:
        """The raw file, then its second reading if there is one."""
        read = self.campaign_spec.tables[self.spec.summarises or self.name]
        specs = [spec for spec in (read, read.second_reading) if spec]
        return [self.document.path.parent / spec.file.replace("\\", "/") for spec in specs]

    def at(self, *keys: Key) -> Any:
        return self.document.at("tables", self.name, *keys)

    def error(self, keys: list[Key], message: str) -> InputError:
        return self.document.error(["tables", self.name, *keys], message)
