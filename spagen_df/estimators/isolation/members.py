"""Whose pairs are compared: individuals, or populations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from scipy.spatial.distance import squareform

from spagen_df.inputs.covariates import Covariate
from spagen_df.inputs.study import Study
from spagen_df.space.pairs.pairs import Pairs


@dataclass(frozen=True, eq=False)
class Members:
    """Those whose pairs are compared, in one group: individuals, or populations.

    Attributes
    ----------
    labels : their ids or names
    rows : a row of the frame for each
    individuals, site_of : the group's rows, and each one's site or population if those are permuted
    are_sites : whether the members are those populations
    """

    labels: pl.Series
    rows: np.ndarray
    individuals: np.ndarray
    site_of: np.ndarray | None
    are_sites: bool = False

    @cached_property
    def pairs(self) -> Pairs:
        return Pairs.unclassified(len(self.rows))

    @property
    def n_permuted(self) -> int:
        return len(self.rows) if self.site_of is None else int(self.site_of.max()) + 1

    @property
    def permuted_sites(self) -> np.ndarray | None:
        """Each member's site, if members are individuals whose sites change places."""
        return None if self.are_sites else self.site_of

    def term(self, covariate: Covariate) -> np.ndarray:
        values = covariate.of_pairs(self.individuals, self.site_of)
        if self.site_of is None or self.are_sites:
            return values
        return squareform(squareform(values)[np.ix_(self.site_of, self.site_of)], checks=False)


def members_of(study: Study, populations: str | None) -> list[Members]:
    """For each group."""
    individuals = study.individuals
    if populations is not None:
        numbers, names, members = study.site_of, individuals.frame[populations], []
        assert numbers is not None
        for rows in study.groups:
            _, first, site_of = np.unique(numbers[rows], return_index=True, return_inverse=True)
            members.append(Members(names.gather(rows[first]), rows[first], rows, site_of, True))
        return members
    of_sites = study.by_sites
    return [
        Members(individuals.id_column.gather(rows), rows, rows, sites.site_of if of_sites else None)
        for rows, sites in zip(study.groups, study.sites, strict=True)
    ]
