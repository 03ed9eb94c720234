"""PLINK's .ped: the six columns of a pedigree and then the alleles. A .map names the loci."""

from dataclasses import replace
from itertools import islice

import numpy as np
import polars as pl

from spagen_df.errors import InputError, warn
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.coding import Coding
from spagen_df.inputs.names import has_role
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.formats.snps.plink import read_pedigree
from spagen_df.io.formats.snps.variants import Chromosomes, choose_variants, has_plink_codes
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.text.document import WHITESPACE, Document, Rows, companion_path

_LEADING = 6
_SEXES = {"0", "1", "2", "-9", "NA"}


def _split(document: Document, most: int | None = None) -> Rows:
    lines = ((n, line) for n, line in document.content() if not line.startswith("#"))
    return document.split(islice(lines, most), WHITESPACE)


def is_ped(document: Document) -> bool:
    """By its ending; or by founders, sexes and then nothing but bases."""
    first = [line[:400].split() for line in document.head if not line.startswith("#")][:20]
    if not first or any(len(row) <= _LEADING for row in first) or has_role(first[0][1]):
        return False
    if document.ending == ".ped":
        return True
    has_founders = any(row[2:4] == ["0", "0"] for row in first)
    alleles = {word for row in first for word in row[_LEADING:]}
    is_pedigree = has_founders and all(row[4] in _SEXES for row in first)
    return is_pedigree and alleles != {"0"} and alleles <= set("ACGT0N-DI")


def read_ped(document: Document, options: ReadOptions) -> Parsed:
    rows = _split(document)
    width = int(np.median(rows.widths)) if len(rows) else 0
    if width <= _LEADING:
        raise rows.refuse(0, 0, "a .ped file has six columns and then the alleles.")
    rows.require_width(0, len(rows), width, "as the other lines have")
    grid = rows.grid(0)
    alleles = grid.take(slice(_LEADING, None))
    listing = document.companion(".map")
    is_compound = _is_compound(alleles, listing)
    size = 1 if is_compound else 2
    if alleles.width % size:
        raise rows.refuse(0, width - 1, "the alleles do not come in pairs. Is the file truncated?")
    names, at = _read_map(document, listing, alleles.width // size, options)
    columns = [size * j + copy for j in at for copy in range(size)]
    if is_compound:  # any two characters, which may be bases, digits, or I and D
        words = ["/".join(word) if len(word) == 2 else word for word in alleles.words]
        genes = replace(alleles, words=words).with_hints(options.hints)
    else:
        genes = alleles.with_hints(options.hints)
    coding = Coding("separated" if is_compound else "alleles", names, columns, zero="missing")
    loci, individuals = (
        coding.learn(genes).columns(),
        read_pedigree(grid.take(slice(_LEADING)), options),
    )
    return Parsed(individuals, loci, first_cells(alleles.take(columns), size))


def _is_compound(alleles: Grid, listing: Document | None) -> bool:
    """Whether a call takes one column, as AG or 12 do. 12 could also be an allele."""
    if alleles.holds(lambda word: len(word) == 2 and word.isalpha()).mean() > 0.5:
        return True
    if listing is None:
        return set(alleles.distinct()) <= {"00", "11", "12", "21", "22"}
    return len(_split(listing)) == alleles.width and all(len(w) == 2 for w in alleles.distinct())


def _read_map(
    document: Document, listing: Document | None, n_loci: int, options: ReadOptions
) -> tuple[list[str], list[int]]:
    """The names and the positions of the loci to read."""
    if listing is None:
        if options.chromosomes is not None:
            raise InputError(f"{document.name} has no .map beside it, which chromosomes= needs.")
        warn(f"{document.name} has no .map beside it, so its loci are numbered.")
        return [f"locus_{k + 1}" for k in range(n_loci)], list(range(n_loci))
    rows = _split(listing)
    if len(rows) != n_loci or rows.widths[0] < 3:
        raise InputError(
            f"{listing.name} has {len(rows):,} lines, and {document.name} has {n_loci:,} loci. "
            "Each needs its chromosome, name and position. Is one of the files truncated?"
        )
    rows.require_width(0, n_loci, int(rows.widths[0]), "as the first line has")
    table: Grid = rows.grid(0)
    chromosomes, ids, positions = (
        pl.Series(table.text(j)) for j in (0, 1, min(table.width, 4) - 1)
    )
    choice = Chromosomes(options, has_plink_codes(chromosomes))
    names, kept = choose_variants(chromosomes, positions, ids, choice, document.name)
    return names.filter(kept).to_list(), np.flatnonzero(kept).tolist()


FORMAT = Format(
    "ped",
    text=TextReader(is_ped, read_ped),
    takes=("chromosomes",),
    companions=lambda path: [companion_path(path, ".map")],
)
