"""Tables of allele frequencies, which become a row for each population and columns locus.allele."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.choice import Choice
from spagen_df.inputs.loci.table import possible_columns
from spagen_df.inputs.loci.without_calls import (
    allele_names,
    outnumber_loci,
    split_allele,
    warn_of_frequencies,
)
from spagen_df.inputs.names import find_id, find_pop, is_sample_size, made_unique, simplified
from spagen_df.io.options import Parsed, ReadOptions
from spagen_df.io.tables.individuals import labelled
from spagen_df.io.tables.long_table import LOCUS
from spagen_df.io.tables.table_loci import TableLocus, find_table_loci

_FREQUENCY = re.compile(r"(allele)?freq(uency|s)?|af|p").fullmatch


def find_frequencies(
    body: Grid, names: Sequence[str], options: ReadOptions, choice: Choice
) -> list[TableLocus]:
    """The columns of a table with a row for each population; none if it holds calls.

    An individual has only the frequencies 0, 0.5 and 1, and such columns become its genotypes.
    """
    is_told, at = options.markers == "frequencies", choice.wanted
    if not is_told and (options.hints.overrule_dtypes or not any(map(_is_fraction, body.words))):
        return []
    if at is None:
        at = [j for j in possible_columns(body, names, choice.unwanted) if names[j]]
        at = [j for j in at if not is_sample_size(names[j]) and body.filled[j]]
    grid = body.take(at).with_hints(options.hints)
    # A few faulty cells must be refused, and must not hide a column.
    fit = grid.holds(lambda word: cells.is_missing(word) or _share(word) is not None)
    is_share = (fit.mean(axis=0) > 0.9) | (is_told and choice.wanted is not None)
    shares, others = np.flatnonzero(is_share), np.flatnonzero(~is_share)
    if not is_told:
        n_fractions = grid.take(shares).holds(_is_fraction).any(axis=0).sum()
        if not n_fractions or 4 * n_fractions < len(shares):
            return []
        if (choice.wanted and len(others)) or not outnumber_loci(len(shares), grid.take(others)):
            return []
    if not len(shares):
        raise InputError(f"{body.name} has no columns of numbers from 0 to 1. Leave out markers=.")
    titles = [names[at[j]] for j in shares]
    fractions = set(map(_share, grid.take(shares).distinct())) - {0, 1, None}
    if fractions == {0.5} and not is_told and not any(map(is_sample_size, names)):
        return _of_individuals(body, names, options, [at[j] for j in shares])
    if choice.wanted is None and not all("." in title for title in titles):
        if shares[-1] - shares[0] >= len(shares):
            raise InputError(
                f"{body.name} has no genotypes. Its columns {name_some(titles, 12)} could be "
                "allele frequencies, but stand among other numbers. Name them with loci=."
            )
        warn_of_frequencies(body.name, titles)
    values = _frequencies(grid.take(shares))
    return [
        TableLocus(pl.Series(name, column, nan_to_null=True), [at[j]], "allele frequencies")
        for name, column, j in zip(allele_names(titles, values), values.T, shares, strict=True)
    ]


def _of_individuals(
    body: Grid, names: Sequence[str], options: ReadOptions, columns: list[int]
) -> list[TableLocus]:
    warn(
        f"{body.name}: 0, 0.5 and 1 were read as the genotypes of diploids. If the rows are "
        "populations, give markers='frequencies'."
    )
    dosages = {0: "0", 0.5: "1", 1: "2"}
    words = [
        word if (share := _share(word)) is None else dosages.get(share, word) for word in body.words
    ]
    return find_table_loci(replace(body, words=words), names, options, Choice(columns))


def read_by_allele(body: Grid, names: Sequence[str], options: ReadOptions) -> Parsed | None:
    """A table with a row for each allele: of one population, or with a column for each."""
    simple = [simplified(name) for name in names]
    locus = next((j for j, name in enumerate(simple) if LOCUS(name)), None)
    if locus is None or not any(map(_is_fraction, body.words)):
        return None
    allele = next((j for j, name in enumerate(simple) if name in ("allele", "alleles")), None)
    alleles = ["1"] * body.height if allele is None else body.text(allele)
    titles = [f"{a}.{b.replace('.', '_')}" for a, b in zip(body.text(locus), alleles, strict=True)]
    has_fractions = np.asarray(body.holds(_is_fraction).any(axis=0))
    value = next(
        (j for j, name in enumerate(simple) if _FREQUENCY(name) and has_fractions[j]), None
    )
    if value is not None:
        pop = next((j for j in (find_pop(names), find_id(names), 0) if j is not None), 0)
        pops = ["all"] * body.height if pop in (locus, allele, value) else body.text(pop)
        return _spread(body.take([value]).with_hints(options.hints), pops, titles)
    is_share = body.holds(lambda w: cells.is_missing(w) or _share(w) is not None).all(axis=0)
    at = [j for j in np.flatnonzero(is_share).tolist() if j not in (locus, allele) and names[j]]
    if locus > 1 or 2 * has_fractions[at].sum() <= len(names) - 2:
        return None
    warn(f"{body.name} was read as allele frequencies, of {name_some(names[j] for j in at)}.")
    values = _frequencies(body.take(at))
    columns = zip(made_unique(titles), values, strict=True)
    return Parsed(
        labelled([names[j] for j in at]), [pl.Series(*own, nan_to_null=True) for own in columns]
    )


def _spread(values: Grid, pops: list[str], titles: list[str]) -> Parsed:
    """An allele that a population does not list is absent there, if it lists the locus."""
    rows = pl.DataFrame({"pop": pops, "title": titles, "value": _frequencies(values)[:, 0]})
    if (again := ~rows.select(pl.struct("pop", "title").is_first_distinct()).to_series()).any():
        raise values.refuse(
            again.to_numpy()[:, None],
            "is a second frequency of this allele in its population. Put the populations in a "
            "column called pop.",
        )
    ids, names = ({x: k for k, x in enumerate(dict.fromkeys(own))} for own in (pops, titles))
    locus_of = np.unique([split_allele(name)[0] for name in names], return_inverse=True)[1]
    i, j = np.array([ids[pop] for pop in pops]), np.array([names[title] for title in titles])
    is_listed = np.zeros((len(ids), locus_of.max() + 1), dtype=bool)
    is_listed[i, locus_of[j]] = True
    table = np.where(is_listed[:, locus_of], 0.0, np.nan)
    table[i, j] = rows["value"]
    columns = [pl.Series(*own, nan_to_null=True) for own in zip(names, table.T, strict=True)]
    return Parsed(labelled(list(ids)), columns)


def _share(word: str) -> float | None:
    return value if (value := cells.number(word)) is not None and 0 <= value <= 1 else None


def _is_fraction(word: str) -> bool:
    return word[:1] in "0.,123456789" and not word.isdecimal() and 0 < (_share(word) or 0) < 1


def _frequencies(grid: Grid) -> np.ndarray:
    def parse(word: str) -> float:
        if (value := _share(word)) is None and not cells.is_missing(word):
            raise cells.malformed(word, "a frequency from 0 to 1")
        return np.nan if value is None else value

    return grid.convert(parse, float)
