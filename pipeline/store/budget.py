"""The budget of a value in a table: a view of the effects on it."""

import numpy as np

from ..base.budget import Budget
from .effects import Effects, covariance, effective_degrees_of_freedom, taken, variance
from .table import Table


def value_budget(table: Table, row: int, column: str) -> Budget:
    effects, by_label = taken(table.effects_on(column), np.array([row])), dict[str, Effects]()
    for source, effect in effects.items():
        by_label.setdefault(source.name if source.table == table.info.ref else source.label, {})[source] = (
            effect
        )
    parts = {
        label: (variance(own).item(), covariance(own, effects).item()) for label, own in by_label.items()
    }
    name = f"{column}, row {table.arrays['_row'][row]}"
    return Budget.of(
        name,
        table.column(column)[row],
        table.info.columns[column].unit,
        parts,
        effective_degrees_of_freedom(effects).item(),
    )


def note_budgets(table: Table) -> None:
    """For the report: that of each calculated column, in the first row that has an uncertainty."""
    for name, column in table.info.columns.items():
        if column.origin == "reduction" and name not in table.info.budgets and table.effects_on(name):
            rows = np.flatnonzero((table.part(name, "u") > 0) & table.is_data)
            if len(rows):
                table.info.budgets[name] = value_budget(table, rows[0], name)
