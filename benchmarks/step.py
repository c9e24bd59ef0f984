"""A whole fit with unequal errors and a step, beside the same likelihood in raynest and emcee."""

from dataclasses import replace
from functools import partial

import emcee
import numpy as np

from benchmarks.accuracy import BruteForce
from benchmarks.measure import Comparison, seconds_per_call, timed
from benchmarks.stock_raynest import stock_raynest
from selbias.inference.fitting import Fit, fit_gaussian
from selbias.model.likelihood import GaussianLikelihood
from selbias.model.scenario import paper_model
from selbias.support.arrays import Array

_WALKERS = 32
_EFFECTIVE_DRAWS = 2000


def measure() -> list[Comparison]:
    scenario = replace(paper_model("truncated"), noise=(0.5, 1.5))
    catalogue = scenario.simulate(1000, np.random.default_rng(1)).catalogue
    ours = seconds_per_call(lambda: fit_gaussian(catalogue, scenario.detection))
    fit = fit_gaussian(catalogue, scenario.detection)
    likelihood = GaussianLikelihood(catalogue, scenario.detection)
    judge = BruteForce(likelihood, fit.prior, fit.posterior)
    return [
        judge.compare(f"step-{name}", ours, *timed(partial(sampler, likelihood, fit)))
        for name, sampler in (("raynest", _raynest), ("emcee", _emcee))
    ]


def _raynest(likelihood: GaussianLikelihood, fit: Fit) -> Array:
    bounds = [fit.prior.mu, fit.prior.sigma]
    samples, _ = stock_raynest(lambda mu, sigma: float(likelihood(mu, sigma)), bounds, seed=1)
    return samples


def _emcee(likelihood: GaussianLikelihood, fit: Fit) -> Array:
    """emcee at its best: vectorised, and started inside the posterior with no warm-up to pay."""
    low, high = np.transpose([fit.prior.mu, fit.prior.sigma])

    def log_posterior(points: Array) -> Array:
        inside = ((low < points) & (points < high)).all(axis=1)
        values = np.full(len(points), -np.inf)
        values[inside] = likelihood(*points[inside].T)
        return values

    sampler = emcee.EnsembleSampler(_WALKERS, 2, log_posterior, vectorize=True)
    state = emcee.State(fit.samples(_WALKERS), random_state=np.random.RandomState(1).get_state())
    while True:
        state = sampler.run_mcmc(state, 100)
        if _WALKERS * sampler.iteration > _EFFECTIVE_DRAWS * sampler.get_autocorr_time(tol=0).max():
            return sampler.get_chain(flat=True)
