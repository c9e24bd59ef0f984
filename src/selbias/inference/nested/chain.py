"""raynest's Metropolis chain, with a quicker way to the same choice of its length."""

from array import array
from typing import Any

import numpy as np
from raynest.nest2pos import auto_window
from raynest.parameter import LivePoint
from raynest.sampler import MetropolisHastingsSampler
from scipy import fft

from selbias.support.arrays import Array

# raynest wraps its class for Ray. This is the class inside.
_Metropolis: Any = MetropolisHastingsSampler.__ray_actor_class__
# raynest sums the autocorrelation over a window of this many autocorrelation times.
_WINDOW = 5


class Chain(_Metropolis):
    """After every tenth point, raynest measures the autocorrelation of up to 32,768 past steps.

    It gathers them anew from a list of points, and takes complex transforms of real numbers. That
    would be a third of a whole fit.
    """

    def __init__(self, model: Any, maxmcmc: int, **options: Any) -> None:
        super().__init__(model, maxmcmc, **options)
        self.samples = _Steps(len(model.names), self.max_storage)

    def estimate_acl(self) -> None:
        self.Nmcmc = int(max(map(autocorrelation_time, self.samples.latest().T)))


class _Steps:
    """The coordinates of the latest steps, in one block of memory."""

    def __init__(self, dimension: int, most: int) -> None:
        self._dimension = dimension
        self._most = most
        self._coordinates = array("d")

    def append(self, point: LivePoint) -> None:
        self._coordinates.frombytes(point.values.tobytes())

    def latest(self) -> Array:
        del self._coordinates[: -self._most * self._dimension]
        return np.array(self._coordinates).reshape(-1, self._dimension)


def autocorrelation_time(series: Array) -> float:
    """What `raynest.nest2pos.acl` returns."""
    padded = fft.next_fast_len(2 * series.size, real=True)
    spectrum = fft.rfft(series - series.mean(), padded)
    covariance = fft.irfft(spectrum.real**2 + spectrum.imag**2, padded)[: series.size]
    times = 2 * np.cumsum(covariance / covariance[0]) - 1
    return float(times[auto_window(times, _WINDOW)])
