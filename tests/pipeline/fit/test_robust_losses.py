"""Robust fits of a mean, against the estimating equations solved apart. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy import stats
from scipy.optimize import brentq

MEAN = 'formula = "a"\noutput = "y"\nfit.a = { start = 1 }\nstarts = 1\n'
# Holland and Welsch (1977): the tuning constants that give 95 % efficiency on normal errors.
INFLUENCE = {
    "huber": lambda z: np.clip(z, -1.345, 1.345),
    "cauchy": lambda z: z / (1 + (z / 2.385) ** 2),
}


def fit(root, y, study, stated=""):
    return cryoval.fit(workspace=synthetic(root, {"y": y}, MEAN + study, {"y": stated}), quick=True)["s"]


@pytest.mark.parametrize("loss", INFLUENCE)
def test_a_robust_mean_is_the_m_estimate_of_95_percent_efficiency(tmp_path, loss):
    y = np.array([9.8, 9.9, 10.0, 10.1, 10.2, 13.0])
    expected = brentq(lambda a: INFLUENCE[loss]((y - a) / 0.5).sum(), 9, 11)
    result = fit(tmp_path, y, f'loss = "{loss}"\nscatter = false', "uncertainty = 0.5")
    assert result.converged and result.parameters["a"].value == pytest.approx(expected, abs=5e-4)


def test_the_scatter_of_a_robust_fit_is_hubers_proposal_2(tmp_path):
    """Huber (1964): Σ min(z², c²) = (n − 1) E[min(Z², c²)], with c = 1.5.

    The pulls of the two outliers cancel, so the robust mean is that of the other values.
    """
    others = 10 + np.array([-1.0, -0.9, -0.7, -0.6, -0.4, -0.2, -0.1, 0.1, 0.3, 0.4, 0.5, 0.7, 0.8, 1.0])
    y = np.append(others, [4, 19])
    errors = y - others.mean()
    normal = stats.norm.expect(np.square, lb=-1.5, ub=1.5) + 1.5**2 * 2 * stats.norm.sf(1.5)
    expected = brentq(lambda s: np.minimum((errors / s) ** 2, 1.5**2).sum() - 15 * normal, 0.1, 10)
    result = fit(tmp_path, y, 'loss = "huber"')
    assert result.scatter["y"].between_rows == pytest.approx(expected, rel=3e-3)
