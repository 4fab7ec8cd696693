"""The chain rule: from the effects on a model's arguments to those on its outputs."""

from collections.abc import Mapping

import numpy as np

from ...models.declare import Array, rows_of_runs
from ..base.slopes import along, slope
from ..store.effects import Effect, Effects, scaled, summed
from .forms import Evaluate, forms_by_row, scalings, secant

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
    found = [
        summed(scaled(its, slopes[name][output]) for name, its in effects.items())
        for output in range(len(next(iter(slopes.values()))))
    ]
    return forms_by_row(evaluate, values, effects, sizes, slopes, found) if with_proportional_part else found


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
    evaluate: Evaluate,
    values: Mapping[str, Array],
    effects: Mapping[str, Effects],
    runs: Array,
    histories: list[str],
) -> list[Effects]:
    """For a model that follows runs. Given its `histories`, a source of one draw a run keeps its form."""
    centre = evaluate(values)
    found: list[Effects] = [{} for _ in centre]
    scaling = scalings(evaluate, values, histories, centre)
    elsewhere = {
        (name, share): {**values, name: values[name] * (1 + share)} for name, share in scaling.values()
    }
    results = {how: evaluate(moved) for how, moved in elsewhere.items()}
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
        key = source if is_exact else source._replace(key=f"{source.key}/probes", is_bounded=False)
        sizes_there = {}
        for (name, share), moved in elsewhere.items() if draws.shape[1] == 1 else ():
            there = {argument: move[:, 0] for argument, move in moves.items()}
            if name in on:
                there[name] = there[name] + on[name].proportional_part.sum(axis=1) * share * np.nan_to_num(
                    values[name]
                )
            sizes_there[name, share] = along(evaluate, moved, there)[..., None]
        for output, size in enumerate(sizes):
            growth = np.broadcast_to(0.0, size.shape)
            if (how := scaling.get(output)) and how in sizes_there:
                growth = secant(size, sizes_there[how][output], centre[output], results[how][output])
            kind = "shared" if is_shared else "noise" if is_steady(centre[output], runs) else "smeared"
            effect = Effect(size, growth, draws, kind)
            found[output] = summed([found[output], {key: effect}])
    return found
