"""A calibration as numbers alone. Arrays are (rows,), or (rows, outputs) with NaN where nothing was measured."""

import functools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ....models.declare import Array, Impossible, Model
from ...base.slopes import STEP, exact_step, slope

DENSE = 10  # a group with more rows than this is a trace
RELATIVE_STEP = 3e-6  # of a constant, for a slope by central differences
RANK_LIMIT = 1e-7  # differences in one constant at a time cannot tell a smaller singular value from zero
RANK_LIMIT_ON_AXES = 1e-13  # the same, for differences along a problem's own axes
BATCH = 20_000  # rows in one call of the model


def inverse(steps: Array) -> Array:
    """The pseudo-inverse of a matrix with a row for each constant, whatever the units of the constants."""
    lengths = np.linalg.norm(steps, axis=1)
    lengths = np.where(lengths > 0, lengths, 1.0)
    return np.linalg.pinv(steps / lengths[:, None], rcond=1e-15) / lengths


@dataclass(frozen=True)
class Free:
    """A constant to fit. One that is fitted per group has an entry for each `level`.

    `step` and `size` are set where its value is no guide to the step for a slope, or to how far it may move.
    """

    name: str
    start: float
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    published: float | None = None
    prior: tuple[float, float] | None = None
    level: str | None = None
    has_start: bool = True
    step: float | None = None
    size: float | None = None

    @property
    def label(self) -> str:
        return self.name if self.level is None else f"{self.name}[{self.level}]"


@dataclass(frozen=True)
class Target:
    """A measured output. Without a `stated` random uncertainty, its random error is judged from the residuals.

    Each group of rows may share an error in it, with this offset and gain as standard uncertainties.
    """

    name: str
    unit: str = ""
    log: bool = False
    stated: bool = False
    group_offset: float = 0.0
    group_gain: float = 0.0

    @property
    def has_group_error(self) -> bool:
        return bool(self.group_offset or self.group_gain)

    @property
    def group_source(self) -> str:
        """What a budget calls that error."""
        return f"{self.name} (shared by a group)"


class Shift(NamedTuple):
    """By row, how far one standard uncertainty moves a reading, and how that grows with the reading."""

    size: Array
    proportional_part: Array


@dataclass(frozen=True)
class ErrorSource:
    """What one source does through one random variable, its `key`. That is drawn once, or for each row.

    One that rows share may yet be `noise`, as of a run's setting, which a later test does not have again.
    With finite `degrees_of_freedom` its size is an estimate: one for all rows, or one for each.
    """

    name: str
    key: str
    is_shared: bool
    arguments: Mapping[str, Shift]
    outputs: Mapping[str, Shift]
    curves: Mapping[str, Array] = field(default_factory=dict)
    is_noise: bool = False
    degrees_of_freedom: float = math.inf
    is_estimated_by_row: bool = False

    def take(self, rows: Array) -> "ErrorSource":
        arguments, outputs = (
            {name: Shift(shift.size[rows], shift.proportional_part[rows]) for name, shift in shifts.items()}
            for shifts in (self.arguments, self.outputs)
        )
        return replace(self, arguments=arguments, outputs=outputs)


