"""How likely the errors on new data are, if the accepted constants hold. docs/statistics.md gives the equations."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import chdtri, expit, fdtr, fdtrc

from ...models.declare import Array
from ..fit.inference.calibration import FittedConstants
from ..fit.solver.noise import ResidualErrors, Whitener
from ..fit.solver.problem import Problem

# Each test's p-value is divided by its weight. The tests overlap, so the weights add up to more than one.
FOR_BIAS = 0.8
FOR_SCATTER = 0.15
FOR_WORST = 0.05
FOR_CONSTANTS = 0.4
MORE_PRECISE = (
    0.01  # new data are taken to be more precise than the accepted ones if that has under this chance
)
FREE_OFFSET = 1e6  # times the variance of a value: an offset of a group that is as good as unknown
WITHIN_GROUPS = 0.3  # a direction is determined within the groups if they keep this share of its length
RANK_LIMIT = 1e-6
EXACT = 1e9  # degrees of freedom that stand for a variance that is known
SPREAD_NODES = np.arange(-10, 5.1, 1.25)  # logits of the quantiles of χ² at which an unknown spread is tried
FEWEST_FOR_CORRELATION = 10  # readings
LEAST_INDEPENDENT = 5.0  # degrees of freedom of a trace, which are those of its six stretches
CONSTANTS = "the change in the constants"

# Which errors count: those of the new rows alone, those and the constants' random ones, or all.
Errors = Literal["new", "random", "all"]


def _basis(columns: Array) -> Array:
    """The matrix that turns these columns into orthonormal ones, without any that depend on the others."""
    lengths = np.linalg.norm(columns, axis=0)
    lengths = np.where(lengths > 0, lengths, 1.0)
    _, sizes, directions = np.linalg.svd(columns / lengths, full_matrices=False)
    kept = sizes > RANK_LIMIT
    return directions[kept].T / sizes[kept] / lengths[:, None]


def _explained(residuals: Array, columns: Array) -> float:
    """The part of χ² that goes when these columns are fitted."""
    return float(((residuals @ columns @ _basis(columns)) ** 2).sum())


def _tail(chi_square: float, count: float, degrees_of_freedom: float) -> float:
    return float(fdtrc(count, min(degrees_of_freedom, EXACT), max(chi_square, 0) / count))


@dataclass(frozen=True)
class MemberSpread:
    """The `columns` of the constants' root that say how new members may differ from the accepted ones.

    That spread is estimated from the accepted members, and has one degree of `freedom` fewer than there are of them.
    """

    columns: list[int]
    freedom: float

    def scaled(self, known: FittedConstants, factor: float) -> FittedConstants:
        root = known.root.copy()
        root[:, self.columns] *= factor
        return replace(known, root=root)


@dataclass(frozen=True)
class NewData:
    """New rows with their residuals from the accepted constants, and the residuals' `slopes` in those.

    `variances` is the accepted scatter between rows and between groups, (2, outputs). The accepted fit knows it
    with `row_freedom` degrees of freedom, and with `group_freedom` between groups, which is None if it had none.
    Where the accepted rows were readings of one trace, `correlations` has theirs at each lag, for each output.
    """

    problem: Problem
    known: FittedConstants
    members: MemberSpread
    residuals: Array
    noise: ResidualErrors
    slopes: Array
    variances: Array
    row_freedom: float
    group_freedom: float | None
    correlations: tuple[Array, ...] = ()

    def weights_of(self, problem: Problem) -> Array:
        """Readings that err together count as fewer: as many independent ones as would give so good a mean."""
        if not self.correlations:
            return problem.weights
        factors = [
            1 + 2 * (lagged * (1 - np.arange(1, len(lagged) + 1) / max(count, 1)).clip(0)).sum()
            for lagged, count in zip(self.correlations, problem.observed.sum(axis=0), strict=True)
        ]
        return np.minimum(problem.weights, 1 / np.array(factors))

    @functools.cached_property
    def weights(self) -> Array:
        return self.weights_of(self.problem)

    def take(self, rows: Array) -> "NewData":
        return replace(
            self,
            problem=self.problem.take(rows),
            residuals=self.residuals[rows],
            noise=self.noise.take(rows),
            slopes=self.slopes[rows],
        )

    def over_spreads(self) -> Iterator[tuple[float, "NewData"]]:
        """Give these data with each spread that the members may truly have, and the weight of that spread.

        A p-value that is averaged over them is that of Student's t where the spread is all that counts. A test that
        the spread does not touch keeps its own degrees of freedom.
        """
        freedom = self.members.freedom
        if not self.members.columns:
            yield 1.0, self
            return
        above = expit(-SPREAD_NODES)
        weights = above * (1 - above)
        for weight, chi_square in zip(weights / weights.sum(), chdtri(freedom, above), strict=True):
            yield (
                float(weight),
                replace(self, known=self.members.scaled(self.known, math.sqrt(freedom / chi_square))),
            )

    @property
    def freedom(self) -> float:
        """Behind the variance of a mean, which in a grouped study is mostly that between the groups."""
        return self.group_freedom or self.row_freedom

    @property
    def units(self) -> float:
        """How many independent errors the new data have at that level."""
        return float((self.problem.counts > 0).sum() if self.group_freedom else self.weights.sum())

    @functools.cached_property
    def offsets(self) -> Array:
        """A bias of each output. It is in step with each value's noise, so it is a gain where that is relative."""
        spread = np.sqrt(self.noise.of_rows + self.variances.sum(axis=0))
        return (self.problem.observed * spread)[..., None] * np.eye(len(self.problem.targets))

    @functools.cached_property
    def within_groups(self) -> "NewData":
        """With each group free to have any offset."""
        typical = (self.noise.variance + self.variances.sum(axis=0)).max(axis=0)
        return replace(self, variances=self.variances + np.outer([0, FREE_OFFSET], typical))

    def whitened(self, columns: Array, errors: Errors = "all") -> tuple[Array, Array]:
        """The residuals and these columns, transformed so that the errors are independent with unit variance."""
        problem, known, noise = self.problem, self.known, self.noise
        count = len(known.theta)
        moves = [known.sensitivities.get(key, np.zeros(count)) for key in problem.shared_keys]
        if errors == "all":
            # An error that the new data share with the old is partly in the constants, and that part cancels.
            taken_up = np.reshape(moves, (len(moves), count)).T
            noise = replace(
                noise, shared=(noise.shared - self.slopes @ taken_up) * problem.observed[..., None]
            )
        else:
            taken_up = np.reshape(list(known.sensitivities.values()), (len(known.sensitivities), count)).T
            noise = replace(noise, shared=0 * noise.shared, systematic=0 * noise.systematic)
        whiten = Whitener(problem, noise, self.variances, self.weights)
        x = whiten(np.dstack([self.residuals, columns])).reshape(self.residuals.size, -1)
        if errors != "new" and count:
            a = whiten(self.slopes @ known.without(taken_up.T).root)
            # What is left of the covariance is I + a aᵀ, which adds the constants' own uncertainty.
            u, lengths, _ = np.linalg.svd(a.reshape(len(x), a.shape[-1]), full_matrices=False)
            x = x - (u * (1 - 1 / np.sqrt(1 + lengths**2))) @ (u.T @ x)
        return x[:, 0], x[:, 1:]

    @property
    def chi_square(self) -> float:
        return float((self.whitened(self.offsets)[0] ** 2).sum())

    def left_over(self, columns: Array) -> tuple[float, float]:
        """The χ² between the independent units that fitting these columns leaves, and its degrees of freedom."""
        residuals, whitened = self.whitened(columns)
        basis = _basis(whitened)
        chi_square = residuals @ residuals - _explained(residuals, whitened)
        count = self.units - basis.shape[1]
        if self.group_freedom:
            residuals, whitened = self.within_groups.whitened(columns)
            directions, lengths, _ = np.linalg.svd(whitened @ basis, full_matrices=False)
            inside = directions[:, lengths > WITHIN_GROUPS]
            chi_square -= residuals @ residuals - ((residuals @ inside) ** 2).sum()
            count += inside.shape[1]
        return (max(float(chi_square), 0.0), count) if count > 0 else (0.0, 0.0)


