"""Did calibration help? The answer rests on held-out error and how uncertain that is."""

import numpy as np
from scipy.special import fdtrc

from ...models.declare import Array
from ..base.records import Evidence
from ..fit.inference.calibration import FittedConstants, coverage_factor
from ..fit.inference.interval import Band
from ..fit.inference.uncertainty import no_error_bars
from ..fit.solver.estimate import Estimate
from ..fit.solver.problem import Problem
from . import wording
from .records import Gain, OutputScores, Verdict

RULED_OUT = 0.03  # the chance below which data rule out the published prediction
LARGE = 0.25  # of the typical error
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
    totals = np.where(problem.observed, problem.score_weights * errors, 0).sum(axis=1)
    return np.bincount(tests, totals) / np.bincount(tests, problem.score_weights.sum(axis=1))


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


def _chance_of_published(fit: Estimate, known: FittedConstants, published: Array) -> float:
    """How likely the fit would lie so far from this prediction if that were right. NaN if it cannot be said.

    The gap between the predictions stands for the gap between the constants, which a curved model would distort.
    """
    problem, objective, directions = fit.problem, fit.objective, fit.at.own_directions
    with np.errstate(invalid="ignore"):  # the logarithms of two zeros, in a row that was not measured
        gap = np.where(problem.observed, problem.scaled(published) - problem.response(fit.theta), 0)
    if no_error_bars(fit) or not (directions.basis.size and np.isfinite(gap).all()):
        return np.nan
    moved = directions.q.T @ objective.whitened(gap[..., None], np.zeros((len(objective.priors[1]), 1)))[:, 0]
    back = np.linalg.pinv(directions.basis * directions.lengths[:, None]) * directions.lengths
    pull = np.linalg.lstsq((back @ known.root) @ (back @ known.root).T, moved)[0]
    degrees_of_freedom = float(known.variance(pull @ back, scatter=False)[1])
    return float(fdtrc(len(moved), min(max(degrees_of_freedom, 1), 1e6), max(pull @ moved, 0) / len(moved)))


def _judge(found: Gain, chance: float, is_own: bool) -> Verdict:
    """The mean error must move as the typical one does.

    A gain is shown by its own interval, or by its size where the data also rule out the published prediction.
    A fit that has only taken up its data's shared errors gains on those data alone, and `chance` tells that too.
    """
    low, high, typical, mean = (value or 0.0 for value in (*found.interval, found.value, found.of_mean))
    is_shown = (low > 0 and not (is_own and chance >= RULED_OUT)) or (typical > LARGE and chance < RULED_OUT)
    if is_shown and mean > 0:
        return "better than published"
    return "worse" if high < 0 and mean <= 0 else "no demonstrable gain"


def of_study(
    fit: Estimate,
    known: FittedConstants,
    published: Array | None,
    held: Band | None,
    fold: Array | None,
    method: str,
    spread: Array,
    tests: Array,
    is_own: bool,
) -> tuple[Verdict, str, Gain | None]:
    """With its reason. The `published` prediction `is_own` unless it is a rival's."""
    problem = fit.problem
    if not problem.free:
        return "no comparison", "the study fits nothing, so it only scores the published constants", None
    if fold is None or held is None:
        return "too little data", method, None
    after = group_errors(problem, held.value, spread, tests)
    if lost := int(np.isnan(after).sum()):
        return (
            "too little data",
            f"{lost} of {len(after)} groups cannot be predicted from a fit to the others",
            None,
        )
    if published is None:
        return "no comparison", "there are no published constants to compare with", None
    if (found := gain(group_errors(problem, published, spread, tests), after, len(np.unique(fold)))) is None:
        cause = (
            "the published prediction covers too few groups" if len(after) > 2 else "two groups are too few"
        )
        return "too little data", f"{cause} to compare", None
    low, high, value = (100 * (x or 0) for x in (*found.interval, found.value))
    outcome = _judge(found, chance := _chance_of_published(fit, known, published), is_own)
    reason = f"held out, the typical error is {abs(value):.0f} % {'smaller' if value >= 0 else 'larger'}"
    if outcome == "better than published" and low <= 0:
        return (
            outcome,
            f"{reason}, and the data rule out the published prediction (p = {max(chance, 1e-9):.1g})",
            found,
        )
    reason += f" (95 % interval of the gain: {low:.0f} to {high:.0f} %)"
    if outcome == "no demonstrable gain" and low > 0 and chance >= RULED_OUT:
        reason += ", but the errors of the data could account for that"
    return outcome, reason, found


def _bias_and_scatter(name: str, output: OutputScores) -> str:
    """Says what became of the bias, where the published constants clearly had one."""
    before, after = output.published, output.held_out
    if not (before and after and before.bias and after.bias and before.scatter and after.scatter):
        return ""
    is_ratio = before.bias_kind == "ratio"
    was, now = before.bias - is_ratio, after.bias - is_ratio
    standard_error = before.scatter * (abs(before.bias) if is_ratio else 1) / np.sqrt(before.n)
    if abs(was) < coverage_factor(before.n - 1) * standard_error or abs(now) > abs(was) / 2:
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
