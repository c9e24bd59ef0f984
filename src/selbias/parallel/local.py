"""Run trials on this machine."""

import queue
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

from selbias.parallel.batches import Batch, TrialFunction, TrialResults, deal, run_batch
from selbias.parallel.child import Child
from selbias.parallel.cores import available_cores
from selbias.support.errors import InputError


def run_serially(
    trial: TrialFunction, seed: int, indices: Sequence[int]
) -> Generator[TrialResults, None, None]:
    """Run the trials in this process."""
    for index in indices:
        yield run_batch(trial, seed, [index]).rows


def run_on_workers(
    trial: TrialFunction, seed: int, indices: Sequence[int], workers: int
) -> Generator[TrialResults, None, None]:
    """Run the trials in single-threaded processes, never more of them than there are cores."""
    workers = min(workers, available_cores(), len(indices))
    idle: queue.SimpleQueue[Child] = queue.SimpleQueue()

    def on_a_worker(some: Sequence[int]) -> Batch:
        child = idle.get()
        try:
            [batch] = child.run(partial(_job, trial, seed, some))
        except ChildProcessError as error:
            raise InputError(
                f"a worker stopped ({error}). If memory ran out, use fewer workers"
            ) from None
        finally:
            idle.put(child)
        return batch

    def submit(some: Sequence[int]) -> Future[Batch]:
        return threads.submit(on_a_worker, some)

    # The children close first, which releases the threads that wait on them.
    with ThreadPoolExecutor(workers) as threads, ExitStack() as children:
        for _ in range(workers):
            child = Child()
            idle.put(child)
            children.callback(child.close)
        yield from deal(indices, submit, lambda: workers)


def _job(trial: TrialFunction, seed: int, indices: Sequence[int]) -> Iterator[Batch]:
    yield run_batch(trial, seed, indices)
