"""Bare matrices of dosages: vcftools' .012, and LEA's .lfmm and .geno."""

from dataclasses import replace

import numpy as np
import polars as pl

from spagen_df.errors import InputError, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.coding import Coding
from spagen_df.inputs.loci.snps import counted, lacks_homozygotes
from spagen_df.inputs.loci.spelling import Census
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.formats.snps.variants import Chromosomes, choose_variants
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.document import WHITESPACE, Document, companion_path

_DOSAGES = {"0", "1", "2", "9", "-9", "-1", "NA"}
_WIDE = 30  # without an ending, fewer columns than this could be anything


def _first_rows(document: Document) -> list[list[str]]:
    return [line[:2000].split()[:900] for line in document.head[:20]]


def is_012(document: Document) -> bool:
    """Its rows are numbered from 0."""
    rows = _first_rows(document)
    if document.ending == ".012":
        return all(cells.whole_number(word) is not None for word in rows[0][:9])
    is_numbered = len(rows) > 3 and all(row[0] == str(k) for k, row in enumerate(rows))
    return is_numbered and {w for row in rows for w in row[1:-1]} - {"-1"} == {"0", "1", "2"}


def is_lfmm(document: Document) -> bool:
    rows = _first_rows(document)
    if document.ending == ".lfmm":
        return all(cells.number(word) is not None or cells.is_missing(word) for word in rows[0])
    words = {word for row in rows for word in row[:-1]}
    if len(rows[0]) < _WIDE or not {"0", "1", "2"} <= words <= _DOSAGES:
        return False
    # As alleles with 0 for missing, zeros would come in pairs.
    pairs = [pair for row in rows for pair in zip(row[::2], row[1::2], strict=False) if "0" in pair]
    return 5 * sum(first != second for first, second in pairs) > len(pairs)


def is_geno(document: Document) -> bool:
    lines = [line.strip() for line in document.head[:20]]
    if document.ending in (".geno", ".eigenstratgeno"):
        return lines[0].isdecimal()
    return len(lines) > 2 and all(len(line) > 7 and not line.strip("0129") for line in lines)


def _whitespace_grid(document: Document) -> Grid:
    rows = document.split(document.content(), WHITESPACE)
    width = int(np.median(rows.widths)) if len(rows) else 0
    rows.require_width(0, len(rows), width, "as the other lines have")
    return rows.grid(0)


def _listing(document: Document, ending: str, added: bool, n: int, what: str) -> Grid | None:
    """A companion file with a line for each individual or locus."""
    if (listing := document.companion(ending, added)) is None:
        return None
    rows = listing.split(listing.content(), "\t" if added else WHITESPACE)
    if len(rows) != n:
        raise InputError(
            f"{listing.name} lists {len(rows):,} {what}, and {document.name} has {n:,}. One of "
            "them is truncated, or they do not belong together."
        )
    return rows.grid(0, width=4)


def _parsed(
    grid: Grid, individuals: pl.DataFrame | None, variants: Grid | None, options: ReadOptions
) -> Parsed:
    """`variants` has each locus's chromosome, position and id."""
    names, at = [f"locus_{k + 1}" for k in range(grid.width)], list(range(grid.width))
    if variants is not None:
        chromosomes, positions, ids = (pl.Series(variants.text(j)) for j in range(3))
        listed, kept = choose_variants(chromosomes, positions, ids, Chromosomes(options), grid.name)
        names, at = listed.filter(kept).to_list(), np.flatnonzero(kept).tolist()
    elif options.chromosomes is not None:
        raise InputError(
            f"No file beside {grid.name} gives the chromosomes. Leave out chromosomes=."
        )
    first, grid = first_cells(grid.take(at)), grid.with_hints(options.hints)
    ploidy = 1 if options.markers == "haploid" else options.ploidy
    if ploidy is None and options.markers is None and lacks_homozygotes(Census(grid)):
        warn(
            f"{grid.name} has only 0 and 1, where diploids would have 2 as well, so it was read as "
            "haploid. Confirm it with ploidy=1, or give ploidy=2."
        )
        ploidy = 1
    ploidy = ploidy or 2
    coding = counted(Coding("dosage", names, at, ploidy), {k: k for k in range(ploidy + 1)})
    loci = replace(coding, advice="For polyploids, give ploidy=.").learn(grid).columns()
    individuals = labelled([None] * grid.height) if individuals is None else individuals
    return Parsed(individuals, loci, first)


def read_012(document: Document, options: ReadOptions) -> Parsed:
    grid = _whitespace_grid(document)
    if grid.text(0) == [str(k) for k in range(grid.height)]:  # unless someone has cut them off
        grid = grid.take(slice(1, None))
    elif grid.take([0]).holds(lambda word: word not in _DOSAGES).any():
        is_wrong = np.array(grid.text(0)) != np.arange(grid.height).astype(str)
        raise grid.refuse(is_wrong[:, None], "breaks the count of the rows. Is one lost?")
    if not grid.width:
        raise InputError(f"{document.name} has no loci. Is it truncated?")
    ids = _listing(document, ".indv", True, grid.height, "individuals")
    variants = _listing(document, ".pos", True, grid.width, "loci")
    return _parsed(grid, None if ids is None else labelled(ids.text(0)), variants, options)


def read_lfmm(document: Document, options: ReadOptions) -> Parsed:
    return _parsed(_whitespace_grid(document), None, None, options)


def read_geno(document: Document, options: ReadOptions) -> Parsed:
    """A line for each locus. EIGENSTRAT's .ind and .snp name the individuals and the loci."""
    numbers, lines = zip(*((n, line.strip()) for n, line in document.content()), strict=True)
    n = int(np.median([len(line) for line in lines]))
    for number, line in zip(numbers, lines, strict=True):
        if len(line) != n:
            raise InputError(
                f"{document.name}, line {number}, column {min(len(line), n) + 1}: the line has "
                f"{len(line):,} digits, and the others {n:,}. Is the file truncated?"
            )
    codes = np.frombuffer("".join(lines).encode("latin-1", "replace"), np.uint8).reshape(-1, n)
    places = np.broadcast_to(np.array(numbers), (n, len(lines)))
    words = ["", *map(chr, range(1, 256))]
    grid = Grid(document.name, words, codes.T, places, np.ones(len(lines), dtype=np.int64))
    listed = _listing(document, ".ind", False, n, "individuals")
    variants = _listing(document, ".snp", False, len(lines), "loci")
    individuals = None if listed is None else labelled(listed.text(0), listed.text(2))
    return _parsed(grid, individuals, variants and variants.take([1, 3, 0]), options)


VCFTOOLS = Format(
    "012",
    text=TextReader(is_012, read_012),
    takes=("chromosomes",),
    companions=lambda path: [companion_path(path, ending, True) for ending in (".indv", ".pos")],
)
LFMM = Format("lfmm", text=TextReader(is_lfmm, read_lfmm))
GENO = Format(
    "geno",
    text=TextReader(is_geno, read_geno),
    takes=("chromosomes",),
    companions=lambda path: [companion_path(path, ending) for ending in (".ind", ".snp")],
)
