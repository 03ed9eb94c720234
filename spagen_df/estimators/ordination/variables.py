"""Choosing what an ordination analyses: loci, a table of numbers, or distances."""

import warnings
from collections.abc import Collection

import numpy as np
import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warn
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import CHUNK_CELLS, scanned_chunks
from spagen_df.inputs.annotations import (
    Loci,
    Matrix,
)
from spagen_df.inputs.cells import parse_call
from spagen_df.inputs.dtypes import DOMINANT, DOSAGE, METADATA_NAMES, SEQUENCE_COLUMN, is_text
from spagen_df.inputs.hints import Hints
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.loci.encode import count_unlisted, encode
from spagen_df.inputs.loci.frame import FrameLoci, decide_loci, refuse_absent
from spagen_df.inputs.loci.without_calls import DISTANCE_COLUMN, find_without_calls
from spagen_df.inputs.matrices import as_distance_matrix
from spagen_df.inputs.places.coordinates import axis_of
from spagen_df.stats.ordination.projection import project_genotypes, project_numbers
from spagen_df.stats.ordination.variables import (
    AlleleTable,
    Loadings,
    NumberTable,
    principal_coordinates,
)

SAMPLE_SIZE = "n"  # in a table of populations


def read_variables(
    individuals: Individuals, loci: Loci, exclude: Collection[str], is_array: bool
) -> tuple[list[str], FrameLoci | None, AlleleTable | NumberTable]:
    """The columns that are used, what was decided of a frame's loci, and their table.

    A frame without loci gives its numbers.
    """
    distances = individuals.table(loci, exclude) if DISTANCE_COLUMN in individuals.columns else None
    if distances is not None:
        return [], None, principal_coordinates_of(distances)
    names = None if individuals.scan else _measurements(individuals, loci, exclude, is_array)
    if not names:
        names, table = _alleles(individuals, loci, exclude)
        return names, None if individuals.scan else individuals.decide(loci, exclude)[0], table
    values = _numbers(individuals, names)
    are_shares = not np.any((values < 0) | (values > 1))
    if loci is None and not is_array and not are_shares:
        warn(
            f"The frame has no loci, so its numbers are analysed: {name_some(names)}. "
            f"Choose the columns with loci=."
        )
    if are_shares and all("." in name for name in names):
        return names, None, _frequency_table(values, names)
    return (
        names,
        None,
        NumberTable(values, np.array(names, dtype=object), None, np.arange(len(names))),
    )


def require_loci_to_scale(loci: list[str], scale: bool) -> None:
    if scale and not loci:
        raise InputError("scale=True needs loci, not genetic distances. Leave it out.")


def table_of_distances(individuals: Individuals, squared_distances: Matrix) -> NumberTable:
    squared = as_distance_matrix(squared_distances, individuals, "squared_distances", True)
    return principal_coordinates_of(DistanceTable(squared))


def principal_coordinates_of(distances: DistanceTable) -> NumberTable:
    if not distances.is_euclidean():
        warn(
            "The matrix of squared genetic distances is not Euclidean, and only its Euclidean part "
            "is analysed."
        )
    values = principal_coordinates(distances.centred())
    names = np.array([f"pco_{k + 1}" for k in range(values.shape[1])], dtype=object)
    return NumberTable(values, names, None, np.arange(len(names)))


