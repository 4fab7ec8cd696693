"""A table's constants, as columns that hold one value."""

import numpy as np

from ..base.amounts import COVERAGE, split_amount, uncertainty_in_si
from ..base.units import parse_unit, pretty, unit_for
from ..store.effects import Effects
from ..store.records import ColumnInfo
from ..store.table import Table, source_unit
from ..workspace.campaign import TableSource
from ..workspace.schema import QuantitySpec
from ..workspace.sources import NamedSources
from ..workspace.stated import ConstantSpec
from ..workspace.workspace import Workspace
from .type_b import Readings, shared_effects


def constant_in_si(
    spec: ConstantSpec, target: str | None, coverage: float = 1.0
) -> tuple[ColumnInfo, float | str, float]:
    """A constant's description, value and standard uncertainty. Raises ValueError."""
    column = ColumnInfo(origin="constant", assumed=spec.assumed)
    if isinstance(spec.value, str) and spec.value[:1].isalpha() and target is None:
        return column.model_copy(update={"text": True}), spec.value, 0.0
    cell, written = split_amount(spec.value)
    unit = parse_unit(written) if target is None else unit_for(written, target)
    u = np.nan_to_num(cell.plus_minus) * unit.scale / coverage
    if spec.uncertainty is not None:
        u = uncertainty_in_si(spec.uncertainty, unit.si, unit.scale)
    return column.model_copy(update={"unit": unit.si, "source_unit": written}), unit.to_si(cell.value), u


def by_value(name: str, spec: ConstantSpec, target: str) -> str:
    """A name for its error that is the same however the value was written. Raises ValueError."""
    return f"{name} of {constant_in_si(spec, target)[1]:.5g} {pretty(target)}".strip()


def constant_effects(
    spec: ConstantSpec,
    target: str | None,
    coverage: float,
    rows: int,
    label: str,
    table: str,
    named: NamedSources,
) -> Effects:
    """Raises ValueError."""
    column, value, u = constant_in_si(spec, target, coverage)
    unit = source_unit(column)
    readings = Readings(np.broadcast_to(value, rows), unit, unit.scale)
    is_bounded = coverage == COVERAGE["bounds"] and spec.uncertainty is None
    return shared_effects(spec, {"offset": (u, 0.0)} if u else {}, readings, label, table, named, is_bounded)


def schema_quantities(workspace: Workspace, source: TableSource) -> dict[str, QuantitySpec]:
    if (schema := workspace.schema(source)) is None:
        return {}
    for name, quantity in schema[0].quantities.items():
        with schema[1].at("quantities", name):
            parse_unit(quantity.unit)
    return schema[0].quantities


def add_constants(workspace: Workspace, source: TableSource, table: Table) -> None:
    quantities, coverage = schema_quantities(workspace, source), COVERAGE[source.spec.plus_minus]
    for name, constant in source.spec.constants.items():
        quantity = quantities.get(name)
        target = quantity.unit if quantity and not quantity.text else None
        with source.at("constants", name):
            if name in table.info.columns:
                raise ValueError("this is already a column. Remove one of the two.")
            column, value, _ = constant_in_si(constant, target, coverage)
            if column.text:
                table.put(name, column, value, text=value)
                continue
            named = workspace.sources_of(source)
            effects = constant_effects(constant, target, coverage, len(table), name, source.ref, named)
        rounding = split_amount(constant.value)[0].rounding * parse_unit(column.source_unit).scale
        table.put(name, column, value, text=str(constant.value), rounding=rounding)
        table.put_effects(name, effects)
