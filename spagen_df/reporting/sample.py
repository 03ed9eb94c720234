"""Who is analysed: the plain analysis of what the data name, and the checks' follow-ups of it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from spagen_df.diagnosis.checks import crossed
from spagen_df.diagnosis.design import Design
from spagen_df.diagnosis.labels import nearly_determine
from spagen_df.display import counted
from spagen_df.inputs.annotations import By, Matrix
from spagen_df.inputs.covariates import Covariate, Covariates, named_covariates, read_covariate
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels
from spagen_df.inputs.rows import Rows, keep_rows, numbered
from spagen_df.inputs.sites import FEWEST_SITES, label_numbers
from spagen_df.io.description import describe_data

SMALLEST_GROUP, MOST_GROUPS_SHOWN = 20, 7
_FEWEST_FOR_PAIRS = 3


@dataclass(frozen=True, eq=False)
class FollowUp:
    """How a check repeats an analysis. The plain analysis has no `check`, and changes nothing.

    Attributes
    ----------
    how : in words, such as "within 'Species'"
    within : further columns within whose categories pairs are formed
    site : a column of other sites than the sample's
    keep : the rows to use, if not all
    """

    check: str | None = None
    how: str = ""
    within: list[str] = field(default_factory=list)
    site: str | None = None
    keep: np.ndarray | None = None


PLAIN = FollowUp()


class Sample:
    """The design's individuals, with a column for each thing that was found or named.

    Attributes
    ----------
    covariates : those that the user gave, for these individuals
    found : the columns of each individual's "clump" and "cluster", if there are any
    populations : the columns of the "sites" and the "groups" that FST can compare, if any
    """

    def __init__(
        self,
        X: GenotypeData,
        by: By,
        site: str | None,
        separate: bool,
        distances: Matrix | None,
        unit: str | None,
        covariates: Covariates = None,
    ) -> None:
        everyone, terms = Individuals.of(X), named_covariates(covariates)
        columns = [term for term in terms.values() if isinstance(term, str)]
        design = Design(everyone, by, site, separate, distances, unit, columns)
        self.unplaced = design.unplaced
        self.design, self.n = design, len(design.individuals)
        self.covariates: list[Covariate] = []
        if terms:
            rows = np.flatnonzero(everyone.id_column.is_in(design.individuals.id_column.implode()))
            used = everyone.take(rows, None, columns)[0]
            self.covariates = [read_covariate(*term, used, site) for term in terms.items()]
        self.described = describe_data(design.individuals)
        self.loci = None if design.individuals.scan else design.study.loci

        numbers = {"clump": design.checks.clumps, "cluster": design.checks.clusters}
        added = {
            kind: pl.Series(
                [f"{kind} {k + 1:0{len(str(own.max() + 1))}}" for k in design.in_rows(own)]
            )
            for kind, own in numbers.items()
            if own is not None
        }
        self.found = {kind: design.unused_name(kind) for kind in added}
        self.populations = {kind: design.unused_name(kind) for kind in design.populations}
        names, added = self.found | self.populations, added | design.populations
        self._added = {names[kind]: column for kind, column in added.items()}
        self.individuals = Individuals(self._with(self._added)) if added else design.individuals

    @property
    def markers(self) -> set[str]:
        return set(self.described["markers"])

    @property
    def statistic(self) -> str:
        if "frequencies" in self.markers:
            return "moran"
        return "aida_ii" if "sequence" in self.markers else "r"

    @property
    def without_calls(self) -> str | None:
        """What the data are, if they are no genotypes."""
        if "frequencies" in self.markers:
            return f"allele frequencies at {self.described['n_loci']:,} loci"
        return "a matrix of genetic distances" if "distances" in self.markers else None

    @property
    def has_genotypes(self) -> bool:
        """Bands and sequences show that similarity falls, but their slope is not one of kinship."""
        return not self.markers & {"sequence", "dominant"} and not self.without_calls

    def within_groups(self, follow_up: FollowUp = PLAIN) -> "Subset":
        """For the analyses that form their pairs within the user's groups."""
        return Subset(self, [*self.design.within, *follow_up.within], follow_up)

    def across_groups(self, follow_up: FollowUp = PLAIN) -> "Subset":
        """For those of the whole sample. Nothing crosses separate plots."""
        plots = self.design.within if self.design.is_separate else []
        return Subset(self, [*plots, *follow_up.within], follow_up)

    def follow_ups(self, across_groups: bool = False) -> Iterator[FollowUp]:
        """One for each check that has found something, unless the groups account for it."""
        design, checks = self.design, self.design.checks
        across_groups = across_groups and bool(design.within) and not design.is_separate
        if across_groups and design.groups_differ:
            yield FollowUp("groups", "within groups", design.within)
        for column in checks.main_columns:
            yield FollowUp("labels", f"within {column.name!r}", [column.name])
        if checks.clusters is not None:
            is_covered = nearly_determine(checks.groups, checks.clusters)
            if not is_covered or (
                across_groups and not nearly_determine(checks.clusters, checks.groups)
            ):
                yield FollowUp("clusters", "within the genetic clusters", [self.found["cluster"]])
        if checks.clumps is not None and checks.has_many_clumps:
            yield FollowUp("clumps", "with the clumps as sites", site=self.found["clump"])
        if (clumps := checks.clumps) is not None and not any(
            nearly_determine(column.labels, clumps) for column in checks.main_columns
        ):
            yield FollowUp("clumps", "within clumps", [self.found["clump"]])
        if checks.has_clones:
            yield FollowUp("repeats", "with one individual of each genotype", keep=self._genets)
        if len(design.outliers):
            keep = ~np.isin(np.arange(self.n), design.outliers)
            yield FollowUp("outliers", "without the outlying coordinates", keep=keep)

    def rows(self, keep: np.ndarray, named: Sequence[str | None] | None = None) -> dict[str, Any]:
        """The arguments of `fit` for these rows. Analyses of everyone share their parsed calls.

        With `named`, the other added columns are left out, so that no check takes them for labels.
        """
        used = {name: own for name, own in self._added.items() if named is None or name in named}
        if keep.all() and len(used) in (0, len(self._added)):
            everyone = self.individuals if used else self.design.individuals
            return {"X": everyone, "spatial_distances": self.design.distances}
        data, distances = keep_rows(self._with(used), pl.Series(keep), self.design.distances)
        return {"X": data, "spatial_distances": distances}

    def _with(self, columns: dict[str, pl.Series]) -> Rows:
        named = (column.alias(name) for name, column in columns.items())
        return numbered(self.design.individuals).with_columns(*named)

    @cached_property
    def _genets(self) -> np.ndarray:
        checks = self.design.checks
        assert checks.repeats is not None
        return self.design.in_rows(checks.repeats.are_first(checks.genotypes))


