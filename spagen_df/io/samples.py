"""Join coordinates and metadata from a second table."""

import os
import warnings
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warn
from spagen_df.inputs import cells
from spagen_df.inputs.annotations import (
    FilePath,
    Frame,
)
from spagen_df.inputs.dtypes import is_text
from spagen_df.inputs.frames import to_polars
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.names import made_unique, names_a_label, simplified
from spagen_df.inputs.places.coordinates import as_numbers
from spagen_df.io.keys import Key, exact_keys, find_key
from spagen_df.io.options import Column, ReadOptions
from spagen_df.io.tables.individuals import (
    LEADING,
    Described,
    columns_of_frame,
    in_order,
    read_columns,
)
from spagen_df.io.tables.parquet import is_parquet, load_parquet
from spagen_df.io.tables.places import AXES, counts_rows
from spagen_df.io.tables.wide_table import lacks_header, split_table
from spagen_df.io.text.decoding import first_bytes, read_lines
from spagen_df.io.text.document import Document
from spagen_df.io.text.workbook import Workbook, is_workbook, read_sheets

Samples: TypeAlias = FilePath | Frame


@dataclass(frozen=True, eq=False)
class SampleTable:
    """A table whose cells are as written, from which a key is chosen, until its rows are `used`.

    Attributes
    ----------
    read : gives the typed columns, with the coordinates of the rows under a mask
    faults : for a row that cannot be read, the error
    is_only_numbered : without a header, and its first column counts the rows
    id_title : what the genotypes call their ids
    """

    name: str
    text: pl.DataFrame
    read: Callable[[Mask], Described]
    faults: Mapping[int, InputError] = field(default_factory=dict)
    is_only_numbered: bool = False
    id_title: str | None = None

    @classmethod
    def of_document(cls, document: Document, options: ReadOptions) -> Self:
        rows, faults = document.rows, dict[int, InputError]()
        if is_bare := bool(len(rows)) and lacks_header(rows):
            body = rows.grid(0)
            names = _names_for(body, options)
        else:
            names, body = split_table(rows, faults)
        titles = made_unique([name or f"column_{j + 1}" for j, name in enumerate(names)])
        text = {
            title: body.text(j)
            for j, title in enumerate(titles)
            if names[j] or not counts_rows(body.text(j))
        }
        return cls(
            document.name,
            pl.DataFrame(text),
            lambda placed: read_columns(body, names, options, placed=placed),
            {row: faults[line] for row, line in enumerate(body.lines.tolist()) if line in faults},
            is_bare and counts_rows(body.text(0)),
        )

    @classmethod
    def of_frame(cls, frame: pl.DataFrame, name: str, options: ReadOptions) -> Self:
        if frame.is_empty():
            raise InputError(f"{name} has no rows.")
        keys = [c for c in frame.get_columns() if is_text(c.dtype) or c.dtype.is_numeric()]
        text = [c.cast(pl.String).str.strip_chars() for c in keys]
        text = [
            t.str.strip_suffix(".0") if c.dtype.is_float() else t
            for c, t in zip(keys, text, strict=True)
        ]
        return cls(name, pl.DataFrame(text), partial(columns_of_frame, frame, name, options))

    @cached_property
    def unplaced(self) -> Described:
        """With null for all coordinates, so that no row can stop the search for a key."""
        with warnings.catch_warnings(action="ignore", category=SpagenWarning):
            return self.read(np.zeros(max(self.text.height, 1), dtype=bool))

    def used(self, rows: pl.Series) -> Described:
        """With the coordinates of these rows."""
        is_used = np.isin(np.arange(self.unplaced.individuals.height), rows.drop_nulls().to_numpy())
        for row, fault in self.faults.items():
            if is_used[row]:
                raise fault
        return self.read(is_used)

    def find_key(self, individuals: pl.DataFrame) -> Key | None:
        """A column that id= names is the key, if it matches at all."""
        table, columns = self.unplaced
        declared = [c.name for c in columns if c.is_declared and c.role == "id"]
        if declared and declared[0] in self.text:
            return find_key(individuals, table, self.text, declared[0], only=declared[0])
        return find_key(individuals, table, self.text, self.id_title)

    @property
    def has_coordinates(self) -> bool:
        return any(axis in self.unplaced.individuals for axis in AXES)


