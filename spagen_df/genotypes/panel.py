"""Loci that are read a chunk at a time, from memory or from a file."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Self

import numpy as np
import polars as pl

from spagen_df.errors import InputError
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.packed import concatenated

CHUNK_CELLS = 2**22  # individuals x loci in a chunk: small enough to hold several at once
# The jackknife leaves out one locus at a time or, with more loci than this, a block of them.
SINGLE_LOCI_UP_TO, N_JACKKNIFE_BLOCKS = 200, 50
_MANY_ALLELES = 1_000


class LocusSource(ABC):
    """All loci of all individuals of a file. It can be read any number of times."""

    individuals: pl.DataFrame  # `id`, and whatever else the file says of them

    @abstractmethod
    def chunks(self) -> Iterator[Genotypes]:
        """The loci in order, about `CHUNK_CELLS` calls at a time."""


@dataclass(frozen=True, eq=False)
class ScannedGenotypes:
    """What `scan` returns: a table of samples, and loci that stay in their file.

    Estimators take it in place of a frame. The limits on allele frequency and missingness
    apply to the samples that remain after `filter`.

    Attributes
    ----------
    samples : polars.DataFrame
        `id`, coordinates and metadata, one row per individual.
    """

    samples: pl.DataFrame
    _source: LocusSource = field(repr=False)
    _min_maf: float = field(default=0.0, repr=False)
    _max_missing: float = field(default=1.0, repr=False)
    _rows: np.ndarray | None = field(default=None, repr=False)  # in the file; None for all

    def __len__(self) -> int:
        return self.samples.height

    def filter(self, *predicates: pl.Expr | pl.Series, **constraints: object) -> Self:
        """Keep the individuals whose row of `samples` matches, as `DataFrame.filter` does."""
        position = "\0position"
        with _own_error("filter"):
            kept = self.samples.with_row_index(position).filter(*predicates, **constraints)
        rows = kept[position].to_numpy().astype(np.intp)
        return replace(
            self,
            samples=kept.drop(position),
            _rows=rows if self._rows is None else self._rows[rows],
        )

    def with_columns(self, *expressions: pl.Expr | pl.Series, **named: pl.Expr | pl.Series) -> Self:
        """Add or change columns of `samples`, as `DataFrame.with_columns` does."""
        with _own_error("with_columns"):
            return replace(self, samples=self.samples.with_columns(*expressions, **named))


@contextmanager
def _own_error(step: str) -> Iterator[None]:
    try:
        yield
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"{step} works on a scan's table `samples`, and failed: {reason}"
        ) from error


def scanned_chunks(scan: ScannedGenotypes) -> Iterator[Genotypes]:
    """Every locus of a scan's individuals, whatever its limits on frequency and missingness."""
    for chunk in scan._source.chunks():
        yield chunk if scan._rows is None else chunk.take_individuals(scan._rows)


