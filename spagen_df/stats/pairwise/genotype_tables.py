"""Pair values from a byte for each call, and a table for each locus.

What a locus adds to a pair depends only on the two genotypes, and a locus has few of those. So a
large sample is held as the numbers of its genotypes, which fit in the CPU's cache where its allele
counts would not, and any two individuals are compared by one look-up a locus.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from spagen_df.genotypes.counts import Genotypes
from spagen_df.runtime.jit import kernel
from spagen_df.stats.pairwise.factored import FactoredMatrix, stack_factors
from spagen_df.stats.pairwise.kernels import listed_products

# Neighbouring SNPs share a table while it is this small. A locus of very many genotypes has none.
_MOST_WHEN_JOINED, MOST_GENOTYPES = 16, 500

Terms = Callable[[slice], Sequence[FactoredMatrix]]


@dataclass(frozen=True, eq=False)
class GenotypeTables:
    """For each of a statistic's sums over loci, such as its numerator and its denominator.

    Attributes
    ----------
    codes : individuals x tables, the number of each one's genotype
    sizes, offsets : for each table, its genotypes, and where it begins in a row of `tables`
    tables : sums x entries; each table is square, with the pair's first member as its row
    is_filled : for each sum, whether any entry is not 0
    margins : sums x individuals, as in `FactoredMatrix`
    factors : for each sum, the left and right factors of the loci that have no table; or none
    """

    codes: np.ndarray
    sizes: np.ndarray
    offsets: np.ndarray
    tables: np.ndarray
    is_filled: np.ndarray
    margins: np.ndarray
    factors: list[tuple[np.ndarray, np.ndarray]]

    @classmethod
    def of(cls, chunks: Iterable[tuple[Genotypes, Terms]], dtype: DTypeLike) -> Self:
        """Each chunk comes with what gives the sums of some consecutive loci."""
        codes, tables, without_table, margins = [], [], [], np.zeros((1, 1))
        for genotypes, terms in chunks:
            for loci, numbers, carriers in _loci_by_table(genotypes):
                sums = terms(loci)
                margins = margins + np.array([matrix.margin for matrix in sums])
                if len(carriers) > MOST_GENOTYPES:
                    without_table.append(sums)
                else:
                    codes.append(numbers.astype(np.uint8 if len(carriers) <= 256 else np.uint16))
                    tables.append(np.array([m.products_among(carriers) for m in sums], dtype))
        n_sums, n = np.shape(margins)
        sizes = np.array([table.shape[1] for table in tables], dtype=np.uint64)
        entries = np.hstack(
            [np.empty((n_sums, 0), dtype), *(t.reshape(n_sums, -1) for t in tables)]
        )
        return cls(
            np.column_stack(codes or [np.empty((n, 0), np.uint8)]),
            sizes,
            np.cumsum(sizes**2) - sizes**2,
            entries,
            np.count_nonzero(entries, axis=1) > 0,
            margins,
            [stack_factors(parts, dtype) for parts in zip(*without_table, strict=True)],
        )

    @property
    def cost(self) -> float:
        """Roughly the operations for one pair."""
        return (
            8
            + self.is_filled.sum() * len(self.sizes)
            + sum(left.shape[1] / 4 for left, _ in self.factors)
        )

    def first_sum(self) -> Self:
        kept = {
            name: getattr(self, name)[:1] for name in ("tables", "is_filled", "margins", "factors")
        }
        return replace(self, **kept)

    def take(self, rows: np.ndarray) -> Self:
        factors = [(left[rows], right[rows]) for left, right in self.factors]
        codes, margins = self.codes.take(rows, axis=0), self.margins.take(rows, axis=1)
        return replace(self, codes=codes, margins=margins, factors=factors)

    def sums_of(self, first: int, row_starts: np.ndarray, partners: np.ndarray) -> np.ndarray:
        """Sums x pairs. Individual `first` + r has `partners[row_starts[r]:row_starts[r + 1]]`."""
        out = np.empty((len(self.tables), len(partners)))
        for k, row in enumerate(out):
            sizes = self.sizes if self.is_filled[k] else self.sizes[:0]
            _look_up(
                self.tables[k],
                sizes,
                self.offsets,
                self.codes,
                self.margins[k],
                first,
                row_starts,
                partners,
                row,
            )
        if self.factors:
            rows, no_margin = np.arange(len(row_starts) - 1), np.zeros(len(self.codes))
            for (left, right), row in zip(self.factors, out, strict=True):
                row += listed_products(
                    left[first:], right, no_margin, rows, row_starts, partners, np.empty_like(row)
                )
        return out

    def row_sums(self) -> np.ndarray:
        """Sums x individuals: over all the others, with each pair as the mean of its two orders."""
        n = len(self.codes)
        sums = (n - 2) * self.margins + self.margins.sum(axis=1, keepdims=True)
        for numbers, size, start in zip(
            self.codes.T, self.sizes.tolist(), self.offsets.tolist(), strict=True
        ):
            tables = self.tables[:, start : start + size**2].reshape(-1, size, size).astype(float)
            with_all = (tables + tables.mT) / 2 @ np.bincount(numbers, minlength=size)
            sums += (with_all - tables.diagonal(axis1=1, axis2=2)).take(numbers, axis=1)
        for (left, right), row in zip(self.factors, sums, strict=False):
            row += (
                left @ right.sum(axis=0, dtype=float) + right @ left.sum(axis=0, dtype=float)
            ) / 2
            row -= np.einsum("ic,ic->i", left, right, dtype=float)
        return sums


def _loci_by_table(genotypes: Genotypes) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Loci that share a table, each individual's genotype at them, and a carrier of each."""
    ends = np.cumsum(genotypes.n_stored_alleles)
    alike = np.zeros(genotypes.n_individuals, np.int64), np.zeros(1, np.int64)
    start, known = 0, alike
    for k in range(genotypes.n_loci):
        rows = np.vstack(
            [
                genotypes.ploidy[k],
                genotypes.counts[ends[k] - genotypes.n_stored_alleles[k] : ends[k]],
            ]
        )
        joined = (
            _told_apart(*known, rows)
            if k == start or 2 * len(known[1]) <= _MOST_WHEN_JOINED
            else None
        )
        if joined is None or (k > start and len(joined[1]) > _MOST_WHEN_JOINED):
            yield slice(start, k), *known
            start, joined = k, _told_apart(*alike, rows)
        known = joined
    yield slice(start, genotypes.n_loci), *known


