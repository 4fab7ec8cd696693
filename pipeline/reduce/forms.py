"""The form that an error takes in the result of a reduction: how its size follows that result.

A meter's gain stays a share of the reading, and the error of a thickness becomes a share of a conductivity. Both
are found by moving the arguments as they move from one measurement to the next, and taking the effects again.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from ...models.declare import Array
from ..base.slopes import slope
from ..store.effects import Effect, Effects, covariance, noise_of, shared_of, summed, variance

Evaluate = Callable[[Mapping[str, Array]], Array]  # to (outputs, rows)
SMALL_MOVE = 0.01  # of a result's uncertainty, over which the change in a slope is found
NOISY_SHARE = 0.1  # of the spread of the results; if noisy arguments give less, the noise is no guide
MOST_BIAS = 0.25  # standard uncertainties
SCALING = 1e-4  # the share by which a history is scaled, to find how strongly a result follows it
RUN_MOVE = 0.02  # of a result, by which a run is moved; a solver's tolerance would show in a smaller move


def _along_noise(effects: Mapping[str, Effects], total: Effects) -> dict[str, Array]:
    """When noise raises the result by one, each argument has most likely moved by this much."""
    with np.errstate(all="ignore"):
        return {
            name: np.nan_to_num(covariance(noise_of(its), noise_of(total)) / variance(noise_of(total)))
            for name, its in effects.items()
        }


def _spreads(values: Mapping[str, Array], effects: Mapping[str, Effects]) -> dict[str, float]:
    """How far the arguments differ between rows. If none does, those with a gain stand for what is measured."""
    known = {name: x[np.isfinite(x)] for name, x in values.items() if x.dtype.kind == "f"}
    if varied := {name: float(x.std()) for name, x in known.items() if len(x) and np.ptp(x)}:
        return varied
    return {
        name: abs(float(known[name][0]))
        for name, its in effects.items()
        if len(known.get(name, ())) and any(effect.proportional_part.any() for effect in its.values())
    }


def _along_rows(
    slopes: Mapping[str, Array], spreads: Mapping[str, float], effects: Mapping[str, Effects]
) -> tuple[dict[str, Array], bool]:
    """As `_along_noise`, for the differences between rows, and whether those lie in arguments that state noise."""
    parts = {name: (slopes[name] * spread) ** 2 for name, spread in spreads.items()}
    if not np.any(whole := sum(parts.values())):
        return {}, False
    of_noisy = sum(part for name, part in parts.items() if np.any(variance(noise_of(effects.get(name, {})))))
    with np.errstate(all="ignore"):
        moves = {name: np.nan_to_num(slopes[name] * spread**2 / whole) for name, spread in spreads.items()}
    return moves, bool(np.sum(of_noisy) > NOISY_SHARE * np.sum(whole))


def _is_harmless(by_rows: Effect, by_noise: Effect) -> bool:
    """A form other than the noise's biases a fit, by about this sum in standard uncertainties (Peelle's puzzle)."""
    return bool(np.abs(by_rows.proportional_part - by_noise.proportional_part).sum() < MOST_BIAS)


def _grown(effect: Effect, gradient: Array, bend: Array, move: Array) -> Effect:
    """The product rule, on slope × size."""
    result = effect.times(gradient, gradient * move)
    return replace(result, proportional_part=result.proportional_part + bend[:, None] * effect.size)


def forms_by_row(
    evaluate: Evaluate,
    values: Mapping[str, Array],
    effects: Mapping[str, Effects],
    sizes: Mapping[str, Array],
    slopes: Mapping[str, Array],
    found: list[Effects],
) -> list[Effects]:
    """The effects that were `found` on each output, with their proportional parts.

    Noise shows how the arguments move with a result. Where what sets the rows apart states no noise, a shared
    error goes by the differences between the rows. So does a gain, which noise in an added term would blur.
    """
    spreads = _spreads(values, effects) if any(map(shared_of, effects.values())) else {}
    slopes = {
        **{
            name: slope(evaluate, values, name, SMALL_MOVE * spread)
            for name, spread in spreads.items()
            if name not in slopes
        },
        **slopes,
    }

    def moved_along(output: int, moves: Mapping[str, Array], step: Array) -> Effects:
        moved, parts = {**values, **{name: values[name] + step * move for name, move in moves.items()}}, []
        for name, its in effects.items():
            here, there = slopes[name][output], slope(evaluate, moved, name, sizes[name])[output]
            bends = (np.abs(there - here) > 1e-9 * np.abs(here)) & (there != 0) & (step > 0)
            bend = np.divide(there - here, step, out=np.zeros_like(step), where=bends)
            parts.append(
                {source: _grown(e, here, bend, moves.get(name, 0 * here)) for source, e in its.items()}
            )
        return summed(parts)

    formed = []
    gains = {
        s
        for its in effects.values()
        for s, effect in shared_of(its).items()
        if effect.proportional_part.any()
    }
    for output, total in enumerate(found):
        if np.any(noise := variance(noise_of(total))):
            total = moved_along(output, _along_noise(effects, total), SMALL_MOVE * np.sqrt(noise))
        moves, is_noisy = _along_rows({name: own[output] for name, own in slopes.items()}, spreads, effects)
        if moves and (gains or not is_noisy):
            by_rows = shared_of(moved_along(output, moves, SMALL_MOVE * np.sqrt(variance(total))))
            total = total | {
                source: effect
                for source, effect in by_rows.items()
                if not is_noisy or (source in gains and _is_harmless(effect, total[source]))
            }
        formed.append(total)
    return formed


def scalings(
    evaluate: Evaluate, values: Mapping[str, Array], histories: list[str], centre: Array
) -> dict[int, tuple[str, float]]:
    """For each output of a run, the history that it follows most strongly, and a share by which to scale that.

    The first history is the clock, and is left as it is.
    """
    strengths = {}
    for name in (name for name in histories[1:] or histories if name in values):
        with np.errstate(all="ignore"):
            change = evaluate({**values, name: values[name] * (1 + SCALING)}) / centre - 1
        strengths[name] = np.ma.median(np.ma.masked_invalid(np.abs(change) / SCALING), axis=1).filled(0)
    strongest = {
        output: max(strengths, key=lambda name: strengths[name][output])
        for output in range(len(centre) if strengths else 0)
    }
    wanted = {output: name for output, name in strongest.items() if strengths[name][output] > RUN_MOVE}
    # Outputs that follow one history are moved together, by as little as the most sensitive of them needs.
    return {
        output: (name, RUN_MOVE / max(1, *(strengths[name][o] for o, own in wanted.items() if own == name)))
        for output, name in wanted.items()
    }


def secant(size: Array, size_there: Array, value: Array, value_there: Array) -> Array:
    """The proportional part of an effect of (rows, 1), from its size at two values. Zero if those hardly differ."""
    change = (value_there - value)[:, None]
    with np.errstate(all="ignore"):
        found = (size_there - size) / change
    is_told = np.isfinite(found) & (np.abs(change) > 1e-7 * np.abs(value[:, None])) & (size_there != 0)
    return np.where(is_told & (np.abs(size_there - size) > 1e-7 * np.abs(size)), found, 0.0)
