"""Naming the columns that were not read as loci, but could be."""

import re
from collections.abc import Sequence

import numpy as np

from spagen_df.errors import name_some, warn
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.loci.choice import as_ranges, column_labels
from spagen_df.inputs.loci.coding import is_dashed
from spagen_df.inputs.loci.panels import hold_whole_calls
from spagen_df.inputs.loci.spelling import WHOLE_NUMBERS, Census, Spelling, spelling_of
from spagen_df.inputs.names import between, is_metadata, is_reserved, named_alike

_MOST_RANGES = 8
_HOMOZYGOTE_AS_THOUSANDS = re.compile(r"(\d{3})[,.' \u00a0\u202f]\1").fullmatch  # 141,141


def could_be_loci(table: Grid, names: Sequence[str], loci: Mask, metadata: Mask) -> Mask:
    """Those of `metadata` that hold what a locus may, wherever they stand, or are among the loci.

    A name such as `elevation` clears a column of plain numbers, unless it lies between two loci.
    """
    found = np.zeros(len(names), dtype=bool)
    at = [j for j in np.flatnonzero(metadata).tolist() if not is_reserved(names[j])]
    if not at:
        return found
    s, census = Spelling, Census(grid := table.take(at))
    is_described = np.array([is_metadata(names[j]) for j in at])
    n_values = (np.diff(np.sort(grid.codes, axis=0), axis=0) > 0).sum(axis=0) + 1
    repeats = (n_values > 1) & (n_values <= 0.8 * census.present)
    repeats |= (n_values > 1) & (census.share(s.ZERO, s.SMALL) == 1)
    alleles = 2 * grid.holds(_could_be_call).sum(axis=0) > census.present
    inside = between(loci)[at] & np.array([bool(names[j]) for j in at])
    alike = named_alike(names, loci)[at] & (census.share(s.DECIMAL, s.OTHER) < 0.5)
    found[at] = (census.share(s.SEPARATED) > 0.5) | hold_whole_calls(census) | (inside & alleles)
    found[at] |= grid.holds(_HOMOZYGOTE_AS_THOUSANDS).sum(axis=0) > 1
    found[at] |= ~is_described & ((alleles & repeats) | inside | alike)
    return found


def _could_be_call(word: str) -> bool:
    """Letters such as M and S stand for two bases, but far more often for something else."""
    if (spelling := spelling_of(word)) == Spelling.BASE:
        return word in "ACGT"
    return spelling in (*WHOLE_NUMBERS, Spelling.BASES) or bool(is_dashed(word))


def warn_of_left_out(
    source: str, names: Sequence[str], numbers: Sequence[int], loci: Mask, left_out: Mask
) -> None:
    if not left_out.any():
        return
    labels = column_labels(names, numbers)
    without, with_them = (",".join(as_ranges(labels, own)) for own in (loci, loci | left_out))
    advice = "If they are loci, name all loci with loci=."
    if loci.any() and max(without.count(","), with_them.count(",")) < _MOST_RANGES:
        advice = f"Confirm it with loci={without!r}; if they are loci, give loci={with_them!r}."
    shown = (names[j] or f"column {numbers[j]}" for j in np.flatnonzero(left_out).tolist())
    warn(f"{source}: the columns {name_some(shown, 12)} were read as metadata. {advice}")
