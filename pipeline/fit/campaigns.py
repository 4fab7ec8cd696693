"""Parts of a study's data fitted alone, so that a fit of them all cannot hide that they differ."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import stdtr

from ...models.declare import Array
from ..base.wording import listing, plus_minus, with_unit
from .inference.calibration import FittedConstants
from .inference.uncertainty import calibration, no_error_bars
from .records import Alone
from .solver.estimate import CannotFit, Estimate, refit
from .solver.problem import Problem
from .solver.step_sizes import with_steps

DIFFERENT = 0.01  # how often campaigns that agree may be said to differ
UNDETERMINED = (
    1e-3  # a constant with more than this share in a direction of no effect has no value of its own
)


def only(problem: Problem, wanted: Array) -> tuple[Problem, Array]:
    """The problem with only these rows measured, and the rows that it needs: of a history, its whole run."""
    problem = replace(problem, measured=np.where(wanted[:, None], problem.measured, np.nan))
    needed = wanted if problem.runs is None else np.isin(problem.runs, problem.runs[wanted])
    return problem.take(needed), needed


def fitted_alone(part: Problem, start: Array) -> Estimate | None:
    """The fit of these rows without any prior, or None if they cannot be fitted."""
    if not part.free or not part.observed.any():
        return None
    part = replace(
        part,
        free=tuple(replace(free, prior=None) for free in part.free),
        curve_effects={e.key: part.curve_effect(start, e) for e in part.error_sources if e.curves},
    )
    try:
        fit = refit(with_steps(part, start), start)
    except (CannotFit, np.linalg.LinAlgError):
        return None
    return fit if fit.converged else None


def determined(fit: Estimate, known: FittedConstants) -> dict[str, Alone]:
    """The constants that a fit determines, by label."""
    is_lost = np.linalg.norm(fit.at.own_directions.lost, axis=0) > UNDETERMINED
    stderr = known.of_constants()[0] * (np.nan if no_error_bars(fit) else 1)
    return {
        free.label: Alone(value=fit.theta[index], stderr=stderr[index])
        for index, free in enumerate(fit.problem.free)
        if not is_lost[index]
    }


def spare_points(fit: Estimate) -> float:
    """The degrees of freedom with which a fit knows its own scatter. Those of traces are between the traces."""
    within, between = fit.at.degrees_of_freedom.sum(axis=1)
    if not fit.problem.scatter and fit.problem.stated.all():
        return np.inf
    return float(between if (fit.problem.counts > 1).any() else within)


def _chance(index: int, fits: list[tuple[Estimate, FittedConstants]]) -> float:
    """Welch's test of one constant of two fits. An error that the two share moves both, and so cancels."""
    (_, first), (_, second) = fits
    variances = np.array([known.covariance[index, index] for _, known in fits])
    common = sum(
        move[index] * second.sensitivities[key][index]
        for key, move in first.sensitivities.items()
        if key in second.sensitivities
    )
    shared = np.array([sum(move[index] ** 2 for move in known.sensitivities.values()) for _, known in fits])
    if (total := variances.sum() - 2 * common) <= 0:
        return 1.0
    welch_sum = (((variances - shared) / total) ** 2 / [spare_points(fit) for fit, _ in fits]).sum()
    gap = abs(first.theta[index] - second.theta[index])
    return float(2 * stdtr(1 / max(welch_sum, 1e-9), -gap / np.sqrt(total)))


@dataclass(frozen=True)
class Comparison:
    """`apart` has each campaign's own constants, if any two differ. `not_compared` says what was left out, and why."""

    apart: dict[str, dict[str, Alone]] = field(default_factory=dict)
    not_compared: dict[str, str] = field(default_factory=dict)


def _why_incomparable(alone: Estimate | None) -> str:
    if alone is None:
        return "it cannot be fitted alone"
    if reason := no_error_bars(alone):
        return f"alone it has no error bars, since {reason}"
    if not spare_points(alone):
        kind = "runs" if (alone.problem.counts > 1).any() else "points"
        return f"it has too few {kind} to show its own scatter"
    return ""


def differing(fit: Estimate, campaigns: Array) -> Comparison:
    """Compare the constants that the campaigns give alone. `campaigns` names that of each row."""
    names, problem = list(dict.fromkeys(campaigns)), fit.problem
    if len(names) < 2:
        return Comparison()
    parts = {name: only(problem, campaigns == name)[0] for name in names}
    # A constant that belongs to one campaign, as with per = "campaign", is not meant to be compared.
    is_common = np.sum([part.used for part in parts.values()], axis=0) > 1
    if not is_common.any():
        return Comparison()
    estimates = {name: fitted_alone(part, fit.theta) for name, part in parts.items()}
    fits = {name: (alone, calibration(alone)) for name, alone in estimates.items() if alone}
    constants = {name: determined(*pair) for name, pair in fits.items()}
    causes = {name: _why_incomparable(alone) for name, alone in estimates.items()}
    comparable = [name for name in names if not causes[name]]
    for name in comparable:
        common = [
            free for free, is_own in zip(problem.free, is_common & parts[name].used, strict=True) if is_own
        ]
        if lacking := [free.label for free in common if free.label not in constants[name]]:
            causes[name] = f"alone it does not determine {listing(lacking)}"
    chances = [
        _chance(index, [fits[name] for name in pair])
        for pair in itertools.combinations(comparable, 2)
        for index, free in enumerate(problem.free)
        if all(free.label in constants[name] for name in pair)
    ]
    is_different = min(chances, default=1) * max(len(chances), 1) < DIFFERENT
    return Comparison(
        {name: own for name, own in constants.items() if own and is_different},
        {name: cause for name, cause in causes.items() if cause},
    )


def _on_the_uncompared(causes: dict[str, str]) -> list[str]:
    if not causes:
        return []
    by_cause = {cause: [name for name in causes if causes[name] == cause] for cause in causes.values()}
    parts = [
        f"{'each of ' * (len(names) > 1)}{listing(names)} ({cause})" for cause, names in by_cause.items()
    ]
    return [
        f"Not compared with the other campaigns: {'; '.join(parts)}. "
        "The fit could hide a difference there, so look at the residuals."
    ]


def warnings(compared: Comparison, problem: Problem) -> list[str]:
    apart, uncompared = compared.apart, _on_the_uncompared(compared.not_compared)
    if not apart:
        return uncompared
    units = {free.label: free.unit for free in problem.free}
    parts = [
        f"{name} gives "
        + ", ".join(
            f"{label} = {with_unit(plus_minus(c.value, c.stderr), units[label])}" for label, c in own.items()
        )
        for name, own in apart.items()
    ]
    return [
        f"The campaigns differ by more than their uncertainties explain. Fitted alone, {'; '.join(parts)}. "
        'Find the cause, state the errors that each campaign shares, or fit with per = "campaign".',
        *uncompared,
    ]