def _shift(new: NewData, columns: Array, beside: Array, own_freedom: float | None) -> float:
    """The p-value of a shift along these columns, by an F test. `beside` are all that the data may shift along.

    `own_freedom` is given where the variances of `new` are its own, and not the accepted ones.
    """
    residuals, whitened = new.whitened(columns)
    basis = _basis(whitened)
    if not (count := basis.shape[1]):
        return 1.0

    def share(errors: Errors) -> float:
        """Of the shift's variance."""
        part = new.whitened(columns, errors)[1] @ basis
        return min(float(np.trace(np.linalg.pinv(part.T @ part))) / count, 1.0)

    chi_square, random = _explained(residuals, whitened), share("random")
    if own_freedom is not None:
        own = share("new")
        welch_sum = own**2 / own_freedom + (random - own) ** 2 / new.freedom
        return _tail(chi_square, count, 1 / max(welch_sum, 1 / EXACT))
    # The new data's own scatter tells of the variance too, as in the two-sample t test. It may only raise it:
    # data that are more precise make the accepted constants no better known.
    squares, spare = new.left_over(beside)
    freedom = new.freedom + min(squares, spare)
    pooled = (new.freedom + squares) / freedom
    return _tail(chi_square / (1 - random + random * pooled), count, freedom / max(random**2, 1 / EXACT))


def _scatter(new: NewData) -> float:
    """The p-value of all the errors together. Those within groups and between them are tested apart."""
    count, total = float(new.weights.sum()), new.chi_square
    if not new.group_freedom:
        return _tail(total, count, new.row_freedom)
    if count - new.units < 1:
        return _tail(total, count, new.group_freedom)
    within = new.within_groups.chi_square
    return 2 * min(
        _tail(within, count - new.units, new.row_freedom), _tail(total - within, new.units, new.group_freedom)
    )


