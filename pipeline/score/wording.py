"""Constants and scores for people to read, in the report and on the terminal alike."""

import math

from ..base.records import Evidence
from ..base.units import unit_for
from ..base.wording import NOTHING, count, interval, listing, number, percent, span, to_match, with_unit
from ..fit.records import Parameter
from .records import Limit, OutputScores, Score, Scores, deciders

CAUSES_SHOWN = 3
RANGES_SHOWN = 4
NO_BIAS = 0.01  # of the error; a fit leaves about so little by its own making
OVERVIEW = ("Study", "Validity", "Error, held out where fitted", "Calibration", "To settle it")
ONLY_INTERPOLATION = (
    "Single readings were held out of the one run, so this figure shows only how well the model interpolates "
    "within it. We cannot tell how well it predicts another run."
)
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
        f"{percent(scores.mape)} MAPE{' of the change' if scores.of_change else ''}"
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
    """A limit that is met or missed, but not beyond doubt, says so."""
    found = as_written(found)
    if found.value is None:
        said = f"{found.score} of {found.output} was not scored, so its limit of {_bound(found)} is not met."
        return f"{said} {found.note}".strip()
    value, bound = with_unit(number(found.value), found.unit), _bound(found)
    with_interval = f" (95 % interval {interval(found.interval)})" if found.interval else ""
    doubt = found.note
    if found.validity == "cannot tell" and not doubt:
        cause = "the interval contains the limit" if found.interval else "one test gives no interval"
        doubt = f"That holds for these data, but {cause}, so we cannot tell whether it holds for the model."
    said = f"{found.score} of {found.output} is {value}{with_interval}, against {bound}."
    return " ".join(filter(None, [said, doubt, found.assumed]))


def outcome(found: Limit) -> str:
    """Return the word or two that follow "limit"."""
    return "met" if found.met else "not scored" if found.value is None else "missed"


def shortfall(score: Score) -> str:
    """Return "limit missed" or "limit not scored" if the study does not pass, and otherwise ""."""
    outcomes = {outcome(found) for found in score.limits}
    return next((f"limit {word}" for word in ("missed", "not scored") if word in outcomes), "")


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


def _rounded_up(value: float) -> str:
    """With two digits, and never below the value, so that the figure can be used as it is printed."""
    if value <= 0:
        return "0"
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return number(math.ceil(value / step) * step, 2)


def _error_unit(output: OutputScores) -> str:
    return "%" if output.answer.score == "mape" else output.unit


def _subject(name: str, output: OutputScores) -> str:
    is_change = output.judged is not None and output.judged.of_change
    return f"{'the change in ' if is_change else ''}{_in_words(name)}"


def _member(output: OutputScores, kind: str = "") -> str:
    """Return words such as "a calibrated sensor". By default they are for the kind that the study is judged by."""
    assert output.members
    kind = kind or output.members.judged
    return f"{'a' if kind == 'calibrated' else 'an'} {kind} {_in_words(output.members.per)}"


def _other_member(output: OutputScores) -> str:
    if not (members := output.members):
        return ""
    if members.judged == "calibrated":
        other, who = members.uncalibrated, f"{_member(output, 'uncalibrated')}, predicted from the others,"
    else:
        other, who = members.calibrated, f"{_member(output, 'calibrated')}, held out within its own data,"
    return f"The error of {who} is {headline(other, output.unit)}." if other else ""


def _tightest(output: OutputScores) -> str:
    """Return words such as "16 % MAPE", or "" where the model is shown to meet no limit."""
    if (value := output.answer.tightest_limit) is None:
        return ""
    return f"{with_unit(_rounded_up(value), _error_unit(output))} {output.answer.score.upper()}"


def _mean_error(output: OutputScores) -> str:
    found = output.answer
    if not found.bias or abs(found.bias) < NO_BIAS * (found.error or 0):
        return ""
    size = (
        f"{with_unit(number(abs(found.bias), 2), _error_unit(output))} {'high' if found.bias > 0 else 'low'}"
    )
    if found.is_spot_check:
        return f"The model is {size}{'' if output.n == 1 else ' on average'}."
    return f"On average the model is {size}{'' if found.is_biased else ', which may be chance'}."


def _would_agree(output: OutputScores, evidence: Evidence) -> str:
    if (least := output.answer.least_uncertainty) is None:
        return ""
    size = with_unit(_rounded_up(least), "%" if output.answer.is_least_relative else output.unit)
    return f"It would agree with {COMPARED_WITH[evidence]} if their standard uncertainty were about {size} or more."


def _conclusion(output: OutputScores, limits: list[Limit], evidence: Evidence) -> str:
    """Return the end of the sentence on the error, or "" where there is nothing to judge that by."""
    found, unit = output.answer, _error_unit(output)
    if limits:
        own = next((limit for limit in limits if limit.validity == found.validity), limits[0])
        score = own.score if own.score in ("bias", "coverage") else own.score.upper()
        verb = "may or may not meet" if found.validity == "cannot tell" else found.validity
        return f"it {verb} its limit of {_bound(own)} on the {score}"
    if found.validity == "cannot tell":
        return ""
    if found.campaigns_differ:
        cause = "the campaigns need different constants"
        return f"it disagrees with {COMPARED_WITH[evidence]} taken together, since {cause}"
    uncertainty = with_unit(number(found.uncertainty, 2), unit)
    if output.judged is not None and output.judged.of_change:
        uncertainty += " of the change"
    if found.validity == "disagrees" and (found.error or 0) < (found.uncertainty or 0):
        cause = f"an uncertainty of {uncertainty} does not explain the pattern of its errors"
        return f"it disagrees with {COMPARED_WITH[evidence]}, since {cause}"
    return f"it {found.validity} with {COMPARED_WITH[evidence]}, given an uncertainty of {uncertainty}"


