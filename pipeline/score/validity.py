"""May the model be used? For each output: its error, where that was shown, and what would settle any doubt."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...models.declare import Array
from ..base.wording import count
from ..fit.inference.interval import Band
from ..fit.inference.tested import varied
from ..fit.inference.uncertainty import serial_correlation, stretches
from ..fit.solver.effects import residual_effects
from ..fit.solver.estimate import Estimate
from .agreement import LEVEL, chance_of_bias, chance_of_errors, numerical
from .holdout import MIN_GROUPS
from .least_uncertainty import least_uncertainty
from .left_out import Omitted
from .metrics import Measured
from .records import SPOT_CHECK, Answer, Limit, Validity, worst
from .score_interval import OutputValues, Scored
from .trends import trends

Remedy = tuple[str, str]  # in a few words, and in full


@dataclass(frozen=True)
class Compared:
    """The predictions that a study is judged by: held out, or as they are where nothing is fitted.

    `stated` is their validation uncertainty, on the scale of the residuals. `groups` numbers what is held out
    together, and `tests` the separate tests. They differ where readings are held out of a history.
    `doubt` says why the tests may not be those that were made.
    """

    fit: Estimate
    band: Band
    stated: Array
    groups: Array
    tests: Array
    campaigns_differ: bool
    doubt: str

    def by_output(self, outputs: Iterable[Measured]) -> list[OutputValues]:
        """For each output."""
        problem = self.fit.problem
        errors = [error for error in problem.error_sources if error.is_shared and not error.is_noise]
        effects = residual_effects(problem, self.fit.theta, problem.arguments, errors)[0] if errors else []
        found = []
        for place, (observed, output) in enumerate(zip(problem.observed.T, outputs, strict=True)):
            measured, band = problem.measured[observed, place], self.band
            predicted, low, high = (part[observed, place] for part in (band.value, band.low, band.high))
            inside = np.where(np.isnan(low), np.nan, (low <= measured) & (measured <= high))
            shared: dict[tuple[str, str], Array] = {}
            for error, effect in zip(errors, effects, strict=True):
                own = effect[observed, place] * (measured if problem.log[place] else 1)
                shared[error.name, error.key] = shared.get((error.name, error.key), 0) + own
            is_series = len(np.unique(self.tests)) == len(self.tests) and serial_correlation(self.fit, place)
            found.append(
                OutputValues(
                    measured,
                    predicted,
                    inside,
                    problem.score_weights[observed, place],
                    self.tests[observed],
                    output.basis[observed],
                    shared,
                    stretches(problem)[observed] if is_series else None,
                )
            )
        return found


def _more(tests: int, why: str) -> Remedy:
    more = count(tests, "more test")
    return more, f"{more.capitalize()} would {why}."


def _lacks_predictions(compared: Compared, values: OutputValues) -> Remedy | None:
    if not len(values.measured):
        return "a measurement", "No value of it is left to compare with. Mend or add its measurements."
    if np.isfinite(values.predicted).all():
        return None
    if not compared.fit.problem.free:
        return (
            "a result for every test",
            "The model gives no result for some tests. Mend their inputs, or exclude them.",
        )
    if (tests := len(np.unique(compared.groups))) < MIN_GROUPS and np.isnan(values.predicted).all():
        return _more(MIN_GROUPS - tests, "let each be predicted from the others")
    remedy = "Some tests cannot be predicted from the others. Repeat them, or fit fewer constants."
    return "repeated tests, or fewer constants", remedy


def _for_limit(limit: Limit, tests: int) -> Remedy:
    if limit.note:
        return "the values left out", f"{limit.note} Mend those values, or test them again."
    if limit.interval is None:
        return _more(max(MIN_GROUPS - tests, 1), f"give the {limit.score} an interval")
    if limit.more_tests:
        more = count(limit.more_tests, "more test")
        return f"about {more}", f"About {more} like these would settle the limit on the {limit.score}."
    if limit.source:
        remedy = f"More tests would not settle this. The error from {limit.source} must be smaller."
        return f"a smaller error from {limit.source}", remedy
    return (
        "a better model, or another limit",
        f"The {limit.score} lies too near its limit for 1,000 more tests to settle it.",
    )


def _agreement(compared: Compared, place: int, others: Omitted) -> tuple[Validity, float, Remedy]:
    """With the chance of errors so large."""
    fit, name = compared.fit, compared.fit.problem.targets[place].name
    problem, observed = fit.problem, fit.problem.observed[:, place]
    state = (
        f"To judge it, state the uncertainty of {name} in its manifest, or set a limit on its error in the study, "
        f"as in outputs.{name}.limits = {{ rmse = … }}."
    )
    on_output = (
        any(name in error.outputs for error in problem.error_sources)
        or fit.objective.noise.systematic[:, place].any()
    )
    if not (problem.stated[place] or on_output):
        return "cannot tell", np.nan, ("an uncertainty, or a limit", state)
    errors = problem.scaled(compared.band.value) - problem.scaled(problem.measured)
    deviation = np.hypot(compared.stated, numerical(fit))
    chance = chance_of_errors(fit, place, errors[:, place], deviation[:, place], compared.groups)
    if chance < LEVEL and not problem.stated[place] and not (chance := chance_of_bias(fit, place)) < LEVEL:
        remedy = (
            f"The shared errors of {name} do not explain its scatter. State its noise too, as uncertainty."
        )
        return "cannot tell", np.nan, ("its noise stated", remedy)
    if chance < LEVEL or compared.campaigns_differ:
        return "disagrees", chance, ("", "")
    if (refused := int(others.is_refused.sum())) > observed.sum() / 4:
        remedy = f"The model or a check turned away {count(refused, 'value')}. Mend or exclude them."
        return "cannot tell", chance, ("the values left out", remedy)
    return "agrees", chance, ("", "")


def _tightest_limit(scored: Scored, others: Omitted) -> float:
    """Return the least limit that would have the validity "meets", or NaN if there are too few tests to name one."""
    if scored.compared.count <= SPOT_CHECK:
        return np.nan
    with_others = Scored(scored.score, scored.compared.and_also(others), scored.is_ratio).value
    return float(np.maximum(scored.interval()[1], with_others))


def answer(
    compared: Compared,
    place: int,
    values: OutputValues,
    output: Measured,
    limits: list[Limit],
    others: Omitted,
) -> Answer:
    """`limits` are this output's own."""
    problem, is_ratio = compared.fit.problem, output.has_ratios
    observed, scored = problem.observed[:, place], Scored("mape" if is_ratio else "rmse", values, is_ratio)
    validity, chance, remedy, found = "cannot tell", np.nan, _lacks_predictions(compared, values), []
    inputs, bias = varied(problem.arguments, observed), Scored("bias", values, is_ratio)
    uncertainty = least = np.nan
    # A change from the start is measured to so many units, and not to a share of itself.
    in_percent = bool(problem.log[place] or (is_ratio and output.change is None and (values.basis > 0).all()))
    with np.errstate(all="ignore"):
        low, high = scored.interval()
        tightest, is_biased = _tightest_limit(scored, others), bool(bias.interval()[0] > 0)
        if remedy is None:
            validity, chance, remedy = _agreement(compared, place, others)
            scale = np.abs(values.basis) / 100 if is_ratio else 1.0
            errors = values.predicted - values.measured
            if np.abs(errors).max() > 1e-9 * np.abs(values.measured).max():
                is_relative = is_ratio and problem.log[place]
                scaled = errors / scale if is_relative else errors
                found = list(trends(inputs, scaled, values.weights, compared.groups[observed]))
                if validity == "cannot tell" and not (problem.stated[place] or limits):
                    least = least_uncertainty(compared.fit, place, compared.groups, in_percent)
                    least *= 100 if in_percent else 1
            if output.u is not None or values.shared:
                u = np.hypot(compared.stated, numerical(compared.fit))[observed, place]
                u = np.maximum(u, np.sqrt(compared.fit.objective.noise.variance[observed, place]))
                uncertainty = np.average(
                    u * (values.measured if problem.log[place] else 1) / scale, weights=values.weights
                )
            if limits:
                validity = worst(limit.validity for limit in limits)
                open_limits = [limit for limit in limits if limit.validity == validity == "cannot tell"]
                remedy = _for_limit(open_limits[0], values.count) if open_limits else ("", "")
    if compared.doubt:
        validity = "cannot tell" if validity == "agrees" else validity
        tightest, remedy = np.nan, ("the runs named", compared.doubt)
    is_within = compared.tests.max() < compared.groups.max()
    return Answer(
        validity=validity,
        score="mape" if is_ratio else "rmse",
        error=scored.value,
        interval=None if np.isnan(low + high) else (low, high),
        uncertainty=uncertainty or None,
        chance=chance,
        tests=values.count,
        ranges={name: (np.nanmin(x), np.nanmax(x)) for name, x in inputs.items()},
        units={name: problem.model.arguments[name].unit for name in inputs},
        trends=found,
        needs=remedy[0],
        to_settle=remedy[1],
        tightest_limit=tightest,
        least_uncertainty=least,
        is_least_relative=in_percent,
        bias=bias.signed,
        is_biased=is_biased,
        in_stretches=values.stretches is not None,
        campaigns_differ=compared.campaigns_differ,
        is_interpolation=bool(is_within and problem.free and np.isfinite(scored.value)),
        runs_unknown=bool(compared.doubt),
    )
