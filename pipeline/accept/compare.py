"""What has changed since the accepted constants, and whether that passes the gate."""

import math
from collections.abc import Iterator, Mapping

from ..base import wording
from ..fit.inference.calibration import coverage_factor
from ..fit.records import Alone, Fit, Parameter
from ..score.records import Score
from .records import Accepted, Blind, Move, ScoreChange

WIDER = 0.005  # the chance below which new data scatter more than the accepted ones did
FAR = 1.5  # times the two 95 % intervals in quadrature: further than a change of rows moves a constant by chance
UNCHANGED = 0.005  # standard errors


def _meaning(calibrated: Accepted | Fit) -> tuple[object, ...]:
    stored, residuals = calibrated.calibration, [(name, s.residual) for name, s in calibrated.scatter.items()]
    constants = {(name, level is None) for name, level in zip(stored.names, stored.levels, strict=True)}
    return calibrated.model, stored.formula, constants, residuals, stored.constants, stored.ties


def incomparable(accepted: Accepted, fit: Fit, unfit: str) -> list[str]:
    """`unfit` says why the accepted constants do not belong to today's model, if they do not."""
    if _meaning(accepted) != _meaning(fit):
        return ["The study's model, constants or outputs are no longer those that were accepted."]
    return [f"The accepted constants no longer fit the model: {unfit}."] if unfit else []


def moves(
    accepted: Accepted, fit: Fit, former: Mapping[str, str], alone: Mapping[str, Alone]
) -> dict[str, Move]:
    """`former` gives a constant's label at acceptance, and `alone` its value from the new data alone."""
    found = {}
    for name, now in fit.parameters.items():
        was, own = accepted.parameters.get(former.get(name, name)), alone.get(name)
        found[name] = Move(
            accepted=was and was.value,
            accepted_stderr=was and was.stderr,
            current=now.value,
            unit=now.unit,
            standard_errors=(now.value - was.value) / was.stderr if was and was.stderr else None,
            alone=own and own.value,
            alone_stderr=own and own.stderr,
        )
    return found


def _half_width(constant: Parameter) -> float:
    return float(coverage_factor(constant.degrees_of_freedom or 1e9)) * (constant.stderr or 0.0)


def unexplained_moves(
    accepted: Accepted, fit: Fit, former: Mapping[str, str], has_same_rows: bool
) -> list[str]:
    """A check of the answer, whatever was found of the rows: no constant may have moved far and pass."""
    far = []
    for name, now in fit.parameters.items():
        if (was := accepted.parameters.get(former.get(name, name))) and was.stderr:
            allowed = (
                _half_width(was) if has_same_rows else FAR * math.hypot(_half_width(was), _half_width(now))
            )
            if abs(now.value - was.value) > allowed:
                far.append(name)
    if not far:
        return []
    return [
        f"The fit of {wording.listing(far)} has moved beyond the accepted interval, and new rows do not explain "
        "that. Look for changed labels, uncertainties, exclusions or settings. If the change is right, accept "
        "the study again."
    ]


def _allowed(tolerance: float | None, points: int) -> float:
    """A mean of n errors varies by about 0.75/√n of itself by chance, so few points need more room."""
    return max(0.25, 2 / math.sqrt(points)) if tolerance is None else tolerance


def score_changes(
    accepted: Accepted, score: Score, tolerance: float | None, blind: Blind | None
) -> Iterator[ScoreChange]:
    """New data move a score by chance, and by their shared errors. Only a stated tolerance makes no room for that."""
    is_explained = (
        tolerance is None
        and blind
        and (blind.chance is not None or not blind.contradiction)
        and (blind.chance_of_scatter is None or blind.chance_of_scatter >= WIDER)
    )
    for name, output in score.outputs.items():
        if (was := accepted.scores.get(name)) is not None:
            is_alike = output.judged is None or output.judged.of_change == was.of_change
            kind = "mape" if was.mape is not None and is_alike else "rmse"
            before, after = getattr(was, kind), getattr(output.judged, kind, None)
            allowed = _allowed(tolerance, was.n)
            worse = after is None or (after > (1 + allowed) * before + 1e-9 * abs(after) and not is_explained)
            yield ScoreChange(
                output=name,
                score=kind,
                unit=output.unit,
                accepted=before,
                current=after,
                tolerance=allowed,
                worse=worse,
            )


def movement(found: Mapping[str, Move]) -> str:
    largest = max((abs(move.standard_errors) for move in found.values() if move.standard_errors), default=0.0)
    if largest >= UNCHANGED:
        return f"constants moved by up to {wording.number(largest, 2)} standard errors"
    is_same = all(
        move.standard_errors is not None or move.accepted == move.current for move in found.values()
    )
    return "constants unchanged" if is_same else "constants changed"
