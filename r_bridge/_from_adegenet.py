"""From adegenet's genind, genpop and genlight to a frame."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from r_bridge._columns import unpack
from r_bridge._memo import Memo
from r_bridge._names import unused
from r_bridge._session import RObject, call, fetch, require_r_object
from r_bridge._to_adegenet import GENE_COPIES
from spagen_df import DOMINANT, HAPLOID, InputError
from spagen_df.errors import name_some, warn
from spagen_df.inputs.annotations import FilePath
from spagen_df.inputs.cells import UNLISTED
from spagen_df.inputs.dtypes import DOSAGE, METADATA_NAMES, SEQUENCE_COLUMN
from spagen_df.inputs.places.coordinates import axis_of

_COORDINATE_ITEMS = ("xy", "latlong", "latlon", "coords")


def from_genind(obj: RObject) -> pl.DataFrame:
    """A `genind`, `genlight` or `genpop` as a frame.

    Whatever in `other` and `strata` has a value for each individual or population becomes a
    column, and a warning names the rest. A genpop gives allele frequencies, a row a population.

    Parameters
    ----------
    obj : rpy2 object
        A `genind`, `genlight` or `genpop`.

    Returns
    -------
    polars.DataFrame
        As `spagen_df.read` gives.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> r_bridge.from_genind(r_bridge.to_genind(sg.load_example())).columns[:4]
    ['id', 'pop', 'x', 'y']
    """
    require_r_object(obj, "a genind, genpop or genlight")
    frame, left_out = _convert(obj)
    if left_out:
        warn(f"Left out, since a frame has no place for them: {name_some(left_out, 12)}.")
    return frame


def load_dataset(name: str) -> pl.DataFrame:
    """One of adegenet's data sets, such as "rupica" or "spcaIllus$dat3", without its extras.

    Parameters
    ----------
    name : str
        The data set, with `$` before the name of a part.

    Returns
    -------
    polars.DataFrame
        As `spagen_df.read` gives.

    Examples
    --------
    >>> import r_bridge
    >>> r_bridge.load_dataset("rupica").height
    335
    """
    return _convert(call("load_dataset", str(name)))[0]


def read_r(path: FilePath, name: str | None = None) -> pl.DataFrame:
    """The genind, genlight or genpop in an .rds or .RData file; of several, the one named.

    R's files can carry code, so read only those you trust.

    Parameters
    ----------
    path : str or path
        An .rds or .RData file.
    name : str, optional
        The object, if the file holds several.

    Returns
    -------
    polars.DataFrame
        As `spagen_df.read` gives.

    Examples
    --------
    >>> import pathlib, tempfile, r_bridge, spagen_df as sg
    >>> from rpy2.robjects import r
    >>> path = pathlib.Path(tempfile.mkdtemp(), "plants.rds")
    >>> _ = r["saveRDS"](r_bridge.to_genind(sg.load_example()), str(path))
    >>> r_bridge.read_r(path).height
    300
    """
    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"{path} is not a file. Check the path.")
    return from_genind(call("read_file", str(file.resolve()), name))


def _convert(obj: RObject) -> tuple[pl.DataFrame, list[str]]:
    given = fetch("describe", obj)
    memo, left_out = Memo.read(given["memo"]), list(given["left_out"] or [])
    dtypes, n = memo.dtypes(), len(given["counts"])
    given["locus"] = [memo.loci.get(name, name) for name in given["locus"]]
    labels = [pl.Series("id", given["ids"] or [str(k + 1) for k in range(n)], dtype=pl.String)]
    if given["pop"] is not None:
        labels.append(pl.Series("pop", given["pop"], dtype=pl.String))

    kind = given["kind"][0]
    if SEQUENCE_COLUMN in dtypes and not set(given["locus"]) & set(dtypes):
        loci = []  # the sites of an alignment, which itself is among the metadata
    elif kind == "populations":
        loci = list(_frequencies(given, memo))
    elif kind == "bands":
        pairs = zip(given["locus"], given["counts"].T, strict=True)
        loci = [_whole(name, band).cast(pl.String).cast(DOMINANT) for name, band in pairs]
    else:
        tables = _snp_tables(given) if kind == "snps" else _locus_tables(given)
        loci = [_locus(*table, given, memo, dtypes, left_out) for table in tables]

    taken = {"id", "pop"} if dtypes else set(METADATA_NAMES)  # or the locus would pass for metadata
    loci = [column.alias(unused(column.name, taken)) for column in loci]
    labels += _metadata(given["columns"], memo, labels + loci)
    return memo.restore(pl.DataFrame(labels + loci)), left_out


def _locus_tables(given: dict[str, Any]) -> Iterator[tuple[str, list[str], np.ndarray]]:
    """Each locus's name, its alleles, and their counts."""
    start = 0
    for locus, run in groupby(given["locus"]):
        stop = start + len(list(run))
        yield locus, given["allele"][start:stop], given["counts"][:, start:stop]
        start = stop


