"""What every analysis of pairs starts from: groups, their places, and their genetic data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from spagen_df.errors import InputError, name_some, warn, warn_of_unused
from spagen_df.genotypes.distance_table import DistanceTable
from spagen_df.genotypes.panel import Panel
from spagen_df.inputs.annotations import By, Connectivity, Coords, Loci, Matrix
from spagen_df.inputs.dtypes import SEQUENCE_COLUMN
from spagen_df.inputs.individuals import GenotypeData, Individuals, group_labels, names_in
from spagen_df.inputs.labelled import split_labels
from spagen_df.inputs.matrices import as_adjacency, as_distance_matrix, as_genetic_distances
from spagen_df.inputs.parameters import gather
from spagen_df.inputs.places.coordinates import coordinate_columns
from spagen_df.inputs.places.units import unit_of_matrix
from spagen_df.inputs.places.zones import check_zones
from spagen_df.inputs.sites import label_numbers, rows_of_each, site_numbers
from spagen_df.space.distances import Coordinates, MatrixSpace, PointSpace, steps_between
from spagen_df.space.neighbour_sets import is_clumped, neighbour_sets, sites_as_sets
from spagen_df.space.pairs.bands import PairBands
from spagen_df.space.pairs.choices import ALL_PAIRS, PairChoice
from spagen_df.space.pairs.classes import ClassRule, DistanceClasses, form_classes
from spagen_df.space.pairs.limits import FEWEST_PAIRS
from spagen_df.space.pairs.pairs import Pairs
from spagen_df.space.sites import Sites, at_centres

_IN_UNITS = "Give bins= in the unit of the coordinates (for lon and lat, km or that of unit=)."
_TABLE_UP_TO = 15_000
_BY_PLACE_FROM = 30_000


@dataclass(frozen=True, eq=False)
class Selection:
    """Which columns and rows an analysis uses, and what it takes as sampled."""

    by: By = None
    loci: Loci = None
    coords: Coords | None = None
    unit: str | None = None
    site: str | None = None
    populations: str | None = None  # sites that are compared as wholes; rows may lack one
    between: str | Sequence[Any] | None = None
    permute: str = "individuals"
    complete_only: bool = False  # leave out the individuals that lack a call
    keeps_fixed_loci: bool = False  # against a table of frequencies, they count too
    checks_zones: bool = True
    ignores_places: bool = False
    without_group: str = "Left out"  # what becomes of rows that have no value of `by`
    not_loci: Sequence[str] = ()

    @classmethod
    def of(cls, parameters: Mapping[str, object]) -> "Selection":
        """From an estimator's parameters."""
        return replace(
            gather(cls, parameters),
            complete_only=parameters.get("missing") == "drop",
            keeps_fixed_loci=not isinstance(parameters.get("allele_frequencies", ""), str),
        )

    @property
    def labels(self) -> list[str]:
        """The columns that are named for another use than as loci."""
        between = [self.between] if isinstance(self.between, str) else self.between or ()
        named = (*names_in(self.by), self.site, self.populations, *between[:1], *self.not_loci)
        return [name for name in named if name is not None]


