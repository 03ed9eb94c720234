"""The sections on the data, and on their principal components."""

from functools import partial
from typing import Any

import numpy as np
import polars as pl

import spagen_df as sg
from spagen_df.diagnosis.sentences import all_checks
from spagen_df.diagnosis.table import checks_table
from spagen_df.display import MOST_NAMED, counted, listed
from spagen_df.errors import name_some
from spagen_df.inputs.rows import coordinates_if_complete
from spagen_df.presentation.finding import Finding
from spagen_df.presentation.transformers import of_pca
from spagen_df.reporting.sample import Sample, Subset
from spagen_df.reporting.section import Figure, Section, Settings, Table

_MARKER_NAMES = {
    "codominant": "codominant loci",
    "dosage": "SNPs",
    "haploid": "haploid loci",
    "dominant": "dominant bands",
    "sequence": "aligned sites",
}
_ALWAYS_SAID = ("groups", "sites")


def data_and_design(section: Section, sample: Sample, notes: list[str]) -> None:
    design, checks = sample.design, all_checks(sample.design)
    section.findings.append(Finding("design", _who_is_analysed(sample)))
    may_be_clonal = (
        repeats := design.checks.repeats
    ) and 2 * repeats.count.observed > design.checks.n_compared
    for check in checks:  # what was not found is in the table, and not in the summary
        if (
            check.check in _ALWAYS_SAID
            or check.found
            or (check.check == "repeats" and may_be_clonal)
        ):
            section.findings.append(
                Finding("design", check.sentence, in_summary=not check.is_minor)
            )
    section.remarks += _choices(sample.within_groups())
    if n_fixed := sample.described["n_monomorphic"]:
        kind = "sites" if "sequence" in sample.markers else "loci"
        section.remarks.append(f"Of the {kind}, {n_fixed:,} without variation add nothing.")
    section.caveats += notes
    data = f"by {sample.without_calls}" if sample.without_calls else f"at {_markers(sample)}"
    section.methods.append(f"We analysed {sample.n:,} individuals {data}.")
    if (place := design.study.coordinates) is not None and place.geographic:
        section.methods.append(
            f"Distances are great-circle {'metres' if place.unit == 'm' else 'kilometres'}."
        )
    if design.distances is not None:
        section.remarks.append("Distances come from a matrix, and not from coordinates.")
    if design.study.placed and design.study.unit is None:
        section.remarks.append(
            "The unit of distance was not given (unit=), so distances are in map units."
        )
    methods = {
        "clump": "As a check, clumps of locations were found by single linkage.",
        "cluster": "As a check, genetic clusters were found by k-means on principal components.",
    }
    section.methods += [methods[kind] for kind in sample.found]
    section.tables.append(Table("checks", "The checks", checks_table(checks), shown=False))
    _add_tables_and_map(section, sample)


def pca(section: Section, sample: Sample, settings: Settings) -> None:
    est = sg.PCA(loci=sample.loci, n_jobs=settings.common["n_jobs"]).fit(sample.individuals)
    section.findings.append(Finding("pca", of_pca(est).findings[0]))
    colour = _colour(sample, est.scores_["pc_1"].to_numpy())
    caption = "The individuals on the first two principal components"
    caption += "." if colour is None else f", coloured by {colour.name}."
    section.figures.append(Figure("pca", caption, partial(est.plot, color=colour)))
    section.tables += [
        Table("pca_axes", "Axes", est.summary_, shown=False),
        Table("pca_scores", "Scores", est.scores_, shown=False),
    ]
    section.methods.append(
        "The principal components are those of the squared distances (principal coordinates)."
        if "distances" in sample.markers
        else "The PCA is of unscaled allele frequencies, with missing calls at the mean."
    )


def _colour(sample: Sample, first_axis: np.ndarray) -> pl.Series | None:
    """The categories that the map has; or else the coordinate that follows the first axis most."""
    if (labels := _categories(sample)) is not None or sample.design.is_separate:
        return labels
    if (place := sample.design.study.coordinates) is None:
        return None
    centred = place.values - place.values.mean(axis=0)
    axis = np.argmax(np.abs(first_axis @ centred) / (np.linalg.norm(centred, axis=0) + 1e-300))
    return pl.Series(place.names[axis], place.values[:, axis])


