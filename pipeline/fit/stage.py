"""The fit stage: a study's constants, with their intervals and warnings."""

import numpy as np

from ...models.declare import Array
from ..base.cautions import cautioned
from ..workspace.document import Key
from . import campaigns, diagnose
from .advice import advice
from .derived import correlations, with_tied
from .inference.bootstrap import MIN_GROUPS, bootstrap
from .inference.budget import constants_by_source
from .inference.calibration import FittedConstants
from .inference.measurement_errors import measurement_errors
from .inference.profile import profile
from .inference.tested import tested
from .inference.uncertainty import calibration, is_in_stretches, no_error_bars
from .records import (
    Chain,
    ConstantError,
    Fit,
    Parameter,
    ProfileCurve,
    Scatter,
    StoredCalibration,
    StoredComponent,
    StoredRoots,
)
from .setup.dataset import Dataset
from .setup.measurements import left_out
from .setup.setup import Setup
from .solver.estimate import CannotFit, Estimate
from .solver.starts import estimate


def estimate_study(data: Dataset, setup: Setup, *keys: Key) -> Estimate:
    spec = data.study.spec
    try:
        return estimate(setup.problem, spec.starts, spec.seed)
    except CannotFit as error:
        row = data.rows.iloc[setup.rows[error.rows[0]]]
        need = (
            "a result above zero, for its log residual" if setup.everything.log.any() else "a finite result"
        )
        where = f"{len(error.rows)} row(s), the first at {row['file']}, line {row['line']}"
        message = (
            f"at its starting values the model lacks {need} in {where}. Change the starts, or exclude it: "
            'exclude = [{ row = "…", reason = "…" }].'
        )
        raise data.study.document.error([*keys, "fit"], message) from None


def _percentiles(samples: Array) -> tuple[float, float]:
    samples = samples[~np.isnan(samples)]
    return (np.quantile(samples, 0.025), np.quantile(samples, 0.975)) if len(samples) else (np.nan, np.nan)


def parameters(fit: Estimate, known: FittedConstants) -> dict[str, Parameter]:
    """The constants with their intervals from the covariance."""
    stderr, factor = known.of_constants()
    degrees_of_freedom = known.variance(np.eye(len(stderr)), scatter=False)[1]
    found = {}
    for index, (free, reason) in enumerate(
        zip(fit.problem.free, diagnose.missing_error_bars(fit), strict=True)
    ):
        value, half = fit.theta[index], factor[index] * stderr[index]
        interval = (max(value - half, free.low), min(value + half, free.high))
        found[free.label] = Parameter(
            value=value,
            stderr=None if reason else stderr[index],
            interval=None if reason else interval,
            unit=free.unit,
            published=free.published,
            degrees_of_freedom=None
            if reason or degrees_of_freedom[index] > 1e6
            else degrees_of_freedom[index],
            intervals={} if reason else {"covariance": interval},
            note=f"No error bar: {reason}." if reason else "",
        )
    return found


def _resampled(
    data: Dataset, fit: Estimate, known: FittedConstants, found: dict[str, Parameter]
) -> tuple[list[str], Chain | None]:
    """Add the profile, bootstrap and posterior intervals to `found`. Returns warnings and the chain's diagnostics."""
    spec, groups = data.study.spec, len(fit.problem.counts)
    warnings, samples, chain, note = [], {}, None, ""
    if all(parameter.stderr is None for parameter in found.values()):
        return warnings, chain
    if spec.bootstrap and groups < MIN_GROUPS:
        note = f"No bootstrap: it needs {MIN_GROUPS} groups and there are {groups}. "
    elif spec.bootstrap:
        samples["bootstrap"] = bootstrap(fit, spec.bootstrap, spec.seed)
    if spec.mcmc_steps and fit.at.own_directions.lost.size:
        warnings.append("MCMC was not run, because some constants are not identifiable.")
    elif spec.mcmc_steps:
        from .inference.mcmc import sample

        samples["mcmc"], chain = sample(fit, known, spec.mcmc_steps, spec.seed)
        if not chain.converged:
            warnings.append(
                "MCMC has not converged: it needs 50 autocorrelation times and R-hat under 1.05. Raise mcmc_steps."
            )
    for index, (label, parameter) in enumerate(found.items()):
        if parameter.interval is None:
            continue
        curve = profile(fit, known, index)
        low, high = np.array(parameter.interval, dtype=float)
        ends = np.array([curve.low, curve.high], dtype=float)
        if not (np.abs(ends - (low, high)) <= 0.25 * (high - low)).all():
            shown = " to ".join("no limit" if np.isnan(end) else f"{end:.4g}" for end in ends)
            warnings.append(
                f"The model is far from linear in {label}: rely on its profile interval, {shown}."
            )
        others = {method: _percentiles(drawn[:, index]) for method, drawn in samples.items()}
        if "mcmc" in others and others["mcmc"][1] - others["mcmc"][0] < 0.6 * (high - low):
            warnings.append(
                f"MCMC gives {label} a much narrower interval. It cannot see runs that differ in shape."
            )
        changes = {
            "intervals": {**parameter.intervals, "profile": (curve.low, curve.high), **others},
            "profile": ProfileCurve(values=curve.values, levels=curve.levels),
            "note": (
                note
                + (
                    "The profile has an open end: the data set no limit there."
                    if np.isnan(ends).any()
                    else ""
                )
            ).strip(),
        }
        found[label] = Parameter.model_validate(parameter.model_dump() | changes)
    return warnings, chain


