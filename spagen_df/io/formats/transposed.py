"""Tables with a row for each locus, and a column for each individual."""

import re
from dataclasses import replace

import numpy as np

from spagen_df.errors import name_some, warn
from spagen_df.inputs.loci.choice import Choice, choose_columns
from spagen_df.inputs.names import made_unique, simplified
from spagen_df.io.formats.format import Format, TextReader
from spagen_df.io.options import SHOWN_LOCI, Parsed, ReadOptions, first_cells
from spagen_df.io.tables.individuals import (
    labelled,
)
from spagen_df.io.tables.table_loci import find_table_loci
from spagen_df.io.tables.wide_table import split_table
from spagen_df.io.text.document import Document

_DESCRIBES_A_LOCUS = re.compile(
    r"chr(om(osome)?)?|pos(ition)?|alleles?[12]?|(ref|alt)(allele)?|major|minor|strand|cm|lg|contig|scaffold"
).fullmatch


def read_transposed(document: Document, options: ReadOptions) -> Parsed:
    """The individuals follow any columns that describe the loci."""
    names, body = split_table(document.rows)
    later = body.take(slice(body.width // 2, None))
    calls, first = set(later.take_rows(slice(body.height // 2, None)).distinct()), 1
    has_calls = later.holds(calls.__contains__).mean(axis=1) > 0.5
    if n_headers := int(np.argmax(has_calls)):  # as where populations stand above the ids
        line = body.lines[n_headers - 1]
        warn(f"{body.name}: the ids were read from line {line}, and the lines above it not at all.")
        names = [body.words[code] for code in body.codes[n_headers - 1]]
        body = body.take_rows(slice(n_headers, None))
    while first < body.width - 1 and (
        _DESCRIBES_A_LOCUS(simplified(names[first]))
        or body.take([first]).holds(calls.__contains__).mean() < 0.5
    ):
        first += 1
    if first > 1:
        warn(f"{body.name}: the columns {name_some(names[1:first], 12)} are no individuals.")
    cells = body.take(slice(first, None))
    lines = np.broadcast_to(cells.lines, (cells.width, cells.height))
    grid = replace(cells, codes=cells.codes.T, lines=lines, columns=np.arange(cells.height) + 1)
    titles = made_unique(body.text(0))
    grid = replace(grid, column_of_row=cells.columns)
    choice = choose_columns(body.name, titles, options.loci)
    wanted = choice.wanted or [j for j in range(len(titles)) if j not in choice.unwanted]
    loci = find_table_loci(grid, titles, options, Choice(sorted(wanted)))
    corner = [first_cells(grid.take(x.columns), len(x.columns))[0] for x in loci[:SHOWN_LOCI]]
    ids = labelled([name or None for name in names[first:]])
    return Parsed(ids, [locus.calls for locus in loci], corner, has_chosen_loci=True)


FORMAT = Format("transposed", text=TextReader(lambda document: False, read_transposed))
