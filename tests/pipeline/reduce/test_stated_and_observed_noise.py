"""Noise that is both stated and seen in a log counts once (JCGM 100, 4.3.10). Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write
from scipy import stats

READINGS = np.array([10.3, 9.6, 10.1, 10.5, 9.8, 9.5, 10.2, 10.0, 9.9])
MODEL = """
from cryoval import Quantity, model

@model("level", inputs={"y": Quantity(history=True)}, outputs={"mean": Quantity(), "mean__u": Quantity()})
def level(y):
    return {"mean": y.mean(), "mean__u": y.std(ddof=1) / len(y) ** 0.5}
"""


@pytest.mark.parametrize(
    "reduction", ['summary = "mean", of = "y", column = "mean"', 'model = "level"'], ids=["summary", "model"]
)
@pytest.mark.parametrize(("noise", "shared"), [(0.25, 0), (0.25, 0.08), (0.6, 0.08)])
def test_a_mean_has_the_larger_noise_and_its_shared_error_on_top(tmp_path, reduction, noise, shared):
    """The readings show s/√n (JCGM 100, 4.2.3), with s = 0.32. An offset cannot show in their scatter."""
    stated = f"uncertainty = {noise}" + (f", systematic_uncertainty = {shared}" if shared else "")
    write(tmp_path, {"models/level.py": MODEL})
    synthetic(tmp_path, {"time": np.arange(9), "y": READINGS}, "", {"time": 'unit = "s"', "y": stated})
    with (tmp_path / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(f'[tables.points]\nsummarises = "data"\nreductions = [{{ {reduction} }}]')
    (found,) = cryoval.table("lab/points", workspace=tmp_path)["mean__u"]
    assert found == pytest.approx(np.hypot(max(stats.sem(READINGS), noise / 3), shared), rel=1e-4)
