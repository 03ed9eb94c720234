"""The section on isolation by distance: FST between sites, and the kinship of individuals."""

from functools import partial

import polars as pl

import spagen_df as sg
from spagen_df.display import capitalised, p_is, with_interval
from spagen_df.presentation.finding import ALPHA, Finding
from spagen_df.reporting.follow_ups import followed_up
from spagen_df.reporting.mantel import add_mantel_test, add_test_of_distances
from spagen_df.reporting.sample import PLAIN, FollowUp, Sample, Subset
from spagen_df.reporting.section import Figure, Section, Settings, Table, collected_warnings

_TOPIC = "isolation_by_distance"
_MOST_CURVES = 3


class _SlopeAlone(sg.DispersalEstimator):
    _declined_since = "none is needed"


class KinshipFits:
    """Those of this section, which that on dispersal reads too. The `warnings` belong there."""

    def __init__(self, sample: Sample, settings: Settings) -> None:
        self._sample, self._settings, self.warnings = sample, settings, list[str]()
        self.fitted: dict[FollowUp, sg.DispersalEstimator] = {}

    def of(self, follow_up: FollowUp = PLAIN) -> sg.DispersalEstimator:
        if follow_up not in self.fitted:
            sample, subset = self._sample, self._sample.within_groups(follow_up)
            members = subset.members()
            given = self._settings.for_correlograms(by=subset.by, **subset.options(members))
            est = (sg.DispersalEstimator if self._needs_size(follow_up) else _SlopeAlone)(
                per_locus=False, loci=sample.loci, **self._settings.dispersal, **given
            )
            with collected_warnings(self.warnings if follow_up is PLAIN else []):
                self.fitted[follow_up] = est.fit(
                    **sample.rows(members, [*(subset.by or []), subset.site])
                )
        return self.fitted[follow_up]

    def _needs_size(self, follow_up: FollowUp) -> bool:
        """What a check has found may be what stands in the way, and a wrong coordinate distorts."""
        if follow_up is PLAIN or follow_up.check == "outliers":
            return True
        return "ok" not in self.of().summary_["model_status"]


def isolation_by_distance(
    section: Section, sample: Sample, settings: Settings, fits: KinshipFits
) -> None:
    if sample.without_calls:
        return add_test_of_distances(section, sample, settings)
    for units in sample.populations:
        add_mantel_test(section, sample, settings, units)
    subset = sample.within_groups()
    if subset.why_untestable:
        sentence = capitalised(
            f"{'within groups, ' * bool(section.findings)}{subset.why_untestable}."
        )
        section.findings.append(Finding(_TOPIC, sentence))
        return
    est = fits.of()
    plain = _finding(est, subset)

    def repeat(follow_up: FollowUp) -> Finding | None:
        own = sample.within_groups(follow_up)
        return None if own.why_untestable else _finding(fits.of(follow_up), own)

    if any(finding.group == "between sites" for finding in section.findings):
        section.remarks.insert(0, plain.sentence)  # one question gets one test, which is FST's
    else:
        section.findings += [plain, *followed_up(plain, sample.follow_ups(), repeat, "slope")]

    slope, sizes = "b_linear" if est.habitat == "linear" else "b_log", subset.with_pairs
    singly = sizes.height == subset.large.height <= _MOST_CURVES
    caption = "Loiselle's kinship with 95% intervals" + ", pooled" * (
        sizes.height > 1 and not singly
    )
    if (est.correlogram_ if singly else est.pooled_)["model_estimate"].is_not_null().any():
        caption += ", and the curve of the model that gives the neighbourhood size"
    if not sample.has_genotypes:
        caption += ", with each band or site taken as a haploid locus"
    section.figures.append(Figure("kinship", f"{caption}.", partial(est.plot, pooled=not singly)))
    figures = [
        "n",
        "f1",
        slope,
        "slope_p_value",
        *["sp", "sp_low", "sp_high"] * sample.has_genotypes,
    ]
    slopes = est.summary_.select(pl.selectors.by_name(subset.by or []), *figures)
    section.tables += [
        Table("kinship_slopes", "F1, the slope and Sp, significant or not", slopes, rounded=True),
        Table("kinship", "The kinship correlogram", est.correlogram_, shown=False),
    ]
    section.citations += ["loiselle1995", "vekemans2004"]
    section.methods.append(
        f"We regressed pairwise kinship (Loiselle et al. 1995) on "
        f"{'distance' if slope == 'b_linear' else 'the logarithm of distance'}, and tested the "
        "slope b one-sidedly by "
        f"{'the moments of all permutations' if est.null_ == 'moments' else 'permutation'}. Sp is "
        "-b/(1 - F1), where F1 is the kinship in the first class (Vekemans & Hardy 2004)."
    )


def _finding(est: sg.DispersalEstimator, subset: Subset) -> Finding:
    row, linear = est.pooled_summary_.row(0, named=True), est.habitat == "linear"
    figures = row["b_linear" if linear else "b_log"], row["slope_low"], row["slope_high"]
    what = "kinship" if subset.sample.has_genotypes else "genetic similarity"
    what = (
        "within groups, " * bool(subset.by) + what + " between sites" * (subset.compares == "sites")
    )
    if (p_value := row["slope_p_value"]) is None:
        return Finding(
            _TOPIC, capitalised(f"{what} has no slope: too few pairs differ in distance.")
        )
    falls = "falls" if p_value <= ALPHA else "does not detectably fall"
    sentence = (
        f"{what} {falls} with distance (slope on {'distance' if linear else 'ln(distance)'} = "
        f"{with_interval(*figures)}, {p_is(p_value)})."
    )
    if row["sp"] is not None and not linear and subset.sample.has_genotypes:
        sentence += f" Sp is {with_interval(row['sp'], row['sp_low'], row['sp_high'])}."
    return Finding(_TOPIC, capitalised(sentence), *figures, p_value)
