"""How a manifest or a study states an error, and a constant with its error."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from .document import Amount, Fraction, Names, Strict

PlusMinus = Literal["standard", "95%", "bounds", "probable"]

DegreesOfFreedom = Annotated[float, Field(ge=1)]


class Uncertainties(Strict):
    """Standard uncertainties. A systematic one is a single error that many rows share.

    `degrees_of_freedom` are those of the random one.
    """

    uncertainty: Amount | None = None
    relative_uncertainty: Fraction | None = None
    systematic_uncertainty: Amount | None = None
    relative_systematic_uncertainty: Fraction | None = None
    degrees_of_freedom: DegreesOfFreedom | None = None

    @model_validator(mode="after")
    def _freedom_is_of_the_noise(self) -> Self:
        given = self.model_fields_set
        has_noise = given & {"uncertainty", "relative_uncertainty", "uncertainty_column"}
        has_shared = given & {"systematic_uncertainty", "relative_systematic_uncertainty", "accuracy"}
        if self.degrees_of_freedom and has_shared and not has_noise:
            raise ValueError(
                "degrees_of_freedom belong to the random uncertainty. To give them to a shared error, "
                "declare that under [error_sources]"
            )
        return self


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
    degrees_of_freedom: DegreesOfFreedom | None = None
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
    degrees_of_freedom: DegreesOfFreedom | None = None
    assumed: str = ""


def _as_constant(given: Any) -> Any:
    return given if isinstance(given, dict) else {"value": given}


Constant = Annotated[ConstantSpec, BeforeValidator(_as_constant)]
