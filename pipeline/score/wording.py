"""Constants and scores for people to read, in the report and on the terminal alike."""

from ..base.records import Evidence
from ..base.units import unit_for
from ..base.wording import NOTHING, count, interval, listing, number, percent, span, to_match, with_unit
from ..fit.records import Parameter
from .records import Limit, OutputScores, Score, Scores, deciders

CAUSES_SHOWN = 3
RANGES_SHOWN = 4
OVERVIEW = ("Study", "Validity", "Error, held out where fitted", "Calibration", "To settle it")
COMPARED_WITH = {
    "measured": "the measurements",
    "design": "the design figures",
    "synthetic": "the synthetic data",
}


def constant(parameter: Parameter) -> str:
    value = to_match(parameter.value, parameter.stderr)
    if not parameter.stderr:
        return value if parameter.stderr is None else f"{value} ± 0"
    digits = len(value.partition(".")[2])
    is_alike = "e" not in value and parameter.stderr < 1e-3 and round(parameter.stderr, digits)
    return f"{value} ± {f'{parameter.stderr:.{digits}f}' if is_alike else number(parameter.stderr, 2)}"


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


def left_out(name: str, output: OutputScores) -> str:
    causes = [f"{cause.rstrip('.')} ({values})" for cause, values in output.causes.items()]
    if len(causes) > CAUSES_SHOWN:
        causes[CAUSES_SHOWN:] = [f"other causes ({sum(list(output.causes.values())[CAUSES_SHOWN:])})"]
    return f"{output.left_out} of {output.n + output.left_out} values of {name} are left out: {'; '.join(causes)}."


def as_written(found: Limit) -> Limit:
    """Return the limit with its figures in the unit in which the study wrote it."""
    if not found.written_unit:
        return found
    scale = unit_for(found.written_unit, found.unit).scale
    changes = {
        "unit": found.written_unit,
        "written_unit": "",
        "limit": found.limit / scale,
        "value": found.value and found.value / scale,
        "interval": found.interval and tuple(end and end / scale for end in found.interval),
    }
    return found.model_copy(update=changes)


def _bound(found: Limit) -> str:
    found = as_written(found)
    return with_unit(f"{found.limit:.6g}", found.unit)


def limit(found: Limit) -> str:
    found = as_written(found)
    value, bound = with_unit(number(found.value), found.unit), _bound(found)
    with_interval = f" (95 % interval {interval(found.interval)})" if found.interval else ""
    return f"{found.score} of {found.output} is {value}{with_interval}, against {bound}. {found.note}".strip()


def _in_words(name: str) -> str:
    return name.replace("_", " ")


def error(output: OutputScores) -> str:
    """What the validity goes by, with the digits that its interval supports."""
    found = output.answer
    if found.error is None:
        return NOTHING
    low, high = found.interval or (None, None)
    standard_error = None if low is None or high is None else (high - low) / 4
    figure = number(found.error, 2 if standard_error is None or standard_error > found.error / 20 else 3)
    return f"{figure} % MAPE" if found.score == "mape" else f"{with_unit(figure, output.unit)} RMSE"


def _conclusion(output: OutputScores, limits: list[Limit], evidence: Evidence) -> str:
    found, unit = output.answer, "%" if output.answer.score == "mape" else output.unit
    if limits:
        own = next((limit for limit in limits if limit.validity == found.validity), limits[0])
        score = own.score if own.score in ("bias", "coverage") else own.score.upper()
        verb = "may or may not meet" if found.validity == "cannot tell" else found.validity
        return f"it {verb} its limit of {_bound(own)} on the {score}"
    if found.validity == "cannot tell":
        return f"whether it agrees with {COMPARED_WITH[evidence]} cannot be told"
    uncertainty = with_unit(number(found.uncertainty, 2), unit)
    if found.validity == "disagrees" and (found.error or 0) < (found.uncertainty or 0):
        cause = f"an uncertainty of {uncertainty} does not explain the pattern of its errors"
        return f"it disagrees with {COMPARED_WITH[evidence]}, since {cause}"
    return f"it {found.validity} with {COMPARED_WITH[evidence]}, given an uncertainty of {uncertainty}"


def sentence(name: str, output: OutputScores, limits: list[Limit], evidence: Evidence) -> str:
    """The model's error with its interval, and where that was shown. Then any trend, and what would settle a doubt."""
    found = output.answer
    if found.error is None:
        return f"The error in {_in_words(name)} is not known. {found.to_settle}"
    ranges = [
        f"{_in_words(key)} {with_unit(span(low, high), found.units[key])}"
        for key, (low, high) in found.ranges.items()
    ]
    if len(ranges) > RANGES_SHOWN:
        ranges[RANGES_SHOWN - 1 :] = [count(len(ranges) - RANGES_SHOWN + 1, "more input")]
    where = f" with {listing(ranges)}" if ranges else ""
    with_interval = (
        f" (95 % interval {' to '.join(number(end, 2) for end in found.interval)})" if found.interval else ""
    )
    if found.interval and (found.interval[1] or 0) > 1000 * (found.interval[0] or 0) > 0:
        with_interval = " (too few tests for a useful interval)"
    left = f", leaving out {count(output.left_out, 'value')}" if output.left_out else ""
    said = (
        f"The error in {_in_words(name)} is {error(output)}{' held out' if output.fitted else ''}{with_interval}, "
        f"over {count(found.tests, 'test')}{where}{left}; {_conclusion(output, limits, evidence)}."
    )
    trends = [f"{trend.shape} with {_in_words(trend.input)}" for trend in found.trends]
    parts = [said, f"Predicted less measured {listing(trends)}." if trends else "", found.to_settle]
    return " ".join(filter(None, [*parts, "" if evidence == "measured" else "This is no validation."]))


def with_sentences(
    outputs: dict[str, OutputScores], limits: list[Limit], evidence: Evidence
) -> dict[str, OutputScores]:
    def told(name: str, output: OutputScores) -> OutputScores:
        text = sentence(name, output, [limit for limit in limits if limit.output == name], evidence)
        return output.model_copy(update={"answer": output.answer.model_copy(update={"sentence": text})})

    return {name: told(name, output) for name, output in outputs.items()}


def deciding(score: Score) -> str:
    """The output that gives the study its validity."""
    names = deciders(score.outputs, score.limits)
    return next(name for name in names if score.outputs[name].answer.validity == score.validity)


def validity(score: Score) -> str:
    """Only measurements validate."""
    if score.evidence == "measured":
        return score.validity
    return f"{score.validity} ({'design figures' if score.evidence == 'design' else 'synthetic data'})"


def judged_error(score: Score) -> str:
    """That of the output which decides, and of the others where there are few."""
    names = (
        [name for name, output in score.outputs.items() if output.n]
        if len(score.outputs) < 3
        else [deciding(score)]
    )
    parts = [
        error(score.outputs[name])
        + (f" in {_in_words(name)}" if len(score.outputs) > 1 else "")
        + (f" ({score.outputs[name].left_out} left out)" if score.outputs[name].left_out else "")
        for name in names
    ]
    return "; ".join(parts) + (f", of {len(score.outputs)} outputs" if len(score.outputs) > 2 else "")


def needs(score: Score) -> str:
    found = score.outputs[deciding(score)].answer.needs
    return f"needs {found}" if found else ""


def overview_line(score: Score) -> list[str]:
    """Under the headings OVERVIEW."""
    missed = ", limit missed" if score.fails and score.validity != "fails" else ""
    return [
        score.name,
        validity(score) + missed,
        judged_error(score),
        score.verdict if score.parameters else "nothing fitted",
        needs(score),
    ]
