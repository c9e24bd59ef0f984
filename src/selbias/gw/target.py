"""A population's posterior, in the coordinates that the sampler moves in."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy.special import ndtr

from selbias.gw.likelihood import Evaluation, Likelihood
from selbias.gw.population import PRIORS, PowerLawPeak
from selbias.parallel.cores import available_cores
from selbias.support.arrays import Array
from selbias.support.errors import InputError, require_finite

#: For each parameter, the bounds of a flat prior or a value to hold it at.
Priors = Mapping[str, tuple[float, float] | float]

# More threads than this would wait for each other's Python.
_MAX_THREADS = 4


class NormalisedPosterior:
    """The posterior in coordinates u, where each flat prior becomes a standard normal.

    No walker can then step out of bounds, and a posterior that leans on a bound looks Gaussian.
    """

    def __init__(self, likelihood: Likelihood, priors: Priors) -> None:
        defaults = PRIORS if isinstance(likelihood.population, PowerLawPeak) else {}
        self.free: dict[str, tuple[float, float]] = {}
        self._fixed: dict[str, float] = {}
        for name, prior in {**defaults, **priors}.items():
            try:
                ends = np.asarray(prior, dtype=float).ravel().tolist()
            except (TypeError, ValueError):
                ends = []
            for end in ends:
                require_finite(f"the prior of {name}", end)
            if len(ends) == 1:
                self._fixed[name] = ends[0]
            elif len(ends) == 2 and ends[0] < ends[1]:
                self.free[name] = ends[0], ends[1]
            else:
                raise InputError(f"the prior of {name} must be (low, high) or a number: {prior!r}")
        if not self.free:
            raise InputError("there is nothing to fit: give priors={name: (low, high), ...}")
        self._supported = False
        self._low, self._high = np.transpose(list(self.free.values()))
        self._likelihood = likelihood
        self.events = list(likelihood.events.samples)
        self.calls = 0
        # Only the compiled sums release Python's lock, and are known to be safe in threads.
        self._threads = 1
        if type(likelihood.population) is PowerLawPeak:
            allowed = int(os.environ.get("NUMBA_NUM_THREADS", _MAX_THREADS))
            self._threads = min(available_cores(), allowed, _MAX_THREADS)

    def _values(self, points: Array) -> Array:
        return self._low + (self._high - self._low) * ndtr(points)

    def columns(self, draws: Array) -> dict[str, Array]:
        """Every parameter's value at each row of `draws`, the fixed ones too."""
        free = dict(zip(self.free, self._values(draws).T, strict=True))
        return free | {name: np.full(len(draws), value) for name, value in self._fixed.items()}

    def evaluate(self, points: Array) -> list[Evaluation]:
        """The likelihood at each row of `points`."""
        self.calls += len(points)

        def in_turn(part: Array) -> list[Evaluation]:
            rows = self._values(part)
            return [
                self._likelihood(**dict(zip(self.free, row, strict=True)), **self._fixed)
                for row in rows
            ]

        if self._threads == 1:
            return in_turn(points)
        with ThreadPoolExecutor(self._threads) as pool:
            parts = pool.map(in_turn, np.array_split(points, self._threads))
            return [result for part in parts for result in part]

    def log_likelihoods(self, points: Array) -> Array:
        """ln L at many points. It is an error if none of them can explain the catalogue."""
        results = self.evaluate(points)
        log_l = np.array([result.log_likelihood for result in results])
        if np.isfinite(log_l).any():
            self._supported = True
        if not self._supported:
            misses = np.sum([result.event_n_eff == 0 for result in results], axis=0)
            name = self.events[misses.argmax()] if misses.any() else "the injection set"
            raise InputError(
                f"{name} lies outside the model's support: none of {len(points):,} draws from the "
                "prior fits every event. Check its samples, and the priors"
            )
        return log_l

    def __call__(self, points: Array) -> list[tuple[float, float, float, float]]:
        """At each point: ln posterior, whether the guards pass, the worst event's index, and α."""
        return [
            (
                result.log_likelihood - float(u @ u) / 2,
                float(not result.warnings),
                float(self.events.index(result.worst_event)),
                result.detected_fraction,
            )
            for u, result in zip(points, self.evaluate(points), strict=True)
        ]
