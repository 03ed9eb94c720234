"""Summing a statistic's numerators and denominators over loci, for each group's pairs.

Loci are read in *chunks*, whose size suits the memory. The jackknife leaves out *blocks* of loci.
For it, chunks also end wherever a block does, so that a block is one chunk or several.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.packed import PackedSnps, with_snps_packed
from spagen_df.genotypes.panel import Panel
from spagen_df.runtime.memory import available_bytes, require_memory
from spagen_df.runtime.parallel import spread
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.genotype_tables import MOST_GENOTYPES, GenotypeTables, Terms
from spagen_df.stats.pairwise.kernels import ratios, ratios_without
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import GeneticData, Statistic

FLOAT32_FROM = 1e10  # pairs x alleles; below, float64 costs too little to matter
_FACTORS_OF_AN_INDIVIDUAL = 100_000  # bytes, as its pairs with 3,000 others would take
_TABLES_FROM = 30_000  # individuals, whose factors would no longer fit in the CPU's cache
_ALLELES_WORTH_KEEPING = 64  # a block with fewer alleles is as quick to compute again
_LITTLE_MEMORY = 2**28  # bytes; filling more for the first time is slow


@dataclass(eq=False)
class PairTerms:
    """A statistic's sums over some loci, for one group.

    `numerator` is a pair vector. So is `denominator` if the statistic is a mean of ratios.
    Otherwise it has a value for each individual, and a pair's is the sum of its two members'.
    With `combine`, as in `Statistic`, the numerator has several pair vectors as its rows.
    """

    numerator: np.ndarray
    denominator: np.ndarray
    combine: Callable[..., np.ndarray] | None = None

    @property
    def varies(self) -> np.bool_:
        """Whether these loci add anything. As a rule, the first pairs show that."""
        sums = self.denominator[:100], self.denominator, self.numerator
        return np.bool_(any(own.any() for own in sums))

    def ratios(self) -> np.ndarray:
        """Each pair's value, if the statistic is a mean of ratios; NaN where no locus counts."""
        sums = self.numerator, self.denominator
        if self.combine is not None:
            return self.combine(*sums, *sums, 0.0)
        return ratios(*sums)

    def ratios_without(self, block: "PairTerms") -> np.ndarray:
        sums = self.numerator, self.denominator, block.numerator, block.denominator
        return ratios_without(*sums) if self.combine is None else self.combine(*sums, -1.0)

    @classmethod
    def of(
        cls, terms: tuple[Any, FactoredMatrix], pairs: Pairs, statistic: Statistic
    ) -> "PairTerms":
        numerator, denominator = terms
        if statistic.combine is None:
            below = (
                denominator.values_of(pairs)
                if statistic.mean_of_ratios
                else denominator.margin.copy()
            )
            return cls(numerator.values_of(pairs), below)
        rows = np.empty((len(numerator), len(pairs)))
        for part, row in zip(numerator, rows, strict=True):
            part.values_of(pairs, row)
        return cls(rows, denominator.values_of(pairs), statistic.combine)

    @classmethod
    def of_rows(cls, sums: np.ndarray, statistic: Statistic) -> "PairTerms":
        """Of a mean of ratios, from its numerators and then its denominator."""
        return cls(sums[:-1] if statistic.combine else sums[0], sums[-1], statistic.combine)

    @classmethod
    def looked_up(cls, tables: GenotypeTables, pairs: Pairs, statistic: Statistic) -> "PairTerms":
        listed = 0, pairs.row_starts, pairs.partners
        if statistic.mean_of_ratios:
            return cls.of_rows(tables.sums_of(*listed), statistic)
        return cls(tables.first_sum().sums_of(*listed)[0], tables.margins[-1])


@dataclass(frozen=True, eq=False)
class Factors:
    """A statistic's numerators and denominators for some chunks of loci, as matrices."""

    parts: list[tuple[Any, FactoredMatrix]]
    statistic: Statistic

    def terms_of(self, pairs: Pairs) -> PairTerms:
        return _add_up([PairTerms.of(part, pairs, self.statistic)] for part in self.parts)[0]


def can_keep_factors(data: Panel | DistanceTable, statistic: Statistic) -> bool:
    """Whether the loci can be multiplied again for each band of pairs, at little cost in memory."""
    if not isinstance(data, Panel) or data.streamed:
        return False
    bytes_a_count = 2 if data.only_diploid_snps and statistic.from_bits else 50
    return bool(bytes_a_count * data.n_stored_alleles.sum() < _FACTORS_OF_AN_INDIVIDUAL)


