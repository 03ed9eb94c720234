"""The one permutation engine: whole genotypes are shuffled among the places of their group.

A permutation is an *order*: place i gets the genotype of individual `order[i]`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from spagen_df.runtime.parallel import spread

_OPERATIONS_PER_BATCH = 1e8  # about a tenth of a second
_MOST_PER_BATCH = 64
_JUMP = 0x9E3779B97F4A7C15F39CC0605CEDC835  # the jump NumPy uses between PCG64 streams

Scorer = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Resampling:
    """How many resamples to draw, from which seed, and on how many threads.

    A group that is permuted apart from the others keeps its own random numbers by `first_stream`.
    """

    count: int
    seed: int
    n_jobs: int | None
    first_stream: int = field(default=0, kw_only=True)


@dataclass(frozen=True, eq=False)
class PermutationJob:
    """What to compute for each permutation of one group.

    Attributes
    ----------
    score : maps orders, one a row, to a result for each
    n : the number of individuals
    cost : roughly the operations for one order, which sets the size of a batch
    strata : a whole number for each individual, who then stays among those with the same
    batch : how many orders to score at once, if not as `cost` suggests
    """

    score: Scorer
    n: int
    cost: float
    strata: np.ndarray | None = None
    batch: int | None = None


def permute(jobs: Sequence[PermutationJob], resampling: Resampling) -> list[np.ndarray]:
    """For each job, its results in a stack: that of the observed order, then the permutations'."""
    n_orders, tasks = resampling.count + 1, []
    for stream, job in enumerate(jobs):
        batch = job.batch or int(
            np.clip(_OPERATIONS_PER_BATCH // max(job.cost, 1), 1, _MOST_PER_BATCH)
        )
        for first in range(0, n_orders, batch):
            tasks.append((stream, first, min(first + batch, n_orders)))
    batches = spread(
        _score_batch,
        tasks,
        shared=(jobs, resampling),
        total=len(tasks),
        n_jobs=resampling.n_jobs,
        label="Permutations",
        operations=sum(job.cost for job in jobs) * resampling.count,
    )
    results: list[list[np.ndarray]] = [[] for _ in jobs]
    for scores, (stream, *_) in zip(batches, tasks, strict=True):
        results[stream].append(scores)
    return [np.concatenate(parts) for parts in results]


def draw_orders(
    n: int, seed: int, stream: int, first: int, last: int, strata: np.ndarray | None = None
) -> np.ndarray:
    """Permutations number `first` up to `last`, one a row; number 0 leaves all in place.

    Each group has its own `stream` of random numbers, and each permutation starts at its own
    point in it, so that neither batches nor threads can change a result.
    """
    generator = np.random.default_rng([seed, stream])
    start = generator.bit_generator.state
    orders = np.tile(np.arange(n), (last - first, 1))
    for number in range(max(first, 1), last):
        generator.bit_generator.state = start
        generator.bit_generator.advance(number * _JUMP % 2**128)  # type: ignore[attr-defined]
        generator.shuffle(orders[number - first])
    if strata is not None:  # a stratum's members take its places, in their shuffled order
        by_stratum = np.argsort(strata[orders], axis=1, kind="stable")
        orders[:, np.argsort(strata, kind="stable")] = np.take_along_axis(orders, by_stratum, 1)
    return orders


def _score_batch(
    jobs: Sequence[PermutationJob], resampling: Resampling, stream: int, first: int, last: int
) -> np.ndarray:
    job, stream = jobs[stream], resampling.first_stream + stream
    return job.score(draw_orders(job.n, resampling.seed, stream, first, last, job.strata))
