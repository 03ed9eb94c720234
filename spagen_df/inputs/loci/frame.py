"""A frame's loci: which columns hold them and how, decided once for a fit and all that follows."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some
from spagen_df.inputs import cells
from spagen_df.inputs.dtypes import (
    DOMINANT,
    DOSAGE,
    LABEL,
    METADATA_NAMES,
    SEQUENCE_COLUMN,
    is_text,
)
from spagen_df.inputs.grid import Grid, Mask
from spagen_df.inputs.hints import Hints
from spagen_df.inputs.loci.call_columns import without_short_dates
from spagen_df.inputs.loci.calls import Calls
from spagen_df.inputs.loci.choice import choose_columns
from spagen_df.inputs.loci.coding import Coding, Reading
from spagen_df.inputs.loci.left_out import could_be_loci, warn_of_left_out
from spagen_df.inputs.loci.marked import Kinds, add_calls, add_unmarked, by_dtype
from spagen_df.inputs.loci.snps import BANDS, DOSAGES, counted
from spagen_df.inputs.loci.spelling import Census
from spagen_df.inputs.loci.table import (
    are_labels_beside_numbers,
    possible_columns,
    read_table_loci,
)
from spagen_df.inputs.loci.without_calls import find_without_calls
from spagen_df.inputs.names import has_role

THE_FRAME = "The frame"
_NO_HINTS = Hints()
Read = tuple[Reading, list[pl.Series]]  # and the columns that were read


@dataclass(frozen=True, eq=False)
class FrameLoci:
    """What was decided of a frame's columns. It holds no calls, so an estimator can keep it.

    Attributes
    ----------
    names : the loci, in the frame's order or in that of `loci=`
    codings : for those whose cells need reading, with the columns that each takes
    doubtful : the columns that were left out with a warning
    dosages, bands : those of the others that are UInt8, and that are dominant
    """

    names: list[str]
    codings: list[tuple[Coding, list[str]]]
    dosages: frozenset[str]
    bands: frozenset[str]
    doubtful: Sequence[str] = ()

    @classmethod
    def of_scan(cls, names: list[str], frame: pl.DataFrame) -> "FrameLoci":
        """For a frame that follows a fit to a scan, where numbers can only be dosages."""
        numbers = [column.name for column in frame.get_columns() if not is_text(column.dtype)]
        return cls(names, [], frozenset(numbers), frozenset())

    @property
    def n_bands(self) -> int:
        return len(self.bands) + sum(len(c.loci) for c, _ in self.codings if c.kind == "bands")

    @property
    def columns(self) -> list[str]:
        """Those that hold the loci."""
        parts = self.columns_by_locus()
        return [column for name in self.names for column in parts.get(name, [name])]

    def columns_by_locus(self) -> dict[str, list[str]]:
        """For the loci that have a coding."""
        return {
            locus: columns[k * coding.width : (k + 1) * coding.width]
            for coding, columns in self.codings
            for k, locus in enumerate(coding.loci)
        }

    def apply(self, frame: pl.DataFrame, needed: Sequence[str] | None = None) -> pl.DataFrame:
        """Any rows, with one column a locus that means just what it says.

        Only the loci that are `needed` must be there.
        """
        by_name, parts = {c.name: c for c in frame.get_columns()}, self.columns_by_locus()
        needed = self.names if needed is None else needed
        refuse_absent([x for x in needed if not all(c in by_name for c in parts.get(x, [x]))])
        blank, readings = pl.repeat(None, frame.height, dtype=pl.String, eager=True), []
        for coding, names in self.codings:
            columns = [by_name.get(name, blank).alias(name) for name in names]
            _require_cells(columns)
            readings.append((coding.read(Grid.of_columns(columns, THE_FRAME, True)), columns))
        coded = {name for _, names in self.codings for name in names}
        # pandas, or a CSV reader, may have changed the dtype that marked a locus.
        others = [
            by_name[x] for x in self.names if x in by_name and x not in coded and x not in parts
        ]
        return _replaced(frame, readings + _read_as_marked(others, self))


def refuse_absent(names: list[str]) -> None:
    if names:
        raise InputError(
            f"The fitted loci {name_some(names)} are absent. Add them, as null if they are untyped."
        )


def _read_as_marked(columns: list[pl.Series], loci: FrameLoci) -> list[Read]:
    kinds, others = by_dtype([c for c in columns if c.name != SEQUENCE_COLUMN], THE_FRAME, True)
    _require_cells(others)
    kinds.dosages += [c for c in others if c.name in loci.dosages]
    kinds.bands += [c for c in others if c.name in loci.bands]
    return _Reader().of_kinds(kinds)


def decide_loci(
    frame: pl.DataFrame,
    chosen: Sequence[str] | int | None = None,
    exclude: Collection[str] = (),
    hints: Hints = _NO_HINTS,
    source: str | None = None,
    keeps_spelling: bool = True,
) -> tuple[FrameLoci, pl.DataFrame]:
    """The decision, and the frame as `FrameLoci.apply` would give it.

    With a `source` the frame is read as that file, so a faulty cell is refused. Without
    `keeps_spelling`, 095/093 becomes 93/95.
    """
    name, columns, names = source or THE_FRAME, frame.get_columns(), frame.columns
    choice = choose_columns(name, names, chosen, hints.ploidy, range(1, len(names) + 1))
    reader = _Reader(name, source is None, hints)
    forced = choice.wanted is not None
    if choice.wanted is not None:
        columns = [columns[j] for j in choice.wanted]
    else:
        columns = [
            c
            for j, c in enumerate(columns)
            if j not in choice.unwanted and c.name not in exclude
            if c.name.lower() not in METADATA_NAMES
        ]
    if instead := find_without_calls(columns, hints, forced, name):
        return FrameLoci(instead, [], frozenset(), frozenset()), frame
    if forced:
        kinds, table = _by_dtype_unless_told(columns, hints, name, forced=True)
        _require_cells(table)
    else:
        kinds, table = _recognise(columns, hints, name)
    readings = reader.of_kinds(kinds) + reader.of_table(kinds.as_in_a_table, forced=True)
    readings += reader.of_table(table, forced)
    if not forced:
        used = {c.name for c in kinds.as_they_are} | {c.name for _, own in readings for c in own}
        kinds.doubtful += _possible_loci(table, used)
        is_locus, is_doubtful = (_among(names, own) for own in (used, set(kinds.doubtful) - used))
        warn_of_left_out(name, names, range(1, len(names) + 1), is_locus, is_doubtful)
    starting_at = {column.name: column.name for column in kinds.as_they_are}
    for reading, read in readings:
        firsts = (column.name for column in read[:: reading.coding.width])
        starting_at.update(zip(firsts, reading.coding.loci, strict=True))
    dtypes = [(column.name, column.dtype) for column in kinds.as_they_are]
    loci = FrameLoci(
        [starting_at[column.name] for column in columns if column.name in starting_at],
        [(reading.coding, [column.name for column in read]) for reading, read in readings],
        frozenset(name for name, dtype in dtypes if dtype == DOSAGE),
        frozenset(
            name for name, dtype in dtypes if isinstance(dtype, pl.Enum) and dtype == DOMINANT
        ),
        kinds.doubtful,
    )
    return loci, _replaced(frame, readings, keeps_spelling)


def _among(names: list[str], chosen: Collection[str]) -> Mask:
    return np.array([name in chosen for name in names], dtype=bool)


def _possible_loci(table: list[pl.Series], used: set[str]) -> list[str]:
    """Those that a file would name, where a frame is read as a table."""
    names = [column.name for column in table]
    if not used or (is_locus := _among(names, used)).all():
        return []
    return list(compress(names, could_be_loci(Grid.of_columns(table), names, is_locus, ~is_locus)))


def _by_dtype_unless_told(
    columns: list[pl.Series], hints: Hints, source: str, forced: bool
) -> tuple[Kinds, list[pl.Series]]:
    """What the user says of the markers overrules their dtypes."""
    sequences = [c for c in columns if c.name == SEQUENCE_COLUMN and is_text(c.dtype)]
    kinds, others = Kinds(), [c for c in columns if c.name != SEQUENCE_COLUMN]
    if not hints.overrule_dtypes:
        kinds, others = by_dtype(others, source, forced or bool(hints.missing))
    kinds.as_they_are += [column for column in sequences if forced or column.dtype != LABEL]
    return kinds, others


def _recognise(
    columns: list[pl.Series], hints: Hints, source: str
) -> tuple[Kinds, list[pl.Series]]:
    """The loci that give themselves away or, if none does, the columns to read as a table's."""
    kinds, others = _by_dtype_unless_told(columns, hints, source, forced=False)
    others = [c for c in others if _holds_cells(c) and c.dtype != LABEL]
    left_out = list(kinds.doubtful)
    if not hints.overrule_dtypes and not (hints.missing and not kinds.loci):
        add_calls(kinds, others)
    if not kinds.loci or _are_labels(kinds, others):
        return Kinds(doubtful=left_out), others
    if [column.name for column in kinds.loci] != [SEQUENCE_COLUMN]:
        add_unmarked(kinds, others, [column.name for column in columns], source)
    return kinds, []


