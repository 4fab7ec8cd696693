"""Did calibration help? The answer rests on held-out error and how uncertain that is."""

import numpy as np

from ...models.declare import Array
from ..base.records import Evidence
from ..fit.calibration import coverage_factor
from ..fit.problem import Problem
from . import wording
from .records import Gain, OutputScores, Verdict

CAVEATS = {
    "measured": "",
    "design": "Design calculations, not measurements: this is a comparison and no validation. ",
    "synthetic": "Synthetic data: this says nothing about accuracy. ",
}


def group_errors(problem: Problem, predicted: Array, spread: Array, tests: Array) -> Array:
    """Each test's mean absolute error, in units of `spread`. NaN if it lacks a prediction."""
    # A prediction of zero has no logarithm, and counts as a thousand times too low.
    floored = np.where(problem.log, np.maximum(predicted, 1e-3 * problem.measured), predicted)
    errors = np.abs(problem.scaled(floored) - problem.scaled(problem.measured)) / spread
    totals = np.where(problem.seen, problem.weights * errors, 0).sum(axis=1)
    return np.bincount(tests, totals) / np.bincount(tests, problem.weights.sum(axis=1))


def gain(published: Array, held_out: Array, folds: int) -> Gain | None:
    """A paired t comparison of the groups' errors, as a ratio so that one huge error cannot hide the rest.

    Half a standard deviation is added to each error, since the ratio of two chance near misses means
    nothing. Folds share their training data, which Nadeau and Bengio's (2003) term allows for.
    """
    both = np.isfinite(published) & np.isfinite(held_out)
    if (count := both.sum()) < 3:
        return None
    logs = np.log((held_out[both] + 0.5) / (published[both] + 0.5))
    half = coverage_factor(count - 1) * logs.std(ddof=1) * np.sqrt(1 / count + folds / (folds - 1) / count)
    low, value, high = 1 - np.exp(logs.mean() + np.array([half, 0, -half]))
    return Gain(
        value=value,
        interval=(low, high),
        of_mean=1 - held_out[both].mean() / (published[both].mean() or np.nan),
    )


def judge(found: Gain) -> Verdict:
    """The typical error must change beyond doubt, and the mean error must move the same way."""
    low, high, mean = (value or 0.0 for value in (*found.interval, found.of_mean))
    if low > 0 and mean > 0:
        return "better than published"
    return "worse" if high < 0 and mean <= 0 else "no demonstrable gain"


def _bias_and_scatter(name: str, output: OutputScores) -> str:
    """Says what became of the bias, where the published constants clearly had one."""
    before, after = output.published, output.held_out
    if not (before and after and before.bias and after.bias and before.scatter and after.scatter):
        return ""
    is_ratio = before.bias_kind == "ratio"
    was, now = before.bias - is_ratio, after.bias - is_ratio
    doubt = before.scatter * (abs(before.bias) if is_ratio else 1) / np.sqrt(before.n)
    if abs(was) < coverage_factor(before.n - 1) * doubt or abs(now) > abs(was) / 2:
        return ""
    biases, scatters = (
        [show(s, output.unit) for s in (before, after)] for show in (wording.bias, wording.scatter)
    )
    change = after.scatter / before.scatter
    words = (
        "and lowers the" if change < 0.8 else "but raises the" if change > 1.25 else "with little change in"
    )
    bias, scatter = " to ".join(biases), " to ".join(scatters)
    return f" Calibration removes the bias in {name} ({bias}) {words} scatter ({scatter})."


def summary(
    verdict: Verdict, reason: str, outputs: dict[str, OutputScores], evidence: Evidence, baseline: str | None
) -> str:
    figures = []
    for name, output in outputs.items():
        pair = (
            (output.published, f"for {baseline}" if baseline else "as published"),
            (output.held_out, "held out"),
        )
        if parts := [
            f"{wording.headline(scores, output.unit)} {label}"
            + (f" ({scores.n} of {output.n} values)" if scores.n < output.n else "")
            for scores, label in pair
            if scores
        ]:
            figures.append(f" {name}: {', '.join(parts)}.")
        if output.left_out:
            figures.append(f" {wording.left_out(name, output)}")
    changes = [] if baseline else [_bias_and_scatter(name, output) for name, output in outputs.items()]
    return f"{CAVEATS[evidence]}{verdict.capitalize()}: {reason}.{''.join(figures + changes)}"
