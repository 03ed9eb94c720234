"""What the transformers that give axes share."""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from spagen_df.errors import InputError, warn, warns_once
from spagen_df.estimators.base import Estimator
from spagen_df.estimators.ordination.networks import NETWORK_RULES
from spagen_df.estimators.ordination.variables import project
from spagen_df.inputs import parameters as rules
from spagen_df.inputs.annotations import Matrix
from spagen_df.inputs.individuals import GenotypeData, Individuals
from spagen_df.inputs.loci.frame import FrameLoci
from spagen_df.stats.ordination.variables import AlleleTable, Loadings, NumberTable

AXIS_RULES = {**NETWORK_RULES, "n_global": rules.whole(0), "n_local": rules.whole(0)}


class Ordination(TransformerMixin, Estimator):
    scores_: pl.DataFrame

    def fit_transform(
        self, X: GenotypeData, y: object = None, **fit_params: Matrix | None
    ) -> pl.DataFrame:
        """Fit, and give the scores.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.
        y : ignored
            There for scikit-learn's pipelines.
        **fit_params
            The other arguments of `fit`.

        Returns
        -------
        polars.DataFrame
            A row for each individual, and a column for each retained axis.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.SPCA(1, 0).fit_transform(sg.load_example()).shape
        (300, 1)
        """
        return self.fit(X, y, **fit_params).scores_.drop("id")

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> np.ndarray:
        """The retained axes.

        Parameters
        ----------
        input_features : list of str, optional
            There for scikit-learn's pipelines.

        Returns
        -------
        ndarray of str
            The columns that `transform` gives.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.SPCA(2, 1).fit(sg.load_example()).get_feature_names_out().tolist()
        ['global_1', 'global_2', 'local_1']
        """
        check_is_fitted(self)
        return np.array(self.scores_.columns[1:], dtype=object)


class OrdinationOfLoci(Ordination):
    """One whose axes are sums of the alleles, each times its loading."""

    @warns_once
    def transform(self, X: GenotypeData) -> pl.DataFrame:
        """Scores on the fitted axes. No coordinates are needed.

        Loci are found by name. A missing call stands at the fitted frequencies, and an allele
        that `fit` did not see has no loading.

        Parameters
        ----------
        X : frame or scan
            One row for each individual.

        Returns
        -------
        polars.DataFrame
            A row for each individual, and a column for each retained axis.

        Examples
        --------
        >>> import spagen_df as sg
        >>> sg.PCA(3).fit(sg.load_example()).transform(sg.load_example().head(5)).shape
        (5, 3)
        """
        self._require_loci("transform")
        scores = project(
            Individuals.of(X, at_least=1), self.loci_, self._decided, self._table, self._loadings
        )
        return axis_frame(self.get_feature_names_out(), scores)

    def _store_loadings(
        self,
        individuals: Individuals,
        loci: list[str],
        decided: FrameLoci | None,
        table: AlleleTable | NumberTable,
        loadings: Loadings,
    ) -> None:
        """After `scores_`, whose names the axes have."""
        self.loci_, self._decided, self._table, self._loadings = loci, decided, table, loadings
        used, names = loci if decided is None else decided.columns, self.scores_.columns[1:]
        self._metadata = individuals.frame.drop(pl.selectors.by_name(used, require_all=False))
        locus = pl.Series(loadings.loci.tolist(), dtype=pl.String)
        alleles = [None] * len(locus) if loadings.alleles is None else loadings.alleles.tolist()
        labels = {
            "locus": locus.gather(loadings.locus_of),
            "allele": pl.Series(alleles, dtype=pl.String),
        }
        self.loadings_ = axis_frame(names, loadings.values, **labels)
        self.contributions_ = axis_frame(names, loadings.contributions(), locus=locus)

    def _require_loci(self, what: str) -> None:
        check_is_fitted(self)
        if not self.loci_:
            raise InputError(f"{what} needs a fit to loci, not to genetic distances.")


def axis_names(is_global: np.ndarray, prefix: str = "") -> np.ndarray:
    """Global axes count from the first, and local ones from the last."""
    count = len(is_global)
    names = [f"global_{k + 1}" if g else f"local_{count - k}" for k, g in enumerate(is_global)]
    return np.array([prefix + name for name in names], dtype=object)


def check_counts(is_global: np.ndarray, n_global: int, n_local: int) -> None:
    """Say so if more axes are asked for than exist, and refuse if that leaves none."""
    found = {"global": int(is_global.sum()), "local": int((~is_global).sum())}
    asked = {"global": n_global, "local": n_local}
    if not any(min(found[kind], asked[kind]) for kind in found):
        raise InputError(
            f"n_global={n_global} and n_local={n_local} retain no axis. There are "
            f"{found['global']} global and {found['local']} local ones to choose from."
        )
    for kind in found:
        if asked[kind] > found[kind]:
            warn(f"n_{kind}={asked[kind]} is more {kind} axes than the {found[kind]} there are.")


def axis_frame(
    names: Sequence[str] | np.ndarray, values: np.ndarray, **labels: pl.Series
) -> pl.DataFrame:
    """The `labels`, and then a column for each axis."""
    return pl.DataFrame({**labels, **dict(zip(names, values.T, strict=True))})
