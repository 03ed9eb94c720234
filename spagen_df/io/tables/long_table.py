"""Long tables: one row for each individual and locus, or for each gene copy."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.grid import BLANK, Codes, Grid, Mask
from spagen_df.inputs.loci.alleles import missing_codes
from spagen_df.inputs.loci.calls import Calls, parse_alleles
from spagen_df.inputs.loci.coding import HIGHEST_PLOIDY
from spagen_df.inputs.loci.table import read_table_loci
from spagen_df.inputs.names import find_id, find_pop, simplified
from spagen_df.inputs.places.coordinates import axis_of
from spagen_df.io.options import SHOWN_LOCI, SHOWN_ROWS, Column, Parsed, ReadOptions
from spagen_df.io.tables.individuals import declared_columns, read_columns

LOCUS = re.compile(r"(locus|loci|marker|snp|variant)(name|id)?").fullmatch
_ALLELE = re.compile(r"(allele|al|a)[1-9ab]|allele").fullmatch
_GENEMAPPER = {"samplefile", "panel", "dye"}
_CALL = re.compile(r"genotypes?|geno|gt|call|alleles|dosage|value").fullmatch


def find_long_columns(
    names: list[str], ids: int | None = None
) -> tuple[int, int, list[int]] | None:
    """The columns of ids, of locus names and of genotypes, if the table is long."""
    simple = [simplified(name) for name in names[:100]]
    loci = [j for j, name in enumerate(simple) if LOCUS(name)]
    values = [j for j, name in enumerate(simple) if _ALLELE(name)]
    values = values or [j for j, name in enumerate(simple) if _CALL(name)][:1]
    if not loci or not values:
        return None
    ids = (find_id(names[:100]) or 0) if ids is None else ids
    return None if ids in (loci[0], *values) else (ids, loci[0], values)


def _in_order_seen(keys: Codes) -> tuple[Codes, Codes]:
    """The row where each distinct key first comes, and each row's key, counted in that order."""
    _, first, positions = np.unique(keys, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[positions]


def read_long_table(
    body: Grid, names: list[str], columns: tuple[int, int, list[int]], options: ReadOptions
) -> Parsed:
    id_at, locus_at, values = columns
    keys = body.take([id_at, locus_at])
    if (unnamed := keys.codes == BLANK).any():
        raise keys.refuse(unnamed, "is empty, but each row needs its individual and its locus.")
    # Populations often number their individuals alike.
    pop_at = declared_columns(names, body.columns, options).get("pop", find_pop(names))
    pops = 0 if pop_at is None else body.codes[:, pop_at].astype(np.int64) * len(body.words)
    first_rows, individual = _in_order_seen(body.codes[:, id_at].astype(np.int64) + pops)
    locus_rows, locus = _in_order_seen(body.codes[:, locus_at])
    shape = (len(first_rows), len(locus_rows))
    if shape[0] * shape[1] > max(100 * body.height, 10**7):
        raise InputError(
            f"{body.name}: {body.height:,} rows are too few for {shape[0]:,} individuals at "
            f"{shape[1]:,} loci. Check the columns {name_some([names[id_at], names[locus_at]])}."
        )
    has_copies = [simplified(names[j]) for j in values] == ["allele"]
    slot = individual * shape[1] + locus
    if (
        not has_copies
        and not (needed := _without_reruns(body.take(values).with_hints(options.hints), slot)).all()
    ):
        return read_long_table(body.take_rows(np.flatnonzero(needed)), names, columns, options)
    copy = pl.Series(slot).to_frame("k").select(pl.int_range(pl.len()).over("k")).to_numpy()[:, 0]
    if (repeated := copy >= (HIGHEST_PLOIDY if has_copies else 1)).any():
        raise keys.take([0]).refuse(
            repeated[:, None],
            "comes again for this locus, differently. Keep one row, or name a column that tells "
            "the runs apart with id=.",
        )
    locus_names = body.take_rows(locus_rows).text(locus_at)
    # GeneMapper exports as many columns of alleles as it is asked for.
    filled = [j for k, j in enumerate(values) if k < 2 or body.filled[j]]
    ploidy = int(copy.max()) + 1 if has_copies else len(filled)
    genes = body.take(filled).with_hints(options.hints)
    if ploidy > 1:
        alleles, codes = parse_alleles(genes)
        wide = np.full((*shape, ploidy), len(alleles), dtype=np.int32)
        wide[(individual, locus, copy) if has_copies else (individual, locus)] = codes.squeeze()
        calls = Calls.of_alleles([*alleles, ""], wide)
        calls = calls.without(missing_codes(calls, genes))
        if _GENEMAPPER & set(map(simplified, names)) and options.ploidy in (None, 2):
            calls = _as_genemapper_writes(calls)
        loci = calls.as_spelt(genes).as_loci(locus_names, genes)
    else:
        loci = _spread_calls(genes, individual, locus, locus_names)

    others = [j for j in range(body.width) if j != locus_at and j not in values]
    differs = body.codes[:, others] != body.codes[:, others][first_rows[individual]]
    is_axis = np.array([axis_of(names[j]) is not None for j in others])
    if (differs & is_axis).any():
        raise body.take(others).refuse(
            differs & is_axis, "differs from the individual's first row."
        )
    kept = [j for j, varies in zip(others, differs.any(axis=0), strict=True) if not varies]
    if left_out := [names[j] for j in others if j not in kept]:
        warn(f"{body.name}: {name_some(left_out)} vary within individuals, and were left out.")
    titles = ["id" if j == id_at and options.id is None else names[j] for j in kept]
    individuals, listed = read_columns(body.take(kept).take_rows(first_rows), titles, options)
    roles = {j: "left out" for j in others if j not in kept}
    roles |= {locus_at: "names of the loci", **dict.fromkeys(values, "calls")}
    listed += [Column(int(body.columns[j]), names[j], role) for j, role in roles.items()]
    name_of = dict(zip(body.columns.tolist(), names, strict=True))
    listed = [replace(column, name=name_of[column.number]) for column in listed]
    first = _first_cells(body.take(filled), individual, locus)
    return Parsed(individuals, loci, first, columns=listed)


def _first_cells(calls: Grid, individual: Codes, locus: Codes) -> list[list[str]]:
    found = [
        [""] * min(SHOWN_ROWS, individual.max() + 1)
        for _ in range(min(SHOWN_LOCI, locus.max() + 1))
    ]
    for row in np.flatnonzero((individual < SHOWN_ROWS) & (locus < SHOWN_LOCI)).tolist():
        words = [
            found[locus[row]][individual[row]],
            *(calls.words[code] for code in calls.codes[row]),
        ]
        found[locus[row]][individual[row]] = " ".join(filter(None, words))
    return found


def _without_reruns(calls: Grid, slot: Codes) -> Mask:
    """The rows to keep: of those for one call, not the empty ones, nor any that say the same."""
    if len(np.unique(slot)) == len(slot):
        return np.ones(len(slot), dtype=bool)
    is_blank = calls.holds(lambda word: cells.is_missing(word) or word == "0")
    said = pl.DataFrame(np.sort(np.where(is_blank, BLANK, calls.codes), axis=1), orient="row")
    is_typed = pl.lit(pl.Series(~is_blank.all(axis=1)))
    rows = said.with_columns(slot=pl.Series(slot))
    is_new = rows.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()
    has_typed = (
        rows.with_columns(typed=is_typed)
        .select(pl.col("typed").any().over("slot"))
        .to_series()
        .to_numpy()
    )
    needed = is_new & (~is_blank.all(axis=1) | ~has_typed)
    if not needed.all():
        warn(
            f"{calls.name}: lines {name_some(calls.lines[~needed])} are reruns that are empty or "
            "agree with another, and were left out."
        )
    return np.asarray(needed)


def _as_genemapper_writes(calls: Calls) -> Calls:
    """One peak is a homozygote, unless the data are haploid or polyploid."""
    if not calls.are_of_diploids:
        return calls
    return calls.trimmed().doubled()


def _spread_calls(
    calls: Grid, individual: Codes, locus: Codes, names: list[str]
) -> list[pl.Series]:
    """Read one column of calls as a wide table's loci are read."""
    calls.parse(lambda word: cells.is_missing(word) or cells.separated_call(word))
    codes = np.zeros((individual.max() + 1, len(names)), dtype=calls.codes.dtype)
    lines = np.zeros(codes.shape, dtype=np.int64)
    codes[individual, locus], lines[individual, locus] = calls.codes[:, 0], calls.lines
    wide = replace(calls, codes=codes, lines=lines, columns=calls.columns.repeat(len(names)))
    loci: dict[int, pl.Series] = {}
    for reading in read_table_loci(
        wide, [f"{j} of the loci" for j in range(len(names))], forced=True
    ):
        titles = [names[j] for j in reading.coding.columns]
        named = replace(reading, coding=replace(reading.coding, loci=titles))
        loci.update(zip(reading.coding.columns, named.columns(), strict=True))
    return [loci[j] for j in range(len(names))]
