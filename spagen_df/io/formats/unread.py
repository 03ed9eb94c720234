"""Formats that are not read, but are known by name so that they never pass for a table."""

import re

from spagen_df.errors import InputError
from spagen_df.io.text.document import Document

_SIGNATURES = {
    b"BCF\x02": "BCF. Convert it with bcftools view",
    b"\x6c\x1b\x10": "PLINK 2's .pgen. Convert it with plink2 --make-bed",
    b"BZh91AY": "compressed with bzip2. Unpack it",
    b"\xfd7zXZ": "compressed with xz. Unpack it",
}
R_SIGNATURES = (b"RDX3\n", b"RDX2\n", b"X\n\0\0\0")
_TO_GENEPOP = "Convert it to Genepop, or sequences to FASTA, with PGDSpider"
_TO_FASTA = "Save the alignment as FASTA, for instance with AliView or MEGA"
_TO_TABLE = "Copy the individuals' rows into a table with a header: id, then two columns a locus"
# What the first lines hold, the format's name, and the way out.
_TEXTS = [
    (r"(?im)^\s*\[profile\]", "an Arlequin project", _TO_GENEPOP),
    (r"(?i)\A\s*#nexus", "a NEXUS file", _TO_FASTA),
    (r"(?i)\A\s*#mega\b", "a MEGA file", _TO_FASTA),
    (r"\ACLUSTAL\b", "a Clustal alignment", _TO_FASTA),
    (
        r"(?i)\A\s*\d+[ \t]+\d+[ \tis]*\n.{1,100}?[ACGTRYKMSWN?-]{8}[ACGTRYKMSWN? -]*(\n|\Z)",
        "a PHYLIP alignment",
        _TO_FASTA,
    ),
    (r"(?im)^\W*npops\s*=.*\n\W*nloci\s*=", "in the format of CONVERT", _TO_TABLE + ", and pop"),
    (
        r"(?im)^\s*\d+\s*!.*\b(loci|offspring|seed)\b(?s:.*)^[\d. \t]+!",
        "a COLONY project",
        _TO_TABLE,
    ),
    (
        r"(?i)\A\s*\[loci\]\s*=",
        "BayeScan's counts of alleles, without individuals",
        "Read the file that they were made from",
    ),
    (r"(?i)\Ars#?[\s,]+alleles[\s,]+chrom", "a HapMap table", "Export it from TASSEL as VCF"),
]
_ENDINGS = {".tped": "PLINK's transposed .tped. Convert it with plink --tfile NAME --make-bed"}


def refuse_unread_bytes(name: str, start: bytes) -> None:
    for signature, advice in _SIGNATURES.items():
        if start.startswith(signature):
            raise InputError(f"{name} is {advice}.")


def refuse_unread_text(document: Document) -> None:
    start = "\n".join(line[:300] for line in document.head[:30])
    for pattern, what, way_out in _TEXTS:
        if re.search(pattern, start):
            raise InputError(f"{document.name} is {what}, which is not read. {way_out}.")
    if document.ending in _ENDINGS:
        raise InputError(f"{document.name} is {_ENDINGS[document.ending]}.")
