"""The maximum of a log-likelihood inside a box."""

from collections.abc import Callable

import numpy as np

from selbias.inference.quadrature.integration import Quadrature
from selbias.inference.quadrature.zoom import Box
from selbias.support.arrays import Array

# The step of the central differences, in units of the scale.
_STEP = 1e-3
# The point itself, one step forwards along each axis, and one step back.
_STENCIL = _STEP * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


def best_point(grid: Quadrature) -> tuple[float, float]:
    """The (μ, σ) of highest likelihood, climbed to from a quadrature's highest node."""
    summary = grid.posterior.summary
    # A posterior that is pressed flat against a bound has no width left.
    least = 1e-12 * np.ptp(grid.box, axis=1)
    mu_scale, sigma_scale = np.maximum([summary["mu"].sd, summary["sigma"].sd], least)
    return maximise(grid.log_likelihood, grid.highest, (mu_scale, sigma_scale), grid.box)


def maximise(
    log_likelihood: Callable[[Array, Array], Array],
    start: tuple[float, float],
    scale: tuple[float, float],
    box: Box,
) -> tuple[float, float]:
    """Climb from `start`. `scale` gives the distances over which ln L changes by about 1.

    The likelihood takes many points at once, so one call gives L-BFGS-B a value and its gradient.
    """
    from scipy.optimize import minimize

    def evaluate(steps: Array) -> Array:
        points = start + steps * scale
        return log_likelihood(points[:, :1], points[:, 1:])[:, 0]

    height = evaluate(np.zeros((1, 2)))[0]

    def descent(step: Array) -> tuple[float, Array]:
        here, *neighbours = height - evaluate(step + _STENCIL)
        forwards, backwards = np.reshape(neighbours, (2, 2))
        return here, (forwards - backwards) / (2 * _STEP)

    limits = np.array(box)
    bounds = (limits - np.array(start)[:, None]) / np.array(scale)[:, None]
    options = {"ftol": 1e-15, "gtol": 1e-7, "maxfun": 300}
    best = minimize(descent, [0, 0], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    mu, sigma = np.clip(start + best.x * scale, *limits.T)
    return float(mu), float(sigma)
