"""Taking in what a user passes to `fit`: rows, their ids, coordinates, loci and groups."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import TypeAlias, Union

import numpy as np
import polars as pl

from spagen_df.errors import InputError, name_some, warn
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel, ScannedGenotypes
from spagen_df.inputs.annotations import By, Coords, Frame, Loci
from spagen_df.inputs.dtypes import METADATA_NAMES, is_text
from spagen_df.inputs.frames import to_polars
from spagen_df.inputs.loci.encode import encode
from spagen_df.inputs.loci.frame import FrameLoci, decide_loci
from spagen_df.inputs.loci.without_calls import kind_of, table_of
from spagen_df.inputs.names import find_id
from spagen_df.inputs.parameters import COLUMNS, NONE, check_values
from spagen_df.inputs.places.coordinates import coordinate_columns, read_coordinates
from spagen_df.inputs.places.units import in_unit
from spagen_df.space.distances import Coordinates

# One row for each individual. The report passes `Individuals`, whose calls are parsed only once.
GenotypeData: TypeAlias = Union[Frame, np.ndarray, ScannedGenotypes, "Individuals"]
_MOST_METADATA = 1_000  # columns among which ids are looked for
_UNKNOWN_LABELS = frozenset({"", "?", "-", "na", "n/a", "unknown"})


def as_frame(data: GenotypeData) -> pl.DataFrame:
    """A Polars frame from an eager, lazy or pandas one, or from a 2-D array."""
    if isinstance(data, np.ndarray) and data.ndim == 2 and data.dtype.kind in "biuf":
        return pl.from_numpy(data, schema=[f"x{k}" for k in range(data.shape[1])], orient="row")
    if isinstance(data, ScannedGenotypes):
        raise InputError(
            "This step needs the genotypes in memory, but got a scan. Use spagen_df.read, or "
            "give the filters to spagen_df.scan."
        )
    return to_polars(
        data,
        "Expected a Polars or pandas frame with one row per individual, but got {}. "
        "Read a file with spagen_df.read(path).",
        numbers_are_ids=True,
    )


class Individuals:
    """The rows of a frame or of a scan. `ids` are text; without a column of them, row numbers.

    After `take`, these are the `rows` of `given`, in whose order the user's matrices still are.
    """

    def __init__(self, data: GenotypeData) -> None:
        self.scan = data if isinstance(data, ScannedGenotypes) else None
        self.frame = as_frame(data) if self.scan is None else self.scan.samples
        self.columns, self.rows = self.frame.columns, np.arange(self.frame.height)
        self._given: Individuals | None = None
        self._decided: dict[object, tuple[FrameLoci, pl.DataFrame]] = {}
        self._encoded: dict[object, Genotypes] = {}

    @classmethod
    def of(cls, data: GenotypeData, at_least: int = 3) -> "Individuals":
        """`Individuals` pass through, so that several analyses parse their calls only once."""
        individuals = data if isinstance(data, Individuals) else cls(data)
        if len(individuals) < at_least:
            raise InputError(
                f"There are {len(individuals)} individuals, and at least {at_least} are needed. "
                f"Check the file and any filter."
            )
        return individuals

    def __len__(self) -> int:
        return self.frame.height

    @property
    def given(self) -> "Individuals":
        return self if self._given is None else self._given

    def take(
        self, rows: np.ndarray, loci: Loci, exclude: Collection[str] = ()
    ) -> tuple["Individuals", Loci]:
        """Only these rows, in the frame's order, and `loci` as the whole frame shows them."""
        if len(rows) == len(self):
            return self, loci
        kept, data = pl.Series(np.isin(np.arange(len(self)), rows)), self.scan
        if data is None:
            decided, frame = self.decide(loci, exclude)
            loci = list(decided.names) or loci
        part = Individuals(frame.filter(kept) if data is None else data.filter(kept))
        part.id_name, part.id_column = self.id_name, self.id_column.filter(kept)
        part._given, part.rows = self.given, self.rows[kept.to_numpy()]
        return part, loci

    @cached_property
    def id_name(self) -> str | None:
        """`id`, or else a column of distinct labels under a name such as Sample."""
        if "id" in self.columns:
            return "id"
        if (at := find_id(self.columns[:_MOST_METADATA])) is None:
            return None
        labels = self.frame.to_series(at)
        is_label = is_text(labels.dtype) or labels.dtype.is_integer()
        return labels.name if is_label and labels.drop_nulls().n_unique() == len(self) else None

    @cached_property
    def id_column(self) -> pl.Series:
        """The ids in their own dtype, for result frames."""
        if self.id_name is None:
            return pl.int_range(1, len(self) + 1, eager=True).cast(pl.String).alias("id")
        ids = _as_labels(self.frame[self.id_name]).alias("id")
        if ids.null_count():
            rows = (ids.is_null().arg_true() + 1).to_list()
            raise InputError(f"Rows {name_some(rows)} have no id. Give each row its own.")
        if len(repeated := ids.filter(ids.is_duplicated()).unique(maintain_order=True)):
            raise InputError(
                f"Duplicate ids: {name_some(repeated)}. Give each row its own id, or keep one row "
                f"of each with df.unique('id')."
            )
        return ids

    @cached_property
    def ids(self) -> np.ndarray:
        return self.id_column.cast(pl.String).to_numpy()

    @cached_property
    def order(self) -> np.ndarray:
        """The rows by id. Resampling in this order makes p-values independent of row order."""
        if self.id_name is None:
            return np.arange(len(self))
        return self.id_column.cast(pl.String).arg_sort().to_numpy().astype(np.intp)

    def coordinates(
        self, coords: Coords | None, otherwise: str | None, unit: str | None = None
    ) -> Coordinates:
        """`otherwise` names the argument of `fit` that would do in their place, if any."""
        names = coordinate_columns(self.columns, coords)
        if not names:
            raise InputError(
                f"No coordinates: there are no columns x and y, or lon and lat, among "
                f"{name_some(self.columns)}. Name them with coords=, or join them from a table "
                "with samples=." + f" Or give {otherwise}=." * bool(otherwise)
            )
        return in_unit(read_coordinates(self.frame, coords, self.ids), unit)

    def decide(self, loci: Loci, exclude: Collection[str] = ()) -> tuple[FrameLoci, pl.DataFrame]:
        """What `loci` (names, a selector or None) stands for, and the frame with them marked."""
        names = self.chosen_names(loci, exclude)
        key = frozenset(exclude) - METADATA_NAMES if names is None else tuple(names)
        if key not in self._decided:
            decided = self._decided[key] = decide_loci(self.frame, names, exclude)
            self._decided.setdefault(tuple(decided[0].names), decided)
        return self._decided[key]

    def chosen_names(self, loci: Loci, exclude: Collection[str] = ()) -> list[str] | None:
        if loci is None:
            return None
        if isinstance(loci, pl.Expr):
            try:
                return [name for name in self.frame.select(loci).columns if name not in exclude]
            except pl.exceptions.PolarsError as error:
                raise InputError(f"loci=: {str(error).partition(';')[0]}. Check it.") from None
        names = [loci] if isinstance(loci, str) or not isinstance(loci, Iterable) else list(loci)
        if not all(isinstance(name, str) for name in names):
            shown = repr(loci)[:60]
            raise InputError(f"loci={shown} is not valid. Give column names or a Polars selector.")
        return list(dict.fromkeys(names))

    def locus_names(self, loci: Loci, exclude: Collection[str] = ()) -> list[str]:
        """There may be none."""
        return list(self.decide(loci, exclude)[0].names)

    def table(self, loci: Loci, exclude: Collection[str] = ()) -> DistanceTable | None:
        """The genetic distances or allele frequencies, if the frame has those and no genotypes."""
        if self.scan is not None or not (names := self.locus_names(loci, exclude)):
            return None
        frame = self.decide(loci, exclude)[1]
        return table_of(frame[names].get_columns()) if kind_of(frame[names[0]]) else None

    def genotypes(
        self, loci: Loci, exclude: Collection[str] = (), keeps_unlisted: bool = False
    ) -> tuple[list[str], Genotypes]:
        """The loci and their allele counts, in memory. `keeps_unlisted` is as for `encode`."""
        if self.scan is not None:
            as_frame(self.scan)
        decided, frame = self.decide(loci, exclude)
        if not (names := list(decided.names)):
            raise InputError(
                f"No loci among the columns {name_some(self.columns)}. Loci hold calls such as "
                f"'141/145', or dosages. Read the file with spagen_df.read, or name the columns "
                f"with loci=."
            )
        if (key := (id(decided), keeps_unlisted)) not in self._encoded:
            self._encoded[key] = encode(frame, names, keeps_unlisted)
        return names, self._encoded[key]

    def panel(
        self,
        loci: Loci,
        exclude: Collection[str] = (),
        fewest_alleles: int = 2,
        keeps_unlisted: bool = False,
    ) -> tuple[list[str], Panel]:
        """The locus columns (or a scan's loci), and the polymorphic ones ready to be read."""
        if self.scan is None:
            names, genotypes = self.genotypes(loci, exclude, keeps_unlisted)
            panel = Panel(genotypes, fewest_alleles)
        elif loci is None:
            panel = Panel(self.scan, fewest_alleles)
            names = panel.names
        else:
            raise InputError("loci= cannot choose from a scan. Give the filters to spagen_df.scan.")
        if panel.n_loci == 0:
            raise InputError(
                f"No variation: none of the {len(panel.names):,} loci has two alleles"
                + (f" ({name_some(panel.names)})" if panel.names else "")
                + ". Check loci=, any filters, and how the file was read."
            )
        if panel.untyped:
            warn(f"Loci without any call add nothing: {name_some(panel.untyped)}.")
        self.warn_of_stray_ploidies(panel)
        return names, panel

    def warn_of_stray_ploidies(self, panel: Panel) -> None:
        if panel.stray_ploidies:
            calls = (f"{self.ids[row]} at {locus}" for locus, row in panel.stray_ploidies)
            warn(
                f"Calls of another ploidy than the rest of their locus and individual are used as "
                f"they stand: {name_some(calls)}. Check them."
            )

    def require_column(self, name: str, parameter: str = "by") -> None:
        if name in self.columns:
            _as_labels(self.frame[name])
        else:
            alike = [other for other in self.columns if other.lower() == name.lower()]
            hint = ""
            if not alike and "pop" in self.columns:
                hint = " A file's column of populations is read as 'pop'."
            elif not alike and name == "pop":
                hint = (
                    " A file's column of populations is read as 'pop', or as 'id' if each row has "
                    "its own."
                )
            raise InputError(
                f"There is no column {name!r}{' to group by' * (parameter != 'covariates')}. "
                f"Choose with {parameter}= from {name_some(alike or self.columns, 8)}.{hint}"
            )

    def population_columns(self, by: By) -> list[str]:
        """Those that `by` names, or else `pop` if there is one."""
        names = names_in(by) or ["pop"] * ("pop" in self.columns)
        for name in names:
            self.require_column(name)
        return names

    def labelled(self, by: By, without_one: str = "Left out") -> np.ndarray:
        """The rows that have a value in each of these columns. The others are named."""
        has_all = np.ones(len(self), dtype=bool)
        for name in names_in(by):
            self.require_column(name)
            values = self.frame[name]
            is_null = (values.fill_nan(None) if values.dtype.is_float() else values).is_null()
            if is_null.all():
                raise InputError(f"Column {name!r} is empty. Choose another for by=.")
            if is_null.any():
                unknown = self.ids[is_null.to_numpy()]
                warn(f"{without_one}, since they have no {name!r}: {name_some(unknown)}.")
            has_all &= ~is_null.to_numpy()
        if not has_all.any():
            raise InputError(
                f"No row has a value in all of {name_some(names_in(by))}. Choose fewer for by=."
            )
        return np.flatnonzero(has_all)

    def groups(
        self, by: By, rows: np.ndarray, without_one: str = "Left out"
    ) -> tuple[pl.DataFrame, list[np.ndarray]]:
        """The combinations of these columns' values, sorted, and which of `rows` have each."""
        names, row = names_in(by), "\0row"
        rows = rows[np.isin(rows, self.labelled(by, without_one))]
        table = pl.DataFrame(
            [*(self.frame[name].gather(rows) for name in names), pl.Series(row, rows)]
        )
        for name in names:
            _warn_of_odd_labels(name, table[name].unique().sort())
        table = table.group_by(pl.selectors.by_name(names), maintain_order=True).agg(row)
        table = table.sort(pl.selectors.by_name(names))
        return table.drop(row), [np.array(members) for members in table[row].to_list()]


