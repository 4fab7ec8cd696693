"""An uncertainty budget: what each error source adds to the uncertainty of one value."""

import math
from collections.abc import Mapping

from .records import Number, Record

NEGLIGIBLE = 1e-12  # of the variance: what is left of a source that cancels


class Contribution(Record):
    """`contribution` is the standard uncertainty that the source alone would give, in the value's unit.

    `share` is its covariance with the whole error, over the variance. Shares add up to one. That of a source
    which is correlated with another may be negative.
    """

    name: str
    contribution: float
    share: float


class Budget(Record):
    """`degrees_of_freedom` are the effective ones, for a value in a table. They are None if they are infinite."""

    name: str
    value: Number
    uncertainty: Number
    unit: str
    sources: list[Contribution]
    degrees_of_freedom: Number = None

    @staticmethod
    def of(
        name: str,
        value: float,
        unit: str,
        parts: Mapping[str, tuple[float, float]],
        degrees_of_freedom: float | None = None,
    ) -> "Budget":
        """`parts` holds each source's own variance, and its covariance with the whole error."""
        total = sum(covariance for _, covariance in parts.values())
        if not (total > 0 and math.isfinite(value + total)):
            return Budget(name=name, value=value, uncertainty=None, unit=unit, sources=[])
        sources = [
            Contribution(name=source, contribution=math.sqrt(own), share=covariance / total)
            for source, (own, covariance) in parts.items()
            if own > NEGLIGIBLE * total
        ]
        sources.sort(key=lambda source: -source.contribution)
        return Budget(
            name=name,
            value=value,
            uncertainty=math.sqrt(total),
            unit=unit,
            sources=sources,
            degrees_of_freedom=degrees_of_freedom,
        )
