"""The table of correlogram statistics. All that differs between them is in their entries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.stats.pairwise import distances, kinship, moran, relatedness
from spagen_df.stats.pairwise.covariance import covariance
from spagen_df.stats.pairwise.factored import FactoredMatrix
from spagen_df.stats.pairwise.options import StatisticOptions

GeneticData = Genotypes | DistanceTable
AnalyticNull = Callable[
    [Panel, Sequence[np.ndarray], Sequence[Pairs], StatisticOptions], list[moran.MoranNull]
]
# Those of an estimator's parameters that change how d² is computed from loci.
DISTANCE_PARAMETERS = ("weighted", "site_weights", "transversion_weight", "coding")
_KINSHIP_PARAMETERS = ("allele_frequencies", "slope_range")


@dataclass(frozen=True)
class Statistic:
    """How a statistic is computed, and what it needs.

    Attributes
    ----------
    terms
        `terms(group, sample, options)` gives the numerator and the denominator of every pair of
        one group, summed over the loci that it is handed. Both must add up over loci. `group`
        and `sample` are `Genotypes`: the second holds all groups, for reference frequencies.
        With `combine`, the numerator is a list of several.
    combine
        `combine(numerators, denominator, part, part's denominator, sign)` gives the pairs' values
        from their sums plus `sign` times a part of those. Without it a value is a plain ratio.
    label
        For the axis of a plot, and for messages.
    mean_of_ratios
        A class's estimate is the mean of its pairs' numerator / denominator. Otherwise it is
        Σ numerator / Σ denominator, and the denominator may consist only of a `margin`.
    neutral
        The value without structure, if there is a fixed one.
    similarity
        Whether relatives score high.
    from_distances
        It needs only squared distances d², so `terms` takes a `DistanceTable` too.
    from_frequencies
        `terms` takes a `FrequencyTable`, though distances alone would not do.
    needs_euclidean
        Such a table should hold squared Euclidean distances.
    kinship
        It has reference frequencies, and slopes on distance.
    takes_frequency_table
        Those frequencies can be the user's.
    from_bits
        It sums diploid SNPs without unpacking them, unless loci or alleles are weighted.
    comparable
        `HeterogeneityTest` takes it.
    needs_all_pairs
        A pair's value depends on all other pairs, so the far ones must be listed too.
    counts_fixed_loci
        Monomorphic loci change it.
    needs_diploids
        It has no meaning for haploids.
    only_diploids, only_bands
        It has no meaning for any other kind of marker.
    clone
        A kinship's value for two individuals with one outbred genotype.
    own_parameters
        The estimator's parameters that it takes, besides those of all distances or kinships.
    why_no_value
        What else than a lack of variation can leave it without any estimate.
    transform
        Applied to the vector of all pairs' ratios.
    class_scale
        From the counts of pairs in each class and in all: what to multiply each estimate by.
    analytic_null
        Gives each group's variance without structure, in closed form.
    """

    terms: Callable[[Any, Any, StatisticOptions], tuple[Any, FactoredMatrix]]
    label: str
    combine: Callable[..., np.ndarray] | None = None
    mean_of_ratios: bool = False
    neutral: float | None = 0.0
    similarity: bool = True
    from_distances: bool = False
    from_frequencies: bool = False
    needs_euclidean: bool = True
    kinship: bool = False
    takes_frequency_table: bool = True
    from_bits: bool = False
    comparable: bool = False
    needs_all_pairs: bool = False
    counts_fixed_loci: bool = False
    needs_diploids: bool = False
    only_diploids: bool = False
    only_bands: bool = False
    clone: float = 0.5
    own_parameters: tuple[str, ...] = ()
    why_no_value: str | None = None
    transform: Callable[[np.ndarray], np.ndarray] = np.asarray
    class_scale: Callable[[np.ndarray, int], np.ndarray] | None = None
    analytic_null: AnalyticNull | None = None

    def takes(self, parameter: str) -> bool:
        """Whether one of the parameters that only some statistics have applies to this one."""
        return (
            parameter in self.own_parameters
            or (self.from_distances and parameter in DISTANCE_PARAMETERS)
            or (self.kinship and parameter in _KINSHIP_PARAMETERS)
        )

    @property
    def has_bias_correction(self) -> bool:
        """Whether its mean without structure is -1/(n - 1), and is reported as 0."""
        return self.takes("bias_correction")


def statistics_where(condition: Callable[[Statistic], bool]) -> list[str]:
    """The names of the statistics that meet a condition."""
    return [name for name, statistic in STATISTICS.items() if condition(statistic)]


def _r(
    group: GeneticData, sample: GeneticData, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """c_ij over (c_ii + c_jj) / 2."""
    c = covariance(group, options)
    return c.off_diagonal, FactoredMatrix(margin=c.diagonal / 2)


def _aida_ii(
    group: GeneticData, sample: GeneticData, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """c_ij over the mean c_ii."""
    c = covariance(group, options)
    return c.off_diagonal, FactoredMatrix.constant(c.diagonal.mean(), len(c.diagonal))


def _aida_cc(
    group: GeneticData, sample: GeneticData, options: StatisticOptions
) -> tuple[FactoredMatrix, FactoredMatrix]:
    """A pair's d² over the mean d² of all pairs."""
    c = covariance(group, options)
    n = len(c.diagonal)
    return c.squared_distances(), FactoredMatrix.constant(2 * c.diagonal.sum() / max(n - 1, 1), n)


