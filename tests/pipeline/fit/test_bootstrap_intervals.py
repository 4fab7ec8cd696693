"""The bootstrap of a mean, whose distribution is known in closed form. Data are synthetic."""

import cryoval
import numpy as np
import pytest
from cryoval.pipeline import steps
from cryoval.pipeline.fit.inference import bootstrap
from cryoval.pipeline.fit.solver.starts import estimate
from cryoval.pipeline.workspace.workspace import Workspace
from helpers import synthetic
from scipy import stats

MEAN = 'formula = "a"\noutput = "y"\nfit.a = { start = 1 }\n'


def interval(root, y, stated=""):
    synthetic(root, {"y": y}, MEAN + "bootstrap = 10000", {"y": stated})
    return cryoval.fit(workspace=root)["s"].parameters["a"].intervals["bootstrap"]


def test_the_interval_holds_the_central_95_percent_of_the_resamples(tmp_path):
    """Among 40 values drawn from as many ones as twos, the number of twos is binomial."""
    twos = np.array(stats.binom.interval(0.95, 40, 0.5))
    assert interval(tmp_path, [1.0, 2.0] * 20) == pytest.approx(1 + twos / 40, abs=1e-3)


def test_an_error_that_all_rows_share_is_drawn_afresh(tmp_path):
    """Equal readings resample to one mean, which leaves the normal distribution of their offset."""
    found = interval(tmp_path, [5.0] * 6, "uncertainty = 0.01, systematic_uncertainty = 0.3")
    assert found == pytest.approx(stats.norm.interval(0.95, 5, 0.3), abs=0.025)


def test_damping_settles_the_resamples_that_a_full_step_overshoots(tmp_path):
    """Least squares makes exp(a) the resample's mean.

    If that is r times the data's mean, a Gauss-Newton step adds r − 1 to a, which raises χ² for r over 2.26.
    A resample that does not settle is refitted alone, so this shows in the time taken and in no interval.
    """
    y = np.array([1.0, 1.1, 1.2, 1.3, 50.0])
    synthetic(tmp_path, {"y": y}, MEAN.replace('"a"', '"exp(a)"'))
    found = estimate(steps.set_up_study(Workspace(tmp_path), "s")[1].problem)
    times = np.array([[1, 1, 1, 0, 2], [1, 1, 0, 0, 3], [0, 0, 1, 0, 4], [0, 0, 0, 0, 5]])
    constants, settled = bootstrap.refit_together(found, bootstrap.Draws(times, *np.zeros((2, 4, 0))))
    assert settled.all() and constants[:, 0] == pytest.approx(np.log(times @ y / 5), abs=1e-3)
