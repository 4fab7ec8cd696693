"""Starting values for constants that were given none.

The constants in which the model is linear are solved for. The others are tried at every order of magnitude, and
at the places, widths and frequencies that the data suggest.
"""

import itertools
from dataclasses import replace

import numpy as np

from ....models.declare import Array
from .problem import Free, Problem

ROWS = 80
TRIALS = 8000
KEPT = 4
MAGNITUDES = np.concatenate([10.0 ** np.arange(-12, 13), [0.3, 0.5, 2, 3, 30, 300, 3000]])
WIDTHS = np.array([0.003, 0.01, 0.03, 0.1, 0.3, 1, 3])  # as shares of an input's span


def _frequency(x: Array, y: Array) -> float:
    """Where the periodogram peaks, in cycles for each unit of x."""
    x, y = x[:2000] - x[0], y[:2000] - y[:2000].mean()
    tried = np.linspace(0.5, len(x) / 2, 4 * len(x)) / (np.ptp(x) or 1)
    return float(tried[np.argmax([abs(np.exp(2j * np.pi * frequency * x) @ y) for frequency in tried])])


def _suggested(problem: Problem) -> Array:
    observed, found = problem.observed[:, 0], [MAGNITUDES, -MAGNITUDES, np.zeros(1)]
    y = problem.measured[observed, 0]
    for x in (values[observed] for values in problem.arguments.values() if values.dtype.kind == "f"):
        if len(x) and np.isfinite(x).all() and (span := np.ptp(x)):
            frequency = _frequency(x, y)
            places = [
                *np.quantile(x, [0, 0.25, 0.5, 0.75, 1]),
                x[np.argmax(y)],
                x[np.argmin(y)],
                x.min() - span / 4,
            ]
            waves = [frequency, 2 * np.pi * frequency, 1 / frequency]
            found += [np.array(places + waves), span * WIDTHS, 1 / (span * WIDTHS), -1 / (span * WIDTHS[3:])]
    return np.unique(np.concatenate(found))


def _within(free: Free, values: Array) -> Array:
    spread = np.linspace(free.low, free.high, 9)[1:-1] if np.isfinite(free.high - free.low) else []
    return np.concatenate([values[(values > free.low) & (values < free.high)], spread, [free.start]])


class _Search:
    def __init__(self, problem: Problem) -> None:
        if problem.runs is None and len(problem.measured) > ROWS:
            y = np.nan_to_num(problem.measured[:, 0], nan=float(np.nanmedian(problem.measured)))
            rows = np.linspace(0, len(y) - 1, ROWS).astype(int)
            problem = problem.take(np.union1d(rows, [np.argmin(y), np.argmax(y)]))
        self.is_log = np.broadcast_to(problem.log, problem.observed.shape)[problem.observed]
        self.problem = replace(problem, targets=tuple(replace(t, log=False) for t in problem.targets))
        self.measured = problem.measured[problem.observed]
        spread = np.broadcast_to(
            np.ma.masked_invalid(problem.measured).std(axis=0).filled(1), problem.observed.shape
        )
        self.weights = 1 / np.where(
            self.is_log, self.measured, np.where(spread > 0, spread, 1)[problem.observed]
        )
        self.linear: list[int] = []

    def values(self, thetas: Array) -> Array:
        return self.problem.responses(thetas, self.problem.arguments)[:, self.problem.observed]

    def is_linear(self, indices: list[int], thetas: Array) -> bool:
        """In these constants together, at any size, wherever the others are."""
        points, sizes = np.tile(thetas, (3, 1, 1)), np.resize(MAGNITUDES, len(thetas))[:, None]
        points[:, :, indices] = np.outer([0.4, 1.1, 1.8], 1 + 0.37 * np.arange(len(indices)))[:, None] * sizes
        one, two, three = np.split(self.values(points.reshape(-1, thetas.shape[1])), 3)
        is_bent = np.abs(three - 2 * two + one) > 1e-12 * (np.abs(one) + np.abs(three))
        return bool(not is_bent.any() and (np.abs(three - one) > 1e-3 * np.abs(one)).any())

    def is_angle(self, index: int, thetas: Array) -> bool:
        """A phase fits as well at any size, so it is sought within one turn."""
        points = np.tile(thetas, (3, 1, 1))
        points[:, :, index] = np.array([[1], [2], [1 + 2 * np.pi]])
        one, other, turned = np.split(self.values(points.reshape(-1, thetas.shape[1])), 3)
        is_told = np.abs(other - one) > 1e-3 * np.abs(one)
        return bool(is_told.any() and np.median(np.abs((turned - one) / (other - one))[is_told]) < 1e-9)

    def best(self, thetas: Array) -> tuple[Array, Array]:
        """The trials with their linear constants solved for, and the misfit of each."""
        thetas = thetas.copy()
        thetas[:, self.linear] = 0
        values = self.values(thetas)
        if self.linear:
            moved = [
                self.values(thetas + (np.arange(thetas.shape[1]) == index)) - values for index in self.linear
            ]
            columns = np.stack(moved, axis=-1)
            design = np.nan_to_num(columns * self.weights[:, None], posinf=0, neginf=0).clip(-1e100, 1e100)
            lengths = np.linalg.norm(design, axis=1, keepdims=True)
            lengths = np.where(lengths > 1e-100, lengths, np.inf)
            design = design / lengths
            normal = design.swapaxes(1, 2) @ design + 1e-12 * np.eye(len(self.linear))
            target = np.nan_to_num((self.measured - values) * self.weights, posinf=0, neginf=0)
            solved = np.linalg.solve(normal, design.swapaxes(1, 2) @ target[..., None])[..., 0]
            solved = np.clip(solved / lengths[:, 0], *self.problem.bounds[:, self.linear])
            thetas[:, self.linear], values = solved, values + (columns @ solved[..., None])[..., 0]
        residuals = np.where(
            self.is_log, np.log(values / self.measured), (values - self.measured) * self.weights
        )
        return thetas, np.nan_to_num((residuals**2).sum(axis=1), nan=np.inf, posinf=np.inf)


