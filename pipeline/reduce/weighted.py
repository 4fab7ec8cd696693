"""The effects on one figure for each run, where to first order that is a weighted sum of the run's readings."""

from collections.abc import Sequence

import numpy as np

from ...models.declare import Array
from ..store.effects import Effect, Effects, Source, summed
from .propagate import PROBES, STRETCHES


def _sketched(sizes: Array) -> Array:
    """PROBES figures with the length of `sizes`. Two sketches have nearly the product that their sizes have.

    The first are the sums over stretches. What those leave is dealt out among the others, with random signs.
    """
    stretches = np.arange(len(sizes)) * STRETCHES // len(sizes)
    counts = np.bincount(stretches)
    means = np.bincount(stretches, sizes) / counts
    rest, generator = sizes - means[stretches], np.random.default_rng(len(sizes))
    signs, places = (
        generator.choice((-1.0, 1.0), len(sizes)),
        generator.integers(PROBES - STRETCHES, size=len(sizes)),
    )
    dealt = np.bincount(places, signs * rest, PROBES - STRETCHES)
    return np.append(means * np.sqrt(counts), dealt * np.linalg.norm(rest) / (np.linalg.norm(dealt) or 1))


def _of_source(source: Source, effect: Effect, weights: Array, runs: Sequence[Array], power: int) -> Effects:
    found = []
    for rows in runs:
        # Every draw that reaches the run has its place, so that two figures of one run are sketched alike.
        draws, places = np.unique(effect.draws[rows], return_inverse=True)
        sizes = np.bincount(
            places.ravel(), (np.nan_to_num(effect.size[rows]) * weights[rows, None]).ravel(), len(draws)
        )
        found.append((draws, sizes))
    is_exact = max(np.count_nonzero(sizes) for _, sizes in found) <= PROBES
    if is_exact:
        found = [(draws[sizes != 0], sizes[sizes != 0]) for draws, sizes in found]
    elif effect.kind == "shared":  # the points of a long curve, which all runs read
        every = np.unique(effect.draws)
        spread = [np.bincount(np.searchsorted(every, draws), sizes, len(every)) for draws, sizes in found]
        found = [(np.arange(PROBES), _sketched(sizes)) for sizes in spread]
    else:
        found = [
            (
                draws[:1] * PROBES + np.arange(min(len(sizes), PROBES)),
                _sketched(sizes) if len(sizes) > PROBES else sizes,
            )
            for draws, sizes in found
        ]
    shape = (len(runs), max(len(sizes) for _, sizes in found))
    if not shape[1]:
        return {}
    size, drawn = np.zeros(shape), np.zeros(shape, dtype=np.int64)
    for run, (draws, sizes) in enumerate(found):
        size[run, : len(sizes)], drawn[run, : len(sizes)] = sizes, draws
    key = source if is_exact else source._replace(key=f"{source.key}/sketch", is_bounded=False)
    growth = np.zeros(shape)
    for run, rows in enumerate(runs if power and shape[1] == 1 and effect.proportional_part.any() else ()):
        if (shares := np.abs(weights[rows])).any():
            growth[run] = power * np.average(effect.proportional_part[rows].sum(axis=1), weights=shares)
    return {key: Effect(size, growth, drawn, "shared" if effect.kind == "shared" else "noise")}


def weighted(effects: Effects, weights: Array, runs: Sequence[Array], power: int) -> Effects:
    """`weights` has one for each row, and `runs` holds the rows of each run.

    The figures go as this `power` of the column's scale, so a gain of the column is that many times a gain of them.
    """
    if not weights.any():
        return {}
    return summed(_of_source(source, effect, weights, runs, power) for source, effect in effects.items())
