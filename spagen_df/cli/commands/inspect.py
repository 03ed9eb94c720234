"""spagen inspect"""

import json
import textwrap
import warnings
from itertools import groupby
from typing import TYPE_CHECKING, Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.column_roles import column_lines
from spagen_df.cli.messages import in_options

if TYPE_CHECKING:
    from spagen_df.inputs.annotations import By
    from spagen_df.inputs.individuals import Individuals

_MOST_NAMES = 12


@click.command()
@options.source
@options.groups("pop, if any")
@options.site
@options.unit
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with nothing shortened.")
def inspect(as_json: bool, **given: Any) -> None:
    """What was understood of a file, and how were its samples taken? Look before you analyse it.

    \b
    Example:
      spagen inspect snps.vcf.gz --samples sites.csv
    """
    from spagen_df.inputs.individuals import Individuals
    from spagen_df.io.description import describe_opened, open_file

    source, groups = files.split(given)
    opened, has_distances = open_file(*files.to_read(source))
    matrix = files.distances_in(source) if has_distances else None
    data, arrays = files.chosen(source, opened.data, matrix)
    separate, individuals = files.take_groups(groups, data), Individuals(data)
    found = describe_opened(opened, individuals, has_distances)
    found["design"] = _design(
        individuals,
        groups["by"],
        site=groups["site"],
        unit=groups["unit"],
        separate=separate,
        **arrays,
    )
    if as_json:
        click.echo(json.dumps(found, indent=2))
        return
    lines = {
        "Format": found["format"],
        "Individuals": f"{found['n_individuals']:,}",
        "Loci": f"{found['n_loci']:,}",
        "Markers": _listed([f"{kind} ({n:,})" for kind, n in found["markers"].items()]),
        "Ploidy": _listed(found["ploidy"]) if found["ploidy"] else "not known",
        "Missing": f"{found['missing']:.1%} of calls",
        "Groups": _listed([f"{pop} ({n:,})" for pop, n in found["groups"].items()]),
        "Coordinates": _coordinates(found),
        "Metadata": _listed(found["metadata"]),
    }
    if "distances" in found["markers"]:
        lines["Markers"] = "a matrix of genetic distances"
        lines = {k: text for k, text in lines.items() if k not in ("Loci", "Ploidy", "Missing")}
    if found["joined_by"]:
        lines["Samples"] = f"joined by {found['joined_by']}"
    for title, text in lines.items():
        click.echo(f"{title:<13}{text}")
    for number, line in enumerate(_first_calls(found["first_calls"])):
        click.echo(f"{'' if number else 'First calls':<13}{line}")
    for title, file in (("Columns", "genotypes"), ("Of samples", "samples")):
        for number, line in enumerate(column_lines(found["columns"], file)):
            click.echo(f"{'' if number else title:<13}{line}")
    for number, sentence in enumerate(found["design"]):
        title = "" if number else "Design"
        click.echo(
            textwrap.fill(
                sentence,
                100,
                initial_indent=f"{title:<13}",
                subsequent_indent=" " * 15,
                break_on_hyphens=False,
            )
        )


def _design(everyone: "Individuals", by: "By", **declared: Any) -> list[str]:
    """A file that cannot be analysed can still be inspected."""
    from spagen_df.diagnosis.design import Design
    from spagen_df.diagnosis.sentences import all_checks

    for names in (by, declared["site"]):  # a wrong option is an error all the same
        everyone.population_columns(names)
    try:
        with warnings.catch_warnings(action="ignore", category=sg.SpagenWarning):
            return [
                in_options(row.sentence) for row in all_checks(Design(everyone, by, **declared))
            ]
    except sg.InputError as error:
        return [in_options(f"Not described. {error}")]


def _first_calls(calls: list[dict[str, Any]]) -> list[str]:
    """A line for each individual, with each cell of the file and what it was read as."""
    rows = [["", *dict.fromkeys(call["locus"] for call in calls)]]
    for label, own in groupby(calls, key=lambda call: call["id"]):
        pairs = (f"{c['written'].strip() or '(empty)'} -> {_or_missing(c['read'])}" for c in own)
        rows.append([str(label), *pairs])
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    return ["   ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if calls else []


def _or_missing(call: object) -> object:
    return "missing" if call is None else call


def _listed(items: list[str] | list[int]) -> str:
    shown = ", ".join(map(str, items[:_MOST_NAMES])) or "none"
    return f"{shown}, ... ({len(items):,} in all)" if len(items) > _MOST_NAMES else shown


def _coordinates(found: dict[str, Any]) -> str:
    ranges = found["coordinates"].items()
    parts = [f"{axis} {low:.8g} to {high:.8g}" for axis, (low, high) in ranges if low is not None]
    if found["n_unplaced"]:
        parts.append(f"missing for {found['n_unplaced']:,}")
    if found["has_distances"]:
        parts.append("a matrix of distances")
    return ", ".join(parts) or "none; add them with --samples"
