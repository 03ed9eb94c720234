"""An alignment as haploid loci, one for each site."""

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.genotypes.counts import Genotypes

BASES = "ACGT"
_UNKNOWN = "RYSWKMBDHVNX-?.~*"  # ambiguity codes and gaps
_MISSING, _FOREIGN = -1, -2


def encode_sequences(sequences: pl.Series, ids: pl.Series | None = None) -> Genotypes:
    """Sites are named by their position, from 1. Gaps and ambiguity codes are missing calls."""
    labels = ids.to_numpy() if ids is not None else np.arange(1, len(sequences) + 1)
    sequences = sequences.cast(pl.String).str.strip_chars().str.to_uppercase().replace("", None)
    lengths = sequences.str.len_chars()
    if lengths.null_count() == len(lengths):
        raise InputError(f"Column {sequences.name!r} is empty. Give aligned DNA sequences.")
    length = int(lengths.drop_nulls().mode().max())  # type: ignore[arg-type]
    if (uneven := (lengths != length).fill_null(False).to_numpy()).any():
        raise InputError(
            f"Most sequences have {length} sites, but not those of {name_some(labels[uneven])}. "
            f"Align them first."
        )
    states = np.full(256, _FOREIGN, dtype=np.int8)
    states[list(_UNKNOWN.encode())] = _MISSING
    states[list(f"{BASES}U".encode())] = [0, 1, 2, 3, 3]
    text = "".join(sequences.fill_null("N" * length))
    letters = np.frombuffer(text.encode("utf-32-le"), dtype=np.uint32)
    codes = states[np.minimum(letters, 255)].reshape(len(sequences), length)
    if (codes == _FOREIGN).any():
        row, site = np.argwhere(codes == _FOREIGN)[0]
        raise InputError(
            f"The sequence of {name_some([labels[row]])} has {text[row * length + site]!r} at site "
            f"{site + 1}, which is no base, gap or ambiguity code. Write an unknown base as N."
        )
    sites = [str(site) for site in range(1, length + 1)]
    return Genotypes.from_allele_codes(sites, list(BASES), np.ascontiguousarray(codes.T)[None])