class Study:
    """The data of one fit. The matrices are the arguments of the estimators' `fit`.

    Rows that the selection leaves out go first, so that nothing else depends on them.

    Attributes
    ----------
    individuals : the rows that are used
    groups : for each group, its row numbers, ordered by id or, if it is large, by place
    keys, labels : the groups' values of `by`, as its columns and as one label each; or None
    site, site_of : the column in which the user names the sites, and each row's; or None
    space, spaces : where all rows are, and where each group's members are
    data : the genetic data of all rows; unless it `needs_genotypes`, perhaps a table
    loci : its names
    has_bands, has_only_bands : whether any of them is dominant, and whether all are
    coordinates : of all rows; None if a matrix gives the distances
    placed : whether there are coordinates or a matrix, as there must be if `needs_space`
    unit : of distance; None if it has no name
    """

    def __init__(
        self,
        X: GenotypeData | None,
        selection: Selection,
        *,
        spatial_distances: Matrix | None = None,
        squared_distances: Matrix | None = None,
        genetic_distances: Matrix | None = None,
        connectivity: Connectivity | None = None,
        needs_space: bool = True,
        needs_genotypes: bool = True,
    ) -> None:
        name = "squared_distances" if genetic_distances is None else "genetic_distances"
        genetic = squared_distances if genetic_distances is None else genetic_distances
        if X is None and genetic is not None:
            X = _rows_of(genetic, name)
        self.individuals = Individuals.of(X)  # type: ignore[arg-type]  # refuses None
        self._selection, by = selection, selection.by
        has_matrix = spatial_distances is not None or connectivity is not None
        axes = [] if has_matrix else self._axes()
        self.placed = needs_space or has_matrix or bool(axes)
        self._not_loci, self._loci = [*selection.labels, *axes], selection.loci
        if selection.populations is not None:
            self.individuals.require_column(selection.populations, "populations")
        if labels := [*names_in(by), *names_in(selection.populations)]:
            self._keep(self.individuals.labelled(labels, selection.without_group))

        self.data: Panel | DistanceTable
        self.has_bands = self.has_only_bands = False
        if genetic is None:
            table = None if needs_genotypes else self.individuals.table(self._loci, self._not_loci)
            self.data = self._read_loci() if table is None else table
            if table is not None:
                self.loci = self.individuals.locus_names(self._loci, self._not_loci)

        individuals = self.individuals
        self.keys: pl.DataFrame | None
        self.keys, self.groups = (
            (None, [individuals.order]) if by is None else individuals.groups(by, individuals.order)
        )
        self.labels = None if self.keys is None else group_labels(self.keys)
        if max(map(len, self.groups)) < 3:
            raise InputError(f"No {by!r} has 3 individuals or more. Choose another by=.")
        if tiny := self.names_of([len(rows) < 3 for rows in self.groups]):
            warn(f"Groups of under 3 individuals say nothing on their own: {name_some(tiny)}.")

        self.site, self.site_of = selection.populations or selection.site, None
        if self.site is not None:
            self.site_of = site_numbers(individuals, self.site, self.groups)
        if genetic is not None:
            self.loci, self.data = list[str](), self._read_matrix(genetic, name)

        self.coordinates: Coordinates | None = None
        space: PointSpace | MatrixSpace = PointSpace(np.zeros((len(individuals), 1)))
        if self.placed:
            space = self._find_space(spatial_distances, connectivity)
        if self.coordinates is not None and selection.checks_zones:
            check_zones(individuals.frame, self.coordinates, self.groups)
        if self.site_of is not None:
            space = at_centres(space, self.site_of)
        self.space, self.unit = space, space.unit
        self.groups = [_neighbours_together(space, rows) for rows in self.groups]
        self.spaces = [space.take(rows) for rows in self.groups]

    @property
    def n_polymorphic(self) -> int:
        return self.data.n_loci if isinstance(self.data, Panel) else 0

    @property
    def has_genotypes(self) -> bool:
        return isinstance(self.data, Panel)

    @property
    def is_alignment(self) -> bool:
        return self.loci == [SEQUENCE_COLUMN]

    @cached_property
    def sites(self) -> list[Sites]:
        """Each group's distinct places."""
        return [Sites.of(space) for space in self.spaces]

    @property
    def by_sites(self) -> bool:
        """Whether sites are what was sampled. Sites of one each are just individuals."""
        return self._selection.permute == "sites" and any(own.shared_by for own in self.sites)

    @cached_property
    def clumped(self) -> list[bool]:
        """For each group, whether it was sampled in clumps."""
        return [is_clumped(space) for space in self.spaces]

    @cached_property
    def neighbour_sets(self) -> list[sparse.csr_array]:
        """For each group, who is taken together in the two-way variance."""
        if self.by_sites:
            return [sites_as_sets(sites) for sites in self.sites]
        many_loci = isinstance(self.data, Panel) and self.data.has_many_loci
        rank, groups = (
            np.argsort(self.individuals.order),
            zip(self.groups, self.spaces, self.clumped, strict=True),
        )
        return [
            neighbour_sets(space, clumped, many_loci, rank[rows]) for rows, space, clumped in groups
        ]

    def other_columns(self) -> list[pl.Series]:
        """Those that are not ids, loci or coordinates, nor named in the selection."""
        individuals, used = self.individuals, {self.individuals.id_name, *self._not_loci}
        if individuals.scan is None:
            used |= {*self.loci, *individuals.decide(self._loci, self._not_loci)[0].columns}
        return [individuals.frame[name] for name in individuals.columns if name not in used]

    def populations(self) -> list[np.ndarray]:
        """The rows of the finest units that the data name: sites, or else groups, or else `pop`."""
        if self.site_of is not None:
            return rows_of_each(self.site_of)
        if self.keys is None and "pop" in self.individuals.columns:
            return rows_of_each(label_numbers(self.individuals.frame["pop"]))
        return self.groups

    def names_of(self, chosen: Sequence[bool | np.bool_]) -> list[object]:
        """The labels of the chosen groups; none without `by`."""
        return [] if self.labels is None else self.labels.filter(np.array(chosen)).to_list()

    def distance_classes(
        self,
        rule: ClassRule,
        choice: PairChoice = ALL_PAIRS,
        list_far_pairs: bool = False,
        reach: float = 0.0,
        in_bands: bool = False,
    ) -> DistanceClasses:
        """Sort the pairs into classes as `form_classes` does, and warn of any too thin to trust."""
        wide = isinstance(self.data, Panel) and self.data.has_many_alleles
        list_far_pairs |= wide and max(map(len, self.groups)) <= _TABLE_UP_TO
        choices = [choice.within(rows) for rows in self.groups]
        if self.by_sites:
            rule, list_far_pairs = replace(rule, same_site=True, by_sites=True), True
        classes = form_classes(
            self.spaces,
            rule,
            choices,
            list_far_pairs=list_far_pairs,
            reach=reach,
            in_bands=in_bands,
        )
        upper, unit = classes.upper, f" {self.unit}" if self.unit else ""
        if all(pairs.n_left_out == len(pairs) > 0 for pairs in classes.pairs):
            raise InputError("No pair is left by between= or direction=. Widen the choice.")
        if not any(pairs.counts.any() for pairs in classes.pairs):
            raise InputError(f"No pair is within the last limit, {upper[-1]:g}{unit}. {_IN_UNITS}")
        if len(upper) > 1 and all(p.counts[0] == p.n * (p.n - 1) // 2 for p in classes.pairs):
            warn(f"All pairs are in the first class, up to {upper[0]:g}{unit}. {_IN_UNITS}")
        else:
            self._warn_of_thin_classes(classes, automatic=rule.is_automatic)
        return classes

    def _axes(self) -> list[str]:
        if self._selection.ignores_places:
            return []
        return coordinate_columns(self.individuals.columns, self._selection.coords)

    def _keep(self, rows: np.ndarray) -> None:
        self.individuals, self._loci = self.individuals.take(rows, self._loci, self._not_loci)

    def _find_space(
        self,
        spatial_distances: Matrix | None,
        connectivity: Connectivity | None,
    ) -> PointSpace | MatrixSpace:
        individuals, selection = self.individuals, self._selection
        if selection.coords is not None and (
            spatial_distances is not None or connectivity is not None
        ):
            warn_of_unused(["coords"], "where a matrix or a network gives the distances")
        if spatial_distances is not None and connectivity is not None:
            raise InputError("Give either spatial_distances= or connectivity=, not both.")
        if connectivity is not None:
            warn_of_unused(["unit"] * (selection.unit is not None), "on a network, of steps")
            return steps_between(as_adjacency(connectivity, individuals.given)).take(
                individuals.rows
            )
        if spatial_distances is not None:
            matrix = as_distance_matrix(
                spatial_distances,
                individuals,
                "spatial_distances",
                False,
                self.site,
                self.groups,
                self.site_of,
            )
            return MatrixSpace(matrix, unit_of_matrix(spatial_distances, selection.unit))
        self.coordinates = individuals.coordinates(
            selection.coords, "spatial_distances", selection.unit
        )
        return PointSpace.of(self.coordinates)

    def _read_matrix(self, given: Matrix, name: str) -> DistanceTable:
        warn_of_unused(["loci"] * (self._selection.loci is not None), f"with {name}=")
        if name == "genetic_distances":
            matrix = as_genetic_distances(given, self.individuals, self._selection.populations)
        else:
            matrix = as_distance_matrix(given, self.individuals, name, True, groups=self.groups)
        if not matrix.any():
            raise InputError(f"No variation: {name}= is all 0. Check the matrix.")
        return DistanceTable(matrix)

    def _read_loci(self) -> Panel:
        individuals, fewest_alleles = self.individuals, 1 if self._selection.keeps_fixed_loci else 2
        self.loci, panel = individuals.panel(self._loci, self._not_loci, fewest_alleles)
        if individuals.scan is None:
            n_bands = individuals.decide(self._loci, self._not_loci)[0].n_bands
            self.has_bands, self.has_only_bands = n_bands > 0, n_bands == len(self.loci)
        ids, complete = individuals.ids, panel.typed_loci == panel.n_loci
        if not self._selection.complete_only or complete.all():
            if len(blank := ids[panel.typed_loci == 0]):
                warn(f"Individuals without a call at any polymorphic locus: {name_some(blank)}.")
            return panel
        if complete.sum() < 3:
            raise InputError(
                f"Only {complete.sum()} individuals are typed at every locus, too few for "
                f"missing='drop'. Use missing='interpolate', or leave out the worst loci."
            )
        warn(
            f"missing='drop' leaves out {np.sum(~complete):,} of {len(ids):,} individuals: "
            f"{name_some(ids[~complete])}."
        )
        self._keep(np.flatnonzero(complete))
        return self._read_loci()

    def _warn_of_thin_classes(self, classes: DistanceClasses, automatic: bool) -> None:
        thin = np.array(
            [
                (pairs.counts < FEWEST_PAIRS)
                | (2 * (pairs.degrees > 0).sum(axis=1) < _n_paired(pairs))
                for pairs in classes.pairs
            ]
        )
        if self.by_sites and classes.pairs[0].n_left_out:  # pairs at one site have no direction
            thin &= (classes.upper > 0) | np.array([pairs.counts > 0 for pairs in classes.pairs])
        if automatic:  # those are as fine as the pairs of all groups allow, and no wider would do
            thin &= sum(pairs.counts for pairs in classes.pairs) < FEWEST_PAIRS
            thin &= classes.upper > 0
        if thin.any():
            groups = self.names_of([row.any() for row in thin])
            lags = np.flatnonzero(thin.any(axis=0)) + 1
            warn(
                f"Distance classes with under {FEWEST_PAIRS} pairs, or with under half of the "
                f"individuals, are imprecise: class {name_some(lags, 10)}"
                + (f" (in {name_some(groups)})" if groups else "")
                + ". Fewer or wider classes would help."
            )


def _neighbours_together(space: PointSpace | MatrixSpace, rows: np.ndarray) -> np.ndarray:
    """In a large group, a pair's two members should be near each other in memory too."""
    if len(rows) < _BY_PLACE_FROM or not isinstance(space, PointSpace):
        return rows
    return rows[space.take(rows).tree.indices]


def _n_paired(pairs: Pairs | PairBands) -> int:
    """The individuals that a choice of pairs leaves in."""
    return int(pairs.degrees.any(axis=0).sum()) if pairs.n_left_out else pairs.n


def _rows_of(matrix: Matrix, name: str) -> pl.DataFrame:
    """A row for each individual in a square or condensed matrix."""
    values, labels = split_labels(matrix, name)
    shape = np.shape(values) if hasattr(values, "shape") else np.array(values, dtype=object).shape
    n = shape[0] if len(shape) == 2 else round((1 + np.sqrt(1 + 8 * np.prod(shape))) / 2)
    return pl.DataFrame({"row": np.arange(n)} if labels is None else {"id": labels})
