"""Working out the design of a sample from its places, groups and genotypes."""

from typing import Literal

import numpy as np
import polars as pl

from spagen_df.design.facts import Clusters, Design, Groups, Layout, label_numbers, nearly_determine
from spagen_df.errors import InputError
from spagen_df.genotypes.counts import Genotypes
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.annotations import By, Matrix
from spagen_df.inputs.individuals import Individuals, group_labels, names_in
from spagen_df.inputs.places.projections import look_like_degrees
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.inputs.study import Selection, Study
from spagen_df.space.habitat import spread_rows
from spagen_df.space.layout import find_areas, find_clumps, overlap
from spagen_df.space.sites import Sites, at_centres
from spagen_df.stats.design.clusters import differentiation_p_value, find_clusters
from spagen_df.stats.design.missing import missing_among_neighbours
from spagen_df.stats.design.relatives import (
    allowed_mismatches,
    count_relatives,
    kinship_within_sites,
)

_MOST_ALLELES, _MOST_CELLS, _MOST_COMPARED = 3_000, 30_000_000, 2_000
_FEWEST_PLACES = 3  # for distances within a group to differ
_OVERLAP_FROM = 0.6


def grouping(individuals: Individuals, by: By, separate: bool) -> list[str]:
    """The columns of groups: those named, or else `pop` if there is one."""
    names = names_in(by) or [name for name in ["pop"] if name in individuals.columns]
    for name in names:
        individuals.require_column(name)
    if separate and not names:
        raise InputError("separate=True needs groups. Name their column with by=.")
    return names


def survey(
    individuals: Individuals,
    by: By,
    separate: bool,
    spatial_distances: Matrix | None,
    unit: str | None = None,
) -> Design:
    """All individuals must have a place, or none."""
    columns = grouping(individuals, by, separate)
    return _Survey(individuals, columns, separate, spatial_distances, unit).design