def project(
    individuals: Individuals,
    names: list[str],
    fitted: FrameLoci | None,
    table: AlleleTable | NumberTable,
    loadings: Loadings,
) -> np.ndarray:
    """The scores of any individuals, on axes that were fitted to the columns `names`.

    `fitted` is what `fit` decided of its frame; None for a scan, or for a table of numbers.
    """
    if isinstance(table, NumberTable):
        present = set(individuals.columns)
        refuse_absent([name for name in names if name not in present])
        return project_numbers(_numbers(individuals, names), loadings)
    if individuals.scan is not None:  # its limits would choose loci anew
        chunks = scanned_chunks(individuals.scan)
    else:
        used = names if names == [SEQUENCE_COLUMN] else loadings.loci.tolist()
        fitted = fitted or FrameLoci.of_scan(used, individuals.frame)
        genotypes = encode(fitted.apply(individuals.frame, used), used, keeps_unlisted=True)
        if used == [SEQUENCE_COLUMN] and genotypes.n_loci != len(table.panel.names):
            raise InputError(
                f"The sequences have {genotypes.n_loci:,} sites, and the fitted ones "
                f"{len(table.panel.names):,}. Align them together."
            )
        step = max(1, CHUNK_CELLS // len(individuals))
        chunks = (genotypes.take_loci(slice(k, k + step)) for k in range(0, genotypes.n_loci, step))
    projection = project_genotypes(chunks, len(individuals), loadings)
    refuse_absent(projection.absent_loci.tolist())
    if projection.unseen_alleles:
        warn(
            f"Alleles that fit did not see have no loading: {name_some(projection.unseen_alleles)}."
        )
    return projection.scores


def _is_metadata(name: str) -> bool:
    return name.lower() in METADATA_NAMES or name == SAMPLE_SIZE or axis_of(name) is not None


def _measurements(
    individuals: Individuals, loci: Loci, exclude: Collection[str], is_array: bool
) -> list[str] | None:
    """The columns to analyse as plain numbers; None if there are loci."""
    frame, names = individuals.frame, individuals.chosen_names(loci, exclude)
    if names is not None:
        is_known = set(names) <= set(frame.columns)
        return names if is_known and _are_floats(frame, names) else None
    numbers = [c for c in frame.get_columns() if c.dtype.is_numeric() and c.name not in exclude]
    if any(column.dtype == DOSAGE for column in numbers) and not is_array:
        return None
    others = [column for column in frame.get_columns() if column.name not in exclude]
    frequencies = find_without_calls(others, Hints(), False, None)
    if frequencies and all("." in name for name in frequencies):
        return frequencies
    names = [column.name for column in numbers if not _is_metadata(column.name)]
    has_text = any(is_text(dtype) for dtype in frame.dtypes)
    if len(names) > 1 and not has_text and (is_array or _are_floats(frame, names)):
        return None if all(column.dtype == DOSAGE for column in numbers) else names
    try:
        with warnings.catch_warnings(action="ignore", category=SpagenWarning):
            decided = decide_loci(frame, exclude=exclude)[0]
    except InputError:
        return None  # it is raised again
    # Whole numbers that only might be haploid alleles are more likely counts or measures.
    is_number = set(names)
    from_numbers = is_number.issuperset(decided.columns)
    is_guess = all(
        coding.kind in ("separated", "packed") and coding.digits is None
        for coding, _ in decided.codings
    )
    return names if from_numbers and (is_guess or _are_floats(frame, names, most=0.5)) else None


def _are_floats(frame: pl.DataFrame, names: list[str], most: float = 0.0) -> bool:
    """Whether more than this share of the columns hold fractions, which no locus does."""
    columns = frame.select(pl.selectors.by_name(names)).get_columns()
    if not all(column.dtype.is_numeric() for column in columns):
        return False
    floats = [column for column in columns if column.dtype.is_float()]
    if floats and all("." in name for name in names):
        values = pl.concat([column.cast(pl.Float64) for column in columns]).drop_nans()
        if values.is_between(0, 1).all():
            return True  # allele frequencies, though they may all be 0 or 1
    return sum((column.drop_nans() % 1 != 0).any() for column in floats) > most * len(columns)


def _numbers(individuals: Individuals, names: list[str]) -> np.ndarray:
    table = individuals.frame.select(names)
    if text := [n for n, d in table.schema.items() if not (d.is_numeric() or d == pl.Null)]:
        raise InputError(f"Columns {name_some(text)} must hold numbers, as they did in fit.")
    values = table.cast(pl.Float64).to_numpy()
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"Column {names[column]!r} is infinite for {individuals.ids[row]!r}. "
            f"Make it null if it is unknown."
        )
    return values


def _frequency_table(values: np.ndarray, names: list[str]) -> NumberTable:
    """Columns named locus.allele."""
    loci, _, alleles = zip(*(name.rpartition(".") for name in names), strict=True)
    position = {locus: k for k, locus in enumerate(dict.fromkeys(loci))}
    return NumberTable(
        values,
        np.array(list(position), dtype=object),
        np.array(alleles, dtype=object),
        np.array([position[locus] for locus in loci]),
    )


def _alleles(
    individuals: Individuals, loci: Loci, exclude: Collection[str]
) -> tuple[list[str], AlleleTable]:
    names, panel = individuals.panel(loci, exclude, keeps_unlisted=True)
    n_partial = 0 if individuals.scan else count_unlisted(individuals.frame, names)
    if n_partial:
        warn(
            f"{n_partial:,} calls have a gene copy without an allele, written '_'. As in adegenet, "
            f"it counts for no allele. Make those calls null to put them at the mean."
        )
    if (untyped := panel.typed_loci == 0).any():
        warn(f"Without any call, and so at the mean: {name_some(individuals.ids[untyped])}.")
    if names == [SEQUENCE_COLUMN]:
        return names, AlleleTable(panel, 0)
    n_fixed = len(panel.names) - panel.n_loci - len(panel.untyped)
    n_unseen = 0 if panel.streamed else _count_unseen_alleles(individuals.frame, set(names))
    return names, AlleleTable(panel, n_fixed + n_unseen)


def _count_unseen_alleles(frame: pl.DataFrame, loci: set[str]) -> int:
    """Alleles that an Enum column declares and no one carries, as adegenet's tables can."""

    def count(calls: pl.Series) -> int:
        return len({allele for call in calls for allele in parse_call(call)})

    return sum(
        count(dtype.categories) - count(frame[name].drop_nulls().unique())
        for name, dtype in frame.select(pl.selectors.enum()).schema.items()
        if isinstance(dtype, pl.Enum) and dtype != DOMINANT and name in loci
    )
