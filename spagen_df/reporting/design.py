"""The sections on the data, and on how they were sampled and are therefore analysed."""

from functools import partial
from typing import Any

import polars as pl

import spagen_df as sg
from spagen_df.design.sentences import in_words
from spagen_df.display import counted, listed
from spagen_df.errors import name_some
from spagen_df.inputs.individuals import Individuals
from spagen_df.presentation.finding import Finding
from spagen_df.reporting.sample import Division, Sample
from spagen_df.reporting.section import Figure, Section, Table

_MARKER_NAMES = {
    "codominant": "codominant loci",
    "dosage": "SNPs",
    "haploid": "haploid loci",
    "dominant": "dominant bands",
    "sequence": "aligned sites",
}


def data_and_design(section: Section, sample: Sample, notes: list[str]) -> None:
    design = sample.design
    # That nothing was found is on the page, but not in its summary.
    unremarkable = {
        "repeats": not (design.repeats.excess or design.may_be_clonal),
        "kin": not design.has_families,
        "missing": not design.missing_follows_place,
    }
    section.findings.append(Finding("design", _who_is_analysed(sample)))
    for aspect, sentence in in_words(design).items():
        section.findings.append(
            Finding("design", sentence, in_summary=not unremarkable.get(aspect))
        )
    section.findings += [Finding("design", choice) for choice in _choices(sample)]
    if n_fixed := sample.described["n_monomorphic"]:
        kind = "sites" if "sequence" in sample.markers else "loci"
        section.remarks.append(f"Of the {kind}, {n_fixed:,} without variation add nothing.")
    section.caveats += notes
    section.methods.append(f"We analysed {design.n:,} individuals at {_markers(sample)}.")
    if sample.coordinates is None:
        section.remarks.append("Distances come from a matrix, so there are no maps.")
    elif sample.coordinates.geographic:
        metres = "metres" if sample.coordinates.unit == "m" else "kilometres"
        section.methods.append(f"Distances are great-circle {metres}.")
    if design.space.unit is None:
        section.remarks.append(
            "The unit of distance was not given (unit, --unit), so distances are in map units."
        )
    section.methods += _methods(sample)
    _add_tables_and_map(section, sample)


def _markers(sample: Sample) -> str:
    counts = sample.described["markers"].items()
    return listed([f"{count:,} {_MARKER_NAMES[kind]}" for kind, count in counts])


def _who_is_analysed(sample: Sample) -> str:
    sentence = (
        f"The sample has {sample.design.n:,} individuals and {_markers(sample)}; "
        f"{sample.described['missing']:.1%} of the calls are missing."
    )
    if sample.most_at_a_site is not None:
        sentence += (
            f" They are the first {sample.most_at_a_site:,} of each site, by id: all "
            f"{sample.n_placed:,} have too many pairs for sites to be permuted."
        )
    if len(sample.unplaced):
        sentence += (
            f" Left out for lack of coordinates: {len(sample.unplaced):,} of {sample.n_read:,} "
            f"individuals ({name_some(sample.unplaced)})."
        )
    return sentence


def _choices(sample: Sample) -> list[str]:
    choices, parts = [], sample.parts
    if parts.by:
        choices.append(
            f"Pairs are formed only within {sample.parts_are}, so that differences between those "
            f"do not pass for an effect of distance."
        )
        if len(left_out := sample.individuals.ids[~parts.members(parts.with_pairs).to_numpy()]):
            choices[-1] += (
                f" That leaves out {counted(len(left_out), 'individual')} with no group, or in one "
                f"that is too small or stands at one point ({name_some(left_out)})."
            )
    if sample.design.by_sites:
        choices.append(
            "The tests permute whole sites, since permuting individuals would ask only whether "
            "sites differ."
        )
    return choices


def _methods(sample: Sample) -> list[str]:
    methods = {
        "clump": "Individuals in one clump (by single linkage) were placed at its centre.",
        "area": "Areas are single-linkage clusters that lie farther apart than they are wide.",
        "cluster": "Genetic clusters are from k-means on the leading principal components.",
    }
    return [methods[kind] for kind in sample.found]


def _add_tables_and_map(section: Section, sample: Sample) -> None:
    individuals, design = sample.individuals, sample.design
    if len(sample.unplaced):
        unplaced = sample.unplaced.to_frame()
        section.tables.append(Table("left_out", "Individuals without coordinates", unplaced, False))
    shown = sample.parts
    if design.groups is not None and design.site_of is not None:
        named = Division.of(individuals.frame, design.groups.by, design.site_of)
        section.tables.append(Table("groups", "Groups", named.sizes, named.sizes.height <= 12))
        shown = shown if shown.by else named
    if sample.found:
        found = pl.DataFrame([individuals.id_column, *sample.found.values()])
        caption = f"Each individual's {listed(list(sample.found))}"
        section.tables.append(Table("design", caption, found, shown=False))
    if individuals.scan is None:
        loci = sg.locus_summary(individuals, loci=sample.loci)
        in_file, headers = ("p_deficit", "p_excess", "rarefied_to"), {"p_value": "Hardy-Weinberg p"}
        caption = f"Loci, with allelic richness in {loci['rarefied_to'][0]:,} gene copies"
        section.tables.append(
            Table("loci", caption, loci, loci.height <= 30, in_file, headers=headers)
        )
    if (place := sample.coordinates) is None:
        return
    labels = shown.labels if shown.by else None
    labels = labels if sample.parts.by else sample.found.get("cluster", labels)
    caption = "Where the individuals are."
    if sample.layout == "separate" and not place.geographic:
        place = Individuals(sample.apart).coordinates(None, "spatial_distances", place.unit)
        caption = "The individuals of each plot. The plots are drawn side by side."
    section.figures.append(Figure("samples", caption, partial(_map_of, place, labels)))


def _map_of(*arguments: Any) -> object:
    from spagen_df.plotting.samples import plot_samples

    return plot_samples(*arguments)
