"""raynest's nested-sampling loop, with a limit."""

from typing import Any

from raynest.NestedSampling import NestedSampler

from selbias.inference.nested.pool import LocalPool, Task
from selbias.support.errors import InputError

# Give up once the live points fill e^-100 of the prior.
_DEEPEST = 100
# Give up, too, after this many failed chains in a row.
_MOST_FAILURES = 200


class LimitedLoop(NestedSampler):
    """Stops with an error where raynest would go on for ever. It changes no result."""

    def reset(self, pool: LocalPool) -> None:
        super().reset(pool)
        # raynest would update this at every step, and never read it: the chain gets its own.
        self.live_points.update_mean_covariance = lambda: None

    def consume_sample(self, pool: LocalPool) -> None:
        if self.iteration > _DEEPEST * self.nlive:
            raise _stuck()
        super().consume_sample(_LimitedPool(pool))


class _LimitedPool:
    """raynest's pool of chains while it replaces one live point, which it retries without end."""

    def __init__(self, pool: LocalPool) -> None:
        self._pool = pool
        self._attempts = 0

    def submit(self, run_chain: Task, start: Any) -> None:
        self._attempts += 1
        if self._attempts > _MOST_FAILURES:
            raise _stuck()
        self._pool.submit(run_chain, start)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._pool, name)


def _stuck() -> InputError:
    return InputError(
        "raynest cannot converge: the likelihood has no maximum, or its peak is too narrow for "
        "the prior. Narrow the prior's bounds, or use the quadrature sampler"
    )
