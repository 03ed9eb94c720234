"""What a correlogram's tests hold it against: permutations, their moments, or random pairs."""

from spagen_df.errors import InputError, name_some, warn
from spagen_df.estimators.correlogram.all_pairs import SUBSAMPLE
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.study import Study
from spagen_df.space.pairs.choices import PairChoice
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.correlogram.permutation_jobs import can_compare_alleles
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import Statistic

NULL_RULE = rules.one_of("permutation", "moments", "auto")
FEWEST_FOR_MOMENTS = 100  # individuals, from which its error rates are measured
_SLOW_FROM = 1e11  # look-ups, which take about a minute on one core


def check_null(null: str, statistic: str, study: Study, choice: PairChoice) -> None:
    """Refuse what does not suit the statistic or the design, before any pair is listed."""
    if null == "pairs" and not statistic.startswith("aida_"):
        raise InputError(
            f"null='pairs' has no meaning for {statistic!r}, only for 'aida_ii', 'aida_cc'. Leave "
            f"it out, or change statistic=."
        )
    if null == "pairs" and choice.strata is not None:
        raise InputError("null='pairs' draws from all pairs. Drop it, or between=.")
    if null == "pairs" and study.by_sites:
        raise InputError(
            "null='pairs' draws pairs of individuals, not sites. Drop it, or permute=."
        )
    if null == "moments" and (fault := _why_no_moments(study, choice)):
        raise InputError(
            f"null='moments' is for individuals that all change places, {fault}. Use "
            "null='permutation'."
        )


def resolve_null(
    null: str,
    count: int,
    statistic: Statistic,
    options: StatisticOptions,
    study: Study,
    choice: PairChoice,
    pairs: list[Pairs],
    slope_of_all: bool,
) -> str:
    """With "auto" decided by the size of the work alone, so that every machine decides alike."""
    small = [len(rows) < FEWEST_FOR_MOMENTS for rows in study.groups]
    if null == "auto":
        look_ups = count * sum(
            _look_ups(own, statistic, options, study, slope_of_all) for own in pairs
        )
        if look_ups < _SLOW_FROM or all(small) or _why_no_moments(study, choice):
            return "permutation"
        warn(
            f"{count:,} permutations would take minutes, so the tests use the moments of all "
            f"permutations (null='moments'). To permute all the same, use null='permutation'."
        )
    elif null != "moments":
        return null
    if count and any(small):
        where = f" in {name_some(names)}" if (names := study.names_of(small)) else ""
        warn(
            f"With under {FEWEST_FOR_MOMENTS} individuals{where}, the p-values of null='moments' "
            f"are rough. Those of null='permutation' are exact."
        )
    return "moments"


def _why_no_moments(study: Study, choice: PairChoice) -> str | None:
    if study.by_sites and study.shares_sites:
        return "not for whole sites"
    return None if choice.strata is None else "and between= keeps them within their categories"


def _look_ups(
    pairs: Pairs, statistic: Statistic, options: StatisticOptions, study: Study, slope_of_all: bool
) -> float:
    """For one permutation of a group. A look-up in a large table of all pairs counts double."""
    if pairs.lists_all or not isinstance(study.data, Panel):
        return 2 * len(pairs)
    if can_compare_alleles(study.data, statistic, options):
        return len(pairs) * (4 + study.data.n_loci / 4)
    n_sums = 6 if statistic.combine else 1 + statistic.mean_of_ratios
    n_tables = study.data.n_loci / (2 if study.data.only_diploid_snps else 1)
    return len(pairs) * (8 + n_sums * n_tables) + SUBSAMPLE**2 * slope_of_all
