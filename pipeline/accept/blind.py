"""Score the accepted constants on data that they have not seen, and fit those data alone."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ...models.declare import Array
from ..base.wording import listing
from ..fit.campaigns import determined, fitted_alone, only, spare_points
from ..fit.inference.calibration import FittedConstants
from ..fit.inference.interval import Band, predicted_rows
from ..fit.inference.uncertainty import calibration, no_error_bars
from ..fit.records import Alone
from ..fit.setup.dataset import Dataset
from ..fit.setup.setup import Setup
from ..fit.solver.estimate import Estimate
from ..fit.solver.noise import ResidualErrors
from ..fit.solver.problem import Problem
from ..fit.solver.step_sizes import with_steps
from ..score.changes import changes
from ..score.metrics import Measured, scores
from ..score.records import Scores
from .chances import (
    MemberSpread,
    NewData,
    chance_of_wider,
    chances,
    is_more_precise,
    with_correlations,
    worst_test,
)
from .few_readings import with_moderated_noise
from .recognise import Recognised
from .records import ALARM, Accepted, Blind

FOR_PARTS = 0.15  # the weight of the tests of single tables and members, all together
LEAST_GROUP_FREEDOM = 2.0  # with less, a shift of thirty standard deviations would pass
WITHIN_REACH = 4  # accepted standard errors
ROUNDING = 1e-12  # of a value: no error is taken to be smaller
REPRODUCED = 1e-9  # of a value: constants that come this close need no error bars to pass


@dataclass(frozen=True)
class Examined:
    """The blind test, the constants of the new data alone, and why any of those data could not be judged."""

    blind: Blind | None = None
    alone: dict[str, Alone] = field(default_factory=dict)
    unjudged: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def former_labels(data: Dataset, problem: Problem, found: Recognised) -> dict[str, str]:
    """For each constant, its label at acceptance. That differs where its member has been renamed."""
    labels = {}
    for free in problem.free:
        names = found.labels.get(data.study.spec.fit[free.name].per or "", {})
        labels[free.label] = replace(free, level=free.level and names.get(free.level, free.level)).label
    return labels


def _as_accepted(problem: Problem, found: Recognised) -> Problem:
    """With each shared error under the name that its table had, so that it is known for the same error."""

    def former(key: str) -> str:
        table, bar, rest = key.partition("|")
        return found.tables.get(table, table) + bar + rest

    errors = (replace(e, key=former(e.key)) if e.is_shared else e for e in problem.error_sources)
    return replace(problem, error_sources=tuple(errors), curve_effects={})


def _constants(
    accepted: Accepted, problem: Problem, labels: list[str]
) -> tuple[FittedConstants, MemberSpread]:
    """The accepted constants in the order of today's study. A member that is new gets the others' mean."""
    known, unseen = FittedConstants.restored(accepted)
    places, names = list(accepted.parameters), np.array(accepted.calibration.names)
    order = [
        places.index(label) if label in places else unseen[free.name]
        for free, label in zip(problem.free, labels, strict=True)
    ]
    root = known.root[order]
    columns, freedom = [], np.inf
    for name in accepted.calibration.grouped:
        # New members have the uncertainty of that mean in common, and each differs from it on its own.
        is_new = np.array(order) == unseen[name]
        is_own = ~known.root[np.flatnonzero(names == name)].any(axis=0)
        spread = np.linalg.norm(known.root[unseen[name], is_own])
        root[np.ix_(is_new, np.flatnonzero(is_own))] = 0
        added = np.diag(np.where(is_new, spread, 0.0))[:, is_new]
        if is_new.any() and not accepted.calibration.priors[accepted.calibration.names.index(name)]:
            count = int((names == name).sum())
            of_mean = np.where(is_new, spread, 0.0)[:, None]
            added = np.hstack([added * np.sqrt(count), of_mean]) / np.sqrt(count + 1)
            columns += range(root.shape[1], root.shape[1] + added.shape[1])
            freedom = min(freedom, count - 1)
        root = np.hstack([root, added])
    constants = FittedConstants(
        known.theta[order],
        known.scale[order],
        root,
        known.scatter,
        tuple(replace(c, root=c.root[order]) for c in known.components),
        {key: move[order] for key, move in known.sensitivities.items()},
    )
    return constants, MemberSpread(columns, freedom)


def _scores(
    problem: Problem, rows: pd.DataFrame, band: Band, from_start: list[Array | None]
) -> dict[str, Scores]:
    outputs = {}
    for i, target in enumerate(problem.targets):
        measured = Measured(
            problem.measured[:, i],
            target.unit,
            problem.score_weights[:, i],
            None,
            rows["table"].to_numpy(),
            rows["row"].to_numpy(),
            from_start[i],
        )
        if found := scores(measured, band.value[:, i], (band.low[:, i], band.high[:, i])):
            outputs[target.name] = found
    return outputs


def _sizes(problem: Problem) -> Array:
    """Of each output, on the scale of its residuals."""
    return np.where(problem.log, 1, np.nanmax(np.abs(problem.measured), axis=0, initial=1e-30))


def _new_data(
    accepted: Accepted,
    known: FittedConstants,
    members: MemberSpread,
    problem: Problem,
    noise: ResidualErrors,
    slopes: Array,
) -> NewData:
    spreads = np.array([(s.between_rows, s.between_groups) for s in accepted.scatter.values()], dtype=float)
    variances = spreads.T**2 + np.outer([1, 0], (ROUNDING * _sizes(problem)) ** 2)
    # The spread between members has degrees of freedom of its own, and its components come first.
    of_fit = known.components[len(known.components) - len(accepted.calibration.components) :]
    random = replace(members.scaled(known, 0), components=of_fit).without(known.sensitivities.values())
    row_freedom = random.variance(slopes, noise.unshared_variance)[1][problem.observed].min()
    # An output has one estimated variance, between its rows, unless its rows are in groups.
    estimated = [
        component.freedom for component in accepted.calibration.components if not component.is_stated
    ]
    is_grouped = len(estimated) - accepted.calibration.in_stretches > len(problem.targets)
    return NewData(
        problem=problem,
        known=known,
        members=members,
        residuals=problem.residuals(known.theta),
        noise=noise,
        slopes=slopes,
        variances=variances,
        row_freedom=max(float(row_freedom), 1),
        group_freedom=max(min(estimated), LEAST_GROUP_FREEDOM) if is_grouped else None,
    )


def _about(current: Array, new: NewData) -> NewData:
    """With the model taken as linear about today's constants, if those lie within reach of the accepted ones.

    Precise data can see the model bend within the uncertainty of rough constants. That is no contradiction.
    """
    known, problem = new.known, new.problem
    if (np.abs(current - known.theta) > WITHIN_REACH * np.sqrt(np.diag(known.covariance).clip(0))).any():
        return new
    slopes = problem.jacobian(current, known.scale)
    residuals = problem.residuals(current) + slopes @ (known.theta - current) * problem.observed
    return replace(new, residuals=residuals, slopes=slopes) if np.isfinite(residuals).all() else new


def _parts(problem: Problem, rows: pd.DataFrame) -> Iterator[tuple[str, Array]]:
    """The new rows of each table and of each member, where there are several. One could hide among the rest."""
    labels = np.array([free.label for free in problem.free], dtype=object)
    is_measured = problem.observed.any(axis=1)
    for word, names in [
        ("in", rows["table"].to_numpy()),
        *(("for", labels[level.clip(max=len(labels) - 1)]) for level in problem.levels.values()),
    ]:
        if len(distinct := dict.fromkeys(names[is_measured])) > 1:
            yield from ((f"{word} {name}", is_measured & (names == name)) for name in distinct)


def _tests(new: NewData, rows: pd.DataFrame, alone: Estimate | None) -> dict[str, float]:
    """The chance of each test of all the new data, and that of the worst part if it is less than theirs."""
    own = None
    if alone and spare_points(alone) and not no_error_bars(alone) and is_more_precise(new):
        own = (alone.objective.variances, spare_points(alone))
    found = chances(new, own)
    parts = dict(_parts(new.problem, rows))
    of_parts = [
        (chance * len(parts) / FOR_PARTS, f"{name} ({place})")
        for place, chosen in parts.items()
        for name, chance in chances(new.take(chosen)).items()
    ]
    problem = new.problem
    # A reading of a trace is no test, and a robust loss is chosen for data that are known to have outliers.
    is_trace = problem.times is not None or bool(new.correlations)
    if problem.counts.any(axis=1).sum() > 1 and problem.loss == "linear" and not is_trace:
        is_worst, chance = worst_test(new)
        first = rows[is_worst].iloc[0]
        of_parts.append((chance, f"the error of one test ({first['file']}, line {first['line']})"))
    chance, name = min(of_parts, default=(np.inf, ""))
    return found | ({name: chance} if chance < min(found.values()) else {})


def _contradiction(tests: dict[str, float]) -> str:
    if not (failed := [name for name, chance in tests.items() if chance < ALARM]):
        return ""
    verb = "is" if len(failed) == 1 else "are"
    return f"{listing(failed)} {verb} too large to be chance (p = {min(tests.values()):.1g})"


def examine(data: Dataset, setup: Setup, accepted: Accepted, found: Recognised, current: Array) -> Examined:
    """`current` holds the constants of all of today's data, from which the new data are fitted."""
    whole = _as_accepted(setup.problem, found)
    if accepted.calibration.roots:
        whole = with_steps(whole, current)
    is_new = ~found.was_fitted[setup.rows]
    if not whole.observed[is_new].any():
        return Examined()
    problem, needed = only(whole, is_new)
    rows = data.rows.iloc[setup.rows[needed]]
    labels = list(former_labels(data, problem, found).values())
    known, members = _constants(accepted, problem, labels)
    strangers = [
        free.label
        for free, label, is_used in zip(problem.free, labels, problem.used, strict=True)
        if is_used and label not in accepted.parameters
    ]
    has_spread = bool(np.isfinite(known.root).all())
    known = replace(
        known,
        root=np.nan_to_num(known.root),
        components=tuple(replace(c, root=np.nan_to_num(c.root)) for c in known.components),
    )
    noise, slopes = ResidualErrors.of(problem, known.theta), problem.jacobian(known.theta, known.scale)
    band = predicted_rows(known, problem, noise, slopes)
    alone = fitted_alone(problem, current)
    contradiction, chance, wider, unjudged, warnings = "", None, None, [], []
    if not np.isfinite(problem.scaled(band.value)[problem.observed]).all():
        contradiction = "they give no usable result for some of the new data"
    elif strangers and not has_spread:
        unjudged.append(
            f"No value was accepted for {listing(strangers)}, and one member does not show how members differ. "
            "Look at the fit, and accept the study again if it is right."
        )
    elif not np.isfinite(known.scatter).all():
        if (np.abs(problem.residuals(known.theta)) > REPRODUCED * _sizes(problem)).any():
            unjudged.append(
                "The accepted constants have no error bars, so the new data cannot be tested against them. "
                "State the uncertainty of the measurements or add more of them, and accept the study again."
            )
    else:
        old = only(whole, ~is_new)[0]
        new = with_moderated_noise(
            _about(current, _new_data(accepted, known, members, problem, noise, slopes)), old
        )
        if accepted.calibration.in_stretches and old.observed.any():
            new = with_correlations(new, old)
        tests = _tests(new, rows, alone)
        chance, contradiction = min(*tests.values(), 1), _contradiction(tests)
        wider = chance_of_wider(new, old)
        if strangers:
            warnings.append(
                f"No value was accepted for {listing(strangers)}. Those rows were tested only against the mean "
                "and the spread of the accepted members."
            )
    from_start = [None if x is None else x[needed] for x in changes(setup, whole, current)]
    blind = Blind(
        tables=list(dict.fromkeys(rows["table"])),
        outputs=_scores(problem, rows, band, from_start),
        chance=chance,
        chance_of_scatter=wider,
        contradiction=contradiction,
    )
    return Examined(blind, determined(alone, calibration(alone)) if alone else {}, unjudged, warnings)
