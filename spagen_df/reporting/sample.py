"""Who is analysed, and how the design of the sample divides them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from spagen_df.design.facts import Design, Groups
from spagen_df.design.survey import grouping, survey
from spagen_df.display import listed
from spagen_df.errors import InputError
from spagen_df.inputs.annotations import By, Matrix
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels
from spagen_df.inputs.rows import Rows, keep_rows, moved_apart, numbered, split_unplaced
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.io.description import describe_data

SMALLEST_GROUP, MOST_GROUPS_SHOWN = 20, 7
_FEWEST_FOR_PAIRS, _SMALLEST_SITE, _MOST_AT_SITES = 3, 5, 8_000


@dataclass(frozen=True, eq=False)
class Division:
    """The groups that some columns make.

    Attributes
    ----------
    by : the columns; None for one group of everyone
    labels : for each individual, its group's name, or null
    sizes : `group`, `n` and `n_sites`, from the largest
    """

    by: list[str] | None
    labels: pl.Series
    sizes: pl.DataFrame

    @classmethod
    def of(cls, frame: pl.DataFrame, by: list[str], site_of: np.ndarray) -> "Division":
        keys = frame.select(pl.selectors.by_name(by)).fill_nan(None)
        labels = group_labels(keys).cast(pl.String) if by else pl.Series([""] * frame.height)
        rows = pl.DataFrame({"group": labels, "site": site_of}).drop_nulls()
        sizes = rows.group_by("group").agg(n=pl.len(), n_sites=pl.col("site").n_unique())
        return cls(by or None, labels, sizes.sort("n", "group", descending=[True, False]))

    @property
    def large(self) -> pl.DataFrame:
        """The rows of `sizes` for the groups that are worth analysing on their own."""
        enough = (pl.col("n") >= SMALLEST_GROUP) & (pl.col("n_sites") >= FEWEST_SITES)
        return self.sizes.filter(enough).head(MOST_GROUPS_SHOWN)

    @property
    def with_pairs(self) -> pl.DataFrame:
        return self.sizes.filter(pl.col("n") >= _FEWEST_FOR_PAIRS, pl.col("n_sites") > 1)

    def members(self, sizes: pl.DataFrame) -> pl.Series:
        return self.labels.is_in(sizes["group"].implode()).fill_null(False)


class Sample:
    """`individuals` are those that have a place.

    Attributes
    ----------
    most_at_a_site : how many of each site are kept, in a sample too large to have all; or None
    found : the columns that the design adds: a clump, an area or a cluster for each individual
    parts : within what pairs are formed: the user's groups, areas and genetic clusters
    compared : the groups to compare: the user's, or else the parts
    sites : the estimators' arguments `permute` and `site`
    """

    def __init__(
        self,
        X: GenotypeData,
        by: By,
        separate: bool,
        spatial_distances: Matrix | None,
        unit: str | None,
    ) -> None:
        everyone = Individuals.of(X)
        self.n_read, self.distances = len(everyone), spatial_distances
        if everyone.scan is None:  # so that every part of the sample is read as the whole is
            marked = everyone.decide(None, grouping(everyone, by, False))[1]
            everyone = everyone if marked is everyone.frame else Individuals(marked)
        data, self.unplaced = numbered(everyone), everyone.id_column.clear()
        if spatial_distances is None:
            data, self.unplaced = split_unplaced(everyone)
        placed = Individuals.of(data)
        self.coordinates = None
        if spatial_distances is None:
            self.coordinates = placed.coordinates(None, "spatial_distances", unit)
        self.loci = None if placed.scan else placed.locus_names(None, grouping(placed, by, False))
        design = survey(placed, by, separate, spatial_distances, unit)
        self.n_placed, self.most_at_a_site = len(placed), _most_at_a_site(design)
        if self.most_at_a_site is not None:
            rows = pl.DataFrame({"site": design.site_of, "id": placed.ids})
            first = pl.col("id").rank("ordinal").over("site") <= self.most_at_a_site
            data, self.distances = keep_rows(data, rows.select(first).to_series(), self.distances)
            placed = Individuals.of(data)
            design = survey(placed, by, separate, self.distances, unit)
            if self.coordinates is not None:
                self.coordinates = placed.coordinates(None, "spatial_distances", unit)
        self.design, self.described = design, describe_data(placed)
        assert design.site_of is not None

        self.found = self._found_columns(placed.columns)
        self._data: Rows = data.with_columns(*self.found.values())
        self.individuals = Individuals.of(self._data) if self.found else placed
        named = design.groups.by if design.groups and design.groups.are_analysed else []
        dividing = {"area": True, "cluster": design.clusters and design.clusters.divide}
        self.dividing = [kind for kind in self.found if dividing.get(kind)]
        columns = [*named, *(self.found[kind].name for kind in self.dividing)]
        self.parts = Division.of(self.individuals.frame, columns, design.site_of)
        self.compared = Division.of(self.individuals.frame, named or columns, design.site_of)
        if self.parts.with_pairs.is_empty():
            raise InputError(_why_no_pairs(design.groups if named else None))
        self.sites: dict[str, Any] = {
            "permute": "sites" if design.by_sites or design.clumped else "individuals",
            "site": self.found["clump"].name if design.clumped else None,
        }

    @property
    def markers(self) -> set[str]:
        return set(self.described["markers"])

    @property
    def statistic(self) -> str:
        return "aida_ii" if "sequence" in self.markers else "r"

    @property
    def layout(self) -> str | None:
        """Of the user's groups."""
        return None if self.design.groups is None else self.design.groups.layout

    @property
    def parts_are(self) -> str:
        """Such as "groups and genetic clusters"; empty if the sample is analysed whole."""
        groups = self.design.groups
        kinds = ["groups"] if groups and groups.are_analysed else []
        names = {"area": "areas", "cluster": "genetic clusters"}
        return listed([*kinds, *(names[kind] for kind in self.dividing)] or [""])

    @property
    def site_is(self) -> str:
        return "clump" if self.design.clumped else "site"

    @property
    def units_are(self) -> str:
        """What the tests within parts compare. A few shared places do not make a study of sites."""
        at_sites = self.design.by_sites and self.design.sharing_within_parts > 1 / 3
        return f"{self.site_is}s" if at_sites or self.design.clumped else "individuals"

    @property
    def within(self) -> str:
        """What opens a sentence on pairs."""
        return f"within {self.parts_are}, " if self.parts.by else ""

    @property
    def parts_as_sites(self) -> str | None:
        """The one column of the parts, if they lie apart and are enough to be permuted."""
        n_parts = (self.parts.sizes["n"] >= _SMALLEST_SITE).sum()
        if n_parts < FEWEST_SITES or "cluster" in self.dividing:
            return None
        if self.layout == "apart" or (self.dividing and self.layout != "overlapping"):
            return self.part_column
        return None

    @property
    def site_labels(self) -> pl.Series:
        """Each individual's clump; or its site, which is called after its first member by id."""
        if self.design.clumped:
            return self.found["clump"]
        rows = pl.DataFrame({"site": self.design.site_of, "id": self.individuals.id_column})
        return rows.select(pl.format("site of {}", pl.col("id").min().over("site"))).to_series()

    @cached_property
    def apart(self) -> Rows:
        """The data with separate plots moved off each other, if their coordinates are planar."""
        if self.layout != "separate" or self.coordinates is None:
            return self._data
        return moved_apart(self._data, self.compared.by or [])

    def rows(self, keep: pl.Series | None = None, apart: bool = False) -> dict[str, Any]:
        """The arguments of `fit` for these rows. Analyses of everyone share their parsed calls."""
        data = self.apart if apart else self._data
        if data is self._data and (keep is None or keep.all()):
            return {"X": self.individuals, "spatial_distances": self.distances}
        keep = pl.Series([True] * len(data)) if keep is None else keep
        data, distances = keep_rows(data, keep, self.distances)
        return {"X": data, "spatial_distances": distances}

    def rows_by_part(self, keep: pl.Series, labels: pl.Series | None = None) -> dict[str, Any]:
        """As `rows`, with the parts' labels, or these, in `part_column`."""
        labels = self.parts.labels if labels is None else labels
        data = self._data.with_columns(labels.alias(self.part_column))
        data, distances = keep_rows(data, keep, self.distances)
        return {"X": data, "spatial_distances": distances}

    @property
    def part_column(self) -> str:
        return _unused("part", self.individuals.columns)

    def _found_columns(self, taken: list[str]) -> dict[str, pl.Series]:
        design = self.design
        numbers = {
            "clump": design.site_of if design.clumped else None,
            "area": design.areas,
            "cluster": None if design.clusters is None else design.clusters.labels,
        }
        return {
            kind: pl.Series(
                _unused(kind, taken),
                [f"{kind} {k + 1:0{len(str(labels.max() + 1))}}" for k in labels],
            )
            for kind, labels in numbers.items()
            if labels is not None
        }


def _most_at_a_site(design: Design) -> int | None:
    """Permuting sites lists all pairs, so a huge sample keeps a few of each site. None for all."""
    if design.n <= _MOST_AT_SITES or not design.shares_sites:
        return None
    sizes, most = design.site_sizes, 1
    while np.minimum(sizes, most + 1).sum() <= _MOST_AT_SITES:
        most += 1
    return most


def _why_no_pairs(groups: Groups | None) -> str:
    if groups is None:
        return (
            "All individuals stand at one place, so there are no distances. Check the coordinates."
        )
    return (
        "No group has three individuals and two places, so there are no distances within groups. "
        "If the groups are sites on one map, leave out separate=True."
    )


def _unused(name: str, taken: list[str]) -> str:
    while name in taken:
        name = f"found_{name}"
    return name
