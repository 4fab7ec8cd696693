"""The chain rule: from the effects on a model's arguments to those on its outputs."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...models.declare import Array, rows_of_runs
from ..base.slopes import along, slope
from ..store.effects import Effect, Effects, Source, covariance, noise_of, scaled, summed, variance

Evaluate = Callable[[Mapping[str, Array]], Array]  # to (outputs, rows)
PROBES = 64  # directions that stand for the draws of a long run
STRETCHES = 16  # of those, how many move a whole stretch together


def by_row(
    evaluate: Evaluate,
    values: Mapping[str, Array],
    effects: Mapping[str, Effects],
    with_proportional_part: bool,
) -> list[Effects]:
    """For a model whose rows stand alone. The growth of the effects takes twice as long, and only fits need it."""
    sizes = {
        name: np.sqrt(sum((e.size**2).sum(axis=1) for e in its.values())) for name, its in effects.items()
    }
    slopes = {name: slope(evaluate, values, name, size) for name, size in sizes.items()}
    found = []
    for output in range(len(next(iter(slopes.values())))):
        total = summed(scaled(its, slopes[name][output]) for name, its in effects.items())
        if with_proportional_part and np.any(noise := variance(noise_of(total))):
            # When noise raises the output by one, each argument has most likely moved by this much.
            with np.errstate(all="ignore"):
                moves = {
                    name: np.nan_to_num(covariance(noise_of(its), noise_of(total)) / noise)
                    for name, its in effects.items()
                }
            step = 0.01 * np.sqrt(noise)
            moved = {**values, **{name: values[name] + step * move for name, move in moves.items()}}
            parts = []
            for name, its in effects.items():
                here, there = slopes[name][output], slope(evaluate, moved, name, sizes[name])[output]
                bends = (np.abs(there - here) > 1e-9 * np.abs(here)) & (there != 0) & (step > 0)
                bend = np.divide(there - here, step, out=np.zeros_like(step), where=bends)
                parts.append({source: _grown(e, here, bend, moves[name]) for source, e in its.items()})
            total = summed(parts)
        found.append(total)
    return found


def _grown(effect: Effect, gradient: Array, bend: Array, move: Array) -> Effect:
    """The product rule, on slope × size."""
    result = effect.times(gradient, gradient * move)
    return replace(result, proportional_part=result.proportional_part + bend[:, None] * effect.size)


def directions(count: int, most: int = PROBES, stretches: int = STRETCHES) -> Array:
    """(count, at most `most`), whose product with its own transpose is the identity, or is so on average.

    Means and slopes are nearly exact through the stretches. Random signs, less their share of those, take the rest.
    """
    if count <= most:
        return np.eye(count)
    members = np.eye(stretches)[np.arange(count) * stretches // count]
    whole = members / np.sqrt(members.sum(axis=0))
    signs = np.random.default_rng(count).choice((-1.0, 1.0), (count, most - stretches)) / np.sqrt(
        most - stretches
    )
    return np.hstack([whole, signs - whole @ (whole.T @ signs)])


def first_of_run(runs: Array, wanted: Array) -> Array:
    """For each row, the first of its run that is `wanted`, or else the first of all."""
    first = np.zeros(len(runs), dtype=np.int64)
    for rows in rows_of_runs(runs):
        first[rows] = rows[np.argmax(wanted[rows])]
    return first


def _probes(on: Mapping[str, Effect], runs: Array) -> tuple[dict[str, Array], Array, bool]:
    """How each probe moves each argument, (rows, probes), the draw that it stands for, and whether that is exact."""
    draws, reached = (np.hstack([getattr(e, part) for e in on.values()]) for part in ("draws", "size"))
    reached = reached != 0
    pairs = np.unique(
        np.column_stack([draws[reached], np.broadcast_to(runs[:, None], draws.shape)[reached]]), axis=0
    )
    # Runs are evaluated apart, so one probe serves a draw of each, unless they have draws in common.
    units = runs if len(np.unique(pairs[:, 0])) == len(pairs) else 0 * runs
    members = rows_of_runs(units)
    drawn = [np.unique(draws[rows][reached[rows]]) for rows in members]
    is_exact, width = max(map(len, drawn)) <= PROBES, min(max(map(len, drawn)), PROBES)
    moves = {name: np.zeros((len(runs), width)) for name in on}
    stands_for = np.zeros((len(runs), width), dtype=np.int64)
    for rows, own in zip(members, drawn, strict=True):
        if not len(own):
            continue
        weights = directions(len(own))
        count = weights.shape[1]
        stands_for[rows, :count] = own if is_exact else own[0] * PROBES + np.arange(count)
        for name, effect in on.items():
            places = np.searchsorted(own, effect.draws[rows]).clip(max=len(own) - 1)
            for size, place in zip(effect.size[rows].T, places.T, strict=True):
                moves[name][rows, :count] += size[:, None] * weights[place]
    return moves, stands_for, is_exact


def is_steady(values: Array, runs: Array) -> bool:
    """Whether each run has one value."""
    known = ~np.isnan(values)
    first = np.zeros(runs.max() + 1)
    first[runs[known]] = values[known]
    return bool((first[runs[known]] == values[known]).all())


def by_run(
    evaluate: Evaluate, values: Mapping[str, Array], effects: Mapping[str, Effects], runs: Array
) -> list[Effects]:
    """For a model that follows runs."""
    centre = evaluate(values)
    found: list[Effects] = [{} for _ in centre]
    for source in dict.fromkeys(source for its in effects.values() for source in its):
        on = {name: its[source] for name, its in effects.items() if source in its and its[source].size.any()}
        if not on:
            continue
        moves, draws, is_exact = _probes(on, runs)
        sizes = np.stack(
            [
                along(evaluate, values, {n: move[:, k] for n, move in moves.items()})
                for k in range(draws.shape[1])
            ],
            axis=-1,
        )
        is_shared = any(effect.kind == "shared" for effect in on.values())
        key = source if is_exact else Source(source.name, f"{source.key}/probes", source.table)
        for output, size in enumerate(sizes):
            kind = "shared" if is_shared else "noise" if is_steady(centre[output], runs) else "smeared"
            effect = Effect(size, as_gain(size, centre[output]), draws, kind)
            found[output] = summed([found[output], {key: effect}])
    return found


def as_gain(size: Array, values: Array) -> Array:
    """The growth of an effect that is in proportion to the value in every row. Any other is taken not to grow."""
    known = np.isfinite(values) & (values != 0)
    shares = size[known] / values[known, None]
    is_gain = (
        size.shape[1] == 1 and len(np.unique(values[known])) > 1 and np.allclose(shares, shares[0], 1e-3, 0)
    )
    return np.broadcast_to(shares[0] if is_gain else 0.0, size.shape)