class _Survey:
    """Each step fills in its fields of `design`. Rows are taken in the order of their ids."""

    def __init__(
        self,
        individuals: Individuals,
        by: list[str],
        separate: bool,
        distances: Matrix | None,
        unit: str | None,
    ) -> None:
        loci = None if individuals.scan else individuals.locus_names(None, by)
        self.study = study = Study(
            individuals,
            Selection(loci=loci, unit=unit, checks_zones=False),
            spatial_distances=distances,
            needs_space=False,
        )
        assert isinstance(study.data, Panel)
        self.order, self.design = individuals.order, Design(len(individuals), study.space)
        self.genotypes = study.data.thinned(min(_MOST_ALLELES, _MOST_CELLS // len(individuals) + 1))
        self.design.missing_share = 1 - study.data.typed_loci.mean() / study.data.n_loci
        place = study.coordinates
        if place is not None and not place.geographic and (axes := look_like_degrees(place.values)):
            self.design.degrees = place.names[axes[0]], place.names[axes[1]]
        if by:
            self._describe_groups(by, separate)
        groups = self.design.groups
        self.separate = groups is not None and groups.layout == "separate"
        if study.placed and (groups is None or groups.layout not in ("apart", "separate")):
            self.design.areas = find_areas(Sites.of(study.space))
        if study.placed:
            self._find_sites()
        self._find_relatives()
        if not study.is_alignment:  # one genealogy always has clades
            self._find_clusters()

    def _members(self, labels: np.ndarray, rows: np.ndarray | None = None) -> list[np.ndarray]:
        """For each label from 0, the positions in `rows` that have it; by default, its rows."""
        chosen = labels[self.order if rows is None else rows]
        order = np.argsort(chosen, kind="stable")
        parts = np.split(order, np.flatnonzero(np.diff(chosen[order])) + 1)
        return [self.order[p] if rows is None else p for p in parts if chosen[p[0]] >= 0]

    def _share_in_spread_groups(self, labels: np.ndarray, fewest_places: int) -> float:
        site_of = Sites.of(self.study.space).site_of
        if self.design.site_of is not None:
            site_of = self.design.site_of
        spread = [r for r in self._members(labels) if len(set(site_of[r])) >= fewest_places]
        return sum(map(len, spread)) / len(labels)

    def _describe_groups(self, by: list[str], separate: bool) -> None:
        keys = self.study.individuals.frame.select(pl.selectors.by_name(by)).fill_nan(None)
        labels = group_labels(keys)
        numbers = label_numbers(labels)
        if numbers.max() < 1:
            return
        rows = self.order[numbers[self.order] >= 0]
        layout: Layout
        mixing = overlap(self.study.space.take(rows), numbers[rows])
        if not self.study.placed:
            layout = "unplaced"
        elif separate:
            layout = "separate"
        elif self._share_in_spread_groups(numbers, _FEWEST_PLACES) < 0.5:
            layout = "small" if self._share_in_spread_groups(numbers, 2) else "points"
        else:
            layout = "overlapping" if mixing > _OVERLAP_FROM else "apart"
        p_value = differentiation_p_value(self.genotypes.take_individuals(rows), numbers[rows])
        self.design.groups = Groups(by, labels, layout, p_value, mixing)

    def _find_sites(self) -> None:
        """Clumps are sought within each area or group, unless the groups are one population."""
        design, groups = self.design, self.design.groups
        within = np.zeros(design.n, int) if design.areas is None else design.areas
        if groups is not None and groups.are_analysed and not groups.are_one_population:
            within = label_numbers(groups.labels) + 1
        places, clumps, n_clumped = np.zeros(design.n, int), np.zeros(design.n, int), 0
        for rows in self._members(within):
            sites = Sites.of(self.study.space.take(rows))
            found = find_clumps(sites)
            places[rows], clumps[rows] = sites.site_of, sites.site_of if found is None else found
            n_clumped += 0 if found is None else len(rows)
        design.clumped = n_clumped > design.n / 2
        keys = [within, clumps if design.clumped else places]
        design.site_of = np.unique(keys, axis=1, return_inverse=True)[1].ravel()

    def _find_relatives(self) -> None:
        design, study = self.design, self.study
        rows = self.order[spread_rows(design.n, _MOST_COMPARED)]
        genotypes, design.n_compared = self.genotypes.take_individuals(rows), len(rows)
        finest = self._members(design.parts(finest=True), rows)
        design.repeats, close_kin = count_relatives(genotypes, finest)
        design.mismatches = allowed_mismatches(genotypes)
        shows_kinship = _has_genotypes(genotypes)
        design.close_kin = close_kin if shows_kinship else None
        if design.site_of is None:
            return
        parts = self._members(design.parts(), rows)
        space = study.space
        if design.clumped:
            space = at_centres(space, design.site_of)
        spaces = [space.take(rows[part]) for part in parts]
        design.missing_correlation = missing_among_neighbours(genotypes, parts, spaces)
        if shows_kinship and design.by_sites:
            sites = [Sites.of(of_part) for of_part in spaces]
            design.site_kinship = kinship_within_sites(genotypes, parts, sites)

    def _find_clusters(self) -> None:
        design, found = self.design, find_clusters(self.genotypes.take_individuals(self.order))
        if found is None:
            return
        labels = found[np.argsort(self.order)]
        groups = None if design.groups is None else label_numbers(design.groups.labels)
        follow: Literal["groups", "areas", "sites"] | None = None
        if groups is not None and nearly_determine(groups, labels):
            follow = "groups"
        elif design.areas is not None and nearly_determine(design.areas, labels):
            follow = "areas"
        elif design.site_of is not None and design.n_sharing > design.n / 2:
            follow = "sites" if nearly_determine(design.site_of, labels) else None
        crossed = np.unique([design.parts(), labels], axis=1, return_inverse=True)[1].ravel()
        divide = (
            self.study.placed
            and not nearly_determine(design.parts(), labels)
            and self._share_in_spread_groups(crossed, FEWEST_SITES) > 0.5
            and not design.may_be_clonal  # a cluster may then be one clone
        )
        comparable = self.study.placed and not self.separate
        mixed = overlap(self.study.space, labels) > _OVERLAP_FROM if comparable else None
        design.clusters = Clusters(labels, divide, follow, mixed)
        if divide:  # or the members of a cluster would pass for kin
            self._find_relatives()


def _has_genotypes(genotypes: Genotypes) -> bool:
    """Bands and haplotypes have one copy a call, and the kinship of sibs is for two."""
    return bool(np.mean(genotypes.ploidy.max(axis=1) == 2) > 0.5)
