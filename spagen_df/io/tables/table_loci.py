"""The locus columns of a table with one row an individual."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from spagen_df.errors import NoLociError, name_some
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.choice import Choice, choose_columns, column_labels
from spagen_df.inputs.loci.table import possible_columns, read_table_loci
from spagen_df.inputs.names import find_column
from spagen_df.inputs.places.coordinates import axis_of, qualified_pairs
from spagen_df.io.options import ReadOptions
from spagen_df.io.tables.individuals import declared_columns


@dataclass(frozen=True, eq=False)
class TableLocus:
    """A locus's calls, the positions of its columns, and their spelling in words."""

    calls: pl.Series
    columns: list[int]
    spelling: str


def no_loci(source: str, names: list[str]) -> NoLociError:
    return NoLociError(
        f"{source}: no loci were found among the columns {name_some(names, 8)}. Write calls as "
        "141/145, in two columns a locus, or as dosages 0, 1, 2; or name the genotype columns "
        "with loci=, or the file's format with format=, which is 'matrix' for genetic distances. "
        "For a table of places alone, give loci=0."
    )


def choice_of(body: Grid, names: Sequence[str], options: ReadOptions) -> Choice:
    """What loci= says. The columns that other options name, and coordinates, are no loci."""
    choice = choose_columns(body.name, names, options.loci, options.ploidy, body.columns.tolist())
    taken = {find_column(names, name) for name in options.coordinate_names}
    taken |= set(declared_columns(names, body.columns, options).values())
    if choice.wanted is not None:
        return Choice(sorted(j for j in choice.wanted if j not in taken), choice.unwanted)
    if options.coords is None and not any(map(axis_of, names[:300])):
        taken |= {j for pair in qualified_pairs(names) for j in pair.values()}
    return Choice(None, choice.unwanted | {j for j in taken if j is not None})


def find_table_loci(
    body: Grid, names: Sequence[str], options: ReadOptions, choice: Choice
) -> list[TableLocus]:
    """From left to right."""
    forced, numbers = choice.wanted is not None, body.columns.tolist()
    candidates = choice.wanted
    if candidates is None:
        candidates = possible_columns(body, names, choice.unwanted)
    loci = []
    at = find_column(names, SEQUENCE_COLUMN)
    if at is not None and at in candidates and _holds_sequences(body.take([at])):
        candidates = [j for j in candidates if j != at and forced]
        sequences = [word.upper() or None for word in body.text(at)]
        loci.append(TableLocus(pl.Series(SEQUENCE_COLUMN, sequences, pl.String), [at], "sequences"))
    if candidates:
        headers = dict(zip(numbers, column_labels(names, numbers), strict=True))
        grid = replace(body.take(candidates), headers=headers).with_hints(options.hints)
        for reading in read_table_loci(grid, [names[j] for j in candidates], forced):
            columns = [candidates[j] for j in reading.coding.columns]
            width, spelling = reading.coding.width, reading.coding.in_words
            loci += [
                TableLocus(calls, columns[k * width : (k + 1) * width], spelling)
                for k, calls in enumerate(reading.columns())
            ]
    return sorted(loci, key=lambda locus: locus.columns)


def _holds_sequences(column: Grid) -> bool:
    words = [word.upper() for word in column.distinct() if word]
    return bool(words) and not any(word.strip("ACGTURYSWKMBDHVN-?") for word in words)