class Subset:
    """The rows, groups and sites of one analysis.

    Attributes
    ----------
    labels : each individual's group; null if it has none, or is left out
    sizes : `group`, `n` and `n_sites`, from the largest
    """

    def __init__(self, sample: Sample, by: list[str], follow_up: FollowUp = PLAIN) -> None:
        self.sample, self.by, self.site = sample, by or None, follow_up.site or sample.design.site
        frame, self.site_of = sample.individuals.frame, sample.design.site_of
        if follow_up.site is not None:
            self.site_of = label_numbers(frame[follow_up.site])
        labels = (
            group_labels(frame[by].fill_nan(None)).cast(pl.String)
            if by
            else pl.Series([""] * sample.n)
        )
        self.labels = (
            labels if follow_up.keep is None else labels.set(pl.Series(~follow_up.keep), None)
        )
        rows = pl.DataFrame({"group": self.labels, "site": self.site_of}).drop_nulls()
        sizes = rows.group_by("group").agg(n=pl.len(), n_sites=pl.col("site").n_unique())
        self.sizes = sizes.sort("n", "group", descending=[True, False])

    @property
    def with_pairs(self) -> pl.DataFrame:
        """The rows of `sizes` for the groups that hold any distance."""
        return self.sizes.filter(pl.col("n") >= _FEWEST_FOR_PAIRS, pl.col("n_sites") > 1)

    @property
    def large(self) -> pl.DataFrame:
        """Those for the groups that are worth analysing on their own."""
        enough = (pl.col("n") >= SMALLEST_GROUP) & (pl.col("n_sites") >= FEWEST_SITES)
        return self.sizes.filter(enough).head(MOST_GROUPS_SHOWN)

    def members(self, sizes: pl.DataFrame | None = None) -> np.ndarray:
        """Whether each row is in one of these groups; by default, of those `with_pairs`."""
        groups = (self.with_pairs if sizes is None else sizes)["group"]
        return self.labels.is_in(groups.implode()).fill_null(False).to_numpy()

    def options(self, members: np.ndarray) -> dict[str, Any]:
        """The estimators' `permute` and `site`, for these rows."""
        by_sites = members.any() and (
            self.site is not None or Design.permutes_sites(self._sites(members))
        )
        return {"permute": "sites" if by_sites else "individuals", "site": self.site}

    @property
    def compares(self) -> str:
        """What the tests are between. A few shared locations do not make a study of sites."""
        sites = self._sites(self.members())
        return "sites" if np.mean(np.bincount(sites)[sites] > 1) > 1 / 3 else "individuals"

    @property
    def why_untestable(self) -> str | None:
        """Too few sites have too few orders. Those of several groups multiply."""
        if not self.sample.design.study.placed:
            return "there are no coordinates"
        counts = self.with_pairs["n_sites"].to_list()
        if sum(math.lgamma(n + 1) for n in counts if n > 2) >= math.lgamma(FEWEST_SITES + 1):
            return None
        most = max(counts, default=1)
        sites = counted(most, "site") + f"{' or fewer' * (most > 1)} in each group" * bool(self.by)
        return f"with {sites}, no test can show an effect of distance"

    def _sites(self, members: np.ndarray) -> np.ndarray:
        return crossed(label_numbers(self.labels)[members], self.site_of[members])
