"""Cases that cover a model's declared range: its corners, points within it, and lines across it."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...models.declare import Model, Quantity

REACH = 100.0  # times the typical value, where a range has no end
DECADES = 50.0  # a range that spans this ratio is walked by its logarithm
Case = dict[str, Any]


@dataclass(frozen=True)
class Axis:
    """One argument, from 0 to 1 over its range. A history keeps its `shape`, and its largest value is what moves."""

    low: float
    high: float
    quantity: Quantity
    shape: Any = 1.0

    @classmethod
    def of(cls, quantity: Quantity, typical: Any, tested: bool) -> Self:
        low, high = quantity.bounds
        if tested and quantity.valid:
            low, high = max(low, quantity.valid[0]), min(high, quantity.valid[1])
        size = float(np.abs(typical).max()) or 1.0
        if math.isinf(high):
            high = max(REACH * size, REACH * low)
            low = max(low, min(size, high) / REACH) if low > 0 else low
        if math.isinf(low):
            low = min(-REACH * size, high - REACH * size)
        if not np.ndim(typical):
            return cls(low, high, quantity)
        shape = np.asarray(typical) / size
        least = low / shape.min() if low > 0 else min(size, high) / REACH
        return cls(min(least, high), high, quantity, shape)

    def __call__(self, share: float) -> Any:
        if self.quantity.choices:
            return self.quantity.choices[
                min(int(share * len(self.quantity.choices)), len(self.quantity.choices) - 1)
            ]
        if self.low > 0 and self.high > DECADES * self.low:
            value = self.low * (self.high / self.low) ** share
        elif self.low == 0:  # small values matter as much as large ones
            value = self.high * math.sinh(7 * share) / math.sinh(7)
        else:
            value = self.low + share * (self.high - self.low)
        value = min(max(value, self.low), self.high)
        return float(round(value)) if self.quantity.count else value * self.shape

    @property
    def is_continuous(self) -> bool:
        return not (self.quantity.choices or self.quantity.count) and self.high > self.low


def _middle(quantity: Quantity) -> float | str | None:
    """None where the declaration gives no scale."""
    if quantity.choices:
        return quantity.choices[0]
    for low, high in filter(None, (quantity.valid, quantity.bounds)):
        if math.isfinite(low) and math.isfinite(high):
            return math.sqrt(low * high) if low > 0 else (low + high) / 2
    return None


@dataclass(frozen=True)
class Space:
    """`centre` is an ordinary case. Constants keep their defaults. `unscaled` inputs were taken as near 1."""

    centre: Case
    tested: dict[str, Axis]
    whole: dict[str, Axis]
    unscaled: list[str]

    @classmethod
    def of(cls, model: Model) -> Self:
        centre, unscaled = dict(model.typical), []
        needed = [name for name, quantity in model.arguments.items() if quantity.required]
        needed += [group[0] for group in model.one_of if not centre.keys() & set(group)]
        for name in (name for name in needed if name not in centre):
            quantity = model.arguments[name]
            if (middle := _middle(quantity)) is None:
                unscaled.append(name)
                middle = float(np.clip(300 if quantity.unit == "K" else 1, *quantity.bounds))
            centre[name] = middle
        if model.by_run and not any(np.ndim(value) for value in centre.values()):
            first = next(name for name, quantity in model.inputs.items() if quantity.history)
            centre[first] = centre.get(first, 1) * np.linspace(0, 1, 21)
        typical = {}
        for name, quantity in model.arguments.items():
            if name in model.inputs or quantity.default is None:
                value = centre.get(name, _middle(quantity) if quantity.default is None else quantity.default)
                if value is not None and (name in centre or name in model.inputs):
                    typical[name] = 1 if quantity.choices else value
        tested, whole = (
            {name: Axis.of(model.arguments[name], value, is_tested) for name, value in typical.items()}
            for is_tested in (True, False)
        )
        return cls(centre, tested, whole, unscaled)

    def drawn(self, axes: dict[str, Axis], random: np.random.Generator, at_corner: bool) -> Case:
        """Some cases move every argument and some a few, since many at once are often refused."""
        moving, case = random.choice([0.25, 0.5, 1]), dict(self.centre)
        for name, axis in axes.items():
            is_extra = name not in self.centre and axis.quantity.optional
            if random.random() < (moving / 8 if is_extra else moving):
                case[name] = axis(
                    float(random.integers(2)) if at_corner and not axis.quantity.choices else random.random()
                )
        return case
