"""What the two generated tables share: a study's points, their error, and a table's place in a page."""

from pathlib import Path

import numpy as np
import pandas as pd
from cryoval.pipeline.score.metrics import mape_and_rmse

START, END = "<!-- made by evidence/make_evidence.py -->\n", "<!-- end -->"


def points(root: Path, study: str) -> pd.DataFrame:
    """Return the rows that a scored study used."""
    return pd.read_parquet(root / "results/studies" / study / "points.parquet").query("reason == ''")


def rounded(value: float) -> float:
    return float(f"{value:.4g}")


def error_of(rows: pd.DataFrame, column: str, measure: str) -> float:
    """Return the "MAPE" or the "RMSE" of a column of predictions, which must cover every row."""
    measured, predicted, weights = (rows[name].to_numpy() for name in ("measured", column, "weight"))
    if rows.empty or not np.isfinite(predicted).all():
        raise ValueError(f"The column '{column}' does not predict every measured value.")
    mape, rmse = mape_and_rmse(measured, predicted, weights)
    return rounded({"MAPE": mape, "RMSE": rmse}[measure])


def with_table(page: Path, table: str) -> str:
    """Return the text of a page, with `table` in place of its generated part."""
    before, rest = page.read_text(encoding="utf-8").split(START)
    _, after = rest.split(END)
    return f"{before}{START}{table}\n{END}{after}"