def _holds_cells(column: pl.Series) -> bool:
    """Whether it could be a locus. Some alleles are fractions, such as 9.3, but few."""
    dtype = column.dtype
    if dtype.is_float():
        return 2 * (column.drop_nans() % 1 != 0).sum() <= column.count()
    return is_text(dtype) or dtype.is_integer() or dtype == pl.Null


def _require_cells(columns: Sequence[pl.Series]) -> None:
    for column in columns:
        if not _holds_cells(column) and column.dtype != pl.Boolean:
            raise InputError(
                f"Column {column.name!r} ({column.dtype}) cannot be a locus. Loci hold calls such "
                f"as '141/145', dosages 0, 1, 2, or single alleles. Leave it out of loci=."
            )


def _are_labels(kinds: Kinds, others: list[pl.Series]) -> bool:
    if kinds.as_they_are or kinds.haploid or not 0 < len(kinds.calls) <= 2 < len(others):
        return False
    names, calls = [c.name for c in others], {c.name for c in kinds.calls}
    has_calls = np.array([name in calls for name in names])
    return are_labels_beside_numbers(Census(Grid.of_columns(others)), names, has_calls)


@dataclass(frozen=True)
class _Reader:
    """Reads a frame's columns as the cells of `source`. The rest is as in `Grid`."""

    source: str = THE_FRAME
    is_forgiving: bool = True
    hints: Hints = _NO_HINTS

    def _grid(self, columns: list[pl.Series]) -> Grid:
        grid = Grid.of_columns(columns, self.source, self.is_forgiving).with_hints(self.hints)
        return replace(grid, headers={j: column.name for j, column in enumerate(columns, 1)})

    def of_kinds(self, kinds: Kinds) -> list[Read]:
        readings = []
        for kind in ("calls", "haploid", "dosages", "bands"):
            if not (columns := getattr(kinds, kind)):
                continue
            grid, at = self._grid(columns), list(range(len(columns)))
            zero = "allele" if kind == "haploid" else "either"
            coding = Coding("separated", [c.name for c in columns], at, zero=zero)
            if kind == "calls":
                grid = without_short_dates(Census(grid), at)
            elif kind != "haploid":
                coding = counted(coding, *((DOSAGES,) if kind == "dosages" else (BANDS, "bands")))
            readings.append((coding.learn(grid), columns))
        return readings

    def of_table(self, columns: list[pl.Series], forced: bool) -> list[Read]:
        """As a file's table is read."""
        if not forced:
            columns = [column for column in columns if not has_role(column.name)]
        if not columns:
            return []
        grid, names = self._grid(columns), [c.name for c in columns]
        at = list(range(len(names))) if forced else possible_columns(grid, names, ())
        if not at:
            return []
        numbers = [j for j in at if not is_text(columns[j].dtype)]
        are_text = 2 * len(numbers) < len(at) and not any(
            word and cells.is_missing(word) for word in grid.take(at).distinct()
        )
        if forced and self.hints == _NO_HINTS and all(c.dtype == pl.Boolean for c in columns):
            grid = grid.with_hints(Hints("dominant"))
        found = read_table_loci(grid.take(at), [names[j] for j in at], forced, are_text)
        return [(reading, [columns[at[j]] for j in reading.coding.columns]) for reading in found]


