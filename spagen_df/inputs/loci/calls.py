"""Calls of named alleles, from a grid's cells to the frame's columns."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.cells import Call
from spagen_df.inputs.dtypes import HAPLOID
from spagen_df.inputs.grid import Codes, Grid, Mask, is_many, renumber
from spagen_df.inputs.loci.counts import cut_into_columns

_NUMBER = re.compile(r"[1-9][\d.]*").fullmatch
_BASES = re.compile(r"[ACGT]+").fullmatch
_BESIDE_BASES = re.compile(r"[ACGTN]+|[acgt]+|[^XUx]|<.*>|\d+|(?i:ins|del)").fullmatch


@dataclass(frozen=True)
class Calls:
    """Individuals by loci, as positions in a list of distinct calls."""

    distinct: list[Call]
    codes: Codes

    @classmethod
    def of_alleles(cls, alleles: list[str], codes: Codes) -> "Calls":
        """Join the alleles along the last axis of `codes`."""
        calls: list[Call] = [()]
        joined: Codes = np.zeros(codes.shape[:2], dtype=np.int32)
        for copy in range(codes.shape[2]):
            bound = len(calls) * len(alleles)
            dtype = np.dtype("int32" if bound < 2**31 else "int64")
            keys = np.multiply(joined, len(alleles), dtype=dtype)
            used, joined = renumber(keys + codes[:, :, copy], bound)
            pairs = (divmod(key, len(alleles)) for key in used.tolist())
            calls = [(*calls[call], alleles[last]) for call, last in pairs]
        return cls([cells.canonical(list(call)) for call in calls], joined)

    @classmethod
    def of_columns(cls, grid: Grid, ploidy: int) -> "Calls":
        """Read `ploidy` columns a locus."""
        alleles, codes = parse_alleles(grid)
        return cls.of_alleles(alleles, codes.reshape(grid.height, -1, ploidy))

    @cached_property
    def alleles(self) -> set[str]:
        return {allele for call in self.distinct for allele in call if allele}

    @cached_property
    def tally(self) -> pl.DataFrame:
        """A row for each `allele` of each `call` at each `locus`, with the call's `n` cells."""
        size = len(self.distinct)
        keys = self.codes + np.arange(self.codes.shape[1], dtype=np.int64) * size
        found = pl.Series("key", keys.ravel(order="K")).value_counts(name="n")
        copies = [
            (k, a, len(c), len(set(c)) > 1)
            for k, c in enumerate(self.distinct)
            if all(c)
            for a in c
        ]
        schema = {"call": pl.Int64, "allele": pl.String, "ploidy": pl.Int64, "is_mixed": pl.Boolean}
        return found.select(
            pl.col("n").cast(pl.Int64), locus=pl.col("key") // size, call=pl.col("key") % size
        ).join(pl.DataFrame(copies, schema, orient="row"), on="call")

    def each(self, measure: Callable[[Call], int]) -> NDArray[np.uint8]:
        values = [min(measure(call), 255) for call in self.distinct]
        return np.array(values, dtype=np.uint8)[self.codes]

    def without(self, codes: Collection[str]) -> "Calls":
        """With these alleles as missing."""
        if self.alleles.isdisjoint(codes):
            return self
        distinct = [tuple("" if a in codes else a for a in call) for call in self.distinct]
        return Calls(distinct, self.codes)

    def omits_second_copies(self) -> bool:
        """Whether diploid homozygotes are written with one allele, as GeneMapper does."""
        if not any(map(_is_lone, self.distinct)) or not self.are_of_diploids:
            return False
        single = self.each(_is_lone) > 0
        mixed = self.each(lambda call: all(call) and len(set(call)) > 1) > 0
        n_doubled = self.each(lambda call: len(call) == 2 and call[0] == call[1] != "").sum()
        n_single = single[mixed.any(axis=1)][:, mixed.any(axis=0)].sum()  # not of haploids
        return bool(n_single > max(1, 20 * n_doubled) and 20 * n_single > mixed.sum())

    def trimmed(self) -> "Calls":
        """With just the alleles that each call has."""
        return Calls([tuple(filter(None, call)) or ("",) for call in self.distinct], self.codes)

    def doubled(self) -> "Calls":
        """With a lone allele as a homozygote."""
        pairs = zip(self.distinct, self.trimmed().distinct, strict=True)
        return Calls([known * 2 if len(known) == 1 else call for call, known in pairs], self.codes)

    def as_spelt(self, grid: Grid) -> "Calls":
        """For a column an allele, whose blanks may be second copies or a lower ploidy."""
        if grid.hints.markers == "presence":
            return self
        calls = self._without_spare_columns()
        if not calls.omits_second_copies():
            return calls.without_padding(grid.name)
        warn_of_lone_alleles(grid.name)
        return calls.doubled()

    @property
    def are_of_diploids(self) -> bool:
        """Whether some calls have two alleles, and hardly any more."""
        known = self.each(lambda call: sum(map(bool, call)))
        return bool((known == 2).any() and (known > 2).sum() <= 0.02 * (known > 0).sum() + 1)

    def _without_spare_columns(self) -> "Calls":
        """A stray third peak needs a third column, which says nothing about the other calls."""
        if self.codes.size < 40 or not self.are_of_diploids:
            return self
        alleles = ([allele for allele in call if allele] for call in self.distinct)
        return Calls([cells.canonical([*a, "", ""][: max(len(a), 2)]) for a in alleles], self.codes)

    def ploidy_by_locus(self) -> NDArray[np.uint8]:
        """The most alleles that a call has. One short call is more likely a failed allele."""
        known = self.each(lambda call: sum(map(bool, call)))
        highest = known.max(axis=0)
        return np.where((known == highest).sum(axis=0) < 2, known.max(), highest)

    def without_padding(self, name: str, by_locus: NDArray[np.uint8] | None = None) -> "Calls":
        """Read a lower ploidy where an individual, or a locus, never has all its alleles."""
        if not any(any(call) and not all(call) for call in self.distinct):
            return self
        by_locus = self.ploidy_by_locus() if by_locus is None else by_locus
        known = self.each(lambda call: sum(map(bool, call)))
        by_row = known.max(axis=1, keepdims=True)
        by_row[(known == by_row).sum(axis=1) < 2] = by_locus.max()
        padded = (known > 0) & (known == np.minimum(by_row, by_locus))
        padded &= known < self.each(len)
        if padded.any():
            warn(
                f"{name}: {padded.sum():,} calls were read with a lower ploidy, since their "
                "individual or locus never has more alleles."
            )
        trimmed = self.trimmed().distinct
        codes = np.where(padded, self.codes + len(trimmed), self.codes)
        return Calls(self.distinct + trimmed, codes)

    def require_whole(self, grid: Grid) -> None:
        """Refuse calls of which many lack an allele, or list too few for a polyploid."""
        sizes = {len(call) for call in self.distinct if any(call)}
        has_gaps = any(any(call) and not all(call) for call in self.distinct)
        lists_once = len(sizes) > 1 and max(sizes) > 2 and not any(map(_repeats, self.distinct))
        if grid.hints.markers == "codominant" or not (has_gaps or lists_once):
            return
        known = self.each(lambda call: sum(map(bool, call)))
        most = np.minimum(known.max(axis=0), known.max(axis=1, keepdims=True))
        short = (known > 0) & (known < (self.each(len) if has_gaps else most))
        if not is_many(n_short := int(short.sum()), n_filled := int(np.count_nonzero(known))):
            return
        presence, as_missing = (grid.option(f"markers={x!r}") for x in ("presence", "codominant"))
        n_repeating = np.count_nonzero(self.each(lambda call: len(call) > 2 and _repeats(call)))
        if n_repeating > n_short:
            cause = (
                f"To read such calls as missing, give {as_missing}. If dosage is uncertain, "
                f"{presence} keeps them, with each allele as a band."
            )
        elif known.max() > 2:
            cause = (
                "Polyploids of unknown dosage are written so, with each allele once. To read each "
                f"allele as a band, give {presence}."
            )
        else:
            cause = (
                "If a lone allele is a homozygote, write it twice. If the other one failed, give "
                f"{as_missing} to read such calls as missing."
            )
        row, locus = np.unravel_index(np.argmax(short), short.shape)
        raise InputError(
            f"{grid.name}: {n_short:,} of {n_filled:,} calls have fewer alleles than the others, "
            f"the first in individual {row + 1} at locus {locus + 1}. {cause}"
        )

    def as_loci(self, names: Sequence[str], grid: Grid) -> list[pl.Series]:
        """The columns of a format that spells its calls in one way, under the grid's hints."""
        calls = self.without(grid.hints.within_calls)
        if grid.hints.markers == "presence":
            return calls.trimmed().columns(names, grid.name)
        calls.require_whole(grid)
        return calls.columns(names, grid.name)

    def warn_of_partial(self, names: Sequence[str], source: str) -> None:
        if any(any(call) and not all(call) for call in self.distinct):
            partial = self.each(lambda call: any(call) and not all(call))
            if partial.any():
                loci = name_some(names[j] for j in np.flatnonzero(partial.any(axis=0)).tolist())
                warn(
                    f"{source}: {partial.sum():,} call(s) lack an allele, so are missing ({loci})."
                )

    def columns(self, names: Sequence[str], source: str) -> list[pl.Series]:
        """Text columns, or haploid ones where no call has two alleles."""
        self.warn_of_partial(names, source)
        ploidies = self.each(lambda call: len(call) * all(call)).max(axis=0, initial=0)
        haploid = ploidies == 1 if ploidies.max(initial=0) != 1 else np.ones(len(names), dtype=bool)
        texts = pl.Series(["/".join(c) if all(c) else None for c in self.distinct], dtype=pl.String)
        columns: dict[int, pl.Series] = {}
        for chosen, dtype in ((~haploid, pl.String()), (haploid, HAPLOID)):
            if loci_at := np.flatnonzero(chosen).tolist():
                flat = texts.gather(self.codes.T[chosen].ravel()).cast(dtype)
                parts = cut_into_columns(flat, [names[j] for j in loci_at])
                columns.update(zip(loci_at, parts, strict=True))
        return [columns[j] for j in range(len(names))]


