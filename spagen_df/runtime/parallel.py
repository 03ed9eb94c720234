"""Spreading batches of work over threads, or joblib's backend if one is set, with progress."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from functools import cache, partial
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import ThreadingBackend, get_active_backend
from threadpoolctl import ThreadpoolController

from spagen_df.runtime.cluster import active_client, send_to_all_workers
from spagen_df.runtime.memory import available_bytes

if TYPE_CHECKING:
    from distributed import Future

Result = TypeVar("Result")
_SECONDS_BEFORE_PROGRESS = 2.0
_OPERATIONS_WORTH_THREADS = 2e7
_BYTES_IN_FLIGHT = 2**28


def spread(
    function: Callable[..., Result],
    tasks: Iterable[tuple[object, ...]],
    *,
    total: int,
    n_jobs: int | None,
    label: str,
    shared: tuple[object, ...] = (),
    operations: float = np.inf,
    result_bytes: int = 0,
) -> Iterator[Result]:
    """Yield `function(*shared, *task)` for each task, in order.

    Keep tasks short: Ctrl-C and the progress bar act between them. Tasks are drawn from their
    iterable only a little ahead of the workers, so a generator of large chunks stays small.
    `operations`, the rough size of all the work, spares small jobs the cost of starting threads;
    `result_bytes` keeps large results from piling up faster than they are used.
    """
    client = active_client()
    wave = max(1, _BYTES_IN_FLIGHT // result_bytes) if result_bytes else total
    if wave < min(total, effective_n_jobs(n_jobs)):  # a task needs several times its result
        wave = int(
            np.clip(available_bytes() // (16 * result_bytes), wave, effective_n_jobs(n_jobs))
        )
    small = operations < _OPERATIONS_WORTH_THREADS and client is None
    if small or min(total, wave) <= 1 or effective_n_jobs(n_jobs) == 1:
        results: Iterable[Result] = (function(*shared, *task) for task in tasks)
    elif isinstance(get_active_backend(prefer="threads")[0], ThreadingBackend):
        count = min(effective_n_jobs(n_jobs), wave)
        results = _in_threads(partial(function, *shared), iter(tasks), count, min(wave, 2 * count))
    else:
        job: Any = partial(function, *shared)
        if client is not None:
            job = send_to_all_workers(client, job)
        results = _in_waves(job, iter(tasks), n_jobs, total, wave)
    yield from with_progress(results, total, label)


def _in_threads(
    job: Callable[..., Result], tasks: Iterator[tuple[object, ...]], count: int, ahead: int
) -> Iterator[Result]:
    """joblib's own threads are polled for results, which costs short tasks 10 ms a call."""
    with one_blas_thread(), ThreadPoolExecutor(count) as pool:
        running = deque(pool.submit(job, *task) for task in islice(tasks, ahead))
        try:
            while running:
                result = running.popleft().result()
                running.extend(pool.submit(job, *task) for task in islice(tasks, 1))
                yield result
        finally:
            pool.shutdown(cancel_futures=True)


def _in_waves(
    job: Any, tasks: Iterator[tuple[object, ...]], n_jobs: int | None, total: int, wave: int
) -> Iterator[Any]:
    with one_blas_thread():
        for _ in range(0, total, wave):
            try:
                parallel = Parallel(n_jobs, prefer="threads", return_as="generator", batch_size=1)
            except ValueError:  # the multiprocessing backend gives all results at once
                parallel = Parallel(n_jobs, prefer="threads", batch_size=1)
            yield from parallel(delayed(_run)(job, task) for task in islice(tasks, wave))


def _run(job: "Callable[..., Result] | Future", task: tuple[object, ...]) -> Result:
    """Inside a tuple, a task's arrays stay with Dask's scheduler, and outlive their worker."""
    # If a cluster shrinks to one worker, joblib runs the tasks here, with the job still a handle.
    return (job if callable(job) else job.result())(*task)


def seed_from(random_state: int | np.random.RandomState | np.random.Generator | None) -> int:
    """One integer from which every batch derives its own stream, whoever runs it."""
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31 - 1))
    from sklearn.utils import check_random_state

    return int(check_random_state(random_state).randint(2**31 - 1))


def one_blas_thread() -> AbstractContextManager[object]:
    """A context in which BLAS leaves the other cores to our own threads."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def with_progress(results: Iterable[Result], total: int, label: str) -> Iterable[Result]:
    """Show a bar on a terminal or in a notebook, once the work has taken a while."""
    if total <= 1 or not _is_watched():
        return results
    from tqdm import tqdm

    return tqdm(
        results,
        total=total,
        desc=label,
        delay=_SECONDS_BEFORE_PROGRESS,
        leave=False,
        bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
    )


def _is_watched() -> bool:
    """Whether standard error is a terminal, or the stream that a notebook's kernel puts there."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel.")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
