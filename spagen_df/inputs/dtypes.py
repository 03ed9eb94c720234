"""How the frame marks each kind of locus, and which names are never loci."""

import polars as pl

DOSAGE = pl.UInt8
# Dtypes that no metadata column has by accident, and that survive joins and Parquet.
HAPLOID = pl.Categorical(pl.Categories("haploid"))
DOMINANT = pl.Enum(["0", "1"])
SEQUENCE_COLUMN = "sequence"
# `read` gives these to the rare text that a frame alone would not explain: calls that mean just
# what they say, and metadata that look like calls.
CALLS = pl.Categorical(pl.Categories("calls"))
LABEL = pl.Categorical(pl.Categories("label"))
MARKER_KINDS: dict[object, str] = {DOSAGE: "dosage", HAPLOID: "haploid", DOMINANT: "dominant"}

METADATA_NAMES = frozenset(
    {"id", "pop", "population", "region", "site", "plot", "group", "family", "species"}
    | {"x", "y", "z", "lon", "lat", "sex", "age", "stage", "ploidy"}
    | {"date", "day", "month", "year", "season", "time", "note", "notes", "comment", "comments"}
)


def is_text(dtype: pl.DataType) -> bool:
    return dtype == pl.String or isinstance(dtype, pl.Categorical | pl.Enum)