def _is_lone(call: Call) -> bool:
    return len(call) <= 2 and sum(map(bool, call)) == 1


def _repeats(call: Call) -> bool:
    return len(set(call)) < len(call) and all(call)


def warn_of_lone_alleles(name: str) -> None:
    warn(f"{name}: a lone allele was read as a homozygote, since none is written out in full.")


def parse_alleles(grid: Grid) -> tuple[list[str], Codes]:
    """Parse cells of one allele each. A stray word among them is a faulty cell."""
    alleles, codes = grid.parse(cells.allele)
    stray = _stray_words(grid, Calls([(allele,) for allele in alleles], codes))
    return (
        (alleles, codes)
        if stray is None
        else ([*alleles, ""], np.where(stray, len(alleles), codes))
    )


def parse_separated(grid: Grid) -> Calls:
    """Parse cells such as `141/145`. A stray word among them is a faulty cell."""
    calls = Calls(*grid.parse(cells.separated_call))
    if (stray := _stray_words(grid, calls)) is None:
        return calls
    return Calls([*calls.distinct, ("",)], np.where(stray, len(calls.distinct), calls.codes))


def _stray_words(grid: Grid, calls: Calls) -> Mask | None:
    """Words in a column of numbers or of bases, unless they pair with those as an allele would."""
    words = calls.alleles - {"0", "N", cells.UNLISTED}
    for kind, is_usual, fits in (("numbers", _NUMBER, _NUMBER), ("bases", _BASES, _BESIDE_BASES)):
        usual, odd = set(filter(is_usual, words)), {word for word in words if not fits(word)}
        if not usual or not odd:
            continue
        odd -= _often_paired(calls, odd)
        is_odd = calls.each(lambda call, odd=odd: not odd.isdisjoint(call)) > 0  # type: ignore[misc]
        n_usual = calls.each(lambda call, usual=usual: not usual.isdisjoint(call)).sum(axis=0)  # type: ignore[misc]
        is_outnumbered = (n_usual > 0) & (n_usual.sum() >= 4 * is_odd.sum())
        if kind == "numbers":
            is_outnumbered |= is_odd.sum(axis=0) <= n_usual
        if (stray := is_odd & is_outnumbered).any():
            problem = f"stands among alleles that are {kind}."
            grid.without(stray, problem)
            return stray
    return None


def _often_paired(calls: Calls, words: set[str]) -> set[str]:
    paired = calls.tally.filter(pl.col("is_mixed"), pl.col("allele").is_in(words))
    return set(paired.group_by("allele").agg(pl.sum("n")).filter(pl.col("n") > 2)["allele"])
