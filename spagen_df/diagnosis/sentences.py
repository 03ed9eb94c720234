"""What each check found, in words. Options are written as arguments, which a command rewords."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from spagen_df.diagnosis.checks import Diagnosis, LabelColumn
from spagen_df.diagnosis.design import Design, Groups
from spagen_df.diagnosis.labels import nearly_determine
from spagen_df.diagnosis.places import are_unlike, outliers_in_words
from spagen_df.diagnosis.relatives import Repeats
from spagen_df.display import capitalised, counted, distance_in_words, listed, rounded
from spagen_df.errors import name_some
from spagen_df.inputs.places.degrees import look_like_degrees
from spagen_df.inputs.sites import FEWEST_SITES, label_numbers


@dataclass(frozen=True)
class Check:
    """A row of `diagnose`."""

    check: str
    found: bool
    sentence: str
    column: str | None = None
    is_minor: bool = False  # though found, it is left out of the report's summary


def all_checks(design: Design) -> list[Check]:
    """Those that need places, or genotypes, are left out without them."""
    of_places = [_sites, _degrees, _outliers, _extents, _clumps, _far_off] * design.study.placed
    of_genotypes = [_repeats, _kin, _heterozygosity, _missing] * design.study.has_genotypes
    steps = [_groups, *of_places, _labels, _clusters, *of_genotypes]
    return [check for step in steps for check in step(design)]


def name_of(by: list[str]) -> str:
    return " by ".join(map(repr, by))


def one_of_each(diagnosis: Diagnosis, repeats: Repeats) -> str:
    """The filter that keeps one of each genotype, as the check has found them."""
    given = []
    if repeats.mismatches:  # other loci than those compared may have more errors
        share = diagnosis.study.n_polymorphic / repeats.n_loci
        given.append(
            f"max_mismatches={round(repeats.mismatches * (1.5 * share if share > 1 else 1))}"
        )
    given += [f"min_shared={repeats.min_shared}"] * (repeats.min_shared < 0.75)
    return f"CloneFilter({', '.join(given)})"


def _sizes(labels: np.ndarray) -> str:
    sizes = np.unique(labels[labels >= 0], return_counts=True)[1]
    least, most = sizes.min(), sizes.max()
    if least == most:
        return f"{counted(least, 'individual')} each"
    if len(sizes) <= 4:
        return listed([f"{size:,}" for size in np.sort(sizes)[::-1]]) + " individuals"
    return f"{least:,} to {most:,} individuals"


def _count(labels: np.ndarray) -> int:
    return len(np.unique(labels[labels >= 0]))


def _groups(design: Design) -> Iterator[Check]:
    groups: Groups | None = design.groups
    if groups is None:
        return
    numbers, differ = label_numbers(groups.labels), groups.hold_pairs and design.groups_differ
    who = f"The {_count(numbers):,} groups of {name_of(groups.by)} ({_sizes(numbers)})"
    genetically = "differ genetically" if differ else "do not detectably differ genetically"
    apart = "overlap in part" if groups.overlap else "do not overlap"
    sentence = {
        "sites": f"{who} are taken as sampling sites.",
        "small": f"{who} are not used, since most individuals are in none with three locations.",
        "unplaced": f"{who} {genetically}.",
        "separate": f"{who} are separate plots, whose coordinates cannot be compared.",
        "apart": f"{who} {apart}, and {genetically}.",
        "overlapping": f"{who} overlap on the map, and {genetically}."
        + " If they are plots that each have their own origin, use separate=True." * differ,
    }[groups.layout]
    if n_without := groups.labels.null_count():
        sentence += f" No group is given for {counted(n_without, 'individual')}."
    yield Check("groups", differ, sentence, ", ".join(groups.by))


def _sites(design: Design) -> Iterator[Check]:
    sizes, n = np.bincount(design.site_of), len(design.site_of)
    n_sharing, found = int(sizes[sizes > 1].sum()), design.permutes_sites(design.site_of)
    sentence = (
        f"The individuals come from {counted(len(sizes), 'site')}, of {_sizes(design.site_of)}."
    )
    if not n_sharing:
        sentence = "Each individual has its own location."
    elif not found or 2 * np.sum(sizes == 1) > len(sizes):
        sentence = f"Of the {n:,} individuals, {n_sharing:,} share their location with another."
    yield Check("sites", found, sentence, design.site)


def _degrees(design: Design) -> Iterator[Check]:
    place = design.study.coordinates
    if place is not None and not place.geographic and (axes := look_like_degrees(place.values)):
        lon, lat = (place.names[axis] for axis in axes)
        advice = f"If they are degrees, read them with coords='lon={lon},lat={lat}'."
        yield Check(
            "degrees", True, f"The coordinates look like degrees, but are taken as planar. {advice}"
        )


def _outliers(design: Design) -> Iterator[Check]:
    ids = design.individuals.ids[design.outliers]
    sentence = outliers_in_words(ids) if len(ids) else "No coordinate lies far from its group."
    yield Check("outliers", len(ids) > 0, sentence)


def _extents(design: Design) -> Iterator[Check]:
    if design.within and len(extents := design.extents()) > 1:
        found, most = (
            bool(are_unlike(extents).any()),
            distance_in_words(extents.max(), design.study.unit),
        )
        least = rounded(extents.min())
        span = f"mean distances of {f'{least} to ' * (least != rounded(extents.max()))}{most}"
        sentence = f"The groups cover {'different' if found else 'similar'} extents ({span})."
        yield Check("extents", found, sentence, ", ".join(design.by), is_minor=True)


def _clumps(design: Design) -> Iterator[Check]:
    clumps, sentence = design.checks.clumps, "The locations do not fall into clumps."
    if clumps is not None:
        joined = np.where(np.bincount(clumps)[clumps] > 1, clumps, -1)
        sentence = f"The locations fall into {_count(joined):,} clumps ({_sizes(joined)})"
        sentence += f" and {n_alone:,} on their own." if (n_alone := np.sum(joined < 0)) else "."
        if design.checks.has_many_clumps:
            sentence += " If those are sampling sites, name them with site=, or with assign_sites."
    yield Check("clumps", clumps is not None, sentence)


def far_off_in_words(checks: Diagnosis) -> str:
    ids = checks.study.individuals.ids[checks.far_off]
    verb = "lies" if len(ids) == 1 else "lie"
    return (
        f"{'within a group, ' * bool(np.ptp(checks.groups))}"
        f"most individuals are in one area, and {len(ids):,} {verb} far beyond it, across a gap "
        f"that is wider than that area ({name_some(ids)})"
    )


def _far_off(design: Design) -> Iterator[Check]:
    if len(design.checks.far_off):
        yield Check("far_off", True, f"{capitalised(far_off_in_words(design.checks))}.", None, True)


def _labels(design: Design) -> Iterator[Check]:
    for column in design.checks.label_columns:
        yield Check(
            "labels",
            True,
            _label_in_words(column, design.checks),
            column.name,
            column not in design.checks.main_columns,
        )
    if not design.checks.label_columns:
        yield Check("labels", False, "No other column of labels divides the genotypes.")


def _label_in_words(column: LabelColumn, checks: Diagnosis) -> str:
    traits = ["differ genetically"] * column.differs + ["overlap on the map"] * column.overlaps
    sentence = f"The {_count(column.labels):,} categories of {column.name!r} {listed(traits)}"
    if column.is_proxy:
        return f"{sentence}, which follows from {checks.label_columns[0].name!r}."
    if not column.differs:
        sentence += ", and may be separate plots or populations"
    advice = f"To analyse within them, use by={column.name!r}"
    if not column.overlaps and _count(column.labels) >= FEWEST_SITES:
        advice += f"; if they are sampling sites, site={column.name!r}"
    return f"{sentence}. {advice}."


def _clusters(design: Design) -> Iterator[Check]:
    checks, sentence = design.checks, "The genotypes do not fall into distinct clusters."
    if (labels := checks.clusters) is not None:
        named = {repr(column.name): column.labels for column in checks.label_columns}
        named = ({name_of(design.within): checks.groups} if design.within else {}) | named
        followed = [name for name, own in named.items() if nearly_determine(own, labels)]
        sentence = f"The genotypes fall into {_count(labels)} distinct clusters ({_sizes(labels)})"
        sentence += f", which largely follow {followed[0]}." if followed else "."
    yield Check("clusters", labels is not None, sentence)


def _among(checks: Diagnosis) -> str:
    return f" among {checks.n_compared:,} taken at random" * (checks.n_compared < len(checks.rows))


def _by_chance(count: float) -> str:
    about = f"about {rounded(count) if count >= 10 else round(count)}"
    return f"where chance would give {'none' if count < 0.5 else about}"


def _repeats(design: Design) -> Iterator[Check]:
    repeats, among = design.checks.repeats, _among(design.checks)
    if repeats is None:
        yield Check("repeats", False, "Shared haplotypes are not taken for clones.")
        return
    count, sentence = repeats.count, f"No genotype is repeated{among}."
    if count.observed:
        verb = "repeats" if count.observed == 1 else "repeat"
        errors = f" at all but {repeats.mismatches:,} of {repeats.n_loci:,} loci" * (
            repeats.mismatches > 0
        )
        sentence = (
            f"{counted(count.observed, 'individual')}{among} {verb} another's genotype{errors}, "
            f"{_by_chance(count.by_chance)}."
        ) + " These may be clones, inbred kin, or individuals that were sampled twice." * (
            count.excess > 0
        )
    yield Check("repeats", count.excess > 0, sentence)


def _kin(design: Design) -> Iterator[Check]:
    checks = design.checks
    if (kinship := checks.kinship_of_families) is not None:
        fact = (
            f"Individuals at one site are close kin ({kinship:.2f} more kinship than between sites)"
        )
        yield Check("kin", True, f"{fact}, as in families or in small, isolated populations.")
    elif (kin := checks.close_kin) is None:
        yield Check(
            "kin",
            False,
            "Close kin were not sought, for lack of diploid genotypes or of individuals.",
        )
    elif kin.excess > kin.by_chance / 2 and kin.observed > 1:
        fact = f"{kin.observed:,} pairs{_among(checks)} are as alike as full sibs"
        fact += " within their sites or groups" * (len(checks.populations) > 1)
        yield Check(
            "kin",
            True,
            f"{fact}, {_by_chance(kin.by_chance)}: kin, or members of a distinct population.",
        )
    else:
        yield Check("kin", False, "Close kin do not stand out from chance at these loci.")


def trend_in_words(trend: float) -> str:
    return (
        f"heterozygosity changes across the sample by {trend:.0%} of its mean, as after a range "
        f"expansion"
    )


def _heterozygosity(design: Design) -> Iterator[Check]:
    if not design.study.placed or design.study.has_bands or design.study.is_alignment:
        return
    trend, sentence = design.checks.heterozygosity_trend, "Heterozygosity has no strong trend."
    if trend is not None:
        sentence = f"{capitalised(trend_in_words(trend))}."
    yield Check("heterozygosity", trend is not None, sentence, is_minor=True)


def _missing(design: Design) -> Iterator[Check]:
    correlation, sentence = (
        design.checks.missing_correlation,
        "Missing calls show no strong spatial pattern.",
    )
    if correlation is not None:
        sentence = (
            f"Neighbours tend to lack the same loci (a correlation of {correlation:.2f}), as with "
            f"null alleles or with batches, which may distort the results."
        )
    yield Check("missing", correlation is not None, sentence)
