"""Split R-hat, against Gelman et al., Bayesian Data Analysis, 3rd edition, section 11.4. Data are synthetic."""

import cryoval
import emcee
import numpy as np
import pytest
from helpers import synthetic

STUDY = 'formula = "a + b*x"\noutput = "y"\nfit = { a.start = 1, b.start = 1 }\nbootstrap = 0\nmcmc_steps = 8'
STEPS, WALKERS = 400, 16


def split_r_hat(draws):
    """Of one constant's (steps, walkers)."""
    sequences = [half for walker in draws.T for half in np.split(walker, 2)]
    n = len(sequences[0])
    between = n * np.var([sequence.mean() for sequence in sequences], ddof=1)
    within = np.mean([sequence.var(ddof=1) for sequence in sequences])
    return np.sqrt(((n - 1) / n * within + between / n) / within)


@pytest.mark.parametrize(
    ("offsets", "converged"), [(0, True), (0.4 * (-1) ** np.arange(WALKERS), False)], ids=["mixed", "apart"]
)
def test_walkers_that_stay_apart_have_not_converged_however_long_the_chain(
    tmp_path, monkeypatch, offsets, converged
):
    # The sampler's draws are replaced by independent ones, so that R-hat alone can find fault with them.
    chain = np.random.default_rng(0).normal(size=(STEPS, WALKERS, 2))
    chain[..., 1] += offsets
    monkeypatch.setattr(emcee.EnsembleSampler, "get_chain", lambda self, **options: chain)
    x = np.arange(8.0)
    root = synthetic(tmp_path, {"x": x, "y": 1 + x + 0.1 * np.sin(5 * x)}, STUDY)
    result = cryoval.fit(workspace=root)["s"]
    assert result.mcmc.steps > 50 * result.mcmc.autocorrelation_time
    assert result.mcmc.r_hat == pytest.approx(max(split_r_hat(chain[..., 0]), split_r_hat(chain[..., 1])))
    assert result.mcmc.converged == converged
    assert any("MCMC has not converged" in warning for warning in result.warnings) != converged