class Joined(NamedTuple):
    """The individuals with a table's `columns`, whether it lists each, and the key in words."""

    individuals: pl.DataFrame
    is_listed: pl.Series
    key: str
    columns: list[Column]


def _names_for(body: Grid, options: ReadOptions) -> list[str]:
    """Without a header, a first column of labels is the key and two of numbers are the place."""
    is_number = body.holds(lambda w: cells.coordinate(w) is not None or cells.is_missing(w)).all(
        axis=0
    )
    has_fractions = body.holds(lambda word: (cells.coordinate(word) or 0) % 1).any(axis=0)
    numbers, fractions = np.flatnonzero(is_number), np.flatnonzero(is_number & has_fractions)
    axes = (fractions if len(fractions) == 2 else numbers).tolist()
    if len(axes) == 3 and axes[0] == 0 and 0 not in fractions:
        del axes[0]
    if body.width == 2 and len(axes) < 2 and len(set(body.text(1))) < body.height:  # as in Stacks
        warn(f"{body.name} has no header. Its two columns were read as id and pop.")
        return ["id", "pop"]
    if options.coords is not None and (len(axes) != 2 or "column_" in options.coordinate_names[0]):
        return ["id", *(f"column_{number}" for number in body.columns[1:])]
    if len(axes) != 2:
        raise InputError(
            f"{body.name} has no header, and not just two columns that could be coordinates. "
            "Add a row that names its columns, or choose two with coords=, as column_2,column_3."
        )
    names = ["id" if j == 0 else "" for j in range(body.width)]
    names[axes[0]], names[axes[1]] = "x", "y"
    warn(
        f"{body.name} has no header. Its columns {name_some(body.columns[axes])} were read as x "
        "and y."
    )
    return names


def load_samples(
    samples: Samples,
    individuals: pl.DataFrame,
    options: ReadOptions,
    workbook: Workbook | None = None,
) -> SampleTable:
    """`workbook` is that of the genotypes, one of whose sheets `samples` may name."""
    if not isinstance(samples, str | os.PathLike):
        frame = to_polars(samples, "samples= must be a path or a frame, not {}.")
        return SampleTable.of_frame(frame, "samples=", options)
    path = Path(samples).expanduser()
    if workbook is not None and not os.path.exists(path):  # noqa: PTH110  # it never raises
        (document,) = read_sheets(workbook.path, str(samples)).values()
        return SampleTable.of_document(document, options)
    if is_parquet(start := first_bytes(path)):
        return SampleTable.of_frame(load_parquet(path)[0], str(path), options)
    if not is_workbook(start):
        return SampleTable.of_document(
            Document(str(path), read_lines(path, options.encoding)), options
        )
    sheets = list(read_sheets(path).values())
    if workbook is not None and path.samefile(workbook.path):
        sheets = [sheet for sheet in sheets if sheet.name != workbook.sheet] or sheets
    if len(sheets) > 1:
        sheets = matching_sheets(sheets, individuals, options) or sheets
        warn(f"The samples were read from {sheets[0].name}, the first that fits of several.")
    return SampleTable.of_document(sheets[0], options)


def matching_sheets(
    sheets: Iterable[Document],
    individuals: pl.DataFrame,
    options: ReadOptions,
    placed_only: bool = False,
) -> list[Document]:
    """Those that have a key to the individuals, and first those that also have coordinates."""
    found: dict[bool, list[Document]] = {True: [], False: []}
    for sheet in sheets:
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=SpagenWarning):
            table = SampleTable.of_document(sheet, options)
            key = table.find_key(individuals)
            if key is not None and 2 * key.n_matched > individuals.height:
                table.used(_find_rows(key, table))
                found[table.has_coordinates].append(sheet)
    return found[True] if placed_only else found[True] + found[False]


