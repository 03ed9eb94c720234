"""Plain tables, wide or long: as text, as a worksheet, or as Parquet."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warn
from spagen_df.inputs.dtypes import DOSAGE, MARKER_KINDS, is_text
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.coding import Hints
from spagen_df.inputs.loci.frame import decide_loci
from spagen_df.inputs.names import find_id, has_role
from spagen_df.io.formats.format import FileReader, Format, TextReader, Writer
from spagen_df.io.options import SHOWN_LOCI, SHOWN_ROWS, Parsed, ReadOptions, first_cells
from spagen_df.io.output import separator_for, write_csv, write_rows
from spagen_df.io.tables.individuals import (
    individuals_of_frame,
    labelled,
    read_individuals,
)
from spagen_df.io.tables.long_table import find_long_columns, read_long_table
from spagen_df.io.tables.parquet import is_parquet, load_parquet, save_parquet
from spagen_df.io.tables.wide_table import find_table_loci, no_loci, split_table
from spagen_df.io.text.document import Document

_TRIED = 300
_CALLS_BELOW = re.compile(r"\w+[/|]\w+").match
_LOCI_IN_ROWS = re.compile(r"(?i)(markers?|locus|snps?|rs#|#?chr(om)?)[ _.]?(name|id)?").fullmatch


def is_table(document: Document) -> bool:
    """Whether rows of several cells follow each other. `read_table` then asks for a header."""
    return len(document.rows) > 1 and (
        bool(np.median(document.rows.widths) > 1) or _CALLS_BELOW(document.head[-1]) is not None
    )


def read_table(document: Document, options: ReadOptions) -> Parsed:
    names, body = split_table(document.rows)
    if columns := find_long_columns(names):
        return read_long_table(body, names, columns, options)
    if _LOCI_IN_ROWS(names[0]) and options.loci is None and not any(map(has_role, names)):
        raise InputError(
            f"{body.name}: the first column, {names[0]!r}, suggests that the rows are loci. "
            "Transpose the table; or, if the rows are individuals, call that column 'id'."
        )
    names, body = _without_dominance(names, body)
    if not (loci := find_table_loci(body, names, options)):
        raise no_loci(body.name, names)
    others = sorted(set(range(body.width)).difference(*(columns for columns, _ in loci)))
    individuals = read_individuals(body.take(others), [names[j] for j in others], options)
    if "pop" in individuals and 0 < (individuals["pop"] == "NA").sum() < body.height:
        warn(f"{body.name}: 'NA' was read as a population's name. Leave unknown ones empty.")
    first = [first_cells(body.take(at), len(at))[0] for at, _ in loci[:SHOWN_LOCI]]
    return Parsed(individuals, [locus for _, locus in loci], first, _id_title(names))


def _id_title(names: list[str]) -> str | None:
    return None if (at := find_id(names[:_TRIED])) is None else names[at]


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
    if plain.width < 100 and (columns := find_long_columns(plain.columns)):
        grid = Grid.of_columns(plain.get_columns(), name)
        return read_long_table(grid, plain.columns, columns, options)
    loci, coded = decide_loci(
        frame,
        options.loci,
        options.coordinate_names,
        options.hints,
        name,
        keeps_spelling and options.hints == Hints(),
    )
    if not loci.names:
        raise no_loci(name, frame.columns)
    is_locus = set(loci.names)
    rest = pl.DataFrame([column for column in coded if column.name not in is_locus])
    individuals = (
        individuals_of_frame(rest, name, options) if rest.width else labelled([None] * frame.height)
    )
    found, parts = [column for column in coded if column.name in is_locus], loci.columns_by_locus()
    corners = [
        [frame[c].head(SHOWN_ROWS) for c in parts.get(x.name, [x.name])] for x in found[:SHOWN_LOCI]
    ]
    first = [first_cells(Grid.of_columns(c), len(c))[0] for c in corners]
    return Parsed(individuals, found, first, _id_title(rest.columns))


def write_table(frame: pl.DataFrame, path: Path) -> None:
    ending = path.suffix.lower()
    if ending == ".parquet":
        return save_parquet(frame, path)
    with warnings.catch_warnings(
        action="ignore", category=SpagenWarning
    ):  # the cells stay as they are
        loci = decide_loci(frame)[0].names
    frame = _unambiguous(frame, [locus for locus in loci if locus in frame.schema])
    _warn_if_misread(frame, loci)
    if ending == ".xlsx":
        write_rows([list(frame.columns), *map(list, frame.iter_rows())], path)
    else:
        write_csv(frame, path, separator_for(path))


def _warn_if_misread(frame: pl.DataFrame, loci: list[str]) -> None:
    """A table has no dtypes. Its first columns and its last are read back, as a trial."""
    columns = frame.get_columns()
    columns = columns if len(columns) <= 2 * _TRIED else [*columns[:_TRIED], *columns[-_TRIED:]]
    columns = [c for c in columns if is_text(c.dtype) or c.dtype.is_numeric()]
    is_locus = set(loci)
    meant = {c.name: _kind(c) for c in columns if c.name in is_locus and c.count()}
    if not meant or len(loci) > len(is_locus & set(frame.columns)):
        return
    grid = replace(Grid.of_columns(columns), titles=None)
    try:
        with warnings.catch_warnings(action="ignore", category=SpagenWarning):
            back = find_table_loci(grid, [c.name for c in columns], ReadOptions())
    except InputError:
        back = []
    found = {locus.name: _kind(locus) for _, locus in back if locus.count()}
    if wrong := [name for name in meant | found if meant.get(name) != found.get(name)]:
        kinds = set(meant.values())
        options = f"loci= and markers={kinds.pop()!r}" if len(kinds) == 1 else "loci="
        warn(
            f"A table does not show what {name_some(wrong)} are, and they may be read back as "
            f"another kind of column. Write Parquet, or read the table with {options}."
        )


def _kind(locus: pl.Series) -> str:
    return MARKER_KINDS.get(locus.dtype, "codominant")


def _unambiguous(frame: pl.DataFrame, loci: list[str]) -> pl.DataFrame:
    """Among loci of other kinds, a column of 0, 1 and 2 would be read back as metadata."""
    dtypes = frame.schema
    kinds = {dtypes[locus] for locus in loci}
    if len(kinds) < 2:
        return frame
    spelled = pl.Series(["A/A", "A/B", "B/B"])
    snps = {locus for locus in loci if dtypes[locus] == DOSAGE}
    return pl.DataFrame([spelled.gather(c).alias(c.name) if c.name in snps else c for c in frame])


FORMAT = Format(
    "table",
    text=TextReader(is_table, read_table),
    file=FileReader(is_parquet, read_parquet),
    writer=Writer(write_table, (".csv", ".tsv", ".txt", ".xlsx", ".parquet")),
)