def _stored(data: Dataset, setup: Setup, fit: Estimate, known: FittedConstants) -> StoredCalibration:
    problem = fit.problem
    numeric = {
        name: value[~np.isnan(value)] for name, value in problem.arguments.items() if value.dtype.kind == "f"
    }
    random = fit.objective.noise.unshared_variance
    sources, parts = constants_by_source(fit, known)
    roots = StoredRoots(
        root=known.root.tolist(),
        components=[component.root.tolist() for component in known.components],
        parts={name: part.tolist() for name, part in parts.items()},
    )
    return StoredCalibration(
        names=[free.name for free in problem.free],
        levels=[free.level for free in problem.free],
        bounds=[(free.low, free.high) for free in problem.free],
        scale=known.scale.tolist(),
        covariance=known.covariance.tolist(),
        components=[
            StoredComponent(
                covariance=c.covariance.tolist(),
                scatter=c.scatter.tolist(),
                freedom=c.degrees_of_freedom,
                is_stated=c.is_stated,
            )
            for c in known.components
        ],
        formula=data.study.spec.formula,
        units={name: quantity.unit for name, quantity in problem.model.arguments.items()},
        constants=setup.constants,
        defaults={name: q.default for name, q in problem.model.arguments.items() if not q.required},
        constant_errors={
            name: ConstantError(u=shift.size[0], moves=known.sensitivities[error.key].tolist())
            for error in problem.error_sources
            for name, shift in error.arguments.items()
            if name in setup.constants
        },
        choices={
            name: sorted(set(value)) for name, value in problem.arguments.items() if value.dtype.kind == "U"
        },
        priors=[free.prior for free in problem.free],
        measurement=np.ma.median(np.ma.array(random, mask=~problem.observed), axis=0).filled(0).tolist(),
        curves={name: curve.tolist() for name, curve in problem.curves.items()},
        ranges={name: (value.min(), value.max()) for name, value in numeric.items() if len(value)},
        tested=tested(problem.arguments, np.flatnonzero(problem.observed.any(axis=1))),
        ties=setup.ties,
        sources=sources,
        parts={name: (known.root @ part @ known.root.T).tolist() for name, part in parts.items()},
        in_stretches=is_in_stretches(fit),
        roots=None if problem.axes is None else roots,
        likeness=measurement_errors(problem, fit.theta),
    )


def calibrate(data: Dataset, setup: Setup, fit: Estimate, key: str, quick: bool) -> Fit:
    known, problem = calibration(fit), fit.problem
    found = parameters(fit, known)
    warnings, chain = ([], None) if quick else _resampled(data, fit, known, found)
    constants, stored = with_tied(setup, fit, known, found), _stored(data, setup, fit, known)
    spreads = np.sqrt(fit.objective.variances) * (np.nan if no_error_bars(fit) else 1)
    spreads[fit.objective.variances < 1e-12 * fit.objective.noise.variance.max(axis=0)] = 0
    compared = campaigns.differing(fit, data.labels("campaign")[setup.rows])
    return Fit(
        key=key,
        name=data.study.name,
        model=problem.model.name,
        evidence=data.evidence,
        quick=quick,
        points=int(problem.observed.sum()),
        groups=len(problem.counts),
        converged=fit.converged,
        parameters={name: each.parameter for name, each in constants.items()},
        correlations=correlations(list(constants.values()), known).tolist(),
        scatter={
            target.name: Scatter(
                residual="log" if target.log else "absolute",
                unit=target.unit,
                between_rows=rows,
                between_groups=groups,
            )
            for target, (rows, groups) in zip(problem.targets, spreads.T, strict=True)
        },
        mcmc=chain,
        warnings=[
            *campaigns.warnings(compared, problem),
            *diagnose.warnings(fit, known),
            *advice(data.study.spec, fit, known),
            *warnings,
            *setup.warnings,
            *_cautions(fit),
            *_rejections(data),
        ],
        assumptions=setup.assumptions,
        left_out=left_out(data, setup.reasons, setup.measurements),
        budgets=[each.budget(name, stored) for name, each in constants.items()],
        seed=data.study.spec.seed,
        calibration=stored,
        campaigns=compared.apart,
        not_compared=compared.not_compared,
    )


def _rejections(data: Dataset) -> list[str]:
    failed = int(data.failed_a_check.sum())
    return [f"{failed} row(s) failed a check and were kept out of the fit."] if failed else []


def _cautions(fit: Estimate) -> list[str]:
    problem = fit.problem
    if not problem.model.cautions:
        return []
    said = cautioned(
        problem.model, {**problem.arguments, **problem.constants(fit.theta)}, problem.outputs(fit.theta)
    )
    return [f"In {rows.sum()} row(s): {sentence}" for sentence, rows in said]