def _match(individuals: pl.DataFrame, samples: SampleTable) -> tuple[Described, pl.Series, str]:
    """The columns to add, each individual's row in them (null if it has none), and the key."""
    name, table = samples.name, samples.unplaced.individuals
    has_ids = not table["id"].is_null().all()
    if (key := samples.find_key(individuals)) is not None:
        is_declared = any(c.is_declared and c.role == "id" for c in samples.unplaced.columns)
        if not is_declared and (rival := _rival(key, samples, individuals)):
            warn(
                f"{name} was joined by {key}, but its column {rival!r} holds the same ids in "
                f"another order. If that is the key, give id={rival!r}."
            )
        elif not key.is_plain:
            warn(f"{name} was joined by {key}.")
        table, columns = samples.used(rows := _find_rows(key, samples))
        return Described(_without_key(table, samples, key, individuals), columns), rows, str(key)
    pops = individuals["pop"] if "pop" in individuals else pl.Series()
    numbers = pops.unique(maintain_order=True).to_list()
    are_numbered = numbers == [str(k + 1) for k in range(table.height)]
    if are_numbered and table.height < individuals.height:
        warn(f"{name} was matched to the {table.height:,} numbered populations by row order.")
        table, columns = samples.used(rows := pops.cast(pl.Int64) - 1)
        added = (
            table.rename({"id": made_unique(["site"], table.columns)[0]})
            if has_ids
            else table.drop("id")
        )
        return Described(added, columns), rows, "the order of the populations"
    has_ids = has_ids and not samples.is_only_numbered
    if has_ids and not individuals["id"].is_null().all():
        raise InputError(
            f"{name}: none of its ids ({name_some(table['id'].drop_nulls(), 3)}) is among the "
            f"genotypes' ids ({name_some(individuals['id'], 3)}) or populations, and no other "
            "columns match. Spell them alike, name the key with id=, or remove the id column to "
            "match by row order."
        )
    if table.height != individuals.height:
        raise InputError(
            f"{name} has {table.height:,} rows for {individuals.height:,} individuals, and no ids "
            "or populations in common with them. Add an id or a pop column."
        )
    warn(f"{name} was matched to the individuals by row order, for lack of ids on both sides.")
    table, columns = samples.used(rows := pl.int_range(table.height, eager=True))
    return Described(table if has_ids else table.drop("id"), columns), rows, "the order of the rows"


def _rival(key: Key, samples: SampleTable, individuals: pl.DataFrame) -> str | None:
    """A second column of labels that fits as well, where no header decides between the two."""
    if key.of_groups or simplified(key.column.name) == simplified(samples.id_title or "?"):
        return None
    others = (
        other.column for other in exact_keys(individuals, samples.text) if not other.of_groups
    )
    return next(
        (c.name for c in others if names_a_label(simplified(c.name)) and not c.equals(key.column)),
        None,
    )


def _without_key(
    table: pl.DataFrame, samples: SampleTable, key: Key, individuals: pl.DataFrame
) -> pl.DataFrame:
    """Other ids than those matched are kept as metadata, and so is a site that starts the ids."""
    name = key.column.name
    ids, is_by_ids = table["id"], bool((table["id"] == samples.text[name]).any())
    table = table.drop("id")
    if is_by_ids and key.of_groups and key.labels.name != "pop":
        return table.with_columns(
            ids.alias(made_unique(["site"], [*table.columns, *individuals.columns])[0])
        )
    if ids.count() and not is_by_ids:
        if not individuals["id"].count() and not key.of_groups:
            return table.with_columns(ids)
        table = table.with_columns(ids.alias(made_unique(["sample_id"], table.columns)[0]))
    is_known = bool(key.labels.name) and name != "pop"
    return table.drop(name) if name in table and is_known else table


