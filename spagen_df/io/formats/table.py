"""Plain tables, wide or long: as text, as a worksheet, or as Parquet."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.display import listed
from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.hints import Hints
from spagen_df.inputs.loci.frame import decide_loci
from spagen_df.inputs.loci.left_out import could_be_loci, warn_of_left_out
from spagen_df.inputs.loci.without_calls import kind_of, named_by_allele
from spagen_df.inputs.names import find_id, has_role, simplified
from spagen_df.inputs.places.coordinates import qualified_pairs
from spagen_df.io.formats.format import FileReader, Format, TextReader, Writer
from spagen_df.io.formats.snps.plink import read_pedigree
from spagen_df.io.formats.table_export import write_table
from spagen_df.io.options import SHOWN_LOCI, SHOWN_ROWS, Column, Parsed, ReadOptions, first_cells
from spagen_df.io.tables.frequency_table import find_frequencies, read_by_allele
from spagen_df.io.tables.individuals import (
    LEADING,
    ORIGINAL_ID,
    columns_of_frame,
    declared_columns,
    in_order,
    labelled,
    read_columns,
)
from spagen_df.io.tables.long_table import LOCUS, find_long_columns, read_long_table
from spagen_df.io.tables.parquet import is_parquet, load_parquet
from spagen_df.io.tables.table_loci import choice_of, find_table_loci, no_loci
from spagen_df.io.tables.wide_table import find_header, lacks_header, name_columns, split_table
from spagen_df.io.text.document import Document

_MOST_METADATA = 300
_RAW_COLUMNS = ["FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE"]
_CALLS_BELOW = re.compile(r"\w+[/|]\w+").match
_LOCI_IN_ROWS = re.compile(r"(?i)(markers?|locus|snps?|rs#|#?chr(om)?)[ _.]?(name|id)?").fullmatch
_NAMES_A_LOCUS = re.compile(r"(?i)marker|locus|snp|rs\d").match


def is_table(document: Document) -> bool:
    """Whether rows of several cells follow each other. `read_table` then asks for a header."""
    return len(document.rows) > 1 and (
        bool(np.median(document.rows.widths) > 1) or _CALLS_BELOW(document.head[-1]) is not None
    )


def read_table(document: Document, options: ReadOptions) -> Parsed:
    rows = document.rows
    if is_bare := bool(len(rows)) and lacks_header(rows):
        body = rows.grid(start := find_header(rows))
        if len(
            long := np.flatnonzero(rows.widths[start:] > (usual := np.median(rows.spans[start:])))
        ):
            problem = "this row has more cells than the others. Look for a stray separator in it."
            raise rows.refuse(start + int(long[0]), int(usual), problem)
        rows.check_short_rows(start, len(rows), body.width)
        names = name_columns(body := body.take(np.flatnonzero(body.filled)))
        if start:
            warn(
                f"{body.name}: lines {name_some(rows.lines[:start])} fit no columns, so are unread."
            )
    else:
        names, body = split_table(rows)
    if (parsed := _read_long(body, names, options)) is not None:
        return parsed
    is_told = options.loci is not None or options.id is not None or any(map(has_role, names))
    if _LOCI_IN_ROWS(names[0]) and not is_told and not _NAMES_A_LOCUS(names[-1]):
        raise InputError(
            f"{body.name}: the first column, {names[0]!r}, suggests that the rows are loci. If so, "
            "give format='transposed'. If they are individuals, name their column with id=."
        )
    if names[: len(_RAW_COLUMNS)] == _RAW_COLUMNS and options.loci is None:
        return _read_raw(*_without_dominance(names, body), options)
    parsed = _read_wide(*_without_dominance(names, body), options, is_bare)
    if is_bare and options.loci is None:
        _announce_roles(parsed, body.name)
    return parsed


def _announce_roles(parsed: Parsed, source: str) -> None:
    numbers = [column.number for column in parsed.columns if column.role == "locus"]
    found = [f"{c.role} in column {c.number}" for c in parsed.columns if c.role in LEADING]
    found.append(f"loci from column {numbers[0]}")
    warn(
        f"{source} has no header, and was read with {listed(found)}. To overrule that, give the "
        "columns' numbers with id=, pop= and loci=."
    )


def _read_long(body: Grid, names: list[str], options: ReadOptions) -> Parsed | None:
    """A table that has a column of loci's names."""
    if (parsed := read_by_allele(body, names, options)) is not None:
        return parsed
    columns = find_long_columns(names, declared_columns(names, body.columns, options).get("id"))
    return None if columns is None else read_long_table(body, names, columns, options)


def _read_wide(names: list[str], body: Grid, options: ReadOptions, is_bare: bool = False) -> Parsed:
    if options.loci == 0:
        individuals, columns = read_columns(body, names, options)
        return Parsed(individuals, [], id_title=_id_title(names), columns=columns)
    choice, numbers = choice_of(body, names, options), body.columns.tolist()
    frequencies = (
        find_frequencies(body, names, options, choice) if not is_bare or options.markers else []
    )
    if not (loci := frequencies or find_table_loci(body, names, options, choice)):
        raise no_loci(body.name, names)
    is_locus = np.isin(np.arange(body.width), [j for locus in loci for j in locus.columns])
    others = np.flatnonzero(~is_locus)
    individuals, columns = read_columns(body.take(others), [names[j] for j in others], options)
    if kind_of(loci[0].calls) and "pop" in individuals and not individuals["id"].count():
        individuals = individuals.with_columns(id="pop")
    if choice.wanted is None and not frequencies:
        is_metadata = np.isin(numbers, [c.number or 0 for c in columns if c.role == "metadata"])
        is_metadata[list(choice.unwanted)] = False
        left_out = could_be_loci(body.with_hints(options.hints), names, is_locus, is_metadata)
        warn_of_left_out(body.name, names, numbers, is_locus, left_out)
        doubted = set(body.columns[left_out].tolist())
        columns = [
            replace(c, note="could be a locus") if c.number in doubted else c for c in columns
        ]
    if "pop" in individuals and 0 < (individuals["pop"] == "NA").sum() < body.height:
        warn(f"{body.name}: 'NA' was read as a population's name. Leave unknown ones empty.")
    columns += [Column(numbers[j], names[j], "locus", x.spelling) for x in loci for j in x.columns]
    first = [first_cells(body.take(x.columns), len(x.columns))[0] for x in loci[:SHOWN_LOCI]]
    title = next((c.name for c in columns if c.role == "id" and c.is_declared), _id_title(names))
    return Parsed(individuals, [locus.calls for locus in loci], first, title, columns, True)


