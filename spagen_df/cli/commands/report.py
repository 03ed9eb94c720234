"""spagen report"""

from pathlib import Path
from typing import Any

import click

from spagen_df.cli import files, options
from spagen_df.cli.covariates import take_covariates
from spagen_df.cli.messages import in_options
from spagen_df.errors import warn


@click.command()
@options.source
@options.distances
@options.covariates
@options.unit
@options.groups("pop, if any")
@options.site
@options.classes
@options.density
@options.habitat
@options.null
@options.resampling
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="out",
    show_default=True,
    help="A folder for report.html, results.xlsx, the tables and the figures.",
)
@click.pass_context
def report(ctx: click.Context, output: Path, **given: Any) -> None:
    """The analyses of your groups and sites on one page, and whether they survive the checks.

    Without --bins or --binning, the classes are those of --binning auto.

    \b
    Example:
      spagen report plants.xlsx -o out/
    """
    from spagen_df.presentation.rendering import renderer

    figures = ctx.with_resource(renderer(given["n_jobs"]))  # first, to load its libraries meanwhile

    from spagen_df.reporting.analyses import analyse
    from spagen_df.reporting.page import write_page
    from spagen_df.reporting.section import collected_warnings

    source, parameters = files.split(given)
    for name in ("bins", "binning"):
        if ctx.get_parameter_source(name) is click.core.ParameterSource.DEFAULT:
            parameters[name] = None  # the report has defaults of its own
    notes: list[str] = []
    try:
        with collected_warnings(notes):
            data, arrays = files.load(source, skips_unplaced=True)
    finally:
        for note in notes:
            warn(note)
    separate = files.take_groups(parameters, data)
    arrays["covariates"] = take_covariates(parameters, source, data)
    sections = analyse(
        data, **arrays, notes=notes, renderer=figures, separate=separate, **parameters
    )

    for section in sections:
        section.reword(in_options)
    name = "the simulated example" if source["example"] else source["file"].name
    title = f"Spatial genetic structure of {name}"
    used = {
        "file": name,
        **files.read_options(source),
        "where": " and ".join(source["where"]) or None,
    }
    used |= {"distances": source["spatial_distances"], "separate": separate, **parameters}
    used["covariates"] = list(given["covariates"]) or None
    used |= {name: source[name] or None for name in ("least_cost", "resistance", "max_shift")}
    used["site_radius"] = source.get("site_radius")
    page = write_page(sections, output, title, used, files.inputs(source), figures)
    for section in sections:
        click.echo(f"{section.title}: {section.summary}\n")
    click.echo(f"The report, with its tables, figures and methods: {page}")
    click.echo(f"The tables as a workbook: {page.with_name('results.xlsx')}")
