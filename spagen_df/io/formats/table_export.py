"""Writing a frame as a plain table, which must read back as it was."""

import warnings
from dataclasses import replace
from pathlib import Path

import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warn
from spagen_df.inputs.dtypes import DOSAGE, MARKER_KINDS, is_text
from spagen_df.inputs.grid import Grid
from spagen_df.inputs.loci.choice import Choice
from spagen_df.inputs.loci.frame import decide_loci
from spagen_df.inputs.loci.without_calls import kind_of
from spagen_df.io.options import ReadOptions
from spagen_df.io.output import separator_for, write_csv, write_rows
from spagen_df.io.tables.parquet import save_parquet
from spagen_df.io.tables.table_loci import find_table_loci

_TRIED = 300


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
    meant = {
        c.name: _kind(c) for c in columns if c.name in is_locus and c.count() and not kind_of(c)
    }
    if not meant or len(loci) > len(is_locus & set(frame.columns)):
        return
    grid = replace(Grid.of_columns(columns), titles=None)
    try:
        with warnings.catch_warnings(action="ignore", category=SpagenWarning):
            back = find_table_loci(grid, [c.name for c in columns], ReadOptions(), Choice())
    except InputError:
        back = []
    found = {x.calls.name: _kind(x.calls) for x in back if x.calls.count()}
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