def sentence(name: str, output: OutputScores, limits: list[Limit], evidence: Evidence) -> str:
    """Say what is known of the model's error and where that was shown, and then what would settle a doubt."""
    found = output.answer
    lead = "This is only a spot check." if found.is_spot_check else ""
    if found.error is None:
        unknown = f"The error in {_in_words(name)} is not known."
        if output.fitted and output.published:
            unknown = (
                f"The published prediction of {_in_words(name)} is off by {headline(output.published, output.unit)}. "
                "The error of the fitted model is not known."
            )
        return f"{lead} {unknown} {found.to_settle}".strip()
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
    subject, conclusion = _subject(name, output), _conclusion(output, limits, evidence)
    opening = f"For {_member(output)}, the" if output.members else "The"
    readings = f" ({output.n} values)" if found.is_spot_check and output.n > found.tests else ""
    if not conclusion and _tightest(output):
        lead = f"The model is shown to meet a limit of {_tightest(output)} in {subject}."
    said = (
        f"{opening} error in {subject} is {error(output)}{' held out' if output.fitted else ''}{with_interval}, "
        f"over {count(found.tests, 'test')}{readings}{where}{left}{conclusion and '; '}{conclusion}."
    )
    trends = [f"{trend.shape} with {_in_words(trend.input)}" for trend in found.trends]
    parts = [
        lead,
        said,
        ONLY_INTERPOLATION if found.is_interpolation else "",
        "The campaigns need different constants, which this figure of them all hides."
        if found.campaigns_differ and (limits or not conclusion)
        else "",
        "Neighbouring rows err together, so the interval is that of a few long stretches of them."
        if found.in_stretches
        else "",
        _other_member(output),
        _mean_error(output) if found.validity == "cannot tell" else "",
        f"Predicted less measured {listing(trends)}." if trends else "",
        _would_agree(output, evidence),
        found.to_settle,
        "" if evidence == "measured" else "This is no validation.",
    ]
    return " ".join(filter(None, parts))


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


def known(score: Score) -> str:
    """Say in a few words what the validity alone would leave out."""
    output = score.outputs[deciding(score)]
    if output.answer.campaigns_differ:
        return "campaigns differ"
    if output.answer.runs_unknown:
        return "runs not told apart"
    others = [_in_words(name) for name, each in score.outputs.items() if each.answer.validity == "disagrees"]
    if score.validity == "meets" and others:  # the limits decide, and these outputs have none
        disagreement = f"{listing(others)} {'disagrees' if len(others) == 1 else 'disagree'}"
        return f"spot check; {disagreement}" if output.answer.is_spot_check else disagreement
    if output.answer.is_spot_check:
        return "spot check"
    if score.validity != "cannot tell":
        return ""
    if score.limits:
        return "" if score.fails else "within its limit so far"
    if _tightest(output):
        return f"shown to meet {_tightest(output)}"
    if output.answer.error is None:
        return ""
    return f"{error(output)} in {output.n} of {output.n + output.left_out} values"


def validity(score: Score) -> str:
    """Only measurements validate."""
    said = score.validity
    if known(score):
        said = f"{known(score)}; cannot tell more" if said == "cannot tell" else f"{said}; {known(score)}"
    if score.evidence == "measured":
        return said
    return f"{said} ({'design figures' if score.evidence == 'design' else 'synthetic data'})"


def judged_error(score: Score) -> str:
    """That of the output which decides, and of the others where there are few."""
    names = (
        [name for name, output in score.outputs.items() if output.n]
        if len(score.outputs) < 3
        else [deciding(score)]
    )
    parts = []
    for name in names:
        output = score.outputs[name]
        is_named = len(score.outputs) > 1 or (output.judged is not None and output.judged.of_change)
        parts.append(
            error(output)
            + (f" in {_subject(name, output)}" if is_named else "")
            + (f" for {_member(output)}" if output.members else "")
            + (f" ({output.left_out} left out)" if output.left_out else "")
        )
    return "; ".join(parts) + (f", of {len(score.outputs)} outputs" if len(score.outputs) > 2 else "")


def needs(score: Score) -> str:
    found = score.outputs[deciding(score)].answer.needs
    return f"needs {found}" if found else ""


def overview_line(score: Score) -> list[str]:
    """Under the headings OVERVIEW."""
    missed = f", {shortfall(score)}" if score.fails and score.validity != "fails" else ""
    return [
        score.name,
        validity(score) + missed,
        judged_error(score),
        score.verdict if score.parameters else "nothing fitted",
        needs(score),
    ]
