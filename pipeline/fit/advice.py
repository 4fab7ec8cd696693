"""Settings of a study that do not do what its author is likely to have meant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..base.wording import listing, number, with_unit
from ..workspace.study import StudySpec
from .inference.calibration import FittedConstants
from .solver.estimate import CannotFit, Estimate, refit

MOVED = 1.15  # times the error of the plain fit
# A constant has moved if it has by a standard error, or else by both of these.
NOTICED_ERRORS = 0.1  # standard errors
NOTICED_SHARE = 0.02  # of its value
MOST_SHOWN = 6  # constants


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _grouping(fit: Estimate) -> Iterator[str]:
    problem = fit.problem
    for target, counts in zip(problem.targets, problem.counts.T, strict=True):
        if target.has_group_error and counts.max() <= 1 < counts.sum():
            yield (
                f"The systematic uncertainty of {target.name} is shared within each group, and every group is one "
                "row, so they share nothing and it averages out. Set group, or state it in the manifest."
            )


def _offsets(spec: StudySpec, fit: Estimate, known: FittedConstants) -> Iterator[str]:
    """A user checks a fit against plain least squares, so where offsets have moved it, both are shown."""
    problem = fit.problem
    if spec.offsets is not None or not (problem.free and (problem.counts > 1).any()):
        return
    if not fit.objective.variances[1].any() and np.ptp(problem.weights[problem.observed]) == 0:
        return
    lead, unit = ("Grouping", "group") if spec.group else ("Offsets", "trace")
    plain = None
    with suppress(CannotFit):
        plain = refit(replace(problem, offsets=False), fit.theta)
    if plain is None or not plain.converged:
        yield (
            f"Each {unit} may have an offset in this fit. Plain least squares found no minimum, so it is not known "
            "whether the offsets moved the constants. Write offsets = true in the study to keep this fit."
        )
        return
    ratios = {}
    for place, target in enumerate(problem.targets):
        if (observed := problem.observed[:, place]).any():
            own, least = (
                _rms(problem.residuals(theta)[observed, place]) for theta in (fit.theta, plain.theta)
            )
            ratios[target.name] = own / least if least else 1.0
    gaps, stderr = np.abs(plain.theta - fit.theta), known.of_constants()[0]
    is_moved = (gaps > stderr) | (
        (gaps > NOTICED_ERRORS * stderr) & (gaps > NOTICED_SHARE * np.abs(fit.theta))
    )
    is_moved &= stderr > 0
    output = max(ratios, key=ratios.__getitem__)
    # The author of a group has asked for offsets, and hears of them only if the curve leaves the data.
    if not (ratios[output] > MOVED or (is_moved.any() and not spec.group)):
        return

    def constants(theta: Array) -> str:
        shown = np.sort(np.argsort(-gaps / np.where(stderr > 0, stderr, np.inf))[:MOST_SHOWN])
        return listing(
            [
                f"{problem.free[i].label} = {with_unit(number(float(theta[i]), 5), problem.free[i].unit)}"
                for i in shown
            ]
        )

    message = (
        f"{lead} moved the fit: each {unit} may have an offset and counts alike, which gives "
        f"{constants(fit.theta)}. Plain least squares gives {constants(plain.theta)}"
    )
    if ratios[output] > MOVED:
        message += (
            f", and {output} lies {ratios[output]:.1f} times as far from the first fit as from that one"
        )
    message += ". Write offsets = false in the study for the plain fit, or offsets = true to keep this one."
    if spec.group:
        message += (
            f' If the groups are only to be held out, write hold_out = "{spec.group}" in place of group.'
        )
    yield message


def _decades(spec: StudySpec, fit: Estimate) -> Iterator[str]:
    problem = fit.problem
    for place, target in enumerate(problem.targets):
        observed = problem.observed[:, place]
        values, residuals = problem.measured[observed, place], fit.at.residuals[observed, place]
        is_chosen = target.name in spec.outputs and spec.outputs[target.name].residual
        if is_chosen or target.log or target.stated or target.unit == "K" or len(values) < 6:
            continue
        if not 0 < 30 * values.min() < values.max():
            continue
        small, _, large = np.array_split(np.argsort(values), 3)
        relative = residuals[small] / values[small]
        grows = _rms(residuals[large]) > 3 * _rms(residuals[small])
        is_missed = abs(residuals[small].mean()) > 4 * residuals[small].std(ddof=1) / np.sqrt(len(small))
        if (grows or is_missed) and np.abs(relative).mean() > max(
            0.03, 2 * np.abs(residuals / values)[large].mean()
        ):
            decades = np.log10(values.max() / values.min())
            yield (
                f"{target.name} spans {decades:.1f} decades, and its large values rule the "
                f"fit: the small ones are {100 * np.abs(relative).mean():.0f} % off. If its errors are a share of the "
                f'value, set residual = "log" under [outputs.{target.name}].'
            )


def advice(spec: StudySpec, fit: Estimate, known: FittedConstants) -> list[str]:
    return [*_grouping(fit), *_offsets(spec, fit, known), *(_decades(spec, fit) if fit.problem.free else ())]
