"""From what a reader gives to the frame: its ids, its names, and the options that remain."""

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from spagen_df.errors import InputError, SpagenWarning, name_some, warn
from spagen_df.inputs.dtypes import (
    CALLS,
    HAPLOID,
    LABEL,
    MARKER_KINDS,
    METADATA_NAMES,
    SEQUENCE_COLUMN,
    is_text,
)
from spagen_df.inputs.loci.choice import choose_columns
from spagen_df.inputs.loci.frame import FrameLoci, decide_loci
from spagen_df.inputs.loci.without_calls import kind_of
from spagen_df.inputs.names import has_digits, made_unique
from spagen_df.inputs.places.degrees import warn_of_degrees
from spagen_df.inputs.places.zones import check_zones
from spagen_df.io.options import OF_MATRICES, ReadOptions
from spagen_df.io.tables.individuals import in_order, with_unique_ids
from spagen_df.io.tables.places import AXES
from spagen_df.space.distances import Coordinates

_NEIGHBOURS = 200


def finish_individuals(individuals: pl.DataFrame, name: str, options: ReadOptions) -> pl.DataFrame:
    if "x" in individuals and "y" in individuals and options.crs is None:
        points = individuals.select("x", "y").to_numpy()
        if not isinstance(options.coords, Mapping):
            warn_of_degrees(points, ["x", "y"], name)
        placed = np.flatnonzero(~np.isnan(points).any(axis=1))
        place = Coordinates(points[placed], ("x", "y"), geographic=False)
        check_zones(individuals[placed], place, [np.arange(len(placed))], only_warn=True)
    if options.coords is not None and not any(axis in individuals for axis in AXES):
        raise InputError(
            f"{name}: coords= names {name_some(options.coordinate_names)}, but the columns "
            f"besides the loci are {name_some(individuals.columns, 12)}."
        )
    individuals = with_unique_ids(individuals, name)
    if options.crs is None:
        return individuals
    from spagen_df.landscape.projections import in_degrees

    return in_order(in_degrees(individuals, options.crs, name))


def chosen_loci(loci: list[pl.Series], names: Sequence[str], source: str) -> list[pl.Series]:
    choice = choose_columns(source, [locus.name for locus in loci], names)
    kept = range(len(loci)) if choice.wanted is None else sorted(choice.wanted)
    return [loci[j] for j in kept if j not in choice.unwanted]


def named_apart(loci: list[pl.Series], taken: list[str], source: str) -> list[pl.Series]:
    names = [locus.name for locus in loci]
    filled = [name or f"locus_{k}" for k, name in enumerate(names, 1)]
    unique = made_unique(filled, [*taken, *(x for x in filled if x.lower() in METADATA_NAMES)])
    if unique == names:
        return loci
    renamed = [new for old, new in zip(names, unique, strict=True) if old != new]
    warn(f"{source}: loci with repeated, reserved or absent names were named {name_some(renamed)}.")
    return [locus.alias(name) for locus, name in zip(loci, unique, strict=True)]


