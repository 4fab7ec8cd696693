"""Error sources and their signed effects on a column. Nothing is added in quadrature until it is shown.

An effect is how far each value moves when its source is off by one standard uncertainty. Calculations map
effects to effects by the chain rule, so a result does not depend on the steps by which it was reached.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ...models.declare import Array


class Source(NamedTuple):
    """`name` is what a budget shows. `key` and `table` tell one independent random variable from another.

    An instrument with a gain and an offset has one name and two keys. Correlated instruments have keys in
    common. A source that a manifest names belongs to no table. One that was stated as bounds `is_bounded`, and
    is sampled as rectangular.

    Its size is an estimate if it has finite `degrees_of_freedom`. That is one estimate for all rows, unless it
    `is_estimated_by_row`, from each row's own readings.
    """

    name: str
    key: str
    table: str = ""
    is_bounded: bool = False
    degrees_of_freedom: float = math.inf
    is_estimated_by_row: bool = False

    @property
    def variable(self) -> tuple[str, str]:
        return self.table, self.key

    @property
    def label(self) -> str:
        return f"{self.name} in {self.table}" if self.table else self.name


@dataclass(frozen=True)
class Effect:
    """Arrays of (rows, width). A source may be drawn many times, and `draws` numbers those that reach each row.

    `proportional_part` is how the size follows the value when noise moves that: a gain's effect does and an
    offset's does not. By `kind`, the source is the `noise` of readings, or `shared` by design, as a thickness or
    a point of a calibration table is, or noise that a filter has `smeared` along a trace.
    """

    size: Array
    proportional_part: Array
    draws: Array
    kind: Literal["noise", "shared", "smeared"]

    @staticmethod
    def once(rows: int, size: Any, proportional_part: Any = 0.0) -> "Effect":
        return Effect(_upright(size, rows), _upright(proportional_part, rows), _upright(0, rows), "shared")

    @staticmethod
    def each_row(rows: int, size: Any, proportional_part: Any = 0.0) -> "Effect":
        return Effect(
            _upright(size, rows), _upright(proportional_part, rows), np.arange(rows)[:, None], "noise"
        )

    def take(self, rows: Array) -> "Effect":
        return Effect(self.size[rows], self.proportional_part[rows], self.draws[rows], self.kind)

    def times(self, size: Array, proportional_part: Array | float = 0.0) -> "Effect":
        """The size times a factor by row, with the proportional part times another."""
        grown = (
            self.proportional_part * np.reshape(proportional_part, (-1, 1))
            if np.any(proportional_part)
            else _nothing(self.size)
        )
        return replace(self, size=self.size * size[:, None], proportional_part=grown)

    def plus(self, other: "Effect") -> "Effect":
        kind = other.kind if self.kind == "noise" else self.kind
        if np.array_equal(self.draws, other.draws):
            grows = self.proportional_part.any() or other.proportional_part.any()
            proportional_part = (
                self.proportional_part + other.proportional_part if grows else self.proportional_part
            )
            return Effect(self.size + other.size, proportional_part, self.draws, kind)
        size, proportional_part, draws = (
            np.hstack([getattr(self, part), getattr(other, part)])
            for part in ("size", "proportional_part", "draws")
        )
        return _merged(Effect(size, proportional_part, draws, kind))


Effects = dict[Source, Effect]


def _upright(values: Any, rows: int) -> Array:
    """One number takes no room, however long the log."""
    return np.broadcast_to(np.reshape(values, (-1, 1)), (rows, 1))


def _nothing(like: Array) -> Array:
    return np.broadcast_to(0.0, like.shape)


def _merged(effect: Effect) -> Effect:
    """With each draw in one place of a row. Spare places have no size."""
    order = np.argsort(effect.draws, axis=1, kind="stable")
    draws = np.take_along_axis(effect.draws, order, axis=1)
    places = np.cumsum(np.diff(draws, axis=1, prepend=draws[:, :1]) != 0, axis=1)
    at, shape = (np.arange(len(draws))[:, None], places), (len(draws), places.max(initial=0) + 1)
    merged = Effect(np.zeros(shape), np.zeros(shape), np.zeros(shape, dtype=np.int64), effect.kind)
    np.add.at(merged.size, at, np.take_along_axis(effect.size, order, axis=1))
    np.add.at(merged.proportional_part, at, np.take_along_axis(effect.proportional_part, order, axis=1))
    merged.draws[at] = draws
    return merged


def summed(parts: Iterable[Effects]) -> Effects:
    """The effects on a sum, given those on its terms."""
    total: Effects = {}
    for part in parts:
        for source, effect in part.items():
            total[source] = total[source].plus(effect) if source in total else effect
    return total


def taken(effects: Effects, rows: Array) -> Effects:
    return {source: effect.take(rows) for source, effect in effects.items()}


def scaled(effects: Effects, size: Array, proportional_part: Array | float = 0.0) -> Effects:
    return {source: effect.times(size, proportional_part) for source, effect in effects.items()}


def estimated(effects: Effects, degrees_of_freedom: float | None, by_row: bool = False) -> Effects:
    """Return the effects as those of an estimate with so many degrees of freedom, if any are given."""
    if degrees_of_freedom is None:
        return effects
    changes = {"degrees_of_freedom": degrees_of_freedom, "is_estimated_by_row": by_row}
    return {source._replace(**changes): effect for source, effect in effects.items()}


def noise_of(effects: Effects) -> Effects:
    return {source: effect for source, effect in effects.items() if effect.kind != "shared"}


def shared_of(effects: Effects) -> Effects:
    return {source: effect for source, effect in effects.items() if effect.kind == "shared"}


def independent(effects: Effects) -> dict[tuple[str, str], Effect]:
    """By random variable, whichever sources it acts through."""
    found: dict[tuple[str, str], Effect] = {}
    for source, effect in effects.items():
        found[source.variable] = found[source.variable].plus(effect) if source.variable in found else effect
    return found


def by_variable(effects: Mapping[str, Effects]) -> dict[tuple[str, str], dict[str, Effect]]:
    """From the effects on several things, by name, to what each random variable does to those that it reaches."""
    reached: dict[tuple[str, str], dict[str, Effect]] = {}
    for name, its in effects.items():
        for variable, effect in independent(its).items():
            reached.setdefault(variable, {})[name] = effect
    return reached


def variance(effects: Effects) -> Any:
    """By row, or zero if there are no effects."""
    return sum(np.einsum("ij,ij->i", effect.size, effect.size) for effect in independent(effects).values())


def effective_degrees_of_freedom(effects: Effects) -> Any:
    """By row, from the formula of Welch and Satterthwaite (JCGM 100, G.4.1). Infinite if nothing is estimated."""
    estimates: dict[tuple[str, float], Effects] = {}
    for source, effect in effects.items():
        estimates.setdefault((source.label, source.degrees_of_freedom), {})[source] = effect
    total = variance(effects)
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = ((variance(own) / total) ** 2 / freedom for (_, freedom), own in estimates.items())
        return 1 / sum(shares, np.zeros_like(total, dtype=float))


def covariance(first: Effects, second: Effects) -> Any:
    """Between two values of each row, or zero if they share no source."""
    others, total = independent(second), 0.0
    for variable, effect in independent(first).items():
        if (other := others.get(variable)) is None:
            continue
        if not np.array_equal(effect.draws, other.draws):
            zero = np.zeros(len(effect.size))
            effect, other = effect.plus(other.times(zero)), effect.times(zero).plus(other)
        total = total + np.einsum("ij,ij->i", effect.size, other.size)
    return total
