"""SPAGeDi: six format numbers, distance classes, a header, the individuals, END, then extras."""

import re
from dataclasses import dataclass
from itertools import compress, islice
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.cells import BadCell
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.calls import Calls
from spagen_df.inputs.loci.coding import HIGHEST_PLOIDY
from spagen_df.inputs.loci.counts import NO_DOSAGE, band_columns, parse_counts
from spagen_df.inputs.places.coordinates import axis_of
from spagen_df.io.formats.export import Export
from spagen_df.io.formats.format import Format, TextReader, Writer
from spagen_df.io.options import Parsed, ReadOptions, first_cells
from spagen_df.io.output import write_rows
from spagen_df.io.tables.individuals import read_individuals
from spagen_df.io.text.document import Document, Rows

_COMMENT = re.compile(r'\s*"?\s*(//|/\*)|"[^"]*$|"[^"]*\w \w[^"]*"\s*$').match
_COORDINATES = {0: [], 1: ["x"], 2: ["x", "y"], 3: ["x", "y", "z"], -2: ["lat", "lon"]}
_WRITTEN_CLASSES = -10  # ten classes with equal numbers of pairs
_MATRIX = re.compile(r"([MC])\s*([0-9]{1,18})").fullmatch


@dataclass(frozen=True)
class _Layout:
    rows: Rows
    header: int
    end: int
    categories: int
    coordinates: list[str]
    loci: int
    digits: int
    ploidy: int

    @property
    def has_categories(self) -> bool:
        return self.categories > 0

    @property
    def labels(self) -> list[str]:
        return ["id", *["pop"] * self.has_categories, *self.coordinates]


def _tokens(line: str) -> list[str]:
    return [token for token in re.split(r'[\s;,"]+', line) if token]


def is_spagedi(document: Document) -> bool:
    lines = [_tokens(line) for line in islice((x for x in document.head if not _COMMENT(x)), 6)]
    for start, tokens in enumerate(lines[:3]):
        if len(tokens) == 6 and all(cells.whole_number(token) is not None for token in tokens):
            classes, header = [*lines, [], []][start + 1 : start + 3]
            is_numeric = bool(classes) and all(cells.number(t) is not None for t in classes)
            has_end = any(_tokens(line)[:1] == ["END"] for line in reversed(document.lines))
            # GenAlEx starts with counts too, and its population names can be numbers.
            values = [cells.whole_number(token) or 0 for token in tokens]
            is_genalex = values[2] > 0 and sum(values[3 : 3 + values[2]]) == values[1]
            is_labelled = not header or cells.number(header[0]) is None
            # Below a header, six numbers are as likely a table's first row.
            is_certain = has_end or (start == 0 and not is_genalex)
            return is_numeric and is_labelled and is_certain
    return False


def _read_layout(document: Document) -> _Layout:
    lines = ((number, line) for number, line in document.content() if not _COMMENT(line))
    rows = document.split(lines, document.separator)
    for start in range(3):
        values = [cells.whole_number(word) for word in rows[start]]
        if len(values) == 6 and None not in values:
            break
    else:
        raise rows.refuse(0, 0, "a SPAGeDi file starts with six format numbers.")
    n, categories, coordinates, loci, digits, ploidy = (value or 0 for value in values)
    allowed = [n > 0, categories >= 0, coordinates in _COORDINATES, loci > 0, digits <= 9]
    allowed.append(1 <= ploidy <= HIGHEST_PLOIDY)
    if not all(allowed):
        column = allowed.index(False)
        raise rows.refuse(start, column, f"the format number {values[column]} is out of range.")
    first, header = rows.first_cells(), start + 2
    # An individual may be called END, but has more on its line.
    ends = (row for row, word in enumerate(first) if word.upper() == "END" and rows.widths[row] < 2)
    end = next(ends, len(rows))
    if end - header - 1 != n:
        raise rows.refuse(
            start,
            0,
            f"the header counts {n:,} individuals, but {max(end - header - 1, 0):,} follow, to "
            f"line {rows.lines[min(end, len(rows) - 1)]}. The file is truncated, or the count "
            "needs correcting.",
        )
    if end == len(rows) and rows.ends_midline:
        raise rows.refuse(end, 0, "no line END follows the individuals. Is the file truncated?")
    names = _COORDINATES[coordinates]
    return _Layout(rows, header, end, categories, names, loci, digits, ploidy)


