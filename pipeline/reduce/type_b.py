"""The errors that a manifest or a rig states for a column or a constant, as sources with their effects."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...models.declare import Array
from ..base.accuracy import parse_accuracy, require_one_meaning
from ..base.amounts import COVERAGE, uncertainty_in_si
from ..base.units import Unit
from ..store.effects import Effect, Effects, Source, estimated, summed
from ..store.records import Remark
from ..store.table import Table
from ..workspace.campaign import ColumnSpec, TableSource
from ..workspace.sources import NamedSources
from ..workspace.stated import ConstantSpec, ErrorSourceSpec, SharedErrors

Parts = dict[
    str, tuple[Any, Any]
]  # independent errors of one instrument, each with its size and proportional part


@dataclass(frozen=True)
class Readings:
    """Values in SI. A share is of the reading in `unit`, from its own zero. A bare number is worth `plain`."""

    values: Array
    unit: Unit
    plain: float

    def sized(self, fixed: str | float | None, share: float | None) -> Parts:
        """Raises ValueError."""
        parts: Parts = {}
        if share:
            if self.unit.kind and self.unit.offset:
                raise ValueError(
                    "a percentage of a temperature on this scale has no meaning. Give it in degrees."
                )
            parts["gain"] = (share * (np.nan_to_num(self.values) - self.unit.offset), share)
        if fixed is not None:
            parts["offset"] = (uncertainty_in_si(fixed, self.unit.si, self.plain), 0.0)
        return parts

    def from_data_sheet(self, spec: SharedErrors | ErrorSourceSpec) -> Parts:
        """Raises ValueError."""
        if spec.accuracy is None:
            return {}
        accuracy = parse_accuracy(spec.accuracy, spec.full_scale, self.unit, self.plain)
        factor = COVERAGE[spec.coverage] if isinstance(spec.coverage, str) else spec.coverage
        parts = accuracy.parts(np.nan_to_num(self.values), self.unit.offset)
        return {
            part: (size / factor, proportional_part / factor)
            for part, (size, proportional_part) in parts.items()
        }


def _effects(
    rows: int,
    parts: Parts,
    name: str,
    mix: dict[str, float],
    table: str,
    each_row: bool,
    bounded: Collection[str],
) -> Effects:
    """The first part has the plain key, so that two columns which state one part each share it, whatever it is.

    The parts that were stated as bounds are `bounded`. A mix of correlated sources is taken as normal.
    """
    make = Effect.each_row if each_row else Effect.once
    return {
        Source(name, f"{key}/{part}" if place else key, table, part in bounded and len(mix) == 1): make(
            rows, weight * size, weight * proportional_part
        )
        for place, (part, (size, proportional_part)) in enumerate(parts.items())
        for key, weight in mix.items()
    }


def _declared(
    spec: SharedErrors, has_own: bool, named: NamedSources
) -> Iterator[tuple[str, ErrorSourceSpec]]:
    """The sources that take their size from [error_sources]. Raises ValueError."""
    if has_own and (len(spec.error_source) > 1 or set(spec.error_source) & named.declared.keys()):
        raise ValueError(
            "error_source names the shared error that is stated beside it, or else sources from [error_sources]. "
            "To have both, declare this error there too and list them all."
        )
    for name in () if has_own else spec.error_source:
        yield name, named.find(name)


def shared_effects(
    spec: SharedErrors,
    own: Parts,
    readings: Readings,
    label: str,
    table: str,
    named: NamedSources,
    is_bounded: bool = False,
) -> Effects:
    """Of the shared errors `own`, which may be bounds, of an accuracy, and of the named sources. Raises ValueError."""
    rows, sheet, found = len(readings.values), readings.from_data_sheet(spec), []
    for name, source in _declared(spec, bool(own or sheet), named):
        is_bare = any(
            isinstance(size, int | float) for size in (source.uncertainty, source.accuracy, source.full_scale)
        )
        if is_bare and readings.plain != 1:
            raise ValueError(
                f"error source '{name}' has a bare number, which would mean another size here. Give it a unit."
            )
        parts = readings.sized(source.uncertainty, source.relative_uncertainty) or readings.from_data_sheet(
            source
        )
        bounded = parts if source.accuracy is not None and source.coverage == "bounds" else ()
        own_table = table if source.each_row else ""
        effects = _effects(rows, parts, name, named.mix(name), own_table, source.each_row, bounded)
        found.append(estimated(effects, source.degrees_of_freedom))
    sheet = {f"{part} by data sheet" if own else part: sizes for part, sizes in sheet.items()}
    parts, bounded = (
        own | sheet,
        [*(own if is_bounded else ()), *(sheet if spec.coverage == "bounds" else ())],
    )
    if parts and spec.error_source:
        effects = _effects(
            rows, parts, spec.error_source[0], named.mix(spec.error_source[0]), "", False, bounded
        )
    else:
        effects = _effects(rows, parts, label, {label: 1.0}, table, False, bounded)
    found.append(estimated(effects, spec.degrees_of_freedom if isinstance(spec, ConstantSpec) else None))
    return summed(found)


def class_remarks(
    spec: SharedErrors, readings: Readings, named: NamedSources, table: Table, name: str
) -> Iterator[Remark]:
    """Where the readings lie beyond the range for which a sensor's tolerance class is defined."""
    for stated in (
        spec,
        *(named.declared[source] for source in spec.error_source if source in named.declared),
    ):
        if stated.accuracy is None:
            continue
        sensor = parse_accuracy(stated.accuracy, stated.full_scale, readings.unit, readings.plain).sensor
        if sensor and len(rows := np.flatnonzero(sensor.is_outside(readings.values))):
            message = (
                f"{stated.accuracy} holds from {sensor.low:g} to {sensor.high:g} °C, and {name} lies outside that "
                f"in {len(rows)} row(s). State an accuracy that holds there"
            )
            yield table.remark("tolerance_class", rows[0], message)


