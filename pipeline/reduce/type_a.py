"""What a log shows of its own noise, beyond what the uncertainties stated for its readings explain."""

from collections.abc import Mapping

import numpy as np

from ...models.declare import Array, rows_of_runs
from ...models.signals.noise import FEWEST, wander_in
from ..base.slopes import along
from ..store.effects import Effect, Effects, Source, estimated, noise_of, variance
from .propagate import Evaluate, is_steady

MODES = 24
# Degrees of freedom are rounded down to one of these, so that a table has few sources. Over the last they are infinite.
FREEDOMS = np.array([*range(1, 11), 12, 15, 20, 30, 50])
FITTED = {"mean": 1, "std": 1, "slope": 2}  # the constants that each takes from its readings
ROUGHNESS_FREEDOM = (
    0.4  # for each reading, of noise found from second differences; from simulated white noise
)


def summary_freedom(kind: str, in_window: int, in_run: int) -> float:
    """Return the degrees of freedom of the noise that a summary finds, from the numbers of readings.

    That of a mean or a slope of many readings has already been widened for how little is known of it.
    """
    if kind not in FITTED:
        return ROUGHNESS_FREEDOM * in_run
    return in_window - FITTED[kind] if in_window < FEWEST else np.inf


def estimated_by_row(source: Source, effect: Effect, degrees_of_freedom: Array) -> Effects:
    """Return an effect whose size was estimated for each row, with a source for each number of degrees of freedom."""
    places = np.searchsorted(FREEDOMS, degrees_of_freedom, side="right") - 1
    rounded = np.where(degrees_of_freedom <= FREEDOMS[-1], FREEDOMS[places.clip(0)], np.inf)
    found: Effects = {}
    for freedom in np.unique(rounded[effect.size.any(axis=1)]):
        own = effect.times(1.0 * (rounded == freedom))
        if np.isinf(freedom):
            found[source] = own
        else:
            found |= estimated(
                {source._replace(key=f"{source.key}/{freedom:g}"): own}, float(freedom), by_row=True
            )
    return found


def _as_noise(size: Array, values: Array, runs: Array) -> Effect:
    """Drawn once for a run that has one value, and else for each row."""
    effect = Effect.each_row(len(size), size)
    return (
        Effect(effect.size, effect.proportional_part, runs[:, None], "noise")
        if is_steady(values, runs)
        else effect
    )


def type_a_from_model(
    results: Mapping[str, Array], output: str, type_b: Effects, runs: Array, source: Source
) -> Effects:
    """From the `output`__u that a model gives, and its `output`__dof if it gives that too."""
    type_a = np.nan_to_num(results[f"{output}__u"])
    size = np.sqrt(np.maximum(type_a**2 - variance(noise_of(type_b)), 0))
    if not size.any():
        return {}
    # Outputs with one and the same uncertainty, as a heat has before and after a fixed loss, have one error.
    twin = next(
        name
        for name in results
        if name.endswith("__u") and np.array_equal(np.nan_to_num(results[name]), type_a)
    )
    effect, freedom = (
        _as_noise(size, results[output], runs),
        results.get(f"{output}__dof", np.full(len(size), np.inf)),
    )
    return estimated_by_row(source._replace(key=f"{source.key}/{twin}"), effect, freedom)


def wandering(
    evaluate: Evaluate,
    values: Mapping[str, Array],
    name: str,
    own: Effects,
    found: list[Effects],
    runs: Array,
    usable: Array,
) -> list[Effect | None]:
    """For each output, what is added if the noise that is stated for the history `name` turns out to wander.

    `own` holds the effects on that history, and `found` those on the outputs.
    """
    type_b = np.sqrt(variance(noise_of(own)) + np.zeros(len(runs)))
    modes, white = np.zeros((len(runs), MODES)), np.ones(len(runs))
    for rows in (rows[usable[rows]] for rows in rows_of_runs(runs)):
        time = values["time"][rows] if "time" in values else None
        if (
            len(rows)
            and (typical := float(np.median(type_b[rows])))
            and (wander := wander_in(values[name][rows], typical, time))
        ):
            modes[rows], white[rows] = wander.modes(len(rows), MODES), wander.white / typical**2
    if not modes.any():
        return [None] * len(found)
    moved = sum(along(evaluate, values, {name: mode}) ** 2 for mode in modes.T)
    added = []
    for centre, slow, effects in zip(evaluate(values), np.asarray(moved), found, strict=True):
        carried = {s: e for s, e in noise_of(effects).items() if s.name in {source.name for source in own}}
        size = np.sqrt(np.maximum(slow + (white - 1) * variance(carried), 0))
        added.append(_as_noise(size, centre, runs) if size.any() else None)
    return added
