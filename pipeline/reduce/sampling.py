"""A Monte Carlo check on the first-order uncertainty of a reduction."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...models.declare import Array, Model
from ..base import wording
from ..base.amounts import COVERAGE
from ..store.binding import Binding
from ..store.effects import Effect, Effects, Source, by_variable, taken, variance
from ..store.table import Table
from .propagate import PROBES

SAMPLED_ROWS = 200
ROUNDING = 1e-7  # of a result; a spread below this may come from the tolerance of a solver


def _drawn(binding: Binding, effects: Mapping[str, Effects], rows: Array, draws: int) -> dict[str, Array]:
    """The arguments in these rows, (draws, rows). Stated bounds are rectangular, and other sources normal."""
    generator = np.random.default_rng(0)
    values = {name: np.tile(value[rows], (draws, 1)) for name, value in binding.values.items()}
    bounded = {source.variable for its in effects.values() for source in its if source.is_bounded}
    for variable, on in by_variable({name: taken(its, rows) for name, its in effects.items()}).items():
        numbers = np.unique(np.concatenate([effect.draws.ravel() for effect in on.values()]))
        shape, limit = (draws, len(numbers)), COVERAGE["bounds"]
        errors = (
            generator.uniform(-limit, limit, shape) if variable in bounded else generator.normal(size=shape)
        )
        for name, effect in on.items():
            for size, drawn in zip(effect.size.T, effect.draws.T, strict=True):
                values[name] += size * errors[:, np.searchsorted(numbers, drawn)]
    return values


def sampled_rows(model: Model, count: int) -> Array:
    """The rows of a table for which samples are drawn."""
    return np.arange(count) if model.by_run else np.arange(count)[:: math.ceil(count / SAMPLED_ROWS)]


def _samples(
    model: Model, binding: Binding, outputs: list[str], effects: Mapping[str, Effects], draws: int
) -> np.ma.MaskedArray:
    """The results in the sampled rows, (outputs, draws, rows)."""
    rows = sampled_rows(model, len(binding.faults))
    values = _drawn(binding, effects, rows, draws)
    samples = np.full((len(outputs), draws, len(rows)), np.nan)
    if not model.by_run:
        tiled = replace(
            binding, faults=np.tile(binding.faults[rows], draws), runs=np.zeros(draws * len(rows))
        )
        flat = tiled.evaluator(model, outputs)({name: value.ravel() for name, value in values.items()})
        samples = flat.reshape(samples.shape)
    if np.isnan(samples).all():
        evaluate = replace(binding, faults=binding.faults[rows], runs=binding.runs[rows]).evaluator(
            model, outputs
        )
        samples = np.stack(
            [evaluate({name: v[draw] for name, v in values.items()}) for draw in range(draws)], axis=1
        )
    return np.ma.masked_invalid(samples)


def sampled(
    model: Model, binding: Binding, outputs: list[str], effects: Mapping[str, Effects], draws: int
) -> Array:
    """Each output's standard deviation. NaN in rows that were not sampled, or in which no sample has a value."""
    count = len(binding.faults)
    spread = np.full((len(outputs), count), np.nan)
    samples = _samples(model, binding, outputs, effects, draws)
    spread[:, sampled_rows(model, count)] = samples.std(axis=1).filled(np.nan)
    return spread


def _is_drawn_once(effect: Effect) -> bool:
    return effect.kind == "shared" and bool((effect.draws == effect.draws[:1]).all())


def _is_off(first_order: Array, by_samples: Array, values: Array, draws: int, probed: bool) -> Array:
    """Whether two uncertainties differ by more than a tenth, and by more than the chance of the samples."""
    chance = 3 * math.sqrt(1 / (2 * draws) + (1 / (2 * PROBES) if probed else 0))
    allowed = (0.1 + chance) * np.fmin(first_order, by_samples) + ROUNDING * np.abs(values)
    return np.abs(by_samples - first_order) > allowed


