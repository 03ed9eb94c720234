"""spagen filter"""

from pathlib import Path
from typing import Any

import click

import spagen_df as sg
from spagen_df.cli import files, options
from spagen_df.cli.printing import show

_FOR_KIN = {"threshold": None, "allele_frequencies": "group", "inbreeding": 0}  # if not given
_FOR_CLONES = {"max_mismatches": 0, "min_shared": 0.75}


@click.command("filter")
@options.source
@click.option(
    "--min-maf",
    default=0.0,
    help="The lowest frequency, at a locus, of all but its commonest allele.",
)
@click.option("--max-missing", default=1.0, help="The greatest share of missing calls at a locus.")
@click.option(
    "--min-hwe-p",
    default=0.0,
    help="The lowest p-value of a locus's Hardy-Weinberg test, within the groups of --by or pop.",
)
@click.option("--clones", is_flag=True, help="Keep one of each repeated genotype.")
@click.option(
    "--max-mismatches", default=0, help="With --clones, the loci at which two may differ."
)
@click.option(
    "--min-shared",
    default=0.75,
    show_default=True,
    help="With --clones, the share of loci typed in both.",
)
@options.statistic(options.KIN_STATISTICS, None, "--kin")
@click.option(
    "--threshold",
    type=float,
    help="With --kin, the most that two kept individuals may be related by that statistic.  "
    "[default: between half and full sibs]",
)
@options.allele_frequencies
@options.inbreeding()
@options.by()
@options.output
def filter_(clones: bool, output: Path | None, **given: Any) -> None:
    """Leave out clones, then poor and monomorphic loci, then close kin; and list them.

    \b
    Example:
      spagen filter frogs.csv --min-hwe-p 0.001 --kin auto --by pop -o out/
    """
    source, parameters = files.split(given)
    kin = parameters.pop("statistic")
    for_kin = {name: parameters.pop(name) for name in _FOR_KIN}
    if kin is None and for_kin != _FOR_KIN:
        raise click.UsageError("--threshold, --allele-frequencies and --inbreeding need --kin.")
    for_clones = {name: parameters.pop(name) for name in _FOR_CLONES}
    if not clones and for_clones != _FOR_CLONES:
        raise click.UsageError("--max-mismatches and --min-shared need --clones.")
    frame, tables = files.load_frame(source), {}
    files.take_groups(parameters, frame)
    by = parameters.pop("by")
    if by is not None and not (parameters["min_hwe_p"] or clones or kin):
        raise click.UsageError("--by needs --min-hwe-p, --clones or --kin.")
    if clones:  # first, since they would fail the loci's test
        ids, frame = frame.select("id"), sg.CloneFilter(by=by, **for_clones).fit_transform(frame)
        tables["dropped_clones"] = ids.filter(~ids["id"].is_in(frame["id"].implode()))
    if "sequence" not in frame or parameters != {"min_maf": 0, "max_missing": 1, "min_hwe_p": 0}:
        of_loci = sg.GenotypeFilter(by=by if parameters["min_hwe_p"] else None, **parameters)
        frame, tables["dropped_loci"] = of_loci.fit_transform(frame), of_loci.dropped_
    if kin is not None:
        of_kin = sg.KinFilter(kin, by=by, **for_kin)
        frame, tables["dropped_kin"] = of_kin.fit_transform(frame), of_kin.dropped_
    for name, table in tables.items():
        show(f"{name.replace('_', ' ').capitalize()}: {table.height:,}", table)
    click.echo(f"\n{frame.height:,} individuals are kept.")
    if output is not None:
        files.warn_if_distances_are_lost(source)
    files.save(output, source, tables, {}, {"filtered": frame})
