"""The groups and sites that the user's data name, and how they lie. Nothing here is inferred."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import polars as pl

from spagen_df.diagnosis.checks import Diagnosis, crossed
from spagen_df.diagnosis.labels import DIFFER_AT, Differences
from spagen_df.diagnosis.places import OVERLAP_FROM, extents, find_outliers, overlap
from spagen_df.errors import InputError
from spagen_df.inputs.annotations import By, Matrix
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels, names_in
from spagen_df.inputs.matrices import as_distance_matrix
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.inputs.rows import moved_apart, numbered, split_unplaced
from spagen_df.inputs.sites import FEWEST_SITES, label_numbers, rows_of_each, site_numbers
from spagen_df.inputs.study import Selection, Study
from spagen_df.space.sites import Sites, shares_site

Layout = Literal["apart", "overlapping", "separate", "sites", "small", "unplaced"]
_SITES_FROM, _ALL_PAIRS_UP_TO = 0.05, 5_000
_FEWEST_PLACES = 3  # for distances within a group to differ
_SMALLEST_FOR_FST = 3  # individuals, in at least half of the sites or groups


@dataclass(frozen=True, eq=False)
class Groups:
    """Groups of one or two places have the layout "sites", or "small" if they overlap."""

    by: list[str]
    labels: pl.Series
    layout: Layout
    overlap: float = 0.0

    @property
    def hold_pairs(self) -> bool:
        """Whether pairs are formed within them."""
        return self.layout not in ("sites", "small")


class Design:
    """The rows that have a place, or all if under three do, in the order of the frame.

    Attributes
    ----------
    individuals, distances : those rows, and their part of a matrix. Separate plots are moved apart.
    unplaced : the ids of the others
    groups : those of `by` or `pop`, if there are two or more
    site : the column of sites in `individuals`, if the user names them
    study : of the whole sample
    """

    def __init__(
        self,
        X: GenotypeData,
        by: By = None,
        site: str | None = None,
        separate: bool = False,
        spatial_distances: Matrix | None = None,
        unit: str | None = None,
        not_loci: Sequence[str] = (),
    ) -> None:
        everyone = Individuals.of(X)
        self.by = everyone.population_columns(by)
        if separate and not self.by:
            raise InputError("separate=True needs groups. Name their column with by=.")
        self._unit, self._named = unit, [*self.by, *names_in(site), *not_loci]
        self.individuals, self.unplaced, is_placed = self._placed(everyone, spatial_distances)
        self.distances = None
        if spatial_distances is not None:
            rows, name = self.individuals, "spatial_distances"
            plots = rows.groups(self.by, rows.order)[1] if separate else None
            self.distances = as_distance_matrix(
                spatial_distances, rows, name, site=site, groups=plots
            )
        self.study = self._study(None, is_placed)
        self.groups = self._groups(self.by, separate) if self.by else None
        if self.groups is not None and self.groups.layout == "separate" and self.distances is None:
            self.individuals = Individuals(moved_apart(numbered(self.individuals), self.by))
        self.site = self._name_sites(site) if is_placed else None
        if self.site is not None or separate:
            self.study = self._study(self.site, is_placed)

    @property
    def within(self) -> list[str]:
        """The columns within whose groups pairs are formed."""
        return self.by if self.groups is not None and self.groups.hold_pairs else []

    @property
    def is_separate(self) -> bool:
        return self.groups is not None and self.groups.layout == "separate"

    @cached_property
    def site_of(self) -> np.ndarray:
        """Each row's site: as named, or else its exact place."""
        return Sites.of(self.study.space).site_of

    @cached_property
    def checks(self) -> Diagnosis:
        order, groups = self.individuals.order, np.zeros(len(self.individuals), int)
        if self.groups is not None and self.within:
            groups = label_numbers(self.groups.labels) + 1
        return Diagnosis(self.study, order, groups[order], Diagnosis.some_loci(self.study))

    @staticmethod
    def permutes_sites(site_of: np.ndarray) -> bool:
        """Whether enough share a site. That lists all pairs, so a large sample must have more."""
        sharing = shares_site(site_of).mean()
        return bool(sharing > (_SITES_FROM if len(site_of) <= _ALL_PAIRS_UP_TO else 0.5))

    def in_rows(self, values: np.ndarray) -> np.ndarray:
        """A result of `checks`, in the order of the frame."""
        return values[np.argsort(self.individuals.order)]

    @cached_property
    def groups_differ(self) -> bool:
        """Genetically."""
        if self.groups is None:
            return False
        checks, labels = self.checks, label_numbers(self.groups.labels)
        differences = Differences(checks.data, np.zeros(len(labels), int))
        return differences.between(labels[checks.rows])[1] <= DIFFER_AT

    @cached_property
    def outliers(self) -> np.ndarray:
        """Their rows."""
        if self.study.coordinates is None:
            return np.empty(0, dtype=np.intp)
        populations = self.study.populations()
        if self.site is None and self.groups is not None:
            populations = rows_of_each(label_numbers(self.groups.labels))
        return find_outliers(self.study.coordinates, populations)

    def extents(self) -> np.ndarray:
        """Of the groups that hold enough places for a correlogram."""
        groups = (self.checks.rows[members] for members in rows_of_each(self.checks.groups))
        spread = [rows for rows in groups if len(np.unique(self.site_of[rows])) >= FEWEST_SITES]
        return extents([self.study.space.take(rows) for rows in spread])

    @cached_property
    def populations(self) -> dict[str, pl.Series]:
        """The "sites", and the "groups" that lie apart, if there are enough to compare by FST.

        Groups are sought in `by`, and then in the columns `pop` and `site`.
        """
        found: dict[str, pl.Series] = {}
        if not self.study.placed or not self.study.has_genotypes:
            return found
        if _suit_fst(self.site_of):
            found["sites"] = self._site_names()
        for by in () if self.is_separate else (self.by, ["pop"], ["site"]):
            if by and set(by) <= set(self.individuals.columns):
                groups = self.groups if by == self.by else self._groups(by, False)
                if groups is not None and groups.layout in ("apart", *["sites"] * (not found)):
                    numbers = label_numbers(groups.labels)
                    if _suit_fst(numbers) and not (found and _are_same(numbers, self.site_of)):
                        return found | {"groups": groups.labels}
        return found

    def unused_name(self, name: str) -> str:
        """For a column that is added."""
        while name in self.individuals.columns:
            name = f"found_{name}"
        return name

    def _placed(
        self, everyone: Individuals, distances: Matrix | None
    ) -> tuple[Individuals, pl.Series, bool]:
        if everyone.scan is None:  # so that every part of the sample is read as the whole is
            marked = everyone.decide(None, self._named)[1]
            everyone = everyone if marked is everyone.frame else Individuals(marked)
        data, unplaced = split_unplaced(everyone) if distances is None else (None, None)
        if data is None or unplaced is None or len(data) < 3:
            return Individuals(numbered(everyone)), everyone.id_column.clear(), data is None
        has_axes = bool(coordinate_columns(everyone.columns))
        return Individuals(data), unplaced, has_axes

    def _study(self, site: str | None, is_placed: bool) -> Study:
        selection = Selection(
            unit=self._unit,
            site=site,
            checks_zones=False,
            ignores_places=not is_placed,
            not_loci=self._named,
        )
        return Study(
            self.individuals,
            selection,
            spatial_distances=self.distances,
            needs_space=False,
            needs_genotypes=False,
        )

    def _groups(self, by: list[str], separate: bool) -> Groups | None:
        labels = group_labels(
            self.individuals.frame.select(pl.selectors.by_name(by)).fill_nan(None)
        )
        numbers, order = label_numbers(labels), self.individuals.order
        if numbers.max() < 1:
            return None
        if not self.study.placed or separate:
            return Groups(by, labels, "separate" if self.study.placed else "unplaced")
        rows, places = order[numbers[order] >= 0], Sites.of(self.study.space).site_of
        mixing = overlap(self.study.space.take(rows), numbers[rows])
        overlaps = mixing > OVERLAP_FROM
        n_places = np.bincount(np.unique([numbers[rows], places[rows]], axis=1)[0])
        if 2 * np.sum(n_places[numbers[rows]] >= _FEWEST_PLACES) < len(numbers):
            return Groups(
                by, labels, "small" if overlaps or 2 * len(rows) < len(numbers) else "sites"
            )
        return Groups(by, labels, "overlapping" if overlaps else "apart", mixing)

    def _name_sites(self, site: str | None) -> str | None:
        """Groups that do not overlap share no site, whatever its label."""
        groups, frame = self.groups, self.individuals.frame
        if site is None:
            if groups is None or groups.layout != "sites" or groups.labels.has_nulls():
                return None
            numbers = label_numbers(groups.labels)
            if crossed(numbers, Sites.of(self.study.space).site_of).max() == numbers.max():
                return None  # each stands at one point already
            labels = groups.labels
        else:
            numbers, labels = site_numbers(self.individuals, site), frame[site]
            if groups is None or groups.layout not in ("apart", "separate"):
                return site
            if _are_same(numbers, crossed(label_numbers(groups.labels), numbers)):
                return site
            labels = groups.labels.cast(pl.String).fill_null("") + " / " + labels.cast(pl.String)
        name = self.unused_name("site")
        self.individuals = Individuals(numbered(self.individuals).with_columns(labels.alias(name)))
        return name

    def _site_names(self) -> pl.Series:
        """From a column that has one label for each site; or else after its first member by id."""
        for name in (*names_in(self.site), *self.by, "pop", "site"):
            if name in self.individuals.columns:
                numbers = label_numbers(column := self.individuals.frame[name])
                if numbers.min() >= 0 and _are_same(numbers, self.site_of):
                    return column
        rows = pl.DataFrame({"site": self.site_of, "id": self.individuals.id_column})
        return rows.select(pl.format("site of {}", pl.col("id").min().over("site"))).to_series()


def _suit_fst(numbers: np.ndarray) -> bool:
    sizes = np.bincount(numbers[numbers >= 0])
    return FEWEST_SITES <= len(sizes) <= 2 * int(np.sum(sizes >= _SMALLEST_FOR_FST))


def _are_same(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two sets of labels divide the rows alike."""
    return len(np.unique(first)) == len(np.unique(second)) == len(np.unique(crossed(first, second)))
