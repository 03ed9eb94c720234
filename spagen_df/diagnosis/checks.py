"""All checks of one sample. Each is run when it is first asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from spagen_df.diagnosis.clusters import find_clusters
from spagen_df.diagnosis.heterozygosity import heterozygosity_span
from spagen_df.diagnosis.labels import (
    DIFFER_AT,
    SMALLEST_CATEGORY,
    Differences,
    commonest,
    nearly_determine,
)
from spagen_df.diagnosis.missing import missing_among_neighbours
from spagen_df.diagnosis.places import OVERLAP_FROM, are_points, find_clumps, find_far_off, overlap
from spagen_df.diagnosis.relatives import (
    FEWEST_FOR_FREQUENCIES,
    Repeats,
    count_close_kin,
    find_repeats,
    kinship_within_sites,
)
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.dtypes import METADATA_NAMES, is_text
from spagen_df.inputs.sites import FEWEST_SITES, label_numbers, rows_of_each
from spagen_df.inputs.study import Study
from spagen_df.space.habitat import Footprint, spread_rows
from spagen_df.space.sites import Sites, shares_site
from spagen_df.stats.diversity.kin import Count
from spagen_df.stats.pairwise.statistics import GeneticData

_MOST_ALLELES, _MOST_CELLS, _MOST_COMPARED = 3_000, 30_000_000, 2_000
_LEAST_FST = 0.02  # between the categories of a column
_MOST_CODES, _MOST_MAIN_COLUMNS = 8, 2
_FAMILIES_FROM = 0.08  # of kinship; half sibs have 0.125, and neighbours in a stand far less
_CLONES_FROM = 0.02  # of the individuals. A seventh cut a neighbourhood size to a fifth.
_MISSING_FROM, _MISSING_ALIKE_FROM = 0.02, 0.2
_TREND_FROM = 0.3  # of the mean heterozygosity; settled populations stay well below it


@dataclass(frozen=True, eq=False)
class LabelColumn:
    """A column whose categories differ genetically, or lie on each other as separate plots do."""

    name: str
    labels: np.ndarray
    score: float  # the variance between its categories, less for having many large ones
    differs: bool
    overlaps: bool
    is_proxy: bool = False  # whether the first such column accounts for it


class Diagnosis:
    """Of some rows of a study. Arrays have an entry for each of `rows`, and labels count from 0.

    Parameters
    ----------
    rows : in the order of their ids
    groups : within which pairs are formed
    data : of the whole study, from `some_loci`
    placed_as : for each of `rows`, the row whose location it is given; by default its own
    """

    def __init__(
        self,
        study: Study,
        rows: np.ndarray,
        groups: np.ndarray,
        data: GeneticData,
        placed_as: np.ndarray | None = None,
    ) -> None:
        self.study, self.rows, self.groups, self._all_data = study, rows, groups, data
        self.placed_as = rows if placed_as is None else placed_as
        self.data, self.space = data.take_individuals(rows), study.space.take(self.placed_as)

    @staticmethod
    def some_loci(study: Study) -> GeneticData:
        """Evenly spaced, and enough for every check."""
        if not isinstance(study.data, Panel):
            return study.data
        return study.data.thinned(min(_MOST_ALLELES, _MOST_CELLS // len(study.individuals) + 1))

    @classmethod
    def of_each_group(cls, study: Study) -> list["Diagnosis"]:
        genotypes, rank = cls.some_loci(study), np.argsort(study.individuals.order)
        return [
            cls(study, rows[np.argsort(rank[rows])], np.zeros(len(rows), int), genotypes)
            for rows in study.groups
        ]

    @property
    def genotypes(self) -> Genotypes:
        """For the checks that are made only if the study `has_genotypes`."""
        assert isinstance(self.data, Genotypes)
        return self.data

    @cached_property
    def site_of(self) -> np.ndarray:
        """Sites lie within groups. Without places, everyone has one of their own."""
        places = Sites.of(self.space).site_of if self.study.placed else np.arange(len(self.rows))
        return crossed(self.groups, places)

    @property
    def sharing(self) -> float:
        """The share of the individuals that have another at their site."""
        return float(shares_site(self.site_of).mean())

    @cached_property
    def clumps(self) -> np.ndarray | None:
        """If most individuals are in groups that fall into clumps."""
        if 2 * sum(len(members) for members, _ in self._clumped_groups) <= len(self.rows):
            return None
        clumps = self.site_of * self.has_many_clumps  # other groups keep their sites, or stay whole
        for members, found in self._clumped_groups:
            clumps[members] = found
        return crossed(self.groups, clumps)

    @property
    def has_many_clumps(self) -> bool:
        """Whether they are enough to be permuted; or else a few large areas."""
        return any(
            np.sum(np.bincount(found) > 1) >= FEWEST_SITES for _, found in self._clumped_groups
        )

    def with_tiny_clumps_as_sites(self) -> "Diagnosis":
        """Itself, unless its clumps are mere points by the scale of the gaps between them."""
        if self.clumps is None or not self.has_many_clumps:
            return self
        first = np.unique(self.clumps, return_index=True)[1][self.clumps]
        if not are_points(self.space, first):
            return self
        return Diagnosis(self.study, self.rows, self.groups, self._all_data, self.rows[first])

    @cached_property
    def far_off(self) -> np.ndarray:
        """The rows of the study that lie across a wide gap from most of their group."""
        found = [np.empty(0, dtype=np.intp)]
        for members in rows_of_each(self.groups) if self.study.placed else []:
            if len(members) >= 2 * FEWEST_SITES:
                is_far = find_far_off(Sites.of(self.space.take(members)))
                found += [] if is_far is None else [self.rows[members[is_far]]]
        return np.concatenate(found)

    @cached_property
    def _clumped_groups(self) -> list[tuple[np.ndarray, np.ndarray]]:
        groups = rows_of_each(self.groups) if self.study.placed else []
        found = [(members, find_clumps(Sites.of(self.space.take(members)))) for members in groups]
        return [(members, clumps) for members, clumps in found if clumps is not None]

    @cached_property
    def clusters(self) -> np.ndarray | None:
        """If they follow the sites, each site is in one of them. An alignment always has clades."""
        if self.study.is_alignment:
            return None
        labels = find_clusters(self.data, self.space if self.study.placed else None)
        if labels is not None and self.sharing > 0.5 and nearly_determine(self.site_of, labels):
            by_site = commonest(self.site_of, labels)[self.site_of]
            return by_site if len(np.unique(by_site)) > labels.max() else labels
        return labels

    @cached_property
    def label_columns(self) -> list[LabelColumn]:
        """From the one that divides the genotypes most clearly."""
        found = (self._examine(*column, self._differences) for column in self._categories())
        columns = sorted(filter(None, found), key=lambda own: -own.score)
        if len(columns) < 2:
            return columns
        first, *others = columns
        within_first = Differences(self.data, crossed(self.groups, first.labels))
        return [first] + [
            replace(own, is_proxy=self._examine(own.name, own.labels, within_first) is None)
            for own in others
        ]

    @property
    def main_columns(self) -> list[LabelColumn]:
        """Those that are worth an analysis within their categories."""
        return [column for column in self.label_columns if not column.is_proxy][:_MOST_MAIN_COLUMNS]

    def _examine(self, name: str, labels: np.ndarray, tests: Differences) -> LabelColumn | None:
        variance, p_value = tests.between(labels, self.site_of)
        differs = p_value <= DIFFER_AT and tests.strength(labels) >= _LEAST_FST
        known = np.flatnonzero(labels >= 0)
        shares = np.bincount(labels[known]) / len(known)
        score = variance / float(np.sqrt(1 / (shares @ shares) - 1))
        mixing = overlap(self.space.take(known), labels[known]) if self.study.placed else 0.0
        # Less overlap counts where neighbours of different categories are not kin.
        divides = mixing > OVERLAP_FROM / 2 and tests.only_within(labels, self.site_of, self.space)
        overlaps = divides or mixing > OVERLAP_FROM
        are_plots = divides or (overlaps and name.lower() == "plot")
        return LabelColumn(name, labels, score, differs, overlaps) if differs or are_plots else None

    def differ_regardless_of_distance(self, sites: np.ndarray) -> bool:
        """Whether these sites or clumps differ, as by drift, with no trace of dispersal."""
        differ = self._differences.between(sites)[1] <= DIFFER_AT
        return differ and not self._differences.follow_distance(sites, self.space)

    @property
    def n_compared(self) -> int:
        """The individuals that are searched for relatives: a random part of a large sample."""
        return len(self._compared)

    @cached_property
    def repeats(self) -> Repeats | None:
        """None for an alignment, whose haplotypes are shared by descent and are no clones."""
        if self.study.is_alignment or not self.study.has_genotypes:
            return None
        return find_repeats(self.genotypes.take_individuals(self._compared), self.populations)

    @property
    def has_clones(self) -> bool:
        """Whether there are enough repeats to matter."""
        return self.repeats is not None and self.repeats.count.excess > max(
            _CLONES_FROM * self.n_compared, 1
        )

    @cached_property
    def close_kin(self) -> Count | None:
        """Among one of each genotype. None if the markers do not show kinship."""
        if self.repeats is None or not self._are_diploid:
            return None
        genotypes = self.genotypes.take_individuals(self._compared)
        is_first = self.repeats.are_first(genotypes)
        populations = [rows[is_first[rows]] for rows in self.populations]
        populations = [rows for rows in populations if len(rows) >= FEWEST_FOR_FREQUENCIES]
        return count_close_kin(genotypes, populations) if populations else None

    @cached_property
    def kinship_of_families(self) -> float | None:
        """The kinship within sites less that between neighbouring ones, if they are families."""
        if self.sharing <= 1 / 3 or self.study.is_alignment or self.study.has_bands:
            return None
        rows, groups = self._compared, rows_of_each(self._gene_pools[self._compared])
        sites = [Sites.of(self.space.take(rows[members])) for members in groups]
        kinship = kinship_within_sites(self.genotypes.take_individuals(rows), groups, sites)
        assert isinstance(self.study.data, Panel)
        return kinship if kinship * self.study.data.usual_ploidy / 2 >= _FAMILIES_FROM else None

    @cached_property
    def missing_correlation(self) -> float | None:
        """Of neighbours' missing calls, if they are many and follow place."""
        if not self.study.placed or np.mean(self.genotypes.ploidy == 0) < _MISSING_FROM:
            return None
        rows, groups = self._compared, rows_of_each(self.groups[self._compared])
        spaces = [self.space.take(rows[members]) for members in groups]
        found = missing_among_neighbours(self.genotypes.take_individuals(rows), groups, spaces)
        return found if found >= _MISSING_ALIKE_FROM else None

    @cached_property
    def heterozygosity_trend(self) -> float | None:
        """Its span over its mean, in the group where it is most, if it is strong."""
        if not self.study.placed or self.study.has_bands:
            return None
        spans = [0.0]
        for members in rows_of_each(self.groups[self._compared]):
            rows = self._compared[members]
            space = self.space.take(rows)
            if len(Sites.of(space)) >= FEWEST_SITES and np.isfinite(space.all_distances()).all():
                positions = Footprint.of(space, linear=False).positions
                genotypes = self.genotypes.take_individuals(rows).unpacked()
                spans.append(heterozygosity_span(genotypes, positions))
        return max(spans) if max(spans) > _TREND_FROM else None

    @cached_property
    def _differences(self) -> Differences:
        return Differences(self.data, self.groups)

    @cached_property
    def _compared(self) -> np.ndarray:
        return spread_rows(len(self.rows), _MOST_COMPARED)

    @property
    def _are_diploid(self) -> bool:
        return bool(np.mean(self.genotypes.highest_ploidy == 2) > 0.5)

    @cached_property
    def _gene_pools(self) -> np.ndarray:
        """The groups, divided by a column of species or such, whose members would pass for kin."""
        apart = [column.labels for column in self.label_columns[:1] if column.differs]
        return crossed(self.groups, apart[0]) if apart else self.groups

    @cached_property
    def populations(self) -> list[np.ndarray]:
        """Of those compared: each large site, what is left of each large group, and all others."""
        keys = np.array([self._gene_pools, crossed(self._gene_pools, self.site_of)])[
            :, self._compared
        ]
        for labels in keys:
            labels[np.bincount(labels)[labels] < FEWEST_FOR_FREQUENCIES] = -1
        return rows_of_each(crossed(*keys))

    def _categories(self) -> list[tuple[str, np.ndarray]]:
        """The columns that put most individuals into categories with pairs at several distances."""
        found = []
        for column in self.study.other_columns():
            if _holds_labels(column):
                labels = label_numbers(column.gather(self.rows))
                known, sites = labels[labels >= 0], crossed(labels, self.site_of)[labels >= 0]
                sizes, n_sites = (
                    np.bincount(known),
                    np.bincount(known[np.unique(sites, return_index=True)[1]]),
                )
                is_large = sizes >= SMALLEST_CATEGORY
                if is_large.sum() > 1 and 2 * sizes[is_large & (n_sites > 2)].sum() > len(labels):
                    found.append((column.name, labels))
        return found


def _holds_labels(column: pl.Series) -> bool:
    """Whole numbers do if they are few or run without a gap, as codes and unlike counts."""
    if not (column.dtype.is_integer() or column.dtype.is_float()):
        return is_text(column.dtype) or column.dtype == pl.Boolean
    codes = column.cast(pl.Float64).drop_nans().drop_nulls().unique().sort()
    if (codes != codes.floor()).any():  # pandas has floats for whole numbers with gaps
        return False
    is_named = column.name.lower() in METADATA_NAMES
    return is_named or len(codes) <= _MOST_CODES or codes[-1] - codes[0] < len(codes)


def crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A number from 0 for each combination of two labels."""
    return np.unique((first + 1) * (second.max() + 2) + second + 1, return_inverse=True)[1]
