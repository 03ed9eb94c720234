"""The file formats that `read`, `scan` and `write` know."""

from spagen_df.io.formats import (
    fasta,
    fstat,
    genalex,
    genepop,
    genetix,
    matrix,
    spagedi,
    structure,
    table,
    transposed,
)
from spagen_df.io.formats.format import Format
from spagen_df.io.formats.snps import dart, dosages, ped, plink, vcf

# In the order in which they are tried: the more evidence a format asks for, the earlier.
FORMATS = [
    fasta.FORMAT,
    vcf.FORMAT,
    ped.FORMAT,
    dosages.VCFTOOLS,
    dosages.LFMM,
    dosages.GENO,
    genetix.FORMAT,
    spagedi.FORMAT,
    genepop.FORMAT,
    fstat.FORMAT,
    matrix.FORMAT,
    genalex.FORMAT,
    dart.FORMAT,
    structure.FORMAT,
    table.FORMAT,
    transposed.FORMAT,
    plink.FORMAT,
]


def format_of_bytes(start: bytes, formats: list[Format] = FORMATS) -> Format | None:
    """The format that a file's first bytes give away, if any."""
    return next((f for f in formats if f.file is not None and f.file.recognises(start)), None)


def writable_formats() -> list[str]:
    return sorted(format.name for format in FORMATS if format.writer is not None)