class LocusSums:
    """The `PairTerms` of all loci together, and of each jackknife block.

    `groups` has each group's rows of `data`, and `pairs` its pairs. Only the groups whose pairs are
    held get `PairTerms`. Those in bands get their `factors`.
    """

    def __init__(
        self,
        data: Panel | DistanceTable,
        groups: Sequence[np.ndarray],
        pairs: Sequence[Pairs | PairBands],
        statistic: Statistic,
        options: StatisticOptions,
        n_jobs: int | None,
    ) -> None:
        self.data, self.groups = data, groups
        held = {g: own for g, own in enumerate(pairs) if isinstance(own, Pairs)}
        self._held_groups, self._held_pairs = [groups[g] for g in held], list(held.values())
        self.statistic, self.n_jobs = statistic, n_jobs
        self.n_stored_alleles = int(data.n_stored_alleles.sum()) if isinstance(data, Panel) else 1
        self._n_pairs = sum(map(len, self._held_pairs))
        self._bytes_of_terms = (
            8 * self._n_pairs * (8 if statistic.combine else 1 + statistic.mean_of_ratios)
        )
        if statistic.combine is not None:
            what = f"{statistic.label} of {self._n_pairs:,} pairs"
            require_memory(4 * self._bytes_of_terms, what, "Use fewer individuals, or 'loiselle'.")
        large = sum(map(len, pairs)) * self.n_stored_alleles >= FLOAT32_FROM
        only_snps = isinstance(data, Panel) and bool(np.all(data.n_stored_alleles <= 1))
        self.options = replace(
            options, dtype=np.float32 if large else np.float64, only_snps=only_snps
        )
        self._stays_packed = (
            isinstance(data, Panel)
            and data.only_diploid_snps
            and statistic.from_bits
            and options.counts_loci_alike
        )
        self._kept_blocks: list[list[PairTerms]] | None = None

    def over_all_loci(self, will_jackknife: bool = False) -> list[PairTerms]:
        """Each group's terms. With `will_jackknife`, the blocks are kept if that saves time."""
        if not isinstance(self.data, Panel):
            return _chunk_terms(
                self._held_groups, self._held_pairs, self.statistic, self.options, self.data
            )
        n_blocks = len(self.data.jackknife_edges()) - 1
        n_bytes = n_blocks * self._bytes_of_terms
        worth_keeping = _ALLELES_WORTH_KEEPING * (1 if n_bytes < _LITTLE_MEMORY else 16)
        costly = self.data.streamed or self.n_stored_alleles > worth_keeping * n_blocks
        if will_jackknife and costly and n_bytes < available_bytes() / 4:
            self._kept_blocks = list(self.by_block())  # until `by_block` has handed them out
            first, *others = self._kept_blocks
            copies = [PairTerms(t.numerator.copy(), t.denominator.copy(), t.combine) for t in first]
            return _add_up([copies, *others])
        return _add_up(self._by_chunk(self.data, self.data.edges(packed=self._stays_packed)))

    def by_block(self) -> Iterator[list[PairTerms]]:
        """Each group's terms, for one jackknife block after another."""
        assert isinstance(self.data, Panel)
        if self._kept_blocks is not None:
            kept, self._kept_blocks = self._kept_blocks, None
            yield from kept
            return
        edges, n_chunks = self.data.edges_within_blocks(self._stays_packed)
        chunks = self._by_chunk(self.data, edges)
        for count in n_chunks:
            yield _add_up(islice(chunks, count))
        next(chunks, None)  # lets the workers finish

    def factors(self, group_index: int, by_block: bool = False) -> list[Factors]:
        """One group's, for each jackknife block; or else one entry, for all loci."""
        assert isinstance(self.data, Panel)
        edges, counts = self.data.edges_within_blocks(self._stays_packed)
        edges = edges if by_block else self.data.edges(packed=self._stays_packed)
        chunks, rows = self.data.chunks(edges), self.groups[group_index]
        return [
            Factors(
                [
                    self.statistic.terms(part.take_individuals(rows), part, self.options)
                    for chunk in islice(chunks, count)
                    for part in with_snps_packed(chunk)
                ],
                self.statistic,
            )
            for count in (counts if by_block else [len(edges) - 1])
        ]

    def genotype_tables(self, group_index: int) -> GenotypeTables:
        """One group's numerators and, if each pair has its own, its denominator."""
        assert isinstance(self.data, Panel)
        rows, statistic = self.groups[group_index], self.statistic
        options = replace(self.options, dtype=np.float32)
        self._require_room(self.data, len(rows))

        chunks = (_with_sums(chunk, rows, statistic, options) for chunk in self.data.chunks())
        tables = GenotypeTables.of(chunks, options.dtype)
        return tables if statistic.mean_of_ratios else tables.first_sum()

    def chunks_of(self, group_index: int) -> Iterator[Genotypes]:
        """One group's genotypes, for a test that keeps a few bytes of each call."""
        assert isinstance(self.data, Panel)
        self._require_room(self.data, len(rows := self.groups[group_index]))
        return (chunk.take_individuals(rows) for chunk in self.data.chunks())

    @staticmethod
    def _require_room(panel: Panel, n: int) -> None:
        # Loci with this many alleles may lack a table.
        many = panel.n_stored_alleles[panel.n_stored_alleles**2 > MOST_GENOTYPES]
        require_memory(
            n * (6 * panel.n_loci + 16 * many.sum()),
            f"Testing {n:,} individuals at {panel.n_loci:,} loci",
            "Use fewer loci, or n_permutations=0.",
        )

    def _by_chunk(self, panel: Panel, edges: np.ndarray) -> Iterator[list[PairTerms]]:
        return spread(
            _chunk_terms,
            ((chunk,) for chunk in panel.chunks(edges)),
            shared=(self._held_groups, self._held_pairs, self.statistic, self.options),
            total=len(edges) - 1,
            n_jobs=self.n_jobs,
            label="Loci",
            operations=self._n_pairs * (len(edges) + self.n_stored_alleles / 16),
            result_bytes=self._bytes_of_terms,
        )


