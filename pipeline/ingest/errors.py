"""The error sources of the columns that were read from a file."""

from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..base.amounts import COVERAGE
from ..reduce.constants import by_value, constant_effects
from ..reduce.type_b import (
    Readings,
    class_remarks,
    column_noise,
    instrument_effects,
    instrument_remarks,
    noise_effects,
    shared_effects,
)
from ..store.effects import Effects, estimated, noise_of, shared_of, summed, variance
from ..store.table import Table, source_unit
from ..workspace.campaign import ColumnSpec, TableSource
from ..workspace.sources import NamedSources


def readings_of(table: Table, name: str) -> Readings:
    info = table.info.columns[name]
    unit = source_unit(info)
    return Readings(table.column(name), unit, unit.scale * info.scale)


def stated_noise(spec: ColumnSpec, readings: Readings) -> Array:
    """What the manifest gives each value that has no ± of its own. Raises ValueError."""
    sizes = [size for size, _ in readings.sized(spec.uncertainty, spec.relative_uncertainty).values()]
    total = np.abs(sizes[0]) if len(sizes) == 1 else np.sqrt(sum(size**2 for size in sizes))
    return np.broadcast_to(total, len(readings.values)).copy()


def _states_a_shared_error(spec: ColumnSpec) -> bool:
    own = (spec.accuracy, spec.systematic_uncertainty, spec.relative_systematic_uncertainty)
    return own != (None, None, None)


def _beside_noise(source: TableSource, named: NamedSources, table: Table, name: str) -> Effects:
    spec, readings = source.spec.columns[name], readings_of(table, name)
    own = readings.sized(spec.systematic_uncertainty, spec.relative_systematic_uncertainty)
    effects = shared_effects(spec, own, readings, f"{name} (shared)", source.ref, named)
    if not _states_a_shared_error(spec) and (of_rig := instrument_effects(source, readings, name)):
        effects = summed([effects, of_rig])
    if spec.barometer is None:
        return effects
    # Columns that give the same reading of the barometer have the same barometer.
    label, coverage = by_value("barometer", spec.barometer, "Pa"), COVERAGE[source.spec.plus_minus]
    return summed(
        [effects, constant_effects(spec.barometer, "Pa", coverage, len(table), label, source.ref, named)]
    )


def _as_read(effects: Effects, table: Table, name: str) -> Effects:
    """A field is read once for its file, so the rows of that file have one draw of its noise."""
    if not table.info.columns[name].field:
        return effects
    files = table.files
    draws = np.cumsum(np.append(False, files[1:] != files[:-1]))[:, None]
    by_file = {
        s._replace(key=f"{s.key}/by file"): replace(e, draws=draws) for s, e in noise_of(effects).items()
    }
    return by_file | shared_of(effects)


def _as_stated(noise: Effects, source: TableSource, name: str) -> Effects:
    """The ± of the cells are bounds if the table says so. What the manifest states is a standard uncertainty."""
    spec = source.spec.columns[name]
    is_by_cell = not (spec.uncertainty or spec.relative_uncertainty)
    is_bounded = source.spec.plus_minus == "bounds" and is_by_cell
    noise = estimated(noise, spec.degrees_of_freedom, by_row=is_by_cell)
    return {each._replace(is_bounded=is_bounded): effect for each, effect in noise.items()}


def add_errors(source: TableSource, named: NamedSources, table: Table, name: str, noise: Array) -> None:
    """While a file is read. `noise` is each value's own uncertainty. Raises ValueError."""
    others = _beside_noise(source, named, table, name)
    own = noise_effects(noise, np.zeros(1), noise, f"{name} (random)", source.ref)
    table.put_effects(name, _as_read(_as_stated(own, source, name) | others, table, name))
    table.info.remarks.extend(
        class_remarks(source.spec.columns[name], readings_of(table, name), named, table, name)
    )
    has_own = _states_a_shared_error(source.spec.columns[name])
    table.info.remarks.extend(instrument_remarks(source, readings_of(table, name), table, name, has_own))


def restore_errors(source: TableSource, named: NamedSources, table: Table, name: str) -> None:
    """For a stored column. Its noise is what the manifest's other sources leave of its total uncertainty."""
    spec, readings = source.spec.columns[name], readings_of(table, name)
    others, total = _beside_noise(source, named, table, name), np.nan_to_num(table.part(name, "u")) ** 2
    left, stated = np.maximum(total - variance(others), 0), stated_noise(spec, readings)
    noise = np.where(
        (np.abs(left - stated**2) <= 1e-13 * total) | np.isnan(readings.values), stated, np.sqrt(left)
    )
    own = column_noise(spec, noise, readings, f"{name} (random)", source.ref)
    table.effects[name] = _as_read(_as_stated(own, source, name) | others, table, name)
