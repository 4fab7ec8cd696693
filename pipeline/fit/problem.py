"""A calibration as numbers alone. Arrays are (rows,), or (rows, outputs) with NaN where nothing was measured."""

import functools
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from ...models.declare import Array, Impossible, Model
from ..base.slopes import STEP, effect

DENSE = 10  # a group with more rows than this is a trace
BATCH = 20_000  # rows in one call of the model


@dataclass(frozen=True)
class Free:
    """A constant to fit. One that is fitted per group has an entry for each `level`."""

    name: str
    start: float
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    published: float | None = None
    prior: tuple[float, float] | None = None
    level: str | None = None

    @property
    def label(self) -> str:
        return self.name if self.level is None else f"{self.name}[{self.level}]"


@dataclass(frozen=True)
class Target:
    """A measured output. Without a `stated` random uncertainty, its random error is judged from the residuals."""

    name: str
    unit: str = ""
    log: bool = False
    stated: bool = False


@dataclass(frozen=True)
class SharedError:
    """One error common to many rows, in an argument or a measured output. `size` is its uncertainty by row."""

    name: str
    size: Array
    in_output: bool = False
    relative: bool = False
    scope: Literal["table", "run"] = "table"


@dataclass(frozen=True)
class Problem:
    """`u` is each measurement's own uncertainty, `systematic` its group's, and `input_u` the arguments' own."""

    model: Model
    targets: tuple[Target, ...]
    free: tuple[Free, ...]
    arguments: Mapping[str, Array]
    measured: Array
    u: Array
    systematic: Array
    group: Array
    input_u: Mapping[str, Array] = field(default_factory=dict)
    shared: tuple[SharedError, ...] = ()
    levels: Mapping[str, Array] = field(
        default_factory=dict
    )  # for a per-group constant, each row's entry in `free`
    loss: str = "linear"
    scatter: bool = True
    proportional: Array | None = None  # the relative parts of `u` and `systematic`, (rows, outputs, 2)
    runs: Array | None = None  # numbered, for a model with histories

    def take(self, rows: Array, group: Array | None = None) -> "Problem":
        runs = None if self.runs is None else self.runs[rows]
        if runs is not None and group is not None:  # a run that is drawn twice is two runs
            runs = np.unique(np.column_stack([runs, group]), axis=0, return_inverse=True)[1]
        return replace(
            self,
            runs=runs,
            proportional=None if self.proportional is None else self.proportional[rows],
            arguments={name: value[rows] for name, value in self.arguments.items()},
            measured=self.measured[rows],
            u=self.u[rows],
            systematic=self.systematic[rows],
            group=self.group[rows] if group is None else group,
            input_u={name: value[rows] for name, value in self.input_u.items()},
            shared=tuple(replace(error, size=error.size[rows]) for error in self.shared),
            levels={name: value[rows] for name, value in self.levels.items()},
        )

    @functools.cached_property
    def seen(self) -> Array:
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
        return np.array([np.bincount(self.groups[1], column) for column in self.seen.T]).T

    @functools.cached_property
    def weights(self) -> Array:
        """One for each value, except that a trace weighs no more than a typical group, or DENSE rows."""
        share = np.ones_like(self.counts)
        for output, counts in enumerate(self.counts.T):
            if (dense := counts > DENSE).any():
                typical = np.quantile(counts[counts > 0], 0.5, method="lower")
                share[dense, output] = min(typical, DENSE) / counts[dense]
        return np.where(self.seen, share[self.groups[1]], 0.0)

    @property
    def used(self) -> Array:
        """Which free constants these rows depend on at all."""
        taken = {int(index) for level in self.levels.values() for index in np.unique(level)}
        return np.array(
            [free.level is None or index in taken for index, free in enumerate(self.free)], dtype=bool
        )

    def outputs(self, theta: Array, arguments: Mapping[str, Array] | None = None) -> dict[str, Array]:
        constants = {free.name: value for free, value in zip(self.free, theta, strict=True)}
        constants |= {name: theta[level] for name, level in self.levels.items()}
        return self.model(self.runs, **(self.arguments if arguments is None else arguments), **constants)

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

    def effects(
        self, theta: Array, arguments: Mapping[str, Array], errors: list[tuple[str, Array]]
    ) -> list[Array]:
        """How far the response moves, to first order, with each error: an argument and its uncertainty."""
        count, rows = 2 * len(errors), len(self.measured)
        if 0 < count * rows <= BATCH and self.runs is None:
            given = {name: np.tile(value, count) for name, value in arguments.items()}
            for index, (name, u) in enumerate(errors):
                given[name] = given[name].astype(float)
                given[name].reshape(-1, 2, rows)[index] += STEP * np.array([u, -u])
            with suppress(Impossible), np.errstate(invalid="ignore"):
                moved = self._side_by_side(np.tile(theta, (count, 1)), given)
                if np.isfinite(moved[:, self.seen]).all():
                    return list(np.where(self.seen, moved[::2] - moved[1::2], 0) / (2 * STEP))
        return [effect(lambda values: self.response(theta, values), arguments, *error) for error in errors]

    @functools.cached_property
    def bounds(self) -> Array:
        """The constants' lower bounds, then their upper ones."""
        return np.array([(free.low, free.high) for free in self.free]).reshape(-1, 2).T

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
        sizes = 2 ** np.round(
            np.log2(3e-6 * np.maximum(scale, np.abs(theta)))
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
