"""Loci of one column each that metadata can resemble: numbers, or bases."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.call_columns import with_neighbours
from spagen_df.inputs.loci.coding import Coding
from spagen_df.inputs.loci.packed import diploid_digits, matches, written_lengths
from spagen_df.inputs.loci.snps import MISSING_NUMBERS, snp_coding
from spagen_df.inputs.loci.spelling import AMBIGUITY_CODES, WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import between, has_digits, named_alike

_is_unnamed = re.compile(r"column_\d+").fullmatch


def find_single_columns(census: Census, names: Sequence[str]) -> Mask:
    """The columns of the commonest spelling."""
    s, grid, hints = Spelling, census.grid, census.grid.hints
    numbers = census.share(*WHOLE_NUMBERS) > 0.75
    most = max(hints.ploidy or 2, 2)
    counts = census.share_among(*range(most + 1), *MISSING_NUMBERS) > 0.9
    counts &= census.share_among(*range(most + 1)) > 0
    small = census.share_among(*range(12), *MISSING_NUMBERS) > 0.5
    bases = (census.share(s.BASE, s.BASES) > 0) & (census.share(s.ZERO, s.BASE, s.BASES) > 0.75)
    are_counts = 2 * counts.sum() > numbers.sum()
    if hints.of_single_columns in ("dosage", "dominant"):
        chosen = counts if 2 * counts.sum() > small.sum() else small
    elif hints.of_single_columns == "haploid":
        chosen = census.share(*WHOLE_NUMBERS, s.BASE, s.BASES, s.WORD) > 0.75
    elif bases.sum() >= max(numbers.sum(), 1):
        chosen = bases
    elif are_counts and hints.of_single_columns is None:
        chosen = counts
    else:
        longest = _usual_longest(grid)
        long, short = numbers & (longest > 4), numbers & (longest > 2) & (longest <= 4)
        if long.any() and long.sum() >= short.sum() and 4 * long.sum() > numbers.sum():
            chosen = long | (short & (between(long) | named_alike(names, long)))  # not a year
        else:
            has_fours = (numbers & (longest == 4)).sum() > max(1, numbers.sum() / 4)
            chosen = short if has_fours else numbers
    chosen = chosen & np.array([bool(name) for name in names], dtype=bool)
    numbered = has_digits(names)
    if (chosen & numbered).sum() > 2 * (chosen & ~numbered).sum():
        chosen &= between(chosen & numbered)
    if chosen.sum() < 2 and hints.of_single_columns is None and not (chosen & numbered).any():
        return np.zeros_like(chosen)
    # A locus with many faulty cells must be refused, and not pass for metadata.
    is_like = (
        small
        if chosen is not bases and (chosen & small).any()
        else census.share(s.BASE, s.BASES) > 0.5
    )
    chosen |= named_alike(names, chosen) & (between(chosen) | is_like)
    return with_neighbours(chosen, census, names)


def _usual_longest(grid: Grid) -> np.ndarray:
    """Each column's most digits, but for one cell."""
    lengths = written_lengths(grid)
    return np.partition(lengths, -2, axis=0)[-2] if grid.height >= 20 else lengths.max(axis=0)


def single_column_coding(
    table: Grid, names: list[str], at: list[int], forced: bool, is_text: bool
) -> Coding:
    """What the cells of the columns `at` mean, which are called `names`."""
    s, grid, hints = Spelling, table.take(at), table.hints
    census, loci = Census(grid), Coding("separated", names, at)
    total = census.counts.sum(axis=1)
    if hints.of_single_columns == "haploid" or (
        hints.of_single_columns is None and hints.ploidy == 1
    ):
        return loci
    n_bases, n_numbers = total[[s.BASE, s.BASES]].sum(), total[[s.SMALL, s.NUMBER]].sum()
    if hints.of_single_columns in (None, "codominant"):
        if total[[s.WORD, s.OTHER, s.DECIMAL]].sum() > 0.25 * n_bases + n_numbers:
            return loci  # haplotypes by name
        if n_bases > n_numbers:
            n_codes = grid.holds(AMBIGUITY_CODES.__contains__).sum()
            is_diploid = n_codes and not cells.is_rare(n_codes, n_bases)
            return replace(loci, kind="bases", ploidy=hints.ploidy or 1 + bool(is_diploid))
    coding = snp_coding(census, loci, is_text) or _packed(grid, loci)
    if hints.of_single_columns is not None:
        return coding or loci
    if coding is None and grid.titles is None and all(map(_is_unnamed, names)):
        raise InputError(
            f"{grid.name} has no header, and its cells do not show what they are. Add a row that "
            "names its columns; or give the numbers of the loci's columns with loci=, as a range "
            "such as 3:22, and the columns a locus with ploidy=."
        )
    if coding is None and not is_text:
        haploid, dosage = (grid.option(f"markers={kind!r}") for kind in ("haploid", "dosage"))
        warn(
            f"{grid.name}: the columns {name_some(names)} were read as haploid loci. Confirm it "
            f"with {haploid}. Use {grid.option('ploidy=2')} if two columns make a diploid locus, "
            f"{dosage} for dosages, or loci=."
        )
    elif coding is not None and not forced and (coding.digits is None or coding.digits.max() < 3):
        reading = {"dosage": "dosage loci", "bands": "dominant loci"}.get(
            coding.kind, "packed calls"
        )
        if plain := [name for name, has in zip(names, has_digits(names), strict=True) if not has]:
            warn(
                f"{grid.name}: the columns {name_some(plain)} were read as {reading}. If any is "
                "metadata, name the loci with loci=."
            )
    return coding or loci


def _packed(grid: Grid, loci: Coding) -> Coding | None:
    """Calls such as `141145` or `0102`, if that is what the numbers are."""
    hints = grid.hints
    lengths, ploidy = written_lengths(grid), hints.ploidy or 2
    typed = lengths[lengths > 0]
    if not typed.size:
        return None
    longest = int(np.quantile(typed, 0.9, method="higher"))
    # 141 is more likely an allele's size, and 102 the alleles 1 and 2.
    is_told = hints.of_single_columns is not None or hints.ploidy is not None
    if longest <= 3 and not is_told and matches(grid, "[1-9]0[1-9]|0...").sum() < 0.9 * typed.size:
        return None
    if longest > 3 * ploidy:
        advice = f"Give their number with {grid.option('ploidy=')}."
        raise grid.refuse(lengths >= longest, f"is too long for {ploidy} alleles. {advice}")
    digits = np.full(grid.width, -(-longest // ploidy))
    if ploidy == 2 and longest > 2:
        digits = diploid_digits(grid)
    return replace(loci, kind="packed", ploidy=ploidy, digits=digits, zero="missing")
