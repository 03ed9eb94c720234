"""Polyploids of unknown dosage: each allele as a band, present or absent."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import DOMINANT, DOSAGE
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.counts import NO_DOSAGE, band_columns

_ALLELES_OF_DOSAGE = {"0": ("0",), "1": ("0", "1"), "2": ("1",)}


def allele_bands(loci: Sequence[pl.Series]) -> list[pl.Series]:
    """A column `locus.allele` for each allele, null where the locus is untyped."""
    return [band for locus in loci for band in _bands(locus)]


def _bands(locus: pl.Series) -> list[pl.Series]:
    if locus.dtype == DOMINANT:
        return [locus]
    words, codes = Grid.of_columns([locus]).parse(str)
    calls = [
        _ALLELES_OF_DOSAGE.get(word, ()) if locus.dtype == DOSAGE else cells.parse_call(word)
        for word in words
    ]
    alleles = sorted({allele for call in calls for allele in call}, key=cells.allele_order)
    if not alleles:  # so that an untyped locus is still listed
        return [locus.cast(pl.String).cast(DOMINANT)]
    table = [[allele in call if call else NO_DOSAGE for call in calls] for allele in alleles]
    names = [f"{locus.name}.{allele}" for allele in alleles]
    return band_columns(names, np.array(table, dtype=np.uint8)[:, codes[:, 0]])
