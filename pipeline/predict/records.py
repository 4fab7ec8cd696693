"""Predictions, and the tests that are suggested next."""

from typing import Annotated, Any, Literal

from pydantic import PlainSerializer

from ..base.records import Number, Record, as_html, listed

# A number or an interval; for several conditions a list of them, or an array if the conditions were arrays.
ByCondition = Annotated[Any, PlainSerializer(listed)]


class Predicted(Record):
    """`basis` says what the interval holds: all that a new measurement would show, or only the uncertainty
    of the constants, or only the ± of the inputs.
    """

    value: ByCondition
    unit: str
    interval: ByCondition = None
    basis: Literal["measurement", "constants", "inputs"] | None = None


class Prediction(Record):
    """`inputs` holds what varies, and `labels` a table's other columns. `probabilities` goes by each limit's text."""

    model: str
    study: str | None
    constants: str
    labels: dict[str, list[str]]
    inputs: dict[str, Predicted]
    outputs: dict[str, Predicted]
    probabilities: dict[str, ByCondition]
    warnings: list[str]

    def _repr_html_(self) -> str:
        return as_html({name: output.model_dump() for name, output in self.outputs.items()}, self.warnings)


class NextTest(Record):
    """`stderr` is what each constant's standard error should be once this test and those before it are run."""

    conditions: dict[str, float]
    stderr: dict[str, Number]


class Suggestion(Record):
    study: str
    ranges: dict[str, tuple[float, float]]
    units: dict[str, str]
    stderr: dict[str, Number]
    tests: list[NextTest]
    warnings: list[str]

    def _repr_html_(self) -> str:
        return as_html({f"test {n}": test.conditions for n, test in enumerate(self.tests, 1)}, self.warnings)
