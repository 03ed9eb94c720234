"""The permutation tests of a fitted `SPCA`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError
from spagen_df.estimators.ordination.axes import OrdinationOfLoci
from spagen_df.estimators.ordination.networks import Network
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import (
    RandomState,
)
from spagen_df.inputs.individuals import Individuals
from spagen_df.inputs.sites import site_numbers
from spagen_df.results import PermutationTests
from spagen_df.stats.ordination import spca_tests
from spagen_df.stats.ordination.eigenmaps import Eigenmaps
from spagen_df.stats.ordination.spca import (
    principal_components,
)
from spagen_df.stats.resampling.null import Null
from spagen_df.stats.resampling.p_values import fitted_upper_tail, upper_tail

_FOR_MOMENTS = 159  # permutations, with which a test at 5% is still exact
_SLOW_FROM = 1.5e10  # operations, which take two cores some seconds
_TEST_RULES = {
    "method": rules.one_of("eigenvalue", "mem", "pca"),
    "n_permutations": rules.whole(1, 10_000_000),
    "permute": rules.PERMUTE,
    "null": rules.FOR_PAIRS["null"],
    "site": rules.COLUMN | rules.NONE,
}


class SPCASignificance(OrdinationOfLoci):
    random_state: RandomState
    n_jobs: int | None
    _network: Network
    _factor: np.ndarray
    _scaled: bool
    _tests: dict[str, pl.DataFrame]  # by method, for the summary

    def test(
        self,
        method: str = "eigenvalue",
        n_permutations: int = 999,
        *,
        permute: str = "individuals",
        site: str | None = None,
        null: str = "permutation",
    ) -> pl.DataFrame:
        """Test for structure by permuting the individuals, or their sites, over the network.

        `summary` then shows the result too.

        Parameters
        ----------
        method : {"eigenvalue", "mem", "pca"}, default="eigenvalue"
            "eigenvalue" tests the sums of the positive and of the negative eigenvalues, and
            each retained axis. "mem" gives the paper's global and local tests on Moran's
            eigenvector maps, for up to 5,000 individuals. "pca" tests Moran's I of each
            ordinary principal component.
        n_permutations : int, default=999
            How many permutations the observed statistic is ranked among.
        permute : {"individuals", "sites"}, default="individuals"
            What was sampled. "sites" tests the spatial PCA of the sites' allele frequencies, on the
            same kind of network between the sites.
        site : str, optional
            With "sites", a column of the fitted frame that names them. By default a site is the
            individuals with the same coordinates.
        null : {"permutation", "moments", "auto"}, default="permutation"
            "moments" makes at most 159 permutations, and takes small p-values from a curve
            with their mean, variance and skewness. "auto" does so where more would take seconds.

        Returns
        -------
        polars.DataFrame
            `test`, `statistic` and `p_value`, which is the share that reaches the statistic.

        Examples
        --------
        >>> import spagen_df as sg
        >>> spca = sg.SPCA(2, 1, random_state=0).fit(sg.load_example())
        >>> spca.test("mem", n_permutations=99)["test"].to_list()
        ['global', 'local']
        """
        check_is_fitted(self)
        given = {
            "method": method,
            "n_permutations": n_permutations,
            "permute": permute,
            "site": site,
        }
        rules.check_values(given | {"null": null}, _TEST_RULES)
        sites, lag, factor = self._what_is_permuted(permute, site)
        resampling = Null.of(
            given | {"random_state": self.random_state, "n_jobs": self.n_jobs}, [sites]
        )
        resampling.advise(permute, [sites], lambda _: [])
        size = min(lag.shape[0], self._factor.shape[1]) if method != "pca" else 1
        is_slow = n_permutations * lag.shape[0] * size**2 > _SLOW_FROM
        is_fitted = n_permutations >= _FOR_MOMENTS and (
            null == "moments" or (null == "auto" and is_slow)
        )
        if is_fitted:
            resampling = replace(resampling, count=_FOR_MOMENTS)
        if method == "pca":
            count = max(2, self.scores_.width - 1)
            scores = principal_components(factor(self._scaled), count, np.arange(lag.shape[0]))[0]
            names = [f"pc_{k + 1}" for k in range(scores.shape[1])]
            values = spca_tests.moran_test(scores, lag, resampling)
        elif method == "mem":
            self._require_loci("test('mem')")
            maps = Eigenmaps.of(lag, "Use the eigenvalue test: method='eigenvalue'.")
            n_variables = self.loadings_.height + self._table.n_constant
            names = ["global", "local"]
            values = spca_tests.eigenmap_test(factor(True), n_variables, maps, resampling)
        else:
            table = factor(self._scaled)
            axes = [
                [name for name in self.scores_.columns if name.startswith(kind)][: table.shape[1]]
                for kind in ("global", "local")
            ]
            names = ["global", "local", *axes[0], *axes[1]]
            values = spca_tests.eigenvalue_test(table, lag, len(axes[0]), len(axes[1]), resampling)
        p_values = fitted_upper_tail(values) if is_fitted else upper_tail(values)[0]
        tests = PermutationTests.of(names, values, p_values)
        self._tests.pop(method, None)
        self._tests[method] = pl.DataFrame(tests)
        return tests

    def _what_is_permuted(
        self, permute: str, site: str | None
    ) -> tuple[np.ndarray, sparse.csr_array, Callable[[bool], np.ndarray]]:
        """Each one's site; the lag between individuals or sites; and what gives their factor."""
        network, table = self._network, self._table
        if permute == "individuals":
            if site is not None:
                raise InputError("site= names the sites to permute. Add permute='sites'.")

            def of_individuals(scale: bool) -> np.ndarray:
                factor = self._factor if scale == self._scaled else table.factor(scale, self.n_jobs)
                return factor[network.order]

            return network.site_of, network.lag_by_id, of_individuals

        labels = None if site is None else site_numbers(Individuals(self._metadata), site)
        members, lag = network.of_sites(labels)

        def of_sites(scale: bool) -> np.ndarray:
            if not (factor := table.site_factor(members, scale)).any():
                raise InputError("No variation: all sites have the same frequencies. Check site=.")
            return factor

        return members.indices, lag, of_sites
