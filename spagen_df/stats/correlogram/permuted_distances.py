"""The sums of r under permutation for a large sample of diploids, from two bytes a call.

Between the genotypes ab and cd, d² is 2 + [a = b] + [c = d] less the matches of a or b with c or d.
That takes only comparisons of bytes, of which a CPU makes dozens at once. So the loci of several
permutations are laid side by side, as *lanes*, and each pair is visited once for all of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.runtime.jit import kernel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.permuted_sums import Section, ValueSums, sections_of

NO_ALLELE = 255
_LANES, _MOST_ORDERS = 1024, 32
_PAIRS_IN_A_BYTE = 63  # d² is 4 at most


@dataclass(frozen=True, eq=False)
class AlleleComparison:
    """As `GenotypeLookUp`, for r with GenAlEx's rule for missing calls.

    Attributes
    ----------
    alleles : for each block of loci, 2 x individuals x loci: the two alleles of each call
    fill_ins : for each block, the d² that each locus gives a pair that lacks it
    sections : each with the places that its pairs join, in the numbering of its `partners`
    margin, degrees : a pair's c is the sum of its members' margins, less ½d²
    """

    alleles: list[np.ndarray]
    fill_ins: list[np.ndarray]
    sections: list[tuple[Section, np.ndarray]]
    margin: np.ndarray
    degrees: np.ndarray
    cost: float
    batch: int

    @classmethod
    def of(cls, pairs: Pairs, chunks: Iterable[Genotypes], margin: np.ndarray) -> Self:
        assert pairs.visit_order is not None
        calls, fill_ins = zip(*((_two_alleles(c), _mean_distances(c)) for c in chunks), strict=True)
        alleles, fill_in = np.concatenate(calls, axis=2), np.concatenate(fill_ins)
        blocks = [slice(k, k + _LANES) for k in range(0, len(fill_in), _LANES)]
        sections = []
        for section in sections_of(pairs, None):
            own = section.first + np.arange(len(section.row_starts) - 1)
            places, numbers = np.unique(np.append(own, section.partners), return_inverse=True)
            local = section._replace(
                first=numbers[0], partners=numbers[len(own) :].astype(np.uint32)
            )
            sections.append((local, pairs.visit_order[places]))
        return cls(
            [np.ascontiguousarray(alleles[:, :, block]) for block in blocks],
            [fill_in[block] for block in blocks],
            sections,
            margin,
            np.diff(pairs.degrees, axis=0, prepend=0) if pairs.cumulative else pairs.degrees,
            len(pairs) * (1 + len(fill_in) / 4),
            int(np.clip(_LANES // len(fill_in), 1, _MOST_ORDERS)),
        )

    def sum_values(self, orders: np.ndarray) -> ValueSums:
        by_class, by_place = (
            np.einsum("bi,hi->bh", self.margin[orders], self.degrees),
            orders.T.copy(),
        )
        for alleles, fill_in in zip(self.alleles, self.fill_ins, strict=True):
            totals = np.zeros((2, len(self.degrees), len(orders) * len(fill_in)), np.int64)
            for section, places in self.sections:
                placed = alleles.take(by_place[places], axis=1).reshape(2, len(places), -1)
                _add_distances(placed, section.first, section.starts, section.partners, totals)
            typed, lacking = totals.reshape(2, len(self.degrees), len(orders), -1)
            by_class -= (typed + lacking * fill_in).sum(axis=2).T / 2
        return ValueSums(by_class, np.zeros_like(by_class), np.zeros(len(orders)))


def _two_alleles(genotypes: Genotypes) -> np.ndarray:
    """2 x individuals x loci: the numbers of each call's first allele and of its last."""
    counts, ends = genotypes.allele_counts(), np.cumsum(genotypes.n_alleles)
    alleles = np.full((2, genotypes.n_loci, genotypes.n_individuals), NO_ALLELE, np.uint8)
    _number_alleles(counts, ends - genotypes.n_alleles, genotypes.allele_locus, alleles)
    return alleles.swapaxes(1, 2)


def _mean_distances(genotypes: Genotypes) -> np.ndarray:
    """For each locus, the mean d² of the typed pairs."""
    return (
        4
        * genotypes.sum_by_locus(genotypes.variances)
        * genotypes.n_typed
        / np.maximum(genotypes.n_typed - 1, 1)
    )


@kernel
def _number_alleles(
    counts: np.ndarray, starts: np.ndarray, locus_of: np.ndarray, out: np.ndarray
) -> None:
    for row in range(len(counts)):
        locus = locus_of[row]
        number, first, last = np.uint8(row - starts[locus]), out[0, locus], out[1, locus]
        for i in range(len(first)):
            first[i] = min(first[i], number) if counts[row, i] else first[i]
            last[i] = number if counts[row, i] else last[i]


@kernel
def _add_distances(
    placed: np.ndarray, first: int, starts: np.ndarray, partners: np.ndarray, totals: np.ndarray
) -> None:
    """To 2 x classes x lanes: Σ d² of the pairs that are typed, and the number of the others."""
    _, n_classes, n_lanes = totals.shape
    small, n_held = np.zeros(totals.shape, np.uint8), np.zeros(n_classes, np.int64)
    none, two = np.uint8(NO_ALLELE), np.uint8(2)
    for r in range((len(starts) - 1) // (n_classes + 1)):
        own_first, own_last = placed[0, first + r], placed[1, first + r]
        for h in range(n_classes):
            run, squares, lacking = r * (n_classes + 1) + h, small[0, h], small[1, h]
            for k in range(starts[run], starts[run + 1]):
                other_first, other_last = placed[0, partners[k]], placed[1, partners[k]]
                for lane in range(n_lanes):
                    a, b, c, d = (
                        own_first[lane],
                        own_last[lane],
                        other_first[lane],
                        other_last[lane],
                    )
                    square = two + (a == b) + (c == d) - (a == c) - (a == d) - (b == c) - (b == d)
                    is_lacking = (a == none) | (c == none)
                    squares[lane] += np.uint8(0) if is_lacking else np.uint8(square)
                    lacking[lane] += is_lacking
                n_held[h] += 1
                if n_held[h] == _PAIRS_IN_A_BYTE:
                    _move(small, h, totals)
                    n_held[h] = 0
    for h in range(n_classes):
        _move(small, h, totals)


@kernel(inline=True)
def _move(small: np.ndarray, h: int, totals: np.ndarray) -> None:
    for kind in range(2):
        for lane in range(small.shape[2]):
            totals[kind, h, lane] += small[kind, h, lane]
            small[kind, h, lane] = 0
