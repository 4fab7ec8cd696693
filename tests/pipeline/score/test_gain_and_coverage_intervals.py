"""The intervals of a gain and of a coverage, against their textbook forms. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from helpers import synthetic
from scipy import stats


def scored(root, columns, study):
    synthetic(root, columns, 'output = "y"\n' + study, {"y": "uncertainty = 0.2"})
    return cryoval.score(workspace=root)["s"]


def test_the_interval_of_the_gain_allows_for_folds_that_share_data(tmp_path):
    """Nadeau and Bengio (2003): the mean of n folds has the variance s² (1/n + tested/trained)."""
    y = np.array([10.1, 9.7, 10.3, 9.9, 10.2, 9.8, 10.05])
    held_out = np.abs((y.sum() - y) / 6 - y) / 0.2  # each is predicted by the mean of the other six
    logs = np.log((held_out + 0.5) / (np.abs(10.5 - y) / 0.2 + 0.5))
    ends = stats.t.interval(0.95, 6, logs.mean(), logs.std(ddof=1) * np.sqrt(1 / 7 + 1 / 6))
    gain = scored(tmp_path, {"y": y}, 'formula = "a"\nscatter = false\nfit.a.published = 10.5').gain
    assert gain.value == pytest.approx(1 - np.exp(logs.mean()), abs=1e-4)
    assert gain.interval == pytest.approx(1 - np.exp(ends[::-1]), abs=1e-4)


@pytest.mark.parametrize("inside", [0, 9, 12])
def test_the_interval_of_a_coverage_is_clopper_and_pearsons(tmp_path, inside):
    """SciPy's exact binomial interval is the reference."""
    x = np.arange(1.0, 13)
    columns = {"x": x, "y": 2 * x + np.where(x <= inside, 0.1, 1)}
    (limit,) = scored(tmp_path, columns, 'formula = "2*x"\noutputs.y.limits.coverage = 90').limits
    assert limit.value == pytest.approx(100 * inside / 12)
    assert limit.interval == pytest.approx(100 * np.array(stats.binomtest(inside, 12).proportion_ci()))
