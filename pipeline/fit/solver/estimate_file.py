"""A study's estimate, saved beside its fit so that the later stages need not find it again."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.files import replacing
from .estimate import Estimate
from .noise import ResidualErrors
from .objective import Objective
from .problem import Problem
from .scatter import Linearised

OF_OBJECTIVE = ("target", "variances", "weights", "scale")
OF_POINT = ("theta", "residuals", "slopes")


def save_estimate(fit: Estimate, key: str, path: Path) -> None:
    objective = fit.objective
    arrays = {name: getattr(objective, name) for name in OF_OBJECTIVE}
    arrays |= {name: getattr(fit.at, name) for name in OF_POINT}
    arrays |= {f"noise.{name}": values for name, values in vars(objective.noise).items()}
    arrays |= {
        f"adjusted.{name}": values
        for name, values in objective.arguments.items()
        if values is not fit.problem.arguments[name]
    }
    arrays |= {f"curve.{name}": values for name, values in fit.problem.curve_effects.items()}
    arrays["steps"] = np.array([(free.step or 0.0, free.size or 0.0) for free in fit.problem.free])
    if fit.problem.axes is not None:
        arrays["axes"] = fit.problem.axes
    if objective.tangent_at is not None:
        arrays["tangent_at"] = objective.tangent_at
    with replacing(path) as temporary, temporary.open("wb") as stream:
        np.savez(stream, key=key, converged=fit.converged, other_minima=np.array(fit.other_minima), **arrays)


def load_estimate(problem: Problem, key: str, path: Path) -> Estimate | None:
    """None if the file is missing, damaged or out of date."""
    try:
        with np.load(path) as file:
            arrays = dict(file)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None
    if str(arrays.get("key")) != key:
        return None

    def under(prefix: str) -> dict:
        return {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}

    free = tuple(
        replace(entry, step=float(step) or None, size=float(size) or None)
        for entry, (step, size) in zip(problem.free, arrays["steps"], strict=True)
    )
    objective = Objective(
        problem=replace(problem, free=free, curve_effects=under("curve."), axes=arrays.get("axes")),
        arguments={**problem.arguments, **under("adjusted.")},
        noise=ResidualErrors(**under("noise.")),
        tangent_at=arrays.get("tangent_at"),
        **{name: arrays[name] for name in OF_OBJECTIVE},
    )
    at = Linearised(objective, **{name: arrays[name] for name in OF_POINT})
    return Estimate(at, bool(arrays["converged"]), tuple(arrays["other_minima"]))
