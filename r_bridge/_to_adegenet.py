"""From a frame to adegenet's genind, genpop and genlight."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from r_bridge import _memo
from r_bridge._columns import pack_frame
from r_bridge._memo import Memo
from r_bridge._names import without_dots
from r_bridge._session import RObject, call, wrapped
from spagen_df import DOMINANT, InputError
from spagen_df.errors import name_some
from spagen_df.genotypes.counts import PLACEHOLDER, Genotypes
from spagen_df.inputs.annotations import Loci
from spagen_df.inputs.cells import allele_order, parse_call
from spagen_df.inputs.dtypes import DOSAGE, SEQUENCE_COLUMN, is_text
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.runtime.memory import require_memory

GENE_COPIES = "gene_copies"  # in a table of populations: a struct with a field for each locus


def to_genind(
    df: GenotypeData, *, loci: Loci = None, coords: Sequence[str] | None = None
) -> RObject:
    """A frame as an adegenet `genind`.

    Coordinates go to `other(x)$xy`, and each metadata column to `other(x)` under its name.
    Dominant bands give an object of type "PA", and an alignment its polymorphic sites.

    Parameters
    ----------
    df : frame
        One row for each individual.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.
    coords : list of str, optional
        The coordinate columns. Names such as lon and lat mean degrees.

    Returns
    -------
    rpy2 object
        Of class `genind`.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> df = sg.load_example()
    >>> r_bridge.from_genind(r_bridge.to_genind(df)).equals(df)
    True
    """
    return wrapped(call("make_genind", _describe(Individuals.of(df, at_least=1), loci, coords)))


def to_genlight(
    df: GenotypeData, *, loci: Loci = None, coords: Sequence[str] | None = None
) -> RObject:
    """A frame of SNPs as an adegenet `genlight`, which counts each locus's second allele.

    Parameters
    ----------
    df : frame
        One row for each individual.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.
    coords : list of str, optional
        The coordinate columns. Names such as lon and lat mean degrees.

    Returns
    -------
    rpy2 object
        Of class `genlight`.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> snps = sg.simulate.patches(n_alleles=2, random_state=0)
    >>> list(r_bridge.to_genlight(snps).rclass)
    ['genlight']
    """
    return wrapped(call("make_genlight", _describe(Individuals.of(df, at_least=1), loci, coords)))


def to_genpop(
    df: GenotypeData, *, loci: Loci = None, coords: Sequence[str] | None = None
) -> RObject:
    """An adegenet `genpop`: of individuals by `pop`, or of a table that came from a genpop.

    Parameters
    ----------
    df : frame
        One row for each individual, or for each population.
    loci : list of str or Polars selector, optional
        The locus columns. By default they are recognised.
    coords : list of str, optional
        The coordinate columns. Names such as lon and lat mean degrees.

    Returns
    -------
    rpy2 object
        Of class `genpop`.

    Examples
    --------
    >>> import r_bridge, spagen_df as sg
    >>> r_bridge.from_genind(r_bridge.to_genpop(sg.load_example()))["id"].to_list()
    ['forest', 'fragment']
    """
    individuals = Individuals.of(df, at_least=1)
    if GENE_COPIES in individuals.columns:
        return wrapped(call("make_genpop", _describe_populations(individuals, coords)))
    if "pop" not in individuals.columns or individuals.frame["pop"].has_nulls():
        raise InputError("A genpop needs a `pop` for every individual. Add it, or drop those rows.")
    return wrapped(call("pool_genind", _describe(individuals, loci, coords)))


def genind_of_alleles(
    df: GenotypeData, loci: list[str], partial_calls: bool, rows: np.ndarray | slice = slice(None)
) -> RObject:
    """For analyses: only the genotypes, with a band's two states as two alleles."""
    individuals = Individuals.of(df, at_least=1)
    marked = individuals.decide(loci)[1]
    frame = marked.select(individuals.id_column, *map(marked.get_column, loci))
    described = _describe(Individuals.of(frame, at_least=1), loci, None, partial_calls)
    # A fixed SNP or band has one allele, as it would if it were written as text.
    in_r, dtypes = without_dots(loci), frame.schema.items()
    two_states = {in_r.get(name, name) for name, dtype in dtypes if dtype in (DOSAGE, DOMINANT)}
    absent = (np.nansum(described["counts"], axis=0) == 0) & ~np.isnan(described["counts"]).all(0)
    kept = np.flatnonzero(~(absent & [name in two_states for name in described["locus"]]))
    chosen = {key: [described[key][k] for k in kept] for key in ("locus", "allele")}
    chosen |= {"counts": described["counts"][rows][:, kept], "ploidy": described["ploidy"][rows]}
    ids = individuals.ids[rows].tolist()
    return call("make_genind", {**described, **chosen, "ids": ids, "bands": False, "other": {}})


@dataclass(frozen=True)
class _Counts:
    values: np.ndarray  # rows x alleles, NaN for a missing call
    loci: list[str]  # for each allele
    alleles: list[str]