class Panel:
    """The polymorphic loci that an analysis uses, whether they are in memory or in a file.

    They are handed out in chunks, so that a million loci need the memory of a few thousand.

    Attributes
    ----------
    names : the loci that pass a scan's limits, polymorphic or not
    used : those of them that are polymorphic, or with `fewest_alleles=1` typed at all
    untyped : those of them without any call
    n_stored_alleles : rows of `Genotypes.counts`, for each used locus
    n_incomplete : used loci with a missing call
    only_diploid_snps : whether all used loci can be packed
    typed_loci : for each individual, the used loci at which it is typed
    calls_by_ploidy : the number of used calls with 0, 1, 2 ... gene copies
    stray_ploidies : the locus and the row of each call whose ploidy is unlike all around it
    """

    def __init__(self, data: Genotypes | ScannedGenotypes, fewest_alleles: int = 2) -> None:
        self._data = data
        limits = (0.0, 1.0) if isinstance(data, Genotypes) else (data._min_maf, data._max_missing)
        self._keep: list[np.ndarray] = []
        names, used, n_stored_alleles = [], [], []
        self.untyped: list[str] = []
        self.n_incomplete, self.calls_by_ploidy = 0, np.zeros(256, dtype=np.int64)
        rare: list[tuple[str, int]] = []
        self.only_diploid_snps = True
        self.n_individuals = data.n_individuals if isinstance(data, Genotypes) else len(data)
        self.typed_loci = np.zeros(self.n_individuals, dtype=np.int64)
        for chunk in self._unfiltered_chunks():
            passes = np.ones(chunk.n_loci, bool) if limits == (0, 1) else chunk.passes(*limits)
            keep = passes & (chunk.n_seen_alleles >= fewest_alleles)
            self._keep.append(keep)
            names.append(chunk.loci[passes])
            self.untyped += chunk.loci[passes & (chunk.n_typed == 0)].tolist()
            if (kept := chunk.take_loci(keep)).n_loci:
                used.append(kept.loci)
                n_stored_alleles.append(kept.n_stored_alleles)
                self.n_incomplete += int(np.sum(kept.n_typed < self.n_individuals))
                self.typed_loci += kept.typed_loci()
                self.only_diploid_snps &= bool(kept.diploid_snps.all())
                rare += self._count_ploidies(kept)
        n_rare = Counter(row for _, row in rare)  # an individual may have a ploidy of its own
        self.stray_ploidies = [
            (locus, row) for locus, row in rare if 2 * n_rare[row] <= max(self.typed_loci[row], 2)
        ]
        self.names: list[str] = np.concatenate(names or [np.empty(0)]).tolist()
        self.used: np.ndarray = np.concatenate(used or [np.empty(0)])
        self.n_stored_alleles: np.ndarray = np.concatenate(
            n_stored_alleles or [np.empty(0)]
        ).astype(np.int64)

    def _count_ploidies(self, chunk: Genotypes) -> list[tuple[str, int]]:
        """Add to `calls_by_ploidy`, and give the calls whose ploidy is rare at their locus."""
        highest, n_typed = chunk.highest_ploidy, chunk.n_typed
        is_mixed = chunk.n_gene_copies != highest * n_typed
        np.add.at(self.calls_by_ploidy, highest[~is_mixed], n_typed[~is_mixed])
        rare = []
        for k in np.flatnonzero(is_mixed):
            locus, calls = chunk.loci[k], chunk.ploidy[k]
            counts = np.bincount(calls, minlength=256)
            counts[0] = 0
            self.calls_by_ploidy += counts
            is_rare = (counts > 0) & (counts <= max(counts.sum() / 100, counts.sum() >= 10))
            rare += [(locus, row) for row in np.flatnonzero(is_rare[calls]).tolist()]
        return rare

    @property
    def usual_ploidy(self) -> int:
        """That of most used calls, where haploid males count only if there is next to no other."""
        above_one = self.calls_by_ploidy[2:]
        return int(above_one.argmax()) + 2 if 20 * above_one.sum() > self.calls_by_ploidy[1] else 1

    @property
    def n_loci(self) -> int:
        return len(self.used)

    @property
    def has_mostly_snps(self) -> bool:
        """Whether most used loci have two alleles. Sets of SNPs often hold a few with three."""
        return bool(2 * np.sum(self.n_stored_alleles <= 1) > self.n_loci)

    @property
    def streamed(self) -> bool:
        return not isinstance(self._data, Genotypes)

    @property
    def has_many_loci(self) -> bool:
        """Whether a jackknife block holds several neighbouring loci, and not a single one."""
        return self.n_loci > SINGLE_LOCI_UP_TO

    @property
    def has_many_alleles(self) -> bool:
        """Whether a table of all pairs is quicker than products pair by pair."""
        return bool(self.n_stored_alleles.sum() > _MANY_ALLELES)

    def jackknife_edges(self) -> np.ndarray:
        """The locus at which each jackknife block starts, and then the number of loci."""
        n_blocks = N_JACKKNIFE_BLOCKS if self.has_many_loci else self.n_loci
        return np.arange(n_blocks + 1) * self.n_loci // n_blocks

    def edges(self, start: int = 0, stop: int | None = None, packed: bool = False) -> np.ndarray:
        """Where chunks of about `CHUNK_CELLS` calls begin and end, between two used loci.

        Chunks that will stay `packed` can be larger.
        """
        stop = self.n_loci if stop is None else stop
        cells = int(self.n_stored_alleles[start:stop].sum()) * self.n_individuals
        n_chunks = min(stop - start, -(-cells // (CHUNK_CELLS * (8 if packed else 1))))
        return np.linspace(start, stop, n_chunks + 1).astype(np.int64)

    def edges_within_blocks(self, packed: bool = False) -> tuple[np.ndarray, list[int]]:
        """Of chunks that never cross a jackknife block; and how many chunks each block has."""
        ends = [self.edges(a, b, packed)[1:] for a, b in pairwise(self.jackknife_edges())]
        return np.concatenate([[0], *ends]), [len(of_block) for of_block in ends]

    def chunks(self, edges: Sequence[int] | np.ndarray | None = None) -> Iterator[Genotypes]:
        """The used loci between each edge and the next; the first edge is 0."""
        chunks = (
            b.take_loci(k) for b, k in zip(self._unfiltered_chunks(), self._keep, strict=True)
        )
        chunk, offset = None, 0
        for wanted in np.diff(self.edges() if edges is None else edges):
            parts = []
            while wanted > 0:
                if chunk is None or offset == chunk.n_loci:
                    chunk, offset = next(chunks), 0
                parts.append(chunk.take_loci(slice(offset, offset + wanted)))
                offset += parts[-1].n_loci
                wanted -= parts[-1].n_loci
            yield concatenated(parts)

    def thinned(self, most_alleles: int) -> Genotypes:
        """Evenly spaced used loci, in memory, with about this many stored alleles at most."""
        step, edges = -(-int(self.n_stored_alleles.sum()) // most_alleles), self.edges()
        chunks = zip(self.chunks(edges), edges, strict=False)
        return Genotypes.concatenate(
            [
                chunk.take_loci(np.arange(-start % step, chunk.n_loci, step)).unpacked()
                for chunk, start in chunks
            ]
        )

    def _unfiltered_chunks(self) -> Iterator[Genotypes]:
        data = self._data
        if isinstance(data, ScannedGenotypes):
            yield from scanned_chunks(data)
            return
        step = max(1, CHUNK_CELLS // max(data.n_individuals, 1))
        for start in range(0, data.n_loci, step):
            yield data.take_loci(slice(start, start + step))