def is_more_precise(new: NewData) -> bool:
    """Whether the new data scatter about their own constants far less than the accepted scatter would have it."""
    squares, spare = new.left_over(new.slopes * new.problem.observed[..., None])
    return spare >= 1 and fdtr(spare, min(new.freedom, EXACT), squares / spare) < MORE_PRECISE


def chances(new: NewData, own: tuple[Array, float] | None = None) -> dict[str, float]:
    """The p-value of each test over its weight, by what it tests.

    `own` holds the new data's own variances and their degrees of freedom, if a shift is to be judged by those.
    """
    each = [(weight, _chances(case, own)) for weight, case in new.over_spreads()]
    return {name: sum(weight * found[name] for weight, found in each) for name in each[0][1]}


def _chances(new: NewData, own: tuple[Array, float] | None) -> dict[str, float]:
    problem, found = new.problem, {}
    judged = new if own is None else replace(new, variances=own[0])
    own_freedom = own and own[1]
    places = np.flatnonzero(problem.observed.any(axis=0))
    for place in places:
        chance = _shift(judged, judged.offsets[..., [place]], judged.offsets, own_freedom)
        found[f"the bias in {problem.targets[place].name}"] = chance * len(places) / FOR_BIAS
    if len(new.known.theta):
        slopes = new.slopes * problem.observed[..., None]
        found[CONSTANTS] = _shift(judged, slopes, slopes, own_freedom) / FOR_CONSTANTS
    found["the scatter"] = _scatter(new) / FOR_SCATTER
    return found


def worst_test(new: NewData) -> tuple[Array, float]:
    """Give the rows of the test that lies furthest out, and the p-value of so far a one, over its weight.

    A test is a row, or a group of rows. The other new tests tell of the scatter too.
    """
    problem = new.problem
    places, counts = problem.groups[1], problem.counts
    errors = new.whitened(new.offsets)[0].reshape(problem.observed.shape) * problem.observed
    sums = np.column_stack([np.bincount(places, column) for column in errors.T])
    is_worst = places == (sums**2 / counts.clip(1)).sum(axis=1).argmax()
    shift = new.offsets * is_worst[:, None, None]
    chance = sum(weight * _shift(case, shift, shift, None) for weight, case in new.over_spreads())
    return is_worst, chance * counts.any(axis=1).sum() / FOR_WORST


def _correlations(errors: Array) -> Array:
    """Give those at each lag from one, until they vanish. They fall no faster than the powers of the first."""
    count = len(errors)
    if count < FEWEST_FOR_CORRELATION or not errors.std():
        return np.zeros(0)
    spectrum = np.abs(np.fft.rfft(errors - errors.mean(), 2 * count)) ** 2
    products = np.fft.irfft(spectrum)[:count]
    lagged = products[1:] / products[0]
    shown = np.where(np.logical_and.accumulate(lagged > 0), lagged, 0)
    first = np.clip(lagged[0] + (1 + 4 * lagged[0]) / count, 0, 1)  # a sample's is too low by about so much
    return np.maximum(shown, first ** np.arange(1, count))


def with_correlations(new: NewData, old: Problem) -> NewData:
    """Take the new readings to err together as the accepted ones do, whose scatter is then less well known."""
    theta = new.known.theta
    errors = old.residuals(theta) / np.sqrt(ResidualErrors.of(old, theta).of_rows + new.variances.sum(axis=0))
    in_order = zip(errors[old.order].T, old.observed[old.order].T, strict=True)
    new = replace(
        new, correlations=tuple(_correlations(column[is_measured]) for column, is_measured in in_order)
    )
    independent = max(new.weights_of(old).sum(), LEAST_INDEPENDENT)
    return replace(new, row_freedom=min(new.row_freedom, independent))


def chance_of_wider(new: NewData, old: Problem) -> float:
    """How likely the new data's χ² is, for data like those that were accepted and are still there."""
    if not old.observed.any():
        return math.nan
    theta, variances = new.known.theta, new.variances
    count, degrees_of_freedom = new.weights.sum(), old.weights.sum() - len(theta)
    if new.group_freedom:  # the groups' offsets are too few to compare
        count -= new.units
        degrees_of_freedom -= (old.counts > 0).sum()
        new = new.within_groups
        variances = new.variances
    if min(count, degrees_of_freedom) < 1:
        return math.nan
    whiten = Whitener(old, ResidualErrors.of(old, theta), variances, old.weights)
    before = (whiten(old.residuals(theta)[..., None]) ** 2).sum() / degrees_of_freedom
    if not before > 0:
        return math.nan
    if new.correlations:
        degrees_of_freedom = min(degrees_of_freedom, new.row_freedom)
    return sum(
        weight * _tail(case.chi_square / before, count, degrees_of_freedom)
        for weight, case in new.over_spreads()
    )
