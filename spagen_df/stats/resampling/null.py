"""What a test holds the data against: what changes places, with whom, and how that is computed.

Every permutation test takes one `Null`, as vegan's take a design from `how()`. All rules on which
options go together are here.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from spagen_df.errors import InputError, name_some, warn
from spagen_df.inputs.sites import FEWEST_SITES
from spagen_df.runtime.parallel import seed_from
from spagen_df.space.sites import shares_site
from spagen_df.stats.resampling.permutation import PermutationJob, Resampling, Scorer

FEWEST_FOR_MOMENTS = 100  # individuals, from which its error rates are measured
_SLOW_FROM = 1e11  # look-ups, which take about a minute on one core
# Takes a flag for each group, and gives the labels of the flagged ones; none without groups.
GroupNames = Callable[[Sequence[bool]], list[object]]


@dataclass(frozen=True)
class Null(Resampling):
    """Individuals change places within their group, unless `sites` or `strata` say otherwise.

    Attributes
    ----------
    method : "permutation"; or in their place their "moments", or random "pairs"
    sites : for each group, each individual's site, from 0, if whole sites change places
    strata : for each group, each individual's category, if those keep to their own places
    """

    method: str = "permutation"
    sites: Sequence[np.ndarray] | None = None
    strata: Sequence[np.ndarray] | None = None

    @classmethod
    def of(
        cls,
        parameters: Mapping[str, Any],
        sites: Sequence[np.ndarray],
        strata: Sequence[np.ndarray] | None = None,
    ) -> Self:
        """From an estimator's parameters. `sites` count only if those ask to permute them."""
        of_populations = parameters.get("populations") is not None
        by_sites = of_populations or (parameters["permute"] == "sites" and _sharing(sites) > 0)
        null = cls(
            parameters["n_permutations"],
            seed_from(parameters["random_state"]),
            parameters["n_jobs"],
            parameters.get("null", "permutation"),
            sites if by_sites else None,
            strata,
        )
        null._check(parameters)
        return null

    @property
    def is_free(self) -> bool:
        """Whether anyone can take any place, as every null in closed form assumes."""
        return self.sites is None and self.strata is None

    def for_work(self, look_ups: float, sizes: Sequence[int], names: GroupNames) -> Self:
        """With "auto" decided by the work of one permutation, so that all machines decide alike."""
        small = [n < FEWEST_FOR_MOMENTS for n in sizes]
        if self.method == "auto":
            if self.count * look_ups < _SLOW_FROM or all(small) or not self.is_free:
                return replace(self, method="permutation")
            warn(
                f"{self.count:,} permutations would take minutes, so the tests use the moments of "
                f"all permutations (null='moments'). To permute all the same, use "
                f"null='permutation'."
            )
        elif self.method != "moments":
            return self
        if self.count and any(small):
            warn(
                f"With under {FEWEST_FOR_MOMENTS} individuals{_in(names(small))}, the p-values of "
                f"null='moments' are rough. Those of null='permutation' are exact."
            )
        return replace(self, method="moments")

    def advise(self, permute: str, sites: Sequence[np.ndarray], names: GroupNames) -> None:
        """Warn where the test cannot answer what was asked. `permute` is what the user gave."""
        if self.sites is not None:
            few = [self._log_orders(g) < math.lgamma(FEWEST_SITES + 1) for g in range(len(sites))]
            if self.count and any(few):
                alike = " of each mix of the categories of between=" * (self.strata is not None)
                warn(
                    f"With under {FEWEST_SITES} sites{alike}{_in(names(few))}, there are too few "
                    f"ways to permute them for a p-value between sites to reach 0.05."
                )
        elif permute == "sites":
            warn(
                "No two individuals share a site, so permute='sites' permutes individuals. If each "
                "has its own coordinates within a site, name the column of sites with site=."
            )
        elif self.count and (share := _sharing(sites)) > 0.5:
            warn(
                f"{share:.0%} of the individuals share a site. Permuting individuals then asks "
                f"only whether sites differ, wherever they lie. To test the effect of distance, "
                f"use permute='sites'."
            )

    def of_group(self, g: int, members: np.ndarray | slice = slice(None)) -> Self:
        """For one group on its own, or for some of its members."""
        return replace(
            self,
            first_stream=g,
            sites=None if self.sites is None else [self.sites[g][members]],
            strata=None if self.strata is None else [self.strata[g][members]],
        )

    def of_individuals(self) -> Self:
        """For pairs within a site, which would stay together wherever their site went."""
        return replace(self, sites=None)

    def job(
        self, g: int, score: Scorer, n: int, cost: float, batch: int | None = None
    ) -> PermutationJob:
        """`score` takes orders of a group's n individuals or, with `sites`, of its sites."""
        n_units = n if self.sites is None else int(self.sites[g].max()) + 1
        return PermutationJob(score, n_units, cost, self._strata_of_units(g), batch)

    def _strata_of_units(self, g: int) -> np.ndarray | None:
        """A site changes places only with sites that hold the same categories."""
        if self.strata is None or self.sites is None:
            return None if self.strata is None else self.strata[g]
        holds = np.zeros((self.sites[g].max() + 1, self.strata[g].max() + 2), dtype=bool)
        holds[self.sites[g], self.strata[g] + 1] = self.strata[g] >= 0
        return np.unique(holds, axis=0, return_inverse=True)[1].ravel()

    def _log_orders(self, g: int) -> float:
        assert self.sites is not None
        strata = self._strata_of_units(g)
        sizes = [self.sites[g].max() + 1] if strata is None else np.bincount(strata)
        return sum(math.lgamma(size + 1) for size in sizes)

    def _check(self, parameters: Mapping[str, Any]) -> None:
        by_sites, statistic = self.sites is not None, parameters.get("statistic", "")
        if self.method == "pairs" and not statistic.startswith("aida_"):
            raise InputError(
                f"null='pairs' has no meaning for {statistic!r}, only for 'aida_ii', 'aida_cc'. "
                f"Leave it out, or change statistic=."
            )
        if self.method in ("pairs", "moments") and not self.is_free:
            does = "draws from all pairs" if self.method == "pairs" else "is for free permutations"
            fault = "not for whole sites" if by_sites else "and between= keeps categories apart"
            raise InputError(f"null={self.method!r} {does}, {fault}. Use null='permutation'.")
        if by_sites and self.strata is not None and parameters["direction"] is not None:
            raise InputError("With permute='sites', give either between= or direction=, not both.")


def _sharing(sites: Sequence[np.ndarray]) -> float:
    """The share of the individuals that have another of their group at their site."""
    shares = list(map(shares_site, sites))
    return float(np.concatenate(shares).mean()) if shares else 0.0


def _in(names: list[object]) -> str:
    return f" in {name_some(names)}" if names else ""
