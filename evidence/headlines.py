"""The README's table, which sets unfitted beside unfitted and fitted beside fitted.

headlines.toml says what each row compares. headlines.json stores the figures, so that the README can be checked
without the reference data.
"""

import tomllib
from pathlib import Path
from typing import Any

import cryoval
import pandas as pd
from cryoval.pipeline.base.records import Record
from cryoval.pipeline.score.records import Score
from pydantic import TypeAdapter
from scored_points import error_of, points, with_table

HERE = Path(__file__).resolve().parent
FILE = HERE / "headlines.json"
README = HERE.parent / "README.md"
PLAN = tomllib.loads((HERE / "headlines.toml").read_text(encoding="utf-8"))
ROWS: dict[str, dict[str, Any]] = PLAN["rows"]
STUDIES = {row["study"] for row in ROWS.values()}
HEADER = (
    "Quantity",
    "Ours, unfitted",
    "Rival, unfitted",
    "Ours, held out",
    "Rival fitted alike, held out",
    "Verdict on fitting",
)


class Figures(Record):
    """One row's results. The verdict compares `held_out` with the `baseline`, or else with the model's defaults."""

    values: int
    measure: str
    unfitted: float | None
    unfitted_rivals: dict[str, float]
    held_out: float
    constants: int
    fitted_rivals: dict[str, float]
    verdict: str
    baseline: str | None


def in_full(study: str) -> str:
    """Return the name of the copy that keeps a trimmed study's fit, rivals and baseline, and so its verdict."""
    return f"{study}-in-full"


def _scored(root: Path, study: str, row: dict[str, Any]) -> tuple[Score, pd.DataFrame]:
    score = cryoval.score(study, workspace=root)[study]
    rows = points(root, study).dropna(subset="measured")
    for key in row.keys() & {"table", "output"}:
        rows = rows[rows[key] == row[key]]
    return score, rows


def rival_errors(
    score: Score, rows: pd.DataFrame, names: list[str], measure: str, constants: int
) -> dict[str, float]:
    """Return the errors of these rivals, and refuse one that has not fitted exactly this many constants.

    A study holds out the same groups for its rivals as for its own model.
    """
    fitted = {candidate.name: candidate.constants for candidate in score.ranking}
    for name in names:
        if fitted[name] != constants:
            raise ValueError(f"{name} fits {fitted[name]} constants, and cannot stand beside {constants}.")
    return {name: error_of(rows, f"rival.{name}", measure) for name in names}


def measured(root: Path, name: str) -> Figures:
    """Score one row of the table in a workspace that make_evidence.workspace has prepared."""
    row = ROWS[name]
    was_trimmed = any((root / "models").rglob(f"{in_full(row['study'])}.toml"))
    score, rows = _scored(root, in_full(row["study"]) if was_trimmed else row["study"], row)
    measure = "RMSE" if {score.outputs[output].unit for output in rows["output"]} == {"K"} else "MAPE"
    unfitted, of_rivals, rival_rows = None, score, rows
    if "unfitted" in row:
        of_rivals, rival_rows = _scored(root, row["unfitted"], row)
        unfitted = error_of(rival_rows, "published", measure)
        if len(rival_rows) != len(rows):
            raise ValueError(f"The two studies of the row '{name}' do not score the same values.")
    return Figures(
        values=len(rows),
        measure=measure,
        unfitted=unfitted,
        unfitted_rivals=rival_errors(of_rivals, rival_rows, row.get("rivals", []), measure, 0),
        held_out=error_of(rows, "held_out", measure),
        constants=len(score.parameters),
        fitted_rivals=rival_errors(score, rows, row.get("fitted_rivals", []), measure, len(score.parameters)),
        verdict=score.verdict,
        baseline=score.baseline,
    )


def stored() -> dict[str, Figures]:
    return TypeAdapter(dict[str, Figures]).validate_json(FILE.read_bytes())


def _cells(row: dict[str, Any], figures: Figures) -> tuple[str, ...]:
    def shown(error: float) -> str:
        return f"{error:.1f} {'K' if figures.measure == 'RMSE' else '%'}"

    def named(errors: dict[str, float]) -> str:
        return "; ".join(
            f"{shown(error)} ({PLAN['names'].get(name, name)})" for name, error in errors.items()
        )

    quoted = {f"{name}, quoted": error for name, error in row.get("quoted", {}).items()}
    against = f" (against {PLAN['names'].get(figures.baseline, figures.baseline)}, unfitted)"
    return (
        row["quantity"].format(values=figures.values),
        "none" if figures.unfitted is None else shown(figures.unfitted),
        named(figures.unfitted_rivals | quoted) or "none",
        f"{shown(figures.held_out)} ({figures.constants} constant{'' if figures.constants == 1 else 's'})",
        named(figures.fitted_rivals) or "none",
        figures.verdict + (against if figures.baseline else ""),
    )


def readme(found: dict[str, Figures]) -> str:
    """Return the README, with the table and its notes made from these figures."""
    body = [f"| {' | '.join(_cells(row, found[name]))} |" for name, row in ROWS.items()]
    lines = [f"| {' | '.join(HEADER)} |", "|---" * len(HEADER) + "|", *body, "", PLAN["notes"].strip()]
    return with_table(README, "\n".join(lines))
