"""Diploid SNPs at two bits a call, as a PLINK .bed file has them."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from spagen_df.genotypes import bit_kernels
from spagen_df.genotypes.counts import DOSAGE_ALLELES, AlleleTotals, Genotypes
from spagen_df.runtime.caching import kept_property

MISSING = 1  # the code of a missing call
DOSAGES = np.array([2.0, 0, 1, 0])  # by code
FEWEST_WORTH_PACKING = 32
_CODES_OF_BYTE = (np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3
_COUNTS_OF_BYTE = DOSAGES.astype(np.uint8)[_CODES_OF_BYTE].view(np.uint32).ravel()
_PLOIDY_OF_BYTE = (2 * (_CODES_OF_BYTE != MISSING)).astype(np.uint8).view(np.uint32).ravel()


class PackedSnps(Genotypes):
    """Genotypes whose totals come from counting bits. `counts` and `ploidy` are made if asked for.

    `calls` is loci x words of 32 individuals. A call's code is 0 for a dosage of 2, 1 if it is
    missing, 2 for a dosage of 1, and 3 for one of 0. Bits past the last individual are 0.
    """

    calls: np.ndarray
    _n: int
    _names: np.ndarray | None  # of the alleles, unless they are those of dosages

    def __init__(
        self, loci: np.ndarray, calls: np.ndarray, n: int, alleles: np.ndarray | None = None
    ) -> None:
        vars(self).update(
            loci=loci, calls=calls, _n=n, n_alleles=np.full(len(loci), 2), _names=alleles
        )

    @classmethod
    def from_bytes(
        cls, loci: np.ndarray, rows: np.ndarray, n: int, alleles: np.ndarray | None = None
    ) -> Self:
        """`rows` has four calls to a byte, and a row for each locus."""
        padded = np.zeros((len(rows), 8 * -(-n // 32)), dtype=np.uint8)
        padded[:, : rows.shape[1]] = rows
        if n % 4:
            padded[:, n // 4] &= 4 ** (n % 4) - 1
        return cls(loci, padded.view(np.uint64), n, alleles)

    @classmethod
    def of(cls, snps: Genotypes) -> Self:
        """All loci must be `diploid_snps`."""
        if isinstance(snps, cls):
            return snps
        n = snps.n_individuals
        codes = np.zeros((snps.n_loci, n + -n % 4), dtype=np.uint8)
        codes[:, :n] = snps.ploidy + 1 - snps.counts - (snps.counts >> 1)
        # One product moves the codes of four bytes into the highest.
        rows = (codes.view(np.uint32) * np.uint32(0x01041040) >> 24).astype(np.uint8)
        return cls.from_bytes(snps.loci, rows, n, snps.alleles)

    @classmethod
    def joined(cls, parts: Sequence["PackedSnps"]) -> Self:
        loci, calls = (
            np.concatenate([getattr(p, name) for p in parts]) for name in ("loci", "calls")
        )
        is_named = any(part._names is not None for part in parts)
        return cls(
            loci,
            calls,
            parts[0]._n,
            np.concatenate([p.alleles for p in parts]) if is_named else None,
        )

    @property
    def n_individuals(self) -> int:
        return self._n

    @kept_property
    def alleles(self) -> np.ndarray:
        names = self._names
        return np.tile(DOSAGE_ALLELES, self.n_loci) if names is None else names

    @kept_property
    def counts(self) -> np.ndarray:
        return self._by_byte(_COUNTS_OF_BYTE)

    @kept_property
    def ploidy(self) -> np.ndarray:
        return self._by_byte(_PLOIDY_OF_BYTE)

    @kept_property
    def n_by_code(self) -> np.ndarray:
        """4 x loci: how many calls have each code."""
        others = bit_kernels.count_codes(self.calls)
        return np.vstack([self._n - others.sum(axis=0), others])

    @kept_property
    def n_typed(self) -> np.ndarray:
        return self._n - self.n_by_code[MISSING]

    @kept_property
    def n_gene_copies(self) -> np.ndarray:
        return 2 * self.n_typed

    @kept_property
    def highest_ploidy(self) -> np.ndarray:
        return 2 * (self.n_typed > 0).view(np.uint8)

    @kept_property
    def _totals(self) -> AlleleTotals:
        two, _, one, none = self.n_by_code.astype(float)
        totals = 2 * two + one, two + one, one + none, two + one / 2, two + one / 4
        return AlleleTotals(*(total.repeat(2) for total in totals))

    @kept_property
    def planes(self) -> np.ndarray:
        """Individuals x 2 x words of 64 loci: the low bits of their codes, and the high ones."""
        return bit_kernels.transposed(self.calls)[: 2 * self._n].reshape(self._n, 2, -1)

    @kept_property
    def missing_plane(self) -> np.ndarray:
        """Individuals x words, with a bit for each missing call."""
        return self.planes[:, 0] & ~self.planes[:, 1]

    def typed_loci(self) -> np.ndarray:
        return self.n_loci - np.bitwise_count(self.missing_plane).sum(axis=1, dtype=np.int64)

    def observed_heterozygosity(self) -> np.ndarray:
        return self.n_by_code[2] / np.where(self.n_typed > 0, self.n_typed, np.nan)

    def sum_over_loci(self, values: np.ndarray) -> np.ndarray:
        """For each individual, the sum of a value for each call. `values` is loci x codes."""
        return bit_kernels.sum_over_loci(self.calls.view(np.uint32), np.ascontiguousarray(values))[
            : self._n
        ]

    def unpacked(self) -> Genotypes:
        return Genotypes(self.loci, self.n_alleles, self.alleles, self.counts, self.ploidy)

    def take_individuals(self, rows: np.ndarray) -> "PackedSnps":
        if self._are_all(rows):
            return self
        planes = self.planes[rows]
        calls = bit_kernels.transposed(planes.reshape(2 * len(rows), -1))[: self.n_loci]
        taken = PackedSnps(self.loci, calls, len(rows), self._names)
        vars(taken)["planes"] = planes
        return taken

    def take_loci(self, which: np.ndarray | slice) -> "PackedSnps":
        index = np.arange(self.n_loci)[which]
        if len(index) == self.n_loci and np.all(np.diff(index) > 0):
            return self
        names = None if self._names is None else self.alleles.reshape(-1, 2)[which].ravel()
        return PackedSnps(self.loci[which], np.ascontiguousarray(self.calls[which]), self._n, names)

    def _by_byte(self, table: np.ndarray) -> np.ndarray:
        used = self.calls.view(np.uint8)[:, : -(-self._n // 4)]
        return np.ascontiguousarray(table.take(used).view(np.uint8)[:, : self._n])


def concatenated(parts: Sequence[Genotypes]) -> Genotypes:
    """The loci of all parts, which stay packed if all are."""
    packed: list[Any] = [part for part in parts if isinstance(part, PackedSnps)]
    return (
        PackedSnps.joined(packed) if 1 < len(packed) == len(parts) else Genotypes.concatenate(parts)
    )


def with_snps_packed(chunk: Genotypes) -> list[Genotypes]:
    """The chunk's diploid SNPs, if they are enough to be worth packing; and its other loci."""
    is_snp = chunk.diploid_snps
    if is_snp.sum() < FEWEST_WORTH_PACKING:
        return [chunk.unpacked()]
    others = [] if is_snp.all() else [chunk.take_loci(~is_snp)]
    return [PackedSnps.of(chunk.take_loci(is_snp)), *others]


def packed_if_snps(chunk: Genotypes) -> Genotypes:
    """For what takes a chunk in one piece."""
    return with_snps_packed(chunk)[0] if chunk.diploid_snps.all() else chunk