def instrument_effects(source: TableSource, readings: Readings, name: str) -> Effects:
    """Give the errors of the rig's instruments that measure this column."""
    if (rig := source.rig) is None:
        return {}
    found = []
    for own in rig.instruments_of(name):
        instrument = rig.spec.instruments[own]
        label = f"{own} of {rig.name}" + ("" if instrument.across_campaigns else f" in {source.campaign}")
        spec, named = SharedErrors(error_source=[label]), NamedSources({label: instrument}, {})
        with rig.document.at("instruments", own):
            if instrument.accuracy is not None:
                require_one_meaning(instrument.accuracy, instrument.full_scale, readings.unit)
            found.append(shared_effects(spec, {}, readings, label, source.ref, named))
    return summed(found)


def instrument_remarks(
    source: TableSource, readings: Readings, table: Table, name: str, has_own: bool
) -> list[Remark]:
    """Say where an instrument is beyond its class, or gives way to a column that `has_own` accuracy."""
    if (rig := source.rig) is None or not (instruments := rig.instruments_of(name)):
        return []
    if not has_own:
        named = NamedSources({own: rig.spec.instruments[own] for own in instruments}, {})
        return list(class_remarks(SharedErrors(error_source=instruments), readings, named, table, name))
    message = (
        f"{name} states its own accuracy in {source.ref}, which is used instead of that of {instruments[0]}. "
        "Remove one of the two, or acknowledge this"
    )
    line = rig.document.line_of(["instruments", instruments[0]])
    remark = Remark(check="rig", file=rig.file, line=line, column=name, message=message)
    return [] if remark in table.info.remarks else [remark]


def proportional_part(u: Array, values: Array) -> Array:
    """Of uncertainties that were given one by one, the share of each value that grows in step with it."""
    known, nothing = (u > 0) & np.isfinite(values) & (values != 0), np.zeros(len(u))
    given, sizes = u[known], np.abs(values[known])
    if not known.any() or np.ptp(given) <= 1e-9 * given.max():
        return nothing
    # A ± that is printed to two digits is off by up to 5 %.
    if np.ptp(given / sizes) / np.mean(given / sizes) <= min(0.1, np.ptp(given) / np.mean(given)):
        return np.divide(u, np.abs(values), out=nothing, where=known)
    if len(np.unique(sizes)) < 3:
        return nothing
    design = np.column_stack([1 / given**2, (sizes / given) ** 2])
    fixed, share = np.linalg.lstsq(design / design.max(axis=0), np.ones(len(given)))[0] / design.max(axis=0)
    if not (np.allclose(design @ (fixed, share), 1, atol=0.05) and fixed >= 0 and share > 0):
        return nothing
    return known * min(np.sqrt(share), np.min(given / sizes))


def noise_effects(u: Array, share: Array, reading: Array, name: str, table: str) -> Effects:
    """Noise of the size `u`, of which `share` × `reading` is a gain, and the rest fixed."""
    if not share.any():
        parts = {name: (u, 0.0)}
    else:
        gain = share * np.nan_to_num(reading)
        rest = np.sqrt(np.maximum(u**2 - gain**2, 0))
        parts = {name: (np.where(rest > 1e-6 * u, rest, 0), 0.0), f"{name}/gain": (gain, share)}
    return {
        Source(name, key, table): Effect.each_row(len(u), size, proportional_part)
        for key, (size, proportional_part) in parts.items()
        if size.any()
    }


def column_noise(spec: ColumnSpec, u: Array, readings: Readings, name: str, table: str) -> Effects:
    """From each value's own uncertainty, with the part that follows the reading told apart."""
    reading, share = np.nan_to_num(readings.values) - readings.unit.offset, spec.relative_uncertainty
    if share and (u >= (1 - 1e-6) * share * np.abs(reading)).all():
        return noise_effects(u, np.full(len(u), share), reading, name, table)
    return noise_effects(u, proportional_part(u, reading), reading, name, table)


def plain_readings(values: Array, unit: Unit) -> Readings:
    """For values that are in SI as they stand."""
    return Readings(values, replace(unit, scale=1.0, offset=0.0), 1.0)
