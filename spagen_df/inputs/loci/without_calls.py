"""Genetic data that are no calls: a matrix of distances, or populations' allele frequencies."""

import re
from collections.abc import Sequence
from itertools import groupby

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.genotypes.distance_table import DistanceTable, FrequencyTable
from spagen_df.inputs.dtypes import CALLS, LABEL, MARKER_KINDS, is_text
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.hints import Hints
from spagen_df.inputs.loci.spelling import WHOLE_NUMBERS, Census, Spelling
from spagen_df.inputs.names import is_metadata, is_sample_size, made_unique

DISTANCE_COLUMN = "genetic_distances"
_POSITION, _SQUARED, _PLAIN = "position", "squared_distances", "distances"
_ROWS_TO_TELL = 200
_ALLELE_AT_END = re.compile(r"(.+)[_ :-]([^_ :-]+)").fullmatch


def distance_column(matrix: np.ndarray, are_squared: bool) -> pl.Series:
    """Each row keeps its position in the matrix, so that rows can be filtered and sorted."""
    fields = {_POSITION: np.arange(len(matrix)), _SQUARED if are_squared else _PLAIN: matrix}
    return pl.DataFrame([pl.Series(*field) for field in fields.items()]).to_struct(DISTANCE_COLUMN)


def kind_of(column: pl.Series) -> str | None:
    """For a column that `decide_loci` lists: "distances", "frequencies", or None for calls."""
    if column.dtype == pl.Struct:
        return "distances"
    return "frequencies" if column.dtype.is_numeric() and column.dtype != pl.UInt8 else None


def find_without_calls(
    columns: Sequence[pl.Series], hints: Hints, forced: bool, source: str | None
) -> list[str]:
    """The column of distances, or those of frequencies. There are none among genotypes.

    A guess is announced under the name of the `source`, if there is one.
    """
    if any(column.name == DISTANCE_COLUMN and column.dtype == pl.Struct for column in columns):
        return [DISTANCE_COLUMN]
    is_told = hints.markers == "frequencies"
    if hints.overrule_dtypes and not is_told:
        return []
    floats = [column for column in columns if column.dtype.is_float()]
    if not floats or any(c.dtype in MARKER_KINDS or c.dtype == CALLS for c in columns):
        return []
    columns = [c for c in columns if forced or not _describes_population(c.name)]
    values = pl.concat([c.cast(pl.Float64) for c in floats], rechunk=False).drop_nans()
    has_fractions = values.is_between(0, 1, "none").any()
    if not has_fractions and not (is_told or _is_of_fixed_alleles(floats, values)):
        return []
    shares = [c for c in columns if c.dtype.is_numeric() and _are_shares(c)]
    dotted = [c for c in shares if "." in c.name and c.dtype.is_float()]
    shares = dotted if 2 * len(dotted) >= len(shares) and not forced else shares
    names = [column.name for column in shares]
    others = [c.head(_ROWS_TO_TELL) for c in columns if c.name not in set(names)] if shares else []
    others = [c for c in others if (is_text(c.dtype) or c.dtype.is_numeric()) and c.dtype != LABEL]
    n_fractions = sum(bool(c.is_between(0, 1, "none").any()) for c in shares)
    if not shares or (forced and others):
        return []
    if not is_told and shares is not dotted and 4 * n_fractions < len(shares):
        return []  # bands, beside a proportion
    if not is_told and not outnumber_loci(len(shares), Grid.of_columns(others) if others else None):
        return []
    if source and not is_told and not forced and shares is not dotted:
        warn_of_frequencies(source, names)
    return names


def _describes_population(name: str) -> bool:
    return is_sample_size(name) or ("." not in name and is_metadata(name))


