"""Reading a command's input, and writing its results."""

from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import spagen_df as sg
from spagen_df.cli.landscapes import (
    NAMED_GROUND,
    check_landscapes,
    landscapes_in,
    measured,
    only_placed,
)
from spagen_df.cli.options import SOURCE_OPTIONS
from spagen_df.errors import NoLociError, warn

if TYPE_CHECKING:
    import numpy as np
    import polars as pl
    from matplotlib.axes import Axes

    from spagen_df.inputs.rows import Rows
    from spagen_df.io.reading import Opened


_MISSING_RULES = ["interpolate", "mean", "drop"]
_NOT_FOR_READ: tuple[str, ...] = (
    "file",
    "example",
    "where",
    "spatial_distances",
    "site_radius",
    "unit",
)
_NOT_FOR_READ += ("least_cost", "resistance", "max_shift", "centres", "matrices", "named")


def split(
    given: Mapping[str, Any], has_missing_rule: bool = False
) -> tuple[dict[str, Any], dict[str, Any]]:
    """A command's options: those of `options.source`, and the others, for an estimator."""
    source = {name: value for name, value in given.items() if name in SOURCE_OPTIONS}
    parameters = {name: value for name, value in given.items() if name not in SOURCE_OPTIONS}
    if has_missing_rule:
        parameters["missing"], source["missing"] = _take_rule(source["missing"])
    if (
        source["example"]
        and parameters.get("unit", "") is None
        and not source.get("spatial_distances")
    ):
        parameters["unit"] = "m"
    if (radius := parameters.pop("site_radius", None)) is not None:
        if parameters["site"] is not None or source.get("spatial_distances"):
            raise click.UsageError(
                "--site-radius makes the sites from coordinates. Leave out --site and --distances."
            )
        parameters["site"] = "site"
        source |= {"site_radius": radius, "unit": parameters.get("unit")}
    source["named"] = [*parameters.get("by", ()), *map(parameters.get, ("populations", "site"))]
    check_landscapes(source, parameters)
    return source, parameters


def _take_rule(given: Sequence[str]) -> tuple[str, list[str]]:
    """--missing names both an estimator's rule, and a file's codes."""
    rules = [word for word in given if word in _MISSING_RULES]
    codes = [word for word in given if word not in _MISSING_RULES]
    for code in codes:
        if near := get_close_matches(code, _MISSING_RULES, 1, 0.7):
            raise click.BadParameter(f"Did you mean {near[0]}?", param_hint="--missing")
    return (rules or _MISSING_RULES[:1])[-1], codes


def input_path(source: Mapping[str, Any]) -> Path:
    """The file that FILE or --example stands for."""
    if (source["file"] is not None) == source["example"]:
        raise click.UsageError("Give a FILE, or --example.")
    if source["example"]:
        from spagen_df.data import EXAMPLE

        return EXAMPLE
    return source["file"]


def inputs(source: Mapping[str, Any]) -> list[Path]:
    """The files that results must not replace."""
    from spagen_df.io.recognition import files_behind

    others = source["samples"], source.get("spatial_distances"), *source.get("matrices", ())
    rasters = (Path(own.raster) for own in landscapes_in(source) if own.raster not in NAMED_GROUND)
    return [*files_behind(input_path(source)), *filter(None, others), *rasters]


