"""Whether the comparison error changes along an input, which is physics that the model lacks."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy.special import stdtr

from ...models.declare import Array
from ..fit.inference.tested import evenly
from ..fit.solver.noise import sum_by_group
from .records import Trend

LEVEL = 0.01  # how often a trend may be seen in any of the inputs where there is none
FEWEST = 3  # tests


def _last_term(x: Array, errors: Array, weights: Array, tests: Array, degree: int) -> tuple[float, float]:
    """Of a polynomial in x, with the chance of one so large. Its error is from leaving out each test in turn."""
    count, design = int(tests.max()) + 1, np.vander(x, degree + 1)
    grams = sum_by_group(weights[:, None, None] * design[:, :, None] * design[:, None, :], tests)
    pulls = sum_by_group((weights * errors)[:, None] * design, tests)
    others = grams.sum(axis=0) - grams
    if count < FEWEST or np.linalg.cond(others).max() > 1e9:
        return 0.0, 1.0
    term = np.linalg.solve(grams.sum(axis=0), pulls.sum(axis=0))[0]
    error = np.linalg.solve(others, (pulls.sum(axis=0) - pulls)[..., None])[:, 0, 0].std() * np.sqrt(
        count - 1
    )
    # A test of one row is used up by the terms, and a trace is not.
    degrees_of_freedom = min(count - 1, len(x) - degree - 1)
    return term, float(
        2 * stdtr(degrees_of_freedom, -abs(term) / max(error, 1e-9 * np.abs(errors).max(), 1e-300))
    )


def trends(inputs: Mapping[str, Array], errors: Array, weights: Array, tests: Array) -> Iterator[Trend]:
    for name, values in inputs.items():
        rows = np.isfinite(values)
        x, own = evenly(values[rows], values[rows]) - 0.5, np.unique(tests[rows], return_inverse=True)[1]
        (slope, straight), (_, bent) = (_last_term(x, errors[rows], weights[rows], own, n) for n in (1, 2))
        if min(straight, bent) < LEVEL / (2 * len(inputs)):
            is_straight = straight < LEVEL / (2 * len(inputs))
            yield Trend(input=name, shape=("rises" if slope > 0 else "falls") if is_straight else "curves")