def _read_raw(names: list[str], body: Grid, options: ReadOptions) -> Parsed:
    """PLINK's .raw: the six columns of a .fam file, and then dosages."""
    n_leading = len(_RAW_COLUMNS)
    loci = [f"{body.columns[n_leading]}:{body.columns[-1]}"] if body.width > n_leading else None
    parsed = _read_wide(
        names, body, replace(options, loci=loci, markers=options.markers or "dosage")
    )
    pedigree = read_pedigree(body.take(slice(n_leading)), options)
    roles = [role for role in ("id", "pop") if role in pedigree and role not in options.labels]
    roles += [ORIGINAL_ID] * ("id" in roles and ORIGINAL_ID in pedigree)
    individuals = in_order(parsed.individuals.with_columns(pedigree[roles].get_columns()))
    family, *others = sorted(parsed.columns, key=lambda column: column.number or 0)
    family = replace(family, role="pop") if "pop" in roles else family
    return replace(parsed, individuals=individuals, columns=[family, *others])


def _id_title(names: list[str]) -> str | None:
    return None if (at := find_id(names[:_MOST_METADATA])) is None else names[at]


def _without_dominance(names: list[str], body: Grid) -> tuple[list[str], Grid]:
    """PLINK's --recode AD follows each SNP, as rs1_G, with whether it is heterozygous."""
    kept = [
        j
        for j, name in enumerate(names)
        if not (name.endswith("_HET") and j and names[j - 1].startswith(name[:-3]))
    ]
    if len(kept) == len(names):
        return names, body
    warn(
        f"{body.name}: the {len(names) - len(kept):,} columns *_HET repeat the SNPs, and were left "
        "out."
    )
    return [names[j] for j in kept], body.take(kept)


def read_parquet(path: Path, options: ReadOptions) -> Parsed:
    frame, is_own = load_parquet(path)
    return read_frame(frame, str(path), options, keeps_spelling=is_own)


def read_frame(
    frame: pl.DataFrame, name: str, options: ReadOptions, keeps_spelling: bool = False
) -> Parsed:
    """Loci that a dtype marks stay as they are. The rest is read as any table is."""
    if frame.is_empty():
        raise InputError(f"{name} has no rows.")
    plain = frame.select(pl.selectors.string(include_categorical=True) | pl.selectors.numeric())
    declared = declared_columns(frame.columns, np.arange(frame.width) + 1, options)
    named = {role: frame.columns[at] for role, at in declared.items()}
    options = replace(options, id=named.get("id", options.id), pop=named.get("pop", options.pop))
    if options.loci == 0:
        places, listed = columns_of_frame(frame, name, options)
        return Parsed(places, [], columns=listed)
    if plain.width < 100 and any(LOCUS(simplified(column)) for column in plain.columns):
        parsed = _read_long(Grid.of_columns(plain.get_columns(), name), plain.columns, options)
        if parsed is not None:
            return parsed
    axes = options.coordinate_names or _qualified_axes(frame.columns)
    loci, coded = decide_loci(
        frame,
        options.loci,
        [*axes, *named.values()],
        options.hints,
        name,
        keeps_spelling and options.hints == Hints(),
    )
    if not loci.names:
        raise no_loci(name, frame.columns)
    is_locus = set(loci.names)
    rest = pl.DataFrame([column for column in coded if column.name not in is_locus])
    individuals, columns = labelled([None] * frame.height), list[Column]()
    if rest.width:
        by_name = replace(options, id=named.get("id"), pop=named.get("pop"))
        individuals, columns = columns_of_frame(rest, name, by_name)
    columns += [Column(None, column, "locus") for column in loci.columns]
    number = {column: j for j, column in enumerate(frame.columns, 1)}
    columns = [replace(column, number=number[column.name]) for column in columns]
    found, parts = [column for column in coded if column.name in is_locus], loci.columns_by_locus()
    corners = [
        [frame[c].head(SHOWN_ROWS) for c in parts.get(x.name, [x.name])]
        for x in found[:SHOWN_LOCI]
        if x.dtype != pl.Struct
    ]
    first = [first_cells(Grid.of_columns(c), len(c))[0] for c in corners]
    if kind_of(found[0]) == "frequencies":
        found = named_by_allele(found).get_columns()
    return Parsed(
        individuals, found, first, named.get("id") or _id_title(rest.columns), columns, True
    )


def _qualified_axes(names: list[str]) -> list[str]:
    return [names[j] for pair in qualified_pairs(names) for j in pair.values()]


FORMAT = Format(
    "table",
    text=TextReader(is_table, read_table),
    file=FileReader(is_parquet, read_parquet),
    writer=Writer(write_table, (".csv", ".tsv", ".txt", ".xlsx", ".parquet")),
)