def _is_of_fixed_alleles(floats: list[pl.Series], values: pl.Series) -> bool:
    """Populations may all be fixed. Bands that pandas made floats do not add up to 1 by locus."""
    if not all("." in c.name for c in floats[-2:]) or not values.is_in([0.0, 1.0]).all():
        return False
    last = [c for c in floats if c.name.rpartition(".")[0] == floats[-1].name.rpartition(".")[0]]
    return bool(pl.DataFrame(last).drop_nulls().sum_horizontal().eq(1).all())


def _are_shares(column: pl.Series) -> bool:
    return bool(column.cast(pl.Float64).drop_nans().is_between(0, 1).all())


def outnumber_loci(n_shares: int, others: Grid | None) -> bool:
    """Whether shares are a table's genetic data. Beside genotypes, they are ancestries or such."""
    if others is None or not others.width:
        return True
    s, census = Spelling, Census(others)
    could_be_loci = census.share(*WHOLE_NUMBERS, s.BASE, s.BASES) > 0.75
    return bool(n_shares > could_be_loci.sum() and not (census.share(s.SEPARATED) > 0.5).any())


def warn_of_frequencies(source: str, names: Sequence[str]) -> None:
    warn(
        f"{source}: the columns {name_some(names)} were read as the allele frequencies of "
        "populations, one to a row. To confirm it, or to leave some out, name them with loci=."
    )


def table_of(columns: Sequence[pl.Series]) -> DistanceTable:
    """Of the columns that `find_without_calls` has found."""
    if kind_of(columns[0]) == "frequencies":
        table = named_by_allele(columns)
        loci, alleles = zip(*map(split_allele, table.columns), strict=True)
        values = table.to_numpy().T
        return FrequencyTable.of(values, np.array(loci, object), np.array(alleles, object))
    fields = columns[0].struct.unnest()
    position, rows = fields[_POSITION], fields.to_series(1)
    if position.has_nulls() or position.is_duplicated().any():
        raise InputError(
            f"The column {DISTANCE_COLUMN!r} is empty or repeated in some rows. It must come from "
            "one matrix, with each individual once."
        )
    matrix = np.array(rows.to_list()) if rows.dtype == pl.List else rows.to_numpy()
    matrix = matrix[:, position.to_numpy()]
    return DistanceTable(matrix if rows.name == _SQUARED else matrix**2, rows.name == _SQUARED)


def named_by_allele(columns: Sequence[pl.Series]) -> pl.DataFrame:
    """Frequencies as floats, in columns that are all called `locus.allele`."""
    values = pl.DataFrame(list(columns)).cast(pl.Float64).to_numpy()
    names = made_unique(allele_names([column.name for column in columns], values))
    return pl.DataFrame(values, names, orient="row", nan_to_null=True)


def allele_names(titles: list[str], values: np.ndarray) -> list[str]:
    """Neighbours such as A_141 and A_145 are a locus if they add up to no more than 1.

    Any other column without a dot is a locus of its own.
    """
    parts = [m.groups() if "." not in x and (m := _ALLELE_AT_END(x)) else (x, "") for x in titles]
    names, start = [], 0
    for stem, group in groupby(parts, key=lambda part: part[0]):
        stop = start + len(alleles := [allele for _, allele in group])
        is_locus = len(alleles) > 1 and np.nansum(values[:, start:stop], axis=1).max() < 1.03
        own = [x if "." in x else f"{x}.1" for x in titles[start:stop]]
        names += [f"{stem}.{allele}" for allele in alleles] if is_locus and all(alleles) else own
        start = stop
    return names


def split_allele(name: str) -> tuple[str, str]:
    locus, _, allele = name.rpartition(".")
    return locus, allele


def needs_genotypes(kind: str) -> InputError:
    what = {
        "distances": "a matrix of genetic distances",
        "frequencies": "a table of the allele frequencies of populations",
    }[kind]
    return InputError(
        f"This needs the genotypes of individuals, and the data are {what}. That goes through the "
        "correlogram, the Mantel test, PCA, spatial PCA and the report."
    )
