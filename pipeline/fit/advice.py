"""Settings of a study that do not do what its author is likely to have meant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..workspace.study import StudySpec
from .solver.estimate import CannotFit, Estimate, refit

MOVED = 1.15  # times the error of the ungrouped fit


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _grouping(spec: StudySpec, fit: Estimate) -> Iterator[str]:
    problem = fit.problem
    for target, counts in zip(problem.targets, problem.counts.T, strict=True):
        if target.has_group_error and counts.max() <= 1 < counts.sum():
            yield (
                f"The systematic uncertainty of {target.name} is shared within each group, and every group is one "
                "row, so they share nothing and it averages out. Set group, or state it in the manifest."
            )
    if not (spec.group and problem.free and problem.runs is None and (problem.counts > 1).any()):
        return
    try:
        plain = refit(replace(problem, group=np.arange(len(problem.group))), fit.theta)
    except CannotFit:
        return
    for place, target in enumerate(problem.targets):
        observed = problem.observed[:, place]
        grouped, ungrouped = (
            _rms(problem.residuals(theta)[observed, place]) if observed.any() else 0.0
            for theta in (fit.theta, plain.theta)
        )
        if plain.converged and grouped > MOVED * ungrouped > 0:
            yield (
                f"Grouping moved the fit: {target.name} lies {grouped / ungrouped:.1f} times as far from it as from "
                "the ungrouped one, since each group may have an offset and counts alike. If the groups are only "
                f'to be held out together, write hold_out = "{spec.group}" in place of group.'
            )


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


def advice(spec: StudySpec, fit: Estimate) -> list[str]:
    return [*_grouping(spec, fit), *(_decades(spec, fit) if fit.problem.free else ())]
