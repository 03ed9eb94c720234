"""A command's --covariate and its named landscapes, as the argument of `fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from spagen_df.cli import files
from spagen_df.cli.landscapes import landscapes_in, measured

if TYPE_CHECKING:
    from spagen_df.inputs.rows import Rows


def take_covariates(
    parameters: dict[str, Any], source: dict[str, Any], data: "Rows"
) -> dict[str, Any]:
    """Take the option out of `parameters`, and add its files to those of `source`."""
    from spagen_df.inputs.individuals import Individuals

    terms = _terms(parameters.pop("covariates"), Individuals(data).columns)
    paths = {name: term for name, term in terms.items() if isinstance(term, Path)}
    source["matrices"] = [*source.get("matrices", ()), *paths.values()]
    found: dict[str, Any] = terms | {name: files.matrix_in(x, source) for name, x in paths.items()}
    for landscape in (own for own in landscapes_in(source) if own.name):
        if landscape.name in found:
            raise click.UsageError(f"Two covariates are called {landscape.name!r}.")
        found[landscape.name] = measured(landscape, source, data)
    return found


def _terms(given: tuple[str, ...], columns: list[str]) -> dict[str, str | Path]:
    """Each covariate's column, or its file. A file on its own is called by its name."""
    terms: dict[str, str | Path] = {}
    for text in given:
        name, what = text.split("=", 1) if "=" in text and text not in columns else ("", text)
        is_column = what in columns or not Path(what).suffix
        name = name or (what if is_column else Path(what).stem)
        if not is_column and Path(what).suffix.lower() in (".tif", ".tiff", ".asc"):
            raise click.UsageError(
                f"{what} is a raster. For its distances, give --resistance {name}={what} or "
                "--least-cost. For its values, add a column with raster_values in Python."
            )
        if name in terms:
            raise click.BadParameter(f"Two are called {name!r}.", param_hint="--covariate")
        terms[name] = what if is_column else Path(what).expanduser()
    return terms
