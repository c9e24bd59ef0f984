"""The little of Ray that raynest's loop and chain call, done in one process."""

from collections import deque
from collections.abc import Callable, Iterable
from types import SimpleNamespace
from typing import Any

import cloudpickle
from raynest import NestedSampling, sampler

Task = Callable[[Any, Any], Any]


def do_without_ray() -> None:
    """Change raynest, for the whole of this process, so that it never calls Ray."""
    # The copy matters: the chain must not draw from the loop's random generator.
    store = SimpleNamespace(put=_copy, get=lambda references: references)
    NestedSampling.ray = store
    sampler.ray = store
    # At every step it would look for memory that Ray has not freed.
    NestedSampling.auto_garbage_collect = lambda: None


def _copy(thing: Any) -> Any:
    return cloudpickle.loads(cloudpickle.dumps(thing))


class LocalPool:
    """Stands for a `ray.util.ActorPool` of one chain. A task runs as soon as it is submitted."""

    def __init__(self, chain: sampler.Sampler) -> None:
        def produce_sample(start: Any, least_log_likelihood: float) -> Any:
            return chain.produce_sample(start.copy(), least_log_likelihood)

        self._actor = SimpleNamespace(
            produce_sample=SimpleNamespace(remote=produce_sample),
            set_ensemble=SimpleNamespace(remote=chain.set_ensemble),
        )
        self._results: deque[Any] = deque()

    def submit(self, task: Task, value: Any) -> None:
        self._results.append(task(self._actor, value))

    def map(self, task: Task, values: Iterable[Any]) -> list[Any]:
        return [task(self._actor, value) for value in values]

    def has_next(self) -> bool:
        return bool(self._results)

    def get_next(self) -> Any:
        return self._results.popleft()