def read_spagedi(document: Document, options: ReadOptions) -> Parsed:
    layout = _read_layout(document)
    rows, labels = layout.rows, layout.labels
    width = len(labels) + layout.loci
    made_of = f"{', '.join(labels)} and {layout.loci:,} loci, by the format numbers"
    body, header = slice(layout.header + 1, layout.end), rows[layout.header]
    if (
        len(header) < width
        or (rows.widths[body] > len(header)).any()
        or (rows.spans[body] < width).any()
    ):
        rows.require_width(layout.header, body.stop, max(width, len(header)), made_of)
    grid = rows.grid(body.start, body.stop, width).take(slice(width))
    if len(header) > width:  # as SPAGeDi does
        warn(
            f"{grid.name}: the format numbers declare {layout.loci:,} loci, so the columns "
            f"{name_some(header[width:])} after them were not read."
        )
    described = grid.take(slice(len(labels)))
    if layout.coordinates == ["x"]:  # a transect
        zero = np.full((grid.height, 1), len(grid.words))
        codes, columns = np.hstack([described.codes, zero]), grid.columns[: len(labels) + 1]
        described = Grid(grid.name, [*grid.words, "0"], codes, grid.lines, columns)
        labels = [*labels, "y"]
    if "z" in labels:
        warn(f"{grid.name}: the third coordinate is kept as 'z', and is not used for distances.")
    individuals = read_individuals(described, labels, options)
    if "pop" in individuals and (found := individuals["pop"].n_unique()) != layout.categories:
        warn(
            f"{grid.name}: the header counts {layout.categories:,} categories, but it has {found}."
        )
    names, calls = header[width - layout.loci : width], grid.take(slice(-layout.loci, None))
    loci = _read_loci(calls.with_hints(options.hints), names, layout)
    return Parsed(individuals, loci, first_cells(calls))


def _read_loci(grid: Grid, names: list[str], layout: _Layout) -> list[pl.Series]:
    if layout.digits < 0:  # 0 and 1, and this number for missing
        return band_columns(names, parse_counts(grid, 1, missing=layout.digits).T)
    if layout.digits == 0:  # 1 and 2, and 0 for missing
        bands = parse_counts(grid, 2, missing=0)
        return band_columns(names, np.where(bands == NO_DOSAGE, bands, bands - 1).T)
    calls = Calls(*grid.parse(lambda word: _call(word, layout.digits, layout.ploidy)))
    return calls.as_loci(names, grid)


