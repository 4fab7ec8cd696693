"""The statistics that set the errors beside their stated uncertainty. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy import stats

X = np.arange(1.0, 9)


def scored(root, y, stated):
    synthetic(root, {"x": X, "y": y}, 'formula = "2*x"\noutput = "y"', {"y": stated})
    return cryoval.score(workspace=root)["s"].outputs["y"]


@pytest.mark.parametrize("u", [0.02, 0.3])
def test_the_bias_factor_and_scatter_are_those_of_the_fds_validation_guide(tmp_path, u):
    """NIST SP 1018-3. The measurements may explain at most half of the variance, which limits the larger u."""
    logs = np.array([0.2, 0.0, 0.15, -0.05, 0.1, 0.25, 0.05, 0.1])
    found = scored(tmp_path, 2 * X / np.exp(logs), f"relative_uncertainty = {u}").published
    experiment = u**2 if u == 0.02 else logs.var(ddof=1) / 2
    model = logs.var(ddof=1) - experiment
    assert found.relative_scatter == pytest.approx(np.sqrt(model))
    assert found.bias_factor == pytest.approx(np.exp(logs.mean() + (model - experiment) / 2))


def test_the_share_within_counts_errors_of_up_to_two_uncertainties(tmp_path):
    errors = 0.1 * np.array([0, 1, -1.9, 1.9, -2.1, 2.1, 2.9, -3.5])
    assert scored(tmp_path, 2 * X + errors, "uncertainty = 0.1").published.validation.within == 50


def test_the_worst_test_is_judged_as_the_worst_of_so_many(tmp_path):
    """Bonferroni's bound for the worst of eight, which has a tenth of the chance."""
    answer = scored(tmp_path, 2 * X + 0.4 * (X == 3), "uncertainty = 0.1").answer
    assert answer.chance == pytest.approx(8 * 2 * stats.norm.sf(4) / 0.1)
