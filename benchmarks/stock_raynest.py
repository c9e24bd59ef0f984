"""raynest as it comes, on a private Ray: the peer of two benchmarks and of a test."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from selbias.inference.nested.target import Target
from selbias.parallel.containment import contained_child
from selbias.support.arrays import Array

_RAY_SETTINGS = {
    "RAY_ADDRESS": "local",  # raynest asks for "auto", which would join any cluster that it found.
    "RAY_worker_niceness": "0",  # At Ray's default of 15, any other busy process starves the fit.
    "RAY_task_events_report_interval_ms": "0",
    "RAY_enable_metrics_collection": "0",
    "RAY_memory_monitor_refresh_ms": "0",
}
# The least that Ray accepts is 75 MiB. raynest asks for 1 GB, and stores a few kB at a time.
_STORE_BYTES = 80 * 2**20


def stock_raynest(
    log_posterior: Callable[..., float],
    bounds: Sequence[tuple[float, float]],
    *,
    seed: int,
    nlive: int = 100,
    maxmcmc: int = 100,
) -> tuple[Array, float]:
    """Posterior draws, and the logarithm of the integral of the posterior over `bounds`."""
    target = Target(log_posterior, lambda *_: 0.0, bounds)
    job = partial(_in_child, target, seed=seed, nlive=nlive, maxmcmc=maxmcmc)
    with contained_child(_RAY_SETTINGS) as child:
        [(cube, log_evidence)] = child.run(job)
    return target.parameters(cube), log_evidence


def _in_child(target: Target, **settings: int) -> Iterator[tuple[Array, float]]:
    import ray
    import raynest

    from selbias.inference.nested.driver import CubeModel

    folder = os.environ["TMPDIR"]
    # raynest carries on with a Ray that is already running, so these settings hold.
    ray.init(
        address="local",
        num_cpus=2,
        num_gpus=0,
        include_dashboard=False,
        log_to_driver=False,
        object_store_memory=_STORE_BYTES,
        _temp_dir=folder,
        _plasma_directory=folder,  # /dev/shm is often tiny in a container.
    )
    model = CubeModel(target)
    run = raynest.raynest(model, nensemble=1, **settings)
    # Leaving the contained child kills Ray, which is quicker than raynest's orderly shutdown.
    run.existing_cluster = True
    run.run()
    yield np.column_stack([run.posterior_samples[name] for name in model.names]), float(run.logZ)
