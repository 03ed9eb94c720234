"""FSTAT: four counts, one locus name a line, then a population number and calls a line."""

import re

import numpy as np

from spagen_df.inputs import cells
from spagen_df.inputs.loci.packed import read_packed, written_lengths
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.text.document import WHITESPACE, Document


def _counts(line: str) -> list[int] | None:
    """Populations, loci, the highest allele, and digits an allele."""
    values = [cells.whole_number(word) for word in re.findall(r'[^\s,;"]+', line[:200])]
    counts = [value for value in values if value is not None and value > 0]
    return counts if len(counts) == len(values) == 4 and counts[3] <= 3 else None


def is_fstat(document: Document) -> bool:
    lines = document.head[:5]
    start = next((k for k, line in enumerate(lines[:3]) if _counts(line)), len(lines))
    # GenAlEx can start with four counts too, but has a header within its next two lines.
    cells_below = [len(re.findall(r'[^\t,;"]+', line.strip())) for line in lines[start + 1 :][:2]]
    if not cells_below or cells_below[0] > 1:
        return False
    names = [len(line.split()) for line in lines[start + 1 :][:2]]
    has_one_locus = (_counts(lines[start]) or [0, 0])[1] == 1
    return names[0] <= 2 and (has_one_locus or (max(cells_below) == 1 and max(names) <= 2))


def read_fstat(document: Document, options: ReadOptions) -> Parsed:
    is_spaced = document.separator not in ",;"
    rows = document.split(document.content(), WHITESPACE if is_spaced else document.separator)
    start = next((k for k in range(3) if _counts(" ".join(rows[k]))), 0)
    counts = _counts(" ".join(rows[start]))
    if counts is None:
        raise rows.refuse(0, 0, "an FSTAT file starts with four counts, the last 1, 2 or 3.")
    n_pops, n_loci, _, digits = counts
    first = start + 1
    while first < len(rows) and not (rows.widths[first] > 1 and rows[first][0].isdecimal()):
        first += 1
    if first - start - 1 != n_loci:
        raise rows.refuse(
            start,
            1,
            f"the header counts {n_loci:,} loci, but {first - start - 1:,} are named. The file is "
            "truncated, or the count needs correcting.",
        )
    rows.require_width(first, len(rows), n_loci + 1, f"a population and {n_loci:,} loci")
    body = rows.grid(first)
    pops = body.text(0)
    if len(set(pops)) != n_pops and pops[-1] != str(n_pops):
        raise rows.refuse(
            start,
            0,
            f"the header counts {n_pops:,} populations, but the file has {len(set(pops)):,}. It "
            "is truncated, or the count needs correcting.",
        )
    grid = body.take(slice(1, None)).with_hints(options.hints)
    ploidy = np.where(written_lengths(grid).max(axis=0) > digits, 2, 1)
    names = [" ".join(rows[row]) for row in range(start + 1, first)]
    loci = read_packed(grid, np.full(n_loci, digits), ploidy).as_loci(names, grid)
    return Parsed(labelled([None] * len(pops), pops), loci, first_cells(body.take(slice(1, None))))


FORMAT = Format("fstat", text=TextReader(is_fstat, read_fstat))
