"""A short form of benchmarks/interval_coverage.py. Limits on coverage are about three standard deviations of it.

An interval that is wide enough always covers, so its width is held against the analytic standard error too.
"""

import cryoval
import numpy as np
import pytest
from coverage_shapes import SHAPES
from interval_coverage import NEW_TESTS, share_held, write_workspace
from scipy.linalg import toeplitz


def error_of_mean(covariance):
    """The standard error of a mean by generalised least squares (Aitken's theorem)."""
    return np.linalg.inv(covariance).sum() ** -0.5


OFFSET = 0.5 / np.linspace(10, 60, 10)  # as a share of each temperature drop
SLAB = 0.01**2 * np.eye(10) + 0.05**2 + np.outer(OFFSET, OFFSET)
LOG = toeplitz(np.exp(-np.arange(600) / 20)) + 0.5**2 * np.eye(600)


@pytest.mark.parametrize(
    ("name", "stderr", "widest"),
    [
        ("± 5 % in each cell", 2 * 0.05 / np.sqrt(12), 1.2),
        ("Two shared errors, through a reduction", 0.03 * error_of_mean(SLAB), 1.2),
        # One log says little about its own memory, so its interval is wider. docs/validation.md marks the excess.
        ("Mean of one wandering log", np.sqrt(LOG.mean()), 2),
    ],
    ids=["cells", "shared", "log"],
)
def test_intervals_cover_in_a_short_simulation_and_are_not_too_wide(tmp_path, name, stderr, widest):
    (shape,) = (shape for shape in SHAPES if shape.name == name)
    intervals, predictions = [], []
    for index in range(40):
        root, generator = tmp_path / str(index), np.random.default_rng((5, index))
        rig, others = generator.normal(size=(2, 1)), generator.normal(size=(2, NEW_TESTS))
        write_workspace(root, shape, shape.measure(generator, rig, shape.tests))
        intervals.append(cryoval.fit(workspace=root, quick=True)["s"].parameters[shape.constant].interval)
        predictions.append(share_held(root, shape, shape.measure(generator, others, NEW_TESTS), False))
    low, high = np.array(intervals, dtype=float).T
    assert np.mean((low <= shape.truth) & (shape.truth <= high)) >= 0.85
    assert 0.9 < np.mean(high - low) / (2 * 1.96 * stderr) < widest
    assert 0.9 < np.mean(predictions) < 0.99