def _find_rows(key: Key, samples: SampleTable) -> pl.Series:
    labels, keys, name = key.labels, key.column, samples.name
    first = samples.text.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    first |= keys.is_first_distinct()
    rows = pl.DataFrame({"key": keys}).with_row_index("row").filter(first)
    rows = rows.filter(pl.col("key").is_in(labels.drop_nulls().implode()))
    what = "pop" if key.of_groups else "id"
    if len(repeated := rows["key"].filter(rows["key"].is_duplicated()).unique(maintain_order=True)):
        if len(keys) == len(labels) and keys.eq_missing(labels).all():
            return pl.int_range(len(keys), eager=True)
        raise InputError(
            f"{name} has differing rows for the same {what}: {name_some(repeated)}. Keep one each."
        )
    is_spare = ~keys.is_in(labels.drop_nulls().implode())
    if len(spare := samples.text[keys.name].filter(is_spare).drop_nulls()):
        warn(
            f"{name}: no genotypes have the {what} {name_some(spare.unique(maintain_order=True))}."
        )
    joined = labels.to_frame("key").join(rows, on="key", how="left", maintain_order="left")
    return joined["row"]


def join_samples(
    individuals: pl.DataFrame,
    samples: SampleTable,
    fate: str | None = None,
    loci: Collection[str] = (),
    keeps_pop: bool = False,
) -> Joined:
    """`fate` is that of individuals that it lacks. With `keeps_pop`, the user has chosen theirs."""
    name, ((table, columns), rows, key) = samples.name, _match(individuals, samples)
    if keeps_pop and "pop" in table:
        table = table.rename(
            {"pop": made_unique(["other_pop"], [*table.columns, *individuals.columns])[0]}
        )
    if not any(axis in table or axis in individuals for axis in AXES):
        _warn_of_no_coordinates(samples)
    if rows.has_nulls():
        unmatched = individuals.with_row_index(offset=1).filter(rows.is_null())
        labels = unmatched["id"].fill_null(unmatched["index"].cast(pl.String))
        warn(
            f"{name} has no row for {len(labels):,} of the {len(rows):,} individuals: "
            f"{name_some(labels)}. {fate or 'They are kept, without its coordinates and metadata.'}"
        )
    if clashing := [column for column in table.columns if column in loci and column not in LEADING]:
        kept_as = made_unique([f"listed_{column}" for column in clashing], [*loci, *table.columns])
        table = table.rename(dict(zip(clashing, kept_as, strict=True)))
    added = [column.gather(rows) for column in table]
    if "pop" in table and "pop" in individuals:
        added = [c.fill_null(individuals["pop"]) if c.name == "pop" else c for c in added]
    replaced = [
        column.name
        for column in added
        if column.name in individuals and column.name != "id"
        if not column.equals(individuals[column.name], check_dtypes=True)
    ]
    if any(axis in table for axis in AXES):
        replaced += [axis for axis in AXES if axis in individuals and axis not in table]
    if replaced:
        taken = [*individuals.columns, *table.columns]
        kept_as = made_unique([f"original_{column}" for column in replaced], taken)
        warn(
            f"{name} replaces the genotype file's {name_some(replaced)}, kept as "
            f"{name_some(kept_as)}."
        )
        individuals = individuals.rename(dict(zip(replaced, kept_as, strict=True)))
    return Joined(in_order(individuals.with_columns(added)), rows.is_not_null(), key, columns)


def _warn_of_no_coordinates(samples: SampleTable) -> None:
    metadata = {column.name for column in samples.unplaced.columns if column.role == "metadata"}
    numbers = [
        column.name
        for column in samples.text
        if column.name in metadata and 2 * as_numbers(column).count() > len(column)
    ]
    advice = "It has no columns of numbers."
    if numbers:
        advice = f"Its columns of numbers are {name_some(numbers, 20)}. Name two with coords=."
    warn(f"{samples.name} was joined, but gave no coordinates. {advice}")
