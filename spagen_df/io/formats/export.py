"""A frame with numbered alleles, as the writers of GenAlEx, SPAGeDi and Genepop all need it."""

import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.errors import InputError, name_some, warn
from spagen_df.genotypes.counts import Genotypes
from spagen_df.inputs.dtypes import DOMINANT
from spagen_df.inputs.loci.encode import count_unlisted, encode
from spagen_df.inputs.loci.frame import decide_loci
from spagen_df.inputs.names import made_unique
from spagen_df.inputs.places.coordinates import coordinate_columns

_BASES = {"A": 1, "C": 2, "G": 3, "T": 4}
_HIGHEST_ALLELE = 999
_UNKNOWN_POP = "unknown"


@dataclass(frozen=True)
class Export:
    """A frame's content, in the terms of the older formats."""

    individuals: pl.DataFrame  # `id` and `pop` are text, and never null
    coordinates: list[str]
    loci: list[str]
    alleles: NDArray[np.int32]  # individuals x loci x gene copies; 0 where there is none
    has_bands: bool  # then 1 is absent and 2 is present

    @classmethod
    def of(cls, frame: pl.DataFrame) -> "Export":
        decided, frame = decide_loci(frame)
        dtypes, loci = frame.schema, decided.names
        if not loci or frame.is_empty():
            raise InputError(
                "The frame has no loci or no rows, so it can only be written as a table."
            )
        bands = [locus for locus in loci if dtypes[locus] == DOMINANT]
        if 0 < len(bands) < len(loci):
            raise InputError(
                f"This format cannot hold dominant bands ({name_some(bands)}) beside other loci. "
                "Write them apart, or write Parquet."
            )
        genotypes = encode(frame, loci)
        if n_unlisted := count_unlisted(frame, loci):
            warn(f"{n_unlisted:,} calls such as 280/_ lack an allele, and were written as missing.")
        numbers = genotypes.alleles.astype(np.int32) + 1 if bands else _allele_numbers(genotypes)
        ploidy = genotypes.ploidy.T
        alleles = np.zeros((*ploidy.shape, max(int(ploidy.max()), 1)), dtype=np.int32)
        individual, allele = np.nonzero(counts := genotypes.allele_counts().T)
        copies = np.repeat(numbers[allele], counts[individual, allele])
        alleles[np.arange(alleles.shape[2]) < ploidy[:, :, None]] = copies
        individuals = _labelled(frame, loci)
        coordinates = coordinate_columns(individuals.columns)
        return cls(individuals, coordinates, genotypes.loci.tolist(), alleles, bool(bands))

    @property
    def pops(self) -> dict[str, int]:
        """Each population's size, in order of appearance."""
        if "pop" not in self.individuals:
            return {"": self.individuals.height}
        return dict(self.individuals.group_by("pop", maintain_order=True).len().iter_rows())

    def by_population(self, format: str) -> "Export":
        if "pop" not in self.individuals:
            return self
        rank = {pop: k for k, pop in enumerate(self.pops)}
        order = np.argsort([rank[pop] for pop in self.individuals["pop"]], kind="stable")
        if (np.diff(order) == 1).all():
            return self
        warn(f"The rows were reordered, since {format} keeps each population together.")
        return replace(self, individuals=self.individuals[order], alleles=self.alleles[order])

    def packed(self, digits: int) -> list[list[str]]:
        """Calls such as 141145, with zeros for a missing one."""
        n, n_loci, ploidy = self.alleles.shape
        words = pl.DataFrame(self.alleles.reshape(-1, ploidy), orient="row")
        alleles = pl.when(pl.all() > 0).then(pl.all().cast(pl.String).str.zfill(digits))
        calls = words.select(pl.concat_str(alleles, ignore_nulls=True)).to_series()
        zeros = ["0" * digits * max(k, 1) for k in (self.alleles > 0).sum(axis=2).max(axis=0)]
        rows = (calls.slice(row * n_loci, n_loci).to_list() for row in range(n))
        return [[call or none for call, none in zip(row, zeros, strict=True)] for row in rows]

    def refuse_text(self, pattern: str, format: str, what: str) -> None:
        """Raise if any id, population or locus matches `pattern`, which `what` describes."""
        names = [*self.individuals["id"], *self.pops, *self.loci]
        if unfit := list(filter(re.compile(pattern).search, names)):
            raise InputError(f"{format} cannot hold {what}, as in {name_some(unfit)}. Rename them.")

    def with_underscores(self, pattern: str, where: tuple[str, ...], reason: str) -> "Export":
        """With _ for what `pattern` matches in "id", "pop" or "loci". Names stay distinct."""
        export, changed = self, list[str]()
        for kind in (kind for kind in where if kind == "loci" or kind in self.individuals):
            names = self.loci if kind == "loci" else self.individuals[kind].to_list()
            unfit = list(dict.fromkeys(filter(re.compile(pattern).search, names)))
            new = dict(
                zip(
                    unfit, made_unique([re.sub(pattern, "_", x) for x in unfit], names), strict=True
                )
            )
            renamed, changed = [new.get(name, name) for name in names], [*changed, *new.values()]
            if kind == "loci":
                export = replace(export, loci=renamed)
            else:
                export = replace(
                    export, individuals=export.individuals.with_columns(pl.Series(kind, renamed))
                )
        if changed:
            warn(f"{reason}, so these got underscores: {name_some(changed)}.")
        return export

    def warn_of_loss(self, kept: list[str], format: str) -> None:
        if lost := [name for name in self.individuals.columns if name not in kept]:
            warn(f"{format} has no place for the columns {name_some(lost)}, which were left out.")


def _labelled(frame: pl.DataFrame, loci: list[str]) -> pl.DataFrame:
    numbers = pl.int_range(1, pl.len() + 1).cast(pl.String)
    ids = pl.col("id").cast(pl.String).fill_null(numbers) if "id" in frame else numbers
    is_locus = set(loci)
    others = [name for name in frame.columns if name != "id" and name not in is_locus]
    individuals = frame.select(ids.alias("id")).hstack([frame[name] for name in others])
    if "pop" not in individuals:
        return individuals
    if individuals["pop"].has_nulls():
        warn(f"Individuals without a population were put in one called {_UNKNOWN_POP!r}.")
    return individuals.with_columns(pl.col("pop").cast(pl.String).fill_null(_UNKNOWN_POP))


def _allele_numbers(genotypes: Genotypes) -> NDArray[np.int32]:
    """An allele's own number, or 1 to 4 for a base, or else its rank in the locus."""
    names, locus = genotypes.alleles.tolist(), genotypes.allele_locus
    own = np.array([int(a) if a.isdecimal() and len(a) < 5 else 0 for a in names], dtype=np.int32)
    own[own > _HIGHEST_ALLELE] = 0
    bases = np.array([_BASES.get(name, 0) for name in names], dtype=np.int32)
    ranks = np.arange(len(names)) - np.searchsorted(locus, locus) + 1
    if ranks.max(initial=0) > _HIGHEST_ALLELE:
        raise InputError(f"A locus has over {_HIGHEST_ALLELE} alleles. Write a table instead.")
    lacks_own, lacks_bases = (np.isin(locus, locus[numbers == 0]) for numbers in (own, bases))
    if lacks_own.any():
        warn(
            f"The alleles of {name_some(genotypes.loci[np.unique(locus[lacks_own])])} were "
            "numbered: A, C, G and T as 1 to 4, and others from 1 in their order."
        )
    return np.where(lacks_own, np.where(lacks_bases, ranks, bases), own).astype(np.int32)
