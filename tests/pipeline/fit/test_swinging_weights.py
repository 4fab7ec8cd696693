"""Fits whose weights would swing between two states. Data are synthetic.

A rise within each group and a level between them call for different curves, so the scatter found at one curve
leads to the other.
"""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy.optimize import curve_fit, minimize

X, LAB = np.array([1.0, 2, 3, 4, 5, 9]), np.array(list("AABBCC"))
STUDY = (
    'formula = "a*exp(b*x/5)"\noutput = "y"\ngroup = "lab"\nstarts = 1\nfit = { a.start = 1, b.start = 1 }'
)


def curve(x, a, b):
    return a * np.exp(b * x / 5)


def covariance(between_rows, between_groups):
    return (0.1**2 + between_rows**2) * np.eye(len(X)) + between_groups**2 * np.equal.outer(LAB, LAB)


def restricted_deviance(scatter, y, a, b):
    """Harville (1977), for the curve linearised at a and b."""
    slopes = np.column_stack([curve(X, 1, b), curve(X, a, b) * X / 5])
    weights, residuals = np.linalg.inv(covariance(*scatter)), y - curve(X, a, b)
    normal = slopes.T @ weights @ slopes
    projection = weights - weights @ slopes @ np.linalg.solve(normal, slopes.T @ weights)
    return np.log(np.linalg.det(normal) / np.linalg.det(weights)) + residuals @ projection @ residuals


@pytest.mark.parametrize("y", [[3.1, 5.2, 6.9, 8.7, 12.5, 9.8], [2.8, 4.7, 7.2, 8.3, 11.9, 9.1]])
def test_the_fit_settles_where_constants_and_scatter_each_give_the_other(tmp_path, y):
    """SciPy gives the reference: restricted maximum likelihood, and then generalised least squares."""
    synthetic(tmp_path, {"x": X, "y": y, "lab": LAB}, STUDY, {"y": "uncertainty = 0.1"})
    result = cryoval.fit(workspace=tmp_path, quick=True)["s"]
    constants, found = [result.parameters[name].value for name in "ab"], result.scatter["y"]
    scatter = np.abs(minimize(restricted_deviance, [2, 3], (y, *constants), method="Nelder-Mead").x)
    assert result.converged
    assert (found.between_rows, found.between_groups) == pytest.approx(scatter, rel=5e-3)
    assert constants == pytest.approx(curve_fit(curve, X, y, (7, 0.1), covariance(*scatter))[0], abs=0.01)
