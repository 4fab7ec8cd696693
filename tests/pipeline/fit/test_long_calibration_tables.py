"""A calibration table with more points than a fit follows one by one. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import write

MANIFEST = """
    evidence = "synthetic"

    [tables.curve]
    file = "curve.csv"
    columns.r = { from = "r" }
    columns.x = { from = "x", uncertainty = 0.3 }

    [tables.data]
    file = "data.csv"
    columns.r = { from = "r" }
    columns.y = { from = "y", uncertainty = 0.1 }
    joins = [{ table = "curve", on = "r", columns = ["x"] }]
"""


@pytest.mark.parametrize("points", [20, 250])
def test_each_row_keeps_the_whole_uncertainty_of_its_point(tmp_path, points):
    """JCGM 100, 5.1.2: for 2x − y, u² = (2 × 0.3)² + 0.1², however long the table that x is read from."""
    r = np.arange(1, points + 1)
    files = {
        "raw_data/lab/campaign.toml": MANIFEST,
        "raw_data/lab/curve.csv": "r,x\n" + "".join(f"{n},{10 + n}\n" for n in r),
        "raw_data/lab/data.csv": "r,y\n" + "".join(f"{n},{20 + 2 * n + np.sin(n) / 10}\n" for n in r),
        "models/s.toml": 'data = "lab/data"\nformula = "2*x"\noutput = "y"',
    }
    scores = cryoval.score(workspace=write(tmp_path, files))["s"].outputs["y"].published
    assert scores.validation.uncertainty == pytest.approx(np.hypot(0.6, 0.1), rel=1e-4)
