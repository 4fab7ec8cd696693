"""What is doubtful about a fit, in plain words."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..base.units import pretty
from ..base.wording import listing
from .inference.calibration import FittedConstants
from .inference.uncertainty import (
    STRETCHES,
    calibration,
    influence,
    is_in_stretches,
    no_error_bars,
    serial_correlation,
)
from .solver.estimate import Estimate, at_bound, refit

COLLINEAR = 5  # Brun, Reichert and Künsch (2001) put the critical collinearity index at 5 to 20


def _combination(fit: Estimate, direction: Array) -> tuple[list[str], str]:
    """The constants in a direction of little effect, and a move along it in words."""
    members = np.flatnonzero(np.abs(direction) > 0.05 * np.abs(direction).max())
    move = direction / fit.at.own_directions.lengths
    lead = members[np.argmax(np.abs(move / fit.objective.scale)[members])]
    move = move * 0.1 * fit.objective.scale[lead] / move[lead]
    steps = []
    for index in members:
        free, value = fit.problem.free[index], abs(fit.theta[index])
        size = f"{abs(move[index]):.2g} {pretty(free.unit)}".strip()
        if abs(move[index]) < value:
            size = f"{100 * abs(move[index]) / value:.2g} %"
        steps.append(f"{'raising' if move[index] > 0 else 'lowering'} {free.label} by {size}")
    return [fit.problem.free[index].label for index in members], listing(steps)


def _why_flat(fit: Estimate, index: int) -> str:
    """A constant with no slope where the fit ended may still matter at another value."""
    problem, free = fit.problem, fit.problem.free[index]
    values = np.concatenate([sign * 10.0 ** np.arange(-12, 13, 4) for sign in (1, -1)]).clip(
        free.low, free.high
    )
    thetas = np.tile(fit.theta, (len(np.unique(values)), 1))
    thetas[:, index] = np.unique(values)
    moved, here = (
        problem.responses(thetas, problem.arguments)[:, problem.observed],
        problem.response(fit.theta)[problem.observed],
    )
    if (np.isfinite(moved) & ~np.isclose(moved, here, 1e-12, 0)).any():
        return "it matters only far from where the fit ended (give it a start, or test where it matters)"
    return "it has no effect on these data"


def missing_error_bars(fit: Estimate) -> list[str]:
    """For each constant, why it has no error bar, or ""."""
    lost = np.linalg.norm(fit.at.own_directions.lost, axis=0)
    reasons = []
    for index, share in enumerate(lost):
        if share > 1e-3 and not fit.at.slopes[..., index].any():
            reasons.append(_why_flat(fit, index))
        elif share > 1e-3:
            reasons.append("the data cannot separate it from the other constants")
        else:
            reasons.append(no_error_bars(fit))
    return reasons


def _identifiability(fit: Estimate, known: FittedConstants) -> Iterator[str]:
    directions, labels = fit.at.own_directions, [free.label for free in fit.problem.free]
    idle = ~fit.at.slopes.any(axis=(0, 1)) & (np.linalg.norm(directions.lost, axis=0) > 1e-3)
    for index in np.flatnonzero(idle):
        why = _why_flat(fit, int(index)).removeprefix("it ")
        yield f"Not identifiable: {labels[index]} {why}, so its value means nothing."
    tangled = directions.lost * ~idle
    for direction in np.linalg.svd(tangled)[2][: len(tangled) - idle.sum()] if tangled.size else ():
        names, move = _combination(fit, direction)
        yield f"Not identifiable: {listing(names)} act as one; {move} changes nothing. Fix one, or give it a prior."
    if no_error_bars(fit):
        return
    stderr, factor = known.of_constants()
    vague = factor * stderr > 0.5 * np.abs(fit.theta)
    if directions.collinearity > COLLINEAR and (vague & (np.abs(directions.weakest) > 0.3)).any():
        names, move = _combination(fit, directions.weakest)
        yield (
            f"Poorly identified: {listing(names)} are nearly not identifiable together; {move} hardly changes the "
            "fit. Do not use one without the others. Fix one, give it a prior, or test at other conditions."
        )
    for other in fit.other_minima if not directions.lost.size else ():
        if (np.abs(other - fit.theta) > 3 * factor * stderr).any():
            values = listing([f"{label} = {value:.4g}" for label, value in zip(labels, other, strict=True)])
            yield f"Not unique: another start fits as well with {values}. Bounds can choose between them."
            break


def _evidence(fit: Estimate, known: FittedConstants) -> Iterator[str]:
    problem, constants = fit.problem, len(fit.theta)
    points, groups = round(float(problem.weights.sum())), problem.groups[0]
    if points < max(3 * constants, constants + 3):
        yield f"Too few points: {points} for {constants} constant(s). The intervals rest on very little."
    if reason := no_error_bars(fit):
        yield f"No error bars: {reason}. State an uncertainty, or add data."
        return
    found, stderr = influence(fit), known.of_constants()[0]
    if len(groups) == 1 and points > 1:
        yield "One run drives the result: it is the only one, so the intervals know nothing of how runs differ."
    if len(groups) < 3:
        return
    if found.essential.any() and not problem.levels:
        names = listing([str(name) for name in groups[found.essential][:5]])
        yield f"One run drives the result: without {names} the constants cannot be determined."
    shifts = np.abs(found.shifts @ fit.at.own_directions.basis.T) / np.where(stderr > 0, stderr, np.inf)
    group, index = np.unravel_index(np.argmax(shifts), shifts.shape)
    others = np.sqrt(np.mean(np.delete(shifts[:, index], group) ** 2))
    # In a small campaign some run always moves the fit by a standard error, so it must also stand apart.
    if len(groups) > 3 and shifts[group, index] > max(0.9, 5 * others):
        yield (
            f"One run drives the result: leaving out {groups[group]} moves {problem.free[index].label} "
            f"by {shifts[group, index]:.1f} standard errors."
        )


def _priors(fit: Estimate) -> Iterator[str]:
    """A prior that the data contradict can hide in the scatter, so they are also fitted without it."""
    free = fit.problem.free
    if not any(entry.prior for entry in free):
        return
    alone = refit(replace(fit.problem, free=tuple(replace(entry, prior=None) for entry in free)), fit.theta)
    stderr, factor = calibration(alone).of_constants()
    for entry, value, half, unknown in zip(
        free, alone.theta, factor * stderr, missing_error_bars(alone), strict=True
    ):
        if (
            entry.prior
            and not unknown
            and abs(value - entry.prior[0]) > 1.5 * np.hypot(half, 1.96 * entry.prior[1])
        ):
            yield (
                f"The data contradict the prior on {entry.label}: alone they give {value:.4g}, against "
                f"{entry.prior[0]:.4g} ± {entry.prior[1]:.2g}. The result is a compromise that neither supports."
            )


def _residuals(fit: Estimate) -> Iterator[str]:
    problem, objective = fit.problem, fit.objective
    # Shared errors are allowed for already, and explain no scatter from row to row.
    left = replace(objective, weights=1.0 * problem.observed).whiten(fit.at.residuals[..., None])[..., 0]
    random = objective.noise.unshared_variance
    for index, target in enumerate(problem.targets):
        observed = problem.observed[:, index]
        errors, stated = left[observed, index], random[observed, index]
        scatter = objective.variances[:, index].sum()
        if target.stated and observed.any():
            ratio = (
                np.sqrt(1 + scatter / np.median(stated)) if problem.scatter else np.sqrt((errors**2).mean())
            )
            if ratio > 1.5:
                outcome = (
                    "The intervals allow for it."
                    if problem.scatter
                    else "With scatter = false the intervals are too narrow."
                )
                yield f"{target.name} scatters {ratio:.1f} times as much as its stated uncertainties explain. {outcome}"
        if correlation := serial_correlation(fit, index):
            outcome = (
                f"are widened to what {STRETCHES} stretches of the rows show. If the rows are several runs, set "
                "group to the column that names them"
                if is_in_stretches(fit)
                else "are too narrow. If the rows are a trace, set group to the column that names the run, "
                "or set offsets = false"
            )
            if problem.times is not None:
                outcome = f"are widened to what {STRETCHES} stretches of this one run show"
            yield (
                f"Neighbouring rows of {target.name} err together (correlation {correlation:.2f}), so the "
                f"intervals {outcome}."
            )
    if (discounted := int((objective.weights < 0.5 * problem.weights).sum())) > 0:
        yield f"The {problem.loss} loss gave {discounted} outlying value(s) less than half their weight."


def warnings(fit: Estimate, known: FittedConstants) -> list[str]:
    if not fit.problem.free:
        return []
    found = []
    if not fit.converged:
        found.append(
            "Not converged: the fit stopped short of a minimum. Give better starting values, or more starts."
        )
    for free, value, stuck in zip(
        fit.problem.free, fit.theta, at_bound(fit.objective, fit.theta), strict=True
    ):
        if stuck:
            bound = free.low if value - free.low < free.high - value else free.high
            found.append(
                f"At a bound: {free.label} stopped at {bound:g}. "
                "The data would take it further, so its interval is cut off there."
            )
    return [*found, *_identifiability(fit, known), *_evidence(fit, known), *_priors(fit), *_residuals(fit)]
