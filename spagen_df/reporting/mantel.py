"""Mantel tests: of FST between sites or groups, or of the distances that stand for genotypes."""

import spagen_df as sg
from spagen_df.display import capitalised, p_is, with_interval
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.reporting.follow_ups import followed_up
from spagen_df.reporting.sample import FollowUp, Sample, Subset
from spagen_df.reporting.section import Figure, Section, Settings, Table

_MOST_COMPARED = 1_500  # sites, since all their pairs are listed
_RATIO = "FST/(1 - FST)"


def add_mantel_test(section: Section, sample: Sample, settings: Settings, units: str) -> None:
    """`units` is "sites" or "groups". What the data do not allow becomes a caveat."""
    column = sample.populations[units]
    labels, name = sample.individuals.frame[column], sample.design.populations[units].name

    def fitted(follow_up: FollowUp) -> sg.IsolationByDistance:
        subset, populations = sample.across_groups(follow_up), follow_up.site or column
        est = sg.IsolationByDistance(
            populations=populations,
            log_distance=settings.dispersal["habitat"] == "plane",
            by=subset.by,
            loci=sample.loci,
            **settings.common,
        )
        return est.fit(**sample.rows(subset.members() & labels.is_not_null().to_numpy()))

    def repeat(follow_up: FollowUp) -> Finding | None:
        if sample.across_groups(follow_up).why_untestable:
            return None
        return _finding(fitted(follow_up), units, "")

    try:
        if (count := labels.drop_nulls().n_unique()) > _MOST_COMPARED:
            raise sg.InputError(f"For over {_MOST_COMPARED:,}, run `spagen isolation` on its own.")
        est = fitted(FollowUp())
    except sg.InputError as error:
        section.caveats.append(f"There is no Mantel test between {units}. {error}")
        return
    plain = _finding(est, units, f"{count:,} {units}" + f" of {name!r}" * (units == "groups"))
    # Groups and clumps hold sites, so nothing is left between groups within them.
    follow_ups = [
        own
        for own in sample.follow_ups(True)
        if (units == "sites" or own.check not in ("groups", "clumps")) and own.within != [name]
    ]
    section.findings += [plain, *followed_up(plain, follow_ups, repeat)]

    if not sample.design.is_separate:
        rows = sample.rows(labels.is_not_null().to_numpy())["X"]
        fst = (
            sg.f_statistics(rows, column, loci=sample.loci)
            .filter(statistic="fst")
            .row(0, named=True)
        )
        overall = with_interval(fst["estimate"], fst["ci_low"], fst["ci_high"])
        section.remarks.append(f"Over all {units}, FST is {overall}.")
    stem, tests = f"mantel_{units}", est.pooled_tests_.drop("partial_r", "partial_p_value", "note")
    section.figures.append(Figure(stem, f"{_RATIO} between each two {units}.", est.plot))
    caption = f"Each two {units}: their distance, and {_RATIO}"
    section.tables += [
        Table(stem, f"The Mantel test between {units}", tests, shown=False),
        Table(f"{stem}_pairs", caption, est.pairs_, False, headers={"estimate": _RATIO}),
    ]
    section.citations += ["mantel1967", "rousset1997", "weir1984"]
    section.methods.append(
        f"We regressed {_RATIO} between {units} (Weir & Cockerham 1984; Rousset 1997) on "
        f"{'the logarithm of ' * est.log_distance}the distance between their centres, and tested "
        f"that one-sidedly by permuting whole {units} (Mantel 1967)."
    )


def add_test_of_distances(section: Section, sample: Sample, settings: Settings) -> None:
    def fitted(subset: Subset) -> sg.IsolationByDistance:
        members = subset.members()
        est = sg.IsolationByDistance(
            log_distance=settings.dispersal["habitat"] == "plane",
            by=subset.by,
            loci=sample.loci,
            **subset.options(members),
            **settings.common,
        )
        return est.fit(**sample.rows(members))

    def repeat(follow_up: FollowUp) -> Finding | None:
        subset = sample.across_groups(follow_up)
        return None if subset.why_untestable else _finding_of_distances(fitted(subset))

    if fault := (whole := sample.across_groups()).why_untestable:
        section.findings.append(Finding("isolation_by_distance", capitalised(f"{fault}.")))
        return
    plain = _finding_of_distances(est := fitted(whole))
    section.findings += [plain, *followed_up(plain, sample.follow_ups(True), repeat)]
    tests = est.pooled_tests_.select("term", "mantel_r", "p_value", "slope")
    section.figures.append(Figure("mantel", "Genetic against spatial distance.", est.plot))
    section.tables.append(Table("mantel", "The Mantel test", tests))
    section.citations.append("mantel1967")
    kind = "Euclidean" if "frequencies" in sample.markers else "given"
    section.methods.append(
        f"We correlated the {kind} genetic distances with {'the logarithm of ' * est.log_distance}"
        f"spatial distance, and tested that one-sidedly by permuting "
        f"{'whole sites' if est.permute == 'sites' else 'the samples'} (Mantel 1967)."
    )


def _finding_of_distances(est: sg.IsolationByDistance) -> Finding:
    row = est.pooled_tests_.row(0, named=True)
    verdict = "increases" if row["p_value"] <= ALPHA else "does not detectably increase"
    sentence = (
        f"Genetic distance {'between sites ' * (est.permute == 'sites')}{verdict} with distance "
        f"{'within plots ' * bool(est.by)}(Mantel r = {row['mantel_r']:z.2f}, "
        f"{p_is(row['p_value'])})."
    )
    return Finding("isolation_by_distance", sentence, row["slope"], p_value=row["p_value"])


def _finding(est: sg.IsolationByDistance, units: str, compared: str) -> Finding:
    row = est.pooled_tests_.row(0, named=True)
    figures = row["slope"], row["slope_low"], row["slope_high"]
    verdict = "increases" if row["p_value"] <= ALPHA else "does not detectably increase"
    sentence = (
        f"Genetic differentiation between the {compared} {verdict} with distance "
        f"{'within plots ' * bool(est.by)}(Mantel r = {row['mantel_r']:z.2f}, "
        f"{p_is(row['p_value'])}). The slope of {_RATIO} on "
        f"{'ln(distance)' if est.log_distance else 'distance'} is {with_interval(*figures)}."
    )
    return Finding("isolation_by_distance", sentence, *figures, row["p_value"], f"between {units}")
