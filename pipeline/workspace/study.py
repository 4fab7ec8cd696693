"""A study: a model or formula, the data to hold it against, and the constants to fit."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .document import Amount, Document, Label, Names, Reason, Strict, Versioned
from .stated import Constant, Uncertainties


class PriorSpec(Strict):
    """A normal prior, centred on the published value unless `value` says otherwise."""

    value: Amount | None = None
    uncertainty: Amount | None = None
    relative_uncertainty: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_a_width(self) -> Self:
        if (self.uncertainty is None) == (self.relative_uncertainty is None):
            raise ValueError("give one of uncertainty and relative_uncertainty")
        return self


class FreeSpec(Strict):
    start: Amount | None = None
    min: Amount | None = None
    max: Amount | None = None
    prior: PriorSpec | None = None
    per: str | None = None
    published: Amount | None = None
    unit: str | None = None
    expr: str | None = None

    @model_validator(mode="after")
    def _tied_or_free(self) -> Self:
        if self.expr is not None and (extra := sorted(self.model_fields_set - {"expr", "unit", "published"})):
            raise ValueError(f"a constant with expr follows the others, so it takes no {extra[0]}")
        return self


class LimitsSpec(Strict):
    """Acceptance limits on the held-out scores. MAPE, coverage and the bias of a ratio are in percent."""

    mape: Annotated[float, Field(gt=0)] | None = None
    rmse: Amount | None = None
    bias: Amount | None = None
    coverage: Annotated[float, Field(gt=1, le=100)] | None = None


class OutputSpec(Uncertainties):
    """Here `uncertainty` is an assumed one, for rows that state none; a systematic one is shared by a group."""

    column: str | None = None
    residual: Literal["absolute", "log"] | None = None
    limits: LimitsSpec = LimitsSpec()


class StudyExclusionSpec(Strict):
    table: str | None = None
    row: Label | None = None
    where: str | None = None
    reason: Reason

    @model_validator(mode="after")
    def _picks_rows(self) -> Self:
        if (self.row is None) == (self.where is None):
            raise ValueError("give one of row (a key) and where (a condition)")
        return self


class DeclinedSpec(Strict):
    """Tables that the study could use, and is not meant to. A * stands for any text.

    With an `output`, the tables are used, and are known not to measure that output.
    """

    table: str
    output: str | None = None
    reason: Reason


class CandidateSpec(Strict):
    """Something that predicts the outputs: the study's own model or formula, or a rival."""

    model: str | None = None
    formula: str | None = None
    inputs: dict[str, str] = {}
    constants: dict[str, Constant] = {}
    curves: dict[str, str] = {}
    fit: dict[str, FreeSpec] = {}


class RivalSpec(CandidateSpec):
    printed: dict[str, str] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.model, self.formula, self.printed].count(None) != 2:
            raise ValueError("give exactly one of model, formula and printed")
        if self.printed is not None and (self.inputs or self.constants or self.fit):
            raise ValueError("a printed prediction has no inputs, constants or fit")
        return self


class PlotSpec(Strict):
    title: str = ""
    x: str
    y: str


class StudySpec(Versioned, CandidateSpec):
    title: str = ""
    note: str = ""
    output: str | None = None
    outputs: dict[str, OutputSpec] = {}
    data: Names = Field(min_length=1)
    join: Names = []
    group: str | None = None
    hold_out: str | None = None
    exclude: list[StudyExclusionSpec] = []
    decline: list[DeclinedSpec] = []
    rivals: dict[str, RivalSpec] = {}
    baseline: str | None = None
    plots: list[PlotSpec] = []
    loss: Literal["linear", "huber", "cauchy"] = "linear"
    scatter: bool = True
    offsets: bool | None = None  # None is True, with a warning where that moves the fit
    starts: int = Field(default=4, ge=1, le=1_000)
    bootstrap: int = Field(default=200, ge=0, le=100_000)
    mcmc_steps: int = Field(default=0, ge=0, le=1_000_000)
    folds: int | None = Field(default=None, ge=3, le=1_000)
    tolerance: float | None = Field(default=None, ge=0)
    seed: int = Field(default=1, ge=0, lt=2**32)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.model is None) == (self.formula is None):
            raise ValueError("a study needs exactly one of model and formula")
        if self.formula is not None and len(self.chosen_outputs) != 1:
            raise ValueError("a formula needs output, the one column that it predicts")
        if self.baseline is not None and self.baseline not in self.rivals:
            raise ValueError(f"baseline '{self.baseline}' must be the name of a rival")
        return self

    @property
    def named_sources(self) -> list[str]:
        constants = (
            constant for spec in (self, *self.rivals.values()) for constant in spec.constants.values()
        )
        return [name for constant in constants for name in constant.error_source]

    @property
    def chosen_outputs(self) -> dict[str, OutputSpec]:
        """Empty where the study leaves it to the data: every output of the model that was measured."""
        return ({self.output: OutputSpec()} if self.output else {}) | self.outputs


@dataclass(frozen=True)
class Study:
    name: str
    spec: StudySpec
    document: Document