def _describe(
    individuals: Individuals, loci: Loci, coords: Sequence[str] | None, partial_calls: bool = True
) -> dict[str, Any]:
    place = coordinate_columns(individuals.columns, coords)
    names, genotypes = individuals.genotypes(loci, place, keeps_unlisted=partial_calls)
    individuals = Individuals(frame := individuals.decide(loci, place)[1])
    schema = frame.schema
    if is_alignment := names == [SEQUENCE_COLUMN]:
        genotypes = genotypes.take_loci(genotypes.n_seen_alleles > 1)
    if genotypes.n_loci == 0 or not genotypes.ploidy.any():
        raise InputError(f"{name_some(names)} hold no calls, or no variation. Check loci=.")
    ploidy = genotypes.ploidy.max(axis=0)
    memo = Memo.of(frame, place)
    memo.ploidy_varies = bool(np.any((genotypes.ploidy != ploidy) & (genotypes.ploidy > 0)))
    counts = _count(genotypes, None if is_alignment else frame)
    return {
        **_labelled(individuals, counts, [] if is_alignment else names, memo),
        "ploidy": np.where(ploidy > 0, ploidy, ploidy.max()),
        "bands": all(schema[name] == DOMINANT for name in names),
        "ploidy_varies": memo.ploidy_varies,
    }


def _count(genotypes: Genotypes, frame: pl.DataFrame | None) -> _Counts:
    """A column for every allele that is carried or declared, in the frame's own spelling."""
    n, width = genotypes.n_individuals, len(genotypes.alleles)
    require_memory(40 * n * width, f"A table of {n:,} x {width:,} in R", "Use fewer loci.")
    columns = {} if frame is None else {column.name: column for column in frame.get_columns()}
    starts = np.cumsum(genotypes.n_alleles) - genotypes.n_alleles
    rows, owners, alleles = [], [], []
    for k, (locus, start, count) in enumerate(
        zip(genotypes.loci, starts, genotypes.n_alleles, strict=True)
    ):
        row_of = {genotypes.alleles[a]: a for a in range(start, start + count)}
        row_of.pop(PLACEHOLDER, None)
        spelling, declared = _spellings(columns.get(locus))
        for allele in sorted({*row_of, *declared}, key=allele_order) or ["0"]:
            rows.append(row_of.get(allele, -1))
            owners.append(k)
            alleles.append(spelling.get(allele, allele))
    counts = np.vstack([genotypes.allele_counts(), np.zeros(n, np.uint8)])[rows]
    values = np.where(genotypes.ploidy[owners] > 0, counts, np.nan).T
    return _Counts(values, genotypes.loci[owners].tolist(), alleles)


def _spellings(column: pl.Series | None) -> tuple[dict[str, str], set[str]]:
    """How each allele is written, as 093 for 93; and the alleles that an Enum declares."""
    if column is None or not is_text(column.dtype):
        return {}, set()
    dtype = column.dtype
    calls = dtype.categories if isinstance(dtype, pl.Enum) else column.drop_nulls().unique().sort()
    written = sorted({part.strip() for c in calls for part in c.replace("|", "/").split("/")})
    spelling = {parsed[0]: part for part in written if (parsed := parse_call(part))}
    return spelling, set(spelling) if isinstance(dtype, pl.Enum) else set()


def _describe_populations(individuals: Individuals, coords: Sequence[str] | None) -> dict[str, Any]:
    frame = individuals.frame
    copies = frame[GENE_COPIES].struct.unnest()
    known = set(copies.columns)
    names = [name for name in frame.columns if name.rpartition(".")[0] in known]
    loci, _, alleles = map(list, zip(*(name.rpartition(".") for name in names), strict=True))
    totals = np.column_stack([copies[locus].to_numpy() for locus in loci])
    values = np.nan_to_num(frame.select(names).to_numpy() * totals).round()
    memo = Memo.of(frame, coordinate_columns(frame.columns, coords))
    return _labelled(individuals, _Counts(values, loci, alleles), [*names, GENE_COPIES], memo)


def _labelled(
    individuals: Individuals, counts: _Counts, used: list[str], memo: Memo
) -> dict[str, Any]:
    """The counts under names that adegenet accepts, with all the frame's other columns."""
    frame = individuals.frame
    loci, alleles = without_dots(counts.loci), without_dots(counts.alleles)
    memo.loci = {new: old for old, new in loci.items()}
    memo.alleles = {new: old for old, new in alleles.items()}
    placed = {"id", *memo.coords, *used}
    other = pack_frame(pl.DataFrame([c for c in frame.get_columns() if c.name not in placed]))
    if reserved := [name for name in ("xy", _memo.NAME) if name in other]:
        raise InputError(f"R's object needs the name {name_some(reserved)}. Rename that column.")
    return {
        "counts": counts.values,
        "locus": [loci.get(name, name) for name in counts.loci],
        "allele": [alleles.get(name, name) for name in counts.alleles],
        "ids": individuals.ids.tolist(),
        "pop": frame["pop"].cast(pl.String).to_list() if other.pop("pop", None) else None,
        "xy": pack_frame(pl.DataFrame([frame[name] for name in memo.coords])),
        "other": other,
        "memo": memo.write(),
    }
