"""Genetic distances between populations, and F-statistics, from sums that add up over loci.

FST is Weir and Cockerham's θ, from a nested analysis of variance of gene copies within individuals
within populations. The unequal sizes of that analysis allow for missing calls and for any ploidy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import stdtrit

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.jit import kernel
from spagen_df.runtime.memory import require_memory
from spagen_df.runtime.parallel import spread
from spagen_df.stats.resampling.permutation import Resampling, draw_orders

_N_SUMS = 7
_CELLS = 2**19  # alleles x permutations at once


@dataclass(frozen=True)
class Distance:
    """`of_sums` and `weight` take the rows that `_pair_sums` gives.

    `weight` is how much some loci count in it. With `counts_fixed_loci`, monomorphic ones do.
    """

    label: str
    of_sums: Callable[[np.ndarray], np.ndarray]
    counts_fixed_loci: bool = False
    bounds: tuple[float, float] = (-np.inf, np.inf)

    def weight(self, sums: np.ndarray) -> np.ndarray:
        return sums[5] if self.counts_fixed_loci else sums[0] + sums[1]

    def __call__(self, sums: np.ndarray) -> np.ndarray:
        """NaN for two populations that share no locus; infinite if they share no allele."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(
                sums[5] > 0.5, self.of_sums(np.where(np.abs(sums) > 1e-10, sums, 0)), np.nan
            )

    def limits(self, blocks: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
        """From `sums_by_block`, by the jackknife over the blocks that count for each pair."""
        total = blocks.sum(axis=0)
        counts = np.array([np.abs(self.weight(block)) > 1e-10 for block in blocks])
        without, n = np.array([self(total - block) for block in blocks]), counts.sum(axis=0)
        with np.errstate(invalid="ignore", divide="ignore"):
            mean = without.sum(axis=0, where=counts) / n
            variance = (n - 1) / n * np.square(without - mean).sum(axis=0, where=counts)
            half_width = stdtrit(n - 1, (1 + level) / 2) * np.sqrt(variance)
            low, high = self(total) - half_width, self(total) + half_width
        return np.maximum(low, self.bounds[0]), np.minimum(high, self.bounds[1])


DISTANCES = {
    "fst": Distance("FST", lambda s: s[0] / (s[0] + s[1]), bounds=(-np.inf, 1)),
    "fst_ratio": Distance("FST / (1 - FST)", lambda s: s[0] / s[1]),
    "nei": Distance("Nei's distance", lambda s: -np.log(s[2] / np.sqrt(s[3] * s[4])), True),
    "chord": Distance(
        "Chord distance", lambda s: np.sqrt(np.maximum(1 - s[6] / s[5], 0)), True, (0, 1)
    ),
}


def _tallies(chunk: Genotypes, members: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the kernels take, for a matrix of individuals x populations that marks their `members`.

    Copies, as alleles x populations; loci x populations x `_components`' first four; and the allele
    at which each locus starts.
    """
    counts, ploidy = chunk.allele_counts().astype(np.float32), chunk.ploidy.astype(float)
    squares = chunk.sum_rows_by_locus(counts * counts) / np.maximum(ploidy, 1)
    per_call = ((ploidy > 0).astype(float), ploidy, ploidy**2, squares)
    calls = np.stack([x @ members for x in per_call], axis=-1)
    starts = np.concatenate([[0], np.cumsum(chunk.n_alleles)])
    return np.ascontiguousarray(counts @ members), calls, starts


def _membership(populations: Sequence[np.ndarray], n: int) -> sparse.csr_array:
    rows = np.concatenate(populations)
    owner = np.repeat(np.arange(len(populations)), [len(members) for members in populations])
    return sparse.csr_array((np.ones(len(rows)), (rows, owner)), (n, len(populations)))


@kernel
def _components(
    n: float,
    copies: float,
    ploidies: float,
    own: float,
    r: float,
    within: float,
    mean_ploidy: float,
    sizes: float,
    overall: float,
) -> tuple[float, float, float]:
    """One locus's variance among populations, among individuals and within them, over its alleles.

    The first four are sums over the calls of all r populations: of 1, the ploidy, its square, and
    count² / ploidy. `within` and `mean_ploidy` sum each population's count² and ploidy², over its
    gene copies. `sizes` sums the populations' gene copies², and `overall` the alleles' count².
    A locus that is typed in one population alone compares none, and adds nothing.
    """
    if r < 2 or n <= r:
        return 0.0, 0.0, 0.0
    genes = (copies - own) / (copies - n) if copies > n else 0.0
    individuals = ((own - within) / (n - r) - genes) * (n - r) / (copies - mean_ploidy)
    excess = (
        within
        - overall / copies
        - (r - 1) * genes
        - (mean_ploidy - ploidies / copies) * individuals
    )
    return excess / (copies - sizes / copies), individuals, genes


@kernel
def _pair_sums(
    copies: np.ndarray, calls: np.ndarray, starts: np.ndarray, pairs: np.ndarray
) -> np.ndarray:
    """For each of the `pairs` of populations, over the loci typed in both.

    The rows are the variance among and within them; Nei's identities between them and within each;
    the number of loci; and Σ √(p₁p₂).
    """
    sums = np.zeros((_N_SUMS, len(pairs)))
    for locus in range(len(calls)):
        counts, typed = copies[starts[locus] : starts[locus + 1]], calls[locus]
        roots, squares = np.sqrt(counts), (counts * counts).sum(axis=0)
        for pair in range(len(pairs)):
            a, b = pairs[pair, 0], pairs[pair, 1]
            first, second = typed[a, 1], typed[b, 1]
            if first > 0 and second > 0:
                cross = overlap = 0.0
                for allele in range(len(counts)):
                    cross += counts[allele, a] * counts[allele, b]
                    overlap += roots[allele, a] * roots[allele, b]
                among, individuals, genes = _components(
                    typed[a, 0] + typed[b, 0],
                    first + second,
                    typed[a, 2] + typed[b, 2],
                    typed[a, 3] + typed[b, 3],
                    2.0,
                    squares[a] / first + squares[b] / second,
                    typed[a, 2] / first + typed[b, 2] / second,
                    first * first + second * second,
                    squares[a] + squares[b] + 2 * cross,
                )
                sums[0, pair] += among
                sums[1, pair] += individuals + genes
                if first > 1 and second > 1:
                    sums[2, pair] += cross / (first * second)
                    sums[3, pair] += (squares[a] / first - 1) / (first - 1)
                    sums[4, pair] += (squares[b] / second - 1) / (second - 1)
                sums[5, pair] += 1
                sums[6, pair] += overlap / np.sqrt(first * second)
    return sums


@kernel
def _locus_components(copies: np.ndarray, calls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    found = np.zeros((len(calls), 3))
    for locus in range(len(calls)):
        counts, typed = copies[starts[locus] : starts[locus + 1]], calls[locus]
        sizes, n = np.maximum(typed[:, 1], 1), typed.sum(axis=0)
        within, r = ((counts * counts).sum(axis=0) / sizes).sum(), float((typed[:, 1] > 0).sum())
        squares = (typed[:, 1] ** 2).sum(), (counts.sum(axis=1) ** 2).sum()
        found[locus] = np.array(
            _components(n[0], n[1], n[2], n[3], r, within, (typed[:, 2] / sizes).sum(), *squares)
        )
    return found


def _chunk_sums(groups: Sequence[Sequence[np.ndarray]], chunk: Genotypes) -> np.ndarray:
    sums = []
    for group in groups:
        pairs = np.column_stack(np.triu_indices(len(group), 1))
        sums.append(_pair_sums(*_tallies(chunk, _membership(group, chunk.n_individuals)), pairs))
    return np.hstack(sums)


def sums_by_block(
    panel: Panel, groups: Sequence[Sequence[np.ndarray]], n_jobs: int | None
) -> np.ndarray:
    """Jackknife blocks x sums x pairs of populations. Each group lists its populations' rows."""
    edges, n_chunks = panel.edges_within_blocks()
    n_pairs = sum(len(group) * (len(group) - 1) // 2 for group in groups)
    require_memory(
        16 * _N_SUMS * n_pairs * (len(n_chunks) + 1),
        f"Comparing {n_pairs:,} pairs of populations",
        "Use fewer.",
    )
    parts = spread(
        _chunk_sums,
        ((chunk,) for chunk in panel.chunks(edges)),
        shared=(groups,),
        total=sum(n_chunks),
        n_jobs=n_jobs,
        label="Loci",
        operations=panel.n_loci * (20.0 * n_pairs + 10 * panel.n_individuals),
    )
    sums = np.array([sum(next(parts) for _ in range(count)) for count in n_chunks])
    next(parts, None)  # lets the workers finish
    return sums


def components_by_locus(
    panel: Panel, populations: Sequence[np.ndarray], n_jobs: int | None
) -> np.ndarray:
    """Loci x the three components of variance among all populations."""
    edges = panel.edges()
    parts = spread(
        _chunk_components,
        ((chunk,) for chunk in panel.chunks(edges)),
        shared=(_membership(populations, panel.n_individuals),),
        total=len(edges) - 1,
        n_jobs=n_jobs,
        label="Loci",
    )
    return np.concatenate(list(parts))


def _chunk_components(members: sparse.csr_array, chunk: Genotypes) -> np.ndarray:
    return _locus_components(*_tallies(chunk, members))


def typed_loci(panel: Panel, populations: Sequence[np.ndarray]) -> np.ndarray:
    """Loci x populations: whether any member has a call."""
    members = _membership(populations, panel.n_individuals)
    return np.vstack([(chunk.ploidy > 0) @ members > 0 for chunk in panel.chunks()])


def permuted_distances(
    panel: Panel, populations: Sequence[np.ndarray], distance: Distance, resampling: Resampling
) -> np.ndarray:
    """Pairs x orders: as observed, and then with each two populations' members dealt out anew."""
    pairs = [np.concatenate(both) for both in combinations(populations, 2)]
    sizes = [len(first) for first, _ in combinations(populations, 2)]
    n_orders, largest = resampling.count + 1, max(map(len, pairs))
    require_memory(
        8 * n_orders * (2 * _N_SUMS * len(pairs) + 4 * largest),
        f"Testing {len(pairs):,} pairs of populations",
        "Use fewer, or lower n_permutations=.",
    )
    orders = draw_orders(largest, resampling.seed, 0, 0, n_orders)
    n_chunks = -(-int(panel.n_stored_alleles.sum()) * max(n_orders, panel.n_individuals) // _CELLS)
    edges = np.unique(np.linspace(0, panel.n_loci, n_chunks + 1).astype(int))
    parts = spread(
        _dealt_sums,
        (
            (chunk, *pair)
            for chunk in panel.chunks(edges)
            for pair in zip(pairs, sizes, strict=True)
        ),
        shared=(orders,),
        total=(len(edges) - 1) * len(pairs),
        n_jobs=resampling.n_jobs,
        label="Permutations",
    )
    sums = np.zeros((_N_SUMS, len(pairs), n_orders))
    for k, part in enumerate(parts):
        sums[:, k % len(pairs)] += part
    return distance(sums)


def _dealt_sums(orders: np.ndarray, chunk: Genotypes, rows: np.ndarray, size: int) -> np.ndarray:
    """The first population gets `size` of these rows. `orders` may be of more rows than these."""
    is_first = size > orders[orders < len(rows)].reshape(len(orders), -1).T
    members = np.hstack([is_first, ~is_first]).astype(float)
    pairs = np.arange(2 * len(orders)).reshape(2, -1).T.copy()
    return _pair_sums(*_tallies(chunk.take_individuals(rows), members), pairs)


def f_statistics_of(components: np.ndarray) -> np.ndarray:
    """FIS, FST and FIT, from the components along the last axis."""
    among, individuals, genes = np.moveaxis(components, -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        total = among + individuals + genes
        return np.stack([individuals / (individuals + genes), among / total, 1 - genes / total], -1)