def _refined(
    search: _Search, theta: Array, misfit: float, options: dict[int, Array], one_by_one: bool
) -> tuple[float, Array]:
    for index in [*options, *options] if one_by_one else ():
        trials = np.tile(theta, (len(options[index]), 1))
        trials[:, index] = options[index]
        tried, residuals = search.best(trials)
        if residuals.min() < misfit:
            theta, misfit = tried[np.argmin(residuals)], residuals.min()
    # Where the sign of a width makes no difference, the positive one is what is meant.
    for index in (index for index in options if search.problem.free[index].high > -theta[index] > 0):
        (tried,), (error,) = search.best(np.where(np.arange(len(theta)) == index, -theta, theta)[None])
        theta = tried if error <= (1 + 1e-6) * misfit else theta
    return misfit, theta


def likely_starts(problem: Problem, sought: Array, is_cheap: bool) -> list[Array]:
    """A few, the best first. Only the `sought` constants are varied, and one at a time unless the model `is_cheap`."""
    search, generator = _Search(problem), np.random.default_rng(0)
    start, indices = np.array([free.start for free in problem.free]), np.flatnonzero(sought).tolist()
    suggested = _suggested(problem) if is_cheap else np.concatenate([MAGNITUDES[:25:2], -MAGNITUDES[:25:2]])
    options = {index: _within(problem.free[index], suggested) for index in indices}

    def at_random(count: int, varied: list[int]) -> Array:
        thetas = np.tile(start, (count, 1))
        for index in varied:
            thetas[:, index] = generator.choice(options[index], count)
        return thetas

    with np.errstate(all="ignore"):
        if is_cheap:
            anywhere = np.vstack([start, at_random(200, indices)])
            for index in range(len(start)):
                if search.is_linear([index], anywhere) and search.is_linear(
                    [*search.linear, index], anywhere
                ):
                    search.linear.append(index)
                elif index in options and search.is_angle(index, anywhere):
                    options[index] = _within(problem.free[index], np.linspace(-3, 3, 13))
        curved = [index for index in indices if index not in search.linear]
        trials = start[None]
        if is_cheap and curved and np.prod([float(len(options[index])) for index in curved]) <= 3 * TRIALS:
            grid = np.array(list(itertools.product(*(options[index] for index in curved))))
            trials = np.tile(start, (len(grid), 1))
            trials[:, curved] = grid
        elif is_cheap and curved:
            trials = at_random(3 * TRIALS, curved)
        thetas, misfits = search.best(trials)
        distinct = np.unique(misfits.astype(np.float32), return_index=True)[1][: 3 * KEPT]
        found = [
            _refined(
                search,
                theta,
                misfit,
                {index: options[index] for index in curved},
                len(curved) > 2 or not is_cheap,
            )
            for theta, misfit in zip(thetas[distinct], misfits[distinct], strict=True)
        ]
    by_misfit = {
        misfit: theta for misfit, theta in sorted(found, key=lambda entry: entry[0]) if np.isfinite(misfit)
    }
    return list(by_misfit.values())[:KEPT]
