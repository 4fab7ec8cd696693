"""Constants and scores for people to read, in the report and on the terminal alike."""

from ..base.wording import NOTHING, interval, number, percent, to_match, with_unit
from ..fit.records import Parameter
from .records import Limit, OutputScores, Scores

CAUSES_SHOWN = 3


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


def headlines(output: OutputScores) -> list[str]:
    """As published and held out, each with the count of what it leaves out."""
    count = f" ({output.left_out} left out)" if output.left_out else ""
    return [
        headline(found, output.unit) + (count if found else "")
        for found in (output.published, output.held_out)
    ]


def left_out(name: str, output: OutputScores) -> str:
    causes = [f"{cause.rstrip('.')} ({count})" for cause, count in output.causes.items()]
    if len(causes) > CAUSES_SHOWN:
        causes[CAUSES_SHOWN:] = [f"other causes ({sum(list(output.causes.values())[CAUSES_SHOWN:])})"]
    return f"{output.left_out} of {output.n + output.left_out} values of {name} are left out: {'; '.join(causes)}."


def limit(found: Limit) -> str:
    value, bound = (with_unit(number(figure), found.unit) for figure in (found.value, found.limit))
    doubt = f" (95 % interval {interval(found.interval)})" if found.interval else ""
    return f"{found.score} of {found.output} is {value}{doubt}, against {bound}. {found.note}".strip()