def _standardised_closeness(squared: np.ndarray) -> np.ndarray:
    """Minus the Euclidean distance, with mean 0 and variance 1 over the pairs."""
    roots = np.sqrt(np.where(squared < 1e-12, 0, squared))
    spread = roots.std() if len(roots) else 0
    if not spread > 1e-9:
        return np.full(len(squared), np.nan)
    roots -= roots.mean()
    roots /= -spread
    return roots


def _mean_to_correlation(counts: np.ndarray, n_pairs: int) -> np.ndarray:
    """A standardised variable's mean in a class, times this, is its correlation with the class."""
    others = n_pairs - counts
    return np.sqrt(np.divide(counts, others, out=np.zeros(len(counts)), where=others > 0))


_of_distances = partial(Statistic, from_distances=True, from_bits=True)
_of_kinship = partial(Statistic, mean_of_ratios=True, kinship=True)
_of_relatedness = partial(_of_kinship, comparable=True, only_diploids=True, clone=1)
_of_common_alleles = partial(
    Statistic,
    mean_of_ratios=True,
    own_parameters=("min_copies",),
    why_no_value="all alleles are rarer than min_copies=",
)
STATISTICS = {
    "r": _of_distances(
        _r, "Autocorrelation r", comparable=True, own_parameters=("bias_correction",)
    ),
    "moran": _of_common_alleles(
        moran.moran,
        "Moran's I",
        comparable=True,
        from_frequencies=True,
        analytic_null=moran.moran_nulls,
    ),
    "conditional_kinship": _of_common_alleles(moran.conditional_kinship, "Conditional kinship"),
    "aida_ii": _of_distances(_aida_ii, "AIDA II", comparable=True),
    "aida_cc": _of_distances(_aida_cc, "AIDA cc", neutral=1, similarity=False),
    "loiselle": _of_kinship(
        kinship.loiselle, "Kinship (Loiselle)", comparable=True, from_bits=True
    ),
    "ritland": _of_kinship(kinship.ritland, "Kinship (Ritland)", comparable=True),
    "relationship": _of_kinship(
        kinship.relationship, "Relationship coefficient", comparable=True, from_bits=True, clone=1
    ),
    "rousset": _of_kinship(
        kinship.rousset,
        "Rousset's a",
        neutral=None,
        similarity=False,
        takes_frequency_table=False,
        from_bits=True,
        needs_diploids=True,
        why_no_value="no one is heterozygous",
    ),
    "mantel": _of_distances(
        _aida_cc,
        "Mantel correlation",
        mean_of_ratios=True,
        needs_euclidean=False,
        needs_all_pairs=True,
        why_no_value="one class holds all pairs",
        transform=_standardised_closeness,
        class_scale=_mean_to_correlation,
    ),
    "queller_goodnight": _of_relatedness(
        relatedness.queller_goodnight,
        "Relatedness (Queller & Goodnight)",
        relatedness.mean_of_both_sides,
    ),
    "lynch_ritland": _of_relatedness(
        relatedness.lynch_ritland, "Relatedness (Lynch & Ritland)", relatedness.mean_of_both_sides
    ),
    "wang": _of_relatedness(relatedness.wang, "Relatedness (Wang)", relatedness.wang_from_sums),
    "allele_size": _of_kinship(
        kinship.allele_size,
        "Correlation of allele size",
        takes_frequency_table=False,
        comparable=True,
    ),
    "dominant_kinship": _of_kinship(
        kinship.dominant_kinship,
        "Kinship (Hardy)",
        comparable=True,
        only_bands=True,
        own_parameters=("inbreeding",),
    ),
}
# Not for correlograms: it is made to ignore population structure.
KING = Statistic(
    relatedness.king,
    "Kinship (KING-robust)",
    relatedness.king_from_sums,
    mean_of_ratios=True,
    only_diploids=True,
)
_of_difference = partial(Statistic, mean_of_ratios=True, neutral=None, similarity=False)
# Nor are these, which have no value that means no structure.
GENETIC_DISTANCES = {
    "shared_alleles": _of_difference(
        distances.shared_alleles, "Shared-allele distance", counts_fixed_loci=True
    ),
    "euclidean": _of_difference(
        distances.euclidean,
        "Euclidean genetic distance",
        distances.scaled_to_total,
        from_bits=True,
        counts_fixed_loci=True,
        transform=np.sqrt,
    ),
    "squared": _of_difference(
        distances.squared,
        "Squared genetic distance d²",
        distances.scaled_to_total,
        from_distances=True,
        needs_euclidean=False,
        from_bits=True,
    ),
}


def statistic_named(name: str) -> Statistic:
    return KING if name == "king" else GENETIC_DISTANCES.get(name) or STATISTICS[name]
