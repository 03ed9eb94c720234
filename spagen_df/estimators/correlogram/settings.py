"""An estimator's parameters, sorted by what they govern, and checked against the data.

The settings hold what the user gave. From them and the data, a `CorrelogramFit` makes what `stats`
takes: `StatisticOptions` for the pair values, within a `CorrelogramRequest` for the whole.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TypeAlias

import numpy as np

from spagen_df.errors import InputError, name_some, warn, warn_of_unused
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.distance_table import DistanceTable, FrequencyTable
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.annotations import (
    Frame,
)
from spagen_df.inputs.parameters import between, gather
from spagen_df.inputs.reference_frequencies import read_frequencies, unlisted_alleles
from spagen_df.inputs.study import Study
from spagen_df.space.pairs.classes import ClassRule
from spagen_df.stats.pairwise.haplotypes import steps_along_tree
from spagen_df.stats.pairwise.options import StatisticOptions
from spagen_df.stats.pairwise.statistics import (
    DISTANCE_PARAMETERS,
    STATISTICS,
    Statistic,
    statistic_named,
    statistics_where,
)

SiteWeights: TypeAlias = (
    Sequence[float] | np.ndarray | Mapping[str, float] | Mapping[int, float] | None
)


@dataclass(frozen=True, eq=False)
class StatisticSettings:
    """The statistic and its parameters, as `CorrelogramEstimator` names and describes them."""

    statistic: str = "r"  # its name; `entry` is its row of the table
    missing: str = "interpolate"
    # Each of the following applies only to some statistics.
    weighted: bool = False
    site_weights: SiteWeights = None
    transversion_weight: float = 1.0
    coding: str = "phenetic"
    bias_correction: bool = True
    min_copies: int = 5
    allele_frequencies: str | Frame = "group"
    slope_range: tuple[float, float] | None = None
    inbreeding: float = 0.0

    @property
    def entry(self) -> Statistic:
        return statistic_named(self.statistic)

    def options_for(self, study: Study) -> StatisticOptions:
        """Refuse what does not suit the statistic or the data, and prepare the rest."""
        changed = self._changed_parameters()
        for name in changed:
            if not self.entry.takes(name):
                takers = [other for other, entry in STATISTICS.items() if entry.takes(name)]
                raise InputError(
                    f"{name}= has no meaning for {self.statistic!r}, only for {name_some(takers)}. "
                    f"Leave it out, or change statistic=."
                )
        if isinstance(study.data, DistanceTable):
            self._check_distance_table(study.data, study.groups, changed)
            if self.missing != "interpolate":
                warn_of_unused(["missing"], "without genotypes")
            return StatisticOptions()

        self._check_markers(study, study.data, changed)
        frequencies = self.allele_frequencies
        if self.missing == "mean" and not self.entry.from_distances:
            warn_of_unused(
                ["missing"],
                f"on {self.statistic!r}, which compares pairs at the loci typed in both",
            )
        if not isinstance(frequencies, str) and not self.entry.takes_frequency_table:
            warn_of_unused(["allele_frequencies"], f"on {self.statistic!r}, if it is a table")
        return StatisticOptions(
            weighted=self.weighted,
            missing=self.missing,
            min_copies=self.min_copies,
            inbreeding=self.inbreeding,
            locus_weights=_site_weights(self.site_weights, study.data.names),
            transversion_weight=self.transversion_weight,
            frequencies=frequencies if isinstance(frequencies, str) else self._table(study.data),
        )

    def coded(
        self, data: Panel | DistanceTable, options: StatisticOptions
    ) -> Panel | DistanceTable:
        """The data themselves or, with the evolutionary coding, the steps between haplotypes."""
        if self.coding == "evolutionary" and isinstance(data, Panel):
            return steps_along_tree(Genotypes.concatenate(list(data.chunks())), options)
        return data

    def _table(self, panel: Panel) -> dict[str, dict[str, float]]:
        assert not isinstance(self.allele_frequencies, str)
        table = read_frequencies(self.allele_frequencies)
        if self.entry.takes_frequency_table and (absent := unlisted_alleles(table, panel)):
            warn(
                f"allele_frequencies= lacks {name_some(absent)}, whose frequency is taken as 0. "
                "Ritland's and Lynch and Ritland's estimators divide by it, so they take the calls "
                "with such an allele as missing."
            )
        return table

    def _changed_parameters(self) -> list[str]:
        """Those that apply only to some statistics, and are not at their defaults."""
        return [
            field.name
            for field in fields(self)
            if field.name not in ("statistic", "missing")
            and (value := getattr(self, field.name)) is not field.default
            and not (np.isscalar(value) and value == field.default)
        ]

    def _check_distance_table(
        self, table: DistanceTable, groups: Sequence[np.ndarray], changed: list[str]
    ) -> None:
        are_frequencies = isinstance(table, FrequencyTable)
        given = "allele frequencies" if are_frequencies else "genetic distances"

        def suits(entry: Statistic) -> bool:
            return entry.from_distances or (are_frequencies and entry.from_frequencies)

        if not suits(self.entry):
            raise InputError(
                f"{self.statistic!r} needs genotypes. With {given}, use "
                f"{name_some(statistics_where(suits))}."
            )
        for name in set(changed) & {*DISTANCE_PARAMETERS, "min_copies"}:
            raise InputError(f"{name}= needs loci with calls, not {given}. Leave it out.")
        is_doubtful = self.entry.needs_euclidean and not are_frequencies
        if is_doubtful and not all(table.take_individuals(rows).is_euclidean() for rows in groups):
            warn(
                "The matrix of squared genetic distances is not Euclidean, so the estimates are no "
                "proper correlations and may pass ±1. The tests stay valid."
            )

    def _check_markers(self, study: Study, panel: Panel, changed: list[str]) -> None:
        if "transversion_weight" in changed and not study.is_alignment:
            raise InputError("transversion_weight= needs a `sequence` column. Leave it out.")
        if "coding" in changed and panel.calls_by_ploidy[2:].any():
            raise InputError("coding='evolutionary' needs haplotypes. Use coding='phenetic'.")
        other = "dominant_kinship" if study.has_only_bands else "loiselle"
        if self.entry.needs_diploids and panel.usual_ploidy < 2:
            raise InputError(
                f"{self.entry.label} needs diploids or polyploids. Use statistic={other!r}."
            )
        n_others = int(panel.calls_by_ploidy.sum() - panel.calls_by_ploidy[2])
        if self.entry.only_diploids and (panel.usual_ploidy != 2 or study.has_bands):
            raise InputError(
                f"{self.entry.label} needs diploid genotypes. Use statistic={other!r}."
            )
        if self.statistic == "king" and not panel.has_mostly_snps:
            raise InputError("KING-robust is for SNPs, of two alleles. Use statistic='loiselle'.")
        if self.entry.only_diploids and n_others:
            warn(
                f"{self.entry.label} takes the {n_others:,} calls that are not diploid as missing."
            )
        if self.entry.only_bands and not study.has_only_bands:
            raise InputError(
                "'dominant_kinship' needs loci that are all dominant bands. Choose those with "
                "loci=, read them with markers='dominant', or use statistic='loiselle'."
            )
        if self.entry.kinship and study.has_bands and not self.entry.only_bands:
            warn(
                "Dominant bands are compared as phenotypes, as if they were haploid alleles. For "
                "the kinship of diploids, use 'dominant_kinship' with inbreeding=."
            )


@dataclass(frozen=True, eq=False)
class InferenceSettings:
    """The intervals and tests, as `CorrelogramEstimator` names and describes them."""

    ci: str | None = "auto"
    confidence_level: float = 0.95
    permute: str = "individuals"
    null: str = "permutation"
    n_permutations: int = 999
    n_bootstraps: int = 999
    p_adjust: str = "holm"


@dataclass(frozen=True, eq=False)
class CorrelogramSettings:
    """All that a correlogram needs to know besides its `Study`."""

    statistic: StatisticSettings
    classes: ClassRule
    inference: InferenceSettings
    parameters: Mapping[str, object]  # all of them, for the null

    @classmethod
    def of(cls, parameters: Mapping[str, object]) -> "CorrelogramSettings":
        """From an estimator's parameters. Those that it lacks are at their defaults."""
        return cls(
            gather(StatisticSettings, parameters),
            gather(ClassRule, parameters),
            gather(InferenceSettings, parameters),
            parameters,
        )


def _site_weights(given: SiteWeights, names: list[str]) -> dict[str, float] | None:
    if given is None:
        return None
    if not isinstance(given, Mapping):
        if (shape := np.shape(np.asarray(given, dtype=object))) != (len(names),):
            raise InputError(
                f"site_weights= has shape {shape}, but there are {len(names):,} sites or "
                f"loci. Give one weight each, or a dict by name (sites count from 1)."
            )
        given = dict(zip(names, given, strict=True))
    weights = {str(name): weight for name, weight in given.items()}
    if unknown := sorted(set(weights) - set(names)):
        raise InputError(f"site_weights= names {name_some(unknown)}, which are no sites or loci.")
    if bad := [name for name, weight in weights.items() if not between(0).accepts(weight)]:
        raise InputError(f"site_weights= must be 0 or more, and is not for {name_some(bad)}.")
    return weights
