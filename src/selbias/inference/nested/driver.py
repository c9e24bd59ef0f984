"""Run raynest's loop and its chain in this process. Only a contained child may import this.

`raynest.raynest` would put the two in a Ray process each. They take turns, so that adds nothing but
waiting. Here they are built and seeded as it would do, and they give the same samples.
"""

import math
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
from raynest.model import Model
from raynest.nest2pos import draw_posterior_many
from raynest.parameter import LivePoint
from raynest.proposal import DefaultProposalCycle

from selbias.inference.nested.chain import Chain
from selbias.inference.nested.loop import LimitedLoop
from selbias.inference.nested.pool import LocalPool, do_without_ray
from selbias.inference.nested.target import Target
from selbias.support.arrays import Array
from selbias.support.errors import InputError

# raynest's own seed for turning the nested samples into draws of equal weight.
_THINNING_SEED = 666


def drive(
    target: Target, seed: int, nlive: int, maxmcmc: int
) -> Generator[int, None, tuple[Array, float, float]]:
    """Yield the count of likelihood calls as it grows. Return the draws, ln Z and its error."""
    do_without_ray()
    model = CubeModel(target)
    running = ThreadPoolExecutor().submit(_sample, model, seed, nlive, maxmcmc)
    reported = 0
    while not wait([running], timeout=0.2).done:
        if model.calls > reported:
            reported = model.calls
            yield reported
    try:
        return running.result()
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        last_line = str(error).strip().rpartition("\n")[2]
        raise ChildProcessError(f"{type(error).__name__}: {last_line}") from None


def _sample(model: Model, seed: int, nlive: int, maxmcmc: int) -> tuple[Array, float, float]:
    loop = LimitedLoop(
        model, nthreads=1, nlive=nlive, output=".", verbose=0, rng=np.random.default_rng(seed)
    )
    chain = Chain(
        model, maxmcmc, rng=np.random.default_rng(seed + 1), proposal=DefaultProposalCycle
    )
    loop.nested_sampling_loop(LocalPool(chain))
    nested = np.concatenate([point.asnparray() for point in loop.nested_samples])
    posterior, log_evidence = draw_posterior_many(
        [nested], [nlive], rng=np.random.default_rng(_THINNING_SEED)
    )
    draws = np.column_stack([posterior[name] for name in model.names])
    # The error is √(H/n). raynest's H can fall below zero when the data say nothing.
    return draws, float(log_evidence), math.sqrt(max(loop.info, 1 / nlive) / nlive)


class CubeModel(Model):
    """The target as raynest wants it. It counts its `calls`."""

    def __init__(self, target: Target) -> None:
        self.names = [f"u{axis}" for axis in range(target.dimension)]
        self.bounds = [(0.0, 1.0)] * target.dimension
        self.target = target
        self.calls = 0

    def new_point(self, rng: np.random.Generator) -> LivePoint:
        while True:
            point = LivePoint(self.names, d=rng.random(len(self.names)))
            if self.log_likelihood(point) > -math.inf:
                return point

    def log_likelihood(self, point: LivePoint) -> float:
        self.calls += 1
        return self.target(point.values)