def _snp_tables(given: dict[str, Any]) -> Iterator[tuple[str, list[str], np.ndarray]]:
    for k, (locus, second) in enumerate(zip(given["locus"], given["counts"].T, strict=True)):
        alleles = given["allele"][k].split("/") if given["allele"] else ["0", "1"]
        yield locus, alleles, np.column_stack([given["ploidy"] - second, second])


def _locus(
    name: str,
    alleles: list[str],
    counts: np.ndarray,
    given: dict[str, Any],
    memo: Memo,
    dtypes: dict[str, pl.DataType],
    left_out: list[str],
) -> pl.Series:
    alleles = [memo.alleles.get(allele, allele) for allele in alleles]
    is_snp = given["kind"] == ["snps"] and not dtypes and alleles == ["0", "1"]
    if dtypes.get(name) == DOSAGE or (is_snp and np.all(given["ploidy"] == 2)):
        return _whole(name, counts @ [allele == "1" for allele in alleles]).cast(DOSAGE)

    typed = ~np.isnan(counts).any(axis=1)
    unlisted = np.maximum(given["ploidy"] - counts.sum(axis=1), 0) * (not memo.ploidy_varies)
    copies = np.column_stack([counts, unlisted])[typed].astype(int)
    distinct, which = np.unique(copies, axis=0, return_inverse=True)
    spellings = ["/".join(np.repeat([*alleles, UNLISTED], row)) for row in distinct]
    calls = np.full(len(counts), None, dtype=object)
    calls[typed] = np.array(spellings, dtype=object)[which.ravel()]
    column = pl.Series(name, calls.tolist(), dtype=pl.String)
    if name in dtypes:
        return column

    unseen = [a for a, count in zip(alleles, copies.sum(axis=0), strict=False) if count == 0]
    if np.all(given["ploidy"] == 1):
        left_out += [f"{name}.{allele} (no carrier)" for allele in unseen]
        return column.cast(HAPLOID)
    if unseen:  # kept as calls that the dtype allows and no one has
        return column.cast(pl.Enum(sorted({*spellings, *(f"{a}/{a}" for a in unseen)})))
    return column


def _frequencies(given: dict[str, Any], memo: Memo) -> Iterator[pl.Series]:
    totals = {}
    for locus, alleles, counts in _locus_tables(given):
        totals[locus] = np.nansum(counts, axis=1).astype(int)
        shares = counts / np.where(totals[locus] > 0, totals[locus], np.nan)[:, None]
        for allele, share in zip(alleles, shares.T, strict=True):
            yield pl.Series(f"{locus}.{allele}", share, nan_to_null=True)
    yield pl.DataFrame(totals).to_struct(GENE_COPIES)


def _whole(name: str, values: np.ndarray) -> pl.Series:
    return pl.Series(name, values, nan_to_null=True).cast(pl.Int64)


def _metadata(packed: tuple[Any, ...], memo: Memo, others: list[pl.Series]) -> list[pl.Series]:
    """Coordinates first. A column that repeats another is kept once, and a namesake renamed."""
    columns, taken = [], {column.name for column in others}
    known = {column.name: column for column in others}
    for item, run in groupby(
        sorted(packed, key=lambda column: column["item"][0] not in _COORDINATE_ITEMS),
        key=lambda column: column["item"][0],
    ):
        parts = list(run)
        names = [(part["name"] or [f"{item}_{k + 1}"])[0] for k, part in enumerate(parts)]
        if item == "xy" and len(parts) == 2 and not memo.coords:
            axes = [axis_of(name) for name in names]
            names = [str(a) for a in axes] if set(axes) == {"lon", "lat"} else ["x", "y"]
        for name, part in zip(names, parts, strict=True):
            column = unpack(name, part)
            if name not in known or not column.equals(known[name]):
                columns.append(column.alias(unused(name, taken)))
                known[columns[-1].name] = columns[-1]
    return columns
