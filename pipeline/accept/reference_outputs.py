"""A few results of the accepted constants, by which a later change of the model is noticed."""

import numpy as np

from ...models.declare import Array, Impossible, Model
from ..base.records import listed
from ..fit.inference.calibration import fitted_values
from ..fit.records import Calibrated
from ..fit.solver.problem import Problem
from .records import Accepted, ReferenceOutputs

ROWS = 3
ROWS_OF_A_RUN = 12
TOLERANCE = 1e-3


def _results(model: Model, fit: Calibrated, inputs: dict[str, list]) -> dict[str, Array]:
    outputs = model(**inputs, **fitted_values(fit))
    return {name: np.atleast_1d(outputs[name]) for name in fit.scatter}


def reference_outputs(problem: Problem, fit: Calibrated) -> ReferenceOutputs | None:
    """None for a model that can make nothing of a thinned run."""
    rows, count = np.arange(len(problem.measured)), ROWS
    if problem.runs is not None:
        rows, count = rows[problem.runs == problem.runs[0]], ROWS_OF_A_RUN
    rows = np.unique(rows[np.linspace(0, len(rows) - 1, count).astype(int)])
    inputs = {
        name: listed(values[rows]) if values.dtype.kind == "f" else values[rows].tolist()
        for name, values in problem.arguments.items()
    }
    try:
        return ReferenceOutputs(
            inputs=inputs, outputs={n: listed(x) for n, x in _results(problem.model, fit, inputs).items()}
        )
    except Impossible:
        return None


def why_unfit(accepted: Accepted, model: Model) -> str:
    """Why the accepted constants do not belong to this model, or "" if they do."""
    if accepted.probe is None:
        return ""
    if lost := {*accepted.probe.inputs, *accepted.calibration.names} - model.arguments.keys():
        return f"{model.name} no longer takes {', '.join(sorted(lost))}"
    try:
        results = _results(model, accepted, accepted.probe.inputs)
    except (TypeError, KeyError, Impossible):
        return f"{model.name} needs other inputs, or gives other outputs, than it did"
    for name, now in results.items():
        was = np.array(accepted.probe.outputs[name], dtype=float)
        now, size = np.where(np.isfinite(now), now, np.nan), np.abs(np.nan_to_num(was)).max()
        for row in np.flatnonzero(~np.isclose(now, was, TOLERANCE, 1e-3 * TOLERANCE * size, equal_nan=True)):
            return f"{model.name} now gives {now[row]:.4g} for {name} where they gave {was[row]:.4g}, in SI"
    return ""