def values_from(sums: np.ndarray, statistic: Statistic) -> np.ndarray:
    """What is summed by class, from the rows that `GenotypeTables.sums_of` gives."""
    return PairTerms.of_rows(sums, statistic).ratios() if statistic.mean_of_ratios else sums[0]


def terms_of_all_pairs(
    data: Panel | DistanceTable,
    groups: Sequence[np.ndarray],
    statistic: Statistic,
    options: StatisticOptions,
    n_jobs: int | None,
) -> list[PairTerms]:
    """Each group's terms for all its pairs, in the order of `pdist`."""
    pairs = [Pairs.unclassified(len(rows)) for rows in groups]
    return LocusSums(data, groups, pairs, statistic, options, n_jobs).over_all_loci()


def _chunk_terms(
    groups: Sequence[np.ndarray],
    pairs: Sequence[Pairs],
    statistic: Statistic,
    options: StatisticOptions,
    chunk: GeneticData,
) -> list[PairTerms]:
    parts = with_snps_packed(chunk) if isinstance(chunk, Genotypes) else [chunk]
    return _add_up(_part_terms(groups, pairs, statistic, options, part) for part in parts)


def _part_terms(
    groups: Sequence[np.ndarray],
    pairs: Sequence[Pairs],
    statistic: Statistic,
    options: StatisticOptions,
    part: GeneticData,
) -> list[PairTerms]:
    found = []
    is_unpacked = isinstance(part, Genotypes) and not isinstance(part, PackedSnps)
    for rows, own in zip(groups, pairs, strict=True):
        if is_unpacked and not own.lists_all and own.n >= _TABLES_FROM:
            tables = GenotypeTables.of([_with_sums(part, rows, statistic, options)], options.dtype)
            found.append(PairTerms.looked_up(tables, own, statistic))
        else:
            found.append(
                PairTerms.of(
                    statistic.terms(part.take_individuals(rows), part, options), own, statistic
                )
            )
    return found


def _with_sums(
    chunk: Any, rows: np.ndarray, statistic: Statistic, options: StatisticOptions
) -> tuple[Genotypes, Terms]:
    """A group's genotypes, and what gives the numerators and the denominator of some loci."""
    group = chunk.take_individuals(rows).unpacked()
    sample = chunk.unpacked() if options.frequencies == "sample" else group

    def sums_of(loci: slice) -> list[FactoredMatrix]:
        numerator, denominator = statistic.terms(
            group.take_loci(loci), sample.take_loci(loci), options
        )
        return [*([numerator] if statistic.combine is None else numerator), denominator]

    return group, sums_of


def _add_up(parts: Iterable[list[PairTerms]]) -> list[PairTerms]:
    """Each group's sum over the parts, made in the first part's arrays."""
    parts = iter(parts)
    totals = next(parts)
    for part in parts:
        for total, terms in zip(totals, part, strict=True):
            total.numerator += terms.numerator
            total.denominator += terms.denominator
    return totals
