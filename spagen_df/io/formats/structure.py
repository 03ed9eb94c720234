"""STRUCTURE: perhaps a row of locus names, then one row an individual or one row a gene copy.

The format does not say how many columns precede the loci, nor how many rows an individual takes.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import dropwhile, groupby, islice, takewhile

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import DOMINANT
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.allele_columns import are_whole_calls
from spagen_df.inputs.loci.alleles import missing_codes
from spagen_df.inputs.loci.calls import Calls, parse_alleles
from spagen_df.inputs.loci.choice import is_range_or_exception
from spagen_df.inputs.loci.panels import come_in_pairs
from spagen_df.inputs.loci.spelling import Census
from spagen_df.inputs.names import (
    allele_groups,
    find_id,
    has_role,
    is_metadata,
    locus_names,
    names_a_label,
    simplified,
)
from spagen_df.io.formats.format import Format, TextReader, Writer
from spagen_df.io.formats.structure_export import write_structure
from spagen_df.io.options import Column, Parsed, ReadOptions, first_cells
from spagen_df.io.tables.individuals import labelled, read_columns
from spagen_df.io.tables.wide_table import find_coordinates
from spagen_df.io.text.document import WHITESPACE, Document, Rows

_MOST_LEADING = 8
_LEADING_NAMES = ["id", "pop", *(f"extra_{k}" for k in range(1, _MOST_LEADING))]
_MOST_ROWS_EACH = 8
_MISSING = "-9"
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*").fullmatch


@dataclass(frozen=True)
class _Start:
    header: list[str]
    body: int
    width: int
    recessives: list[str]


def _split(document: Document, lines: Iterable[tuple[int, str]]) -> Rows:
    is_table = document.known_separator or document.separator in ",;"
    kept = dropwhile(lambda numbered: numbered[1].startswith("#"), lines)
    return document.split(kept, document.separator if is_table else WHITESPACE)


def _find_start(rows: Rows) -> _Start | None:
    if not len(rows):
        return None
    width = int(np.median(rows.widths[-40:]) + 0.5)
    for body in range(min(len(rows), 8)):
        row = rows[body]
        fractions = [j for j, word in enumerate(row[:_MOST_LEADING], 1) if _FRACTION(word)]
        n_leading = fractions[-1] if len(fractions) == 2 else _described_twice(rows, body)
        alleles = row[max(2, n_leading) :] or row[1:]
        is_data = all(cells.whole_number(w) is not None or cells.is_missing(w) for w in alleles)
        if (
            len(row) == width
            and is_data
            and any(alleles)
            and row[0]
            and not names_a_label(simplified(row[0]))
        ):
            # Rows of recessive alleles and of map distances come below the names.
            above = [[word for word in rows[k] if word] for k in range(body)]
            named = [words for words in above if any(cells.number(w) is None for w in words)]
            recessives = next((words for words in above if _are_recessives(words)), [])
            numbered = [w for w in above if w is not recessives and w[0] != "-1"]
            return _Start(max(named or numbered or [[]], key=len), body, width, recessives)
    return None


def _described_twice(rows: Rows, at: int) -> int:
    """The leading cells, up to the last that is no allele, that the next row repeats."""
    pairs = zip(rows[at][:_MOST_LEADING], rows[at + 1] if at + 1 < len(rows) else (), strict=False)
    repeated = [word for word, _ in takewhile(lambda pair: pair[0] == pair[1], pairs)]
    others = (
        j
        for j, word in enumerate(repeated, 1)
        if cells.whole_number(word) is None and not cells.is_missing(word)
    )
    return max(others, default=0)


def _are_recessives(words: list[str]) -> bool:
    """Numbers that name loci differ, and map distances start with -1."""
    values = [cells.whole_number(word) for word in words]
    return (
        None not in values
        and values[0] != -1
        and len(set(values)) <= max(len(values) // 2, 1) < len(values)
    )


def _rows_each(labels: list[str], is_whole: bool) -> int:
    """How many rows in succession have each label, if that is nearly always the same."""
    runs = [len(list(run)) for _, run in groupby(labels)]
    runs = runs if is_whole or len(runs) == 1 else runs[:-1]
    usual = max(set(runs), key=runs.count)
    return usual if usual <= _MOST_ROWS_EACH and runs.count(usual) >= 0.8 * len(runs) else 1


def is_structure(document: Document) -> bool:
    rows = _split(document, islice(document.content(), 60))
    start = _find_start(rows)
    if start is None or start.width < 3:
        return False
    header, copies = start.header, _rows_each(rows.first_cells()[start.body :], len(rows) < 59)
    if not header and copies == 1 and _holds_whole_calls(rows, start):
        return False  # a table without a header
    if any(map(has_role, header[:_MOST_LEADING])):
        is_full = len(header) == start.width and find_id(header[:1]) == 0
        return is_full and copies == 2 and not any(g[2] == 2 for g in allele_groups(header))
    if start.body and len(rows[start.body - 1]) >= start.width - 1 and copies == 1:
        return False  # a table, with or without a name over its ids
    if len(header) > 1 and start.width - len(header) < 2 and copies == 1:
        return False
    return copies > 1 or not header or (rows.widths[start.body :] == start.width).mean() > 0.8


def _holds_whole_calls(rows: Rows, start: _Start) -> bool:
    """Whether a column is a locus, as with dosages or 141145, and not one of its alleles."""
    if (rows.widths[start.body :] != start.width).any():
        return False
    body = rows.grid(start.body)
    first = max(2, (find_coordinates(body) or 0) + 2)
    first += (body.width - first) % 2
    return are_whole_calls(Census(body), list(range(first, body.width)), 2)


def read_structure(document: Document, options: ReadOptions) -> Parsed:
    rows = _split(document, document.content())
    start = _find_start(rows)
    if start is None:
        raise rows.refuse(0, 0, "no rows of a label and whole numbers, as in STRUCTURE, follow.")
    rows.require_width(start.body, len(rows), start.width, "as the other lines have")
    body, header = rows.grid(start.body), start.header
    if isinstance(options.loci, list) and not any(map(is_range_or_exception, options.loci)):
        header = header or options.loci
    leading_names, east = _LEADING_NAMES, find_coordinates(body)
    if east is not None and options.coords is None and not any(map(has_role, header[:1])):
        leading_names = [*_LEADING_NAMES[:east], "x", "y", *_LEADING_NAMES[max(east, 2) :]]
        warn(
            f"{body.name}: columns {name_some(body.columns[east : east + 2])} were read as the "
            "coordinates x and y, as TESS has them. If they are not, name others with coords=."
        )
    elif east is not None and east < 2:
        leading_names = [*_LEADING_NAMES[:east], "x", "y", *_LEADING_NAMES[2:]]
    if any(map(has_role, header[:1])):
        n_leading = next((j for j, name in enumerate(header) if not is_metadata(name)), 1)
        leading_names, header = header[:n_leading] + _LEADING_NAMES[2:], header[n_leading:]
    groups = allele_groups(header)
    if len(groups) > 1 and sum(size for _, _, size in groups) == len(header) == 2 * len(groups):
        header = locus_names(header, 2) if _rows_each(body.text(0), True) == 1 else header

    n_loci = options.loci if isinstance(options.loci, int) else len(header or start.recessives)
    if east is not None and east < 2:
        copies, ploidy, leading = _layout_of_tess(body, east + 2, n_loci, options)
    else:
        copies, ploidy, leading = _find_layout(
            body, n_loci, options, 0 if east is None else east + 2
        )
    if body.height % copies:
        raise rows.refuse(
            len(rows), 0, f"the last individual lacks some of its {copies} rows. Is it truncated?"
        )
    _check_leading(body.take(slice(leading)), copies)
    n_loci = (body.width - leading) * copies // ploidy
    names = header if len(header) == n_loci else [f"locus_{k + 1}" for k in range(n_loci)]
    first = first_cells(body.take(slice(leading, None)), ploidy // copies, copies)
    alleles, codes = parse_alleles(
        genes := body.take(slice(leading, None)).with_hints(options.hints)
    )
    if copies > 1:
        codes = codes.reshape(-1, copies, n_loci).transpose(0, 2, 1)
    calls = Calls.of_alleles(alleles, codes.reshape(-1, n_loci, ploidy))
    # The format has one code for missing. Where that is -9, 0 is an allele like any other.
    has_code = any(cells.is_missing(word) for word in genes.distinct()) or "0" in start.recessives
    calls = calls.without(missing_codes(calls, genes, zero="allele" if has_code else "either"))
    described = body.take(slice(leading)).take_rows(slice(None, None, copies))
    individuals, columns = labelled([None] * described.height), list[Column]()
    if leading:
        individuals, columns = read_columns(described, leading_names[:leading], options)
    columns += [
        Column(int(number), names[j * copies // ploidy], "locus")
        for j, number in enumerate(genes.columns)
    ]
    if "pop" in individuals:  # a whole number in this format, so 1.0 is 1
        individuals = individuals.with_columns(pl.col("pop").str.replace(r"^(\d+)[.,]0+$", "$1"))
    if options.markers != "presence":
        calls = calls.without_padding(body.name)
    loci = calls.as_loci(names, genes)
    if len(start.recessives) == n_loci:
        loci = _with_recessives(loci, start.recessives, body.name)
    return Parsed(individuals, loci, first, columns=columns)


def _layout_of_tess(
    body: Grid, n_described: int, n_loci: int, options: ReadOptions
) -> tuple[int, int, int]:
    """As `_find_layout`. Individuals share coordinates, so those do not show where one ends."""
    ploidy, genes = options.ploidy or 2, body.take(slice(n_described, None))
    labels = zip(*map(body.text, range(n_described)), strict=True)
    in_rows = all(len(list(rows)) % ploidy == 0 for _, rows in groupby(labels))
    if n_loci:
        in_rows &= n_loci <= genes.width < n_loci * ploidy
    copies = ploidy if in_rows and (n_loci or not come_in_pairs(genes)) else 1
    leading = body.width - n_loci * ploidy // copies if n_loci else n_described
    if leading < n_described or (body.width - leading) * copies % ploidy:
        raise InputError(
            f"{body.name}: the {genes.width:,} columns after the coordinates do not fall into "
            "loci. Give their number with loci=, and the alleles a call with ploidy=."
        )
    return copies, ploidy, leading


def _find_layout(
    body: Grid, n_loci: int, options: ReadOptions, n_described: int
) -> tuple[int, int, int]:
    """Rows an individual, alleles a call, and columns before the loci: `n_described` or more."""
    copies = _rows_each(body.text(0), is_whole=True)
    if options.ploidy is not None:
        copies = options.ploidy if copies % options.ploidy == 0 else 1
    ploidy = options.ploidy or max(copies, 2)
    alike = _leading_alike(body, copies)
    if n_loci:
        if copies > 1 and 1 <= body.width - n_loci <= max(_leading_alike(body, copies, True), 2):
            return copies, ploidy, body.width - n_loci
        one_row = options.ploidy or 2
        if 0 <= body.width - one_row * n_loci <= _MOST_LEADING and (alike < 2 or n_loci > 3):
            return 1, one_row, body.width - one_row * n_loci
        # The label may be the population's, so that it does not show where an individual ends.
        in_twos = all(len(list(run)) % 2 == 0 for _, run in groupby(body.text(0)))
        if (options.ploidy or in_twos) and 0 <= body.width - n_loci <= _MOST_LEADING:
            return ploidy, ploidy, body.width - n_loci
        if copies == 1 or options.loci is not None or 2 * n_loci > body.width:
            raise InputError(
                f"{body.name}, line {body.lines[0]}, column 1: rows of {body.width:,} cells do not "
                f"fit {n_loci:,} loci in STRUCTURE's layouts. Correct the row of locus names, or "
                "give their number with loci= and the alleles a call with ploidy=."
            )
    leading = (
        alike
        if copies > 1
        else n_described or _guess_leading(body.with_hints(options.hints), ploidy)
    )
    leading += (body.width - leading) * copies % ploidy
    if leading >= body.width:
        raise InputError(f"{body.name}: no loci were found. Give their number with loci=.")
    if copies == 1 or leading != 1:
        warn(
            f"{body.name} does not name its loci. It was read as STRUCTURE's, with {leading} "
            "column(s) before them. If that is wrong, give the number of loci with loci=."
        )
    return copies, ploidy, leading


def _leading_alike(body: Grid, copies: int, is_counted: bool = False) -> int:
    """The leading columns that describe an individual, and so are the same in all its rows.

    So are all the loci of an inbred line, but a locus has missing calls and comes in no blocks.
    That needs no telling if the number of loci is known (`is_counted`).
    """
    if copies == 1:
        return 0
    whole = body.codes[: body.height // copies * copies]
    grouped = whole.reshape(-1, copies, whole.shape[1])
    same = (grouped == grouped[:, :1]).all(axis=1)
    if not len(same):
        return 1
    is_telling = (
        is_counted or same[:, 1:].mean() ** len(same) < 0.01
    )  # a locus would have a heterozygote
    for j in range(1, min(body.width, _MOST_LEADING)):
        values = body.text(j)[::copies]
        in_blocks = len(list(groupby(values))) <= len(set(values)) + len(values) // 10
        is_named = any(cells.number(word) is None and not cells.is_missing(word) for word in values)
        if not same[:, j].all() or not (
            is_named or is_counted or (_MISSING not in values and (is_telling or in_blocks))
        ):
            return j
    return min(body.width, _MOST_LEADING)


def _guess_leading(body: Grid, ploidy: int) -> int:
    words = body.take(slice(2, None)).distinct()
    values = {value for word in words if (value := cells.whole_number(word)) and value > 0}
    if max(values, default=0) > 999 or (values <= {1, 2} and "0" in words):
        raise InputError(
            f"{body.name}, line {body.lines[0]}, column 1: the table has no header. Add a row that "
            "names its columns; or, for a STRUCTURE file, give the number of loci with loci=."
        )
    if body.width % ploidy == 0 and _are_alleles(body.text(0), body.text(1)):
        return 0
    leading = 1 + (body.width - 1) % ploidy
    has_flags = body.width > 4 and {"0"} <= set(body.text(2)) <= {"0", "1"}
    has_flags |= body.width > 4 and set(body.text(2)) == {"1"}
    return 3 if leading == 1 and has_flags and ploidy == 2 else leading


def _are_alleles(first: list[str], second: list[str]) -> bool:
    """Whether two columns are one locus, and not an id and a population."""
    n_words = sum(cells.whole_number(word) is None and not cells.is_missing(word) for word in first)
    if 2 * n_words > len(first):
        return False
    if _MISSING in first:
        return True
    sizes = [
        [k for word in words if (k := cells.whole_number(word))] or [0] for words in (first, second)
    ]
    is_near = abs(np.median(sizes[0]) - np.median(sizes[1])) <= max(0.2 * np.median(sizes[0]), 3)
    return bool(len(set(first)) < len(first) and is_near and not set(first).isdisjoint(second))


def _with_recessives(loci: list[pl.Series], recessives: list[str], source: str) -> list[pl.Series]:
    """A recessive allele shows only where there is no other: it is a band's absence, or a null."""
    nulls = []
    for k, (locus, recessive) in enumerate(zip(loci, map(cells.allele, recessives), strict=True)):
        spelt = {call: set(call.split("/")) for call in locus.cast(pl.String).drop_nulls().unique()}
        is_band = len(set().union({recessive}, *spelt.values())) <= 2
        if recessive and is_band:
            bands = {
                call: "0" if alleles == {recessive} else "1" for call, alleles in spelt.items()
            }
            loci[k] = locus.cast(pl.String).replace(bands).cast(DOMINANT)
        elif hidden := [call for call, alleles in spelt.items() if recessive in alleles]:
            loci[k] = locus.cast(pl.String).replace(dict.fromkeys(hidden)).cast(locus.dtype)
            nulls.append(locus.name)
    if nulls:
        warn(f"{source}: calls with the recessive allele of {name_some(nulls)} are missing.")
    return loci


def _check_leading(leading: Grid, copies: int) -> None:
    """A lost or added row would pair every later individual with its neighbour."""
    if copies > 1 and leading.width and _rows_each(leading.text(0), is_whole=True) > 1:
        first = np.repeat(leading.codes[::copies], copies, axis=0)
        if (differs := leading.codes != first).any():
            raise leading.refuse(
                differs, f"differs from the line above, though an individual has {copies} rows."
            )


FORMAT = Format(
    "structure",
    text=TextReader(is_structure, read_structure),
    writer=Writer(write_structure, chosen_by=(".str", ".stru")),
)
