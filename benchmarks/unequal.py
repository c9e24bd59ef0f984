"""Catalogues whose errors all differ, beside the same work with equal errors."""

from functools import partial

import numpy as np
from scipy.special import expit

import selbias
from benchmarks.measure import Comparison, timed
from selbias.model.density import log_density
from selbias.model.likelihood import GaussianLikelihood

_ROWS = np.linspace(-1, 5, 500)
_TABLE = _ROWS, expit(3 * (_ROWS - 1.8))
_NOISES = (0.3, 0.9), 0.6
_SEEDS = (1, 2, 3)


def measure() -> list[Comparison]:
    comparisons = []
    for size in (1000, 10_000):
        comparisons += [_fit(acts_on, size) for acts_on in ("measured", "true")]
        comparisons.append(_reconstruct(size))
    return comparisons


def _fit(acts_on: str, size: int) -> Comparison:
    fit = partial(selbias.fit, selection=_TABLE, acts_on=acts_on)
    unequal, equal = (
        selbias.simulate(None, size, population=(2, 1), selection=_TABLE, acts_on=acts_on, noise=e)
        for e in _NOISES
    )
    result = fit(unequal)
    likelihood = GaussianLikelihood(unequal, result.detection)
    gap = 0.0
    for mu, sigma in result.samples(5):
        plain = log_density(unequal.value, unequal.sigma, mu, sigma, result.detection).sum()
        gap = max(gap, float(abs(likelihood(mu, sigma) - plain)))
    return Comparison(
        f"unequal-{acts_on}-{size}",
        timed(partial(fit, unequal))[0],
        timed(partial(fit, equal))[0],
        gap < 0.01,
        f"At five posterior draws, ln L is within {gap:.1g} of the plain sum over events.",
    )


def _reconstruct(size: int) -> Comparison:
    """How long a chain must run is itself random, so the time is averaged over three catalogues."""
    reconstruct = partial(selbias.reconstruct, selection="step:3", acts_on="snr", range=(1, 6))
    simulate = partial(selbias.simulate, population=(2, 1), selection="step:3", acts_on="snr")
    reconstruct(simulate(None, 100, noise=0.6), draws=10)  # Neither pays for compiling.
    unequal, equal = (
        [timed(partial(reconstruct, simulate(None, size, noise=e, seed=seed))) for seed in _SEEDS]
        for e in _NOISES
    )
    distances = []
    for _, result in unequal:
        truth = np.exp(-0.5 * (result.grid - 2) ** 2)
        gap = np.abs(result.band[1] - truth / np.trapezoid(truth, result.grid))
        distances.append(np.trapezoid(gap, result.grid) / 2)
    return Comparison(
        f"unequal-snr-{size}",
        float(np.mean([seconds for seconds, _ in unequal])),
        float(np.mean([seconds for seconds, _ in equal])),
        max(distances) < 3 / size**0.5,
        f"Total variation distance of the median from the truth: at most {max(distances):.3f}.",
    )
