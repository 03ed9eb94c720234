"""The user's table of allele frequencies, against which kinship is measured."""

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.annotations import Frame
from spagen_df.inputs.cells import parse_call
from spagen_df.inputs.individuals import as_frame


def read_frequencies(given: Frame) -> dict[str, dict[str, float]]:
    """For each locus, those of its alleles that are above 0."""
    table = as_frame(given)
    if absent := [name for name in ("locus", "allele", "frequency") if name not in table.columns]:
        raise InputError(
            f"allele_frequencies= lacks the columns {name_some(absent)}. "
            f"spagen_df.allele_frequencies(df) makes such a table."
        )
    rows = table.select(pl.col("locus", "allele").cast(pl.String), "frequency").rows()
    by_locus: dict[str, dict[str, float]] = {}
    for number, (locus, allele, frequency) in enumerate(rows, 1):
        call, known = parse_call(allele or ""), by_locus.setdefault(locus, {})
        share = isinstance(frequency, int | float) and 0 <= frequency <= 1
        if len(call) != 1 or call[0] in known or not share:
            raise InputError(
                f"Row {number} of allele_frequencies= ({locus!r}, {allele!r}, {frequency}) is "
                f"incomplete, repeated or outside 0 to 1. Give each allele once."
            )
        known[call[0]] = frequency
    if off := [locus for locus, p in by_locus.items() if abs(sum(p.values()) - 1) > 0.02]:
        raise InputError(f"allele_frequencies= does not sum to 1 at {name_some(off)}. Check them.")
    return {
        locus: {allele: share / sum(p.values()) for allele, share in p.items() if share > 0}
        for locus, p in by_locus.items()
    }


def unlisted_alleles(table: dict[str, dict[str, float]], panel: Panel) -> list[str]:
    """Those that the sample has and the table lacks. If they are most of a locus, it is refused."""
    found = []
    for chunk in panel.chunks():
        names = list(zip(chunk.loci[chunk.allele_locus], chunk.alleles, strict=True))
        is_unlisted = np.array([allele not in table.get(locus, ()) for locus, allele in names])
        is_foreign = 2 * chunk.sum_by_locus(chunk.copies * is_unlisted) > chunk.n_gene_copies
        for k in np.flatnonzero(is_unlisted & (chunk.copies > 0)):
            locus, allele = names[k]
            if is_foreign[chunk.allele_locus[k]]:
                raise InputError(
                    f"allele_frequencies= gives no frequency for allele {allele!r} of {locus!r}, "
                    "and so lacks most of the sample's gene copies there. Name the alleles alike, "
                    "or leave the locus out."
                )
            found.append(f"{allele} at {locus}")
    return found