def read_options(source: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `source` that were given, as arguments of `read`."""
    options = {k: v for k, v in source.items() if k not in _NOT_FOR_READ and v is not None}
    # A code may have a comma itself, as 1,234 does.
    codes = [x for given in options.pop("missing", ()) for x in {given, *given.split(",")}]
    return options | ({"missing": sorted(codes)} if codes else {})


def to_read(source: Mapping[str, Any]) -> tuple["Path | pl.DataFrame", dict[str, Any]]:
    """The file, or the frame that R makes of one of its own; and the arguments of `read`."""
    from spagen_df.io.recognition import is_r_file

    path, options = input_path(source), read_options(source)
    if not is_r_file(path):
        return path, options
    import r_bridge

    try:
        return r_bridge.read_r(path, options.pop("sheet", None)), options
    except (r_bridge.RUnavailableError, r_bridge.RError, sg.InputError) as error:
        reason = " ".join(str(error).split()).replace("Choose name=", "Choose with sheet=")
        raise sg.InputError(f"{path} is a file of R's. {reason}") from None


def load(
    source: Mapping[str, Any], needs_loci: bool = True, skips_unplaced: bool = False
) -> tuple["Rows", dict[str, Any]]:
    """The frame (for a large file, a scan), and the arguments of `fit` that the file carries.

    With `skips_unplaced`, rows without coordinates go before any landscape is measured.
    """
    from spagen_df.io.description import open_file

    data, options = to_read(source)
    try:
        opened, has_matrix = open_file(data, options, with_first_calls=False)
    except NoLociError:
        if needs_loci:
            raise
        opened, has_matrix = open_file(data, options | {"loci": 0})
    rows = _with_named_ids(opened, source.get("named", ()))
    if (path := source.get("spatial_distances")) is not None:
        return chosen(source, rows)[0], {"spatial_distances": matrix_in(path, source)}
    landscapes = landscapes_in(source)
    unnamed = [own for own in landscapes if not own.name]
    matrix = distances_in(source) if has_matrix and not unnamed else None
    rows, arrays = chosen(source, rows, matrix)
    if landscapes and skips_unplaced and not arrays:
        rows = only_placed(rows)
    return rows, {"spatial_distances": measured(unnamed[0], source, rows)} if unnamed else arrays


def _with_named_ids(opened: "Opened", named: Sequence[str | None]) -> "Rows":
    """A table with a row for each site has its sites read as ids. An option may still name them."""
    import polars as pl

    data = opened.data
    for column in opened.columns:
        if column.role == "id" and column.name in named and isinstance(data, pl.DataFrame):
            return data if column.name in data else data.with_columns(data["id"].alias(column.name))
    return data


def load_frame(source: Mapping[str, Any]) -> "pl.DataFrame":
    """For what cannot work on a scan."""
    from spagen_df.inputs.individuals import as_frame

    data, options = to_read(source)
    return as_frame(chosen(source, sg.read(data, **options))[0])


def warn_if_distances_are_lost(source: Mapping[str, Any]) -> None:
    from spagen_df.io.reading import has_distances

    if has_distances(
        path := input_path(source), sheet=source["sheet"], encoding=source["encoding"]
    ):
        warn(f"The matrix of distances in {path} is not carried over.")


def matrix_in(path: Path, source: Mapping[str, Any]) -> "pl.DataFrame":
    from spagen_df.io.square_table import read_square_table

    return read_square_table(path, source["encoding"])


def distances_in(source: Mapping[str, Any]) -> "np.ndarray":
    """The matrix that follows the genotypes in the file."""
    path, options = input_path(source), read_options(source)
    place = {name: options[name] for name in ("sheet", "encoding") if name in options}
    return sg.read_distances(path, **place)


def chosen(
    source: Mapping[str, Any], data: "Rows", distances: "np.ndarray | None" = None
) -> tuple["Rows", dict[str, "np.ndarray"]]:
    """The rows that --where keeps, at the sites of --site-radius; and a matrix for `fit`."""
    if conditions := source["where"]:
        from spagen_df.cli.where import matching_rows
        from spagen_df.inputs.individuals import Individuals
        from spagen_df.inputs.rows import keep_rows, numbered

        everyone = Individuals(data)
        keep = matching_rows(everyone.frame, conditions)
        warn(
            f"Only the {keep.sum():,} of {len(keep):,} individuals with "
            f"{' and '.join(map(repr, conditions))} are used."
        )
        data, distances = keep_rows(numbered(everyone), keep, distances)
    if (radius := source.get("site_radius")) is not None:
        data = sg.assign_sites(data, radius, unit=source["unit"])
    return data, {} if distances is None else {"spatial_distances": distances}


def take_groups(parameters: dict[str, Any], data: "Rows", default: str | None = None) -> bool:
    """Turn --by into an estimator's `by`, and take out --separate, which is returned."""
    from spagen_df.inputs.individuals import Individuals

    columns, separate = Individuals(data).columns, parameters.pop("separate", False)
    # A column's own name may have a comma.
    names = [
        name
        for given in parameters["by"]
        for name in ([given] if given in columns else map(str.strip, given.split(",")))
    ]
    if separate and not names and "pop" not in columns:
        raise sg.InputError("--separate needs groups. Name their column with --by.")
    parameters["by"] = names[0] if len(names) == 1 else names or ("pop" if separate else default)
    return separate


def save(
    folder: Path | None,
    source: Mapping[str, Any],
    tables: Mapping[str, "pl.DataFrame | None"],
    figures: Mapping[str, Callable[["Axes"], object]],
    genotypes: Mapping[str, "pl.DataFrame"] | None = None,
    on_a_map: Sequence[str] = (),
) -> None:
    """Write tables and genotypes as CSV, and figures. Tables `on_a_map` are also GeoJSON."""
    if folder is None:
        return
    from spagen_df.io.results.folder import new_results
    from spagen_df.presentation.files import is_layer, write_results

    if (folder / "report.html").exists():
        warn(f"{folder} holds a report, whose links to tables and figures may now lead to these.")
    present = {name: table for name, table in tables.items() if table is not None}
    layers = {name: present[name] for name in on_a_map if is_layer(name, present[name])}
    with new_results(folder, inputs(source)) as scratch:
        write_results(scratch, present, figures, layers)
        for name, frame in (genotypes or {}).items():
            sg.write(frame, scratch / f"{name}.csv")
            present[name] = frame
    written = [f"{name}.csv" for name in present] + [f"{name}.geojson" for name in layers]
    written += [f"{name}.png" for name in figures]
    vectors = ". Each figure is also a PDF and an SVG." * bool(figures)
    click.echo(f"\nWritten to {folder}: {', '.join(written)}{vectors}")