@dataclass(frozen=True, kw_only=True)
class Problem:
    model: Model
    targets: tuple[Target, ...]
    free: tuple[Free, ...]
    arguments: Mapping[str, Array]
    measured: Array
    group: Array
    error_sources: tuple[ErrorSource, ...] = ()
    curves: Mapping[str, Array] = field(default_factory=dict)
    # For a per-group constant, each row's entry in `free`.
    levels: Mapping[str, Array] = field(default_factory=dict)
    loss: str = "linear"
    scatter: bool = True
    offsets: bool = True  # False for plain least squares, in which groups count only towards the uncertainty
    runs: Array | None = None  # numbered, for a model with histories
    times: Array | None = None  # of each row, where all are readings of one history and in no groups
    # The curves' effects cost an evaluation each, and hardly change from one round or fold to the next.
    curve_effects: dict[str, Array] = field(default_factory=dict)
    axes: Array | None = None  # of an ill-conditioned problem: a column for each step that gives its slopes

    @property
    def rank_limit(self) -> float:
        return RANK_LIMIT if self.axes is None else RANK_LIMIT_ON_AXES

    def take(self, rows: Array, group: Array | None = None) -> "Problem":
        runs = None if self.runs is None else self.runs[rows]
        if runs is not None and group is not None:  # a run that is drawn twice is two runs
            runs = np.unique(np.column_stack([runs, group]), axis=0, return_inverse=True)[1]
        return replace(
            self,
            runs=runs,
            times=None if self.times is None else self.times[rows],
            arguments={name: value[rows] for name, value in self.arguments.items()},
            measured=self.measured[rows],
            group=self.group[rows] if group is None else group,
            error_sources=tuple(error.take(rows) for error in self.error_sources),
            curve_effects={key: effect[rows] for key, effect in self.curve_effects.items()},
            levels={name: value[rows] for name, value in self.levels.items()},
        )

    @functools.cached_property
    def shared_keys(self) -> list[str]:
        return list(dict.fromkeys(error.key for error in self.error_sources if error.is_shared))

    @functools.cached_property
    def input_keys(self) -> list[str]:
        """The random variables of single rows that reach an input, or more than one output."""
        outputs: dict[str, set[str]] = {}
        for error in (error for error in self.error_sources if not error.is_shared):
            outputs.setdefault(error.key, set()).update(error.outputs)
        on_inputs = {error.key for error in self.error_sources if error.arguments}
        return [key for key, names in outputs.items() if key in on_inputs or len(names) > 1]

    @functools.cached_property
    def noisy_inputs(self) -> list[str]:
        return list(
            dict.fromkeys(
                name for error in self.error_sources if not error.is_shared for name in error.arguments
            )
        )

    @functools.cached_property
    def observed(self) -> Array:
        return ~np.isnan(self.measured)

    @functools.cached_property
    def log(self) -> Array:
        return np.array([target.log for target in self.targets])

    @functools.cached_property
    def stated(self) -> Array:
        return np.array([target.stated for target in self.targets])

    @functools.cached_property
    def groups(self) -> tuple[Array, Array]:
        """The groups' names, and each row's place among them."""
        return np.unique(self.group, return_inverse=True)

    @functools.cached_property
    def counts(self) -> Array:
        """How many values each group has of each output."""
        return np.array([np.bincount(self.groups[1], column) for column in self.observed.T]).T

    @functools.cached_property
    def score_weights(self) -> Array:
        """One for each value, except that a trace weighs no more than a typical group, or DENSE rows."""
        share = np.ones_like(self.counts)
        for output, counts in enumerate(self.counts.T):
            if (dense := counts > DENSE).any():
                typical = np.quantile(counts[counts > 0], 0.5, method="lower")
                share[dense, output] = min(typical, DENSE) / counts[dense]
        return np.where(self.observed, share[self.groups[1]], 0.0)

    @functools.cached_property
    def weights(self) -> Array:
        """Those of the fit. Without `offsets` the values share the same total evenly, as in plain least squares."""
        if self.offsets:
            return self.score_weights
        return self.observed * self.score_weights.sum(axis=0) / self.observed.sum(axis=0).clip(1)

    @functools.cached_property
    def order(self) -> Array:
        """The rows in the order in which they were measured, as far as that is known."""
        return np.arange(len(self.group)) if self.times is None else np.argsort(self.times, kind="stable")

    @property
    def used(self) -> Array:
        """Which free constants these rows depend on at all."""
        taken = {int(index) for level in self.levels.values() for index in np.unique(level)}
        return np.array(
            [free.level is None or index in taken for index, free in enumerate(self.free)], dtype=bool
        )

    def constants(self, theta: Array) -> dict[str, Array]:
        shared = {free.name: value for free, value in zip(self.free, theta, strict=True)}
        return shared | {name: theta[level] for name, level in self.levels.items()}

    def outputs(self, theta: Array, arguments: Mapping[str, Array] | None = None) -> dict[str, Array]:
        given = self.arguments if arguments is None else arguments
        return self.model(self.runs, **given, **self.constants(theta))

    def predict(self, theta: Array, arguments: Mapping[str, Array] | None = None) -> Array:
        """NaN where the model calls these values impossible."""
        try:
            outputs = self.outputs(theta, arguments)
        except Impossible:
            return np.full(self.measured.shape, np.nan)
        predicted = np.empty(self.measured.shape)
        for index, target in enumerate(self.targets):
            predicted[:, index] = outputs[target.name]
        return predicted

    def scaled(self, values: Array) -> Array:
        """Values on the scale of the residuals: the logarithm, for outputs that ask for it."""
        if not self.log.any():
            return values
        with np.errstate(all="ignore"):
            return np.where(self.log, np.log(values), values)

    def unscaled(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.log, np.exp(values), values)

    @functools.cached_property
    def _recent(self) -> dict[tuple[bytes, int], tuple[object, Array]]:
        return {}

    def _remembered(
        self, thetas: Array, arguments: Mapping[str, Array], evaluate: Callable[[], Array]
    ) -> Array:
        """Fitting asks for the same point several times over, which a slow model cannot afford."""
        if (key := (thetas.tobytes(), id(arguments))) not in self._recent:
            if len(self._recent) >= 16:
                del self._recent[next(iter(self._recent))]
            self._recent[key] = (arguments, evaluate())  # holding `arguments` keeps its id from being reused
        return self._recent[key][1]

    def response(self, theta: Array, arguments: Mapping[str, Array] | None = None) -> Array:
        arguments = self.arguments if arguments is None else arguments
        return self._remembered(theta, arguments, lambda: self.scaled(self.predict(theta, arguments)))

    def residuals(self, theta: Array) -> Array:
        """The response less the measurement, and zero where there is none."""
        return np.where(self.observed, self.response(theta) - self.scaled(self.measured), 0.0)

    def responses(self, thetas: Array, arguments: Mapping[str, Array]) -> Array:
        """The response for each row of `thetas`. A small problem takes one call, since calls cost more than rows."""
        count, rows = len(thetas), len(self.measured)
        if count > 1 and count * rows > BATCH:
            return np.concatenate([self.responses(half, arguments) for half in np.array_split(thetas, 2)])
        if self.runs is None:
            given = {name: np.tile(value, count) for name, value in arguments.items()}
            with suppress(Impossible):
                return self._side_by_side(thetas, given)
        return np.array([self.scaled(self.predict(theta, arguments)) for theta in thetas])

    def _side_by_side(self, thetas: Array, given: Mapping[str, Array]) -> Array:
        """`given` holds the arguments for each of `thetas` in turn."""
        count, rows = len(thetas), len(self.measured)
        constants = {free.name: np.repeat(thetas[:, index], rows) for index, free in enumerate(self.free)}
        constants |= {name: thetas[:, level].ravel() for name, level in self.levels.items()}
        outputs = self.model(**given, **constants)
        return self.scaled(np.stack([outputs[t.name].reshape(count, rows) for t in self.targets], axis=-1))

    def slopes(
        self, theta: Array, arguments: Mapping[str, Array], sizes: Mapping[str, Array]
    ) -> dict[str, Array]:
        """The response's slope in each of these arguments, whose errors have these sizes. Rows must stand alone."""
        count, rows = 2 * len(sizes), len(self.measured)
        if 0 < count * rows <= BATCH:
            given, steps = {name: np.tile(value, count) for name, value in arguments.items()}, []
            for index, (name, u) in enumerate(sizes.items()):
                step = exact_step(arguments[name], u)
                given[name] = given[name].astype(float)
                given[name].reshape(-1, 2, rows)[index] += np.array([step, -step])
                steps.append(np.where(step > 0, 2 * step, 1.0)[:, None])
            with suppress(Impossible), np.errstate(invalid="ignore"):
                moved = self._side_by_side(np.tile(theta, (count, 1)), given)
                if np.isfinite(moved[:, self.observed]).all():
                    return dict(
                        zip(sizes, np.where(self.observed, moved[::2] - moved[1::2], 0) / steps, strict=True)
                    )
        return {
            name: slope(lambda values: self.response(theta, values).T, arguments, name, u).T
            for name, u in sizes.items()
        }

    def curve_effect(self, theta: Array, error: ErrorSource) -> Array:
        """How far the response moves with an error in the curves, at `theta` unless it is known already."""
        if (known := self.curve_effects.get(error.key)) is not None:
            return known
        moved = {name: self.curves[name] + STEP * move for name, move in error.curves.items()}
        with np.errstate(invalid="ignore"):
            effect = (
                self.scaled(self.predict(theta, {**self.arguments, **moved})) - self.response(theta)
            ) / STEP
        return np.where(np.isfinite(effect), effect, 0.0)

    def sizes(self, theta: Array, scale: Array) -> Array:
        """What each constant's step is a small share of."""
        own = np.array([np.nan if free.step is None else free.step / RELATIVE_STEP for free in self.free])
        return np.where(np.isnan(own), np.maximum(scale, np.abs(theta)), own)

    @functools.cached_property
    def bounds(self) -> Array:
        """The constants' lower bounds, then their upper ones."""
        return np.array([(free.low, free.high) for free in self.free]).reshape(-1, 2).T

    def changes_along(self, theta: Array, axes: Array, arguments: Mapping[str, Array]) -> Array:
        """How far the response moves with a step along each axis, (rows, outputs, axes)."""
        thetas = np.vstack([theta + axes.T, theta - axes.T])
        up, down = np.split(self._remembered(thetas, arguments, lambda: self.responses(thetas, arguments)), 2)
        with np.errstate(all="ignore"):
            return np.moveaxis((up - down) / 2, 0, -1)

    def jacobian(
        self,
        theta: Array,
        scale: Array,
        arguments: Mapping[str, Array] | None = None,
        only: Array | None = None,
    ) -> Array:
        """The response's slope in each constant, (rows, outputs, constants). No step crosses a bound."""
        if not len(theta):
            return np.zeros((*self.measured.shape, 0))
        if self.axes is not None:
            changes = self.changes_along(theta, self.axes, arguments or self.arguments)
            if np.isfinite(changes[self.observed]).all():
                slopes = np.where(np.isfinite(changes), changes, 0.0) @ inverse(self.axes)
                return slopes if only is None else slopes[..., only]
        sizes = 2 ** np.round(
            np.log2(RELATIVE_STEP * self.sizes(theta, scale))
        )  # rounded, so that steps recur
        steps, given = np.diag(sizes)[slice(None) if only is None else only], arguments or self.arguments
        above, below = np.minimum(theta + steps, self.bounds[1]), np.maximum(theta - steps, self.bounds[0])
        thetas = np.vstack([above, below])
        responses = self._remembered(thetas, given, lambda: self.responses(thetas, given))
        reach = np.abs(thetas - theta).sum(axis=1)[:, None, None]
        if (lost := ~np.isfinite(responses)).any():  # at the edge of its domain a model has one side
            responses, reach = (
                np.where(lost, self.response(theta, given), responses),
                np.where(lost, 0, reach),
            )
        (up, down), (ahead, behind) = np.split(responses, 2), np.split(reach, 2)
        with np.errstate(all="ignore"):
            slopes = np.moveaxis((up - down) / (ahead + behind), 0, -1)
        return np.where(np.isfinite(slopes), slopes, 0.0)
