"""The posterior of the constants and the model scatter, sampled with emcee."""

from dataclasses import replace

import emcee
import numpy as np

from ....models.declare import Array
from ..records import Chain
from ..solver.estimate import Estimate
from ..solver.scatter import rounding_variance
from .calibration import FittedConstants


def _split_r_hat(chain: Array) -> Array:
    """Gelman and Rubin's ratio over the two halves of every walker. `chain` is (steps, walkers, constants)."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[half : 2 * half]], axis=1)
    within = halves.var(axis=0, ddof=1).mean(axis=0)
    return np.sqrt((half - 1) / half + halves.mean(axis=0).var(axis=0, ddof=1) / within)


def sample(fit: Estimate, known: FittedConstants, steps: int, seed: int) -> tuple[Array, Chain]:
    """Samples of the constants, and diagnostics. The first quarter of the steps is discarded.

    Priors are flat within the bounds unless the study gives one, and Jeffreys' for each variance.
    """
    objective, count = fit.objective, len(fit.theta)
    fitted, offset = fit.at.coordinates()
    low, high = fit.problem.bounds
    lowest, smallest = np.log(offset[fitted]), rounding_variance(objective)

    def log_posterior(point: Array) -> float:
        theta, x = point[:count], point[count:]
        if (theta < low).any() or (theta > high).any() or (x < lowest).any() or (x > 200).any():
            return -np.inf
        variances = objective.variances.copy()
        variances[fitted] = np.maximum(np.exp(x) - offset[fitted], 0)
        variances[0] = np.maximum(variances[0], smallest)
        trial = replace(objective, variances=variances)
        return -0.5 * (trial.chi_square(theta) + trial.whiten.log_determinant)

    generator, size = np.random.default_rng(seed), count + len(lowest)
    walkers, basis = max(16, 4 * size), fit.at.own_directions.basis
    thetas = known.theta + 0.3 * generator.normal(size=(walkers, count)) @ basis.T
    thetas = np.where(thetas < low, 2 * low - thetas, np.where(thetas > high, 2 * high - thetas, thetas))
    thetas = np.where((thetas < low) | (thetas > high), known.theta, thetas)
    xs = np.log((objective.variances + offset)[fitted]) + 0.3 * np.abs(
        generator.normal(size=(walkers, len(lowest)))
    )
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, size, log_posterior, moves=moves)
    state = emcee.State(np.hstack([thetas, xs]), random_state=np.random.RandomState(seed).get_state())
    sampler.run_mcmc(state, max(steps, 8), skip_initial_state_check=True)
    chain = np.asarray(sampler.get_chain(discard=steps // 4))[..., :count]
    with np.errstate(all="ignore"):
        time = max(float(emcee.autocorr.integrated_time(chain, tol=0).max()), 1.0)
        r_hat = float(_split_r_hat(chain).max())
    diagnostics = Chain(
        steps=len(chain),
        walkers=walkers,
        acceptance=float(sampler.acceptance_fraction.mean()),
        autocorrelation_time=time,
        effective_samples=len(chain) * walkers / time,
        r_hat=r_hat,
        converged=len(chain) >= 50 * time and r_hat < 1.05,
    )
    return chain.reshape(-1, count), diagnostics
