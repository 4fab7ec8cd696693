"""A table's constants and the facts of its rig, as columns that hold one value."""

import numpy as np

from ..base.amounts import COVERAGE, split_amount, uncertainty_in_si
from ..base.units import parse_unit, pretty, unit_for
from ..store.effects import Effects
from ..store.records import ColumnInfo, Remark
from ..store.table import Table, source_unit
from ..workspace.campaign import TableSource
from ..workspace.rig_names import require_spelling, results_of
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


def _put_constant(
    table: Table,
    name: str,
    constant: ConstantSpec,
    quantity: QuantitySpec | None,
    coverage: float,
    named: NamedSources,
    rig: str = "",
) -> None:
    """The error of a rig's fact belongs to no table, so all that name the rig share it. Raises ValueError."""
    target = quantity.unit if quantity and not quantity.text else None
    column, value, _ = constant_in_si(constant, target, coverage)
    column = column.model_copy(update={"rig": rig})
    if column.text:
        table.put(name, column, value, text=value)
        return
    label, owner = (f"{name} of {rig}", "") if rig else (name, table.info.ref)
    effects = constant_effects(constant, target, coverage, len(table), label, owner, named)
    rounding = split_amount(constant.value)[0].rounding * parse_unit(column.source_unit).scale
    table.put(name, column, value, text=str(constant.value), rounding=rounding)
    table.put_effects(name, effects)


def add_constants(workspace: Workspace, source: TableSource, table: Table) -> None:
    quantities, coverage = schema_quantities(workspace, source), COVERAGE[source.spec.plus_minus]
    for name, constant in source.spec.constants.items():
        with source.at("constants", name):
            if name in table.info.columns:
                raise ValueError("this is already a column. Remove one of the two.")
            _put_constant(table, name, constant, quantities.get(name), coverage, workspace.sources_of(source))


def drop_rig_facts(table: Table) -> None:
    """A table that is made from another takes the facts afresh, since it may have values of its own."""
    for name in [name for name, column in table.info.columns.items() if column.rig]:
        del table.info.columns[name]
        table.effects.pop(name, None)
        for label in [label for label in table.arrays if label.partition("__")[0] == name]:
            del table.arrays[label]


def _own_kinds(workspace: Workspace, source: TableSource) -> dict[str, str]:
    """What the table itself gives a value, each with a word for its kind."""
    spec = source.spec
    results = [name for join in spec.joins for name in join.columns]
    results += results_of(workspace, source)
    results += [spec.to_rows.column, spec.to_rows.by] if spec.to_rows else []
    return (
        dict.fromkeys(spec.columns, "column")
        | dict.fromkeys(spec.constants, "constant")
        | dict.fromkeys(results, "calculated column")
    )


def add_rig_facts(workspace: Workspace, source: TableSource, table: Table) -> None:
    """Add the facts of the table's rig as constants. The table's own value comes first, with a finding."""
    if (rig := source.rig) is None:
        return
    require_spelling(workspace, rig)
    quantities, own = schema_quantities(workspace, source), _own_kinds(workspace, source)
    for name, fact in rig.facts.items():
        if name in own and source.spec.constants.get(name) != fact:
            message = (
                f"{name} is {fact.value} here, but {source.ref} has its own {own[name]} of that name, which is "
                "used instead. Remove one of the two, or acknowledge this"
            )
            remark = Remark(check="rig", file=rig.file, line=rig.line_of(name), column=name, message=message)
            if remark not in table.info.remarks:  # the blocks of a long table share their remarks
                table.info.remarks.append(remark)
        elif name not in table.info.columns:
            with rig.document.at(*rig.keys[name]):
                _put_constant(table, name, fact, quantities.get(name), 1.0, NamedSources({}, {}), rig.name)