def _categories(sample: Sample) -> pl.Series | None:
    """For the figures: a column that divides the genotypes, the user's groups, or the clusters."""
    design, frame = sample.design, sample.individuals.frame
    options = [
        frame[column.name] for column in design.checks.label_columns[:1] if not design.is_separate
    ]
    options += [design.groups.labels] if design.groups else []
    options += [frame[sample.found["cluster"]]] if "cluster" in sample.found else []
    return next(
        (
            labels.cast(pl.String)
            for labels in options
            if labels.drop_nulls().n_unique() <= MOST_NAMED
        ),
        None,
    )


def _markers(sample: Sample) -> str:
    counts = sample.described["markers"].items()
    return listed([f"{count:,} {_MARKER_NAMES[kind]}" for kind, count in counts])


def _who_is_analysed(sample: Sample) -> str:
    if sample.without_calls:
        sentence = (
            f"The sample has {sample.n:,} individuals and {sample.without_calls}. Clones, close "
            "kin and missing calls cannot be checked without genotypes."
        )
    else:
        sentence = (
            f"The sample has {sample.n:,} individuals and {_markers(sample)}; "
            f"{sample.described['missing']:.1%} of the calls are missing."
        )
    if n_unplaced := len(sample.unplaced):
        sentence += (
            f" Left out for lack of coordinates: {n_unplaced:,} of "
            f"{n_unplaced + sample.n:,} individuals ({name_some(sample.unplaced)})."
        )
    if not sample.design.study.placed:
        sentence += " It has no coordinates: join them from a table with samples=."
    return sentence


def _choices(subset: Subset) -> list[str]:
    choices, members = [], subset.members()
    if subset.by and members.any():
        choices.append("The correlograms have only the pairs within groups.")
        if len(left_out := subset.sample.individuals.ids[~members]):
            choices[-1] += (
                f" That leaves out {counted(len(left_out), 'individual')} with no group, or in one "
                f"that is too small or stands at one point ({name_some(left_out)})."
            )
    if subset.options(members)["permute"] == "sites":
        choices.append(
            "The tests permute whole sites, since permuting individuals would ask only whether "
            "sites differ."
        )
    return choices


def _add_tables_and_map(section: Section, sample: Sample) -> None:
    individuals, design = sample.individuals, sample.design
    if len(sample.unplaced):
        unplaced = sample.unplaced.to_frame()
        section.tables.append(Table("left_out", "Individuals without coordinates", unplaced, False))
    if design.groups is not None:
        sizes = Subset(sample, design.by).sizes.drop(["n_sites"] * (not design.study.placed))
        section.tables.append(Table("groups", "Groups", sizes, sizes.height <= 12))
    if sample.found:
        found = individuals.frame.select(sample.found.values()).insert_column(
            0, individuals.id_column
        )
        caption = f"Each individual's {listed(list(sample.found))}"
        section.tables.append(Table("design", caption, found, shown=False))
    if individuals.scan is None and not sample.without_calls:
        # Pooled populations would lack heterozygotes. The finest that the data name count.
        has_groups = design.groups is not None and design.groups.layout != "small"
        named: dict[str, Any] = {**sample.populations, "the groups": design.by * has_groups}
        kind, within = next(iter(named.items()))
        loci = sg.locus_summary(individuals, within=within or None, loci=sample.loci)
        in_file, headers = ("p_deficit", "p_excess", "rarefied_to"), {"p_value": "Hardy-Weinberg p"}
        caption = f"Loci, with allelic richness in {loci['rarefied_to'][0]:,} gene copies"
        caption += f"; uHe, F and the test are within {kind}" * bool(within)
        section.tables.append(
            Table("loci", caption, loci, loci.height <= 30, in_file, headers=headers)
        )
    place = design.study.coordinates
    if design.distances is not None and not design.is_separate:
        place = coordinates_if_complete(individuals, None)
    if place is not None:
        labels, caption = _categories(sample), "Where the individuals are"
        if design.is_separate and not place.geographic:
            caption = "Each plot, drawn side by side"
        caption += "." if labels is None else f", coloured by {labels.name}."
        section.figures.append(Figure("samples", caption, partial(_map_of, place, labels)))


def _map_of(*arguments: Any) -> object:
    from spagen_df.plotting.samples import plot_samples

    return plot_samples(*arguments)
