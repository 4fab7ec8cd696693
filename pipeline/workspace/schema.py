"""A schema: the quantities of one kind of test, and what must hold among them."""

from typing import Self

from pydantic import Field, model_validator

from ..base.findings import Severity
from .document import Amount, ColumnName, Fraction, Strict, Versioned


class QuantitySpec(Strict):
    unit: str = ""
    about: str = ""
    aliases: list[str] = []
    text: bool = False
    required: bool = False
    min: Amount | None = None
    max: Amount | None = None


class CheckSpec(Strict):
    """`column` must equal a formula or a model's output; or `value` lie in a range; or `same` not vary by row."""

    name: str
    column: str
    equals: str | None = None
    model: str | None = None
    value: str | None = None
    same: str | None = None
    unit: str = ""
    min: Amount | None = None
    max: Amount | None = None
    tolerance: Fraction | None = None
    severity: Severity = "error"

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.equals, self.model, self.value, self.same].count(None) != 3:
            raise ValueError("give exactly one of equals, model, value and same")
        if (self.value is None) != (self.min is None and self.max is None):
            raise ValueError("min and max go with value, and value needs at least one of them")
        return self

    @property
    def formula(self) -> str | None:
        return self.equals or self.value or self.same


class StarterSpec(Strict):
    """The model that `cryoval add --schema` drafts a study of. `fit` replaces the constants that it declares."""

    model: str
    fit: list[str] = []


class SchemaSpec(Versioned):
    title: str = ""
    models: list[str] = []
    starter: StarterSpec | None = None
    quantities: dict[ColumnName, QuantitySpec] = Field(min_length=1)
    checks: list[CheckSpec] = []
    suite: str = ""

    @property
    def served(self) -> list[str]:
        """The names of the models that a table of this schema is meant to feed."""
        return list(dict.fromkeys([*([self.starter.model] if self.starter else []), *self.models]))
