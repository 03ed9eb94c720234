"""GenAlEx: a row of counts, a row of population names, a header, then the individuals."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.alleles import missing_codes
from spagen_df.inputs.loci.calls import Calls, parse_separated
from spagen_df.inputs.loci.coding import HIGHEST_PLOIDY, Coding
from spagen_df.inputs.loci.counts import band_columns, parse_counts
from spagen_df.inputs.loci.snps import counted
from spagen_df.inputs.names import allele_groups, is_metadata, locus_names, made_unique
from spagen_df.inputs.places.coordinates import axis_of
from spagen_df.io.formats.export import Export
from spagen_df.io.formats.format import Format, TextReader, Writer
from spagen_df.io.options import Column, Parsed, ReadOptions, first_cells
from spagen_df.io.output import Row, write_rows
from spagen_df.io.tables.individuals import in_order, read_columns
from spagen_df.io.text.document import Document, Rows

_FIRST_LOCUS = 2
_FIRST_SIZE = 3
_MOST_TITLES = 8


@dataclass(frozen=True)
class _Counts:
    row: int
    loci: int
    individuals: int
    pops: list[int]
    rest: list[int]


def is_genalex(document: Document) -> bool:
    return _find_counts(document.rows) is not None


def _find_counts(rows: Rows) -> int | None:
    for row in range(min(len(rows), _MOST_TITLES)):
        values = [cells.whole_number(word) for word in rows[row]]
        if len(values) >= 3 and None not in values[:3]:
            labels = (rows.padded(row + k, 2)[:2] for k in (1, 2))
            has_header = any(all(cells.number(word) is None for word in two) for two in labels)
            return row if has_header or len(rows) <= row + 2 else None
        if sum(map(bool, rows[row])) > 3 or len(values) >= rows.widths[-1] - 1:
            break
    return None


def read_genalex(document: Document, options: ReadOptions) -> Parsed:
    rows = document.rows
    counts = _read_counts(rows)
    header_row = _find_header(rows, counts)
    first, stop = header_row + 1, header_row + 1 + counts.individuals
    _check_height(rows, counts, first)
    body = rows.grid(first, stop, int(rows.widths[header_row]))
    header = rows.padded(header_row, body.width)
    told = 1 if options.markers == "dosage" else options.ploidy  # a dosage takes one column
    ploidy = told or _find_ploidy(rows, counts, header, body)
    end = _FIRST_LOCUS + counts.loci * ploidy
    if end > body.width + ploidy - 1:
        raise _wrong_loci(rows, counts, f"{body.width - _FIRST_LOCUS:,} columns after the second")
    if end > body.width:
        body, header = rows.grid(first, stop, end), rows.padded(header_row, end)
    needed = max(end, int(np.flatnonzero(body.filled).max()) + 1)
    if rows.spans[stop - 1] < needed or rows.spans[first:stop].min() < end:
        rows.check_short_rows(first, stop, needed)

    extra, extra_names = _extra_columns(header, body, end)
    described = body.take([0, 1, *extra])
    individuals, columns = read_columns(described, ["id", "pop", *extra_names], options)
    titles = rows[counts.row + 1] if header_row > counts.row + 1 else []
    individuals = _with_groups(individuals, rows, counts, titles[_FIRST_SIZE:])
    genotypes = body.take(slice(_FIRST_LOCUS, end))
    names = locus_names(header[_FIRST_LOCUS:end], ploidy)
    loci = _read_loci(genotypes.with_hints(options.hints), names, ploidy, options)
    columns += [Column(int(body.columns[j]), header[j], "locus") for j in range(_FIRST_LOCUS, end)]
    return Parsed(individuals, loci, first_cells(genotypes, ploidy), columns=columns)


def _read_counts(rows: Rows) -> _Counts:
    row = _find_counts(rows)
    if row is None:
        raise rows.refuse(
            0, 0, "a GenAlEx file starts with its numbers of loci, samples and populations."
        )
    values = []
    for word in rows[row]:
        if (value := cells.whole_number(word)) is None:
            break
        values.append(value)
    for column, value in enumerate(values):
        if value < (column < 2):
            raise rows.refuse(row, column, f"{value} cannot be a count. Correct the header.")
    loci, individuals, n_pops, *sizes = values
    pops = sizes[:n_pops]
    if sizes and (len(pops) < n_pops or sum(pops) != individuals) and n_pops:
        raise rows.refuse(
            row,
            1,
            f"the header counts {individuals:,} samples in {n_pops:,} populations, but its "
            f"{len(pops):,} population sizes add up to {sum(pops):,}. Correct the counts.",
        )
    return _Counts(row, loci, individuals, pops, sizes[n_pops:])


def _find_header(rows: Rows, counts: _Counts) -> int:
    """The row of titles may be empty, and so be gone."""
    second, third = (rows.padded(counts.row + k, 4) for k in (1, 2))
    third_is_header = not third[3] or len(third[2]) > 1 > third[2][0].isdecimal()
    if not second[2] or third_is_header or len(rows) - counts.row - 3 == counts.individuals:
        return counts.row + 2
    return counts.row + 1


def _check_height(rows: Rows, counts: _Counts, first: int) -> None:
    found = max(len(rows) - first, 0)
    beyond = slice(first + min(counts.individuals, found), None)
    if found < counts.individuals or (rows.widths[beyond] > _FIRST_LOCUS).any():
        raise rows.refuse(
            counts.row,
            1,
            f"the header counts {counts.individuals:,} samples, but {found:,} rows follow, to "
            f"line {rows.lines[-1]}. The file is truncated, or the counts need correcting.",
        )
    if found > counts.individuals:
        warn(f"{rows.name}: lines {name_some(rows.lines[beyond])} follow the samples, unread.")


def _wrong_loci(rows: Rows, counts: _Counts, found: str) -> Exception:
    return rows.refuse(
        counts.row,
        0,
        f"the header counts {counts.loci:,} loci, but the file has {found}. Correct the count, "
        "or give the number of columns a locus with ploidy=.",
    )


def _find_ploidy(rows: Rows, counts: _Counts, header: list[str], body: Grid) -> int:
    end = _FIRST_LOCUS
    while end < body.width and (header[end] or body.filled[end]):
        if end >= _FIRST_LOCUS + counts.loci and is_metadata(header[end]):
            break
        end += 1
    width = end - _FIRST_LOCUS
    if width == counts.loci and all(header[_FIRST_LOCUS:end]):
        return 1
    groups = allele_groups(header[_FIRST_LOCUS:end])
    size = groups[0][2] if groups else 1
    regular = [g for k, g in enumerate(groups) if g[1] == k * size and g[2] >= size]
    if 1 < size <= HIGHEST_PLOIDY and (len(regular) + 1) * size > width / 2 and regular:
        if len(regular) == counts.loci or width == counts.loci * size:
            return size
        if not all(header[_FIRST_LOCUS:end]) or len(regular) > 1:
            raise _wrong_loci(rows, counts, f"{len(regular):,} loci of {size} columns")
    ploidy, left_over = divmod(width, counts.loci)
    if left_over or not 1 <= ploidy <= HIGHEST_PLOIDY:
        raise _wrong_loci(rows, counts, f"{width:,} genotype columns")
    warn(f"{rows.name}: the counts imply {ploidy} columns a locus, which the names do not show.")
    return ploidy


def _extra_columns(header: list[str], body: Grid, end: int) -> tuple[list[int], list[str]]:
    """GenAlEx finds coordinates by position, so their headers may be absent or astray."""
    after = range(end, body.width)
    names = {j: header[j] for j in after if header[j] or body.filled[j]}
    unnamed = [j for j, name in names.items() if not name and _is_numeric(body.take([j]))]
    astray = [j for j, name in names.items() if axis_of(name) and not body.filled[j]]
    has_coordinates = any(axis_of(name) and body.filled[j] for j, name in names.items())
    if len(unnamed) == 2 and unnamed[1] == unnamed[0] + 1 and not has_coordinates:
        titles = [names.pop(j) for j in astray] if len(astray) == 2 else ["x", "y"]
        names.update(zip(unnamed, titles, strict=True))
        warn(
            f"{body.name}: columns {name_some(body.columns[unnamed])} have no header, and were "
            f"read as the coordinates {name_some(titles)}."
        )
    return list(names), list(names.values())


def _is_numeric(column: Grid) -> bool:
    return all(cells.number(w) is not None or cells.is_missing(w) for w in column.distinct())


def _with_groups(
    individuals: pl.DataFrame, rows: Rows, counts: _Counts, titles: list[str]
) -> pl.DataFrame:
    names = (titles + [""] * len(counts.pops))[: len(counts.pops)]
    if "pop" in individuals and not individuals["pop"].has_nulls():
        _check_pops(individuals["pop"], rows, counts, names)
    elif counts.pops and ("pop" in individuals or len(names) > 1 or names[0]):
        by_position = _blocks(names, counts.pops, "pop")
        if "pop" in individuals:
            by_position = individuals["pop"].fill_null(by_position)
        individuals = individuals.with_columns(pop=by_position)

    sizes = counts.rest
    if sizes and sum(sizes) != counts.individuals and sizes[0] == len(sizes) - 1:
        sizes = sizes[1:]  # the number of regions comes first, though some files leave it out
    if sum(sizes) == counts.individuals:
        regions = [title for title in titles[len(names) :] if title][-len(sizes) :]
        regions += [""] * (len(sizes) - len(regions))
        name = made_unique(["region"], individuals.columns)[0]
        individuals = individuals.with_columns(_blocks(regions, sizes, "region").alias(name))
    elif any(sizes):
        warn(f"{rows.name}: the region sizes do not add up to the samples, so were not used.")
    return in_order(individuals)


def _blocks(names: list[str], sizes: list[int], kind: str) -> pl.Series:
    labels = pl.Series([name or f"{kind}_{k}" for k, name in enumerate(names, 1)])
    return labels.gather(np.repeat(np.arange(len(sizes)), sizes))


def _check_pops(pops: pl.Series, rows: Rows, counts: _Counts, names: list[str]) -> None:
    found = Counter(pops)
    if not counts.pops or sorted(found.values()) == sorted(filter(None, counts.pops)):
        return
    if sorted(found) == sorted(names):
        k = next(k for k, name in enumerate(names) if found[name] != counts.pops[k])
        raise rows.refuse(
            counts.row,
            _FIRST_SIZE + k,
            f"the header counts {counts.pops[k]:,} samples in population {names[k]!r}, but "
            f"{found[names[k]]:,} rows have that label. Correct the counts or the labels.",
        )
    warn(
        f"{rows.name}: the header's {len(counts.pops):,} population(s) differ from the "
        f"{len(found):,} in the second column, which were used."
    )


def _read_loci(grid: Grid, names: list[str], ploidy: int, options: ReadOptions) -> list[pl.Series]:
    markers = options.hints.of_single_columns
    if ploidy > 1:
        calls = Calls.of_columns(grid, ploidy)
        calls = calls.without(missing_codes(calls, grid, zero="missing"))
        return calls.as_spelt(grid).as_loci(names, grid)
    if markers == "dosage":
        coding = Coding("dosage", names, list(range(grid.width)), options.ploidy or 2)
        return counted(coding, {k: k for k in range(coding.ploidy + 1)}).learn(grid).columns()
    # Nearly all, so that one bad cell among bands is refused and does not make them haploid.
    binary = grid.convert(lambda w: cells.whole_number(w) in (0, 1) or cells.is_missing(w), bool)
    if markers == "dominant" or (markers is None and binary.mean() > 0.98):
        return band_columns(names, parse_counts(grid, 1).T)
    calls = parse_separated(grid)
    codes = missing_codes(calls, grid, zero="missing")
    if markers is None and {"0"} <= calls.alleles <= {"0", "1", "2"}:
        warn(
            f"{grid.name}: the loci were read as haploid, with 0 for missing. If 0, 1 and 2 count "
            "the copies of an allele, pass markers='dosage'."
        )
    return calls.without(codes).as_loci(names, grid)


def write_genalex(frame: pl.DataFrame, path: Path) -> None:
    export = Export.of(frame).by_population("GenAlEx")
    individuals, pops = export.individuals, export.pops
    n, n_loci, ploidy = export.alleles.shape
    alleles = export.alleles.reshape(n, -1)
    if export.has_bands:
        alleles = alleles - 1  # so that missing is -1
    header = ["Sample", "Pop", *(name for x in export.loci for name in [x] + [""] * (ploidy - 1))]
    labels = individuals["pop"] if "pop" in individuals else [""] * n
    body = [
        [*two, *row] for *two, row in zip(individuals["id"], labels, alleles.tolist(), strict=True)
    ]
    # GenAlEx reads latitude first, and each block of columns after an empty one.
    axes = sorted(export.coordinates, key=lambda name: axis_of(name) != "lat")
    metadata = [name for name in individuals.columns if name not in ("id", "pop", *axes)]
    for block in filter(None, (axes, metadata)):
        header += ["", *block]
        for row, values in zip(body, individuals[block].iter_rows(), strict=True):
            row += ["", *values]
    counts: Row = [n_loci, n, len(pops), *pops.values()]
    write_rows([counts, ["spagen-df", "", "", *pops], [*header], *body], path)


FORMAT = Format(
    "genalex",
    text=TextReader(is_genalex, read_genalex),
    writer=Writer(write_genalex, (".csv", ".tsv", ".txt", ".xlsx")),
)
