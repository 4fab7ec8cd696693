"""The combinations of inputs that a study tested, and how far from them a new one lies."""

from collections.abc import Mapping

import numpy as np

from ....models.declare import Array

KEPT = 60  # combinations
FAR = 0.3  # in the inputs' ranges, beyond every mixture of the tests
TRIED = 2_000  # of a longer list of conditions, an even sample is looked at
CLOSELY = 50  # of those, the farthest from any test


def evenly(values: Array, tested: Array) -> Array:
    """From 0 to 1 over the tested values, and by their logarithm if they span decades."""
    if tested.min() > 0 and tested.max() > 50 * tested.min():
        values, tested = np.log(np.maximum(values, 1e-300)), np.log(tested)
    return (values - tested.min()) / (np.ptp(tested) or 1)


def varied(arguments: Mapping[str, Array], rows: Array) -> dict[str, Array]:
    """The numeric ones that take more than one value in these rows."""
    numeric = {name: values[rows] for name, values in arguments.items() if values.dtype.kind == "f"}
    return {name: x for name, x in numeric.items() if len(np.unique(x[np.isfinite(x)])) > 1}


def tested(arguments: Mapping[str, Array], rows: Array) -> dict[str, list[float]]:
    """Some rows that stand for all, each the farthest from those before. None is kept of a single input."""
    inputs = {name: x for name, x in varied(arguments, rows).items() if np.isfinite(x).all()}
    if len(inputs) < 2:
        return {}
    points = np.column_stack([evenly(x, x) for x in inputs.values()])
    gaps, kept = ((points - points.mean(axis=0)) ** 2).sum(axis=1) + len(inputs), []
    while len(kept) < KEPT and gaps.max() > 1e-4:
        kept.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((points - points[kept[-1]]) ** 2).sum(axis=1))
    return {name: x[kept].tolist() for name, x in inputs.items()}


def far_from(kept: Mapping[str, list[float]], given: Mapping[str, Array]) -> dict[str, float] | None:
    """The given combination that lies farthest outside the tests, though each input is in range, if any is far.

    It holds the inputs that make it so.
    """
    from scipy.optimize import nnls

    if len(names := [name for name in kept if name in given]) < 2:
        return None
    values = np.column_stack([x.ravel() for x in np.broadcast_arrays(*(given[name] for name in names))])
    values, own = values[:: len(values) // TRIED + 1], [np.array(kept[name]) for name in names]
    tests = np.column_stack([evenly(x, x) for x in own])
    points = np.column_stack([evenly(column, x) for column, x in zip(values.T, own, strict=True)])
    nearest = np.linalg.norm(points[:, None] - tests, axis=2).min(axis=1)
    nearest[~(np.abs(points - 0.5) <= 0.51).all(axis=1)] = 0
    found, most = None, FAR
    for row in (row for row in np.argsort(-nearest)[:CLOSELY] if nearest[row] > FAR):
        # The heavy last line makes the weights of the tests add up to one.
        weights = nnls(np.vstack([tests.T, np.full(len(tests), 100.0)]), np.append(points[row], 100.0))[0]
        if (distance := float(np.linalg.norm(gap := points[row] - weights @ tests))) > most:
            places = np.sort(np.argsort(-np.abs(gap))[: max((np.abs(gap) > distance / 3).sum(), 2)])
            found, most = {names[place]: float(values[row, place]) for place in places}, distance
    return found
