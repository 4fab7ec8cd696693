"""Columns that a new file has under other words than the earlier one, or has in place of a constant."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from ....models.declare import Model
from ...base.accuracy import on_scale
from ...base.amounts import split_amount
from ...base.errors import InputError, nearest
from ...base.limits import choice_named
from ...base.units import gauge_of, parse_unit
from ...read.header import positions
from ...workspace.campaign import TableSource
from ...workspace.schema import QuantitySpec
from ...workspace.stated import ConstantSpec
from ...workspace.workspace import Workspace
from ..guesses import Column
from ..matching import Fit, is_ruled_out, match_columns, quantities_in, quantities_of
from ..words import boiling_points
from .columns import dimensions, errors_with_units, label_of, printed_dimensions, scale_of
from .files import Earlier

SAME_CRYOGEN = 1.5  # K between a default and a boiling point


def _aliases(workspace: Workspace, source: TableSource, name: str) -> list[str]:
    """The words for a quantity in the schemas and the reductions of the earlier campaign."""
    tables = [table for table in workspace.tables.values() if table.campaign == source.campaign]
    names = {reduction.model for table in tables for reduction in table.spec.reductions}
    known = [quantities_of([model for key, model in workspace.models.items() if key in names], workspace)]
    known += [quantities_in(schema[0]) for table in tables if (schema := workspace.schema(table))]
    return [alias for quantities in known if name in quantities for alias in quantities[name].aliases]


def matched(
    columns: list[Column], wanted: Mapping[str, QuantitySpec], least: Fit = Fit.PARTIAL
) -> dict[str, Column]:
    numbered = [column.found.model_copy(update={"position": place}) for place, column in enumerate(columns)]
    return {name: columns[place] for name, place in match_columns(numbered, wanted, least).found.items()}


def is_something_else(workspace: Workspace, source: TableSource, name: str, column: Column) -> bool:
    """Tell whether a heading has a word that makes it another quantity, as "Ullage" does beside a fill."""
    spec = QuantitySpec(aliases=[str(source.spec.columns[name].source), *_aliases(workspace, source, name)])
    return is_ruled_out(column.found, name, spec, strictly=True)


def new_among(columns: list[Column], earlier: Earlier) -> list[Column]:
    """What the earlier file had too, and its table did not read, was passed over on purpose."""
    before = [column.found.name for column in earlier.shown]
    return [column for column in columns if not positions(before, column.found.name)]


def defaults_among(
    workspace: Workspace, models: list[Model], given: Collection[str], columns: list[Column]
) -> Iterator[tuple[Column, str, str]]:
    """Give each column or line that may state an input which is left to its default, with its name and that default."""
    left = {n: q for x in models for n, q in x.arguments.items() if n not in given and q.default is not None}
    specs = quantities_of([replace(x, inputs=x.arguments) for x in models], workspace)
    found = matched(columns, {name: specs[name] for name in left if name in specs})
    for name, quantity in left.items():
        points = boiling_points(name)
        for column in (x for x in columns if points and x.found.kind == "text" and x.found.values):
            fluid = choice_named(str(column.found.values[0]), points)
            if fluid and abs(points[fluid] - float(quantity.default or 0)) > SAME_CRYOGEN:
                found.setdefault(name, column)
        if name in found:
            default = quantity.default if quantity.choices else f"{quantity.default:g} {quantity.unit}"
            yield found[name], name, str(default).strip()


def chosen(earlier: Earlier, shown: list[Column], facts: Mapping[str, str]) -> dict[str, Column]:
    """The columns that the user has named, as in --set hot.column="T1"."""
    headings, found = [column.found.heading for column in shown], {}
    for name in (name for name in earlier.columns if f"{name}.column" in facts):
        heading = facts[f"{name}.column"]
        if len(places := positions(headings, heading)) != 1:
            raise InputError(
                f"--set {name}.column: no one column is '{heading}'. {nearest(heading, headings)}"
            )
        keys = earlier.source.spec.columns[name].model_dump(exclude_unset=True)
        kinds = {printed_dimensions(keys, earlier.columns[name]), dimensions(shown[places[0]].found.unit)}
        if len(kinds - {None}) > 1:
            raise InputError(
                f"--set {name}.column: the unit of {label_of(shown[places[0]])} is of another kind."
            )
        found[name] = shown[places[0]]
    return found


def renamed(
    workspace: Workspace, earlier: Earlier, missing: list[str], spare: list[Column]
) -> dict[str, Column]:
    """Guess which new column each missing one has become."""
    wanted = {}
    for name in missing if (spare := new_among(spare, earlier)) else ():
        spec, old = earlier.source.spec.columns[name], earlier.columns.get(name)
        if old and not spec.same_as:
            wanted[name] = QuantitySpec(
                unit="s" if spec.timestamp else parse_unit(gauge_of(spec.unit or "") or spec.unit or "").si,
                text=spec.text
                or (spec.unit is None and not spec.timestamp and name in earlier.source.spec.key),
                aliases=[old.found.name, *_aliases(workspace, earlier.source, name)],
            )
    return matched(spare, wanted)


def for_constants(
    workspace: Workspace, earlier: Earlier, constants: Mapping[str, ConstantSpec], spare: list[Column]
) -> dict[str, Column]:
    """Guess which new columns give what were constants. A constant's error is now shared by the column."""
    wanted, errors = {}, {}
    for name, constant in constants.items() if (spare := new_among(spare, earlier)) else ():
        aliases = _aliases(workspace, earlier.source, name)
        try:
            cell, unit = split_amount(constant.value)
        except ValueError:
            wanted[name], errors[name] = QuantitySpec(text=True, aliases=aliases), {"text": True}
            continue
        wanted[name] = QuantitySpec(unit=parse_unit(unit).si, aliases=aliases)
        errors[name] = constant.model_dump(include={"accuracy", "full_scale", "coverage"}, exclude_unset=True)
        errors[name] |= errors_with_units(errors[name] | {"unit": unit}) if unit else {}
        if "accuracy" in errors[name] and (scale := scale_of(unit)):
            errors[name]["accuracy"] = on_scale(str(errors[name]["accuracy"]), scale)
        spread = constant.uncertainty or cell.plus_minus
        if isinstance(spread, str) or spread > 0:
            errors[name]["systematic_uncertainty"] = (
                spread if isinstance(spread, str) else f"{spread:g} {unit}"
            )
    return {
        name: Column(
            name, new.found, new.settings | errors[name], [f"that this is {name}, which was a constant"]
        )
        for name, new in matched(spare, wanted).items()
        if bool(new.found.unit) == bool(wanted[name].unit) or new.found.unit == "%"
    }
