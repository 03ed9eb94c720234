"""Unlinked genes, and how they pass from parents to offspring."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class GenePool:
    """`genes` is individuals x gene copies x loci or, if `is_packed`, x bytes of eight SNPs.

    Packed genes are inherited several times faster, and from the same random numbers.
    """

    genes: np.ndarray
    n_alleles: int
    mutation_rate: float
    is_packed: bool
    rng: np.random.Generator

    @classmethod
    def random(
        cls,
        n: int,
        ploidy: int,
        n_loci: int,
        n_alleles: int,
        mutation_rate: float,
        rng: np.random.Generator,
    ) -> Self:
        genes = rng.integers(n_alleles, size=(n, ploidy, n_loci), dtype=np.uint8)
        is_packed = n_alleles == 2 and ploidy == 2 and n_loci % 8 == 0 and not mutation_rate
        genes = np.packbits(genes, axis=2) if is_packed else genes
        return cls(genes, n_alleles, mutation_rate, is_packed, rng)

    def alleles(self) -> np.ndarray:
        return np.unpackbits(self.genes, axis=2) if self.is_packed else self.genes

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, genes=self.genes[rows])

    def joined(self, other: Self) -> Self:
        return replace(self, genes=np.concatenate([self.genes, other.genes]))

    def gametes(self, parents: np.ndarray) -> np.ndarray:
        """One from each of these rows."""
        return self._halved(self.genes[parents])

    def offspring(self, eggs: np.ndarray, pollen: np.ndarray) -> Self:
        """A haploid has each locus from either gamete. Mutation gives any of the other alleles."""
        genes, rng = np.concatenate([eggs, pollen], axis=1), self.rng
        genes = self._halved(genes) if self.genes.shape[1] == 1 else genes
        if self.mutation_rate:
            hit = rng.choice(
                genes.size, rng.binomial(genes.size, self.mutation_rate), replace=False
            )
            changes = rng.integers(1, self.n_alleles, len(hit))
            genes.flat[hit] = (genes.flat[hit] + changes) % self.n_alleles
        return replace(self, genes=genes)

    def _halved(self, genes: np.ndarray) -> np.ndarray:
        ploidy = genes.shape[1]
        if ploidy == 1:
            return genes
        if ploidy > 2:
            return self.rng.permuted(genes, axis=1)[:, : ploidy // 2]
        first, second = genes[:, :1], genes[:, 1:]
        n_coins = first.size * (8 if self.is_packed else 1)
        coins = np.frombuffer(self.rng.bytes(n_coins // 8 + 1), np.uint8)
        if self.is_packed:
            coins = coins[: first.size]
        else:
            coins = np.unpackbits(coins, count=n_coins) * np.uint8(255)
        return np.asarray(first ^ ((first ^ second) & coins.reshape(first.shape)))
