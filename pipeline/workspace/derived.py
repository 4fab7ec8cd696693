"""What a manifest has worked out from its columns: reductions, joins, steady points and other shapes."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from .document import Amount, ColumnName, Label, Names, Strict
from .stated import Constant, SharedErrors

SummaryKind = Literal[
    "first", "last", "mean", "min", "max", "slope", "integral", "value_at", "time_to", "time_mean", "std"
]


class Interval(Strict):
    """A part of each run. Either end is a time, or an event with an optional delay."""

    since: Amount | None = Field(default=None, alias="from")
    until: Amount | None = Field(default=None, alias="to")


class ReductionSpec(SharedErrors, Interval):
    """Adds columns: a model's outputs as {new column: output}, or the result of any other kind as `column`.

    An accuracy or an error source is that of the method, and is added to its one result.
    """

    model: str | None = None
    inputs: dict[str, str] = {}
    constants: dict[str, Constant] = {}
    outputs: dict[ColumnName, str] | None = None
    formula: str | None = None
    column: ColumnName | None = None
    unit: str | None = None
    summary: SummaryKind | None = None
    of: str | None = None
    against: str | None = None
    at: Amount | None = None
    value: Amount | None = None
    method: Literal["linear", "previous"] = "linear"
    zero: str | None = None
    average: Annotated[list[str], Field(min_length=2)] | None = None
    draws: int = Field(default=400, ge=0, le=100_000)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        window = {"against", "from", "to"}
        given = {{"since": "from", "until": "to"}.get(key, key) for key in self.model_fields_set}
        given -= {"inputs", "constants", "outputs", "draws", *SharedErrors.model_fields}
        own = {"value_at": ["at"], "time_to": ["value"]}.get(self.summary or "", [])
        held = {"method"} if self.summary in ("integral", "time_mean", "value_at") else set()
        kinds = {
            "summary": (["of", *own, "column"], window | held),
            "zero": (["column"], window),
            "average": (["column"], set()),
            "formula": (["column", "unit"], set()),
            "model": ([], set()),
        }
        if len(named := given & kinds.keys()) != 1:
            raise ValueError("give one of model, formula, summary, zero and average")
        needed, optional = kinds[kind := named.pop()]
        what = f"the summary {self.summary}" if self.summary else kind
        if missing := [key for key in needed if key not in given]:
            raise ValueError(f"{what} takes {', '.join(needed)}. Add {' and '.join(missing)}")
        if extra := sorted(given - {kind, *needed, *optional}):
            raise ValueError(f"{what} takes no {extra[0]}. Remove it")
        if self.zero and not given & {"from", "to"}:
            raise ValueError('say where the quiet stretch is, as in to = "start + 60 s"')
        return self


def _same_names(given: Any) -> Any:
    given = [given] if isinstance(given, str) else given
    return {str(name): name for name in given} if isinstance(given, list) else given


class JoinSpec(Strict):
    """Columns of another table, or of this one, interpolated along `on`. Given as {new column: its column}.

    `shift` is added to their `on`. A row gets nothing if the nearest of theirs is further away than `tolerance`.
    """

    table: str | None = None
    on: str
    their: str | None = None
    columns: Annotated[dict[ColumnName, str], BeforeValidator(_same_names)] = Field(min_length=1)
    method: Literal["linear", "previous", "nearest", "log_x", "log_y", "log_log"] = "linear"
    tolerance: Amount | None = None
    shift: Amount | None = None
    max_gap: Amount | None = None


class RunSheetSpec(Strict):
    """A table with a row for each run. `on` pairs this table's columns with its own, as {ours: theirs}.

    `same` gives, for a column of this table, what the sheet calls each of its values.
    """

    table: str
    on: Annotated[dict[str, str], BeforeValidator(_same_names)] = Field(min_length=1)
    same: dict[str, dict[str, Label]] = {}
    guessed: str = ""


class WindowSpec(Interval):
    """A steady window that is set by hand, in one run or in all."""

    run: Label | None = None


class SteadySpec(Strict):
    """What must be steady, and how steady. `drift` is one limit, or one for each of some columns.

    With `by_step`, a point is numbered by its step, and a window that is set by hand changes only its own step.
    Without it, points are counted as they are found, and such windows replace the search in their run.
    """

    of: Names = []
    drift: str | dict[str, str] | None = None
    lasting: str | None = None
    windows: list[WindowSpec] = []
    by_step: bool = False


class ToRowsSpec(Strict):
    """Turns the columns in `of` into rows of `column`. `by` then holds what `of` gives for each, such as its depth."""

    column: ColumnName
    by: ColumnName
    of: dict[str, Constant] = Field(min_length=1)
