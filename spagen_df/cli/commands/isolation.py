"""spagen isolation"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show_summary


@click.command()
@options.source
@options.distances
@options.unit
@click.option(
    "--populations",
    metavar="COLUMN",
    help="Compare the populations or sites of this column, by default with FST/(1 - FST).",
)
@options.statistic([*options.STATISTICS, *options.POPULATION_STATISTICS], "rousset")
@click.option(
    "--log-distance/--linear-distance",
    default=True,
    show_default=True,
    help="The logarithm suits a plane, and distance itself a river or a coast.",
)
@click.option(
    "--covariate",
    "covariates",
    multiple=True,
    metavar="COLUMN|NAME=FILE",
    help="A further term, for partial tests: a column, or a table like --distances. Repeatable.",
)
@options.groups()
@options.sites
@options.inbreeding()
@options.resampling
@options.output
def isolation(covariates: tuple[str, ...], output: Path | None, **given: Any) -> None:
    """Does genetic distance grow with distance? Mantel tests, and the regression.

    \b
    Example:
      spagen isolation frogs.csv --populations pop --covariate roads=roads.csv -o out/
    """
    from spagen_df.inputs.individuals import Individuals
    from spagen_df.presentation.pairs import of_isolation

    source, parameters = files.split(given)
    data, arrays = files.load(source)
    files.take_groups(parameters, data)  # no pair crosses groups, separate or not
    terms = _terms(covariates, Individuals(data).columns)
    source["matrices"] = [term for term in terms.values() if isinstance(term, Path)]
    arrays["covariates"] = {
        name: files.matrix_in(term, source) if isinstance(term, Path) else term
        for name, term in terms.items()
    }
    est = sg.IsolationByDistance(**parameters).fit(data, **arrays)

    show_summary(of_isolation(est))
    tables = {
        "isolation_tests": est.tests_,
        "isolation_pooled_tests": None if est.by is None else est.pooled_tests_,
        "isolation_classes": est.correlogram_,
        "isolation_pairs": est.pairs_,
    }
    files.save(output, source, tables, {"isolation": est.plot})


def _terms(given: tuple[str, ...], columns: list[str]) -> dict[str, str | Path]:
    """Each covariate's column, or its file. A file on its own is called by its name."""
    terms: dict[str, str | Path] = {}
    for text in given:
        name, what = text.split("=", 1) if "=" in text and text not in columns else ("", text)
        is_column = what in columns or not Path(what).suffix
        name = name or (what if is_column else Path(what).stem)
        if name in terms:
            raise click.BadParameter(f"Two are called {name!r}.", param_hint="--covariate")
        terms[name] = what if is_column else Path(what).expanduser()
    return terms
