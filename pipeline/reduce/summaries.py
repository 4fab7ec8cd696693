"""The mean and the slope of a column over each run, as models that take a column of any unit."""

from typing import Any

import numpy as np

from ...models import noise
from ...models.declare import Array, Model, Quantity, Values
from ..base.errors import nearest
from ..base.units import parse_unit, spread_unit
from ..store.binding import quantities_of
from ..store.table import Table
from ..workspace.campaign import ReductionSpec


def _outputs(name: str, rows: int, known: Array, found: tuple[float, float, Array] | None) -> Values:
    residual = np.zeros(rows)
    if found is None:
        return {name: np.nan, f"{name}__u": 0.0, f"{name}__residual": residual}
    residual[known] = found[2]
    return {name: found[0], f"{name}__u": found[1], f"{name}__residual": residual}


def summary_model(table: Table, spec: ReductionSpec) -> Model:
    """Missing readings are passed over. Raises ValueError."""
    name, of, against, numeric = spec.column or "", spec.of or "", spec.against, quantities_of(table)
    for column in (column for column in (of, against) if column is not None and column not in numeric):
        raise ValueError(f"'{column}' is not a numeric column. {nearest(column, numeric)}")

    def function(**given: Any) -> Values:
        values = given[of]
        if against is None:
            known = ~np.isnan(values)
            return _outputs(name, len(values), known, noise.mean(values[known]) if known.any() else None)
        known = ~np.isnan(values + given[against])
        has_span = known.any() and np.ptp(given[against][known]) > 0
        return _outputs(
            name, len(values), known, noise.slope(given[against][known], values[known]) if has_span else None
        )

    unit = numeric[of].unit
    if against is not None:
        unit = parse_unit(spread_unit(unit)).times(parse_unit(numeric[against].unit), -1).si
    return Model(
        name=spec.summary or "",
        function=function,
        inputs={
            c: Quantity(numeric[c].unit, history=True, optional=True) for c in (against, of) if c is not None
        },
        outputs={
            name: Quantity(unit),
            **{f"{name}__{part}": Quantity(spread_unit(unit)) for part in ("u", "residual")},
        },
        equation=f"{name} = {spec.summary} of {of}" + (f" against {against}" if against else ""),
    )
