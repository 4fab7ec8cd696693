"""Noise that is both stated and seen in a log counts once (JCGM 100, 4.3.10). Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic, write
from scipy import stats
from scipy.signal import lfilter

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


def reduced(root, model, columns, stated, reductions):
    write(root, {"models/level.py": model})
    synthetic(root, columns, "", {"time": 'unit = "s"', "y": stated})
    with (root / "raw_data/lab/campaign.toml").open("a") as manifest:
        manifest.write(f'[tables.points]\nsummarises = "data"\nreductions = [{reductions}]')
    return cryoval.table("lab/points", workspace=root).iloc[0]


def test_two_outputs_with_one_observed_error_cancel_in_their_difference(tmp_path):
    model = MODEL.replace(
        '"mean__u": Quantity()', '"mean__u": Quantity(), "net": Quantity(), "net__u": Quantity()'
    )
    model = model.replace(
        "    return {",
        "    u = y.std(ddof=1) / len(y) ** 0.5\n    return {'net': y.mean() - 1, 'net__u': u} | {",
    )
    reductions = '{ model = "level" }, { formula = "2*mean - net", column = "again", unit = "" }'
    row = reduced(tmp_path, model, {"time": np.arange(9), "y": READINGS}, "", reductions)
    assert row["again__u"] == pytest.approx(stats.sem(READINGS), rel=1e-4)


def test_stated_noise_that_wanders_does_not_average_away_in_a_model(tmp_path):
    """The mean of n readings of an AR(1) process has the variance σ² (1 + ρ) / (1 − ρ) / n, here 19 σ² / n.

    One log shows its memory only roughly, so the variance is averaged over eight.
    """
    model, variances = MODEL.replace(', "mean__u": Quantity()', "").partition(', "mean__u"')[0] + "}", []
    for number, draws in enumerate(np.random.default_rng(1).normal(size=(8, 600))):
        columns = {"time": np.arange(600), "y": 10 + lfilter([0.1 * np.sqrt(1 - 0.9**2)], [1, -0.9], draws)}
        row = reduced(tmp_path / str(number), model, columns, "uncertainty = 0.1", '{ model = "level" }')
        variances.append(row["mean__u"] ** 2)
    assert np.sqrt(np.mean(variances)) == pytest.approx(0.1 * np.sqrt(19 / 600), rel=0.3)


@pytest.mark.parametrize(("x", "findings"), [(4, []), (0.6, ["monte_carlo"])])
def test_sampling_questions_an_uncertainty_that_is_a_third_too_small(tmp_path, x, findings):
    """For a normal x of u = 1, x² has the variance 4 x² + 2, and first order gives only the first term."""
    table = 'reductions = [{ formula = "x**2", column = "square", unit = "" }]'
    synthetic(tmp_path, {"x": [x]}, "", {"x": "uncertainty = 1"}, table=table)
    assert cryoval.check(workspace=tmp_path)["check"].tolist() == findings
