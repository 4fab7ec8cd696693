"""Predictions, and the tests that are suggested next."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import PlainSerializer

from ..base.records import Number, Record, as_frame, as_html, listed
from ..base.units import pretty

if TYPE_CHECKING:
    import pandas as pd


# A number or an interval; for several conditions a list of them, or an array if the conditions were arrays.
ByCondition = Annotated[Any, PlainSerializer(listed)]


class Predicted(Record):
    """`basis` says what the interval holds: all that a new measurement would show, or only the uncertainty
    of the constants, or only the ± of the inputs, or those with the model's error in its evidence.

    `curve_interval` is that of the fitted curve alone, with no scatter and no errors of a new measurement.
    """

    value: ByCondition
    unit: str
    interval: ByCondition = None
    basis: Literal["measurement", "constants", "inputs", "evidence"] | None = None
    curve_interval: ByCondition = None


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
    evidence: list[str] = []
    _index: Any = None

    def indexed(self, index: Any) -> "Prediction":
        """With the index of the DataFrame that held the conditions, for `to_frame`."""
        copy = self.model_copy()
        copy._index = index
        return copy

    def to_frame(self, *, curve: bool = False) -> "pd.DataFrame":
        """A row for each set of conditions. `attrs["units"]` holds the units, which are SI.

        With `curve`, the ends of the fitted curve's own interval stand beside those of the prediction's.
        """
        import numpy as np
        import pandas as pd

        def numbers(values: Any) -> Any:
            return np.atleast_1d(np.array(values, dtype=float))

        columns: dict[str, Any] = dict(self.labels)
        units = {}
        for name, predicted in (self.inputs | self.outputs).items():
            columns[name], units[name] = numbers(predicted.value), predicted.unit
            for part, interval in (
                ("", predicted.interval),
                ("curve_", predicted.curve_interval if curve else None),
            ):
                if (ends := listed(interval)) is None:
                    continue
                pairs = [pair or (None, None) for pair in ends] if np.ndim(predicted.value) else [ends]
                for end, values in zip(("low", "high"), numbers(pairs).T, strict=True):
                    columns[f"{name}__{part}{end}"], units[f"{name}__{part}{end}"] = values, predicted.unit
        frame = pd.DataFrame(
            columns | {limit: numbers(chance) for limit, chance in self.probabilities.items()}
        )
        frame = frame if self._index is None else frame.set_axis(self._index)
        frame.attrs["units"] = units
        return frame

    def _repr_html_(self) -> str:
        frame = self.to_frame()
        headings = {name: f"{name} ({pretty(unit)})" for name, unit in frame.attrs["units"].items() if unit}
        frame = frame.rename(columns=headings)
        return as_html(frame.T if len(frame) == 1 else frame, [*self.warnings, *self.evidence])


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
        return as_html(
            as_frame({n: test.conditions for n, test in enumerate(self.tests, 1)}, "test"), self.warnings
        )


class RangeFault(Record):
    """`inputs` is one case that shows it, in SI."""

    kind: Literal["error", "not finite", "not physical", "jump", "unchecked"]
    message: str
    count: int
    inputs: dict[str, str | float | list[float]]

    @property
    def case(self) -> str:
        def shown(value: str | float | list[float]) -> str:
            if isinstance(value, list):
                return f"[{value[0]:.6g} … {value[-1]:.6g}]"
            return value if isinstance(value, str) else f"{value:.9g}"

        return ", ".join(f"{name} = {shown(value)}" for name, value in self.inputs.items())


class RangeCheck(Record):
    model: str
    points: int
    refused: int
    warned: int
    faults: list[RangeFault]
    notes: list[str]

    @property
    def fails(self) -> bool:
        return bool(self.faults)
