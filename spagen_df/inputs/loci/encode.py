"""From locus columns that mean just what they say, to allele counts."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.genotypes.counts import PLACEHOLDER, Genotypes
from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import DOSAGE, SEQUENCE_COLUMN, is_text
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.counts import NO_DOSAGE
from spagen_df.inputs.loci.sequences import encode_sequences
from spagen_df.inputs.loci.without_calls import kind_of, needs_genotypes

_CELLS_AT_ONCE = 2_000_000
_UNLISTED = rf"(^|/){cells.UNLISTED}(/|$)"


def encode(frame: pl.DataFrame, loci: Sequence[str], keeps_unlisted: bool = False) -> Genotypes:
    """Allele counts of the named columns, in that order; an alignment gives a locus a site.

    With `keeps_unlisted`, a call such as 280/_ has the allele `PLACEHOLDER`, and is not missing.
    """
    columns = {column.name: column for column in frame.get_columns()}
    if loci and (kind := kind_of(columns[loci[0]])) is not None:
        raise needs_genotypes(kind)
    if SEQUENCE_COLUMN in loci:
        if len(loci) > 1:
            raise InputError(
                f"The frame has both a {SEQUENCE_COLUMN!r} column and other loci. "
                f"Choose one kind with loci=, for example loci=[{SEQUENCE_COLUMN!r}]."
            )
        return encode_sequences(columns[SEQUENCE_COLUMN], columns.get("id"))

    dosages: list[pl.Series] = []
    text: list[pl.Series] = []
    for name in loci:
        (dosages if columns[name].dtype == DOSAGE else text).append(columns[name])
    step = max(1, _CELLS_AT_ONCE // max(frame.height, 1))
    parts = [_from_calls(text[k : k + step], keeps_unlisted) for k in range(0, len(text), step)]
    if dosages:
        values = pl.concat(dosages, rechunk=True).fill_null(NO_DOSAGE).to_numpy()
        names = [column.name for column in dosages]
        parts.append(Genotypes.from_dosage(names, values.reshape(len(dosages), -1)))
    genotypes = Genotypes.concatenate(parts)
    if dosages and text:
        position = {name: k for k, name in enumerate(genotypes.loci)}
        genotypes = genotypes.take_loci(np.array([position[name] for name in loci]))
    return genotypes


def count_unlisted(frame: pl.DataFrame, loci: Sequence[str]) -> int:
    """The calls such as 280/_."""
    wanted = set(loci)
    text = [c.cast(pl.String) for c in frame.get_columns() if c.name in wanted and is_text(c.dtype)]
    return int(pl.concat(text).str.contains(_UNLISTED).sum()) if text else 0


def _from_calls(columns: list[pl.Series], keeps_unlisted: bool) -> Genotypes:
    def parse(word: str) -> cells.Call:
        call = cells.separated_call(word)
        if keeps_unlisted:
            call = tuple(PLACEHOLDER if allele == cells.UNLISTED else allele for allele in call)
        return call if all(call) and cells.UNLISTED not in call else ()

    loci = [column.name for column in columns]
    calls, codes = Grid.of_columns(columns, is_forgiving=True).parse(parse)
    names = sorted({allele for call in calls for allele in call}, key=cells.allele_order)
    rank = {allele: k for k, allele in enumerate(names)}
    highest_ploidy = max(1, *map(len, calls)) if calls else 1
    if highest_ploidy >= NO_DOSAGE:
        raise InputError(f"A call in {name_some(loci)} has {highest_ploidy} alleles.")
    slots = np.full((highest_ploidy, len(calls)), -1, dtype=np.int32)
    for code, call in enumerate(calls):
        slots[: len(call), code] = [rank[allele] for allele in call]
    return Genotypes.from_allele_codes(loci, names, slots[:, codes.T])
