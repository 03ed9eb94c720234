"""The section on covariates: does anything matter beyond distance?"""

import numpy as np

import spagen_df as sg
from spagen_df.presentation.finding import Finding
from spagen_df.presentation.headers import header_of
from spagen_df.presentation.isolation import CUT_OFF, beyond_in_words
from spagen_df.reporting.follow_ups import followed_up
from spagen_df.reporting.sample import PLAIN, FollowUp, Sample
from spagen_df.reporting.section import Section, Settings, Table

TOPIC = "covariates"


def beyond_distance(section: Section, sample: Sample, settings: Settings) -> None:
    if fault := sample.across_groups().why_untestable:
        raise sg.InputError(f"No covariate is tested: {fault}.")
    est = _fitted(sample, settings, PLAIN)
    # Within groups or clusters, a barrier between them would be gone by construction.
    follow_ups = [own for own in sample.follow_ups() if not own.within]
    repeated: dict[FollowUp, sg.IsolationByDistance] = {}
    for k in range(len(sample.covariates)):

        def repeat(follow_up: FollowUp, k: int = k) -> Finding:
            if follow_up not in repeated:
                repeated[follow_up] = _fitted(sample, settings, follow_up)
            return _finding(repeated[follow_up], k)

        plain = _finding(est, k)
        section.findings += [plain, *followed_up(plain, follow_ups, repeat)]

    section.remarks.append(
        f"{est.pooled_tests_['note'][1]}.".replace("beyond_p_value", "The p-value beyond distance")
    )
    ranked = "The models, which a lower AIC ranks higher but does not test"
    section.tables += [
        Table(
            "covariates",
            "Each term's tests",
            est.pooled_tests_.drop("note"),
            only_in_file=("slope_se",),
        ),
        Table("covariate_models", ranked, est.models_),
    ]
    section.citations += ["clarke2002", "mantel1967"]
    units = "sites" if est.populations or est.permute == "sites" else "individuals"
    section.methods.append(
        f"We tested whether each covariate explained genetic distance between {units} "
        f"({header_of(est.statistic_)}) beyond spatial distance with spagen-df's own test, which "
        f"is not a published method. It rotates the distances to the eigenvectors of a covariance "
        f"fitted under isolation by distance, and flips their signs {est.n_permutations:,} times. "
        f"We also give partial Mantel tests (Mantel 1967), and ranked models by the AIC of "
        "maximum-likelihood population effects (Clarke et al. 2002)."
    )


def _fitted(sample: Sample, settings: Settings, follow_up: FollowUp) -> sg.IsolationByDistance:
    """Sites are compared if they were sampled, unless a covariate's categories divide them."""
    subset = sample.across_groups(follow_up)
    options = subset.options(members := subset.members())
    if any(own.differs_within(subset.site_of) for own in sample.covariates):
        options["permute"] = "individuals"
    elif "sites" in sample.populations:
        options = {"populations": follow_up.site or sample.populations["sites"]}
    if "populations" not in options and not sample.without_calls:
        options["statistic"] = "squared"
    est = sg.IsolationByDistance(
        log_distance=settings.dispersal["habitat"] == "plane",
        by=subset.by,
        loci=sample.loci,
        **options,
        **settings.common,
    )
    terms = {own.name: own.take(np.flatnonzero(members)) for own in sample.covariates}
    return est.fit(**sample.rows(members), covariates=terms)


def _finding(est: sg.IsolationByDistance, k: int) -> Finding:
    row = est.pooled_tests_.row(k + 1, named=True)
    sentence = beyond_in_words(row, est.pooled_tests_.height > 2)
    slope = None if CUT_OFF in row["note"] else row["slope"]
    return Finding(TOPIC, sentence, slope, p_value=row["beyond_p_value"], group=row["term"])