def _as_labels(column: pl.Series) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
        raise InputError(
            f"Column {column.name!r} ({column.dtype}) cannot label rows. Make it text or numbers."
        )
    return column


def names_in(by: By) -> list[str]:
    if not (isinstance(by, list | tuple) and all(isinstance(name, str) for name in by)):
        check_values({"by": by}, {"by": COLUMNS | NONE})
    return [] if by is None else [by] if isinstance(by, str) else list(dict.fromkeys(by))


def group_labels(keys: pl.DataFrame) -> pl.Series:
    """One label a row: the value of a single column, or those of several as "north / male"."""
    if keys.width == 1:
        return keys.to_series()
    joined = pl.concat_str(pl.all().cast(pl.String), separator=" / ")
    return keys.select(joined.alias(" / ".join(keys.columns))).to_series()


def _warn_of_odd_labels(by: str, labels: pl.Series) -> None:
    if len(labels) > 1 and is_text(labels.dtype):
        plain = labels.cast(pl.String).str.strip_chars().str.to_lowercase()
        if len(odd := labels.filter(plain.is_duplicated() | plain.is_in(_UNKNOWN_LABELS))):
            warn(
                f"Each of {name_some(odd)} in {by!r} is taken as a group of its own. If they are "
                f"slips or mean unknown, correct those cells or empty them."
            )