def check_hints(loci: list[pl.Series], options: ReadOptions, source: str) -> None:
    """Where a format declares its markers itself, markers= and ploidy= must agree with it."""
    if options.markers is None and options.ploidy is None:
        return
    if loci and (kind := kind_of(loci[0])) is not None:
        allowed = OF_MATRICES if kind == "distances" else ("frequencies",)
        if options.ploidy is not None or options.markers not in allowed:
            raise InputError(
                f"{source} holds {kind}, for which markers= takes {name_some(allowed)}, and "
                "ploidy= nothing."
            )
        return
    if options.markers == "presence":
        return
    sample = loci[:: max(1, len(loci) // 200)]
    kinds = {MARKER_KINDS.get(locus.dtype, "codominant") for locus in sample}
    ploidies: dict[str, set[int | None]] = {
        "dosage": {2},
        "haploid": {1},
        "dominant": {options.ploidy},
    }
    found = set[int | None]().union(*(ploidies.get(kind, ()) for kind in kinds))
    for locus in (locus for locus in sample if locus.dtype == pl.String):
        found |= set((locus.str.count_matches("/") + 1).unique())
    if [locus.name for locus in loci] == [SEQUENCE_COLUMN]:
        kinds = {"haploid"}
    if "dosage" in kinds:
        kinds.add("codominant")
    if options.markers == "dosage" and options.ploidy not in (None, 2):
        kinds.add("dosage")  # they are spelt out
    faults = {"markers": options.markers not in kinds, "ploidy": options.ploidy not in found}
    for name, is_wrong in faults.items():
        if (
            is_wrong
            and (value := getattr(options, name)) is not None
            and any(x.count() for x in sample)
        ):
            sizes = name_some(sorted(filter(None, found)))
            raise InputError(
                f"{source} holds {' and '.join(sorted(kinds))} loci"
                + f" of ploidy {sizes}" * bool(sizes)
                + f", so {name}={value!r} cannot apply. Leave it out."
            )


def marked(individuals: pl.DataFrame, loci: list[pl.Series]) -> pl.DataFrame:
    """The frame, with a dtype on any column that an estimator would take for something else."""
    if loci and kind_of(loci[0]) == "frequencies":  # they are told by the dot in their names
        dotted = [c.name for c in individuals if "." in c.name and c.dtype.is_float()]
        plain = made_unique([name.replace(".", "_") for name in dotted], individuals.columns)
        individuals = individuals.rename(dict(zip(dotted, plain, strict=True)))
    frame = pl.DataFrame([*individuals.get_columns(), *loci])
    labels = [
        c
        for c in individuals.get_columns()
        if (is_text(c.dtype) or c.dtype.is_integer()) and c.name.lower() not in METADATA_NAMES
    ]
    is_locus = set(frame.columns[individuals.width :])
    calls = [c for c in loci if c.dtype in (pl.String, HAPLOID) and c.name != SEQUENCE_COLUMN]
    has_codes = bool(calls) and _has_allele(_as_text(calls), "0|9+").any()
    if not labels and not has_codes and has_digits([locus.name for locus in calls]).all():
        return frame
    # Only the loci at either end bear on what their neighbours are taken for.
    tried = loci if len(loci) <= 2 * _NEIGHBOURS else [*loci[:_NEIGHBOURS], *loci[-_NEIGHBOURS:]]
    try:
        with warnings.catch_warnings(action="ignore", category=SpagenWarning):
            decided = decide_loci(pl.DataFrame([*labels, *tried]))[0]
    except InputError:  # what cannot be told apart is all marked
        decided = FrameLoci([], [], frozenset(), frozenset(), [label.name for label in labels])
    doubtful = [name for name in decided.doubtful if is_text(frame[name].dtype)]
    casts: dict[str, pl.DataType] = {
        name: LABEL for name in [*decided.columns, *doubtful] if name not in is_locus
    }
    missed = {locus.name for locus in tried} - set(decided.names)
    casts |= {locus.name: CALLS for locus in calls if locus.name in missed and locus.count()}
    if has_codes and (
        codes := {x for coding, _ in decided.codings for x in coding.missing} - {"N"}
    ):
        pattern = "|".join(codes)
        casts |= {c.name: CALLS for c in calls if _has_allele(_as_text([c]), pattern).any()}
    columns = frame.get_columns()
    return pl.DataFrame(
        [c.cast(pl.String).cast(casts[c.name]) if c.name in casts else c for c in columns]
    )


def _as_text(columns: list[pl.Series]) -> pl.Series:
    return pl.concat([column.cast(pl.String) for column in columns], rechunk=False)


def _has_allele(calls: pl.Series, pattern: str) -> pl.Series:
    return calls.unique().str.contains(f"(^|/)({pattern})(/|$)")