@kernel
def _told_apart(numbers: np.ndarray, carriers: np.ndarray, rows: np.ndarray) -> Any:
    """Number the individuals anew, so that those with one number also agree in every row."""
    numbers, n_kinds = numbers.copy(), len(carriers)
    carriers = np.empty(len(numbers), np.int64)
    for row in rows:
        width = np.int64(row.max()) + 1
        new_number, n_kinds = np.full(n_kinds * width, -1), 0
        for i in range(len(numbers)):
            key = numbers[i] * width + row[i]
            if new_number[key] < 0:
                new_number[key], carriers[n_kinds] = n_kinds, i
                n_kinds += 1
            numbers[i] = new_number[key]
    return numbers, carriers[:n_kinds].copy()


@kernel
def _look_up(
    table: np.ndarray,
    sizes: np.ndarray,
    offsets: np.ndarray,
    codes: np.ndarray,
    margin: np.ndarray,
    first: int,
    row_starts: np.ndarray,
    partners: np.ndarray,
    out: np.ndarray,
) -> None:
    """Four partners at once hide the latency of the additions, and share the rows of the tables."""
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    rows, zero = np.empty(len(sizes), np.uint64), table.dtype.type(0)
    for r in range(len(row_starts) - 1):
        i, k, end = first + r, np.uint64(row_starts[r]), np.uint64(row_starts[r + 1])
        for t in range(len(rows)):
            rows[t] = offsets[t] + sizes[t] * codes[i, t]
        while k < end:
            last = end - one  # which fills up the last four
            k1, k2, k3 = min(k + one, last), min(k + two, last), min(k + three, last)
            a, b, c, d = partners[k], partners[k1], partners[k2], partners[k3]
            with_a = with_b = with_c = with_d = zero
            for t in range(len(rows)):
                row = rows[t]
                with_a += table[row + codes[a, t]]
                with_b += table[row + codes[b, t]]
                with_c += table[row + codes[c, t]]
                with_d += table[row + codes[d, t]]
            own = margin[i]
            out[k], out[k1] = with_a + own + margin[a], with_b + own + margin[b]
            out[k2], out[k3] = with_c + own + margin[c], with_d + own + margin[d]
            k += four
