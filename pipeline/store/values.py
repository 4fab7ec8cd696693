"""A table's values alone, in the units that are asked for."""

from collections.abc import Mapping

import pandas as pd

from ..base.errors import InputError, nearest
from ..base.units import unit_for
from ..read.printed_units import DIFFERENCE
from .table import Table, source_unit


def values_of(table: Table, units: Mapping[str, str]) -> pd.DataFrame:
    """Any other column stays in SI. `attrs["units"]` holds the unit of each."""
    columns = table.info.columns
    frame = pd.DataFrame({name: table.column(name) for name in columns})
    numeric = {name: column.unit for name, column in columns.items() if not column.text}
    for name, unit in units.items():
        if name not in numeric:
            raise InputError(
                f"units: {table.info.ref} has no numeric column '{name}'. {nearest(name, numeric)}"
            )
        try:
            wanted = unit_for(unit, numeric[name])
        except ValueError as error:
            raise InputError(f"units: {name}: {error}") from None
        # A column that was written in kelvins or rankines may hold differences, and only its name says so.
        may_be_difference = not source_unit(columns[name]).offset and DIFFERENCE.search(
            name.replace("_", " ")
        )
        if wanted.offset and may_be_difference:
            raise InputError(
                f"units: {name} may be a difference. If so, give it the unit delta_K in its manifest."
            )
        frame[name] = wanted.from_si(table.column(name))
    frame.attrs["units"] = numeric | dict(units)
    return frame