def _replaced(
    frame: pl.DataFrame, readings: list[Read], keeps_spelling: bool = True
) -> pl.DataFrame:
    new: dict[str, pl.Series | None] = {}
    for reading, read in readings:
        coding = reading.coding
        is_spelt = coding.kind == "separated" and not coding.has_dashes and not coding.doubles
        if keeps_spelling and is_spelt and all(is_text(column.dtype) for column in read):
            new.update(_with_nulls(reading, read))
            continue
        new.update(dict.fromkeys(column.name for column in read))
        new.update(zip((c.name for c in read[:: coding.width]), reading.columns(), strict=True))
    if not new:
        return frame
    columns = [new.get(column.name, column) for column in frame.get_columns()]
    names = [column.name for column in columns if column is not None]
    if len(set(names)) < len(names):
        twice = [name for name in set(names) if names.count(name) > 1]
        raise InputError(f"{name_some(twice)} would name both a locus and a column. Rename either.")
    return pl.DataFrame([column for column in columns if column is not None])


def _with_nulls(reading: Reading, read: list[pl.Series]) -> dict[str, pl.Series]:
    """Text keeps its own spelling, such as 093/095. Only the missing calls change."""
    calls = reading.cells
    assert isinstance(calls, Calls)
    calls.warn_of_partial(reading.coding.loci, reading.source)
    missing = calls.each(lambda call: not all(call)) > 0
    changed = missing.sum(axis=0) > [column.null_count() for column in read]
    return {
        read[j].name: read[j].gather(
            pl.int_range(len(missing), eager=True).scatter(np.flatnonzero(missing[:, j]), None)
        )
        for j in np.flatnonzero(changed).tolist()
    }
