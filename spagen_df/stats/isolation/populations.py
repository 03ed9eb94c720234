"""Genetic distances between populations, and F-statistics, from sums that add up over loci.

FST is Weir and Cockerham's θ, from a nested analysis of variance of gene copies within individuals
within populations. The unequal sizes of that analysis allow for missing calls and for any ploidy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.jit import kernel
from spagen_df.runtime.memory import require_memory
from spagen_df.runtime.parallel import spread

_N_SUMS = 7


@dataclass(frozen=True)
class Distance:
    """`of_sums` and `weight` take the rows that `_pair_sums` gives.

    `weight` is how much some loci count in it. With `counts_fixed_loci`, monomorphic ones do.
    """

    label: str
    of_sums: Callable[[np.ndarray], np.ndarray]
    counts_fixed_loci: bool = False

    def weight(self, sums: np.ndarray) -> np.ndarray:
        return sums[5] if self.counts_fixed_loci else sums[0] + sums[1]

    def __call__(self, sums: np.ndarray) -> np.ndarray:
        """NaN for two populations that share no locus; infinite if they share no allele."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return np.where(
                sums[5] > 0.5, self.of_sums(np.where(np.abs(sums) > 1e-10, sums, 0)), np.nan
            )


DISTANCES = {
    "fst": Distance("FST", lambda s: s[0] / (s[0] + s[1])),
    "fst_ratio": Distance("FST / (1 - FST)", lambda s: s[0] / s[1]),
    "nei": Distance("Nei's distance", lambda s: -np.log(s[2] / np.sqrt(s[3] * s[4])), True),
    "chord": Distance("Chord distance", lambda s: np.sqrt(np.maximum(1 - s[6] / s[5], 0)), True),
}


def _tallies(chunk: Genotypes, populations: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Copies, as alleles x populations; and loci x populations x `_components`' first four."""
    rows = np.concatenate(populations)
    owner = np.repeat(np.arange(len(populations)), [len(members) for members in populations])
    members = sparse.csr_array(
        (np.ones(len(rows)), (rows, owner)), (chunk.n_individuals, len(populations))
    )
    counts, ploidy = chunk.allele_counts().astype(np.float32), chunk.ploidy.astype(float)
    squares = chunk.sum_rows_by_locus(counts * counts) / np.maximum(ploidy, 1)
    per_call = ((ploidy > 0).astype(float), ploidy, ploidy**2, squares)
    return np.ascontiguousarray(counts @ members), np.stack(
        [x @ members for x in per_call], axis=-1
    )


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
def _pair_sums(copies: np.ndarray, calls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each two populations, over the loci typed in both.

    The rows are the variance among and within them; Nei's identities between them and within each;
    the number of loci; and Σ √(p₁p₂).
    """
    k = copies.shape[1]
    sums = np.zeros((_N_SUMS, k * (k - 1) // 2))
    for locus in range(len(calls)):
        counts, typed, pair = copies[starts[locus] : starts[locus + 1]], calls[locus], 0
        roots, squares = np.sqrt(counts), (counts * counts).sum(axis=0)
        for a in range(k):
            for b in range(a + 1, k):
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
                pair += 1
    return sums


@kernel
def _overall_components(copies: np.ndarray, calls: np.ndarray, starts: np.ndarray) -> np.ndarray:
    total = np.zeros(3)
    for locus in range(len(calls)):
        counts, typed = copies[starts[locus] : starts[locus + 1]], calls[locus]
        sizes, n = np.maximum(typed[:, 1], 1), typed.sum(axis=0)
        within, r = ((counts * counts).sum(axis=0) / sizes).sum(), float((typed[:, 1] > 0).sum())
        squares = (typed[:, 1] ** 2).sum(), (counts.sum(axis=1) ** 2).sum()
        total += np.array(
            _components(n[0], n[1], n[2], n[3], r, within, (typed[:, 2] / sizes).sum(), *squares)
        )
    return total


def _chunk_sums(
    groups: Sequence[Sequence[np.ndarray]], overall: bool, chunk: Genotypes
) -> np.ndarray:
    starts = np.concatenate([[0], np.cumsum(chunk.n_alleles)])
    add_up = _overall_components if overall else _pair_sums
    return np.concatenate([add_up(*_tallies(chunk, group), starts) for group in groups], axis=-1)


def sums_by_block(
    panel: Panel, groups: Sequence[Sequence[np.ndarray]], n_jobs: int | None, overall: bool = False
) -> np.ndarray:
    """Jackknife blocks x sums x pairs of populations, group after group. A group lists their rows.

    With `overall`, blocks x the three components of variance among all populations.
    """
    edges, n_chunks = panel.edges_within_blocks()
    n_pairs = 1 if overall else sum(len(group) * (len(group) - 1) // 2 for group in groups)
    require_memory(
        16 * _N_SUMS * n_pairs * (len(n_chunks) + 1),
        f"Comparing {n_pairs:,} pairs of populations",
        "Use fewer.",
    )
    parts = spread(
        _chunk_sums,
        ((chunk,) for chunk in panel.chunks(edges)),
        shared=(groups, overall),
        total=sum(n_chunks),
        n_jobs=n_jobs,
        label="Loci",
        operations=panel.n_loci * (20.0 * n_pairs + 10 * panel.n_individuals),
    )
    sums = np.array([sum(next(parts) for _ in range(count)) for count in n_chunks])
    next(parts, None)  # lets the workers finish
    return sums


def typed_in_one_population(panel: Panel, populations: Sequence[np.ndarray]) -> list[str]:
    """The names of such loci."""
    names = []
    for chunk in panel.chunks():
        n_typed_in = sum(chunk.take_individuals(rows).n_typed > 0 for rows in populations)
        names += chunk.loci[n_typed_in == 1].tolist()
    return names


def f_statistics_of(components: np.ndarray) -> np.ndarray:
    """FIS, FST and FIT, from the components along the last axis."""
    among, individuals, genes = np.moveaxis(components, -1, 0)
    with np.errstate(invalid="ignore", divide="ignore"):
        total = among + individuals + genes
        return np.stack([individuals / (individuals + genes), among / total, 1 - genes / total], -1)