def shared_shortfall(
    model: Model,
    binding: Binding,
    output: str,
    effects: Mapping[str, Effects],
    found: Effects,
    values: Array,
    draws: int,
) -> Effect | None:
    """Return what first order misses of the errors that all rows share, as one more such error.

    `effects` are those on the arguments, and `found` those on the output's `values`, to first order.
    """
    if not any(_is_drawn_once(effect) for its in effects.values() for effect in its.values()):
        return None
    count, rows = len(values), sampled_rows(model, len(values))
    # The other errors are given no size, and not left out, so that the draws are those of the whole check.
    alone = {
        name: {source: e if _is_drawn_once(e) else e.times(np.zeros(count)) for source, e in its.items()}
        for name, its in effects.items()
    }
    errors = _samples(model, binding, [output], alone, draws)[0] - values[rows]
    spread = errors.std(axis=0).filled(np.nan)
    linear = variance({source: effect for source, effect in found.items() if _is_drawn_once(effect)})
    first_order = np.sqrt(linear + np.zeros(count))[rows]
    is_short = (spread > first_order) & _is_off(first_order, spread, values[rows], draws, False)
    if not is_short.any():
        return None
    sign = np.where(errors.mean(axis=0).filled(0) < 0, -1, 1)
    sizes = sign * np.sqrt(np.where(is_short, spread**2 - first_order**2, 0))
    is_known = np.isfinite(spread) & np.isfinite(values[rows])
    rows, sizes = rows[is_known], sizes[is_known]
    gain = values[rows] @ sizes / max(values[rows] @ values[rows], np.finfo(float).tiny)
    if np.linalg.norm(sizes - gain * values[rows]) >= np.linalg.norm(sizes - sizes.mean()):
        gain = 0.0  # a fixed amount describes it better than a share does
    rest = np.interp(np.arange(count), rows, sizes - gain * values[rows])
    return Effect.once(count, gain * np.nan_to_num(values) + rest, gain)


def _note_unchecked(table: Table, name: str, by_samples: Array, tried: Array) -> None:
    """Remark on the rows among those `tried` that have a value, although none of their samples has."""
    is_unchecked = np.isnan(by_samples) & ~np.isnan(table.column(name)) & table.is_data
    if len(rows := tried[is_unchecked[tried]]):
        message = (
            f"the uncertainty of {name} could not be checked in {wording.count(len(rows), 'row')}, and may be far too "
            "small. The reduction has a value for the inputs as given, and none when they vary within their "
            "uncertainties. Check those uncertainties, or exclude these rows"
        )
        table.info.remarks.append(table.remark("monte_carlo", rows[0], message))


def disagreement(
    table: Table,
    name: str,
    first_order: Array,
    by_samples: Array,
    tried: Array,
    draws: int,
    probed: bool,
    of_shared: Callable[[], Effect | None],
) -> Effects:
    """Remark on an uncertainty that the samples do not bear out, and give the effect that makes up any shortfall.

    `tried` are the rows for which samples were drawn. `of_shared` gives the part of a shortfall that all rows share,
    which a fit must not average over them. The rest is noise.
    """
    _note_unchecked(table, name, by_samples, tried)
    first_order = np.broadcast_to(first_order, len(table))
    is_off = _is_off(first_order, by_samples, table.column(name), draws, probed) & table.is_data
    if not len(rows := np.flatnonzero(is_off)):
        return {}
    figures = f"{first_order[rows[0]]:.2g} to first order and {by_samples[rows[0]]:.2g} by Monte Carlo"
    message = (
        f"the uncertainty of {name} is {figures}, in SI. The reduction is far from linear here, "
        "so the larger of the two is used"
    )
    table.info.remarks.append(table.remark("monte_carlo", rows[0], message))
    known = np.flatnonzero(np.isfinite(by_samples))
    shortfall = np.sqrt(np.where(is_off, np.maximum(by_samples**2 - first_order**2, 0), 0))
    if not shortfall.any():
        return {}
    table.info.sampled.extend({name} - set(table.info.sampled))
    added: Effects = {}
    if (shared := of_shared()) is not None:
        label = f"the nonlinear part of {name} that its rows share"
        added[Source(label, label, table.info.ref)] = shared
        with_shared = np.hypot(first_order, shared.size[:, 0])
        is_off &= _is_off(with_shared, by_samples, table.column(name), draws, probed)
        shortfall = np.sqrt(np.where(is_off, np.maximum(by_samples**2 - with_shared**2, 0), 0))
        if not shortfall.any():
            return added
    # The rows of a long table that were not sampled take what their neighbours show.
    sizes = np.interp(np.arange(len(table)), known, shortfall[known])
    label = f"the nonlinear part of {name}"
    return added | {Source(label, label, table.info.ref): Effect.each_row(len(table), sizes)}
