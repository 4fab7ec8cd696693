"""Constants and scores for people to read, in the report and on the terminal alike."""

from ..base.wording import NOTHING, number, percent, to_match, with_unit
from ..fit.records import Parameter
from .records import Scores


def constant(parameter: Parameter) -> str:
    value = to_match(parameter.value, parameter.stderr)
    return value if parameter.stderr is None else f"{value} ± {number(parameter.stderr, 2)}"


def headline(scores: Scores | None, unit: str) -> str:
    """The one figure that best sums up an error: MAPE where it has a meaning, else RMSE."""
    if scores is None:
        return NOTHING
    return (
        f"{percent(scores.mape)} MAPE"
        if scores.mape is not None
        else f"{with_unit(number(scores.rmse), unit)} RMSE"
    )


def bias(scores: Scores, unit: str) -> str:
    if scores.bias_kind == "ratio":
        return f"×{scores.bias:.2f}"
    return with_unit(("+" if (scores.bias or 0) > 0 else "") + number(scores.bias, 2), unit)


def scatter(scores: Scores, unit: str) -> str:
    if scores.bias_kind == "ratio":
        return percent(scores.scatter and 100 * scores.scatter, 0)
    return with_unit(number(scores.scatter, 2), unit)