def _call(word: str, digits: int, ploidy: int) -> cells.Call:
    """Zeros on the left lower the ploidy, and zeros on the right are unknown alleles."""
    if cells.is_missing(word):
        return ("",)
    value = cells.whole_number(word)
    if value is not None and (word.isdecimal() or value >= 10**digits or ploidy == 1):
        if value and word.isdecimal() and len(word) > digits * ploidy:
            raise cells.malformed(word, f"a call of {ploidy} allele(s) with {digits} digits each")
        size = min(-(-len(str(value)) // digits), ploidy)
        return cells.packed_call(word, digits, size)
    parts = re.split(r"[^0-9A-Za-z]+", word)
    fits = all(part.isdecimal() and len(part.lstrip("0")) <= digits for part in parts)
    if not fits or len(parts) > ploidy:
        raise cells.malformed(word, f"a call of up to {ploidy} alleles with {digits} digits each")
    alleles = [part.lstrip("0") for part in parts]
    first = next((k for k, allele in enumerate(alleles) if allele), 0)
    return cells.canonical(alleles[first:])


def _find_matrix(layout: _Layout) -> tuple[int, int] | None:
    """The first and the last-plus-one row of the spatial distances.

    Distances between alleles may follow too. Those start with a locus's name.
    """
    first = layout.rows.first_cells()
    after = range(layout.end + 1, len(first))
    loci = set(layout.rows[layout.header][len(layout.labels) :])
    start = next((row for row in after if _MATRIX(first[row]) and first[row] not in loci), None)
    if start is None:
        return None
    return start, next((r for r in after if r > start and first[r].upper() == "END"), len(first))


def has_matrix(document: Document) -> bool:
    return _find_matrix(_read_layout(document)) is not None


def read_matrix(document: Document) -> NDArray[np.float64]:
    """The distances between individuals, from those between them or their categories."""
    layout = _read_layout(document)
    rows, bounds = layout.rows, _find_matrix(layout)
    if bounds is None:
        raise InputError(f"{document.name} has no matrix of spatial distances after END.")
    start, stop = bounds
    read = _read_square if rows[start][0].startswith("M") else _read_pairs
    labels, distances = read(rows, start, stop)
    distances = np.where(np.isnan(distances), distances.T, distances)
    np.fill_diagonal(distances, 0.0)
    faults = {
        "is missing": np.isnan(distances),
        "is given twice, differently": distances != distances.T,
    }
    for problem, faulty in faults.items():
        if faulty.any():
            pair = " and ".join(repr(labels[k]) for k in np.argwhere(faulty)[0])
            raise rows.refuse(start, 0, f"the distance between {pair} {problem}. Mend the matrix.")
    body = rows.grid(layout.header + 1, layout.end)
    position = {label: k for k, label in enumerate(labels)}
    keys = [body.text(column) for column in range(1 + layout.has_categories)]
    key = min(keys, key=lambda column: sum(label not in position for label in column))
    if absent := [label for label in dict.fromkeys(key) if label not in position]:
        raise rows.refuse(start, 0, f"the matrix has no distances for {name_some(absent)}.")
    order = [position[label] for label in key]
    return distances[np.ix_(order, order)]


def _distance(word: str) -> float:
    value = cells.number(word) if word else np.nan
    if value is None or value < 0:
        raise BadCell("is not a distance. Write a number that is zero or more.")
    return value


def _read_square(rows: Rows, start: int, stop: int) -> tuple[list[str], NDArray[np.float64]]:
    title, *labels = rows[start]
    if not int(title[1:]) == len(labels) == len(set(labels)) == stop - start - 1:
        raise rows.refuse(
            start,
            0,
            f"{title} heads a matrix of {len(set(labels)):,} distinct names and "
            f"{stop - start - 1:,} rows. The file is truncated, or the count needs correcting.",
        )
    grid = rows.grid(start + 1, stop, len(labels) + 1)
    if grid.width > len(labels) + 1 or sorted(grid.text(0)) != sorted(labels):
        raise rows.refuse(start, 1, "the matrix's rows and columns must have the same names.")
    row_of = {label: row for row, label in enumerate(grid.text(0))}
    values = grid.take(slice(1, None)).convert(_distance, np.float64)
    values = values[[row_of[label] for label in labels]]
    for half in (np.triu_indices(len(labels), 1), np.tril_indices(len(labels), -1)):
        if not np.nan_to_num(values[half]).any() and np.nan_to_num(values.T[half]).any():
            values[half] = np.nan  # a half matrix filled out with zeros
    return labels, values


def _read_pairs(rows: Rows, start: int, stop: int) -> tuple[list[str], NDArray[np.float64]]:
    rows.require_width(start + 1, stop, 3, "two names and their distance")
    grid = rows.grid(start + 1, stop)
    labels, pairs = grid.take([0, 1]).parse(str)
    if len(labels) * (len(labels) - 1) // 2 > grid.height:
        raise rows.refuse(
            start, 0, f"{grid.height:,} distances are too few for all pairs of {len(labels):,}."
        )
    distances = np.full((len(labels), len(labels)), np.nan)
    distances[pairs[:, 0], pairs[:, 1]] = grid.take([2]).convert(_distance, np.float64)[:, 0]
    return labels, distances


def write_spagedi(frame: pl.DataFrame, path: Path) -> None:
    export = Export.of(frame)
    export.refuse_text(r'["\t\r\n]|^/[/*]', "SPAGeDi", "quotes, tabs, or a leading // or /*")
    export = export.with_underscores(
        r"\s", ("id", "pop", "loci"), "SPAGeDi reads a name up to its first space"
    )
    individuals, sizes = export.individuals, (export.alleles > 0).sum(axis=2)
    if (uneven := (sizes > 0) & (sizes < sizes.max(axis=1, keepdims=True))).any():
        raise InputError(
            "SPAGeDi wants one ploidy for each individual, but some have fewer gene copies at "
            f"{name_some(compress(export.loci, uneven.any(axis=0)))}. Write those loci to a "
            "file of their own, or write a table."
        )
    axes = sorted(export.coordinates, key=lambda name: axis_of(name) != "lat")
    labels = ["id", *["pop"] * ("pop" in individuals), *axes]
    export.warn_of_loss(labels, "SPAGeDi")
    if unplaced := [row[0] for row in individuals[labels].iter_rows() if None in row]:
        raise InputError(
            f"SPAGeDi needs coordinates for everyone, but {name_some(unplaced)} have none. "
            "Fill them in, or drop those rows."
        )
    n, n_loci, ploidy = export.alleles.shape
    digits = len(str(export.alleles.max()))
    is_geographic = "lat" in map(axis_of, axes)
    counts = [n, len(export.pops) * ("pop" in individuals), -2 if is_geographic else len(axes)]
    counts += [n_loci, 0, 2] if export.has_bands else [n_loci, digits, ploidy]
    calls = export.packed(digits)
    body = [[*a, *b] for a, b in zip(individuals[labels].iter_rows(), calls, strict=True)]
    write_rows(
        [[*counts], [_WRITTEN_CLASSES], [*labels, *export.loci], *body, ["END"]],
        path,
        for_spreadsheet=False,
    )


FORMAT = Format("spagedi", text=TextReader(is_spagedi, read_spagedi), writer=Writer(write_spagedi))
